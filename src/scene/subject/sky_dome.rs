//! Finding the sky dome or sky box that a game's model is wrapped in, which must not put all of it in shadow.

use crate::portable::Portable;
use crate::scene::{Material, NodeId, Object, Pbr, Pose, Scene, Shape};
use glam::{DAffine3, DVec3};
use std::f64::consts::PI;
use std::path::Path;
use std::sync::Arc;

/// A dome covers at least this share of all directions. A hemisphere covers a half.
const LEAST_COVER: f64 = 0.4;
/// Each of its pieces, such as the faces of a sky box, covers this much.
const LEAST_PIECE: f64 = 0.02;
/// It is at least this share of the scene's diagonal away, as a floor is not.
const CLEARANCE: f64 = 0.125;
/// Nobody makes a sky of more triangles.
const MOST_TRIANGLES: usize = 1 << 18;

/// An object at the start of the animation.
struct Placed<'a> {
    number: usize,
    object: &'a Object,
    world_from_shape: DAffine3,
    bounds: [DVec3; 2],
}

fn union(bounds: impl Iterator<Item = [DVec3; 2]>) -> Option<[DVec3; 2]> {
    bounds.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

fn diagonal([min, max]: [DVec3; 2]) -> f64 {
    min.distance(max)
}

fn glows(pbr: &Pbr) -> bool {
    let pattern = pbr.maps.emissive.as_ref().map_or(1.0, |map| map.image.mean().max_element());
    pbr.unlit || pbr.emissive.max_element() * pattern > 0.05
}

impl Scene {
    /// Marks the materials of the objects that make up a sky, and leaves a note about the file at `path`.
    pub(crate) fn mark_sky_dome(&mut self, path: &Path) {
        let dome = self.find_sky_dome();
        let Some(&first) = dome.first() else { return };
        let name = self.object_names()[first];
        let name = if name.is_empty() { "an object".into() } else { format!("`{name}`") };
        let note =
            format!("{}: {name} is taken for a sky dome, so it casts no shadow and is not framed", path.display());
        self.notes.insert(note);
        for (_, object) in self.objects_mut().enumerate().filter(|(number, _)| dome.binary_search(number).is_ok()) {
            if let Material::Pbr(pbr) = Arc::make_mut(&mut object.material) {
                pbr.is_sky_dome = true;
            }
        }
    }

    /// The numbers of its objects, in order.
    fn find_sky_dome(&self) -> Vec<usize> {
        if self.object_count() < 2 {
            return Vec::new();
        }
        let pose = Pose::new(self, self.timeline.time_of(0));
        let nodes = self.nodes().iter().enumerate();
        let objects =
            nodes.flat_map(|(index, node)| node.objects.iter().map(move |object| (NodeId::at(index), object)));
        let shown = objects.enumerate().filter(|(_, (node, object))| pose.is_visible(*node) && object.is_subject());
        let place = |(number, (node, object)): (usize, (NodeId, _))| {
            let world_from_shape = pose.world_from_node(node);
            let object: &Object = object;
            let bounds = union(object.shape.corners(&world_from_shape)?.into_iter().map(|corner| [corner; 2]))?;
            Some(Placed { number, object, world_from_shape, bounds })
        };
        let placed: Vec<_> = shown.filter_map(place).collect();
        // A sky has its own light. One that has not is told from a room only by its size, and a room that has lights
        // needs its shadows.
        let has_lights = self.nodes().iter().any(|node| node.light.is_some());
        let glowing = dome_among(&placed, glows);
        glowing.or_else(|| dome_among(&placed, |pbr| !has_lights && pbr.transmission == 0.0)).unwrap_or_default()
    }
}

/// The large objects that `may_be_sky`, if they surround the others.
fn dome_among(placed: &[Placed], may_be_sky: impl Fn(&Pbr) -> bool) -> Option<Vec<usize>> {
    let size = diagonal(union(placed.iter().map(|placed| placed.bounds))?);
    let is_candidate = |placed: &&Placed| {
        diagonal(placed.bounds) >= size / 2.0
            && placed.object.shape.triangles() <= MOST_TRIANGLES
            && matches!(&*placed.object.material, Material::Pbr(pbr) if may_be_sky(pbr))
    };
    let rest = union(placed.iter().filter(|placed| !is_candidate(placed)).map(|placed| placed.bounds))?;
    let times_larger = size / diagonal(rest);
    let mut pieces = Vec::new();
    let mut total = 0.0;
    for candidate in placed.iter().filter(is_candidate) {
        let Material::Pbr(pbr) = &*candidate.object.material else { continue };
        // What shows its outside too could be the shell of a product, so it must be far larger than what it holds.
        let least_times_larger = match (pbr.double_sided, glows(pbr)) {
            (false, true) => 0.0,
            (false, false) => 4.0,
            (true, true) => 8.0,
            (true, false) if pbr.texture.is_some() => 8.0,
            (true, false) => continue,
        };
        if times_larger >= least_times_larger {
            let inward = cover(candidate, (rest[0] + rest[1]) / 2.0, CLEARANCE * size);
            let cover = if pbr.double_sided && glows(pbr) { inward.abs() } else { inward };
            if cover >= LEAST_PIECE {
                pieces.push(candidate.number);
                total += cover;
            }
        }
    }
    (total >= LEAST_COVER).then_some(pieces)
}

/// The share of the directions from `eye` in which the object shows its front, less that in which it shows its back.
/// Faces whose planes pass within `clearance` do not count.
fn cover(placed: &Placed, eye: DVec3, clearance: f64) -> f64 {
    let from_eye = |point: DVec3| placed.world_from_shape.transform_point3(point) - eye;
    let mesh = match &placed.object.shape {
        Shape::Mesh(mesh) => mesh,
        Shape::Sphere { center, .. } => {
            let radius = (placed.bounds[1] - placed.bounds[0]).min_element() / 2.0;
            return if radius - from_eye(*center).length() >= clearance { -1.0 } else { 0.0 };
        }
        _ => return 0.0,
    };
    let positions = &mesh.vertices_at(0.0).positions;
    // After Van Oosterom and Strackee.
    let solid_angle = |triangle: &[u32; 3]| {
        let [a, b, c] = triangle.map(|vertex| from_eye(positions[vertex as usize].as_dvec3()));
        let volume = a.dot(b.cross(c));
        let spread = a.length() * b.length() * c.length()
            + a.dot(b) * c.length()
            + b.dot(c) * a.length()
            + c.dot(a) * b.length();
        if volume.abs() > clearance * (b - a).cross(c - a).length() {
            -2.0 * volume.portable_atan2(spread)
        } else {
            0.0
        }
    };
    let total: f64 = mesh.triangles().iter().map(solid_angle).sum();
    total / (4.0 * PI) * placed.world_from_shape.matrix3.determinant().signum()
}
