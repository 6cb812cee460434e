//! Maps with one value for each cell: shadows, hours of sun, irradiation and sky view.

use super::canvas::{Canvas, Color, opaque};
use super::format::MapFormat;
use super::geotiff::{self, Sample};
use super::legend::{Key, Legend};
use crate::color::heat;
use crate::formats::write_atomically;
use crate::portable::Portable;
use crate::terrain::{HeightField, Quantity, ShadeLight, ShadowMap, SunHours, ValueMap};
use crate::{Error, Result};
use glam::{DVec3, IVec2, Vec3};
use rayon::prelude::*;
use std::io::Cursor;
use std::path::Path;

const LIT: Vec3 = Vec3::new(1.0, 0.97, 0.88);
const SHADOW: Vec3 = Vec3::new(0.16, 0.2, 0.32);

impl ShadowMap {
    /// Writes the map of `field` in the [`MapFormat`] that `path` names, whole or not at all.
    ///
    /// # Errors
    /// If the extension is unknown, the map is of another field, or the file cannot be written.
    pub fn save(&self, field: &HeightField, path: impl AsRef<Path>) -> Result<()> {
        self.save_with_legend(field, path, false)
    }

    /// Like [`Self::save`]. With `legend`, a PNG gets one in a strip under the map.
    ///
    /// # Errors
    /// As for that.
    pub fn save_with_legend(&self, field: &HeightField, path: impl AsRef<Path>, legend: bool) -> Result<()> {
        let color = |column: usize, row: usize, cell: u8| {
            let slope = field.slope(column as isize, row as isize, 1);
            let normal = DVec3::new(-slope.x, 1.0, -slope.y).normalize();
            let toward = match self.light {
                ShadeLight::Sun(sun) => sun.direction(),
                ShadeLight::Point(light) => (light - field.point(column, row)).normalize_or(DVec3::Y),
            };
            // Slopes shade each kind of cell a little, but every lit one is lighter than every shadowed one.
            let color = match cell {
                Self::LIT => LIT * (0.66 + 0.34 * normal.dot(toward).max(0.0).sqrt() as f32),
                _ => SHADOW * (0.3 + 0.7 * normal.y.portable_powi(4) as f32),
            };
            opaque(color * 255.0)
        };
        let title = match self.light {
            ShadeLight::Sun(sun) => {
                format!("Sun {:.1}° from the grid's north, {:.1}° high", sun.azimuth_degrees, sun.elevation_degrees)
            }
            ShadeLight::Point(_) => "Shadows of a point light".into(),
        };
        let key = Key::Classes(vec![(opaque(LIT * 230.0), "lit"), (opaque(SHADOW * 230.0), "shadow")]);
        let band = Band { name: "lit", unit: None, cells: self.cells() };
        band.save(field, path.as_ref(), color, legend.then_some(Legend { title, key }))
    }
}

impl SunHours {
    /// Writes the hours on `field` in the [`MapFormat`] that `path` names, whole or not at all.
    /// In a GeoTIFF a void is NaN. A PNG has a pixel for each cell; [`ValueMap::save`] can add a legend.
    ///
    /// # Errors
    /// As for [`ShadowMap::save`].
    pub fn save(&self, field: &HeightField, path: impl AsRef<Path>) -> Result<()> {
        self.0.save(field, path, false)
    }
}

impl ValueMap {
    /// Writes the map of `field` in the [`MapFormat`] that `path` names, whole or not at all.
    /// In a GeoTIFF a void is NaN. With `legend`, a PNG gets one in a strip under the map.
    ///
    /// # Errors
    /// As for [`ShadowMap::save`].
    pub fn save(&self, field: &HeightField, path: impl AsRef<Path>, legend: bool) -> Result<()> {
        let least = self.cells().iter().copied().fold(f32::INFINITY, f32::min);
        let most = self.cells().iter().copied().fold(0.0, f32::max);
        let daylight = self.daylight().unwrap_or(0.0);
        let (name, unit, title, range) = match self.quantity() {
            Quantity::SunHours => {
                let title = format!("Direct sun in hours, of {daylight:.1} h of daylight");
                ("direct sun", Some("h"), title, [0.0, daylight as f32])
            }
            Quantity::Irradiation => {
                ("clear-sky irradiation", Some("kWh/m2"), "Clear-sky irradiation in kWh/m²".into(), [least, most])
            }
            Quantity::SkyView => {
                ("sky-view factor", None, "Sky-view factor, as a share of the sky".into(), [least, 1.0])
            }
        };
        // An even map still needs a scale.
        let [low, high] = match range {
            [low, high] if high - low > 1e-3 * high => [low, high],
            [_, high] if high > 0.0 => [0.0, high],
            _ => [0.0, 1.0],
        };
        let color = |_, _, value: f32| opaque(heat((value - low) / (high - low)));
        let legend = legend.then_some(Legend { title, key: Key::Ramp([low, high]) });
        Band { name, unit, cells: self.cells() }.save(field, path.as_ref(), color, legend)
    }
}

struct Band<'a, T> {
    name: &'a str,
    unit: Option<&'a str>,
    cells: &'a [T],
}

impl<T: Sample> Band<'_, T> {
    /// `color` gets a column, a row and the value there.
    fn save(
        &self,
        field: &HeightField,
        path: &Path,
        color: impl Fn(usize, usize, T) -> Color + Sync,
        legend: Option<Legend>,
    ) -> Result<()> {
        if self.cells.len() != field.heights().len() {
            return Err(Error::Setting("the map is not of this height field".into()));
        }
        if MapFormat::of(path)? == MapFormat::GeoTiff {
            let mut file = Cursor::new(Vec::new());
            let written = geotiff::write(&mut file, field, 1, self.unit, |add| add(self.name, self.cells));
            written.flatten().map_err(|cause| Error::write(path, cause))?;
            return write_atomically(path, file.get_ref());
        }
        let [columns, rows] = field.size();
        let pixel = |(at, &cell): (usize, &T)| match field.heights()[at].is_nan() {
            true => [0; 4],
            false => color(at % columns, at / columns, cell),
        };
        let pixels = self.cells.par_iter().enumerate().map(pixel).collect();
        let map = Canvas { size: IVec2::new(columns as i32, rows as i32), pixels };
        match legend {
            Some(legend) => legend.under(map, field.cell_metres().x).save(path),
            None => map.save(path),
        }
    }
}
