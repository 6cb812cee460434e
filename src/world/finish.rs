//! Materials, with their numbers held to what makes sense and what follows from them worked out.

use crate::accel::Occlusion;
use crate::scene::{Material, Pbr, Phong};
use glam::Vec3;

pub(crate) struct Finish {
    pub material: Material,
    /// How much of a shadow ray's light one crossing takes; `None` if it takes all.
    pub density: Option<Vec3>,
}

impl Finish {
    pub fn new(material: &Material) -> Self {
        let ior = |ior: f32| if ior > 0.0 { ior } else { 1.0 };
        let share = |share: f32| if share > 0.0 { share.min(1.0) } else { 0.0 };
        let (material, passed) = match material {
            Material::Phong(phong) => {
                let phong = Phong { ior: ior(phong.ior), shine: phong.shine.max(0.0), ..phong.clone() };
                let passed = Vec3::splat(phong.transmit);
                (Material::Phong(phong), passed)
            }
            Material::Pbr(pbr) => {
                let [metallic, roughness, transmission] = [pbr.metallic, pbr.roughness, pbr.transmission].map(share);
                let pbr = Pbr {
                    ior: ior(pbr.ior),
                    color: pbr.color.max(Vec3::ZERO),
                    metallic,
                    roughness,
                    transmission,
                    ..pbr.clone()
                };
                let color = pbr.color * pbr.texture.as_ref().map_or(Vec3::ONE, |texture| texture.image.mean());
                // A solid has two surfaces, which share its colour.
                let tint = if pbr.thin { color } else { color.map(f32::sqrt) };
                // Schlick's reflectance, averaged over all directions.
                let reflected = pbr.head_on_reflectance() + (1.0 - pbr.head_on_reflectance()) / 21.0;
                let passed = tint * transmission * (1.0 - metallic) * (1.0 - reflected);
                (Material::Pbr(pbr), passed)
            }
        };
        Self { material, density: (passed.max_element() > 0.0).then(|| Occlusion::density(passed)) }
    }
}

impl Pbr {
    /// The share of light that the surface, if not metal, mirrors when seen squarely.
    pub(crate) fn head_on_reflectance(&self) -> f32 {
        let amplitude = (self.ior - 1.0) / (self.ior + 1.0);
        amplitude * amplitude
    }
}
