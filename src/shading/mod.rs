//! From a hit to a surface and its BSDF; textures; tone mapping.

mod albedo;
mod capsule;
mod context;
mod coverage;
mod details;
mod extensions;
pub(crate) mod haze;
mod interaction;
mod interpolation;
mod materials;
mod pbr;
mod phong;
mod quadric;
mod shaded;
mod surface;
mod terrain_normals;
mod texture;
pub(crate) mod tone;
mod triangle;

pub(crate) use albedo::base_color;
pub(crate) use context::Context;
pub(crate) use coverage::coverage;
pub(crate) use interaction::Interaction;
pub(crate) use shaded::Shaded;
pub(crate) use surface::Surfaces;
