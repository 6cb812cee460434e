//! The directed distance field: for each step of a grid, both ways, the first triangle that it meets.
//!
//! The paper keeps each distance, but asks only whether it exceeds the step. So only steps that meet
//! something are kept, and memory grows with the surface and not with the volume.

use super::solid::{Kind, Rays, Solid};
use crate::geometry::lanes::PACKET;
use crate::gpu::{Gpu, Outcome, slabs};
use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub points: [usize; 3],
    origin: Vec3,
    step: f32,
}

/// A step's lower point by its number, its axis, and whether it runs toward the greater coordinates.
pub(super) type Step = (u32, u8, bool);

pub(super) struct Field {
    pub grid: Grid,
    /// Glass is left out.
    pub first_met: FxHashMap<Step, u32>,
}

impl Grid {
    /// Its boundary is clear of the model. `None` if there is no triangle.
    pub fn around(solid: &Solid, steps: u32) -> Option<Self> {
        let bounds = Some(solid.bounds()).filter(|bounds| !bounds.is_empty())?;
        let step = (bounds.max - bounds.min).max_element() / steps as f32;
        // Odd margins keep its lines off the planes and diagonals of a regular model.
        let origin = Vec3::from(bounds.min) - Vec3::new(0.618, 0.414, 0.732) * step;
        Some(Self {
            points: ((Vec3::from(bounds.max) - origin) / step).to_array().map(|steps| steps as usize + 2),
            origin,
            step,
        })
    }

    pub fn number(&self, [x, y, z]: [usize; 3]) -> u32 {
        ((z * self.points[1] + y) * self.points[0] + x) as u32
    }

    pub fn position(&self, point: [usize; 3]) -> Vec3 {
        self.origin + Vec3::from(point.map(|at| at as f32)) * self.step
    }

    pub fn in_steps(&self, position: Vec3) -> Vec3 {
        (position - self.origin) / self.step
    }
}

impl Field {
    pub fn rendered(gpu: &Gpu, solid: &Solid, grid: Grid) -> Outcome<Self> {
        /// So many fit the least limit on a buffer.
        const AT_ONCE: usize = 1 << 21;
        let opaque: Vec<_> = (0..solid.kinds.len()).filter(|&triangle| solid.kinds[triangle] != Kind::Glass).collect();
        let mut first_met = FxHashMap::default();
        for some in opaque.chunks(AT_ONCE) {
            let triangles: Vec<_> =
                some.iter().map(|&triangle| solid.triangles[triangle].map(|corner| grid.in_steps(corner))).collect();
            slabs::render(gpu, grid.points, &triangles, |point, axis, is_upward, found| {
                let along = |triangle: u32| {
                    let normal = solid.normal(triangle as usize);
                    normal.dot(solid.triangles[triangle as usize][0] - grid.position(point)) / normal[axis]
                };
                let (new, step) = (some[found as usize] as u32, (grid.number(point), axis as u8, is_upward));
                first_met
                    .entry(step)
                    .and_modify(|old| *old = if (along(new) < along(*old)) == is_upward { new } else { *old })
                    .or_insert(new);
            })?;
        }
        Ok(Self { grid, first_met })
    }

    /// The CPU's twin of the slab renders: a ray along each line of the grid.
    pub fn traced(solid: &Solid, grid: Grid) -> Self {
        let line = |axis: usize, number: usize| {
            let mut start = [0, number % grid.points[(axis + 1) % 3], number / grid.points[(axis + 1) % 3]];
            start.rotate_right(axis);
            start
        };
        let lines = |axis: usize| grid.points[(axis + 1) % 3] * grid.points[(axis + 2) % 3];
        let packets: Vec<_> =
            (0..3).flat_map(|axis| (0..lines(axis)).step_by(PACKET).map(move |first| (axis, first))).collect();
        let cast = |rays: &mut Rays, (axis, first): (usize, usize)| {
            let mut met = FxHashMap::default();
            (first..lines(axis).min(first + PACKET)).for_each(|number| {
                rays.set(number - first, grid.position(line(axis, number)), Vec3::AXES[axis] * grid.step)
            });
            solid.follow(rays, |hit| {
                let mut point = line(axis, first + hit.lane);
                point[axis] = (hit.distance as usize).min(grid.points[axis] - 2);
                if solid.kinds[hit.triangle] != Kind::Glass {
                    met.entry((grid.number(point), axis as u8, true)).or_insert(hit.triangle as u32);
                    met.insert((grid.number(point), axis as u8, false), hit.triangle as u32);
                }
                true
            });
            met
        };
        Self { grid, first_met: packets.into_par_iter().map_init(Rays::default, cast).flatten_iter().collect() }
    }
}
