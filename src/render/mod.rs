//! Settings, one frame from start to end, and statistics.

mod exposure;
mod picking;
mod pipeline;
mod renderer;
mod settings;
mod stats;
mod tile;
mod tiles;

pub use picking::{Lighting, Pick};
pub use renderer::Renderer;
pub use settings::{Background, Filter, Settings};
pub use stats::{ShadowCounts, Stats, TerrainCounts};

pub(crate) use pipeline::{Drawn, FrameRequest, FrameTime, Pipeline};
