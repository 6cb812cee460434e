//! The Whitted integrator: packets of eye rays, each followed generation by generation.

use super::ambient_occlusion::ambient_visibility;
use super::frame::Frame;
use super::pass::{Goal, Pass};
use super::ray_counts::RayCounts;
use super::seeding::SeedHits;
use super::shadows::Shadows;
use super::{alpha, haze};
use crate::Stop;
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, each, groups, out_of_line};
use crate::geometry::{Packet, RayBatch, V3, Vectors};
use crate::sampler::{BLOCK, DiscSampler, SamplePacket};
use crate::scene::Tone;
use crate::shading::{Bsdfs, Interaction, Surfaces, tone};
use crate::shadow_culling::Receivers;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec4};

/// Pixels along the side of a tile.
pub(crate) const TILE: u32 = 32;

/// The least light that counts as a light reaching a sample: about one step of a byte.
const VISIBLE: f32 = 1.0 / 255.0;

pub(crate) struct Whitted<'a> {
    /// The latest tile.
    pub tile: [[[f32; 4]; TILE as usize]; TILE as usize],
    pub counts: RayCounts,
    pub eye_node_visits: u64,
    pub seeded_pixels: u64,
    pub shadows: Shadows<'a>,
    frame: &'a Frame<'a>,
    stop: &'a Stop,
    /// What each sample of the packet has gathered from surfaces and from the background, and the
    /// share of it that is background.
    value: Column3,
    behind: Column3,
    bare: Column,
    /// The share that is an unlit surface, whose colour joins the background so that it is not tone-mapped.
    unlit: Column,
    discs: DiscSampler<'a>,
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

    fn queue(&mut self, batch: Box<RayBatch>) {
        if batch.lanes == 0 { &mut self.idle } else { &mut self.pending }.push(batch);
    }
}

fn count(lanes: Lanes) -> u64 {
    lanes.count_ones().into()
}

impl<'a> Whitted<'a> {
    pub fn new(frame: &'a Frame<'a>, shadows: Shadows<'a>, stop: &'a Stop) -> Self {
        Self {
            tile: Default::default(),
            counts: RayCounts::default(),
            eye_node_visits: 0,
            seeded_pixels: 0,
            frame,
            stop,
            value: Column3::default(),
            behind: Column3::default(),
            bare: Column::default(),
            unlit: Column::default(),
            discs: DiscSampler { spiral: frame.spiral, samples: &frame.sample_packets[0], corner: [0; 2] },
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            bsdfs: Bsdfs::default(),
            shadows,
            spare_packet: Packet::default(),
            queue: BatchQueue::default(),
        }
    }

    /// Fills [`Self::tile`] with the pixels from column `left` and row `top` on.
    #[inline(always)]
    pub fn trace_tile<S: Simd>(&mut self, simd: S, left: u32, top: u32) {
        let frame = self.frame;
        let stop = self.stop;
        let columns = TILE.min(frame.eye_rays.size[0] - left);
        let rows = TILE.min(frame.eye_rays.size[1] - top);
        self.tile = Default::default();
        for (x, y) in
            (0..rows).step_by(BLOCK as usize).flat_map(|y| (0..columns).step_by(BLOCK as usize).map(move |x| (x, y)))
        {
            for (number, batch) in (0..).zip(frame.sample_packets).take_while(|_| !stop.is_asked()) {
                self.begin_packet(batch, number, [left + x, top + y]);
                let mut eye = self.queue.fresh(1);
                frame.eye_rays.generate(
                    simd,
                    batch,
                    frame.sample_packets.len(),
                    [left + x, top + y],
                    &mut eye,
                    &mut self.hits.near,
                );
                let samples = eye.lanes;
                self.trace_packet(simd, eye, batch.firsts);
                for lane in each(samples) {
                    let [column, row] = batch.pixel[lane].map(usize::from);
                    let pixel = &mut self.tile[y as usize + row][x as usize + column];
                    let alpha = if frame.transparent { 1.0 - self.bare[lane] } else { 1.0 };
                    *pixel = (Vec4::from(*pixel) + self.value.lane(lane).extend(alpha)).into();
                }
            }
        }
        if frame.sample_packets.len() > 1 {
            self.tile
                .as_flattened_mut()
                .as_flattened_mut()
                .iter_mut()
                .for_each(|sum| *sum /= frame.sample_packets.len() as f32);
        }
    }

    /// Starts on batch `number` of the block whose top left pixel is `corner`.
    #[inline(always)]
    fn begin_packet(&mut self, batch: &'a SamplePacket, number: u32, [left, top]: [u32; 2]) {
        self.discs.samples = batch;
        self.discs.corner = [left, top];
        let shadows = &mut self.shadows;
        let width = self.frame.eye_rays.size[0];
        let block = top / BLOCK * width.div_ceil(BLOCK) + left / BLOCK;
        shadows.reader.begin_packet(block.wrapping_mul(self.frame.sample_packets.len() as u32).wrapping_add(number));
        if let Some(counter) = &mut shadows.counter {
            counter.begin_packet();
        }
        if shadows.counter.is_some() || shadows.reader.watches_pixels() {
            shadows.pixels =
                Column(batch.pixel.0.map(|[column, row]| (top + u32::from(row)) * width + left + u32::from(column)));
        }
    }

    /// Sets [`Self::value`] for each of the eye rays, of which `firsts` stand for their pixels.
    #[inline(always)]
    fn trace_packet<S: Simd>(&mut self, simd: S, eye: Box<RayBatch>, firsts: Lanes) {
        let frame = self.frame;
        let samples = eye.lanes;
        let mut covered = 0;
        (self.value, self.behind, self.bare, self.unlit) = Default::default();
        self.queue.queue(eye);
        while let Some(mut batch) = self.queue.pending.pop() {
            self.find_hits(simd, &mut batch);
            out_of_line(
                simd,
                #[inline(always)]
                || self.surfaces.find(simd, &frame.shading, &batch, &self.hits),
            );
            if frame.has_details {
                out_of_line(
                    simd,
                    #[inline(always)]
                    || self.surfaces.add_details(simd, &frame.shading, &batch, &self.hits),
                );
            }
            if frame.has_pass_through {
                let mut onward = self.queue.fresh(batch.depth);
                out_of_line(
                    simd,
                    #[inline(always)]
                    || {
                        alpha::split(
                            simd,
                            &frame.shading,
                            frame.goal == Goal::Pass(Pass::Color),
                            &self.surfaces,
                            &mut self.hits,
                            &mut batch,
                            &mut onward,
                        )
                    },
                );
                self.queue.queue(onward);
            }
            if let (Some(distance), Goal::Pass(Pass::Color)) = (frame.shading.sky.environment.haze_distance, frame.goal)
            {
                haze::add(
                    simd,
                    frame.shading.sky.environment.sky.horizon,
                    distance,
                    &self.hits,
                    &mut batch.weight,
                    &mut self.value,
                );
            }
            if batch.depth == 1 {
                covered |= self.hits.found;
                let receivers = Receivers { hits: &self.hits, entering: self.surfaces.entering };
                self.shadows.reader.see(&batch.packet, batch.lanes & firsts, &self.shadows.pixels, receivers);
            }
            out_of_line(
                simd,
                #[inline(always)]
                || self.look_past(simd, &batch),
            );
            out_of_line(
                simd,
                #[inline(always)]
                || self.shade(simd, &batch),
            );
            self.queue.idle.push(batch);
        }
        self.counts.eye += count(samples);
        self.counts.eye_hits += count(covered);
        if frame.goal == Goal::Pass(Pass::Color) {
            self.develop(simd, samples);
        }
    }

    #[inline(always)]
    fn find_hits<S: Simd>(&mut self, simd: S, batch: &mut RayBatch) {
        self.hits.reset();
        if let Some((distance, ids)) = &batch.resumes {
            self.hits.near = *distance;
            self.hits.after = Some(*ids);
        }
        let world = self.frame.shading.world;
        let is_first = batch.depth == 1 && batch.resumes.is_none();
        let DiscSampler { samples, corner, .. } = self.discs;
        let candidates = self
            .frame
            .raster
            .seeds
            .as_ref()
            .filter(|_| is_first)
            .map(|seeds| SeedHits::new(seeds, samples, corner, batch.lanes));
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
        self.seeded_pixels += candidates.map_or(0, |candidates| candidates.count_right(&self.hits, samples.firsts));
        if batch.depth == 1 || batch.resumes.is_some() {
            self.hits.near = Column::default();
            self.hits.after = None;
        }
    }

    /// Gathers what the rays see that have hit nothing.
    #[inline(always)]
    fn look_past<S: Simd>(&mut self, simd: S, batch: &RayBatch) {
        let frame = self.frame;
        let missed = batch.lanes & !self.hits.found;
        let by_camera = batch.depth == 1;
        let is_color = frame.goal == Goal::Pass(Pass::Color);
        let shadow_catcher = match &frame.shadow_catcher {
            Some(shadow_catcher) if by_camera && is_color && missed != 0 => {
                Some(shadow_catcher.light(simd, batch, missed, &mut self.shadows, self.discs))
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
    fn shade<S: Simd>(&mut self, simd: S, batch: &RayBatch) {
        let frame = self.frame;
        let missed = batch.lanes & !self.hits.found;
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
                let open;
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
                        self.discs,
                        batch.depth,
                    );
                    at.ambient_visibility = Some(&open);
                }
                let mut mirrored = self.queue.fresh(batch.depth + 1);
                let mut refracted = self.queue.fresh(batch.depth + 1);
                out_of_line(
                    simd,
                    #[inline(always)]
                    || self.bsdfs.apply(simd, at, &mut self.value, [&mut mirrored, &mut refracted]),
                );
                for group in groups(simd, self.bsdfs.unlit) {
                    let color = self.bsdfs.diffuse.load(group);
                    if batch.depth == 1 {
                        self.behind.add(group, self.fit(group, color, None));
                        self.unlit.store_where(
                            group,
                            group.mask(),
                            self.unlit.load(group) + batch.weight.load(group).x,
                        );
                    } else {
                        self.value.add(group, color);
                    }
                }
                self.counts.reflect += count(mirrored.lanes);
                self.counts.refract += count(refracted.lanes);
                self.queue.queue(refracted);
                self.queue.queue(mirrored);
            }
            Goal::Pass(Pass::Shadow) | Goal::Illumination => {
                self.bsdfs.phong = self.surfaces.with_phong(frame.shading.world, self.hits.found)
            }
            Goal::Pass(pass) => return measure(simd, pass, frame.eye_rays.forward, at, &mut self.value),
        }
        self.light(simd, batch);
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

    /// Traces the hits' shadow rays to each light, and adds what gets through.
    #[inline(always)]
    fn light<S: Simd>(&mut self, simd: S, batch: &RayBatch) {
        let Self { frame, value, bsdfs, shadows, discs, .. } = self;
        let at = Interaction {
            context: &frame.shading,
            batch,
            hits: &self.hits,
            surfaces: &self.surfaces,
            ambient_visibility: None,
        };
        let lanes = self.hits.found & !bsdfs.unlit;
        if lanes == 0 {
            return;
        }
        shadows.begin_batch(simd, Receivers { hits: &self.hits, entering: self.surfaces.entering }, &self.surfaces);
        for light in &frame.lights {
            let asking = shadows.rays.aim(simd, light, at.surfaces.origins(), lanes, bsdfs.phong);
            let points = if light.is_soft() { discs.count(batch.depth) } else { 1 };
            for point in 0..if asking == 0 { 0 } else { points } {
                if light.is_soft() {
                    shadows.rays.aim_at_disc(simd, light, asking, &discs.disc(point));
                }
                shadows.answer(simd, light, asking, batch.depth, &self.surfaces);
                let Shadows { rays: shadow_rays, occlusion, counter, .. } = &mut *shadows;
                self.counts.shadow += count(asking);
                self.counts.shadow_blocked += count(asking & !occlusion.clear);
                self.counts.shadow_dimmed += count(occlusion.dimmed & occlusion.clear);
                for group in groups(simd, occlusion.clear) {
                    let (arriving, toward) = shadow_rays.arriving(group, light, occlusion);
                    let gain = match frame.goal {
                        Goal::Pass(Pass::Color) => arriving * bsdfs.evaluate(group, toward, at),
                        Goal::Illumination => V3::grey(arriving.largest() * toward.dot(at.surfaces.normal.load(group))),
                        Goal::Pass(_) => {
                            let passed = occlusion.transmitted(group);
                            V3::grey(((passed.x + passed.y + passed.z) / 3.0).min(1.0))
                        }
                    };
                    value.add(group, if points > 1 { gain.scaled(group.splat((points as f32).recip())) } else { gain });
                    if let Some(counter) = counter {
                        counter.reach(light.number, group.lanes_where(gain.largest().simd_gt(VISIBLE)));
                    }
                }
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

/// The passes that need no light.
#[inline(always)]
fn measure<S: Simd>(simd: S, pass: Pass, forward: Vec3, at: Interaction, value: &mut Column3) {
    let forward = Vectors::<S>::splat(simd, forward);
    for group in groups(simd, at.batch.lanes) {
        let (measured, nothing) = match pass {
            Pass::Depth => (
                V3::grey(at.hits.distance.load(group) * at.batch.packet.direction.load(group).dot(forward)),
                f32::INFINITY,
            ),
            Pass::Normal => (at.surfaces.normal.load(group), 0.0),
            _ => (V3::grey((at.surfaces.object.load(group) + 1).to_float::<Floats<S>>()), 0.0),
        };
        value.store_where(
            group,
            group.mask(),
            measured.or_else(group.within(at.hits.found).mask(), V3::grey(group.splat(nothing))),
        );
    }
}
