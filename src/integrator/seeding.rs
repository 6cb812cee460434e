//! Starting eye rays from the Z-buffer's candidates.
//!
//! A candidate only bounds the distance that is searched. A ray that finds nothing within its bound is
//! traced again without one, so the hits are those of an unseeded trace whatever the candidates are.

use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Lanes, each, groups};
use crate::geometry::{Packet, V3, Vectors};
use crate::raster::Seeds;
use crate::sampler::SamplePacket;
use crate::world::World;
use fearless_simd::prelude::*;

/// The instance and primitive for each lane of a packet.
pub(crate) struct SeedHits {
    ids: [Column<i32>; 2],
    lanes: Lanes,
}

impl SeedHits {
    /// For the `lanes` of `samples`.
    pub fn new(seeds: &Seeds, samples: SamplePacket, lanes: Lanes) -> Self {
        let mut found = Self { ids: Default::default(), lanes: 0 };
        for lane in each(lanes) {
            if let Some([instance, primitive]) = seeds.at(samples.pixel(lane)) {
                found.ids[0][lane] = instance as i32;
                found.ids[1][lane] = primitive as i32;
                found.lanes |= 1 << lane;
            }
        }
        found
    }

    /// Bounds each ray that meets its candidate just beyond that. Returns those rays.
    #[inline(always)]
    pub fn bound<S: Simd>(&self, simd: S, world: &World, rays: &Packet, hits: &mut Nearest) -> Lanes {
        let [instances, primitives] = &self.ids;
        let mut bounded = 0;
        for all in groups(simd, self.lanes) {
            let mut rest = all.bits << all.first;
            while rest != 0 {
                let lane = rest.trailing_zeros() as usize;
                let same = all.lanes_where(
                    instances.load(all).simd_eq(instances[lane]) & primitives.load(all).simd_eq(primitives[lane]),
                );
                rest &= !same;
                let Some([a, b, c]) = world.triangle(instances[lane] as u32, primitives[lane] as u32) else { continue };
                let (first, second) = (Vectors::<S>::splat(simd, b - a), Vectors::<S>::splat(simd, c - a));
                let offset = rays.origin.load(all) - V3::splat(simd, a);
                let direction = rays.direction.load(all);
                let (p, q) = (direction.cross(second), offset.cross(first));
                let V3 { x: u, y: v, z: distance } =
                    V3::new(offset.dot(p), direction.dot(q), second.dot(q)).scaled(first.dot(p).recip());
                let meets = u.min(v).simd_ge(0.0)
                    & (u + v).simd_le(1.0)
                    & distance.simd_gt(hits.near.load(all))
                    & distance.simd_lt(1e30);
                let group = all.within(same & all.lanes_where(meets));
                hits.distance.store_where(all, group.mask(), distance * 1.001);
                bounded |= group.bits << group.first;
            }
        }
        hits.is_bounded = true;
        bounded
    }

    /// How many of `lanes` have hit their candidate.
    pub fn count_right(&self, hits: &Nearest, lanes: Lanes) -> u64 {
        let is_right =
            |&lane: &usize| [hits.instance[lane], hits.primitive[lane]] == [self.ids[0][lane], self.ids[1][lane]];
        each(lanes & self.lanes & hits.found).filter(is_right).count() as u64
    }
}
