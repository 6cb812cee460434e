//! The shaft that holds every shadow ray from a patch to a lamp, and where a triangle stands to it.
//!
//! All of it is in double precision, and allows for the worst that single precision can do to the
//! rays. With u for half an ulp of 1, on each axis:
//! - a ray starts within 8u M of the patch, where M is the size of the receiver's coordinates;
//! - the triangle test is exact for corners that are within 14u R of the true ones, where R is their
//!   distance from the ray's start.

use crate::accel::Volume;
use crate::geometry::{Aabb, ROUNDING};
use crate::shadow::Source;
use arrayvec::ArrayVec;
use glam::{DVec3, Vec3};

pub(super) const HALF_ULP: f64 = f32::EPSILON as f64 / 2.0;
const TEST_ERROR: f64 = 14.0 * HALF_ULP;
/// From a bound on each axis to a bound in any direction.
const ANY_WAY: f64 = 1.7321;

/// A convex polygon from which shadow rays start.
pub(super) struct Patch {
    pub corners: ArrayVec<DVec3, 8>,
    /// Of unit length, to either side.
    pub normal: DVec3,
    /// How far from it, on each axis, a ray may start.
    pub slop: f64,
}

#[derive(Clone, Copy)]
struct Plane {
    /// Of unit length.
    normal: DVec3,
    offset: f64,
}

impl Plane {
    fn through(point: DVec3, normal: DVec3) -> Option<Self> {
        normal.try_normalize().map(|normal| Self { normal, offset: normal.dot(point) })
    }

    fn height(&self, point: DVec3) -> f64 {
        self.normal.dot(point) - self.offset
    }

    /// The least and greatest height of `points`.
    fn heights(&self, points: &[DVec3]) -> (f64, f64) {
        let heights = points.iter().map(|&point| self.height(point));
        heights.fold((f64::MAX, f64::MIN), |(low, high), h| {
            (if h < low { h } else { low }, if h > high { h } else { high })
        })
    }

    /// How much an error of `slack` on each axis can change a height.
    fn margin(&self, slack: f64) -> f64 {
        self.normal.abs().element_sum() * slack
    }
}

fn toward(source: Source, from: DVec3) -> DVec3 {
    match source {
        Source::At(position) => position.as_dvec3() - from,
        Source::Toward(direction) => direction.as_dvec3(),
    }
}

pub(super) struct Shaft<'a> {
    patch: &'a Patch,
    source: Source,
    /// The patch's plane, facing away from the lamp, then the sides, facing out.
    walls: ArrayVec<Plane, 9>,
    /// A point of the patch that is in no special place.
    inner: DVec3,
    extent: [DVec3; 2],
}

impl<'a> Shaft<'a> {
    /// `None` if the lamp lies too nearly in the patch's plane.
    pub fn new(patch: &'a Patch, source: Source) -> Option<Self> {
        let corners = &patch.corners[..];
        let weights = [1.0, 1.13, 0.79, 1.07, 0.91, 1.19, 0.83, 1.03];
        let inner = corners.iter().zip(weights).map(|(&corner, weight)| corner * weight).sum::<DVec3>()
            / weights[..corners.len()].iter().sum::<f64>();
        let rise = patch.normal.dot(toward(source, inner));
        let is_clear = rise.abs() > 1e-4 * toward(source, inner).length();
        if !is_clear || matches!(source, Source::At(_)) && rise.abs() < 64.0 * patch.slop {
            return None;
        }
        let mut walls = ArrayVec::new();
        walls.push(Plane::through(inner, patch.normal * -rise.signum())?);
        for (i, &a) in corners.iter().enumerate() {
            let normal = (corners[(i + 1) % corners.len()] - a).cross(toward(source, a));
            if let Some(mut side) = Plane::through(a, normal * normal.dot(a - inner).signum()) {
                // An edge that clipping has left tiny has a noisy direction, but this still holds all rays.
                side.offset += side.heights(corners).1.max(0.0);
                walls.push(side);
            }
        }
        let extent = corners.iter().fold([inner; 2], |[min, max], &corner| [min.min(corner), max.max(corner)]);
        Some(Self { patch, source, walls, inner, extent })
    }

    /// The size of the coordinates that the rays start from.
    pub fn magnitude(&self) -> f32 {
        (self.extent[0].abs().max(self.extent[1].abs()).max_element() + self.patch.slop) as f32
    }

    /// The shaft in single precision, grown for a tree whose boxes lie in `all` and need `margin`.
    pub fn volume(&self, all: &Aabb, margin: f32) -> Volume {
        let margin = margin + self.patch.slop as f32 + ROUNDING * all.magnitude();
        let near = Aabb::around(self.extent.map(|corner| corner.as_vec3a()));
        let bounds = match self.source {
            Source::At(position) => near.with(position.into()),
            Source::Toward(direction) => {
                let endless =
                    direction.map(|component| if component == 0.0 { 0.0 } else { f32::INFINITY.copysign(component) });
                near.union(Aabb {
                    min: near.min + glam::Vec3A::from(endless),
                    max: near.max + glam::Vec3A::from(endless),
                })
            }
        };
        let planes =
            self.walls.iter().map(|wall| (wall.normal.as_vec3(), (wall.offset + wall.margin(margin.into())) as f32));
        Volume { bounds: bounds.grown(margin), planes: planes.collect() }
    }

    fn is_outside(&self, points: &[DVec3], slack: f64) -> bool {
        self.walls.iter().any(|wall| {
            let margin = wall.margin(slack);
            points.iter().all(|&point| wall.height(point) > margin)
        })
    }

    /// Prepares a triangle for this shaft and any inside it. `None` if no ray can cross it.
    pub fn occluder(&self, corners: [Vec3; 3], density: impl FnOnce() -> Option<Vec3>) -> Option<Occluder> {
        let mut corners = corners.map(|corner| corner.as_dvec3());
        let farthest = |point: DVec3| (point - self.extent[0]).abs().max((point - self.extent[1]).abs()).max_element();
        let slack = self.patch.slop + TEST_ERROR * corners.map(farthest).into_iter().fold(0.0, f64::max);
        if self.is_outside(&corners, slack) {
            return None;
        }
        let mut normal = (corners[1] - corners[0]).cross(corners[2] - corners[0]);
        if normal.dot(toward(self.source, corners[0])) < 0.0 {
            corners.swap(1, 2);
            normal = -normal;
        }
        let edge = |i: usize| {
            Plane::through(corners[i], (corners[(i + 1) % 3] - corners[i]).cross(toward(self.source, corners[i])))
        };
        // With too little area for its size, even double precision does not know its plane.
        let longest = (0..3).map(|i| corners[i].distance(corners[(i + 1) % 3])).fold(0.0, f64::max);
        let breadth = normal.length() / longest;
        let plane = Plane::through(corners[0], normal).filter(|_| breadth > 1e-6 * longest);
        let lamp = plane.map_or(0.0, |plane| plane.normal.dot(toward(self.source, corners[0])));
        let lamp_margin = match self.source {
            Source::At(position) => ANY_WAY * (slack + f64::from(ROUNDING) * farthest(position.as_dvec3())),
            Source::Toward(_) => 1e-9,
        };
        let edges = (|| Some([edge(0)?, edge(1)?, edge(2)?]))().filter(|_| lamp > 2.0 * lamp_margin);
        Some(Occluder { corners, density: density(), slack, breadth, plane, edges, lamp: lamp - lamp_margin })
    }

    pub fn stance(&self, occluder: &Occluder) -> Stance {
        let Occluder { ref corners, slack, lamp, .. } = *occluder;
        if self.is_outside(corners, slack) {
            return Stance::Apart;
        }
        let Some(plane) = &occluder.plane else { return Stance::Tangled };
        let (starts, margin) = (&self.patch.corners[..], plane.margin(slack));
        let (low, high) = plane.heights(starts);
        let is_distant = matches!(self.source, Source::Toward(_));
        if low > margin && (lamp > 0.0 || is_distant) {
            return Stance::Apart;
        }
        let Some(edges) = &occluder.edges else { return Stance::Tangled };
        // The rays converge on the lamp, so at the triangle they are closer together than at the
        // patch, by at most this factor.
        let magnification = if is_distant { 1.0 } else { (3.0 * lamp - low.min(0.0) + margin) / lamp };
        let mut open = [false; 3];
        for (i, edge) in edges.iter().enumerate() {
            let ((least, most), margin) = (edge.heights(starts), edge.margin(slack) * magnification);
            if least > margin {
                return Stance::Apart;
            }
            open[i] = most >= -margin;
        }
        if high >= -margin {
            return Stance::Tangled;
        }
        for (i, open) in open.iter_mut().enumerate() {
            *open = *open && !self.is_outside(&[corners[i], corners[(i + 1) % 3]], slack);
        }
        Stance::Across { open }
    }

    /// Whether one certain ray crosses a triangle that is across the shaft; `None` if that is too close to call.
    pub fn inner_ray_crosses(&self, occluder: &Occluder) -> Option<bool> {
        let outermost = occluder.edges?.iter().map(|edge| edge.height(self.inner)).fold(f64::MIN, f64::max);
        (outermost.abs() > 1e-3 * occluder.slack).then_some(outermost < 0.0)
    }

    /// Whether every ray sees a triangle that is across the shaft from the same side, however it is rounded.
    pub fn sees_one_side(&self, occluder: &Occluder) -> bool {
        let Some(plane) = &occluder.plane else { return false };
        let cosines =
            self.patch.corners.iter().map(|&corner| plane.normal.dot(toward(self.source, corner).normalize()));
        cosines.fold(1.0, f64::min) * occluder.breadth > 8.0 * ANY_WAY * occluder.slack
    }
}

/// A triangle, as one lamp sees it.
pub(super) struct Occluder {
    /// Counter-clockwise from the lamp. Edge i runs from corner i to the next.
    pub corners: [DVec3; 3],
    /// `None` if it is opaque.
    pub density: Option<Vec3>,
    /// How far, on each axis, rounding can move it against a ray.
    slack: f64,
    /// Its least altitude.
    breadth: f64,
    /// Facing the lamp.
    plane: Option<Plane>,
    /// Through each edge and the lamp, facing out. `None` if the lamp sees it edge on.
    edges: Option<[Plane; 3]>,
    /// How far above its plane the lamp surely is.
    lamp: f64,
}

/// Where a triangle stands to all the rays of a shaft.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stance {
    /// None crosses it.
    Apart,
    /// All cross its plane between their ends. None passes over an edge that is not open.
    Across { open: [bool; 3] },
    /// Nothing is known.
    Tangled,
}
