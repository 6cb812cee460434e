//! The making of one shadow map: what its methods share.

use super::map::ShadowMap;
use super::max_mipmap::MaxMipmap;
use super::ray::Ray;
use crate::terrain::{HeightField, Region};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// A cell that the sweep has left to be traced.
pub(super) const OPEN: u8 = 2;

/// A light in the grid's terms.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum GridLight {
    /// Toward the sun, in columns, rows and metres up.
    Toward(DVec3),
    /// A column, a row and a height.
    At(DVec3),
}

/// One field under one light.
pub(super) struct ShadowPass<'a> {
    pub field: &'a HeightField,
    pub maxima: &'a MaxMipmap,
    pub light: GridLight,
    pub curvature: bool,
    pub cells: &'a [AtomicU8],
}

impl ShadowPass<'_> {
    pub(super) fn ray(&self, cell: [isize; 2]) -> Option<Ray> {
        let (way, is_bounded) = match self.light {
            GridLight::Toward(way) => (way, false),
            GridLight::At(light) => {
                (light - DVec3::new(cell[0] as f64, cell[1] as f64, self.field.height(cell[0], cell[1]).into()), true)
            }
        };
        Ray::new(way, is_bounded, self.curvature.then_some(self.field.cell_metres()))
    }

    /// Traces a whole ray from each cell that is still open.
    pub(super) fn trace_the_rest(&self) {
        let columns = self.field.size()[0];
        self.cells.par_chunks(columns).enumerate().for_each(|(row, cells)| {
            for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.load(Relaxed) == OPEN) {
                let at = [column as isize, row as isize];
                // With no ray, the light is straight overhead.
                let blocked = self.ray(at).is_some_and(|ray| ray.is_blocked_from(1, self.field, self.maxima, at));
                cell.store(u8::from(!blocked), Relaxed);
            }
        });
    }
}

impl GridLight {
    /// A light at `place` in the space of `field`, or infinitely far that way. `None` if it is under the ground or
    /// the horizon.
    pub fn new(field: &HeightField, place: DVec3, is_far: bool) -> Option<Self> {
        let level = DVec2::new(place.x, place.z);
        if is_far {
            return (place.y > 0.0).then(|| Self::Toward((level / field.cell_metres()).extend(place.y)));
        }
        let is_above_ground = field.surface_at(level.x, level.y).is_none_or(|ground| place.y >= ground);
        is_above_ground.then(|| Self::At(field.cell_of(level).extend(place.y)))
    }
}

/// A map in which the cells of `wanted` are still to be worked out, unless there is no light.
pub(super) fn blank_map(field: &HeightField, wanted: Region, light: Option<GridLight>) -> Vec<AtomicU8> {
    let columns = field.size()[0];
    let unknown = if light.is_some() { OPEN } else { ShadowMap::SHADOW };
    let byte = |height: &f32| AtomicU8::new(if height.is_nan() { ShadowMap::NO_DATA } else { unknown });
    let mut cells: Vec<_> = field.heights().par_iter().map(byte).collect();
    let [left, top] = wanted.first;
    for (row, cells) in cells.chunks_mut(columns).enumerate() {
        let kept = if (top..top + wanted.size[1]).contains(&row) { left..left + wanted.size[0] } else { 0..0 };
        cells[..kept.start].fill_with(|| AtomicU8::new(ShadowMap::NO_DATA));
        cells[kept.end..].fill_with(|| AtomicU8::new(ShadowMap::NO_DATA));
    }
    cells
}
