//! From a hit to a surface and its BSDF; textures; tone mapping.

mod albedo;
mod bsdf;
mod context;
mod details;
mod interaction;
mod interpolation;
mod materials;
mod microfacet;
mod pbr;
mod phong;
mod quadric;
mod sheen;
mod surface;
mod terrain_normals;
pub(crate) mod texture;
pub(crate) mod tone;
mod triangle;

pub(crate) use albedo::base_color;
pub(crate) use bsdf::Bsdfs;
pub(crate) use context::Context;
pub(crate) use interaction::Interaction;
pub(crate) use surface::Surfaces;
