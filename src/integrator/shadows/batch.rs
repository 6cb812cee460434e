//! Answering a ray batch's shadow queries: from what is known, then the static geometry, then the moving.

use crate::accel::{Counted, Motion, Occlusion, Shortlist};
use crate::geometry::lanes::{Column, Lanes, each, groups, out_of_line};
use crate::geometry::{Aabb, Packet, ROUNDING, V3, Vectors};
use crate::integrator::causes::Reasons;
use crate::integrator::cost::{Answers, CostCounter, GROUND};
use crate::integrator::ray_counts::{RayCounts, count};
use crate::light::{Light, ShadowRays, Source};
use crate::raster::RasterOutput;
use crate::shading::Surfaces;
use crate::shadow_culling::{OccluderCache, Reader, Receivers, Viewer, VisibilityCache};
use crate::world::World;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};

/// Runs `$work` with the occlusion as its `$query`, counted if there is a counter.
macro_rules! with_query {
    ($counter:expr, $occlusion:ident, |$query:ident| $work:expr) => {
        match &mut $counter {
            None => {
                let $query = $occlusion;
                $work
            }
            Some(CostCounter { visits, tests, attribution, .. }) => {
                let $query = &mut Counted { occlusion: $occlusion, visits, tests, observer: attribution };
                $work
            }
        }
    };
}
pub(super) use with_query;

/// The distance at which rays to a light end.
#[inline(always)]
pub(super) fn reach(light: &Light) -> f32 {
    if matches!(light.source, Source::At(_)) { 1.0 } else { f32::MAX }
}

pub(crate) struct Shadows<'a> {
    pub rays: ShadowRays,
    /// The answers to the latest queries.
    pub occlusion: Occlusion<'a>,
    pub reader: Reader<'a>,
    pub viewer: Viewer<'a>,
    pub counter: Option<CostCounter<'a>>,
    /// The pixel of each lane. Kept only for the counter, or a reader that watches them.
    pub pixels: Column<u32>,
    /// Queries answered without walking the static geometry.
    pub culled: u64,
    /// Only the shadow rays are counted here.
    pub counts: RayCounts,
    cache: &'a VisibilityCache,
    /// Which receivers move, and which keep no verdicts. Kept only for the counter.
    pub(super) reasons: Reasons,
    pub(super) occluders: Option<OccluderCache>,
    /// What the cones to the latest area light meet, if that has been found.
    pub(super) shortlist: Shortlist,
    pub(super) has_shortlist: bool,
    pub(super) world: &'a World,
    raster: &'a RasterOutput,
    /// Around the ray batch's ray origins, and around the moving geometry as those rays see it.
    starts_and_movers: Option<[Aabb; 2]>,
    spare: Packet,
}

impl<'a> Shadows<'a> {
    pub fn new(
        world: &'a World,
        raster: &'a RasterOutput,
        cache: &'a VisibilityCache,
        counter: Option<CostCounter<'a>>,
    ) -> Self {
        let (rays, pixels, spare) = Default::default();
        Self {
            rays,
            occlusion: Occlusion::new(world),
            reader: cache.reader(world),
            viewer: cache.viewer(),
            // Rays that a terrain's map answers must pass over its triangles.
            occluders: cache.occluder_cache().filter(|_| raster.terrain_maps.is_empty()),
            shortlist: Shortlist::default(),
            has_shortlist: false,
            counter,
            cache,
            reasons: Reasons::default(),
            pixels,
            culled: 0,
            counts: RayCounts::default(),
            world,
            raster,
            starts_and_movers: None,
            spare,
        }
    }

    pub fn begin_tile(&mut self) {
        self.occluders.iter_mut().for_each(OccluderCache::clear);
        self.viewer.begin_tile();
    }

    #[inline(always)]
    pub fn begin_batch<S: Simd>(&mut self, simd: S, receivers: Receivers, surfaces: &Surfaces) {
        self.reader.look_up(simd, receivers);
        self.viewer.begin_batch();
        if self.counter.is_some() {
            self.classify(receivers);
        }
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

    fn classify(&mut self, Receivers { hits, .. }: Receivers) {
        self.reasons = Reasons::default();
        for lane in each(hits.found) {
            let instance = hits.instance[lane] as u32;
            self.reasons.moving_receiver |= Lanes::from(self.world.tree.instances[instance as usize].moves) << lane;
            self.reasons.unsupported_receiver |= Lanes::from(!self.cache.keeps_verdicts_on(instance)) << lane;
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
        out_of_line!(simd, {
            self.occlusion.reset(asked, reach(light));
            let raster = self.raster;
            let mut mapped = 0;
            if let Some(map) = raster.maps.iter().find(|map| map.light == light.number) {
                mapped = self.look_up(asked, |start, lane| map.light_at(start, surfaces.face.lane(lane)));
            }
            let recalled =
                self.reader.recall(simd, light.number, asked & !mapped, self.rays.displaced, &mut self.occlusion);
            let mut culled = mapped | recalled;
            let meets_movers = light.is_soft() || self.may_meet_movers(light.source);
            let mut usable = self
                .rays
                .packet
                .prepare(simd, if meets_movers { self.occlusion.clear & !mapped } else { asked & !culled });
            let stopped = self.try_occluders(simd, light, usable & !culled);
            culled |= stopped;
            culled |= self.trace_past_silhouettes(simd, light, Motion::Static, usable & !culled);
            self.culled += count(culled);
            self.reader.note(light.number, asked & !culled, recalled, self.rays.displaced, &self.occlusion);
            let past_static = self.occlusion.clear;
            self.counter.iter_mut().for_each(|counter| counter.leave_static(asked));
            // Rays from a terrain that has a map pass over that terrain; the rest come last, and pass over nothing.
            let mut terrain_maps = raster.terrain_maps.iter().filter(|terrain_map| terrain_map.light == light.number);
            while meets_movers && usable != 0 {
                let terrain_map = terrain_maps.next();
                let mut lanes = usable;
                if let Some(terrain_map) = terrain_map {
                    lanes = self.look_up(usable, |start, lane| {
                        if surfaces.object[lane] as u32 == terrain_map.object {
                            terrain_map.light_at(start)
                        } else {
                            None
                        }
                    });
                }
                self.occlusion.skipped = terrain_map.map(|terrain_map| terrain_map.instance);
                self.trace_past_silhouettes(simd, light, Motion::Moving, lanes);
                usable &= !lanes;
                self.occlusion.skipped = None;
            }
            self.reader.note_end(light.number, asked & !culled, &self.occlusion);
            if let Some(cache) = self.occluders.as_mut().filter(|_| asked != mapped | recalled) {
                cache.of(light.number).clone_from(&self.occlusion.occluders);
            }
            self.count(asked);
            if let Some(counter) = &mut self.counter {
                let reasons = Reasons {
                    penumbra: self.reader.undecided(light.number, asked) | self.rays.displaced,
                    is_area_light: light.is_soft(),
                    is_moving_light: self.cache.has_moved(light.number),
                    ..self.reasons
                };
                let answers = Answers { asked, culled, past_static, clear: self.occlusion.clear, reasons };
                counter.settle(light.number, depth, answers, &surfaces.object, &self.pixels);
            }
        })
    }

    /// Like [`Self::answer`], for rays from the shadow catcher.
    #[inline(always)]
    pub fn answer_for_ground<S: Simd>(&mut self, simd: S, light: &Light, asked: Lanes) {
        out_of_line!(simd, {
            self.occlusion.reset(asked, reach(light));
            let usable = self.rays.packet.prepare(simd, asked);
            self.viewer.begin_batch();
            let culled = self.trace_past_silhouettes(simd, light, Motion::Static, usable);
            self.culled += count(culled);
            let past_static = self.occlusion.clear;
            self.counter.iter_mut().for_each(|counter| counter.leave_static(asked));
            self.trace_past_silhouettes(simd, light, Motion::Moving, usable);
            self.count(asked);
            if let Some(counter) = &mut self.counter {
                let reasons = Reasons { unsupported_receiver: asked, ..Reasons::default() };
                let answers = Answers { asked, culled, past_static, clear: self.occlusion.clear, reasons };
                counter.settle(light.number, 1, answers, &Column::filled(GROUND as i32), &self.pixels);
            }
        })
    }

    #[inline(always)]
    pub(super) fn count(&mut self, asked: Lanes) {
        self.counts.shadow += count(asked);
        self.counts.shadow_blocked += count(asked & !self.occlusion.clear);
        self.counts.shadow_dimmed += count(self.occlusion.dimmed & self.occlusion.clear);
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

    /// Traces the rays `lanes` of [`Self::rays`] through everything, for ambient occlusion. They are not counted.
    #[inline(always)]
    pub fn trace_ambient<S: Simd>(&mut self, simd: S, lanes: Lanes) {
        out_of_line!(simd, {
            self.occlusion.reset(lanes, 1.0);
            self.world.tree.trace(simd, &mut self.rays.packet, lanes, &mut self.occlusion, &mut self.spare);
        })
    }

    /// Tests the rays `lanes` against what stopped the last ones to their light. Returns those that it stops.
    #[inline(always)]
    pub(super) fn try_occluders<S: Simd>(&mut self, simd: S, light: &Light, lanes: Lanes) -> Lanes {
        let Self { world, rays, occlusion, spare, .. } = self;
        let Some(cache) = self.occluders.as_mut().filter(|_| lanes != 0) else { return 0 };
        let occluders = cache.of(light.number);
        if !occluders.is_empty() {
            with_query!(self.counter, occlusion, |query| world.tree.test(
                simd,
                occluders,
                &rays.packet,
                lanes,
                query,
                spare
            ));
        }
        lanes & !self.occlusion.clear
    }

    /// Traces the rays `lanes` through half of the geometry. Returns those that a silhouette stops.
    #[inline(always)]
    fn trace_past_silhouettes<S: Simd>(&mut self, simd: S, light: &Light, motion: Motion, lanes: Lanes) -> Lanes {
        self.viewer.present(light.number, motion, &mut self.occlusion);
        self.trace(simd, motion, lanes);
        self.viewer.withdraw(light.number, &mut self.occlusion)
    }

    #[inline(always)]
    pub(super) fn trace<S: Simd>(&mut self, simd: S, motion: Motion, lanes: Lanes) {
        let Self { world, rays, occlusion, spare, .. } = self;
        with_query!(self.counter, occlusion, |query| world.tree.trace_half(
            simd,
            motion,
            &mut rays.packet,
            lanes,
            query,
            spare
        ));
    }
}
