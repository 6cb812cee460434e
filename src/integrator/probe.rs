//! Probes: eye rays that are not shaded. They only ask whether a pixel shows anything but the surface at its centre.

use crate::accel::Nearest;
use crate::geometry::RayBatch;
use crate::geometry::lanes::{Column, Column3, Lanes, each, groups};
use crate::shading::Surfaces;
use crate::world::World;
use fearless_simd::prelude::*;

/// A probe's hit is on another surface if it is this many ray cones' widths from the plane at the centre.
const OFF_THE_PLANE: f32 = 0.25;

/// The first hits of a packet's samples.
#[derive(Default)]
pub(super) struct FirstHits {
    /// The lanes that show more than their first hit: in a mirror, through glass or a cut-out. Only a shaded sample
    /// can probe them.
    pub layered: Lanes,
    found: Lanes,
    point: Column3,
    face: Column3,
    ids: [Column<i32>; 2],
    material: Column<i32>,
}

impl FirstHits {
    #[inline(always)]
    pub fn keep(&mut self, hits: &Nearest, surfaces: &Surfaces) {
        self.layered = 0;
        self.found = hits.found;
        if hits.found != 0 {
            self.point = surfaces.point;
            self.face = surfaces.face;
            self.ids = [hits.instance, hits.primitive];
            self.material = surfaces.material;
        }
    }

    /// The `probes` whose `hits` are not on the surfaces that were kept.
    #[inline(always)]
    pub fn differing<S: Simd>(&self, simd: S, world: &World, probes: &RayBatch, hits: &Nearest) -> Lanes {
        let mut differing = (self.found ^ hits.found) & probes.lanes;
        for group in groups(simd, self.found & hits.found) {
            let is_same = hits.instance.load(group).simd_eq(self.ids[0].load(group))
                & hits.primitive.load(group).simd_eq(self.ids[1].load(group));
            let elsewhere = group.lanes_where(!is_same);
            if elsewhere == 0 {
                continue;
            }
            let distance = hits.distance.load(group);
            let point = probes.packet.origin.load(group) + probes.packet.direction.load(group).scaled(distance);
            let height = (point - self.point.load(group)).dot(self.face.load(group)).abs();
            let width = probes.width.load(group) + probes.spread.load(group) * distance;
            differing |= elsewhere & group.lanes_where(height.simd_gt(width * OFF_THE_PLANE));
            for lane in each(elsewhere & !differing) {
                let object = world.object_of(hits.instance[lane] as u32, hits.primitive[lane] as u32);
                differing |= Lanes::from(object.material != self.material[lane] as u32) << lane;
            }
        }
        differing
    }
}
