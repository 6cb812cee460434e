//! Shadow queries.

mod area_light;
mod batch;

pub(crate) use batch::Shadows;
