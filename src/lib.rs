#![doc = include_str!("../README.md")]

// A module imports only from those above it.
mod color;
mod error;
pub mod limits;
mod picture;
mod threads;

mod geometry;

mod accel;

mod gpu;

pub mod terrain;

pub mod scene;

mod interior;

mod cull;
mod formats;

mod world;

mod shadow;

mod hybrid;

mod render;

mod film;
mod profile;

pub use accel::Accel;
pub use cull::{Removal, RemovalCounts, cull};
pub use error::{Error, Place, Result};
pub use film::{Farm, Film, Submission};
pub use formats::{
    ImageFormat, LoadOptions, MapFormat, RasterOptions, VideoFormat, check_writable, load, load_heights, load_with,
    save, write_atomically,
};
pub use geometry::SimdPath;
/// The vector types in this crate's interface.
pub use glam;
pub use gpu::{GpuCounts, GpuUse, gpu_adapter};
pub use hybrid::{Occluders, Primary, ShadowMethod, TerrainShadows};
pub use interior::{CullLevel, CullSettings};
pub use picture::Picture;
pub use profile::{BlockerCost, FrameCost, LightCost, MapCost, ModeCost, ObjectCost, Overlay, Profile};
pub use render::{
    Background, Cost, Filter, FrameList, Lighting, OutputPattern, Pass, Pick, Progress, RayCounts, Renderer, Settings,
    ShadowCounts, Stats, Stop, TerrainCounts, Viewpoint,
};
pub use scene::Scene;
pub use shadow::ShadowCull;
pub use terrain::Sun;
