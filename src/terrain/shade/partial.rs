//! A shadow map of which only the tiles that a view needs are worked out.

use super::map::ShadowMap;
use super::max_mipmap::MaxMipmap;
use super::pass::{GridLight, ShadowPass, blank_map};
use super::query::{self, TILE};
use crate::gpu::{Gpu, Outcome};
use crate::terrain::{HeightField, Region};
use glam::{DVec2, DVec3};
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// It keeps its tiles while the light stays. Even so, it answers only for those of the latest view.
pub(crate) struct PartialMap {
    field: Arc<HeightField>,
    maxima: MaxMipmap,
    light: Option<GridLight>,
    cells: Vec<AtomicU8>,
    /// By tile.
    is_done: Vec<bool>,
    is_wanted: Vec<bool>,
}

impl PartialMap {
    pub fn new(field: Arc<HeightField>) -> Self {
        Self {
            maxima: MaxMipmap::new(&field),
            field,
            light: None,
            cells: Vec::new(),
            is_done: Vec::new(),
            is_wanted: Vec::new(),
        }
    }

    /// Works out the tiles whose boxes `is_seen` accepts, for a light at `place` or, if it `is_far`, that way.
    /// Returns the number of queries.
    pub fn update(
        &mut self,
        gpu: &Gpu,
        place: DVec3,
        is_far: bool,
        is_seen: impl Fn([DVec3; 2]) -> bool,
    ) -> Outcome<u64> {
        let field = &*self.field;
        let light = GridLight::new(field, place, is_far);
        if self.cells.is_empty() || light != self.light {
            self.light = light;
            self.cells = blank_map(field, Region { first: [0; 2], size: field.size() }, light);
            self.is_done = vec![false; query::tiles(field).count()];
        }
        let lowest = field.range().unwrap_or_default()[0];
        let box_of = |corner: [usize; 2]| {
            let bits = TILE.ilog2().min(self.maxima.coarsest());
            let highest = self.maxima.get(bits, corner.map(|at| (at >> bits) as isize)).max(lowest);
            [(-1.0, lowest), (TILE as f64, highest)].map(|(reach, height)| {
                let level = field.level_of(DVec2::from(corner.map(|at| at as f64)) + reach);
                DVec3::new(level.x, height.into(), level.y)
            })
        };
        self.is_wanted = query::tiles(field).map(|corner| is_seen(box_of(corner))).collect();
        let states = query::tiles(field).zip(self.is_wanted.iter().zip(&mut self.is_done));
        let new: Vec<_> = states
            .filter_map(|(corner, (&is_wanted, is_done))| {
                (is_wanted && !std::mem::replace(is_done, true)).then_some(corner)
            })
            .collect();
        let Some(light) = light else { return Ok(0) };
        ShadowPass { field, maxima: &self.maxima, light, curvature: false, cells: &self.cells }.query(gpu, &new, false)
    }

    /// The share of the light at a point of the field's space, blended from the four cells around it.
    /// `None` if the latest view did not need them.
    pub fn light_at(&self, point: DVec3) -> Option<f32> {
        let [columns, rows] = self.field.size();
        let at = self.field.cell_of(DVec2::new(point.x, point.z)).as_vec2();
        let left = (at.x as usize).min(columns - 2);
        let top = (at.y as usize).min(rows - 2);
        let mut lit = 0.0;
        let mut known = 0.0;
        for (column, row) in [(left, top), (left + 1, top), (left, top + 1), (left + 1, top + 1)] {
            let cell = self.is_wanted[row / TILE * columns.div_ceil(TILE) + column / TILE]
                .then(|| self.cells[row * columns + column].load(Relaxed))?;
            let weight = ((1.0 - (at.x - column as f32).abs()) * (1.0 - (at.y - row as f32).abs())).max(0.0);
            lit += weight * f32::from(cell == ShadowMap::LIT);
            known += weight * f32::from(cell != ShadowMap::NO_DATA);
        }
        (known > 0.0).then(|| lit / known)
    }
}
