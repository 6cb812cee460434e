//! glTF 2.0, as `.gltf` or `.glb`.
//!
//! The `gltf` crate supplies the document's types. Indices, accessors and files are handled here,
//! because its own readers panic on some bad input and reject some good input.

mod accessor;
mod animation;
mod assembly;
mod compression;
mod document;
mod draco;
mod export;
mod glb;
mod graph;
mod material;
mod mesh;
mod meshopt;
mod meshopt_filters;
mod prune;
mod texture;
mod tidy;
mod variants;

pub use assembly::cull;

use crate::Result;
use crate::formats::options::LoadOptions;
use crate::scene::Scene;
use std::path::Path;

pub(super) fn read(path: &Path, options: &LoadOptions) -> Result<Scene> {
    let mut scene = Scene::for_model();
    let mut document = compression::read(path, super::source::bytes(path)?, &mut scene)?;
    variants::choose(&mut document, options.variant.as_deref(), &mut scene)?;
    let motions = animation::read(&document, options, &mut scene)?;
    graph::read(&document, motions, options.scene.as_deref(), true, &mut scene)?;
    Ok(scene)
}
