#![doc = include_str!("../README.md")]

// A module imports only from those above it.
mod color;
mod error;
pub mod limits;
mod picture;
mod threads;

mod geometry;

mod accel;

pub mod terrain;

pub mod scene;

mod formats;
mod world;

mod shadow;

mod render;

mod profile;

pub use accel::Accel;
pub use error::{Error, Place, Result};
pub use formats::{
    ImageFormat, LoadOptions, MapFormat, RasterOptions, check_writable, load, load_heights, load_with, save,
    write_atomically,
};
pub use geometry::SimdPath;
/// The vector types in this crate's interface.
pub use glam;
pub use picture::Picture;
pub use profile::{BlockerCost, FrameCost, LightCost, ModeCost, ObjectCost, Profile};
pub use render::{
    Background, Cost, Filter, FrameList, OutputPattern, Pass, Progress, RayCounts, Renderer, Settings, ShadowCounts,
    Stats, TerrainCounts,
};
pub use scene::Scene;
pub use shadow::ShadowCull;
pub use terrain::Sun;
