//! Made-up mountains. Shots store only the seed, so what a seed gives must never change.

use super::HeightField;
use crate::{Error, Result, limits};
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
        let octaves = cells.ilog2().saturating_sub(2).max(1);
        let at = |index: usize| DVec2::new((index % cells) as f64, (index / cells) as f64) * (4.0 / (cells - 1) as f64);
        let mut heights: Vec<_> =
            (0..cells * cells).into_par_iter().map(|index| mountains(at(index), seed, octaves) as f32).collect();
        let (low, high) =
            heights.iter().fold((f32::MAX, f32::MIN), |(low, high), &height| (low.min(height), high.max(height)));
        let scale = relief_metres as f32 / (high - low).max(f32::MIN_POSITIVE);
        heights.iter_mut().for_each(|height| *height = (*height - low) * scale);
        Self::new([cells; 2], heights, DVec2::splat(side_metres / (cells - 1) as f64))
    }
}

/// Ridged noise in which each octave is as strong as the last was high, so that peaks are rough and
/// valleys smooth (Musgrave, in "Texturing and Modeling: A Procedural Approach").
fn mountains(at: DVec2, seed: u32, octaves: u32) -> f64 {
    let mut at = at + DVec2::new(noise(at * 0.8, !seed), noise(at * 0.8 + 17.3, !seed)) * 0.45;
    let massif = 0.7 + 0.7 * noise(at * 0.55 + 5.7, seed ^ 0x5555);
    let (mut height, mut amplitude, mut weight) = (0.0, 1.0, 1.0);
    for octave in 0..octaves {
        let ridge = 1.0 - (1.5 * noise(at, seed.wrapping_add(octave.wrapping_mul(0x9E37_79B9)))).abs().min(1.0);
        let ridge = ridge * ridge * weight;
        (height, amplitude, weight) = (height + ridge * amplitude, amplitude * 0.47, (0.12 + ridge * 1.5).min(1.0));
        // Turned as well as doubled, so that the octaves' grids do not line up.
        at = DVec2::new(1.6 * at.x - 1.2 * at.y, 1.2 * at.x + 1.6 * at.y) + 3.1;
    }
    height * massif
}

/// Gradient noise, from about -0.7 to 0.7.
fn noise(at: DVec2, seed: u32) -> f64 {
    let (cell, within) = (at.floor(), at - at.floor());
    let corner = |x: f64, y: f64| {
        let mut hash = ((cell.x + x) as i64 as u32).wrapping_mul(0x85EB_CA6B)
            ^ ((cell.y + y) as i64 as u32).wrapping_mul(0xC2B2_AE35)
            ^ seed;
        for factor in [0x7FEB_352D, 0x846C_A68B] {
            hash = (hash ^ hash >> 15).wrapping_mul(factor);
        }
        let gradient = DVec2::new((hash >> 16).into(), ((hash ^ hash >> 16) & 0xFFFF).into()) - 32_767.5;
        gradient.dot(within - DVec2::new(x, y)) / gradient.length()
    };
    let ease = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let row = |y: f64| corner(0.0, y) * (1.0 - ease.x) + corner(1.0, y) * ease.x;
    row(0.0) * (1.0 - ease.y) + row(1.0) * ease.y
}
