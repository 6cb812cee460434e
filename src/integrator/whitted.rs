//! The Whitted integrator: packets of eye rays, each followed generation by generation.

use super::alpha;
use super::ambient_occlusion::ambient_visibility;
use super::direct::DirectLight;
use super::frame::{Frame, Indirect};
use super::glass;
use super::pass::{Goal, Pass};
use super::probe::FirstHits;
use super::queue::BatchQueue;
use super::ray_counts::{RayCounts, count};
use super::reflections::{Reflections, Surroundings, needing_surroundings};
use super::screen_bounds::InView;
use super::seeding::SeedHits;
use super::shadows::Shadows;
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Lanes, PACKET, each, groups, out_of_line};
use crate::geometry::{Packet, RayBatch, V3};
use crate::gi::{GiCounts, Interpolator, PathTracer, Route};
use crate::sampler::SamplePacket;
use crate::shading::{Interaction, Shaded, Surfaces, haze};
use crate::shadow_culling::Receivers;
use fearless_simd::prelude::*;
use glam::{Mat4, Vec4};

/// A mirrored or refracted ray of this weight can show a wire clearly.
const CLEAR_IMAGE: f32 = 0.125;

pub(crate) struct Whitted<'a> {
    pub counts: RayCounts,
    pub eye_node_visits: u64,
    pub seeded_pixels: u64,
    pub shadows: Shadows<'a>,
    /// What the samples that are to be traced may meet.
    pub in_view: InView,
    frame: &'a Frame<'a>,
    /// What each sample of the packet has gathered from surfaces and from the background, and the
    /// share of it that is background.
    value: Column3,
    behind: Column3,
    bare: Column,
    /// The share that is an unlit surface, whose colour joins the background so that it is not tone-mapped.
    unlit: Column,
    first_hits: FirstHits,
    hits: Nearest,
    surfaces: Surfaces,
    shaded: Shaded,
    gathering: Gathering<'a>,
    spare_packet: Packet,
    queue: BatchQueue,
}

/// One thread's means to the frame's [`Indirect`] light.
enum Gathering<'a> {
    Ambient,
    Cached(Interpolator<'a>),
    Paths(Box<PathTracer<'a>>, Route),
}

impl<'a> Whitted<'a> {
    pub fn new(frame: &'a Frame<'a>, shadows: Shadows<'a>) -> Self {
        Self {
            counts: RayCounts::default(),
            eye_node_visits: 0,
            seeded_pixels: 0,
            in_view: InView::ANYTHING,
            frame,
            value: Column3::default(),
            behind: Column3::default(),
            bare: Column::default(),
            unlit: Column::default(),
            first_hits: FirstHits::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            shaded: Shaded::default(),
            gathering: match &frame.indirect {
                Indirect::Ambient => Gathering::Ambient,
                Indirect::Cached(view) => Gathering::Cached(Interpolator::new(view)),
                Indirect::Paths(transport, route) => Gathering::Paths(PathTracer::new(transport), *route),
            },
            shadows,
            spare_packet: Packet::default(),
            queue: BatchQueue::default(),
        }
    }

    /// `None` without global illumination.
    pub fn gi_counts(&self) -> Option<GiCounts> {
        match &self.gathering {
            Gathering::Ambient => None,
            Gathering::Cached(interpolator) => Some(interpolator.counts()),
            Gathering::Paths(tracer, _) => Some(GiCounts { rays: tracer.rays(), ..GiCounts::default() }),
        }
    }

    /// Works out the [`Self::value`] of each of `samples` that is inside the picture, and returns those.
    #[inline(always)]
    pub fn trace<S: Simd>(&mut self, simd: S, samples: SamplePacket) -> Lanes {
        out_of_line!(simd, {
            let frame = self.frame;
            let is_color = frame.goal == Goal::Pass(Pass::Color);
            self.begin_packet(samples);
            let eye = self.eye_rays(simd, samples);
            let lanes = eye.lanes;
            let mut covered = 0;
            (self.value, self.behind, self.bare, self.unlit) = Default::default();
            self.queue.push(eye);
            while let Some(mut batch) = self.queue.pending.pop() {
                self.find_hits(simd, samples, &mut batch);
                self.surfaces.find(simd, &frame.shading, &batch, &self.hits);
                if samples.pattern.firsts != 0 && frame.sampling.is_adaptive() {
                    self.note_for_probes(simd, &batch);
                }
                if frame.shading.world.has_details {
                    self.surfaces.add_details(simd, &frame.shading, &batch, &self.hits);
                }
                if frame.has_pass_through {
                    let mut onward = self.queue.fresh(batch.depth, Some(&batch));
                    let Self { surfaces, hits, .. } = self;
                    alpha::split(simd, &frame.shading, is_color, surfaces, hits, &mut batch, &mut onward);
                    self.queue.push(onward);
                }
                let environment = &frame.shading.sky.environment;
                if let Some(distance) = environment.haze_distance.filter(|_| is_color) {
                    haze::add(simd, environment.sky.horizon, distance, &self.hits, &mut batch.weight, &mut self.value);
                }
                if batch.depth == 1 {
                    covered |= self.hits.found;
                    let receivers = Receivers { hits: &self.hits, entering: self.surfaces.entering };
                    let firsts = batch.lanes & samples.pattern.firsts;
                    self.shadows.reader.see(&batch.packet, firsts, &self.shadows.pixels, receivers);
                }
                self.look_past(simd, samples, &batch);
                self.shade(simd, samples, &batch);
                self.queue.idle.push(batch);
            }
            self.counts.eye += count(lanes);
            self.counts.eye_hits += count(covered);
            if is_color {
                self.develop(simd, lanes);
            }
            lanes
        })
    }

    /// Whether [`Self::bare`] goes into a sample's fourth value.
    #[inline(always)]
    fn has_fourth(&self) -> bool {
        self.frame.developer.transparent || self.frame.developer.is_deferred
    }

    /// The colour and alpha of a sample of the latest packet.
    #[inline(always)]
    pub fn value(&self, lane: usize) -> Vec4 {
        self.value.lane(lane).extend(if self.has_fourth() { 1.0 - self.bare[lane] } else { 1.0 })
    }

    /// The same for all lanes, in use or not.
    #[inline]
    pub fn values(&self) -> [Vec4; PACKET] {
        let [red, green, blue] = self.value.0.each_ref().map(|channel| channel.0.as_chunks::<4>().0);
        let mut values = [Vec4::ZERO; PACKET];
        for (at, four) in values.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let bare = if self.has_fourth() { self.bare.0.as_chunks().0[at].into() } else { Vec4::ZERO };
            let rows = Mat4::from_cols(red[at].into(), green[at].into(), blue[at].into(), 1.0 - bare).transpose();
            *four = [rows.x_axis, rows.y_axis, rows.z_axis, rows.w_axis];
        }
        values
    }

    /// The pixels' centres, of those last traced, that [`Self::probe`] cannot speak for.
    pub fn layered(&self) -> Lanes {
        self.first_hits.layered
    }

    /// Those of `probes` that meet another surface than the centre that was last traced in their lane.
    #[inline(always)]
    pub fn probe<S: Simd>(&mut self, simd: S, probes: SamplePacket) -> Lanes {
        out_of_line!(simd, {
            let mut rays = self.eye_rays(simd, probes);
            self.find_hits(simd, probes, &mut rays);
            self.counts.eye += count(rays.lanes);
            self.counts.eye_hits += count(self.hits.found);
            let differing = self.first_hits.differing(simd, self.frame.shading.world, &rays, &self.hits);
            self.queue.idle.push(rays);
            differing
        })
    }

    #[inline(always)]
    fn note_for_probes<S: Simd>(&mut self, simd: S, batch: &RayBatch) {
        if batch.depth == 1 && batch.resumes.is_none() {
            self.first_hits.keep(&self.hits, &self.surfaces);
            if self.frame.has_pass_through {
                self.first_hits.layered = self.surfaces.with_alpha(simd, self.frame.shading.world, self.hits.found);
            }
        } else {
            for group in groups(simd, batch.lanes) {
                self.first_hits.layered |=
                    group.lanes_where(batch.weight.load(group).largest().simd_gt(CLEAR_IMAGE * batch.share));
            }
        }
    }

    #[inline(always)]
    fn begin_packet(&mut self, samples: SamplePacket) {
        let shadows = &mut self.shadows;
        let width = self.frame.eye_rays.size[0];
        let [column, row] = samples.pixel(0);
        shadows.reader.begin_packet(row * width + column);
        if let Some(counter) = &mut shadows.counter {
            counter.begin_packet();
        }
        if shadows.counter.is_some() || shadows.reader.watches_pixels() {
            shadows.pixels = Column(std::array::from_fn(|lane| samples.pixel(lane)).map(|[x, y]| y * width + x));
        }
    }

    #[inline(always)]
    fn eye_rays<S: Simd>(&mut self, simd: S, samples: SamplePacket) -> Box<RayBatch> {
        let mut rays = self.queue.fresh(1, None);
        self.frame.eye_rays.generate(simd, samples, &mut rays, &mut self.hits.near);
        rays
    }

    #[inline(always)]
    fn find_hits<S: Simd>(&mut self, simd: S, samples: SamplePacket, batch: &mut RayBatch) {
        out_of_line!(simd, {
            self.hits.reset();
            if let Some((distance, ids)) = &batch.resumes {
                self.hits.near = *distance;
                self.hits.after = Some(*ids);
            }
            let world = self.frame.shading.world;
            let is_first = batch.depth == 1 && batch.resumes.is_none();
            let candidates = self
                .frame
                .raster
                .seeds
                .as_ref()
                .filter(|_| is_first)
                .map(|seeds| SeedHits::new(seeds, samples, batch.lanes));
            let mut lanes = if self.in_view.scene { batch.lanes } else { 0 };
            let mut bounded = 0;
            if let Some(candidates) = &candidates {
                bounded = candidates.bound(simd, world, &batch.packet, &mut self.hits);
            }
            self.hits.visits = 0;
            while lanes != 0 {
                world.tree.trace(simd, &mut batch.packet, lanes, &mut self.hits, &mut self.spare_packet);
                lanes = std::mem::take(&mut bounded) & !self.hits.found;
                each(lanes).for_each(|lane| self.hits.distance[lane] = f32::MAX);
            }
            self.eye_node_visits += if is_first { self.hits.visits } else { 0 };
            self.seeded_pixels +=
                candidates.map_or(0, |candidates| candidates.count_right(&self.hits, samples.pattern.firsts));
            if batch.depth == 1 || batch.resumes.is_some() {
                self.hits.near = Column::default();
                self.hits.after = None;
            }
        })
    }

    /// Gathers what the rays see that have hit nothing.
    #[inline(always)]
    fn look_past<S: Simd>(&mut self, simd: S, samples: SamplePacket, batch: &RayBatch) {
        let frame = self.frame;
        let missed = batch.lanes & !self.hits.found;
        let by_camera = batch.depth == 1;
        let is_color = frame.goal == Goal::Pass(Pass::Color);
        let shadow_catcher = match &frame.shadow_catcher {
            Some(shadow_catcher) if by_camera && is_color && missed != 0 && self.in_view.ground_shadow => {
                let cache = if let Gathering::Cached(cache) = &mut self.gathering { Some(cache) } else { None };
                Some(shadow_catcher.light(simd, (batch, missed), &mut self.shadows, cache, samples))
            }
            _ => None,
        };
        for group in groups(simd, missed) {
            let mut weight = batch.weight.load(group);
            if let Some(light) = &shadow_catcher {
                weight = weight.scaled(light.load(group));
            }
            if by_camera {
                self.bare.store_where(group, group.mask(), self.bare.load(group) + weight.x);
            }
            if is_color {
                let seen = frame.shading.sky.seen(
                    group,
                    batch.packet.direction.load(group),
                    batch.spread.load(group),
                    by_camera,
                );
                match by_camera {
                    true => self
                        .behind
                        .add(group, weight * frame.developer.fit(group, seen, frame.developer.tones_background)),
                    false => self.value.add(group, weight * seen),
                }
            }
        }
    }

    #[inline(always)]
    fn shade<S: Simd>(&mut self, simd: S, samples: SamplePacket, batch: &RayBatch) {
        let frame = self.frame;
        let missed = batch.lanes & !self.hits.found;
        let at = Interaction { context: &frame.shading, batch, hits: &self.hits, surfaces: &self.surfaces };
        match frame.goal {
            Goal::Pass(Pass::Color) if self.hits.found == 0 => return,
            Goal::Pass(Pass::Color) => {
                self.shaded.apply(simd, at);
                self.add_emitted(simd, batch);
                self.add_indirect(simd, samples, batch);
            }
            Goal::Pass(Pass::Shadow) | Goal::Illumination => {
                self.shaded.lit = self.hits.found;
                self.shaded.bsdfs.phong.lanes = self.surfaces.with_phong(frame.shading.world, self.hits.found)
            }
            Goal::Pass(_) => unreachable!("a pass that needs no light is the AOV tracer's"),
        }
        let at = Interaction { context: &frame.shading, batch, hits: &self.hits, surfaces: &self.surfaces };
        let direct = DirectLight { at, shaded: &self.shaded, samples, goal: frame.goal };
        direct.add(simd, &frame.lights, &mut self.shadows, &mut self.value);
        if frame.goal == Goal::Pass(Pass::Shadow) {
            let lights = frame.lights.len() as f32;
            for group in groups(simd, batch.lanes) {
                let share = if lights > 0.0 { self.value.load(group).x / lights } else { group.splat(1.0) };
                let nothing = group.splat(if frame.developer.transparent { 0.0 } else { 1.0 });
                self.value.store_where(
                    group,
                    group.mask(),
                    V3::grey(group.within(missed).mask().select(nothing, share)),
                );
            }
        }
    }

    #[inline(always)]
    fn add_emitted<S: Simd>(&mut self, simd: S, batch: &RayBatch) {
        let Shaded { unlit, glowing, emitted, .. } = &self.shaded;
        let seen = if batch.depth == 1 { *unlit } else { 0 };
        for group in groups(simd, seen) {
            self.behind.add(group, self.frame.developer.fit(group, emitted.load(group), false));
            self.unlit.store_where(group, group.mask(), self.unlit.load(group) + batch.weight.load(group).x);
        }
        for group in groups(simd, glowing | unlit & !seen) {
            self.value.add(group, emitted.load(group));
        }
    }

    /// Adds all light that does not come straight from a light, or queues the rays that will bring it.
    #[inline(always)]
    fn add_indirect<S: Simd>(&mut self, simd: S, samples: SamplePacket, batch: &RayBatch) {
        let at = Interaction { context: &self.frame.shading, batch, hits: &self.hits, surfaces: &self.surfaces };
        let shaded = &self.shaded;
        let (open, gathered);
        let surroundings = match (&mut self.gathering, self.frame.occlusion_distance) {
            (Gathering::Paths(tracer, route), _) => {
                return tracer.add_indirect(simd, *route, (at, shaded), samples, &mut self.value);
            }
            (Gathering::Cached(interpolator), _) => {
                gathered = interpolator.gather(at, needing_surroundings(simd, at, &shaded.bsdfs, shaded.lit));
                Surroundings::Cached(&gathered)
            }
            (Gathering::Ambient, Some(distance)) => {
                let Surfaces { point, face, lift, bulge, .. } = at.surfaces;
                let mut starts = Column3::default();
                for group in groups(simd, at.hits.found) {
                    starts.store(
                        group,
                        point.load(group) + face.load(group).scaled(lift.load(group)) + bulge.load(group),
                    );
                }
                let shadows = &mut self.shadows;
                open =
                    ambient_visibility(simd, shadows, [&starts, face], at.hits.found, distance, samples, batch.depth);
                Surroundings::Sky(Some(&open))
            }
            (Gathering::Ambient, None) => Surroundings::Sky(None),
        };
        let [mut mirrored, mut refracted] = [(); 2].map(|()| self.queue.fresh(batch.depth + 1, Some(batch)));
        Reflections { at, shaded, surroundings }.add(simd, &mut self.value, [&mut mirrored, &mut refracted]);
        self.counts.reflect += count(mirrored.lanes);
        self.counts.refract += count(refracted.lanes) + glass::split(simd, at, shaded, samples, &mut self.queue);
        self.queue.push(refracted);
        self.queue.push(mirrored);
    }

    /// Makes each sample's value from what it has gathered.
    #[inline(always)]
    fn develop<S: Simd>(&mut self, simd: S, samples: Lanes) {
        let developer = &self.frame.developer;
        for group in groups(simd, samples) {
            let (bare, unlit) = (self.bare.load(group), self.unlit.load(group));
            let cover = (-bare - unlit + 1.0).max(0.0);
            let mut value = self.behind.load(group);
            if group.lanes_where(cover.simd_eq(0.0)) != group.lanes() {
                let light = developer.fit(group, self.value.load(group).scaled(cover.max(1e-6).recip()), true);
                value = light.scaled(cover) + value;
            }
            self.value.store(group, value);
            if developer.is_deferred && !developer.transparent {
                self.bare.store(group, if developer.tones_background { unlit } else { -cover + 1.0 });
            }
        }
    }
}
