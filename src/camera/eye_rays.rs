//! From points of the picture to rays.

use super::view::View;
use crate::geometry::lanes::{Column, groups};
use crate::geometry::{Aabb, RayBatch, Rays, V3, Vectors};
use crate::sampler::SamplePacket;
use fearless_simd::prelude::*;
use glam::{BVec3, DVec3, Vec2, Vec3};
use std::ops::Range;

/// A view and a picture's size, as they are traced.
#[derive(Clone, Copy)]
pub(crate) struct EyeRays {
    pub size: [u32; 2],
    pub forward: Vec3,
    eye: Vec3,
    /// The way through the middle of the picture, which is `forward` from the middle of the lens.
    aim: Vec3,
    right: Vec3,
    up: Vec3,
    /// As [`View::pitch`].
    pitch: f32,
    near: f32,
    parallel: bool,
}

impl EyeRays {
    /// `origin` is the point of the scene that rays are measured from.
    pub fn new(view: &View, size: [u32; 2], origin: DVec3) -> Self {
        Self {
            size,
            forward: -view.axes.z_axis.as_vec3(),
            aim: -view.axes.z_axis.as_vec3(),
            eye: (view.eye - origin).as_vec3(),
            right: view.axes.x_axis.as_vec3(),
            up: view.axes.y_axis.as_vec3(),
            pitch: view.pitch(size[1]) as f32,
            near: view.near as f32,
            parallel: view.parallel,
        }
    }

    /// The rays from this `point` of a thin lens, which meet those from its middle at the depth `focus`.
    pub fn through_lens(self, point: Vec2, focus: f32) -> Self {
        let shift = self.right * point.x + self.up * point.y;
        let aim = self.forward - shift / focus;
        Self { eye: self.eye + shift, aim: if self.parallel { aim.normalize() } else { aim }, ..self }
    }

    /// Fills `batch` with the rays of `samples`. `near` gets the distance along each to the camera's near plane.
    #[inline(always)]
    pub fn generate<S: Simd>(&self, simd: S, samples: SamplePacket, batch: &mut RayBatch, near: &mut Column) {
        let [width, height] = self.size;
        let corner = samples.corner;
        let footprint = self.pitch * samples.footprint;
        let eye = Vectors::<S>::splat(simd, self.eye);
        let right = Vectors::<S>::splat(simd, self.right);
        let up = Vectors::<S>::splat(simd, self.up);
        let forward = Vectors::<S>::splat(simd, self.forward);
        let aim = Vectors::<S>::splat(simd, self.aim);
        for group in groups(simd, samples.lanes) {
            let (x, y) = (samples.pattern.x.load(group), samples.pattern.y.load(group));
            let inside = x.simd_lt((width - corner[0]) as f32) & y.simd_lt((height - corner[1]) as f32);
            let across = right.scaled((x + (corner[0] as f32 - width as f32 / 2.0)) * self.pitch);
            let down = up.scaled((y + (corner[1] as f32 - height as f32 / 2.0)) * self.pitch);
            let (origin, direction, width, spread) = match self.parallel {
                true => (eye + (across - down), aim, footprint, 0.0),
                false => (eye, (aim + across - down).unit(), 0.0, footprint),
            };
            near.store(group, group.splat(self.near) / direction.dot(forward));
            let weight = V3::splat(simd, Vec3::ONE);
            let rays = Rays { origin, direction, weight, width: group.splat(width), spread: group.splat(spread) };
            batch.launch_first(group.within(group.lanes_where(inside)), rays);
        }
    }

    /// No coordinate of a ray's origin is larger.
    pub fn origin_magnitude(&self) -> f32 {
        let aside = if self.parallel { (self.size[0] + self.size[1]) as f32 * self.pitch } else { 0.0 };
        self.eye.abs().max_element() + aside
    }

    /// Columns and rows outside which no ray meets `bounds`.
    pub fn covering(&self, bounds: Aabb) -> [Range<u32>; 2] {
        self.covering_image(bounds, Some)
    }

    /// Like [`Self::covering`], for the image of `bounds` under a map that keeps lines straight. Where that gives `None`,
    /// the image may be anywhere.
    pub fn covering_image(&self, bounds: Aabb, map: impl Fn(Vec3) -> Option<Vec3>) -> [Range<u32>; 2] {
        /// Far more than the rounding of a ray or of a corner, for the size of their coordinates.
        const MARGIN: f32 = 1e-4;
        let bounds = bounds.grown(MARGIN * (bounds.magnitude() + self.eye.abs().max_element()));
        let middle = Vec2::from(self.size.map(|side| side as f32)) / 2.0;
        let mut least = Vec2::INFINITY;
        let mut greatest = Vec2::NEG_INFINITY;
        for corner in 0..8 {
            let sides = BVec3::new(corner & 1 != 0, corner & 2 != 0, corner & 4 != 0);
            let offset = map(Vec3::select(sides, bounds.max.into(), bounds.min.into())).unwrap_or(Vec3::NAN) - self.eye;
            let depth = if self.parallel { 1.0 } else { offset.dot(self.forward) };
            let place = middle + Vec2::new(offset.dot(self.right), -offset.dot(self.up)) / (depth * self.pitch);
            if !(depth > 0.0 && place.is_finite()) {
                return self.size.map(|side| 0..side);
            }
            least = least.min(place);
            greatest = greatest.max(place);
        }
        [0, 1].map(|axis| (least[axis] - 1.0) as u32..((greatest[axis] + 2.0) as u32).min(self.size[axis]))
    }
}
