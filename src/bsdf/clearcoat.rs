//! A clear layer on top, with a normal and a roughness of its own.

use super::fresnel::Fresnel;
use super::lobe::{Outgoing, Sample};
use super::microfacet::Albedo;
use super::specular::Specular;
use crate::geometry::lanes::{Column3, Floats, Group, Lanes};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// Its reflectance head on: that of a refractive index of 1.5.
const F0: f32 = 0.04;

#[derive(Default)]
pub(crate) struct Clearcoat {
    pub lanes: Lanes,
    pub reflection: Specular,
    normal: Column3,
}

impl Clearcoat {
    /// `out` has the coat's normal, and `cover` is how much of the surface it covers. Returns the weight that is left
    /// for the layers below.
    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        group: Group<S>,
        out: Outgoing<S>,
        weight: Vectors<S>,
        cover: Floats<S>,
        roughness: Floats<S>,
    ) -> Vectors<S> {
        let fresnel = Fresnel { f0: V3::grey(group.splat(F0)), f90: V3::grey(group.splat(1.0)) };
        self.lanes |= group.lanes();
        self.normal.store_where(group, group.mask(), out.normal);
        self.reflection.set(group, weight.scaled(cover), fresnel, roughness, Albedo::new(out.facing(), roughness));
        weight - self.reflection.albedo.load(group)
    }

    /// `out`, with the coat's normal.
    #[inline(always)]
    pub fn outgoing<S: Simd>(&self, group: Group<S>, out: Outgoing<S>) -> Outgoing<S> {
        Outgoing { normal: self.normal.load(group), ..out }
    }

    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        directions: [Vectors<S>; 2],
    ) -> Vectors<S> {
        self.reflection.evaluate(group, self.outgoing(group, out), directions)
    }

    #[inline(always)]
    pub(super) fn density<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, toward: Vectors<S>) -> Floats<S> {
        self.reflection.density(group, self.outgoing(group, out), toward)
    }

    #[inline(always)]
    pub(super) fn sample<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, point: [Floats<S>; 2]) -> Sample<S> {
        self.reflection.sample(group, self.outgoing(group, out), point)
    }
}
