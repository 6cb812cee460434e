//! Points and lines over a soup's vertices.

use super::vertices::Vertices;
use crate::scene::{Material, Mesh, Node, Object, Pbr, Scene, Shape, Transform, renumber};
use crate::{Error, Place, Result};
use glam::DAffine3;
use std::path::Path;
use std::sync::Arc;

impl Vertices {
    /// Adds a node of `strokes` to `scene`, or with `None` of a point at each vertex.
    pub fn add_strokes(
        mut self,
        strokes: Option<&[[u32; 2]]>,
        (name, material): (&str, Option<Arc<Material>>),
        scene: &mut Scene,
        path: &Path,
    ) -> Result<()> {
        let mut node = Node::new(name);
        node.transform = Transform::fixed(DAffine3::from_translation(self.pivot));
        let material = material.unwrap_or_else(|| Arc::new(Material::Pbr(Pbr::unnamed(!self.colors.is_empty()))));
        self.clear_non_finite();
        if self.normals.iter().all(|normal| normal.length_squared() == 0.0) {
            self.normals = Vec::new();
        }
        let add = || {
            Mesh::check_size(self.positions.len(), strokes.map_or(0, <[_]>::len))?;
            let mesh = match strokes {
                Some(strokes) => {
                    let mut ends: Vec<_> = strokes.iter().map(|&[start, end]| [start, end, end]).collect();
                    let used = renumber(&mut ends, self.positions.len())?;
                    self.pick(&used).into_mesh(ends)?
                }
                None => {
                    let points = (0..self.positions.len() as u32).map(|vertex| [vertex; 3]).collect();
                    self.into_mesh(points)?
                }
            };
            node.objects.push(Object::new(Shape::Strokes { mesh: Arc::new(mesh), radius: 0.0 }, material));
            scene.add(None, node).map(drop)
        };
        add().map_err(|cause| Error::format(path, Place::Whole, cause))
    }
}
