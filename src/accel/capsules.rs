//! The leaves of a tree over capsules.

use super::block::Block;
use super::query::Query;
use super::traverse::Leaves;
use super::wide::Leaf;
use crate::geometry::lanes::{Floats, Lanes, each, groups, prefetch};
use crate::geometry::{Packet, V3, capsule};
use fearless_simd::{f32x4, prelude::*};

pub(super) struct CapsuleLeaves<'a> {
    pub blocks: &'a [Block],
    pub instance: u32,
}

impl<Q: Query> Leaves<Q> for CapsuleLeaves<'_> {
    #[inline(always)]
    fn prefetch(&self, leaf: Leaf) {
        prefetch(self.blocks.as_ptr().wrapping_add(leaf.index));
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        let block = &self.blocks[leaf.index];
        for group in groups(simd, lanes) {
            query.count_step();
            let ray = [packet.origin.load(group), packet.direction.load(group)];
            for place in each(leaf.places).map(|place| place % 4) {
                let [start, end, radius] = block.triangle(place);
                let shape = [V3::splat(simd, start), V3::splat(simd, end), V3::splat(simd, radius)];
                let target = block.tags[place].target(self.instance);
                query.count_test(group.lanes(), target);
                let crossing = capsule::cross::<S, Floats<S>>(ray, shape, group.bits);
                if crossing.bits != 0 {
                    query.offer_group(group, crossing, target);
                }
            }
        }
    }

    #[inline(always)]
    fn test_one<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lane: usize, query: &mut Q) {
        let block = &self.blocks[leaf.index];
        let ray = [V3::splat(simd, packet.origin.lane(lane)), V3::splat(simd, packet.direction.lane(lane))];
        query.count_step();
        each(leaf.places).for_each(|place| query.count_test(1 << lane, block.tags[place % 4].target(self.instance)));
        let crossing = capsule::cross::<S, f32x4<S>>(ray, block.corners(simd, [0, 1, 2]), leaf.places);
        for place in each(crossing.bits).map(|place| place % 4) {
            query.offer(
                lane,
                [crossing.distance[place], crossing.u[place], 0.0],
                block.tags[place].target(self.instance),
            );
        }
    }
}
