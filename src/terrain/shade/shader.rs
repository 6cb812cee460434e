//! Shadow maps of one field, by the method that the settings name.

use super::map::{GpuReport, ShadowMap};
use super::max_mipmap::MaxMipmap;
use super::pass::{GridLight, ShadowPass, blank_map};
use super::query;
use super::settings::{Method, ShadeLight, ShadeSettings};
use crate::gpu::Session;
use crate::terrain::HeightField;
use crate::terrain::georeference::as_vector;
use crate::{Error, Result, limits};
use glam::DVec3;
use std::sync::atomic::AtomicU8;

/// A sweep passes over all the surroundings of a window, so one that is less than this share of them is traced.
const LEAST_SHARE_SWEPT: f64 = 1.0 / 16.0;

/// What is kept from one map of a field to the next.
pub(in crate::terrain) struct Shader<'a> {
    field: &'a HeightField,
    settings: &'a ShadeSettings,
    maxima: MaxMipmap,
    session: Session,
    queries: u64,
}

impl<'a> Shader<'a> {
    pub fn new(field: &'a HeightField, settings: &'a ShadeSettings) -> Result<Self> {
        Ok(Self {
            field,
            settings,
            maxima: MaxMipmap::new(field.casters().0),
            session: Session::new(settings.gpu)?,
            queries: 0,
        })
    }

    /// The bytes of a [`ShadowMap`].
    pub fn map(&mut self, light: ShadeLight) -> Result<Vec<u8>> {
        let (field, window) = self.field.casters();
        let grid_light = match light {
            ShadeLight::Sun(sun) => {
                GridLight::new(field, sun.direction(), true).filter(|_| sun.elevation_degrees > 0.0)
            }
            ShadeLight::Point(point) => {
                let shift = field.level_of(as_vector(window.first)) - self.field.level_of(glam::DVec2::ZERO);
                GridLight::new(field, point + DVec3::new(shift.x, 0.0, shift.y), false)
            }
        };
        let mut cells = blank_map(field, window, grid_light);
        if let Some(grid_light) = grid_light {
            let ShadeSettings { method, curvature, .. } = *self.settings;
            let mut queries = None;
            if matches!(method, Method::Query | Method::QueryEachCell) {
                let tiles: Vec<_> = query::tiles(field).collect();
                let pass = ShadowPass { field, maxima: &self.maxima, light: grid_light, curvature, cells: &cells };
                queries = self.session.run(|gpu| pass.query(gpu, &tiles, method == Method::QueryEachCell))?;
                if queries.is_none() {
                    cells = blank_map(field, window, Some(grid_light));
                }
            }
            let pass = ShadowPass { field, maxima: &self.maxima, light: grid_light, curvature, cells: &cells };
            let share = self.field.heights().len() as f64 / cells.len() as f64;
            if queries.is_none() && method != Method::Trace && share >= LEAST_SHARE_SWEPT {
                pass.sweep();
            }
            pass.trace_the_rest();
            self.queries += queries.unwrap_or(0);
        }
        let cells: Vec<_> = cells.into_iter().map(AtomicU8::into_inner).collect();
        Ok(if window.size == field.size() {
            cells
        } else {
            window.rows(&cells, field.size()[0]).flatten().copied().collect()
        })
    }

    pub fn report(&self) -> GpuReport {
        GpuReport::of(&self.session, self.queries)
    }
}

impl HeightField {
    /// Which cells `light` reaches. A void neither casts nor receives a shadow.
    ///
    /// # Errors
    /// If the light or a setting is out of range, or the GPU must be used and cannot be.
    pub fn shade(&self, light: ShadeLight, settings: &ShadeSettings) -> Result<ShadowMap> {
        match light {
            ShadeLight::Sun(sun) => sun.check()?,
            ShadeLight::Point(point) if point.abs().cmple(DVec3::splat(limits::COORDINATE)).all() => {}
            ShadeLight::Point(_) => return Err(Error::Setting("the light must be finite, and within 1e15".into())),
        }
        // The maxima of the heights, the map, and its file.
        crate::memory::check_raster(self.size(), 4, "a shadow map")?;
        crate::threads::pool(settings.threads)?.install(|| {
            let mut shader = Shader::new(self, settings)?;
            Ok(ShadowMap { cells: shader.map(light)?, light, report: shader.report() })
        })
    }
}
