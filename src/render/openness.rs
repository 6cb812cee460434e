//! Light that no material asks a lamp for: ambient occlusion, and the shadow on the studio's ground.

use super::frame::Frame;
use super::scatter::{Scatter, across};
use super::shadows::Shadows;
use super::wave::Wave;
use crate::geometry::lanes::{Column, Column3, Lanes, groups};
use crate::geometry::{Extent, Vectors};
use fearless_simd::prelude::*;
use glam::Vec3;

/// How much of the ground's light comes from the brightest lamp.
const LAMP_SHARE: f32 = 0.5;

/// A level plane under the scene, which is not seen but for the shadow on it.
#[derive(Clone, Copy)]
pub(super) struct Floor {
    /// The point of it under the scene's middle.
    pub middle: Vec3,
    pub radius: f32,
}

/// The share of the sky, weighted by the cosine, that nothing within `distance` hides from each of
/// `lanes`. The rays start at `points` and spread about `normals`.
#[inline(never)]
pub(super) fn openness<S: Simd>(
    simd: S,
    shadows: &mut Shadows,
    [points, normals]: [&Column3; 2],
    lanes: Lanes,
    distance: f32,
    scatter: Scatter,
    depth: u32,
) -> Column {
    simd.vectorize(
        #[inline(always)]
        || {
            let (mut open, count) = (Column::default(), scatter.count(depth));
            (shadows.rays.packet.origin, shadows.rays.packet.extent) = (*points, Extent::Segment);
            for disc in (0..count).map(|number| scatter.disc(number)) {
                for group in groups(simd, lanes) {
                    let (normal, x, y) = (normals.load(group), disc[0].load(group), disc[1].load(group));
                    let direction = across::<S>(normal, x, y) + normal.scaled((-(x * x + y * y) + 1.0).max(0.0).sqrt());
                    shadows.rays.packet.direction.store(group, direction.scaled(group.splat(distance)));
                }
                shadows.trace_plainly(simd, lanes);
                shadows.add_passed(simd, &mut open, (count as f32).recip());
            }
            open
        },
    )
}

impl Floor {
    /// The share of the background that the shadow leaves to each of the eye rays `missed`.
    #[inline(always)]
    pub fn light<S: Simd>(
        &self,
        simd: S,
        frame: &Frame,
        wave: &Wave,
        missed: Lanes,
        shadows: &mut Shadows,
        scatter: Scatter,
    ) -> Column {
        let (up, middle) = (Vectors::<S>::splat(simd, frame.sky.up), Vectors::<S>::splat(simd, self.middle));
        let (mut points, mut landed, mut light) = (Column3::default(), 0, Column::filled(1.0));
        for group in groups(simd, missed) {
            let (origin, direction) = (wave.packet.origin.load(group), wave.packet.direction.load(group));
            let (height, fall) = ((origin - middle).dot(up), -direction.dot(up));
            let point = origin + direction.scaled(height / fall);
            let is_near = (point - middle).abs().largest().simd_lt(self.radius);
            landed |= group.lanes_where(height.simd_gt(0.0) & fall.simd_gt(0.0) & is_near);
            points.store(group, point);
        }
        if landed == 0 {
            return light;
        }
        let (mut lit, mut open) = (Column::filled(1.0), Column::filled(1.0));
        if let Some(lamp) = frame.lamps.iter().max_by(|a, b| a.color.max_element().total_cmp(&b.color.max_element())) {
            let count = if lamp.is_soft() { scatter.count(1) } else { 1 };
            lit = Column::default();
            shadows.rays.aim_from(simd, lamp, &points, landed);
            for number in 0..count {
                if lamp.is_soft() {
                    shadows.rays.scatter(simd, lamp, landed, &scatter.disc(number));
                }
                shadows.trace_plainly(simd, landed);
                shadows.add_passed(simd, &mut lit, (count as f32).recip());
            }
        }
        if let Some(distance) = frame.occlusion_distance {
            let normals = Column3(frame.sky.up.to_array().map(Column::filled));
            open = openness(simd, shadows, [&points, &normals], landed, distance, scatter, 1);
        }
        for group in groups(simd, landed) {
            let (lit, open) = (lit.load(group), open.load(group));
            light.store_where(group, group.mask(), (lit * LAMP_SHARE + open * (1.0 - LAMP_SHARE)).min(1.0));
        }
        light
    }
}
