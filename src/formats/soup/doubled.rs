//! Faces that lie in one place: copies, and the two sides of a sheet.

use super::adjacency::Adjacency;
use super::faces::Faces;
use super::normals::MOST_FACES;
use crate::portable::PortableVector;
use crate::scene::{GRAIN, first_equals, position_hash};
use glam::Vec3;
use rayon::prelude::*;

/// Faces are back to back if their normals are within a degree of opposite.
const OPPOSITE_COSINE: f32 = -0.9998;

/// Makes polygons with the same corners start at the same one, so that they are cut along the same diagonals.
pub(super) fn align_polygons(faces: &mut Faces, positions: &[Vec3]) {
    if faces.are_triangles() {
        return;
    }
    let points = |face: usize| faces.corners[faces.range(face)].iter().map(|&vertex| positions[vertex as usize]);
    // A sum does not depend on the order of the corners.
    let key = |face: usize| points(face).map(position_hash).fold(0, u64::wrapping_add);
    let keys: Vec<_> = (0..faces.count()).into_par_iter().with_min_len(GRAIN).map(key).collect();
    let originals = first_equals(keys.len(), |face| keys[face], |a, b| keys[a] == keys[b]);
    let turn = |(face, &original): (usize, &u32)| {
        if face == original as usize || faces.range(face).len() <= 3 {
            return None;
        }
        let start = points(original as usize).next()?;
        Some((faces.range(face), points(face).position(|point| point == start)?))
    };
    let turns: Vec<_> = originals.iter().enumerate().filter_map(turn).collect();
    for (corners, steps) in turns {
        faces.corners[corners].rotate_left(steps);
    }
}

/// Whether each triangle has its back covered by faces that look the other way, however those are cut up.
/// Empty if none has.
pub(super) fn find_backed(adjacency: &Adjacency) -> Vec<bool> {
    let covered_at = |point: usize| {
        let around = adjacency.around(point);
        let is_suspect = (2..=MOST_FACES).contains(&around.len()) && {
            // No two faces that both lean the first one's way can be opposite.
            let first = adjacency.normal(around[0]);
            around[1..].iter().any(|&corner| adjacency.normal(corner).dot(first) < 0.02)
        };
        let suspects = if is_suspect { around } else { &[] };
        suspects.iter().filter(move |&&corner| around.iter().any(|&other| covers(adjacency, other, corner)))
    };
    let points = (0..adjacency.points.len()).into_par_iter().with_min_len(GRAIN);
    let covered: Vec<u32> = points.flat_map_iter(covered_at).copied().collect();
    if covered.is_empty() {
        return Vec::new();
    }
    let mut counts = vec![0_u8; adjacency.vertices.len() / 3];
    covered.into_iter().for_each(|corner| counts[corner as usize / 3] += 1);
    if counts.contains(&3) { counts.into_iter().map(|count| count == 3).collect() } else { Vec::new() }
}

/// Whether the face of `other` looks the opposite way and lies over the middle of `corner`. A neighbour in the same
/// plane that is only wound wrongly does not.
fn covers(adjacency: &Adjacency, other: u32, corner: u32) -> bool {
    const SLACK: f32 = -1e-5;
    let normal = adjacency.normal(other);
    if normal.dot(adjacency.normal(corner)) > OPPOSITE_COSINE {
        return false;
    }
    let [start, end] = adjacency.edges(other);
    let [first, second] = adjacency.edges(corner);
    let middle = (first + second).normalize_or_zero();
    middle.dot(start + end) > 0.0
        && start.portable_cross(middle).dot(normal) > SLACK
        && middle.portable_cross(end).dot(normal) > SLACK
}
