//! Which point of which pixel each lane of an eye packet samples.

use super::adaptive::{Quad, probe_offset};
use super::disc::{Dimension, DiscPattern, DiscSampler, SALT_SHIFT};
use super::lattice::Lattice;
use crate::geometry::lanes::{Column, Group, Lanes, PACKET, each};
use fearless_simd::prelude::*;

/// Pixels along the side of a block, which has a packet's worth of them.
pub(crate) const BLOCK: u32 = 8;

/// The points of a packet's lanes, within some part of the picture.
#[derive(Clone, Default)]
pub(crate) struct PixelPattern {
    /// Pixels from its top left corner.
    pub x: Column,
    pub y: Column,
    /// The pixel's column and row in it.
    pub pixel: Column<[u8; 2]>,
    /// Which of its pixel's samples it is.
    sample: Column<i32>,
    /// The lanes that hold a pixel's first sample.
    pub firsts: Lanes,
}

impl PixelPattern {
    #[inline]
    fn set(&mut self, lane: usize, pixel @ [column, row]: [u8; 2], [x, y]: [f32; 2], sample: usize) {
        self.x[lane] = f32::from(column) + x;
        self.y[lane] = f32::from(row) + y;
        self.pixel[lane] = pixel;
        self.sample[lane] = sample as i32;
    }

    /// Gives the four lanes from `first` on to a quad of samples.
    #[inline]
    pub fn set_quad(&mut self, first: usize, pixel: [u8; 2], quad: Quad) {
        for (sample, offset) in quad.offsets().into_iter().enumerate() {
            self.set(first + sample, pixel, offset, sample | (quad as usize + 1) << SALT_SHIFT);
        }
    }

    /// The packets that sample a block: pixel by pixel in Z order, so that a register's rays are close.
    fn of_block(samples: usize, offset: impl Fn([u8; 2], usize) -> [f32; 2]) -> Vec<Self> {
        let mut packets = vec![Self::default(); samples];
        let every_other_bit = |bits: usize| (bits & 1 | bits >> 1 & 2 | bits >> 2 & 4) as u8;
        for index in 0..PACKET * samples {
            let pixel = [every_other_bit(index / samples), every_other_bit((index / samples) >> 1)];
            let sample = index % samples;
            let packet = &mut packets[index / PACKET];
            packet.set(index % PACKET, pixel, offset(pixel, sample), sample);
            packet.firsts |= Lanes::from(sample == 0) << (index % PACKET);
        }
        packets
    }
}

/// The lane of a block's pixel, when each has one.
#[inline(always)]
pub(super) fn lane_of(column: usize, row: usize) -> usize {
    let spread = |bits: usize| bits & 1 | (bits & 2) << 1 | (bits & 4) << 2;
    spread(column) | spread(row) << 1
}

/// The lanes of some of a block's pixels, which are given as a byte for each row.
#[inline]
pub(crate) fn lanes_of(rows: [u8; 8]) -> Lanes {
    each(u64::from_le_bytes(rows)).map(|pixel| 1 << lane_of(pixel % 8, pixel / 8)).sum()
}

/// A packet's worth of samples.
#[derive(Clone, Copy)]
pub(crate) struct SamplePacket<'a> {
    pub pattern: &'a PixelPattern,
    /// The pixel that the pattern is counted from.
    pub corner: [u32; 2],
    /// Those that are in use, unless they are outside the picture.
    pub lanes: Lanes,
    /// The width of each sample's ray cone, in pixels.
    pub footprint: f32,
    discs: &'a Discs,
}

/// The disc points of some samples.
struct Discs {
    lights: DiscPattern,
    ambient: DiscPattern,
}

impl Discs {
    fn new(points: u32, samples: u32) -> Self {
        Self { lights: DiscPattern::new(points, samples), ambient: DiscPattern::new(points, samples) }
    }
}

impl<'a> SamplePacket<'a> {
    /// A lane's pixel of the picture.
    #[inline(always)]
    pub fn pixel(&self, lane: usize) -> [u32; 2] {
        let [column, row] = self.pattern.pixel[lane];
        [self.corner[0] + u32::from(column), self.corner[1] + u32::from(row)]
    }

    /// Which of its pixel's samples a lane holds: its set, which is the pass if there are such, and its place in that.
    #[inline(always)]
    pub fn number(&self, lane: usize) -> [u32; 2] {
        let sample = self.pattern.sample[lane] as u32;
        [sample >> SALT_SHIFT, sample & ((1 << SALT_SHIFT) - 1)]
    }

    /// The same samples, but only these `lanes`.
    pub fn only(self, lanes: Lanes) -> Self {
        Self { lanes, ..self }
    }

    #[inline(always)]
    pub fn discs(&self, dimension: Dimension) -> &'a DiscPattern {
        match dimension {
            Dimension::AmbientOcclusion => &self.discs.ambient,
            Dimension::Light(_) => &self.discs.lights,
        }
    }

    #[inline(always)]
    pub fn disc_sampler<S: Simd>(&self, simd: S, dimension: Dimension, lanes: Lanes) -> DiscSampler<'a> {
        let PixelPattern { x, y, sample, .. } = self.pattern;
        let [left, top] = self.corner.map(|at| at as i32);
        DiscSampler::new(
            simd,
            self.discs(dimension),
            dimension,
            lanes,
            #[inline(always)]
            |group: Group<S>| [x.load(group).to_int::<S::i32s>() + left, y.load(group).to_int::<S::i32s>() + top],
            sample,
        )
    }
}

/// How a picture's pixels are sampled.
pub(crate) struct Sampling {
    /// The packets that every block gets, with their samples' footprint and disc points.
    block: Vec<PixelPattern>,
    footprint: f32,
    discs: Discs,
    /// If sampling is adaptive: a block's probes, and the disc points of the samples that are added.
    adaptive: Option<(PixelPattern, Discs)>,
}

/// Samples share their pixel's footprint, but below half of it moiré comes back.
const LEAST_FOOTPRINT: f32 = 0.5;
/// A lone sample's ray cone. Trilinear filtering widens it to about a pixel.
const CENTER_FOOTPRINT: f32 = 0.75;

impl Sampling {
    /// So many `samples` in every pixel, which share `disc_points` for each area light.
    pub fn fixed(samples: u32, disc_points: u32) -> Self {
        let offsets = offsets(samples);
        Self {
            block: PixelPattern::of_block(offsets.len(), |_, sample| offsets[sample]),
            footprint: (samples as f32).sqrt().recip().max(LEAST_FOOTPRINT),
            discs: Discs::new(disc_points, samples),
            adaptive: None,
        }
    }

    /// One sample at the centre of every pixel, and quads of others where they are needed.
    pub fn adaptive(disc_points: u32) -> Self {
        let mut center = Discs::new(disc_points, 1);
        center.lights.indirect = disc_points.div_ceil(4);
        center.lights.pilots = disc_points.div_ceil(8);
        center.lights.cluster = 16;
        // Neighbours pool their rays, so each takes far fewer.
        center.ambient = DiscPattern::new((3 * disc_points).div_ceil(8), 1);
        center.ambient.is_interleaved = true;
        center.ambient.indirect = disc_points.div_ceil(4).min(center.ambient.per_sample());
        center.ambient.pilots = disc_points.div_ceil(8);
        center.ambient.cluster = 16;
        let mut added = Discs::new(disc_points.div_ceil(2), 4);
        added.ambient = DiscPattern::new(center.ambient.per_sample(), 4);
        added.ambient.is_in_quads = true;
        added.lights.pilots = added.lights.per_sample().div_ceil(2);
        added.lights.cluster = 4;
        let probes = PixelPattern { firsts: 0, ..PixelPattern::of_block(1, |pixel, _| probe_offset(pixel)).remove(0) };
        Self { footprint: CENTER_FOOTPRINT, discs: center, adaptive: Some((probes, added)), ..Self::fixed(1, 1) }
    }

    /// One sample at `offset` in every pixel, for pass `number` of an accumulation buffer.
    pub fn pass(number: u32, offset: [f32; 2], disc_points: u32) -> Self {
        let mut block = PixelPattern::of_block(1, |_, _| offset);
        block[0].sample = Column::filled((number << SALT_SHIFT) as i32);
        Self { block, footprint: LEAST_FOOTPRINT, discs: Discs::new(disc_points, 1), adaptive: None }
    }

    /// For each pixel, on average.
    pub fn typical_samples(&self) -> u32 {
        if self.is_adaptive() { 2 } else { self.block.len() as u32 }
    }

    pub fn is_adaptive(&self) -> bool {
        self.adaptive.is_some()
    }

    /// The packets that the block at `corner` gets in any case. Each pixel has a sample for each of them.
    pub fn block(&self, corner: [u32; 2]) -> impl ExactSizeIterator<Item = SamplePacket<'_>> {
        let Self { footprint, ref discs, .. } = *self;
        self.block.iter().map(move |pattern| SamplePacket { pattern, corner, lanes: Lanes::MAX, footprint, discs })
    }

    /// The probes of the block at `corner`, in the lanes of their pixels' centres, if sampling is adaptive.
    pub fn probes(&self, corner: [u32; 2]) -> Option<SamplePacket<'_>> {
        let (pattern, _) = self.adaptive.as_ref()?;
        Some(SamplePacket { pattern, corner, lanes: Lanes::MAX, footprint: self.footprint, discs: &self.discs })
    }

    /// The first `quads` of a pattern.
    pub fn quads<'a>(&'a self, pattern: &'a PixelPattern, corner: [u32; 2], quads: usize) -> SamplePacket<'a> {
        let discs = self.adaptive.as_ref().map_or(&self.discs, |(_, added)| added);
        SamplePacket { pattern, corner, lanes: Lanes::MAX >> (PACKET - 4 * quads), footprint: LEAST_FOOTPRINT, discs }
    }
}

/// Points in a pixel, no two in one row or column.
fn offsets(samples: u32) -> Vec<[f32; 2]> {
    if samples == 8 {
        // The same as a pixel that adaptive sampling has refined.
        return [Quad::Outer.offsets(), Quad::Inner.offsets()].concat();
    }
    let rows: Vec<u32> = if samples == 4 {
        // Four has no good lattice, but it has the rotated grid.
        vec![1, 3, 0, 2]
    } else {
        let stride = Lattice::widest(samples).stride;
        (0..samples).map(|i| (i * stride + samples / 2) % samples).collect()
    };
    (0..).zip(rows).map(|(column, row)| [column, row].map(|step| (step as f32 + 0.5) / samples as f32)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_centred_and_share_no_row() {
        assert_eq!(offsets(1), [[0.5, 0.5]]);
        for samples in 2..40 {
            let mut rows: Vec<_> = offsets(samples).iter().map(|offset| (offset[1] * samples as f32) as u32).collect();
            rows.sort_unstable();
            assert_eq!(rows, (0..samples).collect::<Vec<_>>());
        }
    }
}
