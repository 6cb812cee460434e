//! How much of a ray a surface stops, by its alpha.

use super::surface::Surfaces;
use super::texture;
use crate::geometry::lanes::{Floats, Group};
use crate::geometry::math::saturate;
use crate::scene::{AlphaMode, Pbr};
use crate::world::CompiledMaterial;
use fearless_simd::prelude::*;

/// From 0 to 1. With `mipmaps` a blended surface is filtered. A mask is always read from the full image, or thin things
/// would wither with distance.
#[inline(always)]
pub(crate) fn coverage<S: Simd>(
    group: Group<S>,
    (pbr, compiled): (&Pbr, &CompiledMaterial),
    surfaces: &Surfaces,
    mipmaps: bool,
) -> Floats<S> {
    let whole = group.splat(1.0);
    if pbr.alpha_mode == AlphaMode::Opaque {
        return whole;
    }
    let mut alpha = if compiled.is_detailed { surfaces.details.alpha.load(group) } else { whole } * pbr.alpha;
    if let Some(texture) = &pbr.texture {
        alpha *=
            texture::read_alpha(group, texture, &surfaces.coordinates, mipmaps && pbr.alpha_mode == AlphaMode::Blend);
    }
    match pbr.alpha_mode {
        AlphaMode::Mask(cutoff) => alpha.simd_ge(cutoff).select(whole, group.splat(0.0)),
        _ => saturate::<S>(alpha),
    }
}
