//! Shadows, horizons and sunshine on height fields.

mod command;
mod fields;
mod grass;
mod horizons;
mod maps;
mod periods;

pub use fields::{any_light, field, rough, sun};
