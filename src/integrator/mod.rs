//! Light transport: ray generations, shadow queries and ambient occlusion.

mod alpha;
mod ambient_occlusion;
mod causes;
mod cost;
mod develop;
mod direct;
mod estimate;
mod first_hit;
mod frame;
mod glass;
mod pass;
mod probe;
mod queue;
mod ray_counts;
mod reflections;
mod screen_bounds;
mod seeding;
mod shadow_catcher;
mod shadows;
mod whitted;

pub use causes::Causes;
pub use cost::Cost;
pub use first_hit::Hit;
pub use pass::Pass;
pub use ray_counts::RayCounts;

pub(crate) use cost::{CostCounter, CostTotals, GROUND, PixelCost};
pub(crate) use develop::Developer;
pub(crate) use first_hit::{AovTracer, Aovs, Motion, RayCaster, background};
pub(crate) use frame::{Frame, Indirect};
pub(crate) use pass::Goal;
pub(crate) use screen_bounds::{InView, ScreenBounds};
pub(crate) use shadow_catcher::ShadowCatcher;
pub(crate) use shadows::Shadows;
pub(crate) use whitted::Whitted;
