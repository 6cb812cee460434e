//! The heights, laid out so that a row of lanes can read them at any offset without a test for the border.

use crate::terrain::{HeightField, Region};
use rayon::prelude::*;

/// The cells of a row that are searched together.
pub(super) const LANES: usize = 16;
/// Stands for a void, and for what lies outside. An edge that ends in it is below everything.
pub(super) const VOID: f32 = -1e34;

pub(in crate::terrain) struct Ground<'a> {
    /// All that casts shadows.
    pub(super) field: &'a HeightField,
    /// The cells whose horizons are wanted.
    pub(super) window: Region,
    /// The most cells that the rays of a wedge may be apart.
    pub(super) spread: usize,
    /// The columns and rows of void before the first cell, and likewise after the last.
    padding: [usize; 2],
    stride: usize,
    heights: Vec<f32>,
    /// For squares of 2, 4, 8... cells a side, the greatest height. The squares start in every column, since each
    /// lane has its own, but only in the rows that are a multiple of their side.
    maxima: Vec<Vec<f32>>,
    /// A bit for each cell, set if its square has a diagonal wall. Empty if none has.
    walls: Vec<u8>,
}

impl<'a> Ground<'a> {
    pub fn new(field: &'a HeightField) -> Self {
        let (field, window) = field.casters();
        let [columns, rows] = field.size();
        let spread = 16 + columns.min(rows) / 32;
        let padding = [spread + LANES + 4, spread + 4];
        let stride = (columns + 2 * padding[0]).next_multiple_of(8);
        let mut heights = vec![VOID; stride * (rows + 2 * padding[1])];
        let inner_rows = heights.par_chunks_mut(stride).skip(padding[1]);
        inner_rows.zip(field.heights().par_chunks(columns)).for_each(|(padded, row)| {
            padded[padding[0]..].iter_mut().zip(row).for_each(|(padded, height)| *padded = height.max(VOID));
        });
        let mut maxima = vec![doubled(&heights, stride, 1)];
        while 1 << maxima.len() < columns.max(rows) {
            maxima.push(doubled(&maxima[maxima.len() - 1], stride, 1 << maxima.len()));
        }
        let walls = find_walls(field, padding, stride);
        Self { field, window, spread, padding, stride, heights, maxima, walls }
    }

    /// The index of a cell.
    #[inline(always)]
    pub(super) fn index(&self, [column, row]: [usize; 2]) -> usize {
        (row + self.padding[1]) * self.stride + column + self.padding[0]
    }

    /// What so many columns and rows add to an index.
    pub(super) fn offset(&self, [right, down]: [isize; 2]) -> isize {
        down * self.stride as isize + right
    }

    #[inline(always)]
    pub(super) fn heights(&self, index: usize) -> &[f32] {
        &self.heights[index..index + LANES]
    }

    pub(super) fn has_walls(&self) -> bool {
        !self.walls.is_empty()
    }

    /// A bit for each lane whose square has a diagonal wall.
    #[inline(always)]
    pub(super) fn walls(&self, index: usize) -> u64 {
        let bytes = self.walls[index / 8..].first_chunk().copied().unwrap_or_default();
        u64::from(u32::from_le_bytes(bytes) >> (index % 8)) & ((1 << LANES) - 1)
    }

    /// The power of two that the largest squares are a side.
    pub(super) fn coarsest(&self) -> u32 {
        self.maxima.len() as u32
    }

    /// The rows of squares, of 2 to the power `level` a side, that hold the rows from `top` to `bottom`.
    #[inline(always)]
    pub(super) fn square_rows(&self, level: u32, [top, bottom]: [isize; 2]) -> std::ops::Range<usize> {
        let square =
            |row: isize| (row.clamp(-1, self.field.size()[1] as isize) + self.padding[1] as isize) as usize >> level;
        square(top)..square(bottom) + 1
    }

    /// For each lane, no less than the greatest height in a square. The first lane's starts at `column`.
    #[inline(always)]
    pub(super) fn maxima(&self, level: u32, square_row: usize, column: isize) -> &[f32] {
        // Moved in from beyond the padding, a square loses only voids.
        let column = (column + self.padding[0] as isize).clamp(0, (self.stride - LANES) as isize) as usize;
        let first = square_row * self.stride + column;
        &self.maxima[level as usize - 1][first..first + LANES]
    }
}

/// The maxima of squares twice as large as those of `finer`, which are `side` cells wide.
fn doubled(finer: &[f32], stride: usize, side: usize) -> Vec<f32> {
    let mut maxima = vec![VOID; finer.len().div_ceil(2 * stride) * stride];
    maxima.par_chunks_mut(stride).zip(finer.par_chunks(2 * stride)).for_each(|(maxima, rows)| {
        for heights in rows.chunks(stride).flat_map(|row| [row, &row[side.min(stride)..]]) {
            maxima
                .iter_mut()
                .zip(heights)
                .for_each(|(most, &height)| *most = if height > *most { height } else { *most });
        }
    });
    maxima
}

fn find_walls(field: &HeightField, padding: [usize; 2], stride: usize) -> Vec<u8> {
    let [columns, rows] = field.size();
    let mut walls = vec![0; stride / 8 * (rows + 2 * padding[1])];
    walls.par_chunks_mut(stride / 8).skip(padding[1]).take(rows).enumerate().for_each(|(row, bits)| {
        for column in (0..columns).filter(|&column| field.has_diagonal_wall(column as isize, row as isize)) {
            bits[(column + padding[0]) / 8] |= 1 << ((column + padding[0]) % 8);
        }
    });
    if walls.iter().any(|&byte| byte != 0) { walls } else { Vec::new() }
}
