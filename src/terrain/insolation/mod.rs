//! The sun and the sky over a height field: hours of direct sun, clear-sky irradiation and the sky-view factor.

mod clear_sky;
mod irradiation;
mod maps;
mod period;
mod summation;

pub use clear_sky::ClearSky;
pub use maps::{Quantity, SunHours, ValueMap};
pub use period::Period;
