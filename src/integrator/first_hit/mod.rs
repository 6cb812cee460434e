//! What needs only the first hit of a ray, and no light.

mod aov;
mod motion;
mod ray_caster;

pub(crate) use aov::{AovTracer, Aovs, background};
pub(crate) use motion::Motion;
pub use ray_caster::Hit;
pub(crate) use ray_caster::RayCaster;
