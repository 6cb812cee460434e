//! Haze: a uniform medium that fades distant things into one colour.

use crate::accel::Nearest;
use crate::geometry::lanes::{Column3, groups};
use crate::geometry::math::exp2;
use crate::geometry::{Bounded, V3};
use fearless_simd::prelude::*;
use glam::Vec3;

/// Adds the haze in front of each hit to `radiance`, and takes what it hides from the ray's `weight`.
#[inline(always)]
pub(crate) fn add<S: Simd>(
    simd: S,
    color: Vec3,
    distance: f64,
    hits: &Nearest,
    weight: &mut Column3,
    radiance: &mut Column3,
) {
    let halvings_per_unit = (std::f64::consts::LOG2_E / distance) as f32;
    for group in groups(simd, hits.found) {
        let before = weight.load(group);
        let clear = exp2::<S>((hits.distance.load(group) * -halvings_per_unit).at_most(0.0));
        radiance.add(group, (before * V3::splat(simd, color)).scaled(-clear + 1.0));
        weight.store_where(group, group.mask(), before.scaled(clear));
    }
}
