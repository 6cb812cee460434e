//! One reader or writer for each file format.

mod aff;
mod elevation;
mod gltf;
mod image;
mod landscape;
mod output;
mod shot;
mod source;

pub use elevation::{MapFormat, RasterOptions, load_heights};
pub use output::{ImageFormat, check_writable, save, write_atomically};

use crate::scene::{Scene, Timeline};
use crate::{Error, Place, Result};
use std::path::{Path, PathBuf};

/// Choices that are made as a scene is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Frames per second, for glTF and shot files.
    pub fps: Option<f64>,
    /// The glTF animation to play, by name or number. By default each one plays that moves no node
    /// which an earlier one moves.
    pub animation: Option<String>,
    /// For an elevation raster: how to read it.
    pub raster: RasterOptions,
    /// For an elevation raster: a factor for its heights.
    pub exaggeration: Option<f64>,
    /// For an elevation raster: the height of a sheet of water. By default 0, if much of it is at just that.
    pub water: Option<f64>,
    /// For an elevation raster: an image to lay over it.
    pub drape: Option<PathBuf>,
}

/// Reads a scene: a `.toml` shot, `.gltf`, `.glb`, `.aff`, `.nff`, or an [elevation raster](load_heights).
///
/// # Errors
/// If the file, or one that it needs, is missing, malformed or past a [limit](crate::limits).
pub fn load(path: impl AsRef<Path>) -> Result<Scene> {
    load_with(path, &LoadOptions::default())
}

/// Like [`load`], with options.
///
/// # Errors
/// As for [`load`], and if the options do not suit the file.
pub fn load_with(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Scene> {
    let path = path.as_ref();
    if let Some(fps) = options.fps {
        Timeline::at_rate(1, fps)?;
    }
    let mut scene = read(path, options, &mut shot::Models::default())?;
    let is_for_rasters = options.raster != RasterOptions::default()
        || options.exaggeration.or(options.water).is_some()
        || options.drape.is_some();
    if is_for_rasters && !elevation::EXTENSIONS.contains(&extension(path).as_str()) {
        scene.warn(format!(
            "{}: the options for elevation rasters are ignored; a shot has keys for them",
            path.display()
        ));
    }
    if scene.nodes().iter().all(|node| node.objects.is_empty()) {
        scene.warn(format!("{}: there is nothing to see in it", path.display()));
    }
    Ok(scene)
}

fn read(path: &Path, options: &LoadOptions, models: &mut shot::Models) -> Result<Scene> {
    let mut scene = match extension(path).as_str() {
        "toml" => shot::read(path, options, models),
        "gltf" | "glb" => gltf::read(path, options),
        "aff" | "nff" => aff::read(path, options),
        other if elevation::EXTENSIONS.contains(&other) => landscape::read(path, options),
        _ => source::check(path).and_then(|_| {
            Err(Error::format(
                path,
                Place::Whole,
                "not a kind of scene that umbray reads: .toml, .gltf, .glb, .aff, .nff, .tif, .hgt, .hgt.zip, .asc or .png",
            ))
        }),
    }?;
    scene.sources.insert(PathBuf::from(path));
    Ok(scene)
}

/// In lower case; empty if there is none.
fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
