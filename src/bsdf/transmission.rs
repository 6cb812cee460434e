//! Glass: a sheet, or the skin of a solid (Walter and others, "Microfacet Models for Refraction through Rough
//! Surfaces").

use super::fresnel::refracted_cosine_squared;
use super::lobe::{Outgoing, Sample};
use super::microfacet::{Albedo, Ggx, LEAST_ROUGHNESS};
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, out_of_line};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// The glass at a group's hits, its colour apart.
#[derive(Clone, Copy)]
pub(crate) struct Glass<S: Simd> {
    pub roughness: Floats<S>,
    /// The refractive index on the ray's side over that on the other, for green; 1 for a sheet.
    pub ratio: Floats<S>,
    /// How much greater that is for blue, and less for red.
    pub dispersion: Floats<S>,
}

#[derive(Default)]
pub(crate) struct Transmission {
    pub lanes: Lanes,
    /// Those that blur what is behind them, and those that part its colours.
    pub rough: Lanes,
    pub dispersive: Lanes,
    pub color: Column3,
    pub roughness: Column,
    pub ratio: Column,
    dispersion: Column,
}

impl Transmission {
    #[inline(always)]
    pub fn set_glass<S: Simd>(&mut self, group: Group<S>, Glass { roughness, ratio, dispersion }: Glass<S>) {
        let mask = group.mask();
        self.lanes |= group.lanes();
        self.rough |= group.lanes_where(roughness.simd_ge(LEAST_ROUGHNESS));
        self.dispersive |= group.lanes_where(dispersion.simd_ne(0.0));
        self.roughness.store_where(group, mask, roughness);
        self.ratio.store_where(group, mask, ratio);
        self.dispersion.store_where(group, mask, dispersion);
    }

    /// The group's lanes that are inside a solid, and meet its surface beyond the critical angle.
    #[inline(always)]
    pub fn trapped<S: Simd>(&self, group: Group<S>, out: Outgoing<S>) -> Lanes {
        let refracted_squared = refracted_cosine_squared::<S>(out.facing(), self.ratio.load(group));
        group.within(self.lanes).lanes_where(refracted_squared.simd_lt(0.0))
    }

    /// A sheet's lobe is the mirror image of a reflection's, and makes up for later bounces as that does.
    #[inline(always)]
    fn compensated<S: Simd>(&self, group: Group<S>, out: Outgoing<S>) -> Vectors<S> {
        let single = Albedo::<S>::new(out.facing(), self.roughness.load(group)).single;
        self.color.load(group).scaled(self.ratio.load(group).simd_eq(1.0).select(single.recip(), group.splat(1.0)))
    }

    /// The value and the density, for rough glass. A facet that lets nothing through mirrors the ray.
    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        toward: Vectors<S>,
    ) -> (Vectors<S>, Floats<S>) {
        out_of_line!(group.simd, {
            let zero = group.splat(0.0);
            let ratio = self.ratio.load(group);
            let facets = Ggx::isotropic(out, self.roughness.load(group).max(LEAST_ROUGHNESS));
            let toward = facets.local(toward);
            let [_, through_sheet] = facets.reflection(V3::new(toward.x, toward.y, -toward.z));

            let half = (toward + facets.view).unit();
            let is_trapped = refracted_cosine_squared::<S>(half.dot(facets.view), ratio).simd_lt(0.0);
            let mirrored = is_trapped.select(facets.mirrored_density(half), zero);

            let half = (facets.view.scaled(ratio) + toward).unit();
            let half = half.or_else(half.z.simd_gt(0.0), -half);
            let (near, far) = (half.dot(facets.view), -half.dot(toward));
            let gap = near * ratio - far;
            let refracted = facets.mirrored_density(half) * near * far * 4.0 / (gap * gap).max(1e-12);
            let refracted = (near.simd_gt(0.0) & far.simd_gt(0.0)).select(refracted, zero);

            let density = ratio.simd_eq(1.0).select(through_sheet, toward.z.simd_gt(0.0).select(mirrored, refracted));
            (self.compensated(group, out).scaled(density * facets.unmasked(toward)), density)
        })
    }

    /// `channel` is -1 for red, 0 for green and 1 for blue.
    #[inline(always)]
    pub fn sample<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        point: [Floats<S>; 2],
        channel: Floats<S>,
    ) -> Sample<S> {
        out_of_line!(group.simd, {
            let is_sheet = self.ratio.load(group).simd_eq(1.0);
            let ratio = self.ratio.load(group) + self.dispersion.load(group) * channel;
            let facets = Ggx::isotropic(out, self.roughness.load(group));
            let facet = facets.facet(point);
            let cosine = facet.dot(facets.view);
            let refracted_squared = refracted_cosine_squared::<S>(cosine, ratio);
            let is_mirrored = is_sheet | refracted_squared.simd_lt(0.0);
            let refracted =
                facet.scaled(ratio * cosine - refracted_squared.max(0.0).sqrt()) - facets.view.scaled(ratio);
            let mut toward = facets.mirrored(facet).or_else(is_mirrored, refracted);
            let leaves = is_mirrored.select(toward.z, -toward.z).simd_gt(0.0);
            toward.z = is_sheet.select(-toward.z, toward.z);
            let unmasked = leaves.select(facets.unmasked(toward), group.splat(0.0));
            Sample { direction: facets.world(toward), weight: self.compensated(group, out).scaled(unmasked) }
        })
    }
}
