//! Front propagation: the grid's points that can be reached from outside, and the surfaces around them.

use super::field::{Field, Grid};
use super::solid::{Kind, Rays, Solid};
use glam::Vec3;
use std::collections::VecDeque;

/// How near a triangle is to being seen, as far as the grid can tell.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Exposure {
    Unknown,
    /// The front came up against it, but round a corner, as no line of sight can.
    Reached,
    /// It is in a straight line from outside, or in the space around a viewpoint.
    Seen,
}

/// The exposure of each triangle.
pub(super) fn nearby(solid: &Solid, field: &Field) -> Vec<Exposure> {
    let (grid, mut exposures) = (&field.grid, vec![Exposure::Unknown; solid.triangles.len()]);
    let mut raise = |triangle: u32, exposure| {
        if exposure > exposures[triangle as usize] {
            exposures[triangle as usize] = exposure;
        }
    };
    let mut reached = vec![false; grid.points.iter().product()];
    spread(field, &mut reached, vec![[0; 3]], |triangle| raise(triangle, Exposure::Reached));
    // A viewpoint that the outside's front has reached adds nothing here; its own rays find what it sees.
    let starts = solid.viewpoints.iter().flat_map(|&viewpoint| points_in_sight(solid, grid, viewpoint)).collect();
    spread(field, &mut reached, starts, |triangle| raise(triangle, Exposure::Seen));

    for (axis, is_upward) in (0..3).flat_map(|axis| [(axis, true), (axis, false)]) {
        let (across, steps) = ([1, 2].map(|next| grid.points[(axis + next) % 3]), grid.points[axis] - 1);
        for line in 0..across[0] * across[1] {
            let met = (0..steps).find_map(|step| {
                let mut point = [if is_upward { step } else { steps - 1 - step }, line % across[0], line / across[0]];
                point.rotate_right(axis);
                field.first_met.get(&(grid.number(point), axis as u8, is_upward))
            });
            met.inspect(|&&triangle| raise(triangle, Exposure::Seen));
        }
    }
    exposures
}

/// Spreads from `starts` along the steps that meet nothing. `meets` hears of the triangles that stop the others.
fn spread(
    Field { grid, first_met }: &Field,
    reached: &mut [bool],
    mut starts: Vec<[usize; 3]>,
    mut meets: impl FnMut(u32),
) {
    starts.retain(|&point| !std::mem::replace(&mut reached[grid.number(point) as usize], true));
    let mut front = VecDeque::from(starts);
    while let Some(point) = front.pop_front() {
        for (axis, is_upward) in (0..3).flat_map(|axis| [(axis, true), (axis, false)]) {
            let mut next = point;
            next[axis] = if is_upward { point[axis] + 1 } else { point[axis].wrapping_sub(1) };
            if next[axis] >= grid.points[axis] {
                continue;
            }
            match first_met.get(&(grid.number(point.min(next)), axis as u8, is_upward)) {
                Some(&triangle) => meets(triangle),
                None if std::mem::replace(&mut reached[grid.number(next) as usize], true) => {}
                None => front.push_back(next),
            }
        }
    }
}

/// The corners of a viewpoint's cell that no wall parts from it.
fn points_in_sight(solid: &Solid, grid: &Grid, viewpoint: Vec3) -> Vec<[usize; 3]> {
    let (cell, mut rays) = (grid.in_steps(viewpoint).to_array(), Rays::default());
    let corners = (0..8).map(|corner| {
        [0, 1, 2].map(|axis| (cell[axis] as usize).saturating_add(corner >> axis & 1).min(grid.points[axis] - 1))
    });
    let mut corners: Vec<_> = corners.map(Some).collect();
    corners
        .iter()
        .flatten()
        .enumerate()
        .for_each(|(lane, &corner)| rays.set(lane, viewpoint, grid.position(corner) - viewpoint));
    solid.follow(&mut rays, |hit| {
        if hit.distance <= 1.0 && solid.kinds[hit.triangle] != Kind::Glass {
            corners[hit.lane] = None;
        }
        hit.distance <= 1.0
    });
    corners.into_iter().flatten().collect()
}
