//! Materials, with their numbers held to what makes sense and what follows from them worked out.

use crate::accel::Occlusion;
use crate::portable::Portable;
use crate::scene::{AlphaMode, Material, Pbr, Phong, Texture};
use glam::{Vec3, Vec4};

/// Red would not be bent at all by twice this.
const MOST_DISPERSION: f32 = 20.0;

pub(crate) struct CompiledMaterial {
    pub source: Material,
    /// How much of a shadow ray's light one crossing takes, on average; `None` if it takes all.
    pub density: Option<Vec3>,
    /// Whether that differs from point to point.
    pub varies: bool,
    /// Whether shading needs more of a mesh than its normals and first texture coordinates.
    pub is_detailed: bool,
    /// Whether it has more than a diffuse and a specular lobe, or anything that changes those.
    pub is_extended: bool,
    pub head_on_reflectance: f32,
    /// How often each unit of length inside it halves the light.
    pub absorption: Vec3,
}

impl CompiledMaterial {
    /// `has_vertex_colors` says whether it is for meshes with vertex colours.
    pub fn new(material: &Material, has_vertex_colors: bool) -> Self {
        let ior = |ior: f32| if ior > 0.0 { ior } else { 1.0 };
        let share = |share: f32| if share > 0.0 { share.min(1.0) } else { 0.0 };
        let source = match material {
            Material::Phong(phong) => {
                let phong = Phong { ior: ior(phong.ior), shine: phong.shine.max(0.0), ..phong.clone() };
                let density = density(Vec3::splat(phong.transmit));
                let is_detailed = phong.texture.as_ref().is_some_and(|texture| texture.second_uvs);
                return Self {
                    source: Material::Phong(phong),
                    density,
                    varies: false,
                    is_detailed,
                    is_extended: false,
                    head_on_reflectance: 0.0,
                    absorption: Vec3::ZERO,
                };
            }
            Material::Pbr(pbr) => pbr,
        };
        let mut pbr = Pbr { ior: ior(source.ior), color: source.color.max(Vec3::ZERO), ..source.clone() };
        let Pbr { metallic, roughness, transmission, alpha, specular, clearcoat, clearcoat_roughness, .. } = &mut pbr;
        for value in [metallic, roughness, transmission, alpha, specular, clearcoat, clearcoat_roughness] {
            *value = share(*value);
        }
        pbr.sheen_color = pbr.sheen_color.map(share);
        pbr.diffuse_transmission_color = pbr.diffuse_transmission_color.map(share);
        for value in
            [&mut pbr.sheen_roughness, &mut pbr.anisotropy, &mut pbr.iridescence, &mut pbr.diffuse_transmission]
        {
            *value = share(*value);
        }
        let within = |value: f32, most: f32| if value > 0.0 { value.min(most) } else { 0.0 };
        pbr.dispersion = within(pbr.dispersion, MOST_DISPERSION);
        pbr.iridescence_ior = within(pbr.iridescence_ior, 100.0).max(1.0);
        pbr.iridescence_nanometres = pbr.iridescence_nanometres.map(|nanometres| within(nanometres, 1e6));
        pbr.anisotropy_rotation_degrees = within(pbr.anisotropy_rotation_degrees.rem_euclid(360.0), 360.0);
        let is_solid_glass = pbr.transmission > 0.0 && !pbr.thin;
        pbr.double_sided |= is_solid_glass;
        let halvings = |left: f32| {
            (-f64::from(share(left).max(1e-6)).portable_log2() / f64::from(pbr.attenuation_distance)) as f32
        };
        let absorption = if is_solid_glass && pbr.attenuation_distance > 0.0 {
            pbr.attenuation_color.map(halvings).min(Vec3::splat(1e20))
        } else {
            Vec3::ZERO
        };

        let is_patterned = has_vertex_colors || pbr.texture.is_some();
        let is_glass = pbr.transmission > 0.0;
        let varies = is_patterned && (is_glass || pbr.alpha_mode != AlphaMode::Opaque)
            || is_glass && (pbr.maps.transmission.is_some() || pbr.maps.metallic_roughness.is_some());
        let is_detailed = has_vertex_colors
            || pbr.anisotropy > 0.0
            || pbr.maps.normal.is_some()
            || pbr.maps.clearcoat_normal.is_some()
            || material.textures().any(|texture| texture.second_uvs);
        let extensions = [pbr.transmission, pbr.clearcoat, pbr.anisotropy, pbr.iridescence, pbr.diffuse_transmission];
        let mut compiled = Self {
            is_extended: extensions != [0.0; 5] || pbr.sheen_color != Vec3::ZERO,
            head_on_reflectance: pbr.head_on_reflectance(),
            source: Material::Pbr(pbr),
            density: None,
            varies,
            is_detailed,
            absorption,
        };
        compiled.density = compiled.density_with(Vec4::ONE, |texture| texture.image.mean_with_alpha());
        compiled
    }

    /// Whether any light can get through it.
    pub fn transmits(&self) -> bool {
        self.varies || self.density.is_some()
    }

    /// Whether it has a lobe that lets light through unscattered.
    pub fn is_glass(&self) -> bool {
        match &self.source {
            Material::Phong(phong) => phong.transmit > 0.0,
            Material::Pbr(pbr) => pbr.transmission > 0.0 && !pbr.unlit,
        }
    }

    /// Whether it is see-through all over, as a window is and a leaf with a cut-out is not.
    pub fn is_pane(&self) -> bool {
        self.is_glass() || matches!(&self.source, Material::Pbr(pbr) if pbr.alpha_mode == AlphaMode::Blend)
    }

    pub fn is_sky_dome(&self) -> bool {
        matches!(&self.source, Material::Pbr(pbr) if pbr.is_sky_dome)
    }

    /// Whether its alpha counts.
    pub fn has_alpha(&self) -> bool {
        matches!(&self.source, Material::Pbr(pbr) if pbr.alpha_mode != AlphaMode::Opaque)
    }

    pub fn is_one_sided(&self) -> bool {
        matches!(&self.source, Material::Pbr(pbr) if !pbr.double_sided)
    }

    /// Whether a ray can pass it as if it were not there, in part or from behind.
    pub fn passes_rays(&self) -> bool {
        self.has_alpha() || self.is_one_sided() || self.is_sky_dome()
    }

    /// The density where the vertices have the colour `vertex_color`, and `read` gives each texture's.
    pub fn density_with(&self, vertex_color: Vec4, read: impl Fn(&Texture) -> Vec4) -> Option<Vec3> {
        let Material::Pbr(pbr) = &self.source else { return self.density };
        let read = |texture: &Option<Texture>| texture.as_ref().map_or(Vec4::ONE, &read);
        let color = (pbr.color.extend(pbr.alpha) * vertex_color * read(&pbr.texture)).max(Vec4::ZERO);
        let cover = match pbr.alpha_mode {
            _ if pbr.is_sky_dome => 0.0,
            AlphaMode::Opaque => 1.0,
            AlphaMode::Mask(cutoff) => f32::from(color.w >= cutoff),
            AlphaMode::Blend => color.w.min(1.0),
        };
        let mut through = Vec3::ZERO;
        if pbr.transmission > 0.0 && !pbr.unlit {
            // A solid has two surfaces, which share its colour and its thickness.
            let left = |halvings: f32| f64::from(-halvings * pbr.thickness.max(0.0) / 2.0).portable_exp2() as f32;
            let tint =
                if pbr.thin { color.truncate() } else { color.truncate().map(f32::sqrt) * self.absorption.map(left) };
            // Schlick's reflectance, averaged over all directions.
            let reflected = (pbr.head_on_reflectance() + (1.0 - pbr.head_on_reflectance()) / 21.0) * pbr.specular;
            let transmission = pbr.transmission * read(&pbr.maps.transmission).x;
            let metallic = pbr.metallic * read(&pbr.maps.metallic_roughness).z;
            through = tint * transmission * (1.0 - metallic) * (1.0 - reflected);
        }
        density(through * cover + (1.0 - cover))
    }
}

fn density(passed: Vec3) -> Option<Vec3> {
    (passed.max_element() > 0.0).then(|| Occlusion::density(passed))
}
