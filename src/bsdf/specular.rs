//! The reflection of the base: of metal, or of the surface of paint or glass. It may be anisotropic.

use super::fresnel::Fresnel;
use super::lobe::{Outgoing, Sample};
use super::microfacet::{self, Albedo, Ggx, LEAST_ROUGHNESS, any_tangent};
use crate::geometry::Vectors;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, out_of_line};
use fearless_simd::prelude::*;

#[derive(Default)]
pub(crate) struct Specular {
    /// What it sends to the sample of even light.
    pub albedo: Column3,
    pub roughness: Column,
    /// The lanes that are rougher along a tangent.
    pub anisotropic: Lanes,
    tangent: Column3,
    roughness_along: Column,
    f0: Column3,
    f90: Column3,
}

impl Specular {
    /// Makes the group rougher along `tangent`, by glTF's `strength`. It comes before [`Self::set`].
    #[inline(always)]
    pub fn stretch<S: Simd>(
        &mut self,
        group: Group<S>,
        tangent: Vectors<S>,
        roughness: Floats<S>,
        strength: Floats<S>,
    ) {
        let alpha = roughness * roughness;
        self.anisotropic |= group.lanes();
        self.tangent.store_where(group, group.mask(), tangent);
        self.roughness_along.store_where(group, group.mask(), (alpha + (-alpha + 1.0) * strength * strength).sqrt());
    }

    /// The roughness of an isotropic lobe that is as large.
    #[inline(always)]
    pub fn mean_roughness<S: Simd>(&self, group: Group<S>, across: Floats<S>) -> Floats<S> {
        match group.within(self.anisotropic) {
            brushed if brushed.bits == 0 => across,
            brushed => {
                let mean = (across.max(LEAST_ROUGHNESS) * self.roughness_along.load(group)).sqrt();
                brushed.mask().select(mean.min(self.roughness_along.load(group)), across)
            }
        }
    }

    /// What the lobe makes of even light, for a view at this cosine.
    #[inline(always)]
    pub fn albedo_at<S: Simd>(&self, group: Group<S>, facing: Floats<S>, across: Floats<S>) -> Albedo<S> {
        let brushed = group.within(self.anisotropic);
        if brushed.bits == 0 {
            return Albedo::new(facing, across);
        }
        // At a slant, the loss of an anisotropic lobe depends on the side that it is seen from. This is a fit to the
        // least of it, so that making up for it adds no light.
        let along = brushed.mask().select(self.roughness_along.load(group), across);
        let stretch = ((along - across) * 3.0 / along.max(f32::MIN_POSITIVE)).min(1.0);
        let mut albedo = Albedo::<S>::new(facing, across + (along - across) * 0.75);
        let loss = (-albedo.single + 1.0) * (stretch * (facing * 0.7 - 1.0) + 1.0);
        albedo.single = brushed.mask().select(-loss + 1.0, albedo.single);
        albedo
    }

    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        group: Group<S>,
        weight: Vectors<S>,
        fresnel: Fresnel<S>,
        roughness: Floats<S>,
        albedo: Albedo<S>,
    ) {
        let mask = group.mask();
        let gain = weight * albedo.compensation(fresnel.f0);
        self.f0.store_where(group, mask, gain * fresnel.f0);
        self.f90.store_where(group, mask, gain * fresnel.f90);
        self.albedo.store_where(group, mask, weight * albedo.of(fresnel));
        self.roughness.store_where(group, mask, roughness);
    }

    /// Makes the group a mirror that reflects `color` at any angle.
    #[inline(always)]
    pub fn set_mirror<S: Simd>(&mut self, group: Group<S>, color: Vectors<S>) {
        let mask = group.mask();
        self.f0.store_where(group, mask, color);
        self.f90.store_where(group, mask, color);
        self.albedo.store_where(group, mask, color);
        self.roughness.store_where(group, mask, group.splat(0.0));
    }

    /// The normal of a mirror that shows about what an anisotropic surface does (McAuley, "Rendering the World of
    /// Far Cry 4").
    #[inline(always)]
    pub fn bent_normal<S: Simd>(&self, group: Group<S>, out: Outgoing<S>) -> Vectors<S> {
        let brushed = group.within(self.anisotropic);
        if brushed.bits == 0 {
            return out.normal;
        }
        let groove = out.normal.cross(self.tangent.load(group));
        let facing_the_view = (out.view - groove.scaled(groove.dot(out.view))).unit();
        let share = self.roughness_along.load(group) - self.roughness.load(group);
        out.normal.lerp(facing_the_view, share).unit().or_else(brushed.mask(), out.normal)
    }

    #[inline(always)]
    fn fresnel<S: Simd>(&self, group: Group<S>) -> Fresnel<S> {
        Fresnel { f0: self.f0.load(group), f90: self.f90.load(group) }
    }

    #[inline(always)]
    fn facets<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, least_roughness: f32) -> Ggx<S> {
        let brushed = group.within(self.anisotropic).mask();
        let across = self.roughness.load(group).max(least_roughness);
        let along = brushed.select(self.roughness_along.load(group).max(least_roughness), across);
        Ggx::new(out, self.tangent.load(group).or_else(brushed, any_tangent::<S>(out.normal)), [along, across])
    }

    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        [toward, half]: [Vectors<S>; 2],
    ) -> Vectors<S> {
        let mut lobe = microfacet::isotropic([toward, half], out, self.roughness.load(group));
        let brushed = group.within(self.anisotropic);
        if brushed.bits != 0 {
            let [value, _] = self.reflection(group, out, toward);
            lobe = brushed.mask().select(value, lobe);
        }
        self.fresnel(group).at(half.dot(out.view)).scaled(lobe)
    }

    #[inline(always)]
    fn reflection<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, toward: Vectors<S>) -> [Floats<S>; 2] {
        out_of_line!(group.simd, {
            let facets = self.facets(group, out, LEAST_ROUGHNESS);
            facets.reflection(facets.local(toward))
        })
    }

    #[inline(always)]
    pub(super) fn density<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, toward: Vectors<S>) -> Floats<S> {
        self.reflection(group, out, toward)[1]
    }

    #[inline(always)]
    pub(super) fn sample<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, point: [Floats<S>; 2]) -> Sample<S> {
        let [direction, weight] = self.facets(group, out, 0.0).reflect(self.fresnel(group), point);
        Sample { direction, weight }
    }
}
