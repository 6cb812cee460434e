//! The Whitted integrator: packets of eye rays, each followed generation by generation.

use super::ambient_occlusion::ambient_visibility;
use super::direct::DirectLight;
use super::frame::Frame;
use super::pass::{Goal, Pass};
use super::probe::FirstHits;
use super::ray_counts::{RayCounts, count};
use super::seeding::SeedHits;
use super::shadows::Shadows;
use super::{alpha, haze};
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Group, Lanes, PACKET, each, groups, out_of_line};
use crate::geometry::{Packet, RayBatch, V3, Vectors};
use crate::sampler::SamplePacket;
use crate::scene::Tone;
use crate::shading::{Bsdfs, Interaction, Surfaces, tone};
use crate::shadow_culling::Receivers;
use fearless_simd::prelude::*;
use glam::{Mat4, Vec3, Vec4};

/// A mirrored or refracted ray of this weight can show a wire clearly.
const CLEAR_IMAGE: f32 = 0.125;

pub(crate) struct Whitted<'a> {
    pub counts: RayCounts,
    pub eye_node_visits: u64,
    pub seeded_pixels: u64,
    pub shadows: Shadows<'a>,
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
    bsdfs: Bsdfs,
    spare_packet: Packet,
    queue: BatchQueue,
}

/// Ray batches are large, so they are boxed, and used again and again.
#[derive(Default)]
struct BatchQueue {
    pending: Vec<Box<RayBatch>>,
    idle: Vec<Box<RayBatch>>,
}

impl BatchQueue {
    fn fresh(&mut self, depth: u32) -> Box<RayBatch> {
        let mut batch = self.idle.pop().unwrap_or_default();
        batch.lanes = 0;
        batch.depth = depth;
        batch.resumes = None;
        batch
    }

    fn push(&mut self, batch: Box<RayBatch>) {
        if batch.lanes == 0 { &mut self.idle } else { &mut self.pending }.push(batch);
    }
}

impl<'a> Whitted<'a> {
    pub fn new(frame: &'a Frame<'a>, shadows: Shadows<'a>) -> Self {
        Self {
            counts: RayCounts::default(),
            eye_node_visits: 0,
            seeded_pixels: 0,
            frame,
            value: Column3::default(),
            behind: Column3::default(),
            bare: Column::default(),
            unlit: Column::default(),
            first_hits: FirstHits::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            bsdfs: Bsdfs::default(),
            shadows,
            spare_packet: Packet::default(),
            queue: BatchQueue::default(),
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
                if frame.has_details {
                    self.surfaces.add_details(simd, &frame.shading, &batch, &self.hits);
                }
                if frame.has_pass_through {
                    let mut onward = self.queue.fresh(batch.depth);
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

    /// The colour and alpha of a sample of the latest packet.
    #[inline(always)]
    pub fn value(&self, lane: usize) -> Vec4 {
        self.value.lane(lane).extend(if self.frame.transparent { 1.0 - self.bare[lane] } else { 1.0 })
    }

    /// The same for all lanes, in use or not.
    #[inline]
    pub fn values(&self) -> [Vec4; PACKET] {
        let [red, green, blue] = self.value.0.each_ref().map(|channel| channel.0.as_chunks::<4>().0);
        let mut values = [Vec4::ZERO; PACKET];
        for (at, four) in values.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let bare = if self.frame.transparent { self.bare.0.as_chunks().0[at].into() } else { Vec4::ZERO };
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
                self.first_hits.layered |= group.lanes_where(batch.weight.load(group).largest().simd_gt(CLEAR_IMAGE));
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
        let mut rays = self.queue.fresh(1);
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
            let mut lanes = batch.lanes;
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
            Some(shadow_catcher) if by_camera && is_color && missed != 0 => {
                Some(shadow_catcher.light(simd, batch, missed, &mut self.shadows, samples))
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
                        .add(group, weight * self.fit(group, seen, frame.tone.filter(|_| frame.tones_background))),
                    false => self.value.add(group, weight * seen),
                }
            }
        }
    }

    #[inline(always)]
    fn shade<S: Simd>(&mut self, simd: S, samples: SamplePacket, batch: &RayBatch) {
        let frame = self.frame;
        let missed = batch.lanes & !self.hits.found;
        let open;
        let mut at = Interaction {
            context: &frame.shading,
            batch,
            hits: &self.hits,
            surfaces: &self.surfaces,
            ambient_visibility: None,
        };
        match frame.goal {
            Goal::Pass(Pass::Color) if self.hits.found == 0 => return,
            Goal::Pass(Pass::Color) => {
                if let Some(distance) = frame.occlusion_distance {
                    let Surfaces { point, face, lift, bulge, .. } = at.surfaces;
                    let mut starts = Column3::default();
                    for group in groups(simd, self.hits.found) {
                        starts.store(
                            group,
                            point.load(group) + face.load(group).scaled(lift.load(group)) + bulge.load(group),
                        );
                    }
                    open = ambient_visibility(
                        simd,
                        &mut self.shadows,
                        [&starts, face],
                        self.hits.found,
                        distance,
                        samples,
                        batch.depth,
                    );
                    at.ambient_visibility = Some(&open);
                }
                let mut mirrored = self.queue.fresh(batch.depth + 1);
                let mut refracted = self.queue.fresh(batch.depth + 1);
                self.bsdfs.apply(simd, at, &mut self.value, [&mut mirrored, &mut refracted]);
                for group in groups(simd, self.bsdfs.unlit) {
                    let color = self.bsdfs.diffuse.load(group);
                    if batch.depth == 1 {
                        let share = self.unlit.load(group) + batch.weight.load(group).x;
                        self.behind.add(group, self.fit(group, color, None));
                        self.unlit.store_where(group, group.mask(), share);
                    } else {
                        self.value.add(group, color);
                    }
                }
                self.counts.reflect += count(mirrored.lanes);
                self.counts.refract += count(refracted.lanes);
                self.queue.push(refracted);
                self.queue.push(mirrored);
            }
            Goal::Pass(Pass::Shadow) | Goal::Illumination => {
                self.bsdfs.phong = self.surfaces.with_phong(frame.shading.world, self.hits.found)
            }
            Goal::Pass(_) => unreachable!("a pass that needs no light is the AOV tracer's"),
        }
        DirectLight { at, bsdfs: &self.bsdfs, samples, goal: frame.goal }.add(
            simd,
            &frame.lights,
            &mut self.shadows,
            &mut self.value,
        );
        if frame.goal == Goal::Pass(Pass::Shadow) {
            let lights = frame.lights.len() as f32;
            for group in groups(simd, batch.lanes) {
                let share = if lights > 0.0 { self.value.load(group).x / lights } else { group.splat(1.0) };
                let nothing = group.splat(if frame.transparent { 0.0 } else { 1.0 });
                self.value.store_where(
                    group,
                    group.mask(),
                    V3::grey(group.within(missed).mask().select(nothing, share)),
                );
            }
        }
    }

    /// Fits each sample's light to the display before samples are averaged, so that bright edges are
    /// smooth too.
    #[inline(always)]
    fn develop<S: Simd>(&mut self, simd: S, samples: Lanes) {
        for group in groups(simd, samples) {
            let cover = (-self.bare.load(group) - self.unlit.load(group) + 1.0).max(0.0);
            let light = self.fit(group, self.value.load(group).scaled(cover.max(1e-6).recip()), self.frame.tone);
            self.value.store(group, light.scaled(cover) + self.behind.load(group));
        }
    }

    #[inline(always)]
    fn fit<S: Simd>(&self, group: Group<S>, light: Vectors<S>, tone: Option<Tone>) -> Vectors<S> {
        const BRIGHTEST: f32 = 1e30;
        let light = light.map(
            #[inline(always)]
            |channel| channel.simd_gt(0.0).select(channel.min(BRIGHTEST), group.splat(0.0)),
        );
        match tone {
            _ if self.frame.high_range => light,
            Some(tone) => tone::map::<S>(light, tone).min(V3::splat(group.simd, Vec3::ONE)),
            None => light.min(V3::splat(group.simd, Vec3::ONE)),
        }
    }
}
