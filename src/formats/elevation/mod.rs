//! Elevation rasters: GeoTIFF, virtual rasters, SRTM tiles, ESRI ASCII grids and PNG; drapes; and maps of them.

mod ascii;
mod crs;
mod dataset;
mod drape;
mod hgt;
mod load;
mod maps;
mod metres;
mod mosaic;
mod open;
mod options;
mod png;
mod rgb;
mod selection;
mod sidecar;
mod tiff;
mod tiles;
mod vrt;
mod xml;

pub(super) use drape::read as read_drape;
pub use load::{load_heights, load_tiles};
pub use maps::{HorizonProfile, MapFormat};
pub(super) use open::EXTENSIONS;
pub use options::RasterOptions;
