//! Choosing the reader for a scene's file, and what is done to every scene after it.

use super::elevation::{self, RasterOptions};
use super::options::LoadOptions;
use super::source::{self, extension};
use super::{aff, gltf, image, landscape, obj, ply, shot, signature, stl};
use crate::scene::{Node, Scene, Timeline, Transform};
use crate::{Error, Place, Result, limits};
use glam::{DAffine3, DMat3, DVec3};
use std::path::Path;
use std::time::SystemTime;

/// Reads a scene: a `.toml` shot, `.gltf`, `.glb`, `.obj`, `.stl`, `.ply`, `.aff`, `.nff`, or an
/// [elevation raster](crate::load_heights).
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
    if options.point_size.is_some_and(|size| !(size > 0.0 && size <= limits::COORDINATE)) {
        return Err(Error::Setting("the point size must be above 0, and within 1e15".into()));
    }
    if !options.tiles.is_empty() && !elevation::EXTENSIONS.contains(&extension(path).as_str()) {
        return Err(Error::Setting(format!("{}: only an elevation raster can be several files", path.display())));
    }
    let began = SystemTime::now();
    let (mut scene, format) = read_any(path, options, &mut shot::Models::new(read))?;
    let mut options = options.clone();
    if options.stl_z_up && !options.z_up && format == "stl" {
        options.z_up = true;
        scene.file_from_scene = Some(UPRIGHT_FROM_Z_UP.transpose());
        scene
            .notes
            .insert(format!("{}: Z is taken to be up, as is usual for STL; --up y changes that", path.display()));
    }
    if options.z_up {
        scene = upright(&scene)?;
    }
    if let Some(file) = &options.environment {
        scene.panorama = Some(image::read_panorama(file)?);
        scene.sources.insert(file.clone());
    }
    if options.scene.is_some() && !matches!(format.as_str(), "gltf" | "glb") {
        scene.warn(format!("{}: only glTF files have several scenes to choose from", path.display()));
    }
    (scene.choices, scene.read_at) = (options.choices(), Some(began));
    let is_for_rasters = options.raster != RasterOptions::default()
        || options.exaggeration.or(options.water).is_some()
        || options.drape.is_some()
        || options.dry;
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

/// Reads a model for a shot.
fn read(path: &Path, options: &LoadOptions, models: &mut shot::Models) -> Result<Scene> {
    let (scene, _) = read_any(path, options, models)?;
    if options.z_up { upright(&scene) } else { Ok(scene) }
}

/// Reads a file as its name says, or else as its contents do. Returns the extension of its format too.
fn read_any(path: &Path, options: &LoadOptions, models: &mut shot::Models) -> Result<(Scene, String)> {
    let mut format = extension(path);
    let mut scene = match read_as(&format, path, options, models) {
        Err(failure) => {
            let (real, warning) = signature::renamed(path, failure)?;
            format = real.into();
            let mut scene = read_as(real, path, options, models)?;
            scene.warnings.insert(0, warning);
            scene
        }
        Ok(scene) => scene,
    };
    scene.sources.insert(path.into());
    if let Some(name) = options.variant.as_ref().filter(|_| !matches!(format.as_str(), "gltf" | "glb" | "toml")) {
        return Err(Error::NotInScene(format!("{}: there is no variant `{name}`; only glTF has them", path.display())));
    }
    scene.size_strokes(options.point_size);
    scene.mark_sky_dome(path);
    Ok((scene, format))
}

fn read_as(format: &str, path: &Path, options: &LoadOptions, models: &mut shot::Models) -> Result<Scene> {
    const UNKNOWN: &str = "not a kind of scene that umbray reads: .toml, .gltf, .glb, .obj, .stl, .ply, .aff, .nff, \
                           .tif, .vrt, .hgt, .hgt.zip, .asc or .png";
    match format {
        "toml" => shot::read(path, options, models),
        "gltf" | "glb" => gltf::read(path, options),
        "obj" => obj::read(path),
        "stl" => stl::read(path),
        "ply" => ply::read(path),
        "aff" | "nff" => aff::read(path, options),
        other if elevation::EXTENSIONS.contains(&other) => landscape::read(path, options),
        _ => source::check(path).and(Err(Error::format(path, Place::Whole, UNKNOWN))),
    }
}

const UPRIGHT_FROM_Z_UP: DMat3 = DMat3::from_cols(DVec3::X, DVec3::NEG_Z, DVec3::Y);

/// A scene in which Z is up, with Y up instead.
fn upright(scene: &Scene) -> Result<Scene> {
    let mut root = Node::new("");
    root.transform = Transform::fixed(DAffine3::from_mat3(UPRIGHT_FROM_Z_UP));
    let mut scene = scene.rebuilt(Some(root), |_| {})?;
    scene.up = DVec3::Y;
    Ok(scene)
}
