//! Ambient occlusion.

use super::shadows::Shadows;
use crate::geometry::Extent;
use crate::geometry::lanes::{Column, Column3, Lanes, groups};
use crate::geometry::math::in_tangent_plane;
use crate::sampler::DiscSampler;
use fearless_simd::prelude::*;

/// The share of the sky, weighted by the cosine, that nothing within `distance` hides from each of
/// `lanes`. The rays start at `points` and spread about `normals`.
#[inline(never)]
pub(crate) fn ambient_visibility<S: Simd>(
    simd: S,
    shadows: &mut Shadows,
    [points, normals]: [&Column3; 2],
    lanes: Lanes,
    distance: f32,
    discs: DiscSampler,
    depth: u32,
) -> Column {
    simd.vectorize(
        #[inline(always)]
        || {
            let mut open = Column::default();
            let count = discs.count(depth);
            shadows.rays.packet.origin = *points;
            shadows.rays.packet.extent = Extent::Segment;
            for disc in (0..count).map(|number| discs.disc(number)) {
                for group in groups(simd, lanes) {
                    let normal = normals.load(group);
                    let x = disc[0].load(group);
                    let y = disc[1].load(group);
                    let direction =
                        in_tangent_plane::<S>(normal, x, y) + normal.scaled((-(x * x + y * y) + 1.0).max(0.0).sqrt());
                    shadows.rays.packet.direction.store(group, direction.scaled(group.splat(distance)));
                }
                shadows.trace_plainly(simd, lanes);
                shadows.add_passed(simd, &mut open, (count as f32).recip());
            }
            open
        },
    )
}
