//! The watertight ray-triangle test of Woop, Benthin and Wald, "Watertight Ray/Triangle
//! Intersection", with exact edge functions and a tie rule.
//!
//! Each corner is sheared into a plane in which the ray is the origin. A corner lands on the same
//! spot whichever triangle it belongs to, and from there the test is exact: a ray crosses a sheet of
//! triangles once, even through an edge or a vertex.

use super::V3;
use fearless_simd::prelude::*;

/// The axes that become x, y and z for a ray that runs most along `axis`.
#[inline(always)]
pub(crate) fn axes(axis: usize) -> [usize; 3] {
    let z = axis.min(2);
    [if z == 2 { 0 } else { z + 1 }, if z == 0 { 2 } else { z - 1 }, z]
}

/// Rays, with their axes in the order of [`axes`].
#[derive(Clone, Copy)]
pub(crate) struct Shear<V> {
    pub origin: V3<V>,
    /// The direction's x / z, y / z and 1 / z.
    pub slope: V3<V>,
}

/// Where rays cross triangles.
#[derive(Clone, Copy)]
pub(crate) struct Crossing<V> {
    /// The places of the register that hold a crossing, at any distance.
    pub bits: u64,
    pub distance: V,
    /// The weight of the second corner.
    pub u: V,
    /// The weight of the third corner.
    pub v: V,
}

/// Tests the places `bits`: one triangle against many rays, or one ray against many triangles.
#[inline(always)]
pub(crate) fn cross<S, V>(ray: &Shear<V>, corners: [V3<V>; 3], bits: u64) -> Option<Crossing<V>>
where
    S: Simd,
    V: SimdFloat<S, Element = f32> + SimdWiden<S>,
{
    let (a, b, c) = (shear(ray, corners[0]), shear(ray, corners[1]), shear(ray, corners[2]));
    // Rounding can turn an edge function into zero but cannot change its sign.
    let rough = V3::new(b.x * c.y - b.y * c.x, c.x * a.y - c.y * a.x, a.x * b.y - a.y * b.x);
    let bits = bits & (rough.smallest().simd_ge(0.0) | rough.largest().simd_le(0.0)).to_bitmask();
    if bits == 0 {
        return None;
    }
    let weights = V3::new(exact_edge(b, c), exact_edge(c, a), exact_edge(a, b));
    let mut sides = weights;
    if bits & weights.abs().smallest().simd_eq(0.0).to_bitmask() != 0 {
        sides = V3::new(break_tie(weights.x, b, c), break_tie(weights.y, c, a), break_tie(weights.z, a, b));
    }
    let bits = bits & (sides.smallest().simd_gt(0.0) | sides.largest().simd_lt(0.0)).to_bitmask();
    let weights = weights.scaled((weights.x + weights.y + weights.z).recip());
    let distance = weights.dot(V3::new(a.z, b.z, c.z)) * ray.slope.z;
    Some(Crossing { bits, distance, u: weights.y, v: weights.z })
}

#[inline(always)]
fn shear<S: Simd, V: SimdFloat<S>>(ray: &Shear<V>, corner: V3<V>) -> V3<V> {
    let p = corner - ray.origin;
    V3::new(p.x - ray.slope.x * p.z, p.y - ray.slope.y * p.z, p.z)
}

/// Products of singles are exact in doubles, so slivers too get accurate weights and distances.
#[inline(always)]
fn exact_edge<S: Simd, V: SimdWiden<S>>(p: V3<V>, q: V3<V>) -> V {
    let (px, py, qx, qy) = (p.x.widen(), p.y.widen(), q.x.widen(), q.y.widen());
    (px.0 * qy.0 - py.0 * qx.0).narrow(px.1 * qy.1 - py.1 * qx.1)
}

/// The edge function's sign once the ray has moved by (ε, ε²), off every edge.
#[inline(always)]
fn break_tie<S: Simd, V: SimdFloat<S, Element = f32>>(edge: V, p: V3<V>, q: V3<V>) -> V {
    let rise = p.y - q.y;
    edge.simd_eq(0.0).select(rise.simd_eq(0.0).select(q.x - p.x, rise), edge)
}
