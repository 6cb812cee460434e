//! An instance as a light sees it: a small picture that says which lines through the light surely miss the instance,
//! and which surely cross it. Rays that it settles do not enter the instance.

use crate::geometry::lanes::{Ints, Lanes, gather, groups};
use crate::geometry::{Aabb, Packet, Vectors};
use fearless_simd::prelude::*;
use glam::{Affine3A, Mat3A, Vec2, Vec3};

/// What the lines through a texel do, in two bits; 0 if that is not known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Texel {
    Misses = 1,
    /// Each crosses an opaque triangle.
    Crosses,
}

impl Texel {
    pub const PER_WORD: usize = 16;
}

pub(crate) struct Silhouette {
    /// A ray's start, less `pivot`, is turned by `axes`. Its x and y over `z + depth`, plus `corner`, are in texels.
    pub pivot: Vec3,
    pub axes: Mat3A,
    pub depth: f32,
    pub corner: Vec2,
    /// Rays that start farther than this from the pivot, on any axis, are rounded too much.
    pub reach: f32,
    /// Those along the border all miss.
    pub size: [u32; 2],
    pub texels: Box<[i32]>,
    /// In the BLAS's space. A ray that starts outside has all of the instance that is on its line ahead of it.
    pub surroundings: Aabb,
}

impl Silhouette {
    /// Of the rays `lanes` to the light, those that miss the instance and those that it stops. `entry` is its
    /// placement's.
    #[inline(always)]
    fn settle<S: Simd>(&self, simd: S, entry: &Affine3A, packet: &Packet, lanes: Lanes) -> [Lanes; 2] {
        let mut missing = 0;
        let mut stopped = 0;
        let [width, height] = self.size;
        for group in groups(simd, lanes) {
            let origin = packet.origin.load(group);
            let offset = origin - Vectors::<S>::splat(simd, self.pivot);
            let seen = offset.transformed(&self.axes);
            let depth = seen.z + self.depth;
            let group =
                group.within(group.lanes_where(depth.simd_gt(1e-20) & offset.abs().largest().simd_lt(self.reach)));
            let per_depth = depth.recip();
            let x: Ints<S> = (seen.x * per_depth + self.corner.x).max(0.0).min((width - 1) as f32).to_int();
            let y: Ints<S> = (seen.y * per_depth + self.corner.y).max(0.0).min((height - 1) as f32).to_int();
            let place = y * width as i32 + x;
            let texel = gather(group, &self.texels, place >> 4) >> ((place & 15) << 1) & 3;
            missing |= group.lanes_where(texel.simd_eq(Texel::Misses as i32));
            let crossing = group.lanes_where(texel.simd_eq(Texel::Crosses as i32));
            if crossing != 0 {
                let local = (origin - Vectors::<S>::splat(simd, entry.translation)).transformed(&entry.matrix3);
                let below = Vectors::<S>::splat(simd, self.surroundings.min) - local;
                let above = local - Vectors::<S>::splat(simd, self.surroundings.max);
                stopped |= crossing & group.lanes_where(below.max(above).largest().simd_gt(0.0));
            }
        }
        [missing, stopped]
    }
}

/// The silhouettes that one light sees, as one thread uses them.
#[derive(Default)]
pub(crate) struct Screen<'a> {
    /// By instance.
    pub silhouettes: &'a [Option<Box<Silhouette>>],
    /// The rays that they have stopped.
    pub stopped: Lanes,
    /// While it is set, `arrivals` gets each instance that rays come to, and how many.
    pub is_watching: bool,
    pub arrivals: Vec<(u32, u32)>,
}

impl Screen<'_> {
    /// Those of the rays `lanes` that must enter an instance.
    #[inline(always)]
    pub(super) fn sift<S: Simd>(
        &mut self,
        simd: S,
        instance: u32,
        entry: &Affine3A,
        packet: &Packet,
        lanes: Lanes,
    ) -> Lanes {
        if self.is_watching {
            self.arrivals.push((instance, lanes.count_ones()));
        }
        let Some(Some(silhouette)) = self.silhouettes.get(instance as usize) else { return lanes };
        let [missing, stopped] = silhouette.settle(simd, entry, packet, lanes);
        self.stopped |= stopped;
        lanes & !(missing | stopped)
    }
}
