//! Next-event estimation: shadow rays from a path's vertices to the lights, the sky and whatever glows.

use super::transport::Transport;
use crate::accel::{Motion, Occlusion};
use crate::bsdf::Lobes;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, each, groups, out_of_line};
use crate::geometry::math::{in_tangent_plane, on_circle};
use crate::geometry::{Extent, Packet, V3, Vectors};
use crate::light::{Light, Source, strength, toward};
use crate::sampler::PathSampler;
use crate::shading::{Interaction, Shaded};
use fearless_simd::prelude::*;

/// A light that rays can hit too.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Emission {
    Sky,
    Surfaces,
}

/// The share that a strategy gets by the power heuristic, if it has the density `own` and the other one `other` (Veach
/// and Guibas, "Optimally Combining Sampling Techniques for Monte Carlo Rendering").
#[inline(always)]
pub(super) fn mis_weight(own: f32, other: f32) -> f32 {
    (1.0 + (other / own) * (other / own)).recip()
}

/// Where a path's ray starts that leaves a group's hits along `direction`. It is drawn back a little along the ray
/// that came, which keeps it on this side of a wall that the hit is at the foot of.
#[inline(always)]
pub(super) fn origin<S: Simd>(group: Group<S>, at: Interaction, direction: Vectors<S>) -> Vectors<S> {
    let face = at.surfaces.face.load(group);
    let front = face - at.batch.packet.direction.load(group);
    at.surfaces.point.load(group)
        + front.or_else(direction.dot(face).simd_ge(0.0), -face).scaled(at.surfaces.lift.load(group))
}

pub(super) struct NextEvent<'a> {
    pub rays: u64,
    /// The half of the geometry that casts shadows, if not both.
    pub half: Option<Motion>,
    /// Of what has been [chosen](Self::choose): the unit vector toward it, its light over its density, and that.
    pub toward: Column3,
    pub light: Column3,
    pub density: Column,
    pub packet: Packet,
    transport: &'a Transport<'a>,
    /// For lights that no ray can hit, and for the others.
    through_glass: Occlusion<'a>,
    through_alpha: Occlusion<'a>,
    spare: Packet,
}

impl<'a> NextEvent<'a> {
    pub fn new(transport: &'a Transport<'a>) -> Self {
        Self {
            rays: 0,
            half: None,
            toward: Column3::default(),
            light: Column3::default(),
            density: Column::default(),
            packet: Packet::default(),
            transport,
            through_glass: Occlusion::new(transport.shading.world),
            through_alpha: Occlusion::new(transport),
            spare: Packet::default(),
        }
    }

    /// Adds to `radiance` what `lights` give, by a ray to one of them. They are all distant, or none is.
    #[inline(always)]
    pub fn add_lights<S: Simd>(
        &mut self,
        simd: S,
        lights: &[Light],
        (at, shaded): (Interaction, &Shaded),
        (sampler, dimension): (&PathSampler, u32),
        radiance: &mut Column3,
    ) {
        let Some(first) = lights.first() else { return };
        out_of_line!(simd, {
            let mut asking = 0;
            let mut trapped = 0;
            for group in groups(simd, shaded.lit) {
                let [choice, area, angle] = sampler.point(group, dimension);
                let backlit = group.within(shaded.bsdfs.backlit(Lobes::All));
                let (middle, arriving, radius) = choose_light(group, lights, at, backlit, choice);
                if group.lanes_where(arriving.largest().simd_gt(0.0)) == 0 {
                    continue;
                }
                let gain = arriving * shaded.bsdfs.evaluate(group, at.outgoing(group), middle.unit(), Lobes::All);
                let [x, y] = on_circle::<S>(angle);
                let aside = in_tangent_plane::<S>(middle.unit(), x, y).scaled(radius * area.sqrt());
                asking |= group.lanes_where(gain.largest().simd_gt(0.0));
                trapped |= shaded.bsdfs.transmission.trapped(group, at.outgoing(group));
                self.packet.origin.store(group, origin(group, at, middle));
                self.packet.direction.store(group, middle + aside);
                self.light.store(group, gain);
            }
            let is_distant = matches!(first.source, Source::Toward(_));
            let reached = self.shadow(simd, asking, is_distant, Lobes::All);
            // A shadow ray enters glass unbent, at angles that light cannot. A trapped path would mirror it at every bounce.
            for group in groups(simd, reached & !(trapped & self.through_glass.dimmed)) {
                radiance.add(group, self.light.load(group));
            }
        })
    }

    /// Adds to `radiance` the share of the sky's or the surfaces' light that a ray to them is to find.
    #[inline(always)]
    pub fn add_emission<S: Simd>(
        &mut self,
        simd: S,
        emission: Emission,
        (at, shaded, lanes): (Interaction, &Shaded, Lanes),
        (sampler, dimension): (&PathSampler, u32),
        radiance: &mut Column3,
    ) {
        out_of_line!(simd, {
            for group in groups(simd, lanes) {
                self.packet.origin.store(group, origin(group, at, at.surfaces.face.load(group)));
            }
            let mut asking = 0;
            for group in groups(simd, self.choose(simd, emission, lanes, (sampler, dimension), &at.batch.spread)) {
                let (out, toward) = (at.outgoing(group), self.toward.load(group));
                let gain = self.light.load(group) * shaded.bsdfs.evaluate(group, out, toward, Lobes::Rough);
                let odds = shaded.bsdfs.density(group, out, toward) / self.density.load(group);
                let gain = gain.scaled((odds * odds + 1.0).recip());
                asking |= group.lanes_where(gain.largest().simd_gt(0.0));
                self.light.store(group, gain);
                self.packet.origin.store(group, origin(group, at, toward));
            }
            for group in groups(simd, self.shadow(simd, asking, emission == Emission::Sky, Lobes::Rough)) {
                radiance.add(group, self.light.load(group));
            }
        })
    }

    /// Aims the packet's rays `lanes`, which have their origins, at the sky or at something that glows. Returns those
    /// that have found something. The sky is blurred as for rays of this `spread`.
    #[inline(always)]
    pub fn choose<S: Simd>(
        &mut self,
        simd: S,
        emission: Emission,
        lanes: Lanes,
        (sampler, dimension): (&PathSampler, u32),
        spread: &Column,
    ) -> Lanes {
        out_of_line!(simd, {
            let Transport { shading, sources, .. } = self.transport;
            let mut found = 0;
            for group in groups(simd, lanes) {
                let [choice, x, y] = sampler.point(group, dimension);
                for place in each(group.bits) {
                    let (lane, point) = (group.first + place, [choice[place], x[place], y[place]]);
                    let (step, density) = match (emission, &sources.sky) {
                        (Emission::Sky, Some(sky)) => sky.sample(point),
                        (Emission::Sky, None) => continue,
                        (Emission::Surfaces, _) => {
                            let origin = self.packet.origin.lane(lane);
                            let Some(glow) = sources.emitters.sample(shading.world, origin, point) else { continue };
                            self.light.set_lane(lane, glow.radiance);
                            (glow.step, glow.density)
                        }
                    };
                    self.packet.direction.set_lane(lane, step);
                    self.density[lane] = density;
                    found |= Lanes::from(density > 0.0) << lane;
                }
            }
            for group in groups(simd, found) {
                let toward = self.packet.direction.load(group).unit();
                let light = match emission {
                    Emission::Sky => shading.sky.seen(group, toward, spread.load(group), false),
                    Emission::Surfaces => self.light.load(group),
                };
                self.toward.store(group, toward);
                self.light.store(group, light.scaled(self.density.load(group).recip()));
            }
            found
        })
    }

    /// Traces the packet's rays `lanes`, for a light that is evaluated with these `lobes`. Dims [`Self::light`], and
    /// returns those that get through.
    #[inline(always)]
    pub fn shadow<S: Simd>(&mut self, simd: S, lanes: Lanes, is_distant: bool, lobes: Lobes) -> Lanes {
        out_of_line!(simd, {
            let occlusion = if lobes == Lobes::All { &mut self.through_glass } else { &mut self.through_alpha };
            occlusion.reset(lanes, if is_distant { f32::MAX } else { 1.0 });
            self.packet.extent = if is_distant { Extent::Unbounded } else { Extent::Segment };
            self.packet.is_incoherent = true;
            self.rays += u64::from(lanes.count_ones());
            self.transport.trace(simd, self.half, [&mut self.packet, &mut self.spare], lanes, occlusion);
            for group in groups(simd, occlusion.clear & occlusion.dimmed) {
                self.light.store_where(group, group.mask(), self.light.load(group) * occlusion.transmitted(group));
            }
            occlusion.clear
        })
    }
}

/// Chooses among `lights` by what each would give with nothing in the way. Returns the way to the middle of the chosen
/// one, its light over its chance, and its radius.
#[inline(always)]
fn choose_light<S: Simd>(
    group: Group<S>,
    lights: &[Light],
    at: Interaction,
    backlit: Group<S>,
    mut choice: Floats<S>,
) -> (Vectors<S>, Vectors<S>, Floats<S>) {
    let zero = group.splat(0.0);
    let (point, normal) = (at.surfaces.point.load(group), at.surfaces.normal.load(group));
    let (mut middle, mut arriving, mut radius) = (normal, V3::grey(zero), zero);
    let mut total = zero;
    for light in lights {
        let way = toward(group.simd, light, point);
        let distance = way.dot(way).sqrt();
        let cosine = way.dot(normal) / distance;
        let strength = strength(group, light, way);
        let importance = backlit.mask().select(cosine.abs(), cosine) * strength * light.color.max_element();
        let importance = importance.simd_gt(0.0).select(importance, zero);
        total += importance;
        // A reservoir of one. What is left of `choice` is as good as a new number.
        let share = importance / total.max(f32::MIN_POSITIVE);
        let is_taken = choice.simd_lt(share);
        choice = is_taken.select(choice / share, (choice - share) / (-share + 1.0)).min(1.0 - f32::EPSILON);
        middle = way.or_else(is_taken, middle);
        arriving = V3::splat(group.simd, light.color).scaled(strength / importance).or_else(is_taken, arriving);
        radius = is_taken.select(distance * light.size[1] + light.size[0], radius);
    }
    (middle, arriving.scaled(total), radius)
}
