//! A picture as the mean of many passes, in each of which all pixels share a point of the pixel, of the lens and of the
//! shutter's time (Haeberli and Akeley, "The Accumulation Buffer"). So packets stay tight, and a blur has no grain.
//!
//! The passes come in rounds, each as long as all before it. A block goes on while a round still changes it.

use super::adaptive::Perception;
use super::pixel::{BLOCK, lane_of};
use super::sequence::lattice_point;
use crate::geometry::lanes::PACKET;
use glam::Vec4;
use rayon::prelude::*;
use std::ops::Range;

/// The passes that every block gets if sampling is adaptive, and the most that any does.
const LEAST_PASSES: u32 = 16;
const MOST_PASSES: u32 = 256;
/// A block has settled if the root mean square of a round's difference from those before is below this, in steps of
/// a byte. The mean of both is then off by half of that.
const SETTLED: u32 = 3;
/// A pixel that differs by this much has seen something rare, which its neighbours may have missed.
const RARE: u8 = 20;

/// Where a pass samples. Each number is from 0 to 1.
#[derive(Clone, Copy)]
pub(crate) struct PassPoint {
    pub pixel: [f32; 2],
    /// The square of the distance from the lens's middle, and the angle.
    pub lens: [f32; 2],
    pub time: f32,
}

pub(crate) struct Block {
    /// Its top left pixel.
    pub corner: [u32; 2],
    /// By lane, over the passes of this round, and over those before.
    latest: [Vec4; PACKET],
    earlier: [Vec4; PACKET],
    earlier_passes: u32,
    is_wanted: bool,
}

impl Block {
    #[inline]
    pub fn add(&mut self, values: &[Vec4; PACKET]) {
        self.latest.iter_mut().zip(values).for_each(|(sum, value)| *sum += *value);
    }

    /// Ends a round of so many `passes`. Returns whether it should go on, and whether its neighbours should.
    fn close(&mut self, passes: u32, perception: Perception) -> [bool; 2] {
        let mut squares = 0;
        let mut greatest = 0;
        for (earlier, latest) in self.earlier.iter_mut().zip(&mut self.latest) {
            let before = perception.shade(*earlier / self.earlier_passes.max(1) as f32);
            let now = perception.shade(*latest / passes as f32);
            let change = (0..4).map(|channel| before[channel].abs_diff(now[channel])).fold(0, u8::max);
            squares += u32::from(change).pow(2);
            greatest = greatest.max(change);
            *earlier += std::mem::take(latest);
        }
        self.earlier_passes += passes;
        [squares > SETTLED * SETTLED * PACKET as u32 || greatest > RARE, greatest > RARE]
    }
}

pub(crate) struct AccumulationBuffer {
    size: [u32; 2],
    /// The passes, unless sampling is adaptive.
    fixed: Option<u32>,
    blocks: Vec<Block>,
    done: u32,
}

impl AccumulationBuffer {
    pub const BYTES_PER_PIXEL: usize = size_of::<Block>().div_ceil(PACKET);

    pub fn new(size @ [width, height]: [u32; 2], fixed: Option<u32>) -> Self {
        let across = width.div_ceil(BLOCK);
        let block = |number: u32| Block {
            corner: [number % across * BLOCK, number / across * BLOCK],
            latest: [Vec4::ZERO; PACKET],
            earlier: [Vec4::ZERO; PACKET],
            earlier_passes: 0,
            is_wanted: true,
        };
        Self { size, fixed, blocks: (0..across * height.div_ceil(BLOCK)).into_par_iter().map(block).collect(), done: 0 }
    }

    /// The passes that every pixel gets.
    pub fn least_passes(&self) -> u32 {
        self.fixed.unwrap_or(LEAST_PASSES)
    }

    /// The numbers of the next round's passes; empty once the picture is done.
    pub fn round(&self) -> Range<u32> {
        let goes_on = self.done < MOST_PASSES && self.blocks.iter().any(|block| block.is_wanted);
        let end = if goes_on { (2 * self.done).max(LEAST_PASSES / 2) } else { self.done };
        self.done..self.fixed.unwrap_or(end)
    }

    /// About what share of the work is done after so many passes.
    pub fn progress(&self, passes: u32) -> f64 {
        match self.fixed {
            Some(all) => f64::from(passes) / f64::from(all),
            None => (f64::from(passes) / f64::from(MOST_PASSES)).sqrt(),
        }
    }

    pub fn point(&self, number: u32) -> PassPoint {
        let count = self.least_passes();
        let half_step = (1 << 31) / count.next_power_of_two();
        let [time, x, y, area, angle] = lattice_point(number, [half_step; 5]);
        PassPoint {
            pixel: [x, y],
            lens: [if count == 1 { 0.0 } else { area }, angle],
            time: if count.is_power_of_two() { time } else { (number as f32 + 0.5) / count as f32 },
        }
    }

    /// The blocks that take part in this round.
    pub fn wanted(&mut self) -> Vec<&mut Block> {
        self.blocks.iter_mut().filter(|block| block.is_wanted).collect()
    }

    pub fn end_round(&mut self, perception: Perception) {
        let round = self.round();
        let close =
            |block: &mut Block| if block.is_wanted { block.close(round.len() as u32, perception) } else { [false; 2] };
        let verdicts: Vec<_> = self.blocks.par_iter_mut().map(close).collect();
        self.done = round.end;
        if self.done < LEAST_PASSES {
            return;
        }
        let across = self.size[0].div_ceil(BLOCK) as usize;
        let down = self.blocks.len() / across;
        let around = |at: usize, count: usize| at.saturating_sub(1)..(at + 2).min(count);
        for (number, block) in self.blocks.iter_mut().enumerate() {
            let is_stirred =
                |row: usize| around(number % across, across).any(|column| verdicts[row * across + column][1]);
            block.is_wanted = verdicts[number][0] || around(number / across, down).any(is_stirred);
        }
    }

    /// Each pixel's mean.
    pub fn into_pixels(self) -> Vec<[f32; 4]> {
        const SIDE: usize = BLOCK as usize;
        let [width, height] = self.size.map(|side| side as usize);
        let mean = |pixel: usize| {
            let (column, row) = (pixel % width, pixel / width);
            let block = &self.blocks[row / SIDE * width.div_ceil(SIDE) + column / SIDE];
            (block.earlier[lane_of(column % SIDE, row % SIDE)] / block.earlier_passes as f32).to_array()
        };
        (0..width * height).into_par_iter().with_min_len(1 << 12).map(mean).collect()
    }
}
