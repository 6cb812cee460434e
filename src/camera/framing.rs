//! The camera for a scene that has none.

use super::settings::CameraSettings;
use super::view::{View, half_height};
use crate::scene::{Camera, Scene, looking_along};
use glam::{DMat3, DQuat, DVec3};
use std::f64::consts::TAU;

/// A view from the front right and a little above that holds the scene all through its animation,
/// and from all sides for a turntable.
pub(super) fn framing(scene: &Scene, settings: &CameraSettings, target: DVec3, up: DVec3, aspect: f64) -> View {
    const FILL: f64 = 0.92;
    let half_height = half_height(settings.fov_degrees.unwrap_or(Camera::DEFAULT_FOV_DEGREES));
    let axes = looking_along(DQuat::from_rotation_arc(DVec3::Y, up) * -DVec3::new(0.5, 0.4, 1.0), up);
    let sides = if settings.orbit.is_some() { 24 } else { 1 };
    let turned = |side: u32| (DMat3::from_axis_angle(up, TAU * f64::from(side) / f64::from(sides)) * axes).transpose();
    let views_from_scene: Vec<_> = (0..sides).map(turned).collect();
    let mut distance = 0.0_f64;
    if settings.eye.is_none() || settings.target.is_none() {
        scene.visit_boxes(|corners| {
            for seen in views_from_scene.iter().flat_map(|&view| corners.map(|corner| view * (corner - target))) {
                distance = distance.max(seen.z + (seen.x.abs() / aspect).max(seen.y.abs()) / (half_height * FILL));
            }
        });
    }
    let eye = target + axes.z_axis * if distance > 0.0 { distance } else { 1.0 };
    View { eye, axes, target, half_height, parallel: false, near: 0.0, spans_pixel_centers: false }
}
