//! Adaptive sampling: which pixels get more than their centre.
//!
//! A pixel is sampled at its centre, and may then get the outer and the inner quad of a lattice of eight points.
//! Each rule only ever adds samples, and looks only at samples that are a pure function of
//! their pixels. So the outcome does not depend on the order in which the rules are applied.

use crate::geometry::lanes::PACKET;
use fearless_simd::{f32x16, mask32x16, prelude::*, u8x16, u32x4, u32x16};
use glam::Vec4;

/// A step between neighbours' centres of more than this calls for the outer quad, in steps of a [`Shade`].
const CONTRAST: u8 = 11;
/// Samples of one pixel that differ by more than this call for the inner quad.
const SPREAD: u8 = 40;
/// A sample has found something thin if it is this far outside the range of the centres around it, and farther by
/// that range again up to the second figure: a pattern masks what would be plain on an even surface.
const SURPRISE: [u8; 2] = [12, 32];

/// Adding this, which is 1.5 * 2^23, leaves the nearest whole number in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Four samples of a pixel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Quad {
    Outer,
    Inner,
}

impl Quad {
    pub(super) fn offsets(self) -> [[f32; 2]; 4] {
        let [a, b] = if self == Self::Outer { [[3.5, -2.5], [1.5, 3.5]] } else { [[2.5, 0.5], [-0.5, 1.5]] };
        [a, b, [-a[0], -a[1]], [-b[0], -b[1]]].map(|eighths| eighths.map(|eighths| 0.5 + eighths / 8.0))
    }

    /// A pixel's value from its centre and the sum of its outer quad. The centre stands for more than its share.
    #[inline]
    pub fn mean_of_five(center: Vec4, outer: Vec4) -> Vec4 {
        center + (outer * 0.25 - center) * 0.75
    }

    /// The quad of the sample that a pixel is probed at.
    pub fn of_probe(pixel: [u8; 2]) -> Self {
        [Self::Outer, Self::Inner][probed_sample(pixel) % 2]
    }
}

/// Every row and column of eight pixels probes each of the eight samples, and so meets any wire that they would. The
/// rows start as eight queens stand, so that diagonals do nearly as well.
fn probed_sample([column, row]: [u8; 2]) -> usize {
    (usize::from(column) + [0, 4, 7, 5, 2, 6, 1, 3][usize::from(row) % 8]) % 8
}

pub(super) fn probe_offset(pixel: [u8; 2]) -> [f32; 2] {
    Quad::of_probe(pixel).offsets()[probed_sample(pixel) / 2]
}

/// A colour and alpha as they are seen: a step is about one of an 8-bit picture's.
pub(crate) type Shade = [u8; 4];

/// How the values of samples are seen.
#[derive(Clone, Copy)]
pub(crate) enum Perception {
    /// They are pixel values already.
    Direct,
    /// They are light from 0 to 1, or from 0 up.
    Light,
    HighRange,
}

impl Perception {
    #[inline(always)]
    pub fn shade(self, value: Vec4) -> Shade {
        let seen = match self {
            Self::Direct => value,
            Self::Light => value.sqrt().with_w(value.w),
            Self::HighRange => (value / (value + 1.0)).sqrt().with_w(value.w),
        };
        (seen.min(Vec4::ONE) * 255.0 + ROUNDER).to_array().map(|steps| steps.to_bits() as u8)
    }

    /// The same for a packet's worth of values.
    #[inline(always)]
    pub fn shades<S: Simd>(self, simd: S, values: &[[f32; 4]]) -> [Shade; PACKET] {
        let is_alpha = mask32x16::from_bitmask(simd, 0x8888);
        let mut shades = [Shade::default(); PACKET];
        for (shades, values) in shades.as_chunks_mut::<16>().0.iter_mut().zip(values.as_chunks::<16>().0) {
            let mut steps = [u32x16::splat(simd, 0); 4];
            for (steps, four) in steps.iter_mut().zip(values.as_chunks::<4>().0) {
                let value = f32x16::from_slice(simd, four.as_flattened());
                let seen = match self {
                    Self::Direct => value,
                    Self::Light => is_alpha.select(value, value.sqrt()),
                    Self::HighRange => is_alpha.select(value, (value / (value + 1.0)).sqrt()),
                };
                *steps = (seen.simd_lt(1.0).select(seen, f32x16::splat(simd, 1.0)) * 255.0 + ROUNDER).bitcast();
            }
            let [a, b, c, d] = steps;
            a.narrow(b).narrow(c.narrow(d)).store_slice(shades.as_flattened_mut());
        }
        shades
    }

    /// Whether two samples of one pixel differ enough to call for more.
    #[inline(always)]
    pub fn tells_apart(self, a: Vec4, b: Vec4) -> bool {
        let (a, b) = (self.shade(a), self.shade(b));
        (0..4).any(|channel| a[channel].abs_diff(b[channel]) > CONTRAST)
    }
}

/// What the samples of a quad call for.
pub(crate) struct Verdict {
    /// The pixel's inner quad.
    pub refines: bool,
    /// All samples in the pixels around: a wire or a thin shadow may go on between their centres.
    pub spreads: bool,
}

/// The centres of three rows of pixels. Each row has one more at either end than is asked about.
#[derive(Clone, Copy)]
pub(crate) struct Neighbourhood<'a>(pub [&'a [Shade]; 3]);

impl Neighbourhood<'_> {
    /// The pixels, of up to 32, that an edge may run through, one bit each. An even gradient is no edge.
    #[inline]
    pub fn edges(self) -> u32 {
        let [above, row, below] = self.0.map(<[Shade]>::as_flattened);
        bent::<128>(&row[4..row.len() - 4], [row, &row[8..], &above[4..], &below[4..]])
    }

    /// Judges a quad of the pixel in `column`, by the shades of its samples.
    #[inline(always)]
    pub fn judge<S: Simd>(self, simd: S, column: usize, quad: &[Shade; 4]) -> Verdict {
        let quad = u8x16::from_slice(simd, quad.as_flattened());
        let center = four_times(simd, self.0[1][column + 1]);
        let darkest = quad.min(quad.rotate_elements_left::<8>());
        let darkest = darkest.min(darkest.rotate_elements_left::<4>());
        let lightest = quad.max(quad.rotate_elements_left::<8>());
        let lightest = lightest.max(lightest.rotate_elements_left::<4>());
        let spread = lightest.max(center) - darkest.min(center);
        if !spread.simd_gt(SURPRISE[0]).any_true() {
            return Verdict { refines: false, spreads: false };
        }
        // What two of the nine centres show is the other side of an edge, and no surprise.
        let mut least = [u8x16::splat(simd, u8::MAX); 2];
        let mut most = [u8x16::splat(simd, 0); 2];
        for row in self.0 {
            for &shade in &row[column..column + 3] {
                let shade = four_times(simd, shade);
                least = [least[0].min(shade), least[1].min(least[0].max(shade))];
                most = [most[0].max(shade), most[1].max(most[0].min(shade))];
            }
        }
        let limit = (most[1] - least[1]).saturating_add(SURPRISE[0]).min(SURPRISE[1]);
        let surprise = least[1].saturating_sub(darkest).max(lightest.saturating_sub(most[1]));
        Verdict { refines: spread.simd_gt(SPREAD).any_true(), spreads: surprise.simd_gt(limit).any_true() }
    }
}

#[inline(always)]
fn four_times<S: Simd>(simd: S, shade: Shade) -> u8x16<S> {
    u32x4::splat(simd, u32::from_ne_bytes(shade)).bitcast()
}

/// The pixels of a block that [`Neighbourhood::edges`] is sure to find, as a byte for each row.
#[inline]
pub(crate) fn edges_within(block: &[[Shade; 8]; 8]) -> [u8; 8] {
    // Along the border, a pixel is held against itself in the direction that leads out.
    let mut edges = [0; 8];
    for (row, edges) in edges.iter_mut().enumerate() {
        let center = block[row].as_flattened();
        let [above, below] =
            if row % 7 == 0 { [center; 2] } else { [row - 1, row + 1].map(|row| block[row].as_flattened()) };
        let [mut left, mut right] = [block[row]; 2];
        left[1..7].copy_from_slice(&block[row][..6]);
        right[1..7].copy_from_slice(&block[row][2..]);
        *edges = bent::<32>(center, [left.as_flattened(), right.as_flattened(), above, below]) as u8;
    }
    edges
}

/// The pixels, of up to `BYTES / 4`, at which the second difference across or down is large.
#[inline(always)]
fn bent<const BYTES: usize>(center: &[u8], around: [&[u8]; 4]) -> u32 {
    let [left, right, above, below] = around.map(|bytes| &bytes[..center.len()]);
    let mut is_bent = [0_u8; BYTES];
    for (at, is_bent) in is_bent[..center.len()].iter_mut().enumerate() {
        // Half of it fits a byte.
        let bend = |a: u8, b: u8| (((u16::from(a) + u16::from(b) + 1) >> 1) as u8).abs_diff(center[at]);
        *is_bent = u8::from(bend(left[at], right[at]).max(bend(above[at], below[at])) > CONTRAST / 2);
    }
    if is_bent == [0; BYTES] {
        return 0;
    }
    (0..).zip(is_bent.as_chunks::<4>().0).map(|(at, channels)| u32::from(*channels != [0; 4]) << at).sum()
}
