//! Normals for meshes that come without: smooth where the surface bends gently, sharp at its creases.

use super::Mesh;
use crate::Result;
use glam::{Vec3, Vec3A};
use rayon::prelude::*;

/// Faces that meet at more than 35 degrees have a crease between them.
const CREASE_COSINE: f32 = 0.82;
/// Comparing the faces around a point takes the square of their number, so beyond this they stay flat.
const MOST_FACES: usize = 256;

impl Mesh {
    /// For each vertex, the first one at the same position.
    pub(crate) fn welds(positions: &[Vec3]) -> Vec<u32> {
        let key = |(vertex, position): (usize, &Vec3)| ((position + 0.0).to_array().map(f32::to_bits), vertex as u32);
        let mut sorted: Vec<_> = positions.par_iter().enumerate().map(key).collect();
        sorted.par_sort_unstable();
        let mut welds = vec![0; positions.len()];
        for alike in sorted.chunk_by(|a, b| a.0 == b.0) {
            alike.iter().for_each(|&(_, vertex)| welds[vertex as usize] = alike[0].1);
        }
        welds
    }

    /// A rigid mesh, with normals for the vertices whose own are missing or zero.
    pub(crate) fn creased(&self) -> Result<Self> {
        let (vertices, corners) = (self.vertices_at(0.0), self.triangles().as_flattened());
        let (positions, welds) = (&vertices.positions, Self::welds(&vertices.positions));
        let face = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| positions[vertex as usize].as_dvec3());
            let across = (b - a).cross(c - a);
            (across.normalize_or_zero().as_vec3(), across.length() as f32)
        };
        let faces: Vec<_> = self.triangles().par_iter().map(face).collect();
        let mut by_point: Vec<_> =
            corners.par_iter().enumerate().map(|(corner, &vertex)| (welds[vertex as usize], corner as u32)).collect();
        by_point.par_sort_unstable();

        // Weighted by area, so that a narrow bevel does not bend the flat beside it.
        let normal_at = |corner: u32, around: &[(u32, u32)]| {
            let given = vertices.normals.get(corners[corner as usize] as usize).filter(|normal| **normal != Vec3::ZERO);
            let (own, mut sum) = (Vec3A::from(faces[corner as usize / 3].0), Vec3A::ZERO);
            for &(_, other) in
                around.iter().take(if around.len() <= MOST_FACES && given.is_none() { MOST_FACES } else { 0 })
            {
                let (normal, area) = faces[other as usize / 3];
                sum += Vec3A::from(normal) * if own.dot(normal.into()) > CREASE_COSINE { area } else { 0.0 };
            }
            given.copied().unwrap_or_else(|| sum.as_dvec3().normalize_or_zero().as_vec3())
        };
        let points = by_point.par_chunk_by(|a, b| a.0 == b.0);
        let found: Vec<_> =
            points.flat_map_iter(|around| around.iter().map(move |&(_, corner)| normal_at(corner, around))).collect();

        let (mut sources, mut normals) = (Vec::new(), Vec::new());
        let (mut triangles, mut first) = (vec![[0; 3]; faces.len()], 0);
        for (at, (&(point, corner), normal)) in by_point.iter().zip(found).enumerate() {
            let source = corners[corner as usize] as usize;
            first = if at > 0 && by_point[at - 1].0 == point { first } else { sources.len() };
            let is_twin = |&new: &usize| {
                let other: usize = sources[new];
                normals[new] == normal
                    && self.uvs.get(other) == self.uvs.get(source)
                    && self.colors.get(other) == self.colors.get(source)
            };
            let new = (first..sources.len()).rev().take(16).find(is_twin).unwrap_or(sources.len());
            if new == sources.len() {
                sources.push(source);
                normals.push(normal);
            }
            triangles.as_flattened_mut()[corner as usize] = new as u32;
        }
        let mut mesh = Self::new(pick(positions, &sources), triangles)?.with_normals(normals)?;
        (mesh.uvs, mesh.colors) = (pick(&self.uvs, &sources), pick(&self.colors, &sources));
        Ok(mesh)
    }
}

/// The entries of `all` at `places`; none if `all` is empty.
pub(crate) fn pick<T: Copy, U: From<T>>(all: &[T], places: &[usize]) -> Vec<U> {
    if all.is_empty() { Vec::new() } else { places.iter().map(|&place| all[place].into()).collect() }
}
