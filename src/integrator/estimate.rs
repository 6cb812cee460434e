//! The mean visibility over a disc of directions, from as few rays as will do.

use crate::accel::Occlusion;
use crate::geometry::V3;
use crate::geometry::lanes::{Column3, Floats, Group, Lanes, PACKET, groups};
use crate::sampler::{Dimension, DiscPattern, DiscSampler, SamplePacket};
use fearless_simd::prelude::*;

/// While [`Self::lanes`] is not empty, trace those rays to [`Self::point`], and [`Self::record`] the answers.
pub(super) struct Estimate<'a> {
    /// The lanes that want another ray.
    pub lanes: Lanes,
    /// The lanes that any light has reached.
    pub reached: Lanes,
    pattern: &'a DiscPattern,
    sampler: DiscSampler<'a>,
    /// The lanes whose rays have all been clear and not dimmed, and those that their pilots have settled.
    always_clear: Lanes,
    settled: Lanes,
    sum: Column3,
    taken: u32,
    /// Rays for a lane that is not settled, and how many come before some may be.
    count: u32,
    pilots: u32,
    /// Whether the lanes take their points in step.
    in_step: bool,
}

impl<'a> Estimate<'a> {
    /// For the hits `lanes` of generation `depth`.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, samples: SamplePacket<'a>, dimension: Dimension, depth: u32, lanes: Lanes) -> Self {
        let pattern = samples.discs(dimension);
        let count = if depth == 1 { pattern.per_sample() } else { pattern.indirect };
        let pilots = if pattern.pilots < count { pattern.pilots } else { 0 };
        // Rays over a whole hemisphere stay together only if they go in step; those to a light do so anyway.
        let in_step = matches!(dimension, Dimension::AmbientOcclusion) && count == pattern.per_sample() && pilots == 0;
        Self {
            lanes,
            reached: 0,
            pattern,
            sampler: samples.disc_sampler(simd, dimension, lanes),
            always_clear: lanes,
            settled: 0,
            sum: Column3::default(),
            taken: 0,
            count,
            pilots,
            in_step,
        }
    }

    /// The rays that every lane takes.
    #[inline(always)]
    pub fn least_rays(&self) -> u32 {
        if self.pilots > 0 { self.pilots } else { self.count }
    }

    #[inline(always)]
    pub fn point<S: Simd>(&self, group: Group<S>) -> [Floats<S>; 2] {
        self.sampler.point(group, self.taken, !self.in_step)
    }

    #[inline(always)]
    pub fn record<S: Simd>(&mut self, simd: S, occlusion: &Occlusion) {
        self.reached |= occlusion.clear;
        self.always_clear &= !self.lanes | occlusion.clear & !occlusion.dimmed;
        self.taken += 1;
        for group in groups(simd, occlusion.clear) {
            self.sum.add(group, occlusion.transmitted(group));
        }
        if self.taken == self.pilots {
            self.settled = self.unanimous();
            self.lanes &= !self.settled;
        } else if self.taken == self.count {
            self.lanes = 0;
        }
    }

    /// The clusters whose rays have all had the same answer.
    fn unanimous(&self) -> Lanes {
        let size = self.pattern.cluster as usize;
        let clusters = (0..PACKET).step_by(size).map(|first| (Lanes::MAX >> (PACKET - size) << first) & self.lanes);
        clusters.filter(|cluster| cluster & !self.always_clear == 0 || cluster & self.reached == 0).sum()
    }

    /// The share of the light that gets through.
    #[inline(always)]
    pub fn mean<S: Simd>(&self, group: Group<S>) -> V3<Floats<S>> {
        let mean = self.sum.load(group).scaled(group.splat((self.count as f32).recip()));
        V3::grey(group.splat(1.0)).or_else(group.within(self.settled & self.always_clear).mask(), mean)
    }
}

/// A share of light as one number.
#[inline(always)]
pub(super) fn grey<S: Simd>(share: V3<Floats<S>>) -> Floats<S> {
    ((share.x + share.y + share.z) / 3.0).min(1.0)
}
