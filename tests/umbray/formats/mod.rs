//! Each scene format, and what is refused.

mod aff;
mod bad_input;
pub mod bart;
pub mod gltf;
pub mod gltf_features;
pub mod meshes;
mod shot;
mod spd;
