//! All that the integrator needs for one picture.

use super::develop::Developer;
use super::pass::{Goal, Pass};
use super::shadow_catcher::ShadowCatcher;
use crate::SimdPath;
use crate::camera::EyeRays;
use crate::gi::{CacheView, Route, Transport};
use crate::light::Light;
use crate::raster::RasterOutput;
use crate::sampler::{Perception, Sampling};
use crate::shading::Context;

pub(crate) struct Frame<'a> {
    pub shading: Context<'a>,
    pub eye_rays: EyeRays,
    pub lights: Vec<Light>,
    pub indirect: Indirect<'a>,
    pub shadow_catcher: Option<ShadowCatcher>,
    /// How far ambient occlusion looks, if it is traced.
    pub occlusion_distance: Option<f32>,
    /// Whether any material lets rays pass.
    pub has_pass_through: bool,
    pub goal: Goal,
    pub sampling: &'a Sampling,
    pub developer: Developer,
    pub raster: &'a RasterOutput,
    pub simd: SimdPath,
}

/// Where the light comes from that is not straight from a light.
pub(crate) enum Indirect<'a> {
    /// From the sky, whatever is in the way.
    Ambient,
    Cached(CacheView<'a>),
    Paths(Transport<'a>, Route),
}

impl Frame<'_> {
    /// How its samples' values are seen.
    pub fn perception(&self) -> Perception {
        match self.developer {
            _ if self.goal == Goal::Pass(Pass::Shadow) => Perception::Direct,
            Developer { tone: None, .. } => Perception::Direct,
            Developer { high_range: true, .. } => Perception::HighRange,
            _ => Perception::Light,
        }
    }
}
