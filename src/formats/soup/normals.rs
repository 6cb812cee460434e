//! Normals for meshes that come without: smooth where the surface bends gently, sharp at its creases.

use super::adjacency::Adjacency;
use crate::scene::GRAIN;
use glam::{Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use std::ops::Range;

/// The smoothing group of faces that are smooth with no other.
pub(in crate::formats) const FLAT: u32 = 0;
/// That of faces about which the file says nothing: they are smooth but for creases. Higher numbers are the file's.
pub(in crate::formats) const CREASED: u32 = 1;

/// Faces that meet at more than 35 degrees have a crease between them.
const CREASE_COSINE: f32 = 0.82;
/// Faces within just under half that angle of their mean have none.
const HALF_CREASE_COSINE: f32 = 0.956;
/// Even in one smoothing group, faces that turn by more than 120 degrees are the two sides of a sheet.
const FOLD_COSINE: f32 = -0.5;
/// Comparing the faces around a point takes the square of their number, so beyond this they are not compared.
pub(super) const MOST_FACES: usize = 256;
/// So many of a point's latest vertices are tried for one that a corner can share.
const MOST_TRIED: usize = 16;

/// What decides a corner's normal, and whether it can share a vertex. Each list may be empty.
pub(super) struct Inputs<'a> {
    pub adjacency: Adjacency<'a>,
    /// For each triangle.
    pub smoothing_groups: &'a [u32],
    /// Those that are zero are made up.
    pub normals: &'a [Vec3],
    pub uvs: &'a [Vec2],
    pub colors: &'a [Vec4],
}

/// The vertices of a mesh once it is welded, and split again at its creases.
pub(super) struct Split {
    /// The point of each old vertex.
    points: Vec<u32>,
    batches: Vec<Batch>,
}

/// The new vertices of [`GRAIN`] points, numbered from 0.
#[derive(Default)]
struct Batch {
    /// The old vertex that each is a copy of.
    sources: Vec<u32>,
    normals: Vec<Vec3>,
    /// Each point's first vertex.
    firsts: Vec<u32>,
    /// The corners that have another, each with its own.
    others: Vec<[u32; 2]>,
}

/// A face at a point.
#[derive(Clone, Copy)]
struct Wedge {
    normal: Vec3A,
    weight: f32,
    group: u32,
}

impl Inputs<'_> {
    pub fn split(self) -> Split {
        let count = self.adjacency.points.len();
        let batch = |first: usize| self.batch(first..count.min(first + GRAIN));
        let batches = (0..count).into_par_iter().step_by(GRAIN).map(batch).collect();
        Split { points: self.adjacency.points, batches }
    }

    fn batch(&self, points: Range<usize>) -> Batch {
        let mut batch = Batch::default();
        batch.sources.reserve(points.len());
        batch.normals.reserve(points.len());
        let has_only_positions = self.normals.is_empty() && self.uvs.is_empty() && self.colors.is_empty();
        let mut wedges = Vec::new();
        for point in points {
            let first = batch.sources.len();
            batch.firsts.push(first as u32);
            let around = self.adjacency.around(point);
            wedges.clear();
            wedges.extend(around.iter().map(|&corner| self.wedge(corner)));
            let common = common_normal(&wedges);
            if let (Some(normal), true) = (common, has_only_positions) {
                batch.sources.push(point as u32);
                batch.normals.push(normal);
                continue;
            }
            for (&corner, wedge) in around.iter().zip(&wedges) {
                let source = self.adjacency.vertices[corner as usize];
                let given = self.normals.get(source as usize).copied().filter(|&normal| normal != Vec3::ZERO);
                let normal = given.or(common).unwrap_or_else(|| wedge.normal_among(&wedges));
                let fits = |&new: &usize| batch.normals[new] == normal && self.look_alike(batch.sources[new], source);
                let next = batch.sources.len();
                let vertex = (first..next).rev().take(MOST_TRIED).find(fits).unwrap_or(next);
                if vertex == next {
                    batch.sources.push(source);
                    batch.normals.push(normal);
                }
                if vertex != first {
                    batch.others.push([corner, vertex as u32]);
                }
            }
        }
        batch
    }

    #[inline]
    fn wedge(&self, corner: u32) -> Wedge {
        let group = self.smoothing_groups.get(corner as usize / 3).copied().unwrap_or(CREASED);
        let area = self.adjacency.area(corner);
        // By area, a narrow bevel does not bend the flat beside it. By angle, it does not matter how a face was cut up.
        let weight = if group <= CREASED || area == 0.0 {
            area
        } else {
            let [first, second] = self.adjacency.edges(corner);
            first.angle_between(second).max(0.0)
        };
        Wedge { normal: self.adjacency.normal(corner), weight, group }
    }

    fn look_alike(&self, a: u32, b: u32) -> bool {
        let [a, b] = [a as usize, b as usize];
        a == b || self.uvs.get(a) == self.uvs.get(b) && self.colors.get(a) == self.colors.get(b)
    }
}

impl Wedge {
    fn normal_among(&self, wedges: &[Wedge]) -> Vec3 {
        if self.group == FLAT || wedges.len() > MOST_FACES {
            return self.normal.into();
        }
        let least_cosine = if self.group == CREASED { CREASE_COSINE } else { FOLD_COSINE };
        let joins = |other: &&Wedge| other.group == self.group && self.normal.dot(other.normal) > least_cosine;
        mean_normal(wedges.iter().filter(joins)).unwrap_or(self.normal.into())
    }
}

#[inline]
fn mean_normal<'a>(wedges: impl Iterator<Item = &'a Wedge>) -> Option<Vec3> {
    let sum = wedges.fold(Vec3A::ZERO, |sum, wedge| sum + wedge.normal * wedge.weight);
    sum.as_dvec3().try_normalize().map(|normal| normal.as_vec3())
}

/// The normal of a point that is plainly smooth all round, as most are.
#[inline]
fn common_normal(wedges: &[Wedge]) -> Option<Vec3> {
    let group = wedges.first()?.group;
    let mean = mean_normal(wedges.iter())?;
    let is_near = |wedge: &Wedge| wedge.weight == 0.0 || wedge.normal.dot(mean.into()) > HALF_CREASE_COSINE;
    (group != FLAT && wedges.iter().all(|wedge| wedge.group == group && is_near(wedge))).then_some(mean)
}

impl Split {
    /// Makes `triangles` use the new vertices. Returns the old vertex that each is a copy of, and its normal.
    pub fn apply(self, triangles: &mut [[u32; 3]]) -> (Vec<u32>, Vec<Vec3>) {
        let mut starts = Vec::new();
        let mut firsts = Vec::with_capacity(self.points.len());
        let mut count = 0;
        for batch in &self.batches {
            starts.push(count);
            firsts.extend(batch.firsts.iter().map(|first| count + first));
            count += batch.sources.len() as u32;
        }
        let corners = triangles.as_flattened_mut();
        corners.par_chunks_mut(GRAIN).for_each(|some| {
            some.iter_mut().for_each(|vertex| *vertex = firsts[self.points[*vertex as usize] as usize]);
        });
        let mut sources = Vec::with_capacity(count as usize);
        let mut normals = Vec::with_capacity(count as usize);
        for (batch, start) in self.batches.into_iter().zip(starts) {
            for [corner, vertex] in batch.others {
                corners[corner as usize] = start + vertex;
            }
            sources.extend(batch.sources);
            normals.extend(batch.normals);
        }
        (sources, normals)
    }
}
