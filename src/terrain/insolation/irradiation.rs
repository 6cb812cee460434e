//! The clear-sky energy that a cell's slope receives from the suns that it sees, and from the sky.

use super::clear_sky::{ClearSky, Irradiance, Slope};
use super::period::SunStep;
use super::summation::Tally;
use crate::terrain::HeightField;
use crate::terrain::horizon::SunSet;
use glam::{DVec2, DVec3};
use rayon::prelude::*;

/// The model is worked out at heights that are at most this far apart, and is linear between them.
const LEVEL_METRES: f32 = 250.0;
/// The air above and below these heights is taken to be the air at them.
const HEIGHTS_OF_LAND: [f32; 2] = [-500.0, 9000.0];

/// Adds up kWh/m².
pub(super) struct Irradiation<'a> {
    sky: ClearSky,
    step_hours: f64,
    heights: &'a [f32],
    slopes: Vec<Slope>,
    lowest_level: f32,
    levels: usize,
}

impl<'a> Irradiation<'a> {
    pub fn new(field: &'a HeightField, sky: ClearSky, step_seconds: f64) -> Self {
        let (ground, window) = field.casters();
        let slope = |at: usize| {
            let gradient =
                horn_gradient(ground, window.first[0] + at % window.size[0], window.first[1] + at / window.size[0]);
            Slope::new(DVec3::new(-gradient.x, 1.0, -gradient.y).normalize())
        };
        let [low, high] = field.range().unwrap_or_default().map(|height| (on_land(height) / LEVEL_METRES).floor());
        Self {
            sky,
            step_hours: step_seconds / 3600.0,
            heights: field.heights(),
            slopes: (0..field.heights().len()).into_par_iter().map(slope).collect(),
            lowest_level: low,
            levels: (high - low) as usize + 2,
        }
    }

    /// The energy of `steps` at one level: if the suns from each on are seen, and last if none is.
    fn suffix_sums(&self, steps: &[SunStep], level: usize) -> Vec<Irradiance> {
        let height = f64::from((self.lowest_level + level as f32) * LEVEL_METRES);
        let hours = (self.step_hours * steps[0].share) as f32;
        let each: Vec<_> = steps.iter().map(|step| self.sky.irradiance(step.middle, step.sun, height)).collect();
        let in_shadow = each.iter().fold(Irradiance::default(), |sum, [shadow, _]| sum.plus(*shadow, hours));
        let mut sums = vec![in_shadow; steps.len() + 1];
        for (number, [shadow, lit]) in each.into_iter().enumerate().rev() {
            sums[number] = sums[number + 1].plus(lit.plus(shadow, -1.0), hours);
        }
        sums
    }
}

impl Tally for Irradiation<'_> {
    fn for_steps(&self, steps: &[SunStep]) -> impl Fn(usize, SunSet) -> f32 + Sync {
        let sums: Vec<_> = (0..self.levels).map(|level| self.suffix_sums(steps, level)).collect();
        let directions: Vec<_> = steps.iter().map(|step| step.sun.direction().as_vec3()).collect();
        move |cell, mut lit| {
            let slope = &self.slopes[cell];
            let place = on_land(self.heights[cell]) / LEVEL_METRES - self.lowest_level;
            let level = (place as usize).min(self.levels - 2);
            let from_sun_on = |sun: usize| {
                let [below, above] = [level, level + 1].map(|level| sums[level][sun].on(slope));
                below + (above - below) * (place - level as f32)
            };
            // The slope is smoother than the triangles, so a sun that they let pass may be behind it.
            while lit != 0 && directions[lit.trailing_zeros() as usize].dot(slope.normal) <= 0.0 {
                lit &= lit - 1;
            }
            // Nearly always one run of suns is seen, from some elevation up.
            let mut energy = from_sun_on(directions.len());
            while lit != 0 {
                let first = lit.trailing_zeros();
                let end = first + (lit >> first).trailing_ones();
                energy += from_sun_on(first as usize) - from_sun_on(end as usize);
                lit &= SunSet::MAX.unbounded_shl(end);
            }
            energy
        }
    }
}

fn on_land(height: f32) -> f32 {
    height.clamp(HEIGHTS_OF_LAND[0], HEIGHTS_OF_LAND[1])
}

/// How fast the ground rises toward the east and the south, by Horn's weights, as GRASS and GDAL have it.
fn horn_gradient(field: &HeightField, column: usize, row: usize) -> DVec2 {
    let [column, row] = [column as isize, row as isize];
    let height = |right: isize, down: isize| f64::from(field.height(column + right, row + down));
    let weighted = |rise: &dyn Fn(isize) -> f64| (rise(-1) + 2.0 * rise(0) + rise(1)) / 8.0;
    let east = weighted(&|down| height(1, down) - height(-1, down));
    let south = weighted(&|right| height(right, 1) - height(right, -1));
    let gradient = DVec2::new(east, south) / field.cell_metres();
    if gradient.is_finite() { gradient } else { field.slope(column, row, 1) }
}
