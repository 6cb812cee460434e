//! Adding something up over the suns that each cell sees, by horizons or by a shadow map for each.

use super::period::SunStep;
use crate::Result;
use crate::gpu::Session;
use crate::terrain::horizon::{Ground, SunSet, group_suns};
use crate::terrain::shade::Shader;
use crate::terrain::{GpuReport, HeightField, Method, ShadeLight, ShadeSettings, ShadowMap};
use rayon::prelude::*;

/// What sunshine is worth to a cell.
pub(super) trait Tally {
    /// Prepares for `steps` of one length and of nearly one azimuth, lowest sun first. The result gets a cell's
    /// number and the steps at which it is lit.
    fn for_steps(&self, steps: &[SunStep]) -> impl Fn(usize, SunSet) -> f32 + Sync;
}

/// Counts the steps, which floats do exactly, in any order.
pub(super) struct LitSteps;

impl Tally for LitSteps {
    fn for_steps(&self, steps: &[SunStep]) -> impl Fn(usize, SunSet) -> f32 + Sync {
        let share = steps[0].share as f32;
        move |_, lit| lit.count_ones() as f32 * share
    }
}

pub(super) struct Summation<'a> {
    field: &'a HeightField,
    curvature: bool,
    visibility: Visibility<'a>,
}

enum Visibility<'a> {
    Horizons(Box<Ground<'a>>, GpuReport),
    ShadowMaps(Box<Shader<'a>>),
}

impl<'a> Summation<'a> {
    pub fn new(field: &'a HeightField, settings: &'a ShadeSettings) -> Result<Self> {
        let visibility = match settings.method {
            Method::Auto | Method::Horizon => {
                Visibility::Horizons(Box::new(Ground::new(field)), GpuReport::of(&Session::new(settings.gpu)?, 0))
            }
            _ => Visibility::ShadowMaps(Box::new(Shader::new(field, settings)?)),
        };
        Ok(Self { field, curvature: settings.curvature, visibility })
    }

    /// For each cell, the sum of `tally` over `steps`; NaN in a void.
    pub fn sum(&mut self, steps: &[SunStep], tally: &impl Tally, progress: impl Fn(f64)) -> Result<Vec<f32>> {
        let mut sums: Vec<_> = self.field.heights().iter().map(|height| (height * 0.0).abs()).collect();
        let mut days: Vec<_> = steps.iter().copied().filter(SunStep::is_day).collect();
        // Whole steps come first, so that their count stays exact.
        days.sort_by(|a, b| b.share.total_cmp(&a.share));
        let mut done = 0;
        let mut advance = |steps: usize| {
            done += steps;
            progress(done as f64 / days.len() as f64);
        };
        match &mut self.visibility {
            Visibility::Horizons(ground, _) => {
                for alike in days.chunk_by(|a, b| a.share == b.share) {
                    for group in group_suns(ground, alike.iter().map(|step| step.sun), self.curvature) {
                        let steps: Vec<_> = group.suns.iter().map(|&number| alike[number]).collect();
                        group.add_to(ground, &mut sums, tally.for_steps(&steps));
                        advance(steps.len());
                    }
                }
            }
            Visibility::ShadowMaps(shader) => {
                for step in days.chunks(1) {
                    let gain = tally.for_steps(step);
                    let map = shader.map(ShadeLight::Sun(step[0].sun))?;
                    let cells = sums.par_iter_mut().zip(map).enumerate();
                    cells.for_each(|(cell, (sum, byte))| *sum += gain(cell, (byte == ShadowMap::LIT).into()));
                    advance(1);
                }
            }
        }
        progress(1.0);
        Ok(sums)
    }

    pub fn report(&self) -> GpuReport {
        match &self.visibility {
            Visibility::Horizons(_, report) => report.clone(),
            Visibility::ShadowMaps(shader) => shader.report(),
        }
    }
}
