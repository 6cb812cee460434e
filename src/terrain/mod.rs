//! Height fields: their shadows and horizons, the sun over them, and the quadtree that tessellates them.
//!
//! A field's own space has its middle at the origin, X east, Y up and Z south, in metres.

pub(crate) mod crs;
pub(crate) mod detail;
mod field;
mod generate;
pub(crate) mod georeference;
mod horizon;
mod insolation;
pub(crate) mod quadtree;
mod shade;
mod sun;

pub use field::HeightField;
pub use horizon::Horizons;
pub use insolation::{ClearSky, Period, Quantity, SunHours, ValueMap};
pub(crate) use shade::PartialMap;
pub use shade::{GpuReport, Method, ShadeLight, ShadeSettings, ShadowMap};
pub use sun::{Location, Moment, Sun};

pub(crate) use field::{Provenance, Region, Surroundings};
