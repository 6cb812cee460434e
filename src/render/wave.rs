//! One generation of a packet's rays. A ray stays in its sample's lane through all generations, so
//! light is summed in the same order whatever its neighbours do.

use super::frame::Frame;
use super::sampling::Batch;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, groups};
use crate::geometry::{Packet, V3, Vectors};
use fearless_simd::prelude::*;
use glam::Vec3;

#[derive(Default)]
pub(super) struct Wave {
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
    /// If the rays go on from a hit: its distance, instance and primitive.
    pub resumes: Option<(Column, [Column<i32>; 2])>,
}

/// Rays for a group of lanes.
pub(super) struct Rays<S: Simd> {
    pub origin: Vectors<S>,
    pub direction: Vectors<S>,
    pub weight: Vectors<S>,
    pub width: Floats<S>,
    pub spread: Floats<S>,
}

impl Wave {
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

    /// Becomes the eye rays of `batch`, for the block whose top left pixel is `corner`.
    /// `near` gets the distance along each to the camera's near plane.
    #[inline(always)]
    pub fn look<S: Simd>(&mut self, simd: S, frame: &Frame, batch: &Batch, corner: [u32; 2], near: &mut Column) {
        let (view, [width, height]) = (&frame.view, frame.size);
        let pitch = view.pitch(height) as f32;
        // Several samples share a pixel's footprint, but below half of it moiré comes back.
        let footprint = pitch * (frame.batches.len() as f32).sqrt().recip().max(0.5);
        let eye = Vectors::<S>::splat(simd, frame.world.local(view.eye));
        let right = Vectors::<S>::splat(simd, view.axes.x_axis.as_vec3());
        let up = Vectors::<S>::splat(simd, view.axes.y_axis.as_vec3());
        let forward = Vectors::<S>::splat(simd, -view.axes.z_axis.as_vec3());
        (self.lanes, self.depth) = (0, 1);
        for group in groups(simd, Lanes::MAX) {
            let (x, y) = (batch.x.load(group), batch.y.load(group));
            let inside = x.simd_lt((width - corner[0]) as f32) & y.simd_lt((height - corner[1]) as f32);
            let across = right.scaled((x + (corner[0] as f32 - width as f32 / 2.0)) * pitch);
            let down = up.scaled((y + (corner[1] as f32 - height as f32 / 2.0)) * pitch);
            let (origin, direction, width, spread) = match view.parallel {
                true => (eye + (across - down), forward, footprint, 0.0),
                false => (eye, (forward + across - down).unit(), 0.0, footprint),
            };
            near.store(group, group.splat(view.near as f32) / direction.dot(forward));
            let (weight, width, spread) = (V3::splat(simd, Vec3::ONE), group.splat(width), group.splat(spread));
            self.launch(group.within(group.lanes_where(inside)), Rays { origin, direction, weight, width, spread });
        }
    }
}
