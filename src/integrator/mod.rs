//! Light transport: ray generations, shadow queries and ambient occlusion.

mod alpha;
mod ambient_occlusion;
mod aov;
mod causes;
mod cost;
mod direct;
mod estimate;
mod frame;
mod haze;
mod motion;
mod pass;
mod probe;
mod ray_caster;
mod ray_counts;
mod seeding;
mod shadow_catcher;
mod shadows;
mod whitted;

pub use causes::Causes;
pub use cost::Cost;
pub use pass::Pass;
pub use ray_caster::Hit;
pub use ray_counts::RayCounts;

pub(crate) use aov::{AovTracer, Aovs, background};
pub(crate) use cost::{CostCounter, CostTotals, GROUND, PixelCost};
pub(crate) use frame::Frame;
pub(crate) use motion::Motion;
pub(crate) use pass::Goal;
pub(crate) use ray_caster::RayCaster;
pub(crate) use shadow_catcher::ShadowCatcher;
pub(crate) use shadows::Shadows;
pub(crate) use whitted::Whitted;
