//! Logarithms, powers, sines and tangent frames in SIMD, with the same bits on every path.

use super::lanes::{Floats, Ints};
use super::{V3, Vectors};
use fearless_simd::prelude::*;
use glam::{Vec2, Vec3};
use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2};

/// The base-2 logarithm of a positive number, with a small *relative* error even next to 1,
/// where a Phong exponent of 100,000 magnifies it.
#[inline(always)]
pub(crate) fn log2<S: Simd>(x: Floats<S>) -> Floats<S> {
    let bits: Ints<S> = x.bitcast();
    let exponent = (bits - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa: Floats<S> = (bits - (exponent << 23)).bitcast();
    // ln m = 2 artanh s
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let s2 = s * s;
    let series = ((s2 * (1.0 / 7.0) + 0.2) * s2 + 1.0 / 3.0) * s2 + 1.0;
    exponent.to_float::<Floats<S>>() + s * series * (2.0 / LN_2)
}

/// 2 to the power `x`, for `x` up to 127. Exactly 0 below -60, so that no denormal arises.
#[inline(always)]
pub(crate) fn exp2<S: Simd>(x: Floats<S>) -> Floats<S> {
    // Adding 1.5 * 2^23 rounds to a whole number and leaves it in the low bits.
    const ROUNDER: f32 = 12_582_912.0;
    let clamped = x.max(-61.0);
    let shifted = clamped + ROUNDER;
    let y = (clamped - (shifted - ROUNDER)) * LN_2;
    let tail = ((y * (1.0 / 720.0) + 1.0 / 120.0) * y + 1.0 / 24.0) * y + 1.0 / 6.0;
    let series = ((tail * y + 0.5) * y + 1.0) * y + 1.0;
    let scale: Floats<S> = ((shifted.bitcast::<Ints<S>>() + 127) << 23).bitcast();
    x.simd_ge(-60.0).select(series * scale, Floats::<S>::splat(x.token(), 0.0))
}

/// The cosine and sine of so many turns, to about 1e-4.
#[inline(always)]
pub(crate) fn on_circle<S: Simd>(turns: Floats<S>) -> [Floats<S>; 2] {
    // Series for a quarter of the angle, which is then doubled twice.
    let quarter = (turns - (turns + 0.5).floor()) * FRAC_PI_2;
    let square = quarter * quarter;
    let sine = ((square * (1.0 / 122.0) - 1.0 / 6.0) * square + 1.0) * quarter;
    let cosine = ((square * (-1.0 / 720.0) + 1.0 / 24.0) * square - 0.5) * square + 1.0;
    let (sine, cosine) = (sine * cosine * 2.0, (cosine - sine) * (cosine + sine));
    [(cosine - sine) * (cosine + sine), sine * cosine * 2.0]
}

/// `x` held to 0..=1; NaN becomes 0 on every path.
#[inline(always)]
pub(crate) fn saturate<S: Simd>(x: Floats<S>) -> Floats<S> {
    x.simd_gt(0.0).select(x.min(1.0), Floats::<S>::splat(x.token(), 0.0))
}

/// The point (`x`, `y`) of the plane across the unit vector `axis`, in the basis of Duff and others,
/// "Building an Orthonormal Basis, Revisited".
#[inline(always)]
pub(crate) fn in_tangent_plane<S: Simd>(axis: Vectors<S>, x: Floats<S>, y: Floats<S>) -> Vectors<S> {
    let sign = Floats::<S>::splat(x.token(), 1.0).copysign(axis.z);
    let a = -(sign + axis.z).recip();
    let b = axis.x * axis.y * a;
    V3::new(sign * axis.x * axis.x * a + 1.0, sign * b, -sign * axis.x).scaled(x)
        + V3::new(b, sign + axis.y * axis.y * a, -axis.y).scaled(y)
}

/// [`on_circle`] for one angle, to about 1e-6.
#[inline]
pub(crate) fn circle_point(turns: f32) -> Vec2 {
    let quarter = (turns - (turns + 0.5).floor()) * FRAC_PI_2;
    let square = quarter * quarter;
    let sine = (((square * (-1.0 / 5040.0) + 1.0 / 120.0) * square - 1.0 / 6.0) * square + 1.0) * quarter;
    let point = Vec2::new((1.0 - sine * sine).sqrt(), sine);
    let doubled = point.rotate(point);
    doubled.rotate(doubled)
}

/// Two unit vectors across the unit vector `axis`, and across each other.
#[inline]
pub(crate) fn tangent_axes(axis: Vec3) -> [Vec3; 2] {
    axis.any_orthonormal_pair().into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{SimdPath, lanes::splat};
    use fearless_simd::dispatch;

    fn power<S: Simd>(simd: S, base: f32, exponent: f32) -> f32 {
        exp2::<S>(log2::<S>(splat(simd, base)) * exponent)[0]
    }

    #[test]
    fn powers_match_the_standard_library() {
        let cases = [(0.5, 3.0), (0.3, 0.0), (0.99999, 1e5), (0.9, 101.0), (7.0, 2.4), (0.1, 500.0), (1.0, 9.0)];
        for path in SimdPath::available() {
            for (base, exponent) in cases {
                let ours = dispatch!(path.level, simd => power(simd, base, exponent));
                let truth = f64::from(base).powf(exponent.into()) as f32;
                assert!((ours - truth).abs() <= 1e-5 * truth, "{path}: {base}^{exponent} = {ours}, not {truth}");
            }
        }
    }
}
