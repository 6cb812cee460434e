//! Answering a wave's shadow queries: from what is known, then the still geometry, then the moving.

use super::lamps::Lamp;
use super::lighting::ShadowRays;
use super::probe::{Answers, Cost, Probe};
use super::surface::Surfaces;
use crate::accel::{Counted, Motion, Occlusion};
use crate::geometry::lanes::{Column, Lanes, each, groups};
use crate::geometry::{Aabb, Extent, Packet, ROUNDING, V3, Vectors};
use crate::hybrid::Aids;
use crate::shadow::{Reader, Receivers, Source};
use crate::world::World;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};

pub(super) struct Shadows<'a> {
    pub rays: ShadowRays,
    /// The answers to the latest queries.
    pub occlusion: Occlusion<'a>,
    pub reader: Reader<'a>,
    pub probe: Option<Probe<'a>>,
    /// The pixel of each lane. Kept only for the probe, or a reader that watches them.
    pub pixels: Column<u32>,
    /// Queries answered without walking the still geometry.
    pub culled: u64,
    world: &'a World,
    aids: &'a Aids,
    /// Around the wave's ray origins, and around the moving geometry as those rays see it.
    starts_and_movers: Option<[Aabb; 2]>,
    spare: Packet,
}

impl<'a> Shadows<'a> {
    pub fn new(world: &'a World, aids: &'a Aids, reader: Reader<'a>, probe: Option<Probe<'a>>) -> Self {
        let (rays, pixels, spare) = Default::default();
        Self {
            rays,
            occlusion: Occlusion::new(world),
            reader,
            probe,
            pixels,
            culled: 0,
            world,
            aids,
            starts_and_movers: None,
            spare,
        }
    }

    #[inline(always)]
    pub fn begin_wave<S: Simd>(&mut self, simd: S, receivers: Receivers, surfaces: &Surfaces) {
        self.reader.look_up(simd, receivers);
        self.starts_and_movers = None;
        if !self.world.tree.reach(Motion::Moving, 0.0).0.is_empty() {
            let (high, low) =
                (Vectors::<S>::splat(simd, Vec3::INFINITY), Vectors::<S>::splat(simd, Vec3::NEG_INFINITY));
            let (mut min, mut max) = (high, low);
            for group in groups(simd, receivers.hits.found) {
                let point = surfaces.point.load(group);
                let reach = surfaces.bulge.load(group).abs() + V3::grey(surfaces.lift.load(group) * 2.0);
                (min, max) = (
                    min.min((point - reach).or_else(group.mask(), high)),
                    max.max((point + reach).or_else(group.mask(), low)),
                );
            }
            let starts = Aabb { min: min.reduce_min().into(), max: max.reduce_max().into() };
            self.starts_and_movers = Some([starts, self.world.tree.reach(Motion::Moving, starts.magnitude()).0]);
        }
    }

    /// Whether any of the wave's rays to a lamp could meet something that moves.
    #[inline(always)]
    fn may_meet_movers(&self, source: Source) -> bool {
        self.starts_and_movers.is_some_and(|[starts, movers]| match source {
            Source::At(position) => {
                let position = Vec3A::from(position);
                let movers = movers.grown(ROUNDING * position.abs().max_element());
                starts.sweep_may_meet([position - starts.min, position - starts.max], 1.0, &movers)
            }
            Source::Toward(direction) => starts.sweep_may_meet([direction.into(); 2], f32::INFINITY, &movers),
        })
    }

    /// Answers the queries `asked`, which [`Self::rays`] holds, of a wave of generation `depth`.
    #[inline(always)]
    pub fn answer<S: Simd>(&mut self, simd: S, lamp: &Lamp, asked: Lanes, depth: u32, surfaces: &Surfaces) {
        self.occlusion.reset(asked, if matches!(lamp.source, Source::At(_)) { 1.0 } else { f32::MAX });
        let (aids, mut mapped) = (self.aids, 0);
        if let Some(map) = aids.maps.iter().find(|map| map.lamp == lamp.number) {
            mapped = self.look_up(asked, |start, lane| map.light_at(start, surfaces.face.lane(lane)));
        }
        let recalled = self.reader.recall(simd, lamp.number, asked & !mapped, self.rays.displaced, &mut self.occlusion);
        let culled = mapped | recalled;
        self.culled += u64::from(culled.count_ones());
        let meets_movers = lamp.is_soft() || self.may_meet_movers(lamp.source);
        let mut usable =
            self.rays.packet.prepare(simd, if meets_movers { self.occlusion.clear & !mapped } else { asked & !culled });
        self.trace(simd, Motion::Still, usable & !culled);
        self.reader.note(lamp.number, asked & !culled, recalled, self.rays.displaced, &self.occlusion);
        let past_still = self.occlusion.clear;
        let still = self.probe.as_ref().map_or(Cost::default(), |probe| probe.cost_of(asked));
        // Rays from a terrain that has a map pass over that terrain; the rest come last, and pass over nothing.
        let mut reliefs = aids.reliefs.iter().filter(|relief| relief.lamp == lamp.number);
        while meets_movers && usable != 0 {
            let (relief, mut lanes) = (reliefs.next(), usable);
            if let Some(relief) = relief {
                lanes = self.look_up(usable, |start, lane| {
                    if surfaces.object[lane] as u32 == relief.object { relief.light_at(start) } else { None }
                });
            }
            self.occlusion.skipped = relief.map(|relief| relief.instance);
            self.trace(simd, Motion::Moving, lanes);
            (usable, self.occlusion.skipped) = (usable & !lanes, None);
        }
        if let Some(probe) = &mut self.probe {
            let answers = Answers { asked, culled, past_still, clear: self.occlusion.clear };
            probe.settle(lamp.number, depth, answers, still, &surfaces.object, &self.pixels);
        }
    }

    /// Dims the rays `lanes` by the share of light that a map has for their start and lane. Returns those that it knows.
    #[inline(never)]
    fn look_up(&mut self, lanes: Lanes, light_at: impl Fn(Vec3, usize) -> Option<f32>) -> Lanes {
        let mut known = 0;
        for (lane, share) in
            each(lanes).filter_map(|lane| Some((lane, light_at(self.rays.packet.origin.lane(lane), lane)?)))
        {
            known |= 1 << lane;
            if share < 1.0 {
                self.occlusion.dim_one(lane, (share > 0.0).then(|| Occlusion::density(Vec3::splat(share))));
            }
        }
        known
    }

    /// Traces the rays `lanes` of [`Self::rays`] through everything. They are no lamp's, and are not counted.
    #[inline(always)]
    pub fn trace_plainly<S: Simd>(&mut self, simd: S, lanes: Lanes) {
        self.occlusion.reset(lanes, if self.rays.packet.extent == Extent::Segment { 1.0 } else { f32::MAX });
        self.world.tree.trace(simd, &mut self.rays.packet, lanes, &mut self.occlusion, &mut self.spare);
    }

    /// Adds to `sum` the share of the light that got along each of the latest rays, times `weight`.
    #[inline(always)]
    pub fn add_passed<S: Simd>(&self, simd: S, sum: &mut Column, weight: f32) {
        for group in groups(simd, self.occlusion.clear) {
            let passed = self.occlusion.transmitted(group);
            sum.store_where(
                group,
                group.mask(),
                sum.load(group) + ((passed.x + passed.y + passed.z) / 3.0).min(1.0) * weight,
            );
        }
    }

    #[inline(always)]
    fn trace<S: Simd>(&mut self, simd: S, motion: Motion, lanes: Lanes) {
        let (tree, packet, occlusion) = (&self.world.tree, &mut self.rays.packet, &mut self.occlusion);
        match &mut self.probe {
            None => tree.trace_half(simd, motion, packet, lanes, occlusion, &mut self.spare),
            Some(Probe { visits, tests, books, .. }) => {
                let mut counted = Counted { occlusion, visits, tests, witness: books };
                tree.trace_half(simd, motion, packet, lanes, &mut counted, &mut self.spare);
            }
        }
    }
}
