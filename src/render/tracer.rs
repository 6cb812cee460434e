//! One thread's work on a tile: packets of eye rays, each followed generation by generation.

use super::coat::{Coats, Encounter};
use super::frame::{Frame, Goal};
use super::lighting;
use super::sampling::{BLOCK, Batch};
use super::scatter::Scatter;
use super::seeding::Candidates;
use super::shadows::Shadows;
use super::surface::Surfaces;
use super::wave::Wave;
use super::{Pass, RayCounts, Stop, openness, sky, tone, veil};
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, each, groups, out_of_line};
use crate::geometry::{Packet, V3, Vectors};
use crate::scene::Tone;
use crate::shadow::Receivers;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec4};

/// Pixels along the side of a tile.
pub(super) const TILE: u32 = 32;

/// The least light that counts as a lamp reaching a sample: about one step of a byte.
const VISIBLE: f32 = 1.0 / 255.0;

pub(super) struct Tracer<'a> {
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
    scatter: Scatter<'a>,
    hits: Nearest,
    surfaces: Surfaces,
    coats: Coats,
    spare_packet: Packet,
    waves: Waves,
}

/// Waves are large, so they are boxed, and used again and again.
#[derive(Default)]
struct Waves {
    pending: Vec<Box<Wave>>,
    idle: Vec<Box<Wave>>,
}

impl Waves {
    fn fresh(&mut self, depth: u32) -> Box<Wave> {
        let mut wave = self.idle.pop().unwrap_or_default();
        (wave.lanes, wave.depth) = (0, depth);
        wave.resumes = None;
        wave
    }

    fn queue(&mut self, wave: Box<Wave>) {
        if wave.lanes == 0 { &mut self.idle } else { &mut self.pending }.push(wave);
    }
}

fn count(lanes: Lanes) -> u64 {
    lanes.count_ones().into()
}

impl<'a> Tracer<'a> {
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
            scatter: Scatter { spiral: frame.spiral, batch: &frame.batches[0], corner: [0; 2] },
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            coats: Coats::default(),
            shadows,
            spare_packet: Packet::default(),
            waves: Waves::default(),
        }
    }

    /// Fills [`Self::tile`] with the pixels from column `left` and row `top` on.
    #[inline(always)]
    pub fn trace_tile<S: Simd>(&mut self, simd: S, left: u32, top: u32) {
        let (frame, stop) = (self.frame, self.stop);
        let (columns, rows) = (TILE.min(frame.size[0] - left), TILE.min(frame.size[1] - top));
        self.tile = Default::default();
        for (x, y) in
            (0..rows).step_by(BLOCK as usize).flat_map(|y| (0..columns).step_by(BLOCK as usize).map(move |x| (x, y)))
        {
            for (number, batch) in (0..).zip(frame.batches).take_while(|_| !stop.is_asked()) {
                self.begin_packet(batch, number, [left + x, top + y]);
                let mut eye = self.waves.fresh(1);
                eye.look(simd, frame, batch, [left + x, top + y], &mut self.hits.near);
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
        if frame.batches.len() > 1 {
            self.tile
                .as_flattened_mut()
                .as_flattened_mut()
                .iter_mut()
                .for_each(|sum| *sum /= frame.batches.len() as f32);
        }
    }

    /// Starts on batch `number` of the block whose top left pixel is `corner`.
    #[inline(always)]
    fn begin_packet(&mut self, batch: &'a Batch, number: u32, [left, top]: [u32; 2]) {
        (self.scatter.batch, self.scatter.corner) = (batch, [left, top]);
        let (shadows, width) = (&mut self.shadows, self.frame.size[0]);
        let block = top / BLOCK * width.div_ceil(BLOCK) + left / BLOCK;
        shadows.reader.begin_packet(block.wrapping_mul(self.frame.batches.len() as u32).wrapping_add(number));
        if let Some(probe) = &mut shadows.probe {
            probe.begin_packet();
        }
        if shadows.probe.is_some() || shadows.reader.watches_pixels() {
            shadows.pixels =
                Column(batch.pixel.0.map(|[column, row]| (top + u32::from(row)) * width + left + u32::from(column)));
        }
    }

    /// Sets [`Self::value`] for each of the eye rays, of which `firsts` stand for their pixels.
    #[inline(always)]
    fn trace_packet<S: Simd>(&mut self, simd: S, eye: Box<Wave>, firsts: Lanes) {
        let (frame, samples, mut covered) = (self.frame, eye.lanes, 0);
        (self.value, self.behind, self.bare) = Default::default();
        self.waves.queue(eye);
        while let Some(mut wave) = self.waves.pending.pop() {
            self.find_hits(simd, &mut wave);
            out_of_line(
                simd,
                #[inline(always)]
                || self.surfaces.find(simd, frame, &wave, &self.hits),
            );
            if frame.has_details {
                out_of_line(
                    simd,
                    #[inline(always)]
                    || self.surfaces.add_details(simd, frame, &wave, &self.hits),
                );
            }
            if frame.has_veils {
                let mut onward = self.waves.fresh(wave.depth);
                out_of_line(
                    simd,
                    #[inline(always)]
                    || veil::split(simd, frame, &self.surfaces, &mut self.hits, &mut wave, &mut onward),
                );
                self.waves.queue(onward);
            }
            if let (Some(distance), Goal::Pass(Pass::Color)) = (frame.sky.environment.haze_distance, frame.goal) {
                sky::haze(
                    simd,
                    frame.sky.environment.sky.horizon,
                    distance,
                    &self.hits,
                    &mut wave.weight,
                    &mut self.value,
                );
            }
            if wave.depth == 1 {
                covered |= self.hits.found;
                let receivers = Receivers { hits: &self.hits, entering: self.surfaces.entering };
                self.shadows.reader.see(&wave.packet, wave.lanes & firsts, &self.shadows.pixels, receivers);
            }
            out_of_line(
                simd,
                #[inline(always)]
                || self.look_past(simd, &wave),
            );
            out_of_line(
                simd,
                #[inline(always)]
                || self.shade(simd, &wave),
            );
            self.waves.idle.push(wave);
        }
        self.counts.eye += count(samples);
        self.counts.eye_hits += count(covered);
        if frame.goal == Goal::Pass(Pass::Color) {
            self.develop(simd, samples);
        }
    }

    #[inline(always)]
    fn find_hits<S: Simd>(&mut self, simd: S, wave: &mut Wave) {
        self.hits.reset();
        if let Some((distance, ids)) = &wave.resumes {
            (self.hits.near, self.hits.after) = (*distance, Some(*ids));
        }
        let (world, is_first, Scatter { batch, corner, .. }) =
            (self.frame.world, wave.depth == 1 && wave.resumes.is_none(), self.scatter);
        let candidates = self
            .frame
            .aids
            .seeds
            .as_ref()
            .filter(|_| is_first)
            .map(|seeds| Candidates::new(seeds, batch, corner, wave.lanes));
        let (mut lanes, mut bounded) = (wave.lanes, 0);
        if let Some(candidates) = &candidates {
            bounded = candidates.bound(simd, world, &wave.packet, &mut self.hits);
        }
        self.hits.visits = 0;
        while lanes != 0 {
            world.tree.trace(simd, &mut wave.packet, lanes, &mut self.hits, &mut self.spare_packet);
            lanes = std::mem::take(&mut bounded) & !self.hits.found;
            each(lanes).for_each(|lane| self.hits.distance[lane] = f32::MAX);
        }
        self.eye_node_visits += if is_first { self.hits.visits } else { 0 };
        self.seeded_pixels += candidates.map_or(0, |candidates| candidates.count_right(&self.hits, batch.firsts));
        if wave.depth == 1 || wave.resumes.is_some() {
            self.hits.near = Column::default();
            self.hits.after = None;
        }
    }

    /// Gathers what the rays see that have hit nothing.
    #[inline(always)]
    fn look_past<S: Simd>(&mut self, simd: S, wave: &Wave) {
        let (frame, missed, by_camera) = (self.frame, wave.lanes & !self.hits.found, wave.depth == 1);
        let is_color = frame.goal == Goal::Pass(Pass::Color);
        let floor = match &frame.floor {
            Some(floor) if by_camera && is_color && missed != 0 => {
                Some(floor.light(simd, frame, wave, missed, &mut self.shadows, self.scatter))
            }
            _ => None,
        };
        for group in groups(simd, missed) {
            let mut weight = wave.weight.load(group);
            if let Some(light) = &floor {
                weight = weight.scaled(light.load(group));
            }
            if by_camera {
                self.bare.store_where(group, group.mask(), self.bare.load(group) + weight.x);
            }
            if is_color {
                let seen = frame.sky.seen(group, wave.packet.direction.load(group), wave.spread.load(group), by_camera);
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
    fn shade<S: Simd>(&mut self, simd: S, wave: &Wave) {
        let (frame, missed) = (self.frame, wave.lanes & !self.hits.found);
        let mut at = Encounter { frame, wave, hits: &self.hits, surfaces: &self.surfaces, openness: None };
        match frame.goal {
            Goal::Pass(Pass::Color) if self.hits.found == 0 => return,
            Goal::Pass(Pass::Color) => {
                let open;
                if let Some(distance) = frame.occlusion_distance {
                    let (Surfaces { point, face, lift, bulge, .. }, mut starts) = (at.surfaces, Column3::default());
                    for group in groups(simd, self.hits.found) {
                        starts.store(
                            group,
                            point.load(group) + face.load(group).scaled(lift.load(group)) + bulge.load(group),
                        );
                    }
                    open = openness::openness(
                        simd,
                        &mut self.shadows,
                        [&starts, face],
                        self.hits.found,
                        distance,
                        self.scatter,
                        wave.depth,
                    );
                    at.openness = Some(&open);
                }
                let (mut mirrored, mut refracted) =
                    (self.waves.fresh(wave.depth + 1), self.waves.fresh(wave.depth + 1));
                out_of_line(
                    simd,
                    #[inline(always)]
                    || self.coats.apply(simd, at, &mut self.value, [&mut mirrored, &mut refracted]),
                );
                self.counts.reflect += count(mirrored.lanes);
                self.counts.refract += count(refracted.lanes);
                self.waves.queue(refracted);
                self.waves.queue(mirrored);
            }
            Goal::Pass(Pass::Shadow) | Goal::Illumination => {
                self.coats.phong = self.surfaces.with_phong(frame, self.hits.found)
            }
            Goal::Pass(pass) => return measure(simd, pass, at, &mut self.value),
        }
        self.light(simd, wave);
        if frame.goal == Goal::Pass(Pass::Shadow) {
            let lamps = frame.lamps.len() as f32;
            for group in groups(simd, wave.lanes) {
                let share = if lamps > 0.0 { self.value.load(group).x / lamps } else { group.splat(1.0) };
                let nothing = group.splat(if frame.transparent { 0.0 } else { 1.0 });
                self.value.store_where(
                    group,
                    group.mask(),
                    V3::grey(group.within(missed).mask().select(nothing, share)),
                );
            }
        }
    }

    /// Traces the hits' shadow rays to each lamp, and adds what gets through.
    #[inline(always)]
    fn light<S: Simd>(&mut self, simd: S, wave: &Wave) {
        let Self { frame, value, coats, shadows, scatter, .. } = self;
        let at = Encounter { frame, wave, hits: &self.hits, surfaces: &self.surfaces, openness: None };
        let lanes = self.hits.found & !coats.unlit;
        if lanes == 0 {
            return;
        }
        shadows.begin_wave(simd, Receivers { hits: &self.hits, entering: self.surfaces.entering }, &self.surfaces);
        for lamp in &frame.lamps {
            let asking = shadows.rays.aim(simd, lamp, at.surfaces, lanes, coats.phong);
            let points = if lamp.is_soft() { scatter.count(wave.depth) } else { 1 };
            for point in 0..if asking == 0 { 0 } else { points } {
                if lamp.is_soft() {
                    shadows.rays.scatter(simd, lamp, asking, &scatter.disc(point));
                }
                shadows.answer(simd, lamp, asking, wave.depth, &self.surfaces);
                let Shadows { rays: shadow_rays, occlusion, probe, .. } = &mut *shadows;
                self.counts.shadow += count(asking);
                self.counts.shadow_blocked += count(asking & !occlusion.clear);
                self.counts.shadow_dimmed += count(occlusion.dimmed & occlusion.clear);
                for group in groups(simd, occlusion.clear) {
                    let (light, toward) = shadow_rays.arriving(group, lamp, occlusion);
                    let gain = match frame.goal {
                        Goal::Pass(Pass::Color) => light * lighting::response(group, toward, coats, at),
                        Goal::Illumination => V3::grey(light.largest() * toward.dot(at.surfaces.normal.load(group))),
                        Goal::Pass(_) => {
                            let passed = occlusion.transmitted(group);
                            V3::grey(((passed.x + passed.y + passed.z) / 3.0).min(1.0))
                        }
                    };
                    value.add(group, if points > 1 { gain.scaled(group.splat((points as f32).recip())) } else { gain });
                    if let Some(probe) = probe {
                        probe.reach(lamp.number, group.lanes_where(gain.largest().simd_gt(VISIBLE)));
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
            let cover = (-self.bare.load(group) + 1.0).max(0.0);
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
fn measure<S: Simd>(simd: S, pass: Pass, at: Encounter, value: &mut Column3) {
    let forward = Vectors::<S>::splat(simd, -at.frame.view.axes.z_axis.as_vec3());
    for group in groups(simd, at.wave.lanes) {
        let (measured, nothing) = match pass {
            Pass::Depth => (
                V3::grey(at.hits.distance.load(group) * at.wave.packet.direction.load(group).dot(forward)),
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
