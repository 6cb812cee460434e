//! Where a light's shadow maps look: matrices into clip space, cropped to the receivers that are seen.
//! A greater depth is nearer to the light.

use super::projection::{RasterCamera, along, from_rows};
use crate::scene::looking_along;
use glam::{DMat4, DVec2, DVec3, DVec4, Vec4Swizzles};

/// Under a light lower than this over the plane, shadows are too long for a view-dependent map.
const LEAST_SINE: f64 = 0.05;
/// A view-dependent map reaches this far beyond the picture, in half pictures.
const MOST_OVERHANG: f64 = 1.5;

/// A point that the camera sees.
#[derive(Clone, Copy)]
pub(crate) struct Receiver {
    pub point: DVec3,
    pub normal: DVec3,
}

/// The middle and radius of a ball that holds every caster.
pub(super) type Ball = (DVec3, f64);

/// `clip_from_world`, narrowed to `points`. They are a sample, so it leaves a margin.
fn cropped(clip_from_world: DMat4, points: impl Iterator<Item = DVec3>) -> Option<DMat4> {
    let seen = points.map(|point| [clip_from_world.project_point3(point).truncate(); 2]);
    let [min, max] = seen.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])?;
    let half: DVec2 = (max - min) * 0.52 + (max - min).max_element() * 0.002;
    let middle = (min + max) / 2.0;
    let row = |row| clip_from_world.row(row);
    let narrowed =
        from_rows([(row(0) - row(3) * middle.x) / half.x, (row(1) - row(3) * middle.y) / half.y, row(2), row(3)]);
    narrowed.is_finite().then_some(narrowed)
}

/// From 0 at the ball's far side to 1 at its near side.
fn height_toward(toward: DVec3, (middle, radius): Ball) -> DVec4 {
    along(toward, middle - toward * radius * 1.01) / (2.02 * radius)
}

/// The ordinary map for a light that is infinitely far. Its rows run as the picture's do, which fits the view best.
pub(super) fn ordinary(
    toward: DVec3,
    camera: &RasterCamera,
    ball: Ball,
    points: impl Iterator<Item = DVec3>,
) -> Option<DMat4> {
    let axes = looking_along(-toward, camera.axes.x_axis);
    cropped(
        from_rows([along(axes.y_axis, ball.0), along(axes.x_axis, ball.0), height_toward(toward, ball), DVec4::W]),
        points,
    )
}

/// The faces of a cube about a point light that have any receivers, or a single map if they are all to one side.
pub(super) fn cube(position: DVec3, points: &[DVec3]) -> Vec<DMat4> {
    let ways = || points.iter().map(|&point| (point - position).normalize_or_zero());
    let axes = looking_along(ways().sum(), DVec3::Y);
    let near = points.iter().map(|point| point.distance(position)).fold(f64::MAX, f64::min) * 1e-3;
    let face = |forward: DVec3, least_cosine: Option<f64>| {
        let sides =
            looking_along(forward, if forward.dot(axes.y_axis).abs() > 0.5 { axes.z_axis } else { axes.y_axis });
        let is_ahead = |point: &DVec3| {
            let seen = sides.transpose() * (*point - position);
            -seen.z > least_cosine.map_or(seen.truncate().abs().max_element() * 0.9, |cosine| cosine * seen.length())
        };
        let rows =
            [along(sides.x_axis, position), along(sides.y_axis, position), DVec4::W * near, along(forward, position)];
        cropped(from_rows(rows), points.iter().copied().filter(is_ahead))
    };
    if ways().all(|way| way.dot(-axes.z_axis) > 0.5) {
        return face(-axes.z_axis, Some(0.0)).into_iter().collect();
    }
    [axes.z_axis, axes.x_axis, axes.y_axis]
        .into_iter()
        .flat_map(|axis| [-axis, axis])
        .filter_map(|forward| face(forward, None))
        .collect()
}

/// The plane through one of the receivers on which most of them lie.
pub(super) fn plane(receivers: &[Receiver], camera: &RasterCamera) -> Option<DVec4> {
    let candidates = receivers
        .iter()
        .step_by(receivers.len().div_ceil(48).max(1))
        .map(|receiver| along(receiver.normal, receiver.point));
    let holds = |plane: &DVec4, point: DVec3| plane.dot(point.extend(1.0)).abs() < 0.01 * point.distance(camera.eye);
    candidates.max_by_key(|plane| receivers.iter().filter(|receiver| holds(plane, receiver.point)).count())
}

/// Kwon's map: a point slides along the light onto `plane`, and is drawn where the *camera* sees it there.
/// Also returns the points that it cannot serve, because they slide out of the picture or behind the eye.
pub(super) fn view_dependent(
    toward: DVec3,
    plane: DVec4,
    camera: &RasterCamera,
    ball: Ball,
    points: &[DVec3],
) -> Option<(DMat4, Vec<DVec3>)> {
    let sine = plane.xyz().dot(toward);
    let eye_height = plane.dot(camera.eye.extend(1.0));
    if sine.abs() < LEAST_SINE || !camera.parallel && eye_height.abs() < 1e-5 * ball.1 {
        return None;
    }
    let slide = DMat4::IDENTITY - from_rows([plane * toward.x, plane * toward.y, plane * toward.z, DVec4::ZERO]) / sine;
    let seen = camera.clip_from_world(0..camera.size[1]) * slide;
    let nearest =
        points.iter().map(|&point| camera.screen_from_world().row(3).dot(point.extend(1.0))).fold(f64::MAX, f64::min);
    let (served, rest): (Vec<_>, Vec<_>) = points.iter().partition(|point| {
        let clip = seen * point.extend(1.0);
        clip.w > nearest / 2.0 && clip.xy().abs().max_element() < MOST_OVERHANG * clip.w
    });
    // Points on one ray of light share their `w`, so dividing by it keeps their order.
    let depth = height_toward(toward, ball) * nearest / 4.0;
    let map = cropped(from_rows([seen.row(0), seen.row(1), depth, seen.row(3)]), served.iter().copied())?;
    (served.len() > rest.len()).then_some((map, rest))
}
