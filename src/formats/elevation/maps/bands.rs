//! GeoTIFFs with a band for each direction or each step. They are written a band at a time.

use super::format::MapFormat;
use super::geotiff::{self, AddBand, Sample};
use crate::formats::output::partial;
use crate::formats::source;
use crate::terrain::{
    ClearSky, GpuReport, HeightField, Horizons, Location, Period, ShadeSettings, ShadowMap, ValueMap,
};
use crate::{Error, Result, limits};
use std::io::BufWriter;
use std::path::Path;

impl HeightField {
    /// Writes a GeoTIFF of the [horizons](Horizons::toward) in so many `directions`, clockwise from the grid's north,
    /// whole or not at all. `progress` hears what share is done.
    ///
    /// # Errors
    /// If `path` does not name a GeoTIFF or cannot be written, or the directions are 0 or past the limit.
    pub fn save_horizons(
        &self,
        directions: u32,
        settings: &ShadeSettings,
        path: impl AsRef<Path>,
        progress: impl Fn(f64),
    ) -> Result<()> {
        let path = path.as_ref();
        save_bands(self, directions as usize, Some("degree"), path, |add| {
            let horizons = self.horizons(settings)?;
            for (done, azimuth) in (1..).zip(Horizons::azimuths(directions)) {
                let name = format!("azimuth {}", azimuth as f32);
                add(&name, &horizons.toward(azimuth)?).map_err(|cause| Error::write(path, cause))?;
                progress(f64::from(done) / f64::from(directions));
            }
            Ok(())
        })
    }

    /// Writes a GeoTIFF with a band for each step of `period`, named by the time of its middle, whole or not at all.
    /// A band is a shadow map, or with a `sky` the step's irradiation. Returns the hours of daylight, and what the
    /// GPU did. `progress` hears what share is done.
    ///
    /// # Errors
    /// As for [`Self::insolation`] and [`Self::save_horizons`].
    pub fn save_each_step(
        &self,
        place: Location,
        period: &Period,
        sky: Option<ClearSky>,
        settings: &ShadeSettings,
        path: impl AsRef<Path>,
        progress: impl Fn(f64) + Sync,
    ) -> Result<(f64, GpuReport)> {
        let path = path.as_ref();
        let bands = period.steps()?;
        let mut done = 0;
        let mut daylight = 0.0;
        let mut report = GpuReport::default();
        let mut each_step = |add: &mut (dyn FnMut(&str, &ValueMap) -> std::io::Result<()> + Send)| {
            self.insolation_by_step(place, period, sky, settings, |middle, map| {
                let name = middle.to_text(period.utc_offset_seconds);
                let name = name.ok_or_else(|| Error::Setting("a UTC offset must be less than a day".into()))?;
                add(&name, &map).map_err(|cause| Error::write(path, cause))?;
                done += 1;
                daylight += map.daylight().unwrap_or(0.0);
                report = map.gpu().clone();
                progress(done as f64 / bands as f64);
                Ok(())
            })
        };
        let shadow_map = |map: &ValueMap| {
            let byte = |hours: &f32| if hours.is_nan() { ShadowMap::NO_DATA } else { u8::from(*hours > 0.0) };
            map.cells().iter().map(byte).collect::<Vec<_>>()
        };
        match sky {
            Some(_) => {
                save_bands(self, bands, Some("kWh/m2"), path, |add| each_step(&mut |name, map| add(name, map.cells())))
            }
            None => save_bands(self, bands, None, path, |add| each_step(&mut |name, map| add(name, &shadow_map(map)))),
        }?;
        Ok((daylight, report))
    }
}

fn save_bands<T: Sample>(
    field: &HeightField,
    bands: usize,
    unit: Option<&str>,
    path: &Path,
    fill: impl FnOnce(AddBand<T>) -> Result<()>,
) -> Result<()> {
    if MapFormat::of(path)? != MapFormat::GeoTiff {
        return Err(Error::Setting(format!("{}: a map with several bands must be a .tif", path.display())));
    } else if !(1..=limits::BANDS).contains(&bands) {
        return Err(Error::Setting(format!("a map has from 1 to {} bands, and not {bands}", limits::BANDS)));
    }
    let failed = |cause| Error::write(path, cause);
    let target = source::identity(path);
    if target.exists() && !target.is_file() {
        return Err(failed(std::io::Error::other("it is not an ordinary file")));
    }
    let mut file = partial(&target).map_err(failed)?;
    let mut writer = BufWriter::new(file.as_file_mut());
    geotiff::write(&mut writer, field, bands, unit, fill).map_err(failed)??;
    writer.into_inner().map_err(|failure| failed(failure.into_error()))?;
    crate::formats::rename::persist(file, &target).map_err(failed)
}
