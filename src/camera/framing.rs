//! The camera for a scene that has none.

use super::frustum::sees_subject;
use super::settings::CameraSettings;
use super::sphere::axes_from;
use super::view::{View, half_height};
use crate::scene::{Camera, Pose, Scene, looking_along};
use glam::{DMat3, DQuat, DVec2, DVec3};
use std::f64::consts::TAU;

/// The share of the picture's width or height that the subject takes.
pub(super) const FILL: f64 = 0.9;
/// A turntable is fitted from so many sides.
const SIDES: u32 = 24;

/// A view from the front right and above that holds the scene's subject all through its animation, and from all sides
/// for a turntable. `bounds` are the subject's.
pub(super) fn framing(scene: &Scene, settings: &CameraSettings, bounds: [DVec3; 2], up: DVec3, aspect: f64) -> View {
    if let Some(angles) = settings.view {
        let middle = settings.target.unwrap_or((bounds[0] + bounds[1]) / 2.0);
        return fitted(scene, settings, middle, axes_from(angles, up), up, aspect);
    }
    let world_from_upright = DQuat::from_rotation_arc(DVec3::Y, up);
    let size = (world_from_upright.inverse() * (bounds[1] - bounds[0])).abs();
    // What is flat, as a floor plan or a circuit board is, shows more from higher up.
    let flatness =
        if size.y < 0.6 * size.x.min(size.z) { (1.5 - 2.5 * size.y / size.x.min(size.z)).min(1.0) } else { 0.0 };
    let front = DVec3::new(0.5, 0.4 + 0.7 * flatness, 1.0);
    let from = |side: DVec3| {
        let axes = looking_along(world_from_upright * -side, up);
        fitted(scene, settings, (bounds[0] + bounds[1]) / 2.0, axes, up, aspect)
    };
    let view = from(front);
    let start = scene.timeline.time_of(0);
    let sees = |view: &View| sees_subject(scene, &Pose::new(scene, start), start, view, aspect);
    if settings.eye.is_some() || sees(&view) {
        return view;
    }
    // A single-sided sheet can be seen only from where it faces.
    [front * DVec3::new(-1.0, 1.0, -1.0), -front].into_iter().map(from).find(sees).unwrap_or(view)
}

/// The view with these `axes` that holds the subject, whose bounds have this `middle`.
fn fitted(scene: &Scene, settings: &CameraSettings, middle: DVec3, axes: DMat3, up: DVec3, aspect: f64) -> View {
    let half_height = half_height(settings.fov_degrees.unwrap_or(Camera::DEFAULT_FOV_DEGREES));
    let slopes = DVec2::new(aspect, 1.0) * half_height * FILL;
    let turned = |side: u32| DMat3::from_axis_angle(up, TAU * f64::from(side) / f64::from(SIDES)) * axes;
    let about_middle = |sides: u32| {
        let distance = distance_for_all(scene, middle, (0..sides).map(turned), slopes)?;
        Some((DVec3::ZERO, distance))
    };
    let found = match settings {
        CameraSettings { eye: Some(_), .. } => None,
        CameraSettings { orbit: Some(_), .. } => about_middle(SIDES),
        CameraSettings { target: Some(_), .. } => about_middle(1),
        _ => nearest(scene, middle, axes, slopes),
    };
    let (offset, distance) = found.filter(|&(_, distance)| distance > 0.0).unwrap_or((DVec3::ZERO, 1.0));
    let target = middle + axes * offset;
    let eye = target + axes.z_axis * distance;
    View { eye, axes, target, half_height, parallel: false, near: 0.0, spans_pixel_centers: false }
}

/// The outward normals of a view's right, left, top and bottom planes, which have these `slopes`.
fn side_planes(axes: DMat3, slopes: DVec2) -> [DVec3; 4] {
    let DMat3 { x_axis: right, y_axis: up, z_axis: back } = axes;
    [back * slopes.x + right, back * slopes.x - right, back * slopes.y + up, back * slopes.y - up]
}

/// The least distance from `middle` at which cameras that look at it, with any of `all_axes`, hold the subject.
fn distance_for_all(scene: &Scene, middle: DVec3, all_axes: impl Iterator<Item = DMat3>, slopes: DVec2) -> Option<f64> {
    let planes: Vec<_> = all_axes.flat_map(|axes| side_planes(axes, slopes)).collect();
    let slopes = [slopes.x, slopes.x, slopes.y, slopes.y].into_iter().cycle();
    scene.reach(middle, &planes)?.into_iter().zip(slopes).map(|(reach, slope)| reach / slope).reduce(f64::max)
}

/// The nearest camera that holds the subject: its target, from `middle` and in its own axes, and its distance from that.
///
/// Each side plane is moved up against the subject. Each pair of them then meets in a line, and the farther line fixes
/// the eye's depth. The other pair has room to spare, so it is narrowed until it meets at that depth too.
fn nearest(scene: &Scene, middle: DVec3, axes: DMat3, slopes: DVec2) -> Option<(DVec3, f64)> {
    const NARROWINGS: [f64; 4] = [1.0, 0.6, 0.3, 0.0];
    let planes = NARROWINGS.map(|share| side_planes(axes, slopes * share));
    let reach = scene.reach(middle, &[planes.as_flattened(), &[axes.z_axis, -axes.z_axis]].concat())?;
    let (sides, &[front, back]) = reach.as_chunks::<4>() else { return None };
    let half_size = |step: usize, axis: usize| (sides[step][2 * axis] + sides[step][2 * axis + 1]) / 2.0;
    let center = |step: usize, axis: usize| (sides[step][2 * axis] - sides[step][2 * axis + 1]) / 2.0;
    let eye_depth = (half_size(0, 0) / slopes.x).max(half_size(0, 1) / slopes.y);
    let [x, y] = [0, 1].map(|axis| {
        let room = |step: usize| NARROWINGS[step] * slopes[axis] * eye_depth - half_size(step, axis);
        let Some(tight) = (1..NARROWINGS.len()).find(|&step| room(step) < 0.0) else { return center(0, axis) };
        let spare = room(tight - 1).max(0.0);
        let share = spare / (spare - room(tight));
        center(tight - 1, axis) + (center(tight, axis) - center(tight - 1, axis)) * share
    });
    let target_depth = (front - back) / 2.0;
    Some((DVec3::new(x, y, target_depth), eye_depth - target_depth))
}
