//! How a triangle is cut into patches.
//!
//! A triangle is charted in a rectangle: s runs along its longest edge and t toward the far corner.
//! A patch is a cell of that rectangle, and splits into sixteen that are as square as can be.

use super::shaft::{HALF_ULP, Outline, Patch};
use crate::geometry::LIFT;
use glam::{DVec2, DVec3, Vec3};

pub(super) const SPLIT_BITS: u32 = 4;
pub(super) const CHILDREN: usize = 1 << SPLIT_BITS;
/// s and t are counted in steps of 2 to the minus this.
pub(super) const STEP_BITS: u32 = 16;

/// One side of a triangle: twice its id, plus 1 for the outside.
pub(super) type Side = u32;

/// A cell of a chart.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Spot {
    /// The least s and t, in steps.
    pub corner: [u32; 2],
    /// Its size is 2 to these powers, in steps.
    pub size_bits: [u32; 2],
}

impl Spot {
    pub const WHOLE: Self = Self { corner: [0; 2], size_bits: [STEP_BITS; 2] };

    /// Child number `child`, when `s_bits` of the split's four halvings are across s.
    pub fn child(self, s_bits: u32, child: usize) -> Self {
        let size_bits = [self.size_bits[0] - s_bits, self.size_bits[1] - (SPLIT_BITS - s_bits)];
        let (s, t) = (child as u32 & ((1 << s_bits) - 1), child as u32 >> s_bits);
        Self { corner: [self.corner[0] | s << size_bits[0], self.corner[1] | t << size_bits[1]], size_bits }
    }
}

pub(super) struct Chart {
    /// The corner at which s and t are 0.
    pub first: usize,
    /// s at the far corner.
    pub foot: f32,
    /// The triangle from that first corner on, where shadow rays start: above the side in question.
    corners: [DVec3; 3],
    normal: DVec3,
    /// The rectangle's width and height.
    size: [f64; 2],
    lift: f64,
    slop: f64,
}

impl Chart {
    pub fn new(corners: [Vec3; 3], side: Side) -> Self {
        let corners = corners.map(|corner| corner.as_dvec3());
        let edges = [0, 1, 2].map(|i| corners[(i + 1) % 3] - corners[i]);
        let lengths = edges.map(DVec3::length);
        let first = DVec3::from(lengths).max_position();
        let foot = (-edges[(first + 2) % 3].dot(edges[first]) / edges[first].length_squared()).clamp(0.0, 1.0) as f32;
        let across = edges[2].cross(edges[0]);
        let normal = across.normalize() * if side & 1 == 1 { 1.0 } else { -1.0 };
        let magnitude = corners.iter().map(|corner| corner.abs().max_element()).fold(0.0, f64::max);
        let lift = f64::from(LIFT) * magnitude;
        // The renderer's normal is the less sure the thinner the triangle is.
        let tilt = 16.0 * HALF_ULP * lengths[0] * lengths[2] / across.length();
        Self {
            first,
            foot,
            corners: [0, 1, 2].map(|step| corners[(first + step) % 3] + normal * lift),
            normal,
            size: [lengths[first], across.length() / lengths[first]],
            lift,
            slop: 8.0 * HALF_ULP * magnitude + lift * if tilt < 0.1 { tilt } else { 2.0 },
        }
    }

    /// A hit's s and t, in steps, bit for bit as the atlas finds them.
    pub fn steps(&self, [u, v]: [f32; 2]) -> [u32; 2] {
        let weights = [-u - v + 1.0, u, v];
        let second = weights[(self.first + 1) % 3];
        let far = weights[(self.first + 2) % 3];
        [second + far * self.foot, far]
            .map(|value| ((value * (1 << STEP_BITS) as f32) as u32).min((1 << STEP_BITS) - 1))
    }

    /// How many of the four halvings of `spot` go across s. `None` if it is too small to split:
    /// a cell not much larger than the rays' rounding errors would prove nothing new.
    pub fn split(&self, spot: Spot) -> Option<u32> {
        let size =
            |bits: [u32; 2], axis: usize| self.size[axis] * f64::from(1 << bits[axis]) / f64::from(1 << STEP_BITS);
        let mut bits = spot.size_bits;
        if size(bits, 0).max(size(bits, 1)) < 8.0 * self.lift {
            return None;
        }
        for _ in 0..SPLIT_BITS {
            let axis = usize::from(size(bits, 1) > size(bits, 0));
            bits[axis] = bits[axis].checked_sub(1)?;
        }
        Some(spot.size_bits[0] - bits[0])
    }

    /// Where the shadow rays of a cell start. `None` if no hit can fall in it.
    pub fn patch(&self, spot: Spot) -> Option<Patch> {
        /// How far rounding can put a hit's s and t, and its u + v, from their true values.
        const BLUR: f64 = 16.0 * HALF_ULP;
        let [[s0, s1], [t0, t1]] = [0, 1].map(|axis| {
            let ends = [spot.corner[axis], spot.corner[axis] + (1 << spot.size_bits[axis])];
            let [low, high] = ends.map(|steps| f64::from(steps) / f64::from(1 << STEP_BITS));
            [low - BLUR, high + BLUR]
        });
        let foot = f64::from(self.foot);
        let [a, b, c] = self.corners;
        let outline = clipped(&[(s0, t0), (s1, t0), (s1, t1), (s0, t1)].map(DVec2::from), |p| p.x - foot * p.y + BLUR)?;
        let outline = clipped(&outline, |p| 1.0 - p.x - (1.0 - foot) * p.y + BLUR)?;
        let corners = outline.iter().map(|p| a + (b - a) * (p.x - foot * p.y) + (c - a) * p.y).collect();
        Some(Patch { corners, normal: self.normal, slop: self.slop })
    }
}

/// The part of a convex outline in which the affine `inside` is not negative, if there is any.
fn clipped(outline: &[DVec2], inside: impl Fn(DVec2) -> f64) -> Option<Outline<DVec2>> {
    let mut kept = Outline::new();
    for (&a, &b) in outline.iter().zip(outline.iter().cycle().skip(1)) {
        let at_a = inside(a);
        let at_b = inside(b);
        if at_a >= 0.0 {
            kept.try_push(a).ok()?;
        }
        if (at_a >= 0.0) != (at_b >= 0.0) {
            kept.try_push(a.lerp(b, at_a / (at_a - at_b))).ok()?;
        }
    }
    (kept.len() >= 3).then_some(kept)
}
