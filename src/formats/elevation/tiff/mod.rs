//! GeoTIFF. The `tiff` crate reads the tags. Strips and tiles are decoded here, since it refuses masks and palettes,
//! drops extra bands, and fails on LZW tiles at a raster's edge.

mod codec;
mod colors;
mod georeference;
mod heights;
mod image;
mod samples;

pub(super) use colors::Orthophoto;
pub(super) use georeference::GDAL_METADATA;
pub(super) use heights::{open, with_mask_file};
