//! Glass that splits a ray: over its lobe if it is rough, and into three colours if it is dispersive (Cook, Porter and
//! Carpenter, "Distributed Ray Tracing").

use super::queue::BatchQueue;
use super::ray_counts::count;
use crate::geometry::lanes::{Lanes, each, groups, out_of_line};
use crate::geometry::{Bounded, Rays, V3};
use crate::sampler::{Dimension, PathSampler, SamplePacket, hash};
use crate::shading::{Interaction, Shaded};
use fearless_simd::prelude::*;
use glam::Vec3;

/// Smoother glass makes do with a quarter of the rays.
const FROSTED: f32 = 0.2;

/// Queues the rays that go on through such glass, and returns how many they are.
#[inline(always)]
pub(super) fn split<S: Simd>(
    simd: S,
    at: Interaction,
    shaded: &Shaded,
    samples: SamplePacket,
    queue: &mut BatchQueue,
) -> u64 {
    let glass = &shaded.bsdfs.transmission;
    if glass.rough | glass.dispersive == 0 || at.batch.depth >= at.context.depth {
        return 0;
    }
    out_of_line!(simd, {
        let mut frosted = 0;
        for group in groups(simd, glass.rough) {
            frosted |= group.lanes_where(glass.roughness.load(group).simd_ge(FROSTED));
        }
        // A ray is split only once.
        let most = if at.batch.share < 1.0 { 1 } else { samples.discs(Dimension::Light(0)).per_sample().div_ceil(2) };
        let kinds = [(frosted, most), (glass.rough & !frosted, most.div_ceil(4)), (glass.dispersive & !glass.rough, 1)];
        let mut launched = 0;
        for (lanes, branches) in kinds.into_iter().filter(|&(lanes, _)| lanes != 0) {
            for branch in 0..branches {
                launched += launch(simd, (at, shaded), samples, lanes, [branch, branches], queue);
            }
        }
        launched
    })
}

/// Queues one of so many `branches` of the rays `lanes`.
#[inline(always)]
fn launch<S: Simd>(
    simd: S,
    (at, shaded): (Interaction, &Shaded),
    samples: SamplePacket,
    lanes: Lanes,
    [branch, branches]: [u32; 2],
    queue: &mut BatchQueue,
) -> u64 {
    let glass = &shaded.bsdfs.transmission;
    let share = (branches as f32).recip();
    let mut sampler = PathSampler::default();
    for lane in each(lanes) {
        let ([column, row], [set, sample]) = (samples.pixel(lane), samples.number(lane));
        let number = set * branches * at.batch.share.recip().round() as u32 + at.batch.branch + branch;
        sampler.set(lane, hash([column, row, sample]), number);
    }
    let mut launched = 0;
    for (channel, filter) in [(-1.0, Vec3::X), (0.0, Vec3::Y), (1.0, Vec3::Z)] {
        let mut batch = queue.fresh(at.batch.depth + 1, Some(at.batch));
        batch.share *= share;
        batch.branch += branch;
        for group in groups(simd, if filter == Vec3::Y { lanes } else { lanes & glass.dispersive }) {
            let [u, v, _] = sampler.point(group, at.batch.depth);
            // With 0, the facet is the surface itself.
            let u = group.within(glass.rough).mask().select(u, group.splat(0.0));
            let sample = glass.sample(group, at.outgoing(group), [u, v], group.splat(channel));
            let weight = sample.weight.scaled(group.splat(share));
            let weight = (weight * V3::splat(simd, filter)).or_else(group.within(glass.dispersive).mask(), weight);
            let face = at.surfaces.face.load(group);
            let lift = at.surfaces.lift.load(group).copysign(sample.direction.dot(face));
            let (ratio, roughness) = (glass.ratio.load(group), glass.roughness.load(group));
            let width = at.width(group);
            let turn = at.surfaces.curvature.load(group) * width * (ratio - 1.0).abs();
            // Each ray's cone covers its share of the lobe.
            let spread =
                (at.batch.spread.load(group) * ratio + turn + roughness * roughness * batch.share.sqrt()).at_most(1.0);
            let origin = at.surfaces.point.load(group) + face.scaled(lift);
            let strong = group.within(group.lanes_where(weight.largest().simd_gt(at.context.cutoff * batch.share)));
            batch.launch(strong, Rays { origin, direction: sample.direction, weight, width, spread });
        }
        launched += count(batch.lanes);
        queue.push(batch);
    }
    launched
}
