//! Answering a ray batch's shadow queries: from what is known, then the static geometry, then the moving.

use super::cost::{Answers, Cost, CostCounter};
use crate::accel::{Counted, Motion, Occlusion};
use crate::geometry::lanes::{Column, Lanes, each, groups};
use crate::geometry::{Aabb, Extent, Packet, ROUNDING, V3, Vectors};
use crate::light::{Light, ShadowRays, Source};
use crate::raster::RasterOutput;
use crate::shading::Surfaces;
use crate::shadow_culling::{Reader, Receivers};
use crate::world::World;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};

pub(crate) struct Shadows<'a> {
    pub rays: ShadowRays,
    /// The answers to the latest queries.
    pub occlusion: Occlusion<'a>,
    pub reader: Reader<'a>,
    pub counter: Option<CostCounter<'a>>,
    /// The pixel of each lane. Kept only for the counter, or a reader that watches them.
    pub pixels: Column<u32>,
    /// Queries answered without walking the static geometry.
    pub culled: u64,
    world: &'a World,
    raster: &'a RasterOutput,
    /// Around the ray batch's ray origins, and around the moving geometry as those rays see it.
    starts_and_movers: Option<[Aabb; 2]>,
    spare: Packet,
}

impl<'a> Shadows<'a> {
    pub fn new(
        world: &'a World,
        raster: &'a RasterOutput,
        reader: Reader<'a>,
        counter: Option<CostCounter<'a>>,
    ) -> Self {
        let (rays, pixels, spare) = Default::default();
        Self {
            rays,
            occlusion: Occlusion::new(world),
            reader,
            counter,
            pixels,
            culled: 0,
            world,
            raster,
            starts_and_movers: None,
            spare,
        }
    }

    #[inline(always)]
    pub fn begin_batch<S: Simd>(&mut self, simd: S, receivers: Receivers, surfaces: &Surfaces) {
        self.reader.look_up(simd, receivers);
        self.starts_and_movers = None;
        if !self.world.tree.reach(Motion::Moving, 0.0).0.is_empty() {
            let high = Vectors::<S>::splat(simd, Vec3::INFINITY);
            let low = Vectors::<S>::splat(simd, Vec3::NEG_INFINITY);
            let (mut min, mut max) = (high, low);
            for group in groups(simd, receivers.hits.found) {
                let point = surfaces.point.load(group);
                let reach = surfaces.bulge.load(group).abs() + V3::grey(surfaces.lift.load(group) * 2.0);
                min = min.min((point - reach).or_else(group.mask(), high));
                max = max.max((point + reach).or_else(group.mask(), low));
            }
            let starts = Aabb { min: min.reduce_min().into(), max: max.reduce_max().into() };
            self.starts_and_movers = Some([starts, self.world.tree.reach(Motion::Moving, starts.magnitude()).0]);
        }
    }

    /// Whether any of the ray batch's rays to a light could meet something that moves.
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

    /// Answers the queries `asked`, which [`Self::rays`] holds, of a ray batch of generation `depth`.
    #[inline(always)]
    pub fn answer<S: Simd>(&mut self, simd: S, light: &Light, asked: Lanes, depth: u32, surfaces: &Surfaces) {
        self.occlusion.reset(asked, if matches!(light.source, Source::At(_)) { 1.0 } else { f32::MAX });
        let raster = self.raster;
        let mut mapped = 0;
        if let Some(map) = raster.maps.iter().find(|map| map.light == light.number) {
            mapped = self.look_up(asked, |start, lane| map.light_at(start, surfaces.face.lane(lane)));
        }
        let recalled =
            self.reader.recall(simd, light.number, asked & !mapped, self.rays.displaced, &mut self.occlusion);
        let culled = mapped | recalled;
        self.culled += u64::from(culled.count_ones());
        let meets_movers = light.is_soft() || self.may_meet_movers(light.source);
        let mut usable =
            self.rays.packet.prepare(simd, if meets_movers { self.occlusion.clear & !mapped } else { asked & !culled });
        self.trace(simd, Motion::Static, usable & !culled);
        self.reader.note(light.number, asked & !culled, recalled, self.rays.displaced, &self.occlusion);
        let past_static = self.occlusion.clear;
        let on_static = self.counter.as_ref().map_or(Cost::default(), |counter| counter.cost_of(asked));
        // Rays from a terrain that has a map pass over that terrain; the rest come last, and pass over nothing.
        let mut terrain_maps = raster.terrain_maps.iter().filter(|terrain_map| terrain_map.light == light.number);
        while meets_movers && usable != 0 {
            let terrain_map = terrain_maps.next();
            let mut lanes = usable;
            if let Some(terrain_map) = terrain_map {
                lanes = self.look_up(usable, |start, lane| {
                    if surfaces.object[lane] as u32 == terrain_map.object { terrain_map.light_at(start) } else { None }
                });
            }
            self.occlusion.skipped = terrain_map.map(|terrain_map| terrain_map.instance);
            self.trace(simd, Motion::Moving, lanes);
            usable = usable & !lanes;
            self.occlusion.skipped = None;
        }
        if let Some(counter) = &mut self.counter {
            let answers = Answers { asked, culled, past_static, clear: self.occlusion.clear };
            counter.settle(light.number, depth, answers, on_static, &surfaces.object, &self.pixels);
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

    /// Traces the rays `lanes` of [`Self::rays`] through everything. They are no light's, and are not counted.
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
        let tree = &self.world.tree;
        let packet = &mut self.rays.packet;
        let occlusion = &mut self.occlusion;
        match &mut self.counter {
            None => tree.trace_half(simd, motion, packet, lanes, occlusion, &mut self.spare),
            Some(CostCounter { visits, tests, attribution, .. }) => {
                let mut counted = Counted { occlusion, visits, tests, observer: attribution };
                tree.trace_half(simd, motion, packet, lanes, &mut counted, &mut self.spare);
            }
        }
    }
}
