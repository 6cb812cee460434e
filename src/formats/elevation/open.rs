//! Opening a raster by its extension, together with its side files.

use super::dataset::{Dataset, refusal};
use super::{ascii, hgt, png, sidecar, tiff, vrt};
use crate::Result;
use crate::formats::source::{self, extension};
use crate::terrain::Provenance;
use std::path::Path;

pub(in crate::formats) const EXTENSIONS: [&str; 7] = ["tif", "tiff", "hgt", "zip", "asc", "png", "vrt"];

/// An [`Opener`](super::dataset::Opener) for every format.
pub(super) fn open(path: &Path, band: Option<usize>, depth: usize, provenance: &mut Provenance) -> Result<Dataset> {
    if source::check(path)? == 0 {
        return Err(refusal(path, "the file is empty"));
    }
    provenance.files.insert(path.into());
    let number = band.unwrap_or(0);
    let mut dataset = match extension(path).as_str() {
        "vrt" => return vrt::open(path, band, depth, open, provenance),
        "tif" | "tiff" => tiff::open(path, band),
        _ if number > 0 => Err(refusal(path, format!("band {} is read only of a GeoTIFF", number + 1))),
        "hgt" | "zip" => hgt::open(path),
        "asc" => ascii::open(path),
        "png" => png::open(path),
        _ => Err(refusal(path, "not an elevation raster that umbray reads: .tif, .vrt, .hgt, .hgt.zip, .asc or .png")),
    }?;
    dataset.band = sidecar::read(path, number, &mut dataset.placement, provenance)?.or(dataset.band);
    if let Some(mask) = sidecar::appended(path, "msk") {
        dataset = tiff::with_mask_file(dataset, &mask)?;
        provenance.files.insert(mask);
    }
    Ok(dataset)
}
