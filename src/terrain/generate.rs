//! Made-up mountains. Shots store only the seed, so what a seed gives must never change.

use super::HeightField;
use crate::{Error, Result, limits};
use fearless_simd::{Level, dispatch};
use glam::DVec2;
use rayon::prelude::*;

impl HeightField {
    /// A square of mountains and valleys: `cells` a side, `side_metres` across, and from 0 to `relief_metres` high.
    ///
    /// # Errors
    /// If there are fewer than 2 cells a side or more than the limit in all, or the side is not positive.
    pub fn generate(seed: u32, cells: usize, side_metres: f64, relief_metres: f64) -> Result<Self> {
        if cells < 2 || cells.saturating_mul(cells) > limits::RASTER_CELLS {
            return Err(Error::Scene(format!(
                "{cells} cells a side are not from 2 to {}",
                limits::RASTER_CELLS.isqrt()
            )));
        }
        // The heights, and the terrain that they are made for.
        let bytes = 18 * (cells * cells) as u64;
        crate::memory::check(bytes, format_args!("a terrain of {cells}x{cells} cells"), "lower `cells`")?;
        let octaves = cells.ilog2().saturating_sub(2).max(1);
        let mut heights = vec![0.0; cells * cells];
        let rows = heights.par_chunks_mut(cells).enumerate();
        rows.for_each(|(row, heights)| mountains(row, seed, octaves, heights));
        let (low, high) =
            heights.iter().fold((f32::MAX, f32::MIN), |(low, high), &height| (low.min(height), high.max(height)));
        let scale = relief_metres as f32 / (high - low).max(f32::MIN_POSITIVE);
        heights.iter_mut().for_each(|height| *height = (*height - low) * scale);
        Self::new([cells; 2], heights, DVec2::splat(side_metres / (cells - 1) as f64))
    }
}

/// A row of ridged noise in which each octave is as strong as the last was high, so that peaks are rough and
/// valleys smooth (Musgrave, in "Texturing and Modeling: A Procedural Approach").
fn mountains(row: usize, seed: u32, octaves: u32, heights: &mut [f32]) {
    let step = 4.0 / (heights.len() - 1) as f64;
    let mut points: Vec<_> = (0..heights.len()).map(|column| DVec2::new(column as f64, row as f64) * step).collect();
    let warps = [0.0, 17.3].map(|offset| noise(&points, 0.8, offset, !seed));
    for (at, (x, y)) in points.iter_mut().zip(warps[0].iter().zip(&warps[1])) {
        *at += DVec2::new(*x, *y) * 0.45;
    }
    let massifs = noise(&points, 0.55, 5.7, seed ^ 0x5555);
    let mut sums = vec![0.0; points.len()];
    let mut weights = vec![1.0; points.len()];
    let mut amplitude = 1.0;
    for octave in 0..octaves {
        let values = noise(&points, 1.0, 0.0, seed.wrapping_add(octave.wrapping_mul(0x9E37_79B9)));
        for ((sum, weight), value) in sums.iter_mut().zip(&mut weights).zip(values) {
            let ridge = 1.0 - (1.5 * value).abs().min(1.0);
            let ridge = ridge * ridge * *weight;
            *sum += ridge * amplitude;
            *weight = (0.12 + ridge * 1.5).min(1.0);
        }
        amplitude *= 0.47;
        // Turned as well as doubled, so that the octaves' grids do not line up.
        points.iter_mut().for_each(|at| *at = DVec2::new(1.6 * at.x - 1.2 * at.y, 1.2 * at.x + 1.6 * at.y) + 3.1);
    }
    for (height, (sum, massif)) in heights.iter_mut().zip(sums.into_iter().zip(massifs)) {
        *height = (sum * (0.7 + 0.7 * massif)) as f32;
    }
}

/// Gradient noise at `points * scale + offset`. The compiler vectorizes the loop.
#[inline(never)]
fn noise(points: &[DVec2], scale: f64, offset: f64, seed: u32) -> Vec<f64> {
    let mut values = vec![0.0; points.len()];
    dispatch!(Level::new(), _simd => {
        for (value, at) in values.iter_mut().zip(points) {
            *value = noise_at(at.x * scale + offset, at.y * scale + offset, seed);
        }
    });
    values
}

/// From about -0.7 to 0.7.
#[inline(always)]
fn noise_at(x: f64, y: f64, seed: u32) -> f64 {
    // Adding 1.5 * 2^52 leaves a whole number in the low bits.
    let whole = |number: f64| (number + 6_755_399_441_055_744.0).to_bits() as u32;
    let (column, row) = (whole(x.floor()), whole(y.floor()));
    let (x, y) = (x - x.floor(), y - y.floor());
    let ease = |within: f64| within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let mut rows = [0.0; 2];
    for (down, value) in (0..).zip(&mut rows) {
        let row = row.wrapping_add(down);
        let left = corner([column, row], [x, y - f64::from(down)], seed);
        let right = corner([column.wrapping_add(1), row], [x - 1.0, y - f64::from(down)], seed);
        *value = left * (1.0 - ease(x)) + right * ease(x);
    }
    rows[0] * (1.0 - ease(y)) + rows[1] * ease(y)
}

/// The slope of a grid point, at this offset from it.
#[inline(always)]
fn corner([column, row]: [u32; 2], [x, y]: [f64; 2], seed: u32) -> f64 {
    let mut hash = column.wrapping_mul(0x85EB_CA6B) ^ row.wrapping_mul(0xC2B2_AE35) ^ seed;
    for factor in [0x7FEB_352D, 0x846C_A68B] {
        hash = (hash ^ hash >> 15).wrapping_mul(factor);
    }
    let along_x = f64::from((hash >> 16) as i32) - 32_767.5;
    let along_y = f64::from(((hash ^ hash >> 16) & 0xFFFF) as i32) - 32_767.5;
    (along_x * x + along_y * y) / (along_x * along_x + along_y * along_y).sqrt()
}
