//! Elevation rasters: reading them, their georeferences, tiles and drapes.

pub mod gdal;
mod georeference;
mod pictures;
mod reading;
mod tiles;
