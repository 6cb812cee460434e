//! A BLAS's triangles, with the corners and edges that they share found out.

use crate::accel::Blas;
use glam::Vec3;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(super) struct Welded {
    pub corners: Vec<Vec3>,
    /// The lower corner of each, then the higher.
    pub edges: Vec<[u32; 2]>,
    /// The corners of each, and the edges from each corner to the next.
    pub triangles: Vec<[[u32; 3]; 2]>,
    pub is_opaque: bool,
}

impl Welded {
    /// More than it takes up for each triangle, even if nothing is shared.
    pub const MOST_BYTES: usize = 3 * size_of::<Vec3>() + 3 * size_of::<[u32; 2]>() + size_of::<[[u32; 3]; 2]>();

    pub fn of(blas: &Blas) -> Self {
        let mut mesh = Self { is_opaque: true, ..Self::default() };
        let mut corner_ids = FxHashMap::default();
        let mut edge_ids = FxHashMap::default();
        for (corners, transmits) in blas.triangles() {
            // Adding zero turns -0 into 0.
            let corners @ [a, b, c] = corners.map(|corner| {
                *corner_ids.entry((corner + 0.0).to_array().map(f32::to_bits)).or_insert_with(|| {
                    mesh.corners.push(corner);
                    mesh.corners.len() as u32 - 1
                })
            });
            // The tie rule never lets a ray hit a triangle that has a corner twice.
            if a == b || b == c || c == a {
                continue;
            }
            let edges = [[a, b], [b, c], [c, a]].map(|[from, to]| {
                let edge = [from.min(to), from.max(to)];
                *edge_ids.entry(edge).or_insert_with(|| {
                    mesh.edges.push(edge);
                    mesh.edges.len() as u32 - 1
                })
            });
            mesh.triangles.push([corners, edges]);
            mesh.is_opaque &= !transmits;
        }
        mesh.corners.shrink_to_fit();
        mesh.edges.shrink_to_fit();
        mesh.triangles.shrink_to_fit();
        mesh
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.corners[..]) + size_of_val(&self.edges[..]) + size_of_val(&self.triangles[..])
    }
}
