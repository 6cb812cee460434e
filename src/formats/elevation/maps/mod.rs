//! Writing maps of a height field: as GeoTIFF on the input's grid, or as a PNG to look at.

mod bands;
mod canvas;
mod format;
mod geotiff;
mod legend;
mod single;
mod sun_path;

pub use format::MapFormat;
pub use sun_path::HorizonProfile;
