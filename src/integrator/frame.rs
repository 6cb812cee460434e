//! All that the integrator needs for one picture.

use super::pass::Goal;
use super::shadow_catcher::ShadowCatcher;
use crate::SimdPath;
use crate::camera::EyeRays;
use crate::light::Light;
use crate::raster::RasterOutput;
use crate::sampler::Sampling;
use crate::scene::Tone;
use crate::shading::Context;

pub(crate) struct Frame<'a> {
    pub shading: Context<'a>,
    pub eye_rays: EyeRays,
    pub lights: Vec<Light>,
    pub shadow_catcher: Option<ShadowCatcher>,
    /// How far ambient occlusion looks, if it is traced.
    pub occlusion_distance: Option<f32>,
    /// `None` if colours are pixel values already.
    pub tone: Option<Tone>,
    /// Whether the background is a panorama. Any other comes out as it was given.
    pub tones_background: bool,
    /// Whether any material is detailed, and whether any lets rays pass.
    pub has_details: bool,
    pub has_pass_through: bool,
    pub goal: Goal,
    pub sampling: &'a Sampling,
    pub transparent: bool,
    pub high_range: bool,
    pub raster: &'a RasterOutput,
    pub simd: SimdPath,
}
