//! The colours of the sky and of ambient light, and haze.

use crate::accel::Nearest;
use crate::geometry::lanes::{Column3, groups};
use crate::geometry::math::exp2;
use crate::geometry::{V3, Vectors};
use crate::scene::Gradient;
use fearless_simd::prelude::*;
use glam::Vec3;

/// The sky along unit `direction`. Its horizon is a narrow band.
#[inline(always)]
pub(super) fn sky<S: Simd>(simd: S, gradient: &Gradient, up: Vec3, direction: Vectors<S>) -> Vectors<S> {
    let height = direction.dot(V3::splat(simd, up));
    let low = -height.abs().min(1.0) + 1.0;
    blend(simd, gradient, height, -(low * low * low) + 1.0)
}

/// The ambient light on a surface with unit `normal`.
#[inline(always)]
pub(super) fn ambient<S: Simd>(simd: S, gradient: &Gradient, up: Vec3, normal: Vectors<S>) -> Vectors<S> {
    let height = normal.dot(V3::splat(simd, up));
    blend(simd, gradient, height, height.abs())
}

/// Adds the haze in front of each hit to `radiance`, and takes what it hides from the ray's `weight`.
#[inline(always)]
pub(super) fn haze<S: Simd>(
    simd: S,
    color: Vec3,
    distance: f64,
    hits: &Nearest,
    weight: &mut Column3,
    radiance: &mut Column3,
) {
    let halvings_per_unit = (std::f64::consts::LOG2_E / distance) as f32;
    for group in groups(simd, hits.found) {
        let (before, clear) =
            (weight.load(group), exp2::<S>((hits.distance.load(group) * -halvings_per_unit).min(0.0)));
        radiance.add(group, (before * V3::splat(simd, color)).scaled(-clear + 1.0));
        weight.store_where(group, group.mask(), before.scaled(clear));
    }
}

#[inline(always)]
fn blend<S: Simd>(simd: S, gradient: &Gradient, height: S::f32s, share: S::f32s) -> Vectors<S> {
    let pole =
        Vectors::<S>::splat(simd, gradient.zenith).or_else(height.simd_gt(0.0), V3::splat(simd, gradient.ground));
    V3::splat(simd, gradient.horizon).lerp(pole, share)
}
