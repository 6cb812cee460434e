//! From light to pixel values.
//!
//! As a rule each sample is developed before a pixel's are averaged, so that bright edges are smooth too. Where
//! samples stand for different paths of the light, or parts of a lens, their mean is developed.

use crate::SimdPath;
use crate::geometry::lanes::{Column, Column3, Group, Lanes, PACKET, groups};
use crate::geometry::{V3, Vectors};
use crate::scene::Tone;
use crate::shading::tone;
use fearless_simd::dispatch;
use fearless_simd::prelude::*;
use glam::Vec4;
use rayon::prelude::*;

#[derive(Clone, Copy)]
pub(crate) struct Developer {
    /// `None` if colours are pixel values already.
    pub tone: Option<Tone>,
    /// Whether the background is light. Any other comes out as it was given.
    pub tones_background: bool,
    pub transparent: bool,
    pub high_range: bool,
    /// Whether samples stay light, for [`Self::develop_means`]. Unless the picture is transparent, their fourth value
    /// is then the share of them that is to be tone-mapped.
    pub is_deferred: bool,
}

impl Developer {
    /// Fits `light` to the display, through the tone mapper if it `is_toned`.
    #[inline(always)]
    pub(super) fn fit<S: Simd>(&self, group: Group<S>, light: Vectors<S>, is_toned: bool) -> Vectors<S> {
        const BRIGHTEST: f32 = 1e30;
        let white = V3::grey(group.splat(1.0));
        let light = light.map(
            #[inline(always)]
            |channel| channel.simd_gt(0.0).select(channel.min(BRIGHTEST), group.splat(0.0)),
        );
        match self.tone {
            _ if self.high_range || self.is_deferred && is_toned => light,
            Some(tone) if is_toned => tone::map::<S>(light, tone).min(white),
            _ => light.min(white),
        }
    }

    /// Develops the means of deferred samples.
    pub fn develop_means(&self, path: SimdPath, pixels: &mut [[f32; 4]]) {
        let at_once = Self { is_deferred: false, ..*self };
        pixels.par_chunks_mut(PACKET).with_min_len(256).for_each(|pixels| {
            let (mut light, mut share) = (Column3::default(), Column::<f32>::default());
            for (lane, pixel) in pixels.iter().enumerate() {
                light.set_lane(lane, Vec4::from(*pixel).truncate());
                share[lane] = pixel[3];
            }
            dispatch!(path.level, simd => for group in groups(simd, Lanes::MAX) {
                let (mean, share) = (light.load(group), share.load(group));
                let developed = match self.transparent {
                    true => at_once.fit(group, mean.scaled(share.max(1e-6).recip()), true).scaled(share),
                    false => at_once.fit(group, mean, false).lerp(at_once.fit(group, mean, true), share),
                };
                light.store(group, developed);
            });
            for (lane, pixel) in pixels.iter_mut().enumerate() {
                *pixel = light.lane(lane).extend(if self.transparent { share[lane] } else { 1.0 }).into();
            }
        });
    }
}
