//! Which cells of a height field are in shadow.

mod partial;
mod peaks;
mod query;
mod ray;
mod sweep;

use super::{HeightField, Location, Moment, Sun};
use crate::gpu::Session;
use crate::{Error, GpuCounts, GpuUse, Result, limits};
use glam::{DVec2, DVec3};
pub(crate) use partial::PartialMap;
use peaks::Peaks;
use ray::Ray;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

/// What casts the shadows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ShadeLight {
    /// The sun, with its azimuth from the grid's north. At or below the horizon it lights nothing.
    Sun(Sun),
    /// A light at this point of the field's space.
    Point(DVec3),
}

/// How a shadow map is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One pass away from the light, whose bounds settle most cells after a step or two of their ray.
    #[default]
    Sweep,
    /// A whole ray from every cell. The map is the same as the sweep's.
    Trace,
    /// Rays as lines in the GPU's occlusion queries, whole blocks of cells at a time. An approximation.
    Query,
    /// The same with one query for each cell, as Min published it.
    QueryEachCell,
}

/// How to work out shadows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ShadeSettings {
    /// The method.
    pub method: Method,
    /// Whether the ground falls away from each cell as the earth does.
    pub curvature: bool,
    /// Worker threads. Default: one for each core.
    pub threads: Option<usize>,
    /// Only queries use the GPU. If it is off or fails, the sweep takes their place.
    pub gpu: GpuUse,
}

/// A byte for each cell of a field, north row first.
#[derive(Clone, Debug, PartialEq)]
pub struct ShadowMap {
    cells: Vec<u8>,
    pub(crate) light: ShadeLight,
    report: GpuReport,
}

/// What the GPU did for a map, or why it did not.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GpuReport {
    /// `None` if it was not used.
    pub counts: Option<GpuCounts>,
    /// Says why the CPU did the work in its place.
    pub warning: Option<String>,
}

impl GpuReport {
    pub(crate) fn of(session: &Session, occlusion_queries: u64) -> Self {
        Self {
            counts: session.counts().map(|counts| GpuCounts { occlusion_queries, ..counts }),
            warning: session.warning(),
        }
    }
}

impl ShadowMap {
    /// The ray from the cell's centre toward the light passes below the surface.
    pub const SHADOW: u8 = 0;
    /// It does not.
    pub const LIT: u8 = 1;
    /// The cell is a void.
    pub const NO_DATA: u8 = 255;

    /// The bytes.
    pub fn cells(&self) -> &[u8] {
        &self.cells
    }

    /// What the GPU did.
    pub fn gpu(&self) -> &GpuReport {
        &self.report
    }
}

/// The hours of direct sun on each cell of a field, north row first; NaN in a void.
#[derive(Clone, Debug, PartialEq)]
pub struct SunHours {
    cells: Vec<f32>,
    daylight: f64,
    report: GpuReport,
}

impl SunHours {
    /// The hours.
    pub fn cells(&self) -> &[f32] {
        &self.cells
    }

    /// The hours that the sun was above the horizon.
    pub fn daylight(&self) -> f64 {
        self.daylight
    }

    /// What the GPU did.
    pub fn gpu(&self) -> &GpuReport {
        &self.report
    }
}

/// A cell that the sweep has left to be traced.
const OPEN: u8 = 2;

/// A light in the grid's terms.
#[derive(Clone, Copy, PartialEq)]
enum Beacon {
    /// Toward the sun, in columns, rows and metres up.
    Toward(DVec3),
    /// A column, a row and a height.
    At(DVec3),
}

/// One field under one light.
struct Study<'a> {
    field: &'a HeightField,
    peaks: &'a Peaks,
    beacon: Beacon,
    curvature: bool,
    cells: &'a [AtomicU8],
}

impl Study<'_> {
    fn ray(&self, cell: [isize; 2]) -> Option<Ray> {
        let (way, is_bounded) = match self.beacon {
            Beacon::Toward(way) => (way, false),
            Beacon::At(light) => {
                (light - DVec3::new(cell[0] as f64, cell[1] as f64, self.field.height(cell[0], cell[1]).into()), true)
            }
        };
        Ray::new(way, is_bounded, self.curvature.then_some(self.field.cell_metres()))
    }

    /// Traces a whole ray from each cell that is still open.
    fn trace_the_rest(&self) {
        let columns = self.field.size()[0];
        self.cells.par_chunks(columns).enumerate().for_each(|(row, cells)| {
            for (column, cell) in cells.iter().enumerate().filter(|(_, cell)| cell.load(Relaxed) == OPEN) {
                let at = [column as isize, row as isize];
                // With no ray, the light is straight overhead.
                let blocked = self.ray(at).is_some_and(|ray| ray.is_blocked_from(1, self.field, self.peaks, at));
                cell.store(u8::from(!blocked), Relaxed);
            }
        });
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
        crate::threads::pool(settings.threads)?.install(|| {
            let mut session = Session::new(settings.gpu)?;
            let (cells, queries) = self.shade_with(&Peaks::new(self), light, settings, &mut session)?;
            Ok(ShadowMap { cells, light, report: GpuReport::of(&session, queries) })
        })
    }

    /// A light at `place`, or infinitely far that way. `None` if it is under the ground or the horizon.
    fn beacon(&self, place: DVec3, is_far: bool) -> Option<Beacon> {
        let (level, up) = (DVec2::new(place.x, place.z), place.y);
        match is_far {
            true => (up > 0.0).then(|| Beacon::Toward((level / self.cell_metres()).extend(up))),
            false => self
                .surface_at(level.x, level.y)
                .is_none_or(|ground| up >= ground)
                .then(|| Beacon::At(self.cell_of(level).extend(up))),
        }
    }

    /// A map in which nothing has been worked out yet.
    fn blank_map(&self, beacon: Option<Beacon>) -> Vec<AtomicU8> {
        let unknown = if beacon.is_some() { OPEN } else { ShadowMap::SHADOW };
        self.heights()
            .par_iter()
            .map(|height| AtomicU8::new(if height.is_nan() { ShadowMap::NO_DATA } else { unknown }))
            .collect()
    }

    /// Also returns the number of occlusion queries.
    fn shade_with(
        &self,
        peaks: &Peaks,
        light: ShadeLight,
        settings: &ShadeSettings,
        session: &mut Session,
    ) -> Result<(Vec<u8>, u64)> {
        let beacon = match light {
            ShadeLight::Sun(sun) => self.beacon(sun.direction(), true).filter(|_| sun.elevation_degrees > 0.0),
            ShadeLight::Point(point) => self.beacon(point, false),
        };
        let (cells, mut queries) = (self.blank_map(beacon), None);
        if let Some(beacon) = beacon {
            let study = Study { field: self, peaks, beacon, curvature: settings.curvature, cells: &cells };
            if matches!(settings.method, Method::Query | Method::QueryEachCell) {
                let tiles: Vec<_> = query::tiles(self).collect();
                queries = session.run(|gpu| study.query(gpu, &tiles, settings.method == Method::QueryEachCell))?;
                if queries.is_none() {
                    return self.shade_with(
                        peaks,
                        light,
                        &ShadeSettings { method: Method::Sweep, ..settings.clone() },
                        session,
                    );
                }
            } else if settings.method == Method::Sweep {
                study.sweep();
            }
            study.trace_the_rest();
        }
        Ok((cells.into_iter().map(AtomicU8::into_inner).collect(), queries.unwrap_or(0)))
    }

    /// The hours of direct sun from the first moment of `period` to the second. Each step counts
    /// whole if the sun is seen at its middle. `progress` hears what share is done.
    ///
    /// # Errors
    /// If the period is empty or has more steps than the limit, or the sun's position cannot be found.
    pub fn sun_hours(
        &self,
        place: Location,
        period: [Moment; 2],
        step_seconds: f64,
        settings: &ShadeSettings,
        progress: impl Fn(f64) + Sync,
    ) -> Result<SunHours> {
        let [start, end] = period.map(|moment| moment.unix_seconds);
        let steps = ((end - start) / step_seconds - 1e-9).ceil();
        if !(step_seconds > 0.0 && end > start) {
            return Err(Error::Setting("a period must end after it starts, and its step must be above 0".into()));
        } else if steps > limits::SUN_STEPS.into() {
            return Err(Error::Setting(format!(
                "the period has {steps} steps, past the limit of {}",
                limits::SUN_STEPS
            )));
        }
        period.into_iter().try_for_each(|moment| Sun::at(moment, place).map(drop))?;
        crate::threads::pool(settings.threads)?.install(|| {
            let (peaks, last) = (Peaks::new(self), (steps as u32).max(1) - 1);
            // Whole steps are counted, which floats do exactly, and only then made hours.
            let mut counts: Vec<_> = self.heights().iter().map(|height| height * 0.0).collect();
            let (mut daylight, mut queries, mut session) = (0.0, 0, Session::new(settings.gpu)?);
            for step in 0..=last {
                let from = start + f64::from(step) * step_seconds;
                let share = ((end - from) / step_seconds).min(1.0);
                let sun = Sun::at(Moment { unix_seconds: from + share * step_seconds / 2.0 }, place)?;
                if sun.elevation_degrees > 0.0 {
                    let (map, asked) =
                        self.shade_with(&peaks, ShadeLight::Sun(self.on_grid(sun)), settings, &mut session)?;
                    queries += asked;
                    counts.par_iter_mut().zip(&map).for_each(|(count, &lit)| *count += f32::from(lit) * share as f32);
                    daylight += share;
                }
                progress(f64::from(step + 1) / f64::from(last + 1));
            }
            counts.iter_mut().for_each(|count| *count = (f64::from(count.abs()) * step_seconds / 3600.0) as f32);
            Ok(SunHours {
                cells: counts,
                daylight: daylight * step_seconds / 3600.0,
                report: GpuReport::of(&session, queries),
            })
        })
    }
}
