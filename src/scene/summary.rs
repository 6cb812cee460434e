//! Counts of what a scene holds.

use super::{Scene, Shape};
use std::collections::HashSet;
use std::sync::Arc;

/// What a scene holds. Primitives count once for every instance, usable or not.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// Nodes of the graph.
    pub nodes: u64,
    /// Shapes with a material.
    pub objects: u64,
    /// Different meshes.
    pub meshes: u64,
    /// All triangles.
    pub triangles: u64,
    /// Triangles that ever move, deform, appear or disappear.
    pub moving_triangles: u64,
    /// Points.
    pub points: u64,
    /// Straight pieces of lines.
    pub lines: u64,
    /// Spheres.
    pub spheres: u64,
    /// Cones and cylinders.
    pub cones: u64,
    /// Cells of terrain, whose triangles depend on the camera and are not counted above.
    pub terrain_cells: u64,
    /// Different materials.
    pub materials: u64,
    /// Different texture images.
    pub textures: u64,
    /// Lights.
    pub lights: u64,
    /// The names that select the cameras; the first is the default.
    pub cameras: Vec<String>,
    /// The names that select the file's animation clips.
    pub animations: Vec<String>,
    /// The names that select its material variants.
    pub variants: Vec<String>,
}

impl Scene {
    /// Counts what the scene holds.
    pub fn summary(&self) -> Summary {
        let mut summary = Summary::default();
        let (mut meshes, mut materials, mut textures) = (HashSet::new(), HashSet::new(), HashSet::new());
        let mut moves = Vec::with_capacity(self.nodes().len());
        for node in self.nodes() {
            let moving = node.is_animated() || node.parent().is_some_and(|parent| moves[parent.index()]);
            moves.push(moving);
            for object in &node.objects {
                if materials.insert(Arc::as_ptr(&object.material)) {
                    textures.extend(object.material.textures().map(|texture| Arc::as_ptr(&texture.image)));
                }
                match &object.shape {
                    Shape::Mesh(mesh) => {
                        meshes.insert(Arc::as_ptr(mesh));
                        let triangles = mesh.triangles().len() as u64;
                        summary.triangles += triangles;
                        summary.moving_triangles += if moving || mesh.deforms() { triangles } else { 0 };
                    }
                    Shape::Strokes { mesh, .. } => {
                        let points = mesh.triangles().iter().filter(|[start, end, _]| start == end).count();
                        summary.points += points as u64;
                        summary.lines += (mesh.triangles().len() - points) as u64;
                    }
                    Shape::Terrain(terrain) => summary.terrain_cells += terrain.field.heights().len() as u64,
                    Shape::Sphere { .. } => summary.spheres += 1,
                    Shape::Cone { .. } => summary.cones += 1,
                }
            }
        }
        Summary {
            nodes: self.nodes().len() as u64,
            objects: self.object_count as u64,
            meshes: meshes.len() as u64,
            materials: materials.len() as u64,
            textures: textures.len() as u64,
            lights: self.light_count as u64,
            cameras: self.cameras().map(|(.., name)| name).collect(),
            animations: self.animations.clone(),
            variants: self.variants.clone(),
            ..summary
        }
    }
}
