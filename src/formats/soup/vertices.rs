//! The vertices of a soup.

use crate::Result;
use crate::scene::{GRAIN, Mesh, pick};
use glam::{DVec3, Vec2, Vec3, Vec4};
use rayon::prelude::*;

/// Each attribute is empty, or has an entry for each position.
#[derive(Clone, Default)]
pub(in crate::formats) struct Vertices {
    /// The point that the positions are measured from.
    pub pivot: DVec3,
    pub positions: Vec<Vec3>,
    /// Zero or not finite where the file has none.
    pub normals: Vec<Vec3>,
    pub uvs: Vec<Vec2>,
    pub colors: Vec<Vec4>,
}

impl Vertices {
    /// `count` positions about their pivot, so that a surveyed model far from the origin keeps its detail in single
    /// precision.
    pub fn new(count: usize, position: impl Fn(usize) -> DVec3 + Sync) -> Self {
        const EMPTY: [DVec3; 2] = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        let union = |a: [DVec3; 2], b: [DVec3; 2]| [a[0].min(b[0]), a[1].max(b[1])];
        let all = || (0..count).into_par_iter().with_min_len(GRAIN).map(&position);
        let bounds = all().map(|point| if point.is_finite() { [point; 2] } else { EMPTY }).reduce(|| EMPTY, union);
        let pivot = if bounds == EMPTY { DVec3::ZERO } else { crate::scene::pivot(bounds) };
        Self { pivot, positions: all().map(|point| (point - pivot).as_vec3()).collect(), ..Self::default() }
    }

    /// Copies of the vertices at `places`.
    pub fn pick(&self, places: &[u32]) -> Self {
        Self {
            pivot: self.pivot,
            positions: pick(&self.positions, places),
            normals: pick(&self.normals, places),
            uvs: pick(&self.uvs, places),
            colors: pick(&self.colors, places),
        }
    }

    /// Makes zero the normals and texture coordinates that are not finite. Returns whether there were any.
    pub(super) fn clear_non_finite(&mut self) -> bool {
        let normals = self.normals.iter_mut().filter(|normal| !normal.is_finite()).map(std::mem::take).count();
        let uvs = self.uvs.iter_mut().filter(|uv| !uv.is_finite()).map(std::mem::take).count();
        normals + uvs > 0
    }

    pub(super) fn into_mesh(self, triangles: Vec<[u32; 3]>) -> Result<Mesh> {
        let mut mesh = Mesh::new(self.positions, triangles)?;
        if !self.normals.is_empty() {
            mesh = mesh.with_normals(self.normals)?;
        }
        mesh.uvs = self.uvs;
        mesh.colors = self.colors;
        Ok(mesh)
    }
}
