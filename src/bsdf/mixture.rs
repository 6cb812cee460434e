//! The lobes at each hit of a ray batch, taken together.

use super::clearcoat::Clearcoat;
use super::diffuse::Diffuse;
use super::lobe::{Lobes, Outgoing, Sample};
use super::microfacet::LEAST_ROUGHNESS;
use super::phong::Highlight;
use super::sheen::Sheen;
use super::specular::Specular;
use super::transmission::Transmission;
use crate::geometry::lanes::{Column3, Floats, Group, Lanes, groups, out_of_line};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// Every hit has a diffuse and a specular lobe. The others are only worked out for the lanes that have them.
#[derive(Default)]
pub(crate) struct Bsdfs {
    pub diffuse: Diffuse,
    pub specular: Specular,
    pub clearcoat: Clearcoat,
    pub sheen: Sheen,
    pub transmission: Transmission,
    /// Diffuse transmission.
    pub translucent: Diffuse,
    pub phong: Highlight,
}

/// A direction that one of the lobes has chosen.
pub(crate) struct Scattered<S: Simd> {
    pub direction: Vectors<S>,
    pub weight: Vectors<S>,
    /// The lanes whose lobe is one of [`Lobes::Rough`].
    pub rough: Lanes,
    /// The lanes whose lobe is [broad](Bsdfs::broad_albedo).
    pub broad: Lanes,
}

/// The lobes' places in a list of their shares.
const DIFFUSE: usize = 0;
const SPECULAR: usize = 1;
const CLEARCOAT: usize = 2;
const SHEEN: usize = 3;
const TRANSMISSION: usize = 4;
const TRANSLUCENT: usize = 5;

/// A reflection this rough is as good as diffuse to the next surface that its light falls on.
const BROAD_ROUGHNESS: f32 = 0.4;

impl Bsdfs {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.diffuse.lanes = 0;
        self.specular.anisotropic = 0;
        self.clearcoat.lanes = 0;
        self.sheen.lanes = 0;
        self.transmission.lanes = 0;
        self.transmission.rough = 0;
        self.transmission.dispersive = 0;
        self.translucent.lanes = 0;
        self.phong.lanes = 0;
    }

    /// The lanes that a light can shine through from behind.
    #[inline(always)]
    pub fn backlit(&self, lobes: Lobes) -> Lanes {
        self.translucent.lanes | if lobes == Lobes::All { self.transmission.rough } else { 0 }
    }

    /// Those of `lanes` that have a PBR material and next to no diffuse light: mirrors, glass, and what is faint in them.
    #[inline(always)]
    pub fn specular_only<S: Simd>(&self, simd: S, lanes: Lanes) -> Lanes {
        const FAINT: f32 = 1.0 / 1024.0;
        let mut found = 0;
        for group in groups(simd, lanes & !self.phong.lanes & !self.sheen.lanes & !self.translucent.lanes) {
            found |= group.lanes_where(self.diffuse.color.load(group).largest().simd_lt(FAINT));
        }
        found
    }

    /// What the diffuse lobe, the sheen and the roughest reflections send to the sample of even light.
    #[inline(always)]
    pub fn broad_albedo<S: Simd>(&self, group: Group<S>) -> Vectors<S> {
        let sum = self.diffuse.color.load(group);
        let sum = added(sum, Self::rougher(group, &self.specular, BROAD_ROUGHNESS), &self.specular.albedo);
        let coated = Self::rougher(group.within(self.clearcoat.lanes), &self.clearcoat.reflection, BROAD_ROUGHNESS);
        added(added(sum, coated, &self.clearcoat.reflection.albedo), group.within(self.sheen.lanes), &self.sheen.albedo)
    }

    /// The group's lanes that have no other lobes than those.
    #[inline(always)]
    pub fn broad_only<S: Simd>(&self, group: Group<S>) -> Lanes {
        let is_broad = self.specular.roughness.load(group).simd_ge(BROAD_ROUGHNESS);
        let plain = group.within(!(self.clearcoat.lanes | self.transmission.lanes | self.translucent.lanes));
        plain.lanes_where(is_broad | self.specular.albedo.load(group).largest().simd_eq(0.0))
    }

    #[inline(always)]
    fn rougher<S: Simd>(group: Group<S>, lobe: &Specular, least: f32) -> Group<S> {
        group.within(group.lanes_where(lobe.roughness.load(group).simd_ge(least)))
    }

    /// The share of the light from unit direction `toward` that a group's hits send to their samples.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, toward: Vectors<S>, lobes: Lobes) -> Vectors<S> {
        let mut shine = V3::grey(group.splat(0.0));
        let phong = group.within(self.phong.lanes);
        if phong.bits != 0 && lobes == Lobes::All {
            shine = self.phong.evaluate(phong, toward).or_else(phong.mask(), shine);
        }
        let pbr = group.within(!self.phong.lanes);
        if pbr.bits != 0 {
            let directions = [toward, (toward + out.view).unit()];
            let reflecting =
                if lobes == Lobes::All { pbr } else { Self::rougher(pbr, &self.specular, LEAST_ROUGHNESS) };
            shine = self.specular.evaluate(group, out, directions).or_else(reflecting.mask(), shine);
            if pbr.within(self.clearcoat.lanes | self.sheen.lanes | self.backlit(lobes)).bits != 0 {
                shine = out_of_line!(group.simd, self.with_extensions(pbr, out, directions, lobes, shine));
            }
        }
        self.diffuse.evaluate(group, out.normal, toward) + shine
    }

    #[inline(always)]
    fn with_extensions<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        directions @ [toward, _]: [Vectors<S>; 2],
        lobes: Lobes,
        mut sum: Vectors<S>,
    ) -> Vectors<S> {
        let mut coated = group.within(self.clearcoat.lanes);
        if lobes == Lobes::Rough {
            coated = Self::rougher(coated, &self.clearcoat.reflection, LEAST_ROUGHNESS);
        }
        if coated.bits != 0 {
            sum = (sum + self.clearcoat.evaluate(group, out, directions)).or_else(coated.mask(), sum);
        }
        let cloth = group.within(self.sheen.lanes);
        if cloth.bits != 0 {
            sum = (sum + self.sheen.evaluate(group, out, directions)).or_else(cloth.mask(), sum);
        }
        let frosted = group.within(self.transmission.rough);
        if frosted.bits != 0 && lobes == Lobes::All {
            sum = (sum + self.transmission.evaluate(group, out, toward).0).or_else(frosted.mask(), sum);
        }
        let translucent = group.within(self.translucent.lanes);
        (sum + self.translucent.evaluate(group, -out.normal, toward)).or_else(translucent.mask(), sum)
    }

    /// The chance that each lobe is sampled, which goes by its albedo.
    #[inline(always)]
    fn shares<S: Simd>(&self, group: Group<S>) -> [Floats<S>; 6] {
        let albedos = [
            (Lanes::MAX, &self.diffuse.color),
            (Lanes::MAX, &self.specular.albedo),
            (self.clearcoat.lanes, &self.clearcoat.reflection.albedo),
            (self.sheen.lanes, &self.sheen.albedo),
            (self.transmission.lanes, &self.transmission.color),
            (self.translucent.lanes, &self.translucent.color),
        ];
        let zero = group.splat(0.0);
        let mut shares = [zero; 6];
        let mut total = zero;
        for (share, (lanes, albedo)) in shares.iter_mut().zip(albedos) {
            *share = group.within(lanes).mask().select(albedo.load(group).largest().max(0.0), zero);
            total += *share;
        }
        for share in &mut shares {
            *share /= total.max(f32::MIN_POSITIVE);
        }
        shares
    }

    /// The density with which [`Self::sample`] chooses `toward` by one of the [`Lobes::Rough`].
    #[inline(always)]
    pub fn density<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, toward: Vectors<S>) -> Floats<S> {
        out_of_line!(group.simd, {
            let shares = self.shares(group);
            let mut sum = shares[DIFFUSE] * Diffuse::density::<S>(out.normal, toward)
                + shares[TRANSLUCENT] * Diffuse::density::<S>(-out.normal, toward)
                + shares[SHEEN] * Sheen::density(group, out, toward);
            let glossy = Self::rougher(group, &self.specular, LEAST_ROUGHNESS);
            if glossy.bits != 0 {
                sum = glossy.mask().select(sum + shares[SPECULAR] * self.specular.density(group, out, toward), sum);
            }
            let coated = Self::rougher(group.within(self.clearcoat.lanes), &self.clearcoat.reflection, LEAST_ROUGHNESS);
            if coated.bits != 0 {
                sum = coated.mask().select(sum + shares[CLEARCOAT] * self.clearcoat.density(group, out, toward), sum);
            }
            sum
        })
    }

    /// Chooses a lobe by `choice`, and its direction by `point`. All three numbers are from 0 to below 1.
    #[inline(always)]
    pub fn sample<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        mut choice: Floats<S>,
        point: [Floats<S>; 2],
    ) -> Scattered<S> {
        out_of_line!(group.simd, {
            let mut scattered =
                Scattered { direction: out.normal, weight: V3::grey(group.splat(0.0)), rough: 0, broad: 0 };
            let mut rest = group;
            for (lobe, share) in self.shares(group).into_iter().enumerate() {
                let chosen = rest.within(rest.lanes_where(choice.simd_lt(share)));
                rest = rest.within(!chosen.lanes());
                if chosen.bits != 0 {
                    let (sample, roughness) = self.sample_lobe(lobe, chosen, out, choice / share, point);
                    scattered.direction = sample.direction.or_else(chosen.mask(), scattered.direction);
                    scattered.weight = sample.weight.scaled(share.recip()).or_else(chosen.mask(), scattered.weight);
                    scattered.rough |= chosen.lanes_where(roughness.simd_ge(LEAST_ROUGHNESS));
                    if lobe != TRANSLUCENT {
                        scattered.broad |= chosen.lanes_where(roughness.simd_ge(BROAD_ROUGHNESS));
                    }
                }
                choice -= share;
            }
            scattered
        })
    }

    /// Also returns how rough the lobe counts as.
    #[inline(always)]
    fn sample_lobe<S: Simd>(
        &self,
        lobe: usize,
        group: Group<S>,
        out: Outgoing<S>,
        choice: Floats<S>,
        point: [Floats<S>; 2],
    ) -> (Sample<S>, Floats<S>) {
        let matt = group.splat(1.0);
        match lobe {
            DIFFUSE => (self.diffuse.sample(group, out.normal, point), matt),
            SPECULAR => (self.specular.sample(group, out, point), self.specular.roughness.load(group)),
            CLEARCOAT => (self.clearcoat.sample(group, out, point), self.clearcoat.reflection.roughness.load(group)),
            SHEEN => (self.sheen.sample(group, out, point), matt),
            TRANSMISSION => (self.sample_glass(group, out, choice, point), group.splat(0.0)),
            _ => (self.translucent.sample(group, -out.normal, point), matt),
        }
    }

    /// Where the glass parts colours, the ray goes on with one channel, which is chosen by its weight.
    #[inline(always)]
    fn sample_glass<S: Simd>(
        &self,
        group: Group<S>,
        out: Outgoing<S>,
        choice: Floats<S>,
        point: [Floats<S>; 2],
    ) -> Sample<S> {
        let zero = group.splat(0.0);
        let color = self.transmission.color.load(group);
        let total = color.x + color.y + color.z;
        let is_red = (choice * total).simd_lt(color.x);
        let is_blue = (choice * total).simd_ge(color.x + color.y) & color.z.simd_gt(0.0);
        let channel = is_red.select(group.splat(-1.0), is_blue.select(group.splat(1.0), zero));
        let sample = self.transmission.sample(group, out, point, channel);
        let all = sample.weight.x + sample.weight.y + sample.weight.z;
        let parted = V3::new(is_red.select(all, zero), (is_red | is_blue).select(zero, all), is_blue.select(all, zero));
        Sample { weight: parted.or_else(group.within(self.transmission.dispersive).mask(), sample.weight), ..sample }
    }
}

/// `sum`, with `column` added in the group's places.
#[inline(always)]
fn added<S: Simd>(sum: Vectors<S>, group: Group<S>, column: &Column3) -> Vectors<S> {
    (sum + column.load(group)).or_else(group.mask(), sum)
}
