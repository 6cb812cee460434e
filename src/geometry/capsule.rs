//! A ray against a capsule: all that is within a radius of a segment, or of a point.
//!
//! The ray is taken to hit the ball about the segment's point that it passes closest. That is the true outline. A ray
//! that starts inside leaves without a hit.

use super::triangle::Crossing;
use super::{Aabb, V3};
use fearless_simd::prelude::*;
use glam::Vec3;

/// A capsule is kept as a triangle is: its two ends, and its radius three times.
pub(crate) fn bounds([start, end, radius]: [Vec3; 3]) -> Aabb {
    Aabb::EMPTY.with(start.into()).with(end.into()).grown(radius.x).padded()
}

/// Tests the places `bits`: one capsule against many rays, or one ray against many capsules. The crossing's u is the
/// share of the way along the segment.
#[inline(always)]
pub(crate) fn cross<S, V>([origin, direction]: [V3<V>; 2], [start, end, radius]: [V3<V>; 3], bits: u64) -> Crossing<V>
where
    S: Simd,
    V: ExtractToken<S = S> + SimdFloat<S, Element = f32>,
{
    let zero = V::splat(radius.x.token(), 0.0);
    let per_square = direction.dot(direction).recip();
    // As the ray sees them, it is a point at the origin.
    let (start, along) = (start - origin, end - start);
    let (depth, deepening) = (start.dot(direction) * per_square, along.dot(direction) * per_square);
    let (start, along) = (start - direction.scaled(depth), along - direction.scaled(deepening));
    let share = -start.dot(along) / along.dot(along);
    let u = share.simd_gt(0.0).select(share.min(1.0), zero);
    let miss = start + along.scaled(u);
    let inside = radius.x * radius.x - miss.dot(miss);
    let distance = depth + deepening * u - (inside.max(0.0) * per_square).sqrt();
    Crossing { bits: bits & inside.simd_gt(0.0).to_bitmask(), distance, u, v: zero }
}
