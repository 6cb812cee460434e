//! Which triangles meet at each point of a mesh.

use crate::scene::{GRAIN, Mesh};
use glam::{Vec3, Vec3A, Vec4};
use rayon::prelude::*;

/// A *point* is the first of the vertices at one position. Corner `3 * t + i` is corner `i` of triangle `t`.
pub(super) struct Adjacency<'a> {
    positions: &'a [Vec3],
    /// The vertex of each corner.
    pub vertices: &'a [u32],
    /// The point of each vertex.
    pub points: Vec<u32>,
    /// Where each point's run of `corners` ends.
    ends: Vec<u32>,
    corners: Vec<u32>,
    /// Each triangle's unit normal and twice its area; zero if it has no surface.
    faces: Vec<Vec4>,
}

impl<'a> Adjacency<'a> {
    pub fn new(positions: &'a [Vec3], triangles: &'a [[u32; 3]]) -> Self {
        let vertices = triangles.as_flattened();
        let points = Mesh::welds(positions);
        let face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize].as_dvec3());
            let across = (b - a).cross(c - a);
            across.try_normalize().map_or(Vec4::ZERO, |normal| normal.extend(across.length()).as_vec4())
        };
        let ((ends, corners), faces) = rayon::join(
            || sort_by_point(vertices, &points),
            || triangles.par_iter().with_min_len(GRAIN).map(face).collect(),
        );
        Self { positions, vertices, points, ends, corners, faces }
    }

    /// The corners at a point, in order. Any other vertex has none.
    #[inline]
    pub fn around(&self, point: usize) -> &[u32] {
        let start = if point == 0 { 0 } else { self.ends[point - 1] };
        &self.corners[start as usize..self.ends[point] as usize]
    }

    /// That of the corner's triangle.
    #[inline]
    pub fn normal(&self, corner: u32) -> Vec3A {
        Vec3A::from_vec4(self.faces[corner as usize / 3])
    }

    /// Twice that of the corner's triangle.
    #[inline]
    pub fn area(&self, corner: u32) -> f32 {
        self.faces[corner as usize / 3].w
    }

    /// The directions of the two edges that leave a corner, counter-clockwise.
    pub fn edges(&self, corner: u32) -> [Vec3A; 2] {
        let position = |step: u32| {
            let other = corner - corner % 3 + (corner + step) % 3;
            self.positions[self.vertices[other as usize] as usize].as_dvec3()
        };
        [1, 2].map(|step| (position(step) - position(0)).normalize_or_zero().as_vec3a())
    }
}

/// A counting sort. Returns where each point's corners end, and the corners.
fn sort_by_point(vertices: &[u32], points: &[u32]) -> (Vec<u32>, Vec<u32>) {
    let mut cursors = vec![0_u32; points.len()];
    for &vertex in vertices {
        cursors[points[vertex as usize] as usize] += 1;
    }
    let mut total = 0;
    for cursor in &mut cursors {
        total += std::mem::replace(cursor, total);
    }
    let mut corners = vec![0; vertices.len()];
    for (corner, &vertex) in vertices.iter().enumerate() {
        let cursor = &mut cursors[points[vertex as usize] as usize];
        corners[*cursor as usize] = corner as u32;
        *cursor += 1;
    }
    (cursors, corners)
}
