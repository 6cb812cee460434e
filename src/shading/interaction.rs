//! What a material is given, and what it gives back.

use super::context::Context;
use super::surface::Surfaces;
use super::texture;
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Floats, Group, Mask};
use crate::geometry::{RayBatch, V3, Vectors};
use crate::scene::Material;
use fearless_simd::prelude::*;
use glam::Vec3;

/// A ray batch with its hits.
#[derive(Clone, Copy)]
pub(crate) struct Interaction<'a> {
    pub context: &'a Context<'a>,
    pub batch: &'a RayBatch,
    pub hits: &'a Nearest,
    pub surfaces: &'a Surfaces,
    /// The share of the ambient light that reaches each hit, if that is traced.
    pub ambient_visibility: Option<&'a Column>,
}

/// How a group's rays meet their surfaces.
pub(crate) struct Incidence<S: Simd> {
    pub group: Group<S>,
    pub direction: Vectors<S>,
    pub normal: Vectors<S>,
    pub weight: Vectors<S>,
    pub cosine: Floats<S>,
    /// The refractive index on the ray's side over that on the other.
    pub ratio: Floats<S>,
    /// The square of the refracted ray's cosine; negative if all light is mirrored.
    pub refracted_squared: Floats<S>,
    pub texel: Vectors<S>,
}

/// What a material does with them, lights apart.
pub(crate) struct Response<S: Simd> {
    pub radiance: Vectors<S>,
    pub mirror: Vectors<S>,
    pub reflected: Vectors<S>,
    pub refracted: Vectors<S>,
    /// How much roughness widens the refracted ray's cone.
    pub blur: Floats<S>,
    /// Whether each of those rays is spawned even with no weight.
    pub always: [bool; 2],
}

impl<S: Simd> Incidence<S> {
    #[inline(always)]
    pub fn new(group: Group<S>, at: Interaction, material: &Material) -> Self {
        let direction = at.batch.packet.direction.load(group);
        let normal = at.surfaces.normal.load(group);
        let (ior, cosine) = match material {
            Material::Phong(phong) => (phong.ior, -direction.dot(normal)),
            // A smoothed normal can face away from the ray near a silhouette.
            Material::Pbr(pbr) => (if pbr.thin { 1.0 } else { pbr.ior }, (-direction.dot(normal)).max(0.0)),
        };
        let entering = Mask::<S>::from_bitmask(group.simd, at.surfaces.entering >> group.first);
        let ratio = entering.select(group.splat(ior.recip()), group.splat(ior));
        let texel = match material.texture() {
            Some(texture) => texture::read(group, texture, &at.surfaces.coordinates, at.context.mipmaps),
            None => V3::splat(group.simd, Vec3::ONE),
        };
        let refracted_squared = ratio * ratio * (cosine * cosine - 1.0) + 1.0;
        Self { group, direction, normal, weight: at.batch.weight.load(group), cosine, ratio, refracted_squared, texel }
    }
}
