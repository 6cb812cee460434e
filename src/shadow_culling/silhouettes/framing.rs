//! Fitting a silhouette's picture around an instance, and bounding what rounding can do to it.

use crate::accel::{Placement, Silhouette};
use crate::geometry::Aabb;
use crate::light::Source;
use glam::{DMat3, DVec2, DVec3, Vec2, Vec3, Vec3A, Vec3Swizzles};

const HALF_ULP: f64 = f32::EPSILON as f64 / 2.0;
/// How far a ray's way into an instance and the triangle test can move a corner against it: a share of the lengths
/// involved, for a placement whose condition number is 1. The way in takes 8 half ulps on each axis, and the test 14.
const RAY_ERROR: f64 = 40.0 * HALF_ULP;
/// The error of a look-up, as a share of the distance from the pivot.
const LOOK_UP_ERROR: f64 = 24.0 * HALF_ULP;
/// With more doubt than this, in texels, a silhouette would settle little.
const MOST_DOUBT: f64 = 0.4;
/// Texels between the instance and the picture's edge.
const BORDER: f64 = 1.5;
/// The most that a picture is wider than high, or higher than wide.
const MOST_ASPECT: f64 = 16.0;

pub(super) struct Framing {
    /// With no texels yet.
    pub silhouette: Silhouette,
    /// Where the corners are in it.
    pub points: Vec<Vec2>,
    /// How far on each axis, in texels, rounding can move any of them against a ray.
    pub doubt: f64,
}

impl Framing {
    /// For a picture of about so many `texels`. `None` if the light is too near, or rounding too coarse.
    pub fn new(corners: &[Vec3], bounds: Aabb, placement: &Placement, source: Source, texels: usize) -> Option<Self> {
        // Rays go by the rounded inverse, so its own inverse is the map that counts.
        let local_from_world = placement.entry.matrix3.as_dmat3();
        let world_from_local = local_from_world.try_inverse()?;
        let place = placement.entry.translation.as_dvec3();
        let middle = world_from_local * bounds.center().as_dvec3() + place;
        let sides = world_from_local * DMat3::from_diagonal((bounds.max - bounds.min).as_dvec3());
        let sides = [sides.x_axis, sides.y_axis, sides.z_axis];
        let radius = sides.iter().map(|side| side.length()).sum::<f64>() / 2.0;
        let (pivot, forward, is_distant) = match source {
            Source::At(position) => (position, (middle - position.as_dvec3()).try_normalize()?, false),
            Source::Toward(toward) => (middle.as_vec3(), -toward.as_dvec3().try_normalize()?, true),
        };
        let across = sides.map(|side| side.reject_from_normalized(forward));
        let longest = across.into_iter().max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))?;
        let up = forward.cross(longest).try_normalize()?;
        let right = up.cross(forward);
        let axes = DMat3::from_cols(right, up, if is_distant { DVec3::ZERO } else { forward }).transpose();
        let depth = f64::from(is_distant);

        let seen_from_local = axes * world_from_local;
        let shift = axes * (place - pivot.as_dvec3()) + DVec3::Z * depth;
        let mut nearest = f64::MAX;
        let mut min = DVec2::MAX;
        let mut max = DVec2::MIN;
        let project = |corner: &Vec3| {
            let seen = seen_from_local * corner.as_dvec3() + shift;
            let point = seen.xy() * seen.z.recip();
            nearest = nearest.min(seen.z);
            min = min.min(point);
            max = max.max(point);
            point
        };
        let points: Vec<_> = corners.iter().map(project).collect();
        let extent = (max - min).max(DVec2::splat((max - min).max_element() / MOST_ASPECT));
        let scale = (texels as f64 / extent.element_product()).sqrt();
        let corner = BORDER - min * scale;
        let size = (extent * scale + 2.0 * BORDER).ceil();

        let reach = 3.0 * middle.distance(pivot.as_dvec3()) + radius * if is_distant { 16.0 } else { 8.0 };
        let lengths = reach + place.distance(pivot.as_dvec3()) + f64::from(placement.stretch * bounds.magnitude());
        let error = RAY_ERROR * f64::from(placement.condition()) * lengths;
        let tangent = if is_distant { 0.0 } else { min.abs().max(max.abs()).max_element() };
        let look_up = LOOK_UP_ERROR * if is_distant { reach } else { 1.0 };
        let doubt = (1.01 * error * (1.0 + tangent) / nearest + look_up) * scale + 0.004;
        let is_ahead = is_distant || nearest > 1000.0 * error && tangent < 1.0;
        if !(is_ahead && doubt < MOST_DOUBT && (1e-12..1e12).contains(&reach)) {
            return None;
        }

        // A ray that starts beyond a side of the box, and runs toward that side, has the box ahead of it.
        let margin = 4.0 * error * f64::from(placement.condition() / placement.stretch);
        let grown = bounds.grown(margin as f32);
        let (rises, falls) = match source {
            Source::At(position) => {
                let light = (local_from_world * (position.as_dvec3() - place)).as_vec3a();
                (light.cmpgt(bounds.min), light.cmplt(bounds.max))
            }
            Source::Toward(toward) => {
                let way = (local_from_world * toward.as_dvec3()).as_vec3a();
                let least = Vec3A::splat((margin / lengths) as f32);
                (way.cmpgt(least), way.cmplt(-least))
            }
        };
        let silhouette = Silhouette {
            pivot,
            axes: (DMat3::from_diagonal(DVec3::new(scale, scale, 1.0)) * axes).as_mat3().into(),
            depth: depth as f32,
            corner: corner.as_vec2(),
            reach: reach as f32,
            size: size.as_uvec2().into(),
            texels: Box::default(),
            surroundings: Aabb {
                min: Vec3A::select(rises, grown.min, Vec3A::NEG_INFINITY),
                max: Vec3A::select(falls, grown.max, Vec3A::INFINITY),
            },
        };
        let points = points.into_iter().map(|point| (point * scale + corner).as_vec2()).collect();
        Some(Self { silhouette, points, doubt })
    }
}
