//! Light transport: ray generations, shadow queries and ambient occlusion.

mod alpha;
mod ambient_occlusion;
mod causes;
mod cost;
mod direct;
mod estimate;
mod frame;
mod haze;
mod pass;
mod probe;
mod ray_counts;
mod seeding;
mod shadow_catcher;
mod shadows;
mod whitted;

pub use causes::Causes;
pub use cost::Cost;
pub use pass::Pass;
pub use ray_counts::RayCounts;

pub(crate) use cost::{CostCounter, CostTotals, GROUND, PixelCost};
pub(crate) use frame::Frame;
pub(crate) use pass::Goal;
pub(crate) use shadow_catcher::ShadowCatcher;
pub(crate) use shadows::Shadows;
pub(crate) use whitted::Whitted;
