//! The GGX microfacet distribution, and Schlick's approximation of the Fresnel term.

use crate::geometry::Vectors;
use crate::geometry::lanes::Floats;
use crate::geometry::math::saturate;
use fearless_simd::prelude::*;

/// The reflectance of clearcoat that is seen squarely.
pub(crate) const CLEARCOAT_F0: f32 = 0.04;

/// Schlick's share of the way from the reflectance head on to that at a grazing angle.
#[inline(always)]
pub(crate) fn schlick<S: Simd>(cosine: Floats<S>) -> Floats<S> {
    let slant = -saturate::<S>(cosine) + 1.0;
    (slant * slant) * (slant * slant) * slant
}

/// GGX with the height-correlated Smith term, times pi, because a light of 1 makes matt white 1.
#[inline(always)]
pub(super) fn ggx<S: Simd>(
    [toward, view, half]: [Vectors<S>; 3],
    normal: Vectors<S>,
    alpha_squared: Floats<S>,
) -> Floats<S> {
    let cosine = toward.dot(normal).max(0.0);
    let facing = view.dot(normal).max(1e-4);
    let aligned = half.dot(normal).min(1.0);
    let spread = aligned * aligned * (alpha_squared - 1.0) + 1.0;
    let rough = -alpha_squared + 1.0;
    let masking = cosine * (facing * facing * rough + alpha_squared).sqrt()
        + facing * (cosine * cosine * rough + alpha_squared).sqrt();
    alpha_squared * cosine * 0.5 / (spread * spread * masking)
}
