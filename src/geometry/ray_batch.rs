//! One generation of a packet's rays. A ray stays in its sample's lane through all generations, so
//! light is summed in the same order whatever its neighbours do.

use super::lanes::{Column, Column3, Floats, Group, Lanes};
use super::{Packet, Vectors};
use fearless_simd::prelude::*;

#[derive(Default)]
pub(crate) struct RayBatch {
    /// Its directions have unit length.
    pub packet: Packet,
    pub lanes: Lanes,
    /// 1 for eye rays.
    pub depth: u32,
    /// How much of the light along each ray reaches its sample.
    pub weight: Column3,
    /// Each ray stands for a cone, of this width at its origin, which grows by `spread` per unit
    /// (Akenine-Möller and others, "Texture Level of Detail Strategies for Real-Time Ray Tracing").
    pub width: Column,
    pub spread: Column,
    /// If a rough surface has split each ray: the share of it that this one is, and which.
    pub share: f32,
    pub branch: u32,
    /// If the rays go on from a hit: its distance, instance and primitive.
    pub resumes: Option<(Column, [Column<i32>; 2])>,
}

/// Rays for a group of lanes.
pub(crate) struct Rays<S: Simd> {
    pub origin: Vectors<S>,
    pub direction: Vectors<S>,
    pub weight: Vectors<S>,
    pub width: Floats<S>,
    pub spread: Floats<S>,
}

impl RayBatch {
    #[inline(always)]
    pub fn rays<S: Simd>(&self, group: Group<S>) -> Rays<S> {
        Rays {
            origin: self.packet.origin.load(group),
            direction: self.packet.direction.load(group),
            weight: self.weight.load(group),
            width: self.width.load(group),
            spread: self.spread.load(group),
        }
    }

    /// Like [`Self::launch`], for a group whose other places hold nothing yet.
    #[inline(always)]
    pub fn launch_first<S: Simd>(&mut self, group: Group<S>, rays: Rays<S>) {
        self.packet.origin.store(group, rays.origin);
        self.packet.direction.store(group, rays.direction);
        self.weight.store(group, rays.weight);
        self.width.store(group, rays.width);
        self.spread.store(group, rays.spread);
        self.lanes |= group.lanes();
    }

    /// Puts `rays` in the group's lanes.
    #[inline(always)]
    pub fn launch<S: Simd>(&mut self, group: Group<S>, rays: Rays<S>) {
        let mask = group.mask();
        self.packet.origin.store_where(group, mask, rays.origin);
        self.packet.direction.store_where(group, mask, rays.direction);
        self.weight.store_where(group, mask, rays.weight);
        self.width.store_where(group, mask, rays.width);
        self.spread.store_where(group, mask, rays.spread);
        self.lanes |= group.bits << group.first;
    }
}
