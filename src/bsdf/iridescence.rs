//! The Fresnel term of a surface under a thin film (Belcour and Barla, "A Practical Extension to Microfacet Theory for
//! the Modeling of Varying Iridescence"), as `KHR_materials_iridescence` has it.

use super::fresnel::{refracted_cosine_squared, schlick};
use crate::geometry::lanes::{Floats, Group};
use crate::geometry::math::{exp2, on_circle, saturate};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;
use glam::Mat3A;
use std::f32::consts::{LOG2_E, TAU};

/// The reflectance of a base of `f0` under a film of index `ior` and so many `nanometres`, seen at this cosine.
#[inline(always)]
pub(crate) fn reflectance<S: Simd>(
    group: Group<S>,
    facing: Floats<S>,
    f0: Vectors<S>,
    ior: Floats<S>,
    nanometres: Floats<S>,
) -> Vectors<S> {
    /// A thinner film fades away.
    const THINNEST: f32 = 0.03;
    let one = group.splat(1.0);
    let ior = (ior - 1.0) * saturate::<S>(nanometres / THINNEST) + 1.0;
    let inside = refracted_cosine_squared::<S>(facing, ior.recip()).max(0.0).sqrt();
    let top = interface::<S>(one, ior, facing);
    let entered = one - top;
    let path = ior * nanometres * inside * 2.0;
    let fringes = [fringe(group, path), fringe(group, path * 2.0)];

    let channel =
        [[f0.x, fringes[0].x, fringes[1].x], [f0.y, fringes[0].y, fringes[1].y], [f0.z, fringes[0].z, fringes[1].z]];
    let mut reflected = [one; 3];
    for (reflected, [f0, first, second]) in reflected.iter_mut().zip(channel) {
        let amplitude = f0.min(0.9999).sqrt();
        let base_ior = (one + amplitude) / (one - amplitude);
        let bottom = interface::<S>(ior, base_ior, inside);
        let round_trip = (top * bottom).min(0.9999);
        let returned = entered * entered * bottom / (one - round_trip);
        // Each reflection from a denser medium shifts the phase by half a wave.
        let step = (ior.simd_lt(1.0) ^ base_ior.simd_lt(ior)).select(round_trip.sqrt(), -round_trip.sqrt());
        *reflected = saturate::<S>(top + returned + (returned - entered) * step * (first + step * second) * 2.0);
    }
    V3::new(reflected[0], reflected[1], reflected[2])
}

/// The reflectance between two refractive indices.
#[inline(always)]
fn interface<S: Simd>(near: Floats<S>, far: Floats<S>, cosine: Floats<S>) -> Floats<S> {
    let amplitude = (far - near) / (far + near);
    amplitude * amplitude + (-(amplitude * amplitude) + 1.0) * schlick::<S>(cosine)
}

/// The colour of the interference of two waves whose paths differ by so many nanometres: the Fourier transform of the
/// eye's sensitivities, each of which is taken as Gaussians.
#[inline(always)]
fn fringe<S: Simd>(group: Group<S>, path: Floats<S>) -> Vectors<S> {
    /// For X, Y and Z: a weight, and the mean and the variance of the waves in a nanometre.
    const GAUSSIANS: [(usize, [f32; 3]); 4] = [
        (0, [0.846_59, 1.681e-3, 4.3278e-9]),
        (0, [0.153_87, 2.2399e-3, 4.5282e-9]),
        (1, [1.000_22, 1.7953e-3, 9.3046e-9]),
        (2, [1.001_12, 2.2084e-3, 6.6121e-9]),
    ];
    const RGB_FROM_XYZ: Mat3A = Mat3A::from_cols_array(&[
        3.240_45, -0.969_27, 0.055_64, -1.537_14, 1.876_01, -0.204_03, -0.498_53, 0.041_56, 1.057_23,
    ]);
    let mut xyz = [group.splat(0.0); 3];
    for (axis, [weight, mean, variance]) in GAUSSIANS {
        xyz[axis] +=
            on_circle::<S>(path * mean)[0] * exp2::<S>(path * path * (-TAU * TAU * LOG2_E * variance)) * weight;
    }
    V3::new(xyz[0], xyz[1], xyz[2]).transformed(&RGB_FROM_XYZ)
}
