//! A surface's own colour, before any light falls on it.

use super::interaction::Interaction;
use crate::geometry::lanes::Group;
use crate::geometry::{V3, Vectors};
use crate::scene::Material;
use crate::world::CompiledMaterial;
use fearless_simd::prelude::*;

/// The base colour, or Phong's diffuse one, with its texture and the vertices' colours.
#[inline(always)]
pub(crate) fn base_color<S: Simd>(group: Group<S>, compiled: &CompiledMaterial, at: Interaction) -> Vectors<S> {
    match &compiled.source {
        Material::Phong(phong) => at.color(group, &phong.texture) * V3::splat(group.simd, phong.diffuse),
        Material::Pbr(pbr) if compiled.is_detailed => {
            let tint = at.surfaces.details.color.load(group).max(V3::grey(group.splat(0.0)));
            at.color(group, &pbr.texture) * V3::splat(group.simd, pbr.color) * tint
        }
        Material::Pbr(pbr) => at.color(group, &pbr.texture) * V3::splat(group.simd, pbr.color),
    }
}
