//! Which cells of a height field are in shadow.

mod map;
mod max_mipmap;
mod partial;
mod pass;
mod query;
pub(super) mod ray;
mod settings;
mod shader;
mod sweep;

pub use map::{GpuReport, ShadowMap};
pub(crate) use partial::PartialMap;
pub use settings::{Method, ShadeLight, ShadeSettings};
pub(super) use shader::Shader;
