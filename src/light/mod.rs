//! Lights and the environment, as the integrator uses them.

mod analytic;
mod environment;
mod set;
mod shadow_rays;

pub(crate) use analytic::{Light, Source};
pub(crate) use environment::{EnvironmentMap, Sky};
pub(crate) use set::Lights;
pub(crate) use shadow_rays::{Origins, ShadowRays};
