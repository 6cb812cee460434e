//! Light from one lamp: the shadow rays toward it, and the shading of what it reaches.

use super::coat::{Coats, Encounter};
use super::lamps::Lamp;
use super::pbr::{VARNISH, schlick};
use super::scatter::across;
use super::surface::Surfaces;
use crate::accel::Occlusion;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, Mask, groups};
use crate::geometry::math::{exp2, log2, saturate};
use crate::geometry::{Extent, Packet, V3, Vectors};
use crate::shadow::Source;
use fearless_simd::prelude::*;

/// Below this cosine between a triangle and the lamp, shadow rays start more and more from the
/// curved surface that the triangle stands for. Otherwise its neighbours would cast a stepped terminator.
const TERMINATOR_COSINE: f32 = 0.25;

/// The rays from a wave's hits to one lamp.
#[derive(Default)]
pub(super) struct ShadowRays {
    pub packet: Packet,
    /// The rays that start from the curved surface and not just above their triangle.
    pub displaced: Lanes,
    /// How much of the lamp's colour would arrive, with nothing in the way.
    strength: Column,
    /// The way to the middle of a lamp that has a size.
    middle: Column3,
}

impl ShadowRays {
    /// Aims at `lamp`. Returns those of `lanes` that it could reach.
    /// Those in `flat` start from the true surface even at a terminator.
    #[inline(always)]
    pub fn aim<S: Simd>(&mut self, simd: S, lamp: &Lamp, surfaces: &Surfaces, lanes: Lanes, flat: Lanes) -> Lanes {
        let mut asking = 0;
        self.displaced = 0;
        for group in groups(simd, lanes) {
            let face = surfaces.face.load(group);
            let mut origin = surfaces.point.load(group) + face.scaled(surfaces.lift.load(group));
            let smoothed = group.within(!flat);
            if smoothed.bits != 0 {
                let share =
                    saturate::<S>(face.dot(toward(simd, lamp, origin).unit()) * (-1.0 / TERMINATOR_COSINE) + 1.0);
                let shift = surfaces.bulge.load(group).scaled(share);
                let displaced = smoothed.within(smoothed.lanes_where(shift.abs().largest().simd_gt(0.0)));
                origin = (origin + shift).or_else(displaced.mask(), origin);
                self.displaced |= displaced.bits << group.first;
            }
            let direction = toward(simd, lamp, origin);
            let strength = strength(group, lamp, direction);
            asking |=
                group.lanes_where(direction.dot(surfaces.normal.load(group)).simd_gt(0.0) & strength.simd_gt(0.0));
            self.packet.origin.store(group, origin);
            self.packet.direction.store(group, direction);
            self.strength.store(group, strength);
        }
        self.packet.extent = if matches!(lamp.source, Source::At(_)) { Extent::Segment } else { Extent::Unbounded };
        if lamp.is_soft() {
            self.middle = self.packet.direction;
        }
        asking
    }

    /// Aims at `lamp` from points that are on no surface.
    #[inline(always)]
    pub fn aim_from<S: Simd>(&mut self, simd: S, lamp: &Lamp, points: &Column3, lanes: Lanes) {
        self.packet.origin = *points;
        for group in groups(simd, lanes) {
            self.packet.direction.store(group, toward(simd, lamp, points.load(group)));
        }
        self.packet.extent = if matches!(lamp.source, Source::At(_)) { Extent::Segment } else { Extent::Unbounded };
        self.middle = self.packet.direction;
    }

    /// Turns the rays to the points `disc` of a lamp that has a size.
    #[inline(always)]
    pub fn scatter<S: Simd>(&mut self, simd: S, lamp: &Lamp, lanes: Lanes, disc: &[Column; 2]) {
        for group in groups(simd, lanes) {
            let middle = self.middle.load(group);
            let radius = middle.dot(middle).sqrt() * lamp.size[1] + lamp.size[0];
            let aside = across::<S>(middle.unit(), disc[0].load(group), disc[1].load(group));
            self.packet.direction.store(group, middle + aside.scaled(radius));
        }
    }

    /// The lamp's light on a group that it reaches, as if they faced it, and the unit vector toward it.
    #[inline(always)]
    pub fn arriving<S: Simd>(&self, group: Group<S>, lamp: &Lamp, occlusion: &Occlusion) -> (Vectors<S>, Vectors<S>) {
        let mut light = V3::splat(group.simd, lamp.color).scaled(self.strength.load(group));
        if group.within(occlusion.dimmed).bits != 0 {
            light = light * occlusion.transmitted(group);
        }
        (light, if lamp.is_soft() { &self.middle } else { &self.packet.direction }.load(group).unit())
    }
}

#[inline(always)]
fn toward<S: Simd>(simd: S, lamp: &Lamp, from: Vectors<S>) -> Vectors<S> {
    match lamp.source {
        Source::At(position) => V3::splat(simd, position) - from,
        Source::Toward(direction) => V3::splat(simd, direction),
    }
}

/// Falloff, range and cone, as glTF's `KHR_lights_punctual` has them.
#[inline(always)]
fn strength<S: Simd>(group: Group<S>, lamp: &Lamp, toward: Vectors<S>) -> Floats<S> {
    let mut strength = group.splat(1.0);
    if lamp.falls_off {
        strength = toward.dot(toward).recip();
    }
    if lamp.per_range_squared > 0.0 {
        let reach = toward.dot(toward) * lamp.per_range_squared;
        strength *= saturate::<S>(-(reach * reach) + 1.0);
    }
    if let Some(cone) = lamp.cone {
        let inside = saturate::<S>(
            (toward.unit().dot(V3::splat(group.simd, cone.backward)) - cone.outer_cosine) * cone.per_cosine,
        );
        strength *= inside * inside;
    }
    strength
}

/// The share of the light from unit direction `toward` that a group's hits send to their samples.
#[inline(always)]
pub(super) fn response<S: Simd>(group: Group<S>, toward: Vectors<S>, coats: &Coats, at: Encounter) -> Vectors<S> {
    let normal = at.surfaces.normal.load(group);
    let (cosine, specular, gloss) = (toward.dot(normal), coats.specular.load(group), coats.gloss.load(group));
    let mut highlight = V3::grey(group.splat(0.0));
    let phong = group.within(coats.phong);
    if phong.bits != 0 {
        let alignment = toward.dot(coats.mirror.load(group));
        let shines: Mask<S> = alignment.simd_gt(0.0) & specular.abs().largest().simd_gt(0.0);
        if phong.lanes_where(shines) != 0 {
            highlight = specular.scaled(exp2::<S>((log2::<S>(alignment) * gloss).min(0.0))).or_else(shines, highlight);
        }
    }
    if phong.bits != group.bits {
        let view = -at.wave.packet.direction.load(group);
        let half = (toward + view).unit();
        let slant = schlick::<S>(half.dot(view));
        let mut shine =
            specular.lerp(coats.grazing.load(group), slant).scaled(ggx::<S>([toward, view, half], normal, gloss));
        let varnished = group.within(coats.varnished);
        if varnished.bits != 0 {
            let lobe =
                ggx::<S>([toward, view, half], coats.varnish_normal.load(group), coats.varnish_gloss.load(group));
            shine = (shine + coats.varnish.load(group).scaled(lobe * (slant * (1.0 - VARNISH) + VARNISH)))
                .or_else(varnished.mask(), shine);
        }
        highlight = highlight.or_else(phong.mask(), shine);
    }
    coats.diffuse.load(group).scaled(cosine) + highlight
}

/// GGX with the height-correlated Smith term, times pi, because a lamp of 1 makes matt white 1.
#[inline(always)]
fn ggx<S: Simd>([toward, view, half]: [Vectors<S>; 3], normal: Vectors<S>, gloss: Floats<S>) -> Floats<S> {
    let (cosine, facing, aligned) =
        (toward.dot(normal).max(0.0), view.dot(normal).max(1e-4), half.dot(normal).min(1.0));
    let (spread, rough) = (aligned * aligned * (gloss - 1.0) + 1.0, -gloss + 1.0);
    let masking = cosine * (facing * facing * rough + gloss).sqrt() + facing * (cosine * cosine * rough + gloss).sqrt();
    gloss * cosine * 0.5 / (spread * spread * masking)
}
