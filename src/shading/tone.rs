//! Fitting light into what a display can show, by the Khronos PBR Neutral tone mapper.

use crate::geometry::{V3, Vectors};
use crate::scene::Tone;
use fearless_simd::prelude::*;

#[inline(always)]
pub(crate) fn map<S: Simd>(mut light: Vectors<S>, tone: Tone) -> Vectors<S> {
    const F0: f32 = 0.04;
    const SHOULDER: f32 = 0.8 - F0;
    const ROOM: f32 = 1.0 - SHOULDER;
    const DESATURATION: f32 = 0.15;
    if tone == Tone::Neutral {
        let least = light.smallest().min(2.0 * F0);
        light = light - V3::grey(least - least * least * (0.25 / F0));
    }
    let peak = light.largest();
    let new_peak = -((peak + (ROOM - SHOULDER)).recip() * (ROOM * ROOM)) + 1.0;
    let whiteness = -((peak - new_peak) * DESATURATION + 1.0).recip() + 1.0;
    light.scaled(new_peak / peak).lerp(V3::grey(new_peak), whiteness).or_else(peak.simd_gt(SHOULDER), light)
}
