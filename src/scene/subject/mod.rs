//! The subject of a scene: what a picture of it is meant to show. That is all but the invisible and the sky dome.

mod sky_dome;

use super::{AlphaMode, GRAIN, Material, Mesh, NodeId, Object, Pose, Scene, Shape};
use crate::limits;
use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// After so many products of a vertex and a direction, the objects that are left count as their boxes.
const MOST_PRODUCTS: usize = 1 << 30;

impl Object {
    /// Whether it can be seen, and is no sky dome.
    pub(crate) fn is_subject(&self) -> bool {
        /// Less than this changes no byte of a picture.
        const FAINT: f32 = 1.0 / 512.0;
        let Material::Pbr(pbr) = &*self.material else { return true };
        let least_alpha = match pbr.alpha_mode {
            AlphaMode::Opaque => return !pbr.is_sky_dome,
            AlphaMode::Mask(cutoff) => cutoff,
            AlphaMode::Blend => FAINT,
        };
        let is_strong = |alpha: f32| pbr.alpha * alpha >= least_alpha;
        let colors = if let Shape::Mesh(mesh) = &self.shape { &mesh.colors[..] } else { &[] };
        !pbr.is_sky_dome
            && is_strong(1.0)
            && (colors.is_empty() || colors.iter().any(|color| is_strong(color.w)))
            && pbr.texture.as_ref().is_none_or(|texture| texture.image.has_alpha_where(is_strong))
    }
}

/// An object of the subject at one time.
struct Placed<'a> {
    shape: &'a Shape,
    world_from_shape: DAffine3,
    time: f64,
}

impl Scene {
    /// Calls `visit` with each object of the subject, at times all through the animation if it moves or deforms.
    fn visit_subject<'a>(&'a self, mut visit: impl FnMut(Placed<'a>)) {
        let mut pose = Pose::new(self, self.timeline.time_of(0));
        let nodes = self.nodes().iter().enumerate();
        let objects =
            nodes.flat_map(|(index, node)| node.objects.iter().map(move |object| (NodeId::at(index), object)));
        let mut objects: Vec<_> = objects.filter(|(_, object)| object.is_subject()).collect();
        for time in self.timeline.sample_times(33) {
            pose.update(self, time);
            for &(node, Object { shape, .. }) in objects.iter().filter(|(node, _)| pose.is_visible(*node)) {
                visit(Placed { shape, world_from_shape: pose.world_from_node(node), time });
            }
            objects.retain(|(node, object)| pose.moves(*node) || object.shape.deforms());
        }
    }

    /// Like [`Self::bounds`], for the subject alone.
    pub(crate) fn subject_bounds(&self) -> Option<[DVec3; 2]> {
        let mut min = DVec3::INFINITY;
        let mut max = DVec3::NEG_INFINITY;
        self.visit_subject(|placed| {
            for corner in placed.shape.corners(&placed.world_from_shape).into_iter().flatten() {
                min = min.min(corner);
                max = max.max(corner);
            }
        });
        min.is_finite().then_some([min, max])
    }

    /// The support function of the subject: for each of `directions`, its greatest product with the offset from
    /// `origin` to any point that the subject ever has. `None` if there is no subject.
    pub(crate) fn reach(&self, origin: DVec3, directions: &[DVec3]) -> Option<Vec<f64>> {
        // The objects whose boxes reach farthest are measured first, after which few others need to be.
        let mut leaders: Vec<Option<(f64, Placed)>> = directions.iter().map(|_| None).collect();
        self.visit_subject(|placed| {
            let Some(corners) = placed.shape.corners(&placed.world_from_shape) else { return };
            for (leader, &direction) in leaders.iter_mut().zip(directions) {
                let bound = box_reach(&corners, origin, direction);
                if leader.as_ref().is_none_or(|(best, _)| bound > *best) {
                    *leader = Some((bound, Placed { ..placed }));
                }
            }
        });
        let best = vec![f64::NEG_INFINITY; directions.len()];
        let mut search = Reach { origin, directions, best, points: FxHashMap::default(), products: 0 };
        for (number, leader) in leaders.iter().enumerate() {
            search.measure(&leader.as_ref()?.1, number..number + 1);
        }
        self.visit_subject(|placed| search.measure(&placed, 0..directions.len()));
        search.best.iter().all(|reach| reach.is_finite()).then_some(search.best)
    }
}

fn box_reach(corners: &[DVec3; 8], origin: DVec3, direction: DVec3) -> f64 {
    corners.iter().map(|&corner| direction.dot(corner - origin)).fold(f64::NEG_INFINITY, f64::max)
}

struct Reach<'a> {
    origin: DVec3,
    directions: &'a [DVec3],
    best: Vec<f64>,
    /// The [`surface_points`] of rigid meshes.
    points: FxHashMap<*const Mesh, Arc<Vec<Vec3>>>,
    products: usize,
}

impl Reach<'_> {
    fn measure(&mut self, placed: &Placed, numbers: std::ops::Range<usize>) {
        let Some(corners) = placed.shape.corners(&placed.world_from_shape) else { return };
        let mut points = None;
        for number in numbers {
            let direction = self.directions[number];
            let bound = box_reach(&corners, self.origin, direction);
            if bound <= self.best[number] {
                continue;
            }
            let local = placed.world_from_shape.matrix3.transpose() * direction;
            let offset = direction.dot(placed.world_from_shape.translation - self.origin);
            // Along an axis, a box is as tight as anything.
            let is_along_axis = local.abs().max_element() >= (1.0 - 1e-12) * local.length();
            let reach = match *placed.shape {
                Shape::Mesh(ref mesh) if !is_along_axis && self.products < MOST_PRODUCTS => {
                    let points = points.get_or_insert_with(|| self.points_of(mesh, placed.time));
                    self.products += points.len();
                    offset + farthest(points, local)
                }
                Shape::Sphere { center, radius } => offset + local.dot(center) + radius.abs() * local.length(),
                Shape::Cone { ends, radii, .. } => {
                    let across = local.reject_from_normalized((ends[1] - ends[0]).normalize_or_zero()).length();
                    let [first, second] = [0, 1].map(|end| local.dot(ends[end]) + radii[end].abs() * across);
                    offset + first.max(second)
                }
                _ => bound,
            };
            self.best[number] = self.best[number].max(reach);
        }
    }

    fn points_of(&mut self, mesh: &Arc<Mesh>, time: f64) -> Arc<Vec<Vec3>> {
        let points = || Arc::new(surface_points(mesh, time));
        if mesh.deforms() {
            self.products += 64 * mesh.vertex_count();
            return points();
        }
        Arc::clone(self.points.entry(Arc::as_ptr(mesh)).or_insert_with(points))
    }
}

/// The vertices of those triangles that are drawn: not collapsed, and in range.
fn surface_points(mesh: &Mesh, time: f64) -> Vec<Vec3> {
    let positions = &mesh.vertices_at(time).positions;
    let is_used: Vec<_> = positions.iter().map(|_| AtomicBool::new(false)).collect();
    mesh.triangles().par_iter().with_min_len(GRAIN).for_each(|triangle| {
        if triangle.iter().all(|&vertex| is_used[vertex as usize].load(Relaxed)) {
            return;
        }
        let [a, b, c] = triangle.map(|vertex| positions[vertex as usize].as_dvec3());
        let is_in_range = [a, b, c].iter().all(|corner| corner.abs().cmple(DVec3::splat(limits::COORDINATE)).all());
        if is_in_range && (b - a).cross(c - a) != DVec3::ZERO {
            triangle.iter().for_each(|&vertex| is_used[vertex as usize].store(true, Relaxed));
        }
    });
    let mut points = Vec::with_capacity(positions.len());
    points.extend(positions.iter().zip(is_used).filter_map(|(&point, is_used)| is_used.into_inner().then_some(point)));
    points
}

/// The greatest product of `direction` with any of `points`.
fn farthest(points: &[Vec3], direction: DVec3) -> f64 {
    let of_some = |points: &[Vec3]| {
        let products = points.iter().map(|point| direction.dot(point.as_dvec3()));
        products.fold(f64::NEG_INFINITY, |best, product| if product > best { product } else { best })
    };
    points.par_chunks(GRAIN).map(of_some).reduce(|| f64::NEG_INFINITY, f64::max)
}
