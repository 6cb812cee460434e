//! What a packet's paths carry, and what happens to them at a hit or a miss.

use super::next_event::{Emission, NextEvent, mis_weight, origin};
use super::route::{Ends, Route};
use super::transport::Transport;
use crate::geometry::lanes::{Column, Column3, Group, Ints, Lanes, each, groups, out_of_line};
use crate::geometry::{RayBatch, Rays, V3, Vectors};
use crate::sampler::PathSampler;
use crate::scene::Material;
use crate::shading::{Interaction, Shaded, coverage};
use fearless_simd::prelude::*;

/// From its second hit on, a path whose weight is below this may be ended by Russian roulette.
const SAFE_WEIGHT: f32 = 0.25;

/// What a step's numbers are for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    Coverage,
    Scattering,
    Roulette,
    DistantLights,
    NearLights,
    Sky,
    Surfaces,
}

pub(super) fn dimension(step: u32, purpose: Purpose) -> u32 {
    8 * step + purpose as u32
}

/// What paths carry from step to step, and what they have gathered.
pub(super) struct Paths<'a> {
    pub sampler: PathSampler,
    pub radiance: Column3,
    /// The part of that which came straight from the sky, and the weight of the rays that brought it.
    pub sky: Column3,
    pub escaped: Column,
    /// The weight of the paths that have ended at a surface whose light is not known.
    pub open: Column3,
    /// With which each ray was chosen; 0 if no shadow ray could have found its light.
    pub density: Column,
    pub next_event: NextEvent<'a>,
    /// The rays of the next step.
    pub next: Box<RayBatch>,
    /// The lanes that have left a rough surface. They see both sides of everything, as shadow rays do.
    diffused: Lanes,
    pub generation: Column<i32>,
    diffuse_bounces: Column<u32>,
    pub route: Route,
    pub transport: &'a Transport<'a>,
}

impl<'a> Paths<'a> {
    pub fn new(transport: &'a Transport<'a>) -> Self {
        Self {
            sampler: PathSampler::default(),
            radiance: Column3::default(),
            sky: Column3::default(),
            escaped: Column::default(),
            open: Column3::default(),
            density: Column::default(),
            next_event: NextEvent::new(transport),
            next: Box::default(),
            diffused: 0,
            generation: Column::default(),
            diffuse_bounces: Column::default(),
            route: Route::WHOLE,
            transport,
        }
    }

    /// Starts on paths that have met so many surfaces, of which the lanes `diffused` have left a rough one.
    pub fn begin(&mut self, route: Route, diffused: Lanes, generation: i32) {
        self.route = route;
        self.next_event.half = route.half;
        self.diffused = diffused;
        self.generation = Column::filled(generation);
        self.next.lanes = 0;
        (self.radiance, self.sky, self.escaped, self.open, self.diffuse_bounces) = Default::default();
    }

    /// What shadow rays are sent to, besides the lights.
    pub fn emissions(&self) -> impl Iterator<Item = Emission> + use<> {
        let sources = self.transport.sources;
        let sky = (self.route.samples_sky && sources.sky.is_some()).then_some(Emission::Sky);
        sky.into_iter().chain((!sources.emitters.is_empty()).then_some(Emission::Surfaces))
    }

    #[inline(always)]
    pub fn add_sky<S: Simd>(&mut self, simd: S, batch: &RayBatch, missed: Lanes) {
        let sampler = self.transport.sources.sky.as_ref().filter(|_| self.route.samples_sky);
        for group in groups(simd, missed) {
            let mut share = group.splat(1.0);
            if let Some(sampler) = sampler {
                for lane in each(group.lanes_where(self.density.load(group).simd_gt(0.0))) {
                    let other = sampler.density(batch.packet.direction.lane(lane));
                    share[lane - group.first] = mis_weight(self.density[lane], other);
                }
            }
            let weight = batch.weight.load(group);
            let seen = self.transport.shading.sky.seen(
                group,
                batch.packet.direction.load(group),
                batch.spread.load(group),
                false,
            );
            let light = (weight * seen).scaled(share);
            self.radiance.add(group, light);
            let straight = group.within(group.lanes_where(self.generation.load(group).simd_eq(0)));
            self.sky.add(straight, light);
            self.escaped.store_where(group, straight.mask(), weight.x);
        }
    }

    /// Has the rays that their surfaces do not stop go on as they are, and returns them.
    #[inline(always)]
    pub fn pass_through<S: Simd>(&mut self, simd: S, at: Interaction, step: u32) -> Lanes {
        out_of_line!(simd, {
            let mut passing = 0;
            for all in groups(simd, at.hits.found) {
                let mut rest = all.lanes();
                while rest != 0 {
                    let (group, compiled) = at.surfaces.next_material(all, &mut rest, at.context.world);
                    let Material::Pbr(pbr) = &compiled.source else { continue };
                    let mut passes = if pbr.double_sided { 0 } else { !at.surfaces.entering & !self.diffused };
                    passes |= if pbr.is_sky_dome { self.diffused } else { 0 };
                    if compiled.has_alpha() {
                        let [chance, ..] = self.sampler.point(group, dimension(step, Purpose::Coverage));
                        passes |=
                            group.lanes_where(chance.simd_ge(coverage(group, (pbr, compiled), at.surfaces, false)));
                    }
                    let group = group.within(passes);
                    passing |= group.lanes();
                    if compiled.is_glass() {
                        self.density.store_where(group, group.mask(), group.splat(0.0));
                    }
                }
                if all.within(passing).bits != 0 {
                    self.next.launch(all.within(passing), at.batch.rays(all));
                }
            }
            passing
        })
    }

    #[inline(always)]
    pub fn add_emitted<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded) {
        for group in groups(simd, shaded.unlit) {
            self.radiance.add(group, shaded.emitted.load(group));
        }
        let world = at.context.world;
        for lane in each(shaded.glowing) {
            let id @ [instance, primitive] = [at.hits.instance[lane], at.hits.primitive[lane]].map(|id| id as u32);
            if at.surfaces.entering >> lane & 1 == 0 && world.material_of(instance, primitive).is_one_sided() {
                continue;
            }
            let mut share = 1.0;
            if self.density[lane] > 0.0 {
                let [origin, point] = [&at.batch.packet.origin, &at.surfaces.point].map(|points| points.lane(lane));
                share = mis_weight(self.density[lane], self.transport.sources.emitters.density(id, origin, point));
            }
            self.radiance.set_lane(lane, self.radiance.lane(lane) + shaded.emitted.lane(lane) * share);
        }
    }

    /// Adds what the broad lobes make of the light that `ends` know of. Returns the lanes that they know, and those
    /// that are left open.
    #[inline(always)]
    pub fn end<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded, ends: &mut dyn Ends) -> Lanes {
        let mut albedo = Column3::default();
        let mut broad = 0;
        for group in groups(simd, shaded.lit) {
            albedo.store(group, shaded.bsdfs.broad_albedo(group));
            broad |= group.lanes_where(albedo.load(group).largest().simd_gt(0.0));
        }
        let mut light = Column3::default();
        let ended = ends.look_up(at, broad, &mut light);
        for group in groups(simd, ended) {
            self.radiance.add(group, albedo.load(group) * light.load(group));
        }
        let mut open = 0;
        for lane in each(broad & !ended) {
            open |= Lanes::from(self.diffuse_bounces[lane] >= self.route.diffuse_bounces) << lane;
            self.diffuse_bounces[lane] += 1;
        }
        for group in groups(simd, open) {
            self.open.add(group, albedo.load(group));
        }
        ended | open
    }

    /// Sends shadow rays to the sky and to what glows, and launches the next rays. The broad lobes of the lanes
    /// `ended` have had their light.
    #[inline(always)]
    pub fn scatter<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded, ended: Lanes, step: u32) {
        out_of_line!(simd, {
            let bsdfs = &shaded.bsdfs;
            let last = Ints::<S>::splat(simd, self.route.generations as i32);
            let mut lanes = 0;
            for group in groups(simd, shaded.lit) {
                lanes |= group.lanes_where(self.generation.load(group).simd_lt(last));
                lanes &= !bsdfs.broad_only(group.within(ended));
            }
            let mut has_emissions = false;
            for emission in self.emissions().filter(|_| lanes & !ended != 0) {
                let purpose = if emission == Emission::Sky { Purpose::Sky } else { Purpose::Surfaces };
                let numbers = (&self.sampler, dimension(step, purpose));
                self.next_event.add_emission(simd, emission, (at, shaded, lanes & !ended), numbers, &mut self.radiance);
                has_emissions = true;
            }
            for group in groups(simd, lanes) {
                let out = at.outgoing(group);
                let [u, v, choice] = self.sampler.point(group, dimension(step, Purpose::Scattering));
                let scattered = bsdfs.sample(group, out, choice, [u, v]);
                let weight = self.play_roulette(group, at, shaded, scattered.weight, step);
                let alive = group.within(group.lanes_where(weight.largest().simd_gt(0.0)) & !(ended & scattered.broad));
                let competing = alive.within(if has_emissions { scattered.rough & !ended } else { 0 });
                let mut density = group.splat(0.0);
                if competing.bits != 0 {
                    density = competing.mask().select(bsdfs.density(group, out, scattered.direction), density);
                }
                self.density.store_where(group, group.mask(), density);
                self.diffused |= scattered.rough;

                // A smoothed normal can send a ray to the wrong side of its surface; it is folded back.
                let face = at.surfaces.face.load(group);
                let height = scattered.direction.dot(face);
                let is_astray = (height * scattered.direction.dot(out.normal)).simd_lt(0.0);
                let direction =
                    (scattered.direction - face.scaled(height * 2.0)).or_else(is_astray, scattered.direction);
                let spread = at.batch.spread.load(group);
                let origin = origin(group, at, direction);
                self.next.launch(alive, Rays { origin, direction, weight, width: at.width(group), spread });
            }
        })
    }

    /// The weight with which each path goes on; 0 if it does not.
    #[inline(always)]
    fn play_roulette<S: Simd>(
        &self,
        group: Group<S>,
        at: Interaction,
        shaded: &Shaded,
        mut weight: Vectors<S>,
        step: u32,
    ) -> Vectors<S> {
        let phong = group.within(shaded.bsdfs.phong.lanes);
        if phong.bits != 0 {
            // Its colours may add up to more than white.
            let excess = (weight.largest() / at.batch.weight.load(group).largest()).max(1.0);
            weight = weight.scaled(excess.recip()).or_else(phong.mask(), weight);
        }
        let [chance, ..] = self.sampler.point(group, dimension(step, Purpose::Roulette));
        let is_first = self.generation.load(group).simd_le(1);
        let survival = is_first.select(group.splat(1.0), (weight.largest() / SAFE_WEIGHT).min(1.0));
        weight.scaled(survival.recip()).or_else(chance.simd_lt(survival), V3::grey(group.splat(0.0)))
    }
}
