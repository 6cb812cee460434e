//! Schlick's approximation of the Fresnel term.

use crate::geometry::Vectors;
use crate::geometry::lanes::Floats;
use crate::geometry::math::saturate;
use fearless_simd::prelude::*;

/// The reflectance of a surface.
#[derive(Clone, Copy)]
pub(crate) struct Fresnel<S: Simd> {
    /// Head on.
    pub f0: Vectors<S>,
    /// At a grazing angle.
    pub f90: Vectors<S>,
}

impl<S: Simd> Fresnel<S> {
    #[inline(always)]
    pub fn at(self, cosine: Floats<S>) -> Vectors<S> {
        self.f0.lerp(self.f90, schlick::<S>(cosine))
    }

    #[inline(always)]
    pub fn lerp(self, other: Self, share: Floats<S>) -> Self {
        Self { f0: self.f0.lerp(other.f0, share), f90: self.f90.lerp(other.f90, share) }
    }
}

/// The share of the way from the reflectance head on to that at a grazing angle.
#[inline(always)]
pub(super) fn schlick<S: Simd>(cosine: Floats<S>) -> Floats<S> {
    let slant = -saturate::<S>(cosine) + 1.0;
    (slant * slant) * (slant * slant) * slant
}

/// By Snell's law, where `ratio` is the refractive index on the ray's side over that on the other. It is negative if
/// all light is mirrored.
#[inline(always)]
pub(crate) fn refracted_cosine_squared<S: Simd>(cosine: Floats<S>, ratio: Floats<S>) -> Floats<S> {
    ratio * ratio * (cosine * cosine - 1.0) + 1.0
}
