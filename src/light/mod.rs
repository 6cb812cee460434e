//! Lights and the environment, as the integrator uses them.

mod analytic;
mod emitters;
mod environment;
mod set;
mod shadow_rays;
mod sky_sampler;

pub(crate) use analytic::{Light, Source, strength, toward};
pub(crate) use emitters::Emitters;
pub(crate) use environment::{EnvironmentMap, Sky};
pub(crate) use set::Lights;
pub(crate) use shadow_rays::{Origins, ShadowRays};
pub(crate) use sky_sampler::SkySampler;
