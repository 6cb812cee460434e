//! An elevation raster as a whole scene: terrain, sea, sun, sky, haze and a camera.

use super::elevation::{RasterOptions, load_tiles, read_drape};
use crate::color::linear_from_srgb;
use crate::formats::options::LoadOptions;
use crate::scene::{Camera, Environment, Gradient, Light, LightKind, Look, Node, Projection, Rotation, Scene, Terrain};
use crate::terrain::{HeightField, Provenance, Sun};
use crate::{Error, Place, Result};
use glam::{DVec3, Vec3};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Reads the tiles at `paths` for `scene`, which gets their files and what there is to say of them.
pub(super) fn read_field(paths: &[PathBuf], options: &RasterOptions, scene: &mut Scene) -> Result<HeightField> {
    let field = load_tiles(paths, &RasterOptions { surroundings: false, ..*options })?;
    report(&paths[0], field.provenance.clone(), scene);
    Ok(field)
}

/// Gives `look` the image at `path` as its drape.
pub(super) fn add_drape(path: &Path, field: &HeightField, look: &mut Look, scene: &mut Scene) -> Result<()> {
    let mut provenance = Provenance::default();
    look.drape = Some(read_drape(path, field, look, &mut provenance)?);
    report(path, provenance, scene);
    Ok(())
}

fn report(path: &Path, Provenance { notes, warnings, files }: Provenance, scene: &mut Scene) {
    let named = |text: String| format!("{}: {text}", path.display());
    scene.notes.extend(notes.into_iter().map(named));
    warnings.into_iter().for_each(|warning| scene.warn(named(warning)));
    scene.sources.extend(files);
}

pub(super) fn read(path: &Path, options: &LoadOptions) -> Result<Scene> {
    let mut scene = Scene::new();
    let paths = [&[path.to_owned()], &options.tiles[..]].concat();
    let field = read_field(&paths, &options.raster, &mut scene)?;
    let mut look = Look { exaggeration: options.exaggeration.unwrap_or(1.0), water: options.water, ..Look::default() };
    if options.water.is_none() && !options.dry && has_sea(&field) {
        look.water = Some(0.0);
        let note = "much of it is at just 0 m, so water was added there as its sea; --water none turns that off";
        scene.notes.insert(format!("{}: {note}", path.display()));
    }
    if let Some(drape) = &options.drape {
        add_drape(drape, &field, &mut look, &mut scene)?;
    }
    let terrain = Terrain::new(field).map_err(|cause| Error::format(path, Place::Whole, cause))?;
    let [min, max] = terrain
        .extent()
        .map(|corner| corner.with_y(if corner.y.is_nan() { 0.0 } else { corner.y * look.exaggeration }));
    scene.add_terrain(None, &path.file_stem().unwrap_or_default().to_string_lossy(), Arc::new(terrain), &look)?;

    let size = (max - min).max_element();
    let target = DVec3::Y * (0.75 * min.y + 0.25 * max.y);
    let mut camera = Node::new("camera");
    camera.transform.translation = (target + DVec3::new(0.3, 0.5, 0.88) * size).into();
    camera.transform.rotation =
        Rotation::LookAt { target: (target + DVec3::new(0.03, 0.0, 0.09) * size).into(), up: DVec3::Y };
    camera.camera = Some(Camera::new(Projection::Perspective { fov_degrees: Camera::DEFAULT_FOV_DEGREES.into() }));
    scene.add(None, camera)?;

    // Low, and from the side, to bring out the relief.
    let toward = Sun { azimuth_degrees: 255.0, elevation_degrees: 22.0 }.direction();
    let mut sun = Node::new("sun");
    sun.transform.rotation = Rotation::LookAt { target: (-toward).into(), up: DVec3::Y };
    sun.light = Some(Light {
        color: Vec3::new(1.0, 0.93, 0.82).into(),
        intensity: 2.2.into(),
        ..Light::new(LightKind::Directional)
    });
    scene.add(None, sun)?;

    let [zenith, horizon, ground] =
        [[0.33, 0.53, 0.84], [0.8, 0.86, 0.93], [0.62, 0.7, 0.8]].map(|code| Vec3::from(code).map(linear_from_srgb));
    let sky = Gradient { zenith, horizon, ground };
    let ambient = Gradient {
        zenith: Vec3::new(0.2, 0.26, 0.38),
        horizon: Vec3::new(0.16, 0.18, 0.22),
        ground: Vec3::splat(0.08),
    };
    scene.environment = Environment { sky, ambient, backdrop: None, haze_distance: Some(14.0 * size) };
    Ok(scene)
}

/// Whether much of the field is exactly 0, as elevation models have the sea, and next to nothing lies below. Low land
/// passes through 0 too.
fn has_sea(field: &HeightField) -> bool {
    let count = |is_counted: fn(f32) -> bool| field.heights().iter().filter(|&&height| is_counted(height)).count();
    let at_zero = count(|height| height == 0.0);
    field.range().is_some_and(|[_, high]| high > 0.0)
        && at_zero * 50 > field.heights().len()
        && count(|height| height < 0.0) * 100 < at_zero
}
