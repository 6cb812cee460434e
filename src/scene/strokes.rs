//! Giving points and lines a size and a look, which no file does.

use super::{Material, Mesh, NodeId, Pbr, Pose, Scene, Shape};
use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Radii, as shares of the scene's diagonal: the greatest of lines, which is about a pixel when all is in view; the
/// least of the edges of surfaces, which are often seen from within; and the greatest of points.
const MOST_LINE_RADIUS: f64 = 1.0 / 1000.0;
const LEAST_EDGE_RADIUS: f64 = 1.0 / 16000.0;
const MOST_POINT_RADIUS: f64 = 1.0 / 100.0;

impl Scene {
    /// Gives all strokes this `diameter` in the scene. Without one, those that have no size yet get one that suits
    /// them.
    pub(crate) fn size_strokes(&mut self, diameter: Option<f64>) {
        let is_due =
            |shape: &Shape| matches!(shape, Shape::Strokes { radius, .. } if *radius == 0.0 || diameter.is_some());
        if !self.nodes.iter().flat_map(|node| &node.objects).any(|object| is_due(&object.shape)) {
            return;
        }
        let diagonal =
            self.bounds().map(|[min, max]| min.distance(max)).filter(|&diagonal| diagonal > 0.0).unwrap_or(1.0);
        let pose = Pose::new(self, self.timeline.time_of(0));
        let has_surfaces = self
            .nodes
            .iter()
            .flat_map(|node| &node.objects)
            .any(|object| !matches!(object.shape, Shape::Strokes { .. }));
        let mut covering = FxHashMap::default();
        for (index, node) in self.nodes.iter_mut().enumerate() {
            let axes = pose.world_from_node(NodeId::at(index)).matrix3;
            let scale = (axes.x_axis.length() + axes.y_axis.length() + axes.z_axis.length()) / 3.0;
            let scale = if scale.is_normal() { scale } else { 1.0 };
            for object in node.objects.iter_mut().filter(|object| is_due(&object.shape)) {
                let Shape::Strokes { mesh, radius } = &mut object.shape else { continue };
                let are_points = mesh.triangles().iter().all(|[start, end, _]| start == end);
                if *radius == 0.0 {
                    unlight(&mut object.material, mesh, are_points || has_surfaces);
                }
                *radius = match diameter {
                    Some(diameter) => diameter / 2.0 / scale,
                    None if are_points => {
                        let covering = *covering.entry(Arc::as_ptr(mesh)).or_insert_with(|| covering_radius(mesh));
                        covering.min(MOST_POINT_RADIUS * diagonal / scale)
                    }
                    None if has_surfaces => edge_radius(mesh)
                        .clamp(LEAST_EDGE_RADIUS * diagonal / scale, MOST_LINE_RADIUS * diagonal / scale),
                    None => MOST_LINE_RADIUS * diagonal / scale,
                };
            }
        }
    }
}

/// As glTF says, strokes with no normals show their colours as they are. If they have but one, they may be
/// `lit_if_bare`: points would be one blot, and the edges in a dark room would shine.
fn unlight(material: &mut Arc<Material>, mesh: &Mesh, lit_if_bare: bool) {
    if let Material::Pbr(pbr) = &**material
        && !mesh.has_normals()
        && (!lit_if_bare || !mesh.colors.is_empty() || pbr.texture.is_some())
    {
        *material = Arc::new(Material::Pbr(Pbr { unlit: true, color: pbr.color + pbr.emissive, ..pbr.clone() }));
    }
}

/// A radius at which lines hide little of the detail that they outline, by their median length.
fn edge_radius(mesh: &Mesh) -> f64 {
    const SHARE: f64 = 1.0 / 80.0;
    let points = &mesh.vertices_at(0.0).positions;
    let length = |&[start, end, _]: &[u32; 3]| points[start as usize].distance(points[end as usize]);
    let mut lengths: Vec<_> = mesh.triangles().iter().map(length).filter(|length| *length > 0.0).collect();
    let middle = lengths.len() / 2;
    if lengths.is_empty() { 0.0 } else { SHARE * f64::from(*lengths.select_nth_unstable_by(middle, f32::total_cmp).1) }
}

/// The radius at which points close up into a surface, by the distance from some of them to their neighbours.
fn covering_radius(mesh: &Mesh) -> f64 {
    const TRIALS: usize = 33;
    /// On a square grid the sixth is a diagonal away, and half of that just covers it.
    const NEIGHBOUR: usize = 6;
    const SHARE: f64 = 0.65;
    let points = &mesh.vertices_at(0.0).positions;
    let neighbour = |trial: usize| {
        let center = *points.get((2 * trial + 1) * points.len() / (2 * TRIALS))?;
        let mut nearest = [f32::INFINITY; NEIGHBOUR];
        for square in points.iter().map(|point: &Vec3| point.distance_squared(center)) {
            if square < nearest[NEIGHBOUR - 1] && square > 0.0 {
                nearest[NEIGHBOUR - 1] = square;
                nearest.sort_unstable_by(f32::total_cmp);
            }
        }
        Some(nearest[NEIGHBOUR - 1])
    };
    let mut squares: Vec<_> = (0..TRIALS).into_par_iter().filter_map(neighbour).collect();
    squares.sort_unstable_by(f32::total_cmp);
    squares.get(squares.len() / 2).map_or(f64::INFINITY, |&square| SHARE * f64::from(square).sqrt())
}
