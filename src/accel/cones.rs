//! A cone from each of a packet's points that holds all of its rays to an area light, and where a triangle stands to it.
//!
//! The triangle test is exact for corners that are within 7 ε R of the true ones on each axis, where R is their
//! distance from the ray's start. The margins here are that, and the error of the sums that they are compared with.

use crate::geometry::lanes::{Column, Column3, Floats, Lanes, groups, splat};
use crate::geometry::{Aabb, Extent, Packet, V3, Vectors};
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};

/// The error of a height above a triangle's plane, as a share of R, for a normal whose components' sizes sum to 1.
const HEIGHT_ERROR: f32 = 10.0 * f32::EPSILON;
/// The error of a ray's side of an edge, as a share of R².
const EDGE_ERROR: f32 = 160.0 * f32::EPSILON;
/// A wider cone meets too much to be of use.
const MOST_TANGENT: f32 = 0.5;

#[derive(Default)]
pub(super) struct Cones {
    /// Each cone's axis, at unit length.
    axis: Column3,
    /// Of the angle between the axis and the cone's side.
    tangent: Column,
    /// One over the axis's length; 0 if it has no end.
    per_length: Column,
    /// Around the apexes.
    apexes: [Vec3A; 2],
    /// The most by which any ray's direction differs from its axis's.
    pub spread: f32,
}

/// What a triangle does to the rays of some cones.
pub(super) struct Meeting {
    /// The cones that have a ray which may cross it.
    pub touched: Lanes,
    /// Those of them whose rays all do.
    pub covered: Lanes,
}

impl Cones {
    /// Opens cones about the rays `lanes`. From a distance d the light is a disc of radius `size[0] + size[1] * d`.
    /// Returns the lanes whose cones are narrow enough.
    #[inline(always)]
    pub fn open<S: Simd>(&mut self, simd: S, axes: &Packet, lanes: Lanes, size: [f32; 2]) -> Lanes {
        let high = Vectors::<S>::splat(simd, Vec3::INFINITY);
        let mut min = high;
        let mut max = -high;
        let mut spread = splat(simd, 0.0);
        let mut narrow = 0;
        let ends = f32::from(axes.extent == Extent::Segment);
        for group in groups(simd, lanes) {
            let direction = axes.direction.load(group);
            let length = direction.dot(direction).sqrt();
            let per_length = length.recip();
            // With room for the rounding of a ray's direction, and of all that is multiplied by the axis.
            let tangent = (per_length * size[0] + size[1]) * 1.01 + 1e-4;
            let is_narrow = group.mask() & tangent.simd_lt(MOST_TANGENT) & length.simd_gt(1e-15) & length.simd_lt(1e15);
            self.axis.store(group, direction.scaled(per_length));
            self.tangent.store(group, tangent);
            self.per_length.store(group, per_length * ends);
            min = min.min(axes.origin.load(group).or_else(is_narrow, high));
            max = max.max(axes.origin.load(group).or_else(is_narrow, -high));
            spread = is_narrow.select(spread.max(tangent * length), spread);
            narrow |= group.lanes_where(is_narrow);
        }
        self.apexes = [min.reduce_min().into(), max.reduce_max().into()];
        self.spread = spread.reduce_max();
        narrow
    }

    /// Sets a triangle against the cones `lanes`, which were opened about `axes`.
    #[inline(always)]
    pub fn meet<S: Simd>(&self, simd: S, axes: &Packet, lanes: Lanes, [a, b, c]: [Vec3; 3]) -> Meeting {
        let bounds = Aabb::EMPTY.with(a.into()).with(b.into()).with(c.into());
        let reach = (bounds.max - self.apexes[0]).max(self.apexes[1] - bounds.min).max_element();
        let first = b.as_dvec3() - a.as_dvec3();
        let second = c.as_dvec3() - a.as_dvec3();
        let across = first.cross(second);
        let area = across.length();
        // With too little area for its size, even double precision does not know a triangle's plane.
        let has_plane = area > 1e-6 * (first.length_squared() + second.length_squared()) && reach > 1e-15;
        if !has_plane {
            return Meeting { touched: lanes, covered: 0 };
        }
        let normal = (across * area.recip()).as_vec3();
        let margin = HEIGHT_ERROR * reach * normal.abs().element_sum();
        let normal = Vectors::<S>::splat(simd, normal);
        let per_reach = reach.recip();
        let mut meeting = Meeting { touched: 0, covered: 0 };
        for group in groups(simd, lanes) {
            let origin = axes.origin.load(group);
            let axis = self.axis.load(group);
            let tangent = self.tangent.load(group);
            let to_a = V3::splat(simd, a) - origin;
            // The plane is `gap` away, and the axis closes on it at the rate `closing`.
            let signed_gap = to_a.dot(normal);
            let side = group.splat(1.0).copysign(signed_gap);
            let gap = signed_gap.abs();
            let closing = axis.dot(normal) * side;
            let is_off_plane = gap.simd_gt(margin);
            let falls_short = (closing + tangent).simd_lt((gap - margin) * self.per_length.load(group));
            let reaching = group.lanes_where(!(is_off_plane & falls_short));
            if reaching == 0 {
                continue;
            }
            let passes = (closing - tangent).simd_gt((gap + margin) * self.per_length.load(group) + 1e-4);
            let scale = group.splat(per_reach);
            let to_a = to_a.scaled(scale);
            let to_b = (V3::splat(simd, b) - origin).scaled(scale);
            let to_c = (V3::splat(simd, c) - origin).scaled(scale);
            let inward = axis.scaled(side);
            let [least_ab, most_ab] = inside_edge::<S>(to_a, to_b, inward, tangent);
            let [least_bc, most_bc] = inside_edge::<S>(to_b, to_c, inward, tangent);
            let [least_ca, most_ca] = inside_edge::<S>(to_c, to_a, inward, tangent);
            let is_outside = most_ab.min(most_bc).min(most_ca).simd_lt(-EDGE_ERROR);
            let is_inside = least_ab.min(least_bc).min(least_ca).simd_gt(EDGE_ERROR);
            meeting.touched |= reaching & !group.lanes_where(is_off_plane & is_outside);
            meeting.covered |= group.lanes_where(is_off_plane & passes & is_inside);
        }
        meeting
    }
}

/// The least and the most that a cone's rays are inside the plane through its apex and an edge.
#[inline(always)]
fn inside_edge<S: Simd>(from: Vectors<S>, to: Vectors<S>, axis: Vectors<S>, tangent: Floats<S>) -> [Floats<S>; 2] {
    let normal = from.cross(to);
    let middle = normal.dot(axis);
    let swing = normal.dot(normal).sqrt() * tangent;
    [middle - swing, middle + swing]
}
