#![doc = include_str!("../README.md")]
#![cfg_attr(test, allow(clippy::disallowed_methods, reason = "the system's maths is an independent truth"))]

// A module imports only from those above it.
mod portable;

mod color;
mod error;
pub mod limits;
mod picture;
mod stop;
mod threads;

mod canvas;
mod memory;

mod geometry;

mod accel;

mod gpu;

pub mod terrain;

pub mod scene;

mod interior;

mod formats;

mod world;

mod sampler;

mod camera;

mod light;

mod bsdf;

mod shading;

mod shadow_culling;

mod raster;

mod gi;

mod integrator;

mod render;

mod sequence;

mod profile;

pub use accel::Accel;
pub use camera::{Calibration, Viewpoint};
pub use error::{Error, Place, Result, misleading_character};
pub use formats::{
    HorizonProfile, ImageFormat, LoadOptions, MapFormat, RasterOptions, VideoFormat, check_writable, cull, load,
    load_heights, load_tiles, load_with, save, write_atomically,
};
pub use geometry::SimdPath;
pub use gi::GiCounts;
/// The vector types in this crate's interface.
pub use glam;
pub use gpu::{GpuCounts, GpuUse, gpu_adapter};
pub use integrator::{Causes, Cost, Hit, Pass, RayCounts};
pub use interior::{CullLevel, CullSettings, Removal, RemovalCounts};
pub use memory::available_memory;
pub use picture::Picture;
pub use profile::{BlockerCost, FrameCost, LightCost, MapCost, ModeCost, ObjectCost, Overlay, Profile};
pub use raster::{Occluders, Primary, ShadowMethod, TerrainShadows};
pub use render::{Background, Filter, Lighting, Pick, Renderer, Settings, ShadowCounts, Stats, TerrainCounts};
pub use scene::{Gi, ProjectionKind, Scene, ViewAngles};
pub use sequence::{
    Batch, BatchSettings, Farm, Film, FrameList, Model, ModelReport, ModelStatus, OutputPattern, Outputs, Progress,
    Submission,
};
pub use shadow_culling::{PaperMend, ShadowCull};
pub use stop::Stop;
pub use terrain::Sun;
pub use threads::default_threads;
