//! Settings, one frame from start to end, and statistics.

mod cameras;
mod draw;
mod exposure;
mod first_hits;
mod footprint;
mod illumination;
mod passes;
mod picking;
mod pipeline;
mod ray_queries;
mod renderer;
mod schedule;
mod settings;
mod setup;
mod staging;
mod stats;
mod tile;
mod tiles;

pub use picking::{Lighting, Pick};
pub use renderer::Renderer;
pub use settings::{Background, Filter, Settings};
pub use stats::{ShadowCounts, Stats, TerrainCounts};

pub(crate) use draw::{Drawn, FrameRequest};
pub(crate) use footprint::Footprint;
pub(crate) use passes::Wanted;
pub(crate) use pipeline::Pipeline;
pub(crate) use schedule::FrameTime;
pub(crate) use setup::Setup;
