//! A maximum mipmap: the greatest height in squares of every size, for rays to skip.

use crate::terrain::HeightField;
use rayon::prelude::*;

/// The smallest squares are 2 to this power cells a side.
pub(super) const FINEST: u32 = 2;

struct Level {
    size: [usize; 2],
    heights: Vec<f32>,
}

/// Each square includes the centres on all four of its borders. Where all is void it holds minus infinity.
pub(super) struct MaxMipmap(Vec<Level>);

impl MaxMipmap {
    pub fn new(field: &HeightField) -> Self {
        let mut levels = vec![reduced(field.size(), field.heights(), 1 << FINEST, 1)];
        while let Some(last) = levels.last().filter(|last| last.heights.len() > 1) {
            levels.push(reduced(last.size, &last.heights, 2, 0));
        }
        Self(levels)
    }

    /// The power of two that the one square over everything is a side.
    pub fn coarsest(&self) -> u32 {
        FINEST + self.0.len() as u32 - 1
    }

    /// The greatest height in a square that is 2 to the power `bits` a side.
    #[inline]
    pub fn get(&self, bits: u32, [column, row]: [isize; 2]) -> f32 {
        let Level { size, heights } = &self.0[(bits - FINEST) as usize];
        let column = column as usize;
        let row = row as usize;
        if column < size[0] && row < size[1] { heights[row * size[0] + column] } else { f32::NEG_INFINITY }
    }
}

/// The greatest of `heights` in each square of `side`, and in `border` more columns and rows.
fn reduced([columns, rows]: [usize; 2], heights: &[f32], side: usize, border: usize) -> Level {
    let size = [columns.div_ceil(side), rows.div_ceil(side)];
    let higher = |a: f32, &b: &f32| if b > a { b } else { a };
    let mut maxima = vec![0.0; size[0] * size[1]];
    maxima.par_chunks_mut(size[0]).enumerate().for_each_init(Vec::new, |tallest, (row, maxima)| {
        tallest.clear();
        tallest.resize(columns, f32::NEG_INFINITY);
        for heights in heights.chunks(columns).skip(row * side).take(side + border) {
            tallest.iter_mut().zip(heights).for_each(|(tallest, height)| *tallest = higher(*tallest, height));
        }
        for (column, maximum) in maxima.iter_mut().enumerate() {
            *maximum = tallest[column * side..].iter().take(side + border).fold(f32::NEG_INFINITY, higher);
        }
    });
    Level { size, heights: maxima }
}
