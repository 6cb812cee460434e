//! Triangle meshes, rigid or deforming.

use super::Track;
use crate::{Error, Result, limits};
use glam::{Vec2, Vec3};
use std::borrow::Cow;

/// Indexed triangles. The outside is the side from which the corners run counter-clockwise.
#[derive(Clone, Debug)]
pub struct Mesh {
    triangles: Vec<[u32; 3]>,
    /// One shape if rigid, or several to blend between.
    shapes: Vec<Vertices>,
    blend: Track<f64>,
    uvs: Vec<Vec2>,
    extent: [Vec3; 2],
}

/// One shape of a mesh.
#[derive(Clone, Debug)]
pub(crate) struct Vertices {
    pub positions: Vec<Vec3>,
    /// Empty for flat shading. Of any length.
    pub normals: Vec<Vec3>,
}

impl Mesh {
    /// A flat-shaded mesh.
    ///
    /// # Errors
    /// If a triangle names a vertex that is not there, or the mesh is past the limit.
    pub fn new(positions: Vec<Vec3>, triangles: Vec<[u32; 3]>) -> Result<Self> {
        if positions.len().max(triangles.len()) > limits::MESH_ELEMENTS {
            let limit = limits::MESH_ELEMENTS;
            return Err(Error::Scene(format!("a mesh has more than the limit of {limit} triangles or vertices")));
        }
        if let Some(index) = triangles.as_flattened().iter().find(|&&index| index as usize >= positions.len()) {
            let count = positions.len();
            return Err(Error::Scene(format!(
                "a triangle uses vertex {index}, but there are only {count}, numbered from 0"
            )));
        }
        let extent = extended([Vec3::INFINITY, Vec3::NEG_INFINITY], &positions);
        let shapes = vec![Vertices { positions, normals: Vec::new() }];
        Ok(Self { triangles, shapes, blend: 0.0.into(), uvs: Vec::new(), extent })
    }

    /// Shades the latest shape smoothly, with a normal for each vertex.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_normals(mut self, normals: Vec<Vec3>) -> Result<Self> {
        self.check_count(normals.len(), "normals")?;
        let latest = self.shapes.len() - 1;
        self.shapes[latest].normals = normals;
        Ok(self)
    }

    /// Shades every shape smoothly, with normals averaged from the triangles around each vertex.
    pub fn smoothed(mut self) -> Self {
        for shape in &mut self.shapes {
            shape.normals = vec![Vec3::ZERO; shape.positions.len()];
            for triangle in &self.triangles {
                let [a, b, c] = triangle.map(|index| shape.positions[index as usize].as_dvec3());
                let face = (b - a).cross(c - a).normalize_or_zero();
                for (index, angle) in triangle.iter().zip([(b - a, c - a), (c - b, a - b), (a - c, b - c)]) {
                    if face != glam::DVec3::ZERO {
                        shape.normals[*index as usize] += (face * angle.0.angle_between(angle.1)).as_vec3();
                    }
                }
            }
            shape.normals.iter_mut().for_each(|normal| *normal = normal.normalize_or_zero());
        }
        self
    }

    /// Gives each vertex a texture coordinate. (0, 0) is the image's top left corner.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_uvs(mut self, uvs: Vec<Vec2>) -> Result<Self> {
        self.check_count(uvs.len(), "texture coordinates")?;
        self.uvs = uvs;
        Ok(self)
    }

    /// Adds another shape for [`Self::with_blend`] to move toward.
    ///
    /// # Errors
    /// If the count is not that of the vertices.
    pub fn with_shape(mut self, positions: Vec<Vec3>) -> Result<Self> {
        self.check_count(positions.len(), "positions in a later shape")?;
        self.extent = extended(self.extent, &positions);
        self.shapes.push(Vertices { positions, normals: Vec::new() });
        Ok(self)
    }

    /// Deforms the mesh: 0 is its first shape, 1 the second, 1.5 halfway from that to the third.
    pub fn with_blend(self, blend: Track<f64>) -> Self {
        Self { blend, ..self }
    }

    fn check_count(&self, count: usize, what: &str) -> Result<()> {
        match self.vertex_count() {
            vertices if vertices == count => Ok(()),
            vertices => Err(Error::Scene(format!("a mesh has {vertices} vertices but {count} {what}"))),
        }
    }

    /// The vertex indices of each triangle.
    pub fn triangles(&self) -> &[[u32; 3]] {
        &self.triangles
    }

    /// Whether the vertices move with time.
    pub fn deforms(&self) -> bool {
        self.shapes.len() > 1 && !self.blend.is_constant()
    }

    /// Where the vertices are at `time`.
    pub fn positions_at(&self, time: f64) -> Vec<Vec3> {
        self.vertices_at(time).positions.clone()
    }

    pub(crate) fn last_key_time(&self) -> f64 {
        self.blend.last_key_time()
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.shapes[0].positions.len()
    }

    /// Empty if the mesh has none.
    pub(crate) fn uvs(&self) -> &[Vec2] {
        &self.uvs
    }

    pub(crate) fn extent(&self) -> [Vec3; 2] {
        self.extent
    }

    pub(crate) fn vertices_at(&self, time: f64) -> Cow<'_, Vertices> {
        let at = self.blend.at(time).max(0.0).min((self.shapes.len() - 1) as f64);
        let (from, share) = (&self.shapes[at as usize], at.fract() as f32);
        if share == 0.0 {
            return Cow::Borrowed(from);
        }
        let to = &self.shapes[at as usize + 1];
        let mix = |a: &[Vec3], b: &[Vec3]| a.iter().zip(b).map(|(&a, &b)| a + (b - a) * share).collect();
        Cow::Owned(Vertices {
            positions: mix(&from.positions, &to.positions),
            normals: mix(&from.normals, &to.normals),
        })
    }
}

/// Passes over positions that are not finite or are absurdly far out; their triangles are dropped.
fn extended(extent: [Vec3; 2], positions: &[Vec3]) -> [Vec3; 2] {
    let usable = positions.iter().filter(|p| p.abs().cmple(Vec3::splat(limits::COORDINATE as f32)).all());
    usable.fold(extent, |[min, max], &p| [min.min(p), max.max(p)])
}
