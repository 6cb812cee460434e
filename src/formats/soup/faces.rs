//! Lists of polygons, and cutting them into triangles.

use crate::formats::polygon;
use crate::limits;
use crate::scene::GRAIN;
use glam::Vec3;
use rayon::prelude::*;
use std::ops::Range;

/// Faces with any number of corners. Each corner is a vertex's number.
#[derive(Default)]
pub(in crate::formats) struct Faces {
    /// Those of one face after those of another.
    pub corners: Vec<u32>,
    /// Where each face's corners end. Empty while all have three.
    ends: Vec<usize>,
    count: usize,
}

/// The triangles of some faces.
#[derive(Default)]
pub(super) struct Triangulation {
    pub triangles: Vec<[u32; 3]>,
    /// The face that each is from. Empty if the faces were triangles already.
    pub faces: Vec<u32>,
}

impl Faces {
    /// Faces that all have `length` corners, which is above 0.
    pub fn uniform(corners: Vec<u32>, length: usize) -> Self {
        let count = corners.len() / length;
        let ends = if length == 3 { Vec::new() } else { (1..=count).map(|face| face * length).collect() };
        Self { corners, ends, count }
    }

    /// Refuses a face of so many corners, if that is past the limit.
    pub fn check_length(length: usize) -> Result<(), String> {
        if length > limits::POLYGON_CORNERS {
            return Err(format!("a face has more than the limit of {} corners", limits::POLYGON_CORNERS));
        }
        Ok(())
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn are_triangles(&self) -> bool {
        self.ends.is_empty()
    }

    /// Makes a face of the corners that have been added since the last one.
    pub fn close(&mut self) {
        self.add_end(self.corners.len());
    }

    fn add_end(&mut self, end: usize) {
        if !self.are_triangles() || end != 3 * (self.count + 1) {
            if self.are_triangles() {
                self.ends.extend((1..=self.count).map(|face| 3 * face));
            }
            self.ends.push(end);
        }
        self.count += 1;
    }

    pub fn append(&mut self, other: &Self) {
        let first = self.corners.len();
        self.corners.extend(&other.corners);
        (0..other.count).for_each(|face| self.add_end(first + other.range(face).end));
    }

    /// The places of a face's corners.
    pub fn range(&self, face: usize) -> Range<usize> {
        match face {
            _ if self.are_triangles() => 3 * face..3 * face + 3,
            0 => 0..self.ends[0],
            _ => self.ends[face - 1]..self.ends[face],
        }
    }

    /// How many faces have too few corners to have a surface.
    pub fn count_short(&self) -> usize {
        (0..self.ends.len()).filter(|&face| self.range(face).len() < 3).count()
    }

    /// Faces may be concave. Those of fewer than three corners give no triangle.
    pub(super) fn triangulate(mut self, positions: &[Vec3]) -> Triangulation {
        if self.are_triangles() {
            self.corners.truncate(3 * self.count);
            self.corners.shrink_to_fit();
            let triangles =
                bytemuck::try_cast_vec(self.corners).unwrap_or_else(|(_, corners)| corners.as_chunks().0.to_vec());
            return Triangulation { triangles, faces: Vec::new() };
        }
        let batch = |first: usize| self.triangulate_some(first..self.count.min(first + GRAIN), positions);
        let batches: Vec<_> = (0..self.count).into_par_iter().step_by(GRAIN).map(batch).collect();
        let mut all = Triangulation::default();
        all.triangles.reserve_exact(batches.iter().map(|batch| batch.triangles.len()).sum());
        for batch in batches {
            all.triangles.extend(batch.triangles);
            all.faces.extend(batch.faces);
        }
        all
    }

    fn triangulate_some(&self, faces: Range<usize>, positions: &[Vec3]) -> Triangulation {
        let mut some = Triangulation::default();
        let mut points = Vec::new();
        for face in faces {
            let corners = &self.corners[self.range(face)];
            points.clear();
            points.extend(corners.iter().map(|&corner| positions[corner as usize].as_dvec3()));
            if polygon::concave_normal(&points).is_none() {
                some.triangles.extend((2..corners.len()).map(|last| [corners[0], corners[last - 1], corners[last]]));
            } else {
                let triangles = polygon::triangulate(&points).into_iter();
                some.triangles.extend(triangles.map(|triangle| triangle.map(|corner| corners[corner as usize])));
            }
            some.faces.resize(some.triangles.len(), face as u32);
        }
        some
    }
}
