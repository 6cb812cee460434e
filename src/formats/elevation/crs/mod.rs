//! Reading coordinate systems: from GeoTIFF's keys, well-known text, codes and PROJ strings.

mod esri;
mod geokeys;
mod known;
mod parameters;
mod text;
mod units;
mod wkt;

pub(super) use geokeys::{of_geokeys, take_pixel_is_point};
pub(super) use known::of_epsg;
pub(super) use text::of_text;
pub(super) use units::{metres_in_named, unit_name};
