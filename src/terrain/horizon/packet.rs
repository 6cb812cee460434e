//! A row of cells whose horizons are searched together, and running a search over all such rows.
//!
//! A horizon is held as a *rise*: the metres that it climbs for each step of the ray.

use super::ground::{Ground, LANES, VOID};
use crate::terrain::Region;
use crate::terrain::shade::ray::{Crossing, Ray, SNAP};
use fearless_simd::{Level, dispatch, f32x16, mask32x16, prelude::*};
use rayon::prelude::*;

/// The rows that one thread takes at a time. It is fixed, so the result does not depend on the threads.
const BAND: usize = 32;

pub(super) type Lanes<S> = f32x16<S>;

#[derive(Clone, Copy)]
pub(super) struct Packet<'a, S: Simd> {
    pub simd: S,
    pub ground: &'a Ground<'a>,
    /// The first lane's column and row.
    pub cell: [usize; 2],
    index: usize,
    /// 0 in the lanes that are not live.
    pub heights: Lanes<S>,
    /// The lanes that are wanted and have a height.
    pub live: mask32x16<S>,
}

/// A point on an edge, whose rise is a weighted sum of the heights of the edge's ends above the ray's cell.
#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub ends: [isize; 2],
    pub weights: [f32; 2],
}

impl Sample {
    /// Of a crossing that is taken to be `distance` steps away.
    pub fn new(ground: &Ground, crossing: &Crossing, distance: f64) -> Self {
        let weights = [1.0 - crossing.share, crossing.share].map(|share| (share / distance) as f32);
        Self { ends: crossing.ends.map(|end| ground.offset(end)), weights }
    }
}

/// A sample that counts only if the square at this offset has a diagonal wall.
#[derive(Clone, Copy)]
pub(super) struct WallSample {
    pub square: isize,
    pub sample: Sample,
}

impl<S: Simd> Packet<'_, S> {
    #[inline(always)]
    pub fn splat(&self, value: f32) -> Lanes<S> {
        Lanes::splat(self.simd, value)
    }

    /// How far above each lane's cell the one at `offset` from it lies.
    #[inline(always)]
    pub fn above(&self, offset: isize) -> Lanes<S> {
        Lanes::from_slice(self.simd, self.ground.heights(self.index.wrapping_add_signed(offset))) - self.heights
    }

    #[inline(always)]
    pub fn rise(&self, sample: &Sample) -> Lanes<S> {
        self.above(sample.ends[0]) * sample.weights[0] + self.above(sample.ends[1]) * sample.weights[1]
    }

    /// The greatest of `rise` and the rises to those of the `walls` that are there.
    #[inline(always)]
    pub fn over_walls(&self, mut rise: Lanes<S>, walls: &[WallSample]) -> Lanes<S> {
        for wall in walls {
            let lanes = self.ground.walls(self.index.wrapping_add_signed(wall.square));
            if lanes != 0 {
                rise = mask32x16::from_bitmask(self.simd, lanes).select(rise.max(self.rise(&wall.sample)), rise);
            }
        }
        rise
    }

    /// The steps after which the rays between these two have left the raster, in all lanes.
    #[inline(always)]
    pub fn last_step(&self, [first, last]: &[Ray; 2]) -> usize {
        let size = self.ground.field.size();
        let behind = [(self.cell[0] + LANES - 1).min(size[0] - 1), self.cell[1]];
        let ahead = [size[0] - 1 - self.cell[0], size[1] - 1 - self.cell[1]];
        let along = if first.way > 0 { ahead[first.axis] } else { behind[first.axis] };
        let drifts = [first.drift * first.way as f64, last.drift * last.way as f64];
        let aside = match drifts {
            [a, b] if a > 0.0 && b > 0.0 => (ahead[1 - first.axis] as f64 + 2.0 * SNAP) / a.min(b),
            [a, b] if a < 0.0 && b < 0.0 => (behind[1 - first.axis] as f64 + 2.0 * SNAP) / -a.max(b),
            _ => f64::INFINITY,
        };
        along.min((aside + 1.0) as usize)
    }
}

/// For each lane, the step that held its horizon.
#[derive(Clone, Copy, Default)]
pub(super) struct Seeds(pub [f32; LANES]);

impl Seeds {
    /// Some of them, up to step `last`, with few repeats. Neighbours mostly share theirs.
    #[inline(always)]
    pub fn steps(self, last: usize) -> impl Iterator<Item = usize> {
        let mut previous = 1;
        let steps = [0, 3, 6, 9, 12, 15].map(|lane| self.0[lane] as usize).into_iter();
        std::iter::once(1)
            .chain(steps.filter(move |&step| std::mem::replace(&mut previous, step) != step))
            .filter(move |step| (1..=last).contains(step))
    }
}

/// What is done for each packet.
pub(super) trait Search: Sync {
    /// What one thread keeps from a packet to the next.
    type State: Default;

    /// `values` are the packet's, and `first` is the number of the first of them.
    fn run<S: Simd>(&self, packet: &Packet<S>, state: &mut Self::State, first: usize, values: &mut [f32]);
}

/// Runs `search` on all of `region`, which has one of `values` for each cell.
pub(super) fn search_all(ground: &Ground, region: Region, search: &impl Search, values: &mut [f32]) {
    let level = Level::new();
    values.par_chunks_mut(BAND * region.size[0]).enumerate().with_max_len(1).for_each(|(band, values)| {
        dispatch!(level, simd => search_band(simd, ground, region, band * BAND, search, values));
    });
}

#[inline(always)]
fn search_band<S: Simd, T: Search>(
    simd: S,
    ground: &Ground,
    region: Region,
    top: usize,
    search: &T,
    values: &mut [f32],
) {
    let columns = region.size[0];
    let rows = values.len() / columns;
    let mut state = T::State::default();
    for left in (0..columns).step_by(LANES) {
        let width = LANES.min(columns - left);
        let wanted = mask32x16::from_bitmask(simd, (1 << width) - 1);
        for turn in 0..rows {
            // Down and up by turns, so that each packet follows a neighbour.
            let row = if (left / LANES).is_multiple_of(2) { turn } else { rows - 1 - turn };
            let cell = [region.first[0] + left, region.first[1] + top + row];
            let index = ground.index(cell);
            let heights = Lanes::from_slice(simd, ground.heights(index));
            let live = heights.simd_gt(VOID) & wanted;
            if live.any_true() {
                let packet =
                    Packet { simd, ground, cell, index, heights: live.select(heights, Lanes::splat(simd, 0.0)), live };
                search.run(
                    &packet,
                    &mut state,
                    (top + row) * columns + left,
                    &mut values[row * columns + left..][..width],
                );
            }
        }
    }
}
