//! A shot's `[[camera]]` tables, and the keys of `[render]` that choose a camera.

use super::state::Shot;
use super::table::Table;
use super::value::Value;
use crate::scene::{Camera, CameraChoice, Node, Projection, ProjectionKind, Rotation, Track, ViewAngles};
use crate::{Result, limits};
use glam::DVec3;

pub(super) fn read(table: &Table, shot: &mut Shot) -> Result<()> {
    table.allow(&[&["name", "parent", "eye", "target", "up", "fov", "height", "near"], LENS_KEYS])?;
    table.exclude("fov", "height")?;
    table.require("eye")?;
    let mut node = Node::new(table.read("name", Value::text)?.unwrap_or_default());
    let eye = table.track("eye", Value::vector)?.unwrap_or_default();
    let target = table.track("target", Value::vector)?.unwrap_or_default();
    if eye.is_constant() && target.is_constant() && eye.at(0.0) == target.at(0.0) {
        return Err(table.error("the camera's `eye` and `target` are the same point"));
    }
    node.transform.translation = eye;
    node.transform.rotation = Rotation::LookAt { target, up: table.read("up", Value::direction)?.unwrap_or(DVec3::Y) };
    let fov = |value: Value| {
        Some(value.number()?)
            .filter(|&fov| fov > 0.0 && fov < 180.0)
            .ok_or_else(|| value.expected("above 0 and below 180"))
    };
    let projection = match table.track("height", Value::positive)? {
        Some(height) => Projection::Orthographic { height },
        None => Projection::Perspective {
            fov_degrees: table.track("fov", fov)?.unwrap_or(Camera::DEFAULT_FOV_DEGREES.into()),
        },
    };
    let near = table.read("near", Value::not_negative)?.unwrap_or(0.0);
    let (aperture, focus) = lens(table)?;
    node.camera = Some(Camera { near, aperture, focus, ..Camera::new(projection) });
    shot.add(table, node).map(drop)
}

pub(super) const LENS_KEYS: &[&str] = &["aperture", "focus"];

fn lens(table: &Table) -> Result<(Option<f64>, Option<Track<f64>>)> {
    Ok((
        table.read("aperture", |value| value.within(0.0..=limits::COORDINATE))?,
        table.track("focus", Value::positive)?,
    ))
}

pub(super) const CHOICE_KEYS: &[&str] = &["camera", "view", "views", "projection"];

pub(super) fn read_choice(render: &Table) -> Result<CameraChoice> {
    const PROJECTIONS: [(&str, ProjectionKind); 2] =
        [("perspective", ProjectionKind::Perspective), ("orthographic", ProjectionKind::Orthographic)];
    render.exclude("view", "views")?;
    let camera = render.read("camera", Value::text)?;
    if camera.is_some_and(|name| name != "auto") {
        CHOICE_KEYS[1..].iter().try_for_each(|key| render.exclude("camera", key))?;
    }
    let angles = |value: Value| {
        let [azimuth, elevation] = value.tuple("[azimuth, elevation]")?;
        Ok(ViewAngles { azimuth_degrees: azimuth.number()?, elevation_degrees: elevation.within(-90.0..=90.0)? })
    };
    let (aperture, focus) = lens(render)?;
    Ok(CameraChoice {
        aperture,
        focus,
        camera: camera.map(String::from),
        view: render.read("view", angles)?,
        views: render.read("views", |value| Ok(value.whole(1..=limits::FRAMES.into())? as u32))?,
        projection: render.read("projection", |value| value.choice(&PROJECTIONS))?,
    })
}
