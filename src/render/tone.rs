//! Fitting light into what a display can show.

use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// Rolls highlights off toward white and leaves all darker colours exactly as they are. The shoulder
/// is that of the Khronos PBR Neutral tone mapper.
#[inline(always)]
pub(super) fn roll_off<S: Simd>(light: Vectors<S>) -> Vectors<S> {
    const SHOULDER: f32 = 0.76;
    const ROOM: f32 = 1.0 - SHOULDER;
    const DESATURATION: f32 = 0.15;
    let peak = light.largest();
    let new_peak = -((peak + (ROOM - SHOULDER)).recip() * (ROOM * ROOM)) + 1.0;
    let whiteness = -((peak - new_peak) * DESATURATION + 1.0).recip() + 1.0;
    light.scaled(new_peak / peak).lerp(V3::grey(new_peak), whiteness).or_else(peak.simd_gt(SHOULDER), light)
}
