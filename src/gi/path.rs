//! The path tracer (Kajiya, "The Rendering Equation"). A packet's paths go on together, each in its lane.

use super::next_event::{Emission, NextEvent, mis_weight, origin};
use super::transport::Transport;
use crate::accel::{Motion, Nearest};
use crate::geometry::lanes::{Column, Column3, Group, Ints, Lanes, each, groups, out_of_line};
use crate::geometry::{Packet, RayBatch, Rays, V3, Vectors};
use crate::sampler::{PathSampler, SamplePacket, hash};
use crate::scene::Material;
use crate::shading::{Interaction, Shaded, Surfaces, coverage, haze};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use glam::Vec3;

/// Only a path between perfect mirrors or white walls lasts this long.
const MOST_STEPS: u32 = 256;
/// From its second hit on, a path whose weight is below this may be ended by Russian roulette.
const SAFE_WEIGHT: f32 = 0.25;
/// The cone of a [launched](PathTracer::launch) ray, which blurs the sky and the textures that it meets.
pub(super) const LAUNCH_SPREAD: f32 = 0.1;

/// What a step's numbers are for.
#[derive(Clone, Copy)]
enum Purpose {
    Coverage,
    Scattering,
    Roulette,
    DistantLights,
    NearLights,
    Sky,
    Surfaces,
}

fn dimension(step: u32, purpose: Purpose) -> u32 {
    8 * step + purpose as u32
}

/// How paths are followed.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    /// The most surfaces that one meets.
    pub generations: u32,
    /// Whether shadow rays are sent to the sky, if it is uneven. Indoors, hardly any would get there.
    pub samples_sky: bool,
    /// The half of the geometry that is there, if not both.
    pub half: Option<Motion>,
    /// With [`Ends`], the times that a path may be scattered by a broad lobe. Its next is [open](Paths::open).
    pub diffuse_bounces: u32,
}

impl Route {
    pub const WHOLE: Self =
        Self { generations: MOST_STEPS, samples_sky: true, half: None, diffuse_bounces: MOST_STEPS };

    pub fn of_generations(generations: u32) -> Self {
        Self { generations, ..Self::WHOLE }
    }
}

/// Knows the light that falls on some surfaces, so that paths can end there.
pub(super) trait Ends {
    /// Sets `light` for as many of the hits `lanes` as it can, and returns those.
    fn look_up(&mut self, at: Interaction, lanes: Lanes, light: &mut Column3) -> Lanes;
}

/// Knows of no light, so that paths go on until they are left open.
pub(super) struct Unknown;

impl Ends for Unknown {
    fn look_up(&mut self, _: Interaction, _: Lanes, _: &mut Column3) -> Lanes {
        0
    }
}

/// Ends every path at its first broad lobe, in the dark.
pub(super) struct Darkness;

impl Ends for Darkness {
    fn look_up(&mut self, _: Interaction, lanes: Lanes, _: &mut Column3) -> Lanes {
        lanes
    }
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
    generation: Column<i32>,
    diffuse_bounces: Column<u32>,
    route: Route,
    transport: &'a Transport<'a>,
}

pub(crate) struct PathTracer<'a> {
    pub(super) paths: Paths<'a>,
    /// How far each of the rays that were last [followed](Self::follow) went before its first hit.
    pub(super) first_distance: Column,
    rays: u64,
    batch: Box<RayBatch>,
    hits: Nearest,
    surfaces: Surfaces,
    shaded: Shaded,
    spare: Packet,
}

impl<'a> PathTracer<'a> {
    pub fn new(transport: &'a Transport<'a>) -> Box<Self> {
        let paths = Paths {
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
        };
        Box::new(Self {
            paths,
            first_distance: Column::default(),
            rays: 0,
            batch: Box::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            shaded: Shaded::default(),
            spare: Packet::default(),
        })
    }

    /// All that it has traced.
    pub fn rays(&self) -> u64 {
        self.rays + self.paths.next_event.rays
    }

    /// Adds to `value` all light that reaches the eye rays' hits, but that which comes straight from a light.
    #[inline(always)]
    pub fn add_indirect<S: Simd>(
        &mut self,
        simd: S,
        route: Route,
        (at, shaded): (Interaction, &Shaded),
        samples: SamplePacket,
        value: &mut Column3,
    ) {
        out_of_line!(simd, {
            self.paths.begin(route, 0, 1);
            for lane in each(shaded.lit) {
                let [column, row] = samples.pixel(lane);
                self.paths.sampler.set(lane, hash([column, row]), samples.number(lane)[0]);
            }
            self.paths.scatter(simd, at, shaded, 0, 0);
            self.paths.next.packet.is_incoherent = true;
            self.follow(None);
            for group in groups(simd, shaded.lit) {
                value.add(group, self.paths.radiance.load(group));
            }
        })
    }

    /// Starts on the paths `lanes`, which leave a rough surface at `origin`. Each must then be [aimed](Self::aim).
    pub(super) fn launch(&mut self, route: Route, origin: Vec3, lanes: Lanes, is_incoherent: bool) {
        self.paths.begin(route, Lanes::MAX, 0);
        let next = &mut self.paths.next;
        next.lanes = lanes;
        next.weight = Column3([Column::filled(1.0); 3]);
        next.width = Column::default();
        next.spread = Column::filled(LAUNCH_SPREAD);
        next.packet.origin = Column3(origin.to_array().map(Column::filled));
        next.packet.is_incoherent = is_incoherent;
    }

    /// Makes `lane` the path with this seed and number. Its `direction` was chosen with this `density`.
    #[inline]
    pub(super) fn aim(&mut self, lane: usize, direction: Vec3, density: f32, [seed, number]: [u32; 2]) {
        self.paths.next.packet.direction.set_lane(lane, direction);
        self.paths.density[lane] = density;
        self.paths.sampler.set(lane, seed, number);
    }

    /// Follows the rays in [`Paths::next`] to their ends.
    pub(super) fn follow(&mut self, mut ends: Option<&mut dyn Ends>) {
        dispatch!(self.paths.transport.simd.level, simd => {
            let lanes = self.paths.next.lanes;
            self.hits.near = Column::default();
            self.hits.after = None;
            for step in 1..=MOST_STEPS {
                if self.paths.next.lanes == 0 {
                    break;
                }
                std::mem::swap(&mut self.batch, &mut self.paths.next);
                self.paths.next.lanes = 0;
                self.paths.next.packet.is_incoherent = true;
                self.step(simd, step, &mut ends);
            }
            for group in groups(simd, lanes) {
                let radiance = self.paths.radiance.load(group);
                let is_sound = (radiance.x + radiance.y + radiance.z).is_finite();
                self.paths.radiance.store(group, radiance.or_else(is_sound, V3::grey(group.splat(0.0))));
            }
        });
    }

    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, step: u32, ends: &mut Option<&mut dyn Ends>) {
        let Self { paths, batch, hits, surfaces, shaded, spare, .. } = self;
        let transport = paths.transport;
        let context = &transport.shading;
        self.rays += u64::from(batch.lanes.count_ones());
        hits.reset();
        transport.trace(simd, paths.route.half, [&mut batch.packet, spare], batch.lanes, hits);
        if step == 1 {
            self.first_distance = hits.distance;
        }
        paths.add_sky(simd, batch, batch.lanes & !hits.found);
        if hits.found == 0 {
            return;
        }
        surfaces.find(simd, context, batch, hits);
        if context.world.has_details {
            surfaces.add_details(simd, context, batch, hits);
        }
        if context.world.has_pass_through {
            let passing = paths.pass_through(simd, Interaction { context, batch, hits, surfaces }, step);
            hits.go_on(simd, passing);
        }
        if let Some(distance) = context.sky.environment.haze_distance {
            haze::add(
                simd,
                context.sky.environment.sky.horizon,
                distance,
                hits,
                &mut batch.weight,
                &mut paths.radiance,
            );
        }
        let at = Interaction { context, batch, hits, surfaces };
        shaded.apply(simd, at);
        paths.add_emitted(simd, at, shaded);
        for (lights, purpose) in transport.sources.lights.iter().zip([Purpose::DistantLights, Purpose::NearLights]) {
            let numbers = (&paths.sampler, dimension(step, purpose));
            paths.next_event.add_lights(simd, lights, (at, shaded), numbers, &mut paths.radiance);
        }
        for group in groups(simd, hits.found) {
            paths.generation.store_where(group, group.mask(), paths.generation.load(group) + 1);
        }
        let ended = ends.as_mut().map_or(0, |ends| paths.end(simd, at, shaded, *ends));
        paths.scatter(simd, at, shaded, ended, step);
    }
}

impl Paths<'_> {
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
    fn add_sky<S: Simd>(&mut self, simd: S, batch: &RayBatch, missed: Lanes) {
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
    fn pass_through<S: Simd>(&mut self, simd: S, at: Interaction, step: u32) -> Lanes {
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
    fn add_emitted<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded) {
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
    fn end<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded, ends: &mut dyn Ends) -> Lanes {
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
    fn scatter<S: Simd>(&mut self, simd: S, at: Interaction, shaded: &Shaded, ended: Lanes, step: u32) {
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
