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
    /// The surface's own glow. It lights nothing else.
    pub emissive: Vec3,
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
        }
    }
}
