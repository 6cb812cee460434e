//! Aiming shadow rays at a light, and what arrives along them.

use super::analytic::{Light, Source, strength, toward};
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, groups};
use crate::geometry::math::{in_tangent_plane, saturate};
use crate::geometry::{Extent, Packet, V3, Vectors};
use fearless_simd::prelude::*;

/// Below this cosine between a triangle and the light, shadow rays start more and more from the
/// curved surface that the triangle stands for. Otherwise its neighbours would cast a stepped terminator.
const TERMINATOR_COSINE: f32 = 0.25;

/// The surface points that shadow rays leave from. The fields are those of `shading::Surfaces`.
#[derive(Clone, Copy)]
pub(crate) struct Origins<'a> {
    pub point: &'a Column3,
    pub face: &'a Column3,
    pub normal: &'a Column3,
    pub lift: &'a Column,
    pub bulge: &'a Column3,
}

/// The rays from a ray batch's hits to one light.
#[derive(Default)]
pub(crate) struct ShadowRays {
    pub packet: Packet,
    /// The rays that start from the curved surface or the far side, and not just above their triangle.
    pub displaced: Lanes,
    /// How much of the light's colour would arrive, with nothing in the way.
    strength: Column,
    /// The way to the middle of a light that has a size.
    middle: Column3,
}

impl ShadowRays {
    /// Aims at `light`. Returns those of `lanes` that it could reach.
    /// Those in `flat` start from the true surface even at a terminator, and those in `backlit` are lit from behind too.
    #[inline(always)]
    pub fn aim<S: Simd>(
        &mut self,
        simd: S,
        light: &Light,
        surfaces: Origins,
        [lanes, flat, backlit]: [Lanes; 3],
    ) -> Lanes {
        let mut asking = 0;
        self.displaced = 0;
        for group in groups(simd, lanes) {
            let face = surfaces.face.load(group);
            let mut origin = surfaces.point.load(group) + face.scaled(surfaces.lift.load(group));
            let smoothed = group.within(!flat & !backlit);
            if smoothed.lanes_where(surfaces.bulge.load(group).abs().largest().simd_gt(0.0)) != 0 {
                let share =
                    saturate::<S>(face.dot(toward(simd, light, origin).unit()) * (-1.0 / TERMINATOR_COSINE) + 1.0);
                let shift = surfaces.bulge.load(group).scaled(share);
                let displaced = smoothed.within(smoothed.lanes_where(shift.abs().largest().simd_gt(0.0)));
                origin = (origin + shift).or_else(displaced.mask(), origin);
                self.displaced |= displaced.bits << group.first;
            }
            let backlit = group.within(backlit);
            if backlit.bits != 0 {
                let behind = backlit.within(backlit.lanes_where(face.dot(toward(simd, light, origin)).simd_lt(0.0)));
                origin = (origin - face.scaled(surfaces.lift.load(group) * 2.0)).or_else(behind.mask(), origin);
                self.displaced |= behind.lanes();
            }
            let direction = toward(simd, light, origin);
            let strength = strength(group, light, direction);
            let faces_it = direction.dot(surfaces.normal.load(group)).simd_gt(0.0) | backlit.mask();
            asking |= group.lanes_where(faces_it & strength.simd_gt(0.0));
            self.packet.origin.store(group, origin);
            self.packet.direction.store(group, direction);
            self.strength.store(group, strength);
        }
        self.packet.extent = if matches!(light.source, Source::At(_)) { Extent::Segment } else { Extent::Unbounded };
        if light.is_soft() {
            self.middle = self.packet.direction;
        }
        asking
    }

    /// Aims at `light` from points that are on no surface.
    #[inline(always)]
    pub fn aim_from<S: Simd>(&mut self, simd: S, light: &Light, points: &Column3, lanes: Lanes) {
        self.packet.origin = *points;
        for group in groups(simd, lanes) {
            self.packet.direction.store(group, toward(simd, light, points.load(group)));
        }
        self.packet.extent = if matches!(light.source, Source::At(_)) { Extent::Segment } else { Extent::Unbounded };
        self.middle = self.packet.direction;
    }

    /// Turns a group's rays to these points of an area light.
    #[inline(always)]
    pub fn aim_at_disc<S: Simd>(&mut self, group: Group<S>, light: &Light, [x, y]: [Floats<S>; 2]) {
        let middle = self.middle.load(group);
        let distance = middle.dot(middle).max(f32::MIN_POSITIVE).sqrt();
        let aside = in_tangent_plane::<S>(middle.scaled(distance.recip()), x, y);
        self.packet.direction.store(group, middle + aside.scaled(distance * light.size[1] + light.size[0]));
    }

    /// What would arrive at a group that faced the light with nothing in the way, and the unit vector toward it.
    #[inline(always)]
    pub fn arriving<S: Simd>(&self, group: Group<S>, light: &Light) -> (Vectors<S>, Vectors<S>) {
        let arriving = V3::splat(group.simd, light.color).scaled(self.strength.load(group));
        (arriving, if light.is_soft() { &self.middle } else { &self.packet.direction }.load(group).unit())
    }
}
