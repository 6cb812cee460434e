//! AFF, the animated scene format of Lext, Assarsson and Möller, "BART: A Benchmark for Animated
//! Ray Tracing", and Haines' NFF, of which it is a superset.
//!
//! Each file is parsed once into entities. Including it again replays them, so its meshes are shared.

mod assemble;
mod entity;
mod geometry;
mod includes;
mod lexer;

use crate::formats::options::LoadOptions;
use crate::formats::source::extension;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use std::path::Path;

pub(super) fn read(path: &Path, options: &LoadOptions) -> Result<Scene> {
    let files = includes::Files::read(path)?;
    if files.main().entities.is_empty() {
        return Err(Error::format(path, Place::Whole, "the file is empty"));
    }
    if let Some(name) = &options.animation {
        return Err(Error::format(
            path,
            Place::Whole,
            format!("there is no animation `{name}`: only glTF files have clips"),
        ));
    }
    let mut scene = assemble::scene(&files, extension(path) == "nff")?;
    if options.fps.is_some() {
        scene.warn(format!("{}: the frame rate is ignored, because AFF files fix their own frames", path.display()));
    }
    Ok(scene)
}
