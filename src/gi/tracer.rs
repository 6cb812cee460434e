//! The path tracer (Kajiya, "The Rendering Equation"). A packet's paths go on together, each in its lane.

use super::paths::{Paths, Purpose, dimension};
use super::route::{Ends, MOST_STEPS, Route};
use super::transport::Transport;
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Lanes, each, groups, out_of_line};
use crate::geometry::{Packet, RayBatch, V3};
use crate::sampler::{SamplePacket, hash};
use crate::shading::{Interaction, Shaded, Surfaces, haze};
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use glam::Vec3;

/// The cone of a [launched](PathTracer::launch) ray, which blurs the sky and the textures that it meets.
pub(super) const LAUNCH_SPREAD: f32 = 0.1;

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
        Box::new(Self {
            paths: Paths::new(transport),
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
