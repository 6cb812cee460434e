//! A packet of rays in structure-of-arrays form, and its test against one box.

use super::lanes::{Column, Column3, Floats, Group, Ints, Lanes, groups, splat};
use super::{Aabb, ROUNDING, V3, Vectors};
use fearless_simd::prelude::*;
use glam::{Affine3A, Vec3};

/// How far the rays of a packet can reach.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Extent {
    #[default]
    Unbounded,
    /// Each ray ends by `origin + direction`. Such rays may converge, as on a light.
    Segment,
}

/// Up to 64 rays. Directions need not have unit length; distances count in multiples of them.
#[derive(Clone, Default)]
pub(crate) struct Packet {
    pub origin: Column3,
    pub direction: Column3,
    pub extent: Extent,
    /// Whether the rays have so little in common that each is best traced alone.
    pub is_incoherent: bool,
    // The rest is derived by `prepare`.
    pub inverse: Column3,
    /// `-origin * inverse`: a plane at `p` is met at `p * inverse + shift`.
    pub shift: Column3,
    /// The lanes whose direction is longest along each axis.
    pub by_axis: [Lanes; 3],
    /// The rays' share of the rounding error, by which a box must grow.
    pub margin: f32,
}

impl Packet {
    /// Direction components are kept this far from zero, relative to the largest, for box tests.
    pub const LEAST_SLOPE: f32 = 1e-12;

    /// Derives what traversal needs for `lanes`. Returns those that hold a usable ray.
    #[inline(always)]
    pub fn prepare<S: Simd>(&mut self, simd: S, lanes: Lanes) -> Lanes {
        let mut farthest = splat(simd, 0.0);
        let mut usable = 0;
        let mut along_x = 0;
        let mut along_y = 0;
        for group in groups(simd, lanes) {
            let origin = self.origin.load(group);
            let direction = self.direction.load(group);
            let size = direction.abs();
            let longest = size.largest();
            let least = longest * Self::LEAST_SLOPE;
            let inverse = direction.map(
                #[inline(always)]
                |d| d.abs().max(least).copysign(d).recip(),
            );
            let shift = -(origin * inverse);
            self.inverse.store(group, inverse);
            self.shift.store(group, shift);
            let sound = (shift.x + shift.y + shift.z + size.x + size.y + size.z).is_finite() & group.mask();
            farthest = sound.select(farthest.max(origin.abs().largest()), farthest);
            usable |= group.lanes_where(sound);
            along_x |= group.lanes_where(size.x.simd_eq(longest));
            along_y |= group.lanes_where(size.y.simd_eq(longest));
        }
        self.by_axis = [along_x, along_y & !along_x, !(along_x | along_y)];
        self.margin = ROUNDING * farthest.reduce_max();
        usable
    }

    /// Becomes the rays `lanes` of `outer` in an instance's space. Returns the usable ones.
    #[inline(always)]
    pub fn enter<S: Simd>(&mut self, simd: S, outer: &Self, lanes: Lanes, frame: &Affine3A) -> Lanes {
        // Subtracting first keeps the error small near the instance, wherever it stands.
        let pivot = Vectors::<S>::splat(simd, frame.translation);
        for group in groups(simd, lanes) {
            self.origin.store(group, (outer.origin.load(group) - pivot).transformed(&frame.matrix3));
            self.direction.store(group, outer.direction.load(group).transformed(&frame.matrix3));
        }
        (self.extent, self.is_incoherent) = (outer.extent, outer.is_incoherent);
        self.prepare(simd, lanes)
    }

    /// The axis along which the ray in `lane` runs most.
    #[inline(always)]
    pub fn axis_of(&self, lane: usize) -> usize {
        ((self.by_axis[1] >> lane & 1) + 2 * (self.by_axis[2] >> lane & 1)) as usize
    }

    /// Those of `lanes` that may meet `bounds` before `far`.
    #[inline(always)]
    pub fn meeting<S: Simd>(&self, simd: S, bounds: &Aabb, lanes: Lanes, far: &Column) -> Lanes {
        self.meeting_corners(simd, bounds.min.into(), bounds.max.into(), lanes, far)
    }

    /// Like [`Self::meeting`], for a box given by its corners.
    #[inline(always)]
    pub fn meeting_corners<S: Simd>(&self, simd: S, min: Vec3, max: Vec3, lanes: Lanes, far: &Column) -> Lanes {
        let margin = V3::grey(splat(simd, self.margin));
        let (min, max) = (V3::splat(simd, min) - margin, V3::splat(simd, max) + margin);
        let mut meeting = 0;
        for group in groups(simd, lanes) {
            let (x0, x1) = self.slab(group, 0, min.x, max.x);
            let (y0, y1) = self.slab(group, 1, min.y, max.y);
            let (z0, z1) = self.slab(group, 2, min.z, max.z);
            let enter = x0.max(y0).max(z0.max(0));
            let leave = x1.min(y1).min(z1.min(far.load(group).bitcast::<Ints<S>>()));
            meeting |= enter.simd_gt(leave).to_bitmask() << group.first;
        }
        lanes & !meeting
    }

    /// Where the rays enter and leave a slab. The floats are compared as integers, which more
    /// execution ports can do; that misorders only negative distances, which never matter.
    #[inline(always)]
    fn slab<S: Simd>(&self, group: Group<S>, axis: usize, min: Floats<S>, max: Floats<S>) -> (Ints<S>, Ints<S>) {
        let inverse = self.inverse.0[axis].load(group);
        let shift = self.shift.0[axis].load(group);
        let a: Ints<S> = min.mul_add(inverse, shift).bitcast();
        let b: Ints<S> = max.mul_add(inverse, shift).bitcast();
        (a.min(b), a.max(b))
    }
}
