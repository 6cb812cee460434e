//! Counting what each shadow ray costs. The traversal is the same; only the query's type differs.

use super::query::{Occluder, Occlusion, Query, Target};
use crate::geometry::Packet;
use crate::geometry::lanes::{Column, Floats, Group, Lanes, each};
use crate::geometry::triangle::Crossing;
use fearless_simd::Simd;
use glam::Affine3A;

/// Hears which primitives shadow rays are tested against, and which stop them.
pub(crate) trait TestObserver {
    fn tested(&mut self, target: Target, rays: u32);
    fn blocked(&mut self, target: Target, rays: u32);
}

/// An [`Occlusion`] query that counts, for each ray, node visits and primitive tests.
pub(crate) struct Counted<'a, 'b> {
    pub occlusion: &'a mut Occlusion<'b>,
    pub visits: &'a mut Column<u32>,
    pub tests: &'a mut Column<u32>,
    pub observer: &'a mut dyn TestObserver,
}

impl Counted<'_, '_> {
    #[inline(always)]
    fn note_blocked(&mut self, clear_before: Lanes, target: Target) {
        let stopped = clear_before & !self.occlusion.clear;
        if stopped != 0 {
            self.observer.blocked(target, stopped.count_ones());
        }
    }
}

impl Query for Counted<'_, '_> {
    const ORDERED: bool = false;

    #[inline(always)]
    fn open(&self) -> Lanes {
        self.occlusion.open()
    }

    #[inline(always)]
    fn far(&self) -> &Column {
        self.occlusion.far()
    }

    #[inline(always)]
    fn farthest<S: Simd>(&self, simd: S, lanes: Lanes) -> f32 {
        self.occlusion.farthest(simd, lanes)
    }

    #[inline(always)]
    fn offer_group<S: Simd>(&mut self, group: Group<S>, crossing: Crossing<Floats<S>>, target: Target) {
        let clear = self.occlusion.clear;
        self.occlusion.offer_group(group, crossing, target);
        self.note_blocked(clear, target);
    }

    #[inline(always)]
    fn offer(&mut self, lane: usize, crossing: [f32; 3], target: Target) {
        let clear = self.occlusion.clear;
        self.occlusion.offer(lane, crossing, target);
        self.note_blocked(clear, target);
    }

    #[inline(always)]
    fn skips(&self, instance: u32) -> bool {
        self.occlusion.skips(instance)
    }

    #[inline(always)]
    fn sifts(&self) -> bool {
        self.occlusion.sifts()
    }

    #[inline(always)]
    fn sift<S: Simd>(&mut self, simd: S, instance: u32, entry: &Affine3A, packet: &Packet, lanes: Lanes) -> Lanes {
        self.occlusion.sift(simd, instance, entry, packet, lanes)
    }

    #[inline(always)]
    fn count_step(&mut self) {
        self.occlusion.count_step();
    }

    #[inline(always)]
    fn note_occluder(&mut self, lanes: Lanes, occluder: Occluder) {
        self.occlusion.note_occluder(lanes, occluder);
    }

    fn count_visits(&mut self, lanes: Lanes, nodes: u32) {
        each(lanes).for_each(|lane| self.visits[lane] += nodes);
    }

    fn count_test(&mut self, lanes: Lanes, target: Target) {
        each(lanes).for_each(|lane| self.tests[lane] += 1);
        self.observer.tested(target, lanes.count_ones());
    }
}
