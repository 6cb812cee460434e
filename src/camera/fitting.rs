//! The framing camera for views from all around, and with parallel rays.

use super::framing::{FILL, framing};
use super::settings::CameraSettings;
use super::sphere::{axes_from, lattice_point};
use super::view::{View, half_height};
use crate::portable::Portable;
use crate::scene::{Camera, Scene, Timeline, ViewAngles, looking_along};
use glam::DVec3;
use std::borrow::Cow;

/// The camera for settings that ask for a framing one. `bounds` are those of the scene's subject.
pub(super) fn fitted(scene: &Scene, settings: &CameraSettings, bounds: [DVec3; 2], up: DVec3, aspect: f64) -> View {
    if settings.views.is_some() {
        return from_all_around(scene, settings, up, aspect);
    }
    let view = framing(scene, settings, bounds, up, aspect);
    if settings.is_orthographic() { orthographic(scene, settings, view, up, aspect) } else { view }
}

/// The radius of about the least ball around `middle` that holds the subject. It is short by less than the margin
/// that [`FILL`] leaves.
fn radius(scene: &Scene, middle: DVec3) -> f64 {
    const DIRECTIONS: u32 = 64;
    let direction = |number| axes_from(lattice_point(number, DIRECTIONS), DVec3::Y).z_axis;
    let directions: Vec<_> = (0..DIRECTIONS).map(direction).collect();
    let farthest = scene.reach(middle, &directions).into_iter().flatten().fold(0.0, f64::max);
    if farthest > 0.0 { farthest } else { 1.0 }
}

/// A view from the front right that would hold the subject from any side, at the views' instant.
fn from_all_around(scene: &Scene, settings: &CameraSettings, up: DVec3, aspect: f64) -> View {
    const FRONT_RIGHT: ViewAngles = ViewAngles { azimuth_degrees: 153.0, elevation_degrees: 20.0 };
    let instant = settings.time.unwrap_or(scene.timeline.time_of(0));
    let mut frozen = Cow::Borrowed(scene);
    if let Some(still) = Timeline::spanning(instant, instant, 1).ok().filter(|still| *still != scene.timeline) {
        frozen.to_mut().timeline = still;
    }
    let middle = || frozen.subject_bounds().map(|[min, max]| (min + max) / 2.0);
    let target = settings.target.or_else(middle).unwrap_or_default();
    let radius = radius(&frozen, target);
    let share = FILL * aspect.min(1.0);
    let slope = half_height(settings.fov_degrees.unwrap_or(Camera::DEFAULT_FOV_DEGREES));
    let parallel = settings.is_orthographic();
    // However wide the lens, the eye stays clear of the ball.
    let radii = if parallel { 2.0 } else { (slope * share).recip().portable_hypot(1.0).max(FILL.recip()) };
    let axes = axes_from(FRONT_RIGHT, up);
    View {
        eye: target + axes.z_axis * radii * radius,
        axes,
        target,
        half_height: if parallel { radius / share } else { slope },
        parallel,
        near: 0.0,
        spans_pixel_centers: false,
    }
}

/// The view with parallel rays that looks the way that `perspective` does, and holds the subject.
fn orthographic(scene: &Scene, settings: &CameraSettings, perspective: View, up: DVec3, aspect: f64) -> View {
    let mut target = settings.target.unwrap_or(perspective.target);
    let axes = settings.eye.map_or(perspective.axes, |eye| looking_along(target - eye, up));
    let radius = radius(scene, target);
    let mut half_size = [radius; 2];
    let sides = [axes.x_axis, -axes.x_axis, axes.y_axis, -axes.y_axis];
    if let (None, Some(&[right, left, top, bottom])) = (settings.orbit, scene.reach(target, &sides).as_deref()) {
        half_size = [right.max(left), top.max(bottom)];
        if settings.target.is_none() && settings.eye.is_none() {
            target += axes * DVec3::new(right - left, top - bottom, 0.0) / 2.0;
            half_size = [(right + left) / 2.0, (top + bottom) / 2.0];
        }
    }
    let half_height = (half_size[0] / aspect).max(half_size[1]) / FILL;
    View { eye: target + axes.z_axis * 2.0 * radius, axes, target, half_height, parallel: true, ..perspective }
}
