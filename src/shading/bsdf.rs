//! The BSDF at each hit of a ray batch, as lights see it.

use super::interaction::Interaction;
use super::microfacet::{CLEARCOAT_F0, ggx, schlick};
use super::sheen;
use crate::geometry::lanes::{Column, Column3, Group, Lanes, Mask, groups};
use crate::geometry::math::{exp2, log2};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// The colours include each ray's weight.
#[derive(Default)]
pub(crate) struct Bsdfs {
    pub diffuse: Column3,
    /// Phong's specular colour, or F0: the reflectance at normal incidence.
    pub specular: Column3,
    /// Phong's exponent, or the square of GGX's alpha.
    pub alpha_squared: Column,
    /// The direction of the mirrored ray. Only for Phong.
    pub mirror: Column3,
    /// The reflectance at a grazing angle. Only for PBR.
    pub grazing: Column3,
    /// The lanes that have clearcoat, with its weight, normal and alpha squared.
    pub clearcoated: Lanes,
    pub clearcoat: Column3,
    pub clearcoat_normal: Column3,
    pub clearcoat_alpha_squared: Column,
    /// The lanes that have sheen, with its colour and exponent.
    pub cloth: Lanes,
    pub sheen: Column3,
    pub sheen_exponent: Column,
    /// The lanes that no light changes. Their `diffuse` is their whole colour.
    pub unlit: Lanes,
    /// The lanes with a Phong material; the others are PBR.
    pub phong: Lanes,
}

impl Bsdfs {
    /// Those of `lanes` that have a PBR material and next to no diffuse light: mirrors, glass, and what is faint in them.
    #[inline(always)]
    pub fn specular_only<S: Simd>(&self, simd: S, lanes: Lanes) -> Lanes {
        const FAINT: f32 = 1.0 / 1024.0;
        let mut found = 0;
        for group in groups(simd, lanes & !self.phong & !self.cloth) {
            found |= group.lanes_where(self.diffuse.load(group).largest().simd_lt(FAINT));
        }
        found
    }

    /// The share of the light from unit direction `toward` that a group's hits send to their samples: the BSDF
    /// times the cosine, and times pi.
    #[inline(always)]
    pub fn evaluate<S: Simd>(&self, group: Group<S>, toward: Vectors<S>, at: Interaction) -> Vectors<S> {
        let normal = at.surfaces.normal.load(group);
        let cosine = toward.dot(normal);
        let specular = self.specular.load(group);
        let alpha_squared = self.alpha_squared.load(group);
        let mut highlight = V3::grey(group.splat(0.0));
        let phong = group.within(self.phong);
        if phong.bits != 0 {
            let alignment = toward.dot(self.mirror.load(group));
            let shines: Mask<S> = alignment.simd_gt(0.0) & specular.abs().largest().simd_gt(0.0);
            if phong.lanes_where(shines) != 0 {
                highlight = specular
                    .scaled(exp2::<S>((log2::<S>(alignment) * alpha_squared).min(0.0)))
                    .or_else(shines, highlight);
            }
        }
        if phong.bits != group.bits {
            let view = -at.batch.packet.direction.load(group);
            let half = (toward + view).unit();
            let slant = schlick::<S>(half.dot(view));
            let mut shine = specular.lerp(self.grazing.load(group), slant).scaled(ggx::<S>(
                [toward, view, half],
                normal,
                alpha_squared,
            ));
            let clearcoated = group.within(self.clearcoated);
            if clearcoated.bits != 0 {
                let lobe = ggx::<S>(
                    [toward, view, half],
                    self.clearcoat_normal.load(group),
                    self.clearcoat_alpha_squared.load(group),
                );
                shine = (shine
                    + self.clearcoat.load(group).scaled(lobe * (slant * (1.0 - CLEARCOAT_F0) + CLEARCOAT_F0)))
                .or_else(clearcoated.mask(), shine);
            }
            let cloth = group.within(self.cloth);
            if cloth.bits != 0 {
                let lobe = sheen::evaluate::<S>([toward, view, half], normal, self.sheen_exponent.load(group));
                shine = (shine + self.sheen.load(group).scaled(lobe)).or_else(cloth.mask(), shine);
            }
            highlight = highlight.or_else(phong.mask(), shine);
        }
        self.diffuse.load(group).scaled(cosine) + highlight
    }
}
