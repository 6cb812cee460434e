//! An elevation raster as a whole scene: terrain, sea, sun, sky, haze and a camera.

use super::{LoadOptions, image, load_heights};
use crate::color::linear_from_srgb;
use crate::scene::{
    Camera, Encoding, Environment, Gradient, Light, LightKind, Look, Node, Projection, Rotation, Scene, Terrain,
};
use crate::terrain::{HeightField, Sun};
use crate::{Error, Place, Result};
use glam::{DVec3, Vec3};
use std::path::Path;
use std::sync::Arc;

pub(super) fn read(path: &Path, options: &LoadOptions) -> Result<Scene> {
    let field = load_heights(path, &options.raster)?;
    let mut scene = Scene::new();
    scene.notes.extend(field.notes().iter().map(|note| format!("{}: {note}", path.display())));
    scene.sources.extend(options.drape.clone().into_iter().chain(super::elevation::companion(path)));
    let look = Look {
        exaggeration: options.exaggeration.unwrap_or(1.0),
        drape: options.drape.as_ref().map(|drape| image::read(drape, Encoding::Srgb)).transpose()?,
        water: options.water.or(has_sea(&field).then_some(0.0)),
        ..Look::default()
    };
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

/// Whether much of the field is exactly 0, as elevation models have the sea.
fn has_sea(field: &HeightField) -> bool {
    field.range().is_some_and(|[_, high]| high > 0.0)
        && field.heights().iter().filter(|&&height| height == 0.0).count() * 50 > field.heights().len()
}
