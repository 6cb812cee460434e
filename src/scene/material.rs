//! What surfaces are made of.

use super::Texture;
use glam::Vec3;

/// How a surface answers light.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Material {
    /// The model of AFF and NFF files.
    Phong(Phong),
    /// The metallic-roughness model of glTF and shot files.
    Pbr(Pbr),
}

impl Default for Material {
    fn default() -> Self {
        Self::Pbr(Pbr::default())
    }
}

impl Material {
    pub(crate) fn texture(&self) -> Option<&Texture> {
        match self {
            Self::Phong(phong) => phong.texture.as_ref(),
            Self::Pbr(pbr) => pbr.texture.as_ref(),
        }
    }

    /// The colour's texture and every map.
    pub(crate) fn textures(&self) -> impl Iterator<Item = &Texture> {
        let maps = if let Self::Pbr(pbr) = self { Some(pbr.maps.all()) } else { None };
        self.texture().into_iter().chain(maps.into_iter().flatten().flatten())
    }
}

/// Phong's model with Whitted's mirror and glass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Phong {
    /// Multiplies the ambient light.
    pub ambient: Vec3,
    /// The matt colour.
    pub diffuse: Vec3,
    /// Weights both the highlight and the mirror image.
    pub specular: Vec3,
    /// The highlight's cosine exponent.
    pub shine: f32,
    /// The share of light that passes through, for shadows too.
    pub transmit: f32,
    /// The refractive index; 0 counts as 1.
    pub ior: f32,
    /// Multiplies the ambient and diffuse colours.
    pub texture: Option<Texture>,
}

impl Default for Phong {
    fn default() -> Self {
        let (ambient, diffuse) = (Vec3::splat(0.16), Vec3::splat(0.8));
        Self { ambient, diffuse, specular: Vec3::ZERO, shine: 0.0, transmit: 0.0, ior: 1.0, texture: None }
    }
}

/// The metallic-roughness model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pbr {
    /// The colour of paint, of a metal's reflection, or of the light through glass.
    pub color: Vec3,
    /// Multiplies the colour.
    pub texture: Option<Texture>,
    /// From 0, not metal, to 1.
    pub metallic: f32,
    /// From 0, a mirror, to 1. Mirror images have faded away by 0.4.
    pub roughness: f32,
    /// From 0, opaque, to 1, glass.
    pub transmission: f32,
    /// The refractive index.
    pub ior: f32,
    /// Whether glass is a sheet, which does not bend light, and not the skin of a solid.
    pub thin: bool,
    /// The surface's own glow. It lights other things only under [global illumination](crate::Gi).
    pub emissive: Vec3,
    /// From 0, not there, to 1. The alpha of the texture and of the vertices' colours multiplies it.
    pub alpha: f32,
    /// What alpha does.
    pub alpha_mode: AlphaMode,
    /// Whether it can be seen from behind. Both sides always cast shadows, and solid glass always has two.
    pub double_sided: bool,
    /// Whether it shows just its colour, whatever the light.
    pub unlit: bool,
    /// From 0 to 1: scales the reflections of what is not metal.
    pub specular: f32,
    /// Tints those reflections where the surface is seen squarely.
    pub specular_color: Vec3,
    /// From 0 to 1: a clear layer on top.
    pub clearcoat: f32,
    /// The clearcoat's roughness.
    pub clearcoat_roughness: f32,
    /// The colour of the fibres of cloth, which shine at a graze. Black is none.
    pub sheen_color: Vec3,
    /// From 0, a thin rim, to 1.
    pub sheen_roughness: f32,
    /// What becomes of white light that has gone `attenuation_distance` through solid glass.
    pub attenuation_color: Vec3,
    /// In the scene's units; infinite if the glass takes nothing.
    pub attenuation_distance: f32,
    /// How thick solid glass is taken to be for its shadow.
    pub thickness: f32,
    /// How far solid glass parts colours: 20 over its Abbe number.
    pub dispersion: f32,
    /// From 0 to 1: how much rougher it is along its tangent, as brushed metal is.
    pub anisotropy: f32,
    /// How far that tangent is turned from the texture's u, counter-clockwise.
    pub anisotropy_rotation_degrees: f32,
    /// From 0 to 1: a thin film on top, as on a soap bubble.
    pub iridescence: f32,
    /// The film's refractive index.
    pub iridescence_ior: f32,
    /// Its thickness where its map is 0, and where that is 1 or missing.
    pub iridescence_nanometres: [f32; 2],
    /// From 0 to 1: the share of the diffuse light that comes out on the other side, as of a leaf.
    pub diffuse_transmission: f32,
    /// The colour of that light.
    pub diffuse_transmission_color: Vec3,
    /// Textures that vary those values.
    pub maps: Box<Maps>,
    /// Whether it is that of a sky around the scene, which casts no shadow and is not framed.
    pub(crate) is_sky_dome: bool,
}

/// What a material's alpha does, to shadows too.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum AlphaMode {
    /// Nothing.
    Opaque,
    /// The surface is cut away where alpha is below this.
    Mask(f32),
    /// The surface covers that share of what is behind it.
    Blend,
}

/// Textures that multiply the values of a [`Pbr`] material, in the channels that glTF uses.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Maps {
    /// Roughness in green, and metal in blue.
    pub metallic_roughness: Option<Texture>,
    /// One less the roughness, in alpha.
    pub glossiness: Option<Texture>,
    /// Normals: red along u, green against v, and blue outward.
    pub normal: Option<Texture>,
    /// Multiplies their tilt.
    pub normal_scale: f32,
    /// The share of the ambient light that arrives, in red.
    pub occlusion: Option<Texture>,
    /// From 0 to 1: how much that counts.
    pub occlusion_strength: f32,
    /// A colour.
    pub emissive: Option<Texture>,
    /// In red.
    pub transmission: Option<Texture>,
    /// In alpha.
    pub specular: Option<Texture>,
    /// A colour.
    pub specular_color: Option<Texture>,
    /// In red.
    pub clearcoat: Option<Texture>,
    /// In green.
    pub clearcoat_roughness: Option<Texture>,
    /// The clearcoat's normals.
    pub clearcoat_normal: Option<Texture>,
    /// Multiplies their tilt.
    pub clearcoat_normal_scale: f32,
    /// A colour.
    pub sheen_color: Option<Texture>,
    /// In alpha.
    pub sheen_roughness: Option<Texture>,
    /// The tangent in red and green, as in a normal map, and the strength in blue.
    pub anisotropy: Option<Texture>,
    /// In red.
    pub iridescence: Option<Texture>,
    /// In green.
    pub iridescence_thickness: Option<Texture>,
    /// In alpha.
    pub diffuse_transmission: Option<Texture>,
    /// A colour.
    pub diffuse_transmission_color: Option<Texture>,
}

impl Maps {
    fn all(&self) -> [&Option<Texture>; 18] {
        [
            &self.metallic_roughness,
            &self.glossiness,
            &self.normal,
            &self.occlusion,
            &self.emissive,
            &self.transmission,
            &self.specular,
            &self.specular_color,
            &self.clearcoat,
            &self.clearcoat_roughness,
            &self.clearcoat_normal,
            &self.sheen_color,
            &self.sheen_roughness,
            &self.anisotropy,
            &self.iridescence,
            &self.iridescence_thickness,
            &self.diffuse_transmission,
            &self.diffuse_transmission_color,
        ]
    }
}

impl Default for Maps {
    fn default() -> Self {
        Self {
            metallic_roughness: None,
            glossiness: None,
            normal: None,
            normal_scale: 1.0,
            occlusion: None,
            occlusion_strength: 1.0,
            emissive: None,
            transmission: None,
            specular: None,
            specular_color: None,
            clearcoat: None,
            clearcoat_roughness: None,
            clearcoat_normal: None,
            clearcoat_normal_scale: 1.0,
            sheen_color: None,
            sheen_roughness: None,
            anisotropy: None,
            iridescence: None,
            iridescence_thickness: None,
            diffuse_transmission: None,
            diffuse_transmission_color: None,
        }
    }
}

impl Pbr {
    /// For a model that names no material: slate, which stands out from the studio, or white under vertex colours.
    pub(crate) fn unnamed(has_colors: bool) -> Self {
        Self {
            color: if has_colors { Vec3::ONE } else { Vec3::new(0.27, 0.32, 0.4) },
            roughness: 0.45,
            ..Self::default()
        }
    }

    /// The share of light that the surface, if not metal, mirrors when seen squarely.
    pub(crate) fn head_on_reflectance(&self) -> f32 {
        let amplitude = (self.ior - 1.0) / (self.ior + 1.0);
        amplitude * amplitude
    }
}

impl Default for Pbr {
    fn default() -> Self {
        Self {
            color: Vec3::splat(0.6),
            texture: None,
            metallic: 0.0,
            roughness: 0.6,
            transmission: 0.0,
            ior: 1.5,
            thin: false,
            emissive: Vec3::ZERO,
            alpha: 1.0,
            alpha_mode: AlphaMode::Opaque,
            double_sided: true,
            unlit: false,
            specular: 1.0,
            specular_color: Vec3::ONE,
            clearcoat: 0.0,
            clearcoat_roughness: 0.0,
            sheen_color: Vec3::ZERO,
            sheen_roughness: 0.0,
            attenuation_color: Vec3::ONE,
            attenuation_distance: f32::INFINITY,
            thickness: 0.0,
            dispersion: 0.0,
            anisotropy: 0.0,
            anisotropy_rotation_degrees: 0.0,
            iridescence: 0.0,
            iridescence_ior: 1.3,
            iridescence_nanometres: [100.0, 400.0],
            diffuse_transmission: 0.0,
            diffuse_transmission_color: Vec3::ONE,
            maps: Box::default(),
            is_sky_dome: false,
        }
    }
}
