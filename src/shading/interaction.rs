//! What a material is given.

use super::context::Context;
use super::surface::Surfaces;
use super::texture;
use crate::accel::Nearest;
use crate::bsdf::Outgoing;
use crate::geometry::lanes::{Floats, Group};
use crate::geometry::{RayBatch, V3, Vectors};
use crate::scene::Texture;
use fearless_simd::prelude::*;

/// A ray batch with its hits.
#[derive(Clone, Copy)]
pub(crate) struct Interaction<'a> {
    pub context: &'a Context<'a>,
    pub batch: &'a RayBatch,
    pub hits: &'a Nearest,
    pub surfaces: &'a Surfaces,
}

impl Interaction<'_> {
    #[inline(always)]
    pub fn outgoing<S: Simd>(&self, group: Group<S>) -> Outgoing<S> {
        Outgoing { view: -self.batch.packet.direction.load(group), normal: self.surfaces.normal.load(group) }
    }

    /// The width of each ray's cone at its hit.
    #[inline(always)]
    pub fn width<S: Simd>(&self, group: Group<S>) -> Floats<S> {
        self.batch.width.load(group) + self.batch.spread.load(group) * self.hits.distance.load(group)
    }

    /// The refractive index on each ray's side over that on the other, at a solid of index `ior`.
    #[inline(always)]
    pub(super) fn ratio<S: Simd>(&self, group: Group<S>, ior: f32) -> Floats<S> {
        group.within(self.surfaces.entering).mask().select(group.splat(ior.recip()), group.splat(ior))
    }

    /// A map's colour; white if there is none.
    #[inline(always)]
    pub(super) fn color<S: Simd>(&self, group: Group<S>, map: &Option<Texture>) -> Vectors<S> {
        match map {
            Some(map) => texture::read(group, map, &self.surfaces.coordinates, self.context.mipmaps),
            None => V3::grey(group.splat(1.0)),
        }
    }

    #[inline(always)]
    pub(super) fn alpha<S: Simd>(&self, group: Group<S>, map: &Option<Texture>) -> Floats<S> {
        match map {
            Some(map) => texture::read_alpha(group, map, &self.surfaces.coordinates, self.context.mipmaps),
            None => group.splat(1.0),
        }
    }
}
