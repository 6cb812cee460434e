//! Elevation rasters: GeoTIFF, SRTM tiles, ESRI ASCII grids, PNG and Terrain-RGB.

mod ascii;
mod crs;
mod geotiff;
mod hgt;
mod maps;
mod png;
mod raster;

pub(super) use ascii::companion;
pub use maps::MapFormat;

use super::{extension, source};
use crate::terrain::HeightField;
use crate::{Error, Place, Result};
use std::path::Path;

/// Choices that are made as an elevation raster is read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RasterOptions {
    /// The size of the file's cells, in place of what it says or what would be assumed.
    pub cell_metres: Option<f64>,
    /// Multiplies the heights.
    pub z_scale: Option<f64>,
    /// Only this part: the first column and row as they are in the file, then how many of each.
    pub window: Option<[usize; 4]>,
    /// Only one column and row in this many.
    pub downsample: Option<usize>,
}

impl RasterOptions {
    fn check(&self) -> Result<()> {
        let problems = [
            (
                self.cell_metres.is_some_and(|cell| !(1e-6..=1e7).contains(&cell)),
                "the cell size must be from 1e-6 to 1e7 metres",
            ),
            (
                self.z_scale.is_some_and(|scale| !(1e-9..=1e9).contains(&scale.abs())),
                "the z scale must be from 1e-9 to 1e9",
            ),
            (self.window.is_some_and(|[.., columns, rows]| columns == 0 || rows == 0), "the window has no cells"),
            (self.downsample == Some(0), "the downsampling must be 1 or more"),
        ];
        problems.into_iter().find(|problem| problem.0).map_or(Ok(()), |problem| Err(Error::Setting(problem.1.into())))
    }
}

pub(super) const EXTENSIONS: [&str; 6] = ["tif", "tiff", "hgt", "zip", "asc", "png"];

/// Reads an elevation raster: `.tif`, `.hgt`, `.hgt.zip`, `.asc` or `.png`.
///
/// # Errors
/// If the file is missing, malformed or past a [limit](crate::limits), or an option is out of range.
pub fn load_heights(path: impl AsRef<Path>, options: &RasterOptions) -> Result<HeightField> {
    let path = path.as_ref();
    options.check()?;
    if source::check(path)? == 0 {
        return Err(Error::format(path, Place::Whole, "the file is empty"));
    }
    let raster = match extension(path).as_str() {
        "tif" | "tiff" => geotiff::read(path, options),
        "hgt" | "zip" => hgt::read(path, options),
        "asc" => ascii::read(path, options),
        "png" => png::read(path, options),
        _ => Err(Error::format(
            path,
            Place::Whole,
            "not an elevation raster that umbray reads: .tif, .hgt, .hgt.zip, .asc or .png",
        )),
    }?;
    raster.into_field(options).map_err(|cause| Error::format(path, Place::Whole, cause))
}
