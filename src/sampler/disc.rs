//! Points of a disc, for area lights and ambient occlusion.
//!
//! A lattice over area and angle is dealt out among a pixel's samples. Each pixel and each dimension shifts it by an
//! amount of its own, so what would be bands is fine grain, that of two lights is unrelated, and stills do not shimmer.

use super::lattice::Lattice;
use crate::geometry::lanes::{Column, Floats, Group, Ints, Lanes, groups};
use crate::geometry::math::on_circle;
use fearless_simd::prelude::*;
use glam::Vec2;

/// What a point is for.
#[derive(Clone, Copy)]
pub(crate) enum Dimension {
    AmbientOcclusion,
    /// By the light's number.
    Light(usize),
}

/// How many points each sample of a pixel takes, and which.
pub(crate) struct DiscPattern {
    lattice: Lattice,
    cell: [Vec2; 2],
    /// The order in which a sample takes its points: every fourth, then the other even ones, then the rest.
    order: Vec<u32>,
    /// How many are taken by a hit that is seen in a mirror or through glass.
    pub indirect: u32,
    /// After this many, a cluster of lanes whose rays have all had one answer takes no more.
    pub pilots: u32,
    /// The neighbouring lanes in such a cluster.
    pub cluster: u32,
    /// Whether the four pixels of each square keep to different quarters of the lattice's cell, so that together they
    /// have four times the points (Keller and Heidrich, "Interleaved Sampling").
    pub is_interleaved: bool,
    /// Whether each four lanes are one pixel's, and are to pool their rays.
    pub is_in_quads: bool,
}

impl DiscPattern {
    /// At least `points` from so many `samples` together, all of which are always taken.
    pub(super) fn new(points: u32, samples: u32) -> Self {
        let per_sample = points.div_ceil(samples);
        let lattice = Lattice::progressive(per_sample * samples);
        let mut order: Vec<_> = (0..per_sample).collect();
        order.sort_by_key(|&number| if number % 2 == 1 { 2 } else { number % 4 / 2 });
        Self {
            lattice,
            cell: lattice.cell(),
            order,
            indirect: 1,
            pilots: per_sample,
            cluster: 1,
            is_interleaved: false,
            is_in_quads: false,
        }
    }

    /// How many points a sample's first hit takes at most.
    pub fn per_sample(&self) -> u32 {
        self.order.len() as u32
    }
}

/// The points of a packet's samples in one dimension.
pub(crate) struct DiscSampler<'a> {
    pattern: &'a DiscPattern,
    /// Within a cell of the lattice.
    shift: [Column; 2],
    /// The first of each lane's points, and how far they are rotated through the lattice.
    first: Column,
    rotation: Column,
}

impl<'a> DiscSampler<'a> {
    /// For the samples numbered `samples` of `pixels`.
    #[inline(always)]
    pub(super) fn new<S: Simd>(
        simd: S,
        pattern: &'a DiscPattern,
        dimension: Dimension,
        lanes: Lanes,
        pixels: impl Fn(Group<S>) -> [Ints<S>; 2],
        samples: &Column<i32>,
    ) -> Self {
        let number = match dimension {
            Dimension::AmbientOcclusion => 0,
            Dimension::Light(number) => number as i32 + 1,
        };
        let zeros = Column::default();
        let mut sampler = Self { pattern, shift: [zeros; 2], first: zeros, rotation: zeros };
        for group in groups(simd, lanes) {
            let [x, y] = pixels(group);
            // Each dimension sees the picture turned or mirrored in another way.
            let (x, y) = if number & 1 == 0 { (x, y) } else { (y, -x) };
            let x = if number & 2 == 0 { x } else { -x };
            let sample = samples.load(group);
            let salt = (sample >> SALT_SHIFT) * 61 + number;
            let mut along = sequence::<S>([x, y, salt], [0xC13F_A9A9, 0x91E1_0DA5, 0x9E37_79B9]);
            let mut across = sequence::<S>([x, y, salt], [0x6A09_E667, 0xBB67_AE85, 0x3C6E_F372]);
            let rotation = sequence::<S>([x, y, salt], [0xD1B5_4A32, 0xABC9_8388, 0x8CB9_2BA7]);
            if pattern.is_interleaved {
                along = (along + (x & 1).to_float::<Floats<S>>()) * 0.5;
                across = (across + (y & 1).to_float::<Floats<S>>()) * 0.5;
            }
            let [first, second] = pattern.cell;
            sampler.shift[0].store(group, along * first.x + across * second.x);
            sampler.shift[1].store(group, along * first.y + across * second.y);
            let first = (sample & ((1 << SALT_SHIFT) - 1)) * pattern.per_sample() as i32;
            sampler.first.store(group, first.to_float());
            sampler.rotation.store(group, (rotation * pattern.lattice.count as f32).floor());
        }
        sampler
    }

    /// Each lane's point `number`. Unless they are `rotated`, all pixels take theirs from the same part of the disc,
    /// which keeps the rays together, but is even only once all points have been taken.
    #[inline(always)]
    pub fn point<S: Simd>(&self, group: Group<S>, number: u32, rotated: bool) -> [Floats<S>; 2] {
        let Lattice { count, stride } = self.pattern.lattice;
        let mut index = self.first.load(group) + self.pattern.order[number as usize] as f32;
        if rotated {
            index += self.rotation.load(group);
        }
        let area = index * (count as f32).recip() + self.shift[0].load(group);
        let radius = (area - area.floor()).sqrt();
        let [x, y] = on_circle::<S>(index * (stride as f32 / count as f32) + self.shift[1].load(group));
        [x * radius, y * radius]
    }
}

/// The bits of a sample's number from here up tell apart sets of samples that each share out a whole lattice.
pub(super) const SALT_SHIFT: u32 = 16;

/// The fraction of a sum of irrational multiples, which are given in units of 2 to the -32. Neighbouring pixels get
/// values that are far apart.
#[inline(always)]
fn sequence<S: Simd>([x, y, z]: [Ints<S>; 3], steps: [u32; 3]) -> Floats<S> {
    let sum = x * steps[0] as i32 + y * steps[1] as i32 + z * steps[2] as i32;
    (sum >> 8 & 0xFF_FFFF).to_float::<Floats<S>>() * (1.0 / 16_777_216.0)
}
