//! Ambient occlusion.

use super::estimate::{Estimate, grey};
use super::shadows::Shadows;
use crate::geometry::Extent;
use crate::geometry::lanes::{Column, Column3, Lanes, groups, out_of_line};
use crate::geometry::math::in_tangent_plane;
use crate::sampler::{Dimension, SamplePacket, pool};
use fearless_simd::prelude::*;

/// Neighbouring points pool their rays if their normals are this close, and each lies this near the other's plane.
const LEAST_COSINE: f32 = 0.9;
const MOST_SINE: f32 = 0.25;

/// The share of the sky, weighted by the cosine, that nothing within `distance` hides from each of
/// `lanes`, which are hits of generation `depth`. The rays start at `points` and spread about `normals`.
#[inline(always)]
pub(super) fn ambient_visibility<S: Simd>(
    simd: S,
    shadows: &mut Shadows,
    [points, normals]: [&Column3; 2],
    lanes: Lanes,
    distance: f32,
    samples: SamplePacket,
    depth: u32,
) -> Column {
    out_of_line!(simd, {
        let mut estimate = Estimate::new(simd, samples, Dimension::AmbientOcclusion, depth, lanes);
        shadows.rays.packet.origin = *points;
        shadows.rays.packet.extent = Extent::Segment;
        while estimate.lanes != 0 {
            for group in groups(simd, estimate.lanes) {
                let normal = normals.load(group);
                let [x, y] = estimate.point(group);
                let height = (-(x * x + y * y) + 1.0).max(1e-6).sqrt();
                let direction = in_tangent_plane::<S>(normal, x, y) + normal.scaled(height);
                shadows.rays.packet.direction.store(group, direction.scaled(group.splat(distance)));
            }
            shadows.rays.packet.is_incoherent = true;
            shadows.trace_ambient(simd, estimate.lanes);
            shadows.rays.packet.is_incoherent = false;
            estimate.record(simd, &shadows.occlusion);
        }
        let mut visibility = Column::<f32>::default();
        for group in groups(simd, lanes) {
            visibility.store(group, grey::<S>(estimate.mean(group)));
        }
        if depth == 1 {
            pool(samples.discs(Dimension::AmbientOcclusion), &mut visibility, lanes, |a, b| {
                let step = points.lane(b) - points.lane(a);
                let (here, there) = (normals.lane(a), normals.lane(b));
                let rise = step.dot(here).abs().max(step.dot(there).abs());
                here.dot(there) > LEAST_COSINE && rise * rise <= MOST_SINE * MOST_SINE * step.length_squared()
            });
        }
        visibility
    })
}
