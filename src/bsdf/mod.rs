//! The BSDF: a sum of lobes, each of which can be evaluated and sampled, and knows its density.
//!
//! A light of 1 makes matt white 1, so values are the BSDF times the cosine and times pi, and densities are per
//! steradian times pi. Colours include the weight of the ray that has hit the surface.

mod clearcoat;
mod diffuse;
mod fresnel;
pub(crate) mod iridescence;
mod lobe;
mod microfacet;
mod mixture;
mod phong;
mod sheen;
mod specular;
mod transmission;

#[cfg(test)]
mod tests;

pub(crate) use fresnel::{Fresnel, refracted_cosine_squared};
pub(crate) use lobe::{Lobes, Outgoing};
pub(crate) use mixture::Bsdfs;
pub(crate) use transmission::Glass;
