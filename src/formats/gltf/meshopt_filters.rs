//! The filters of meshopt compression that round. The `meshopt` crate's own use the processor's estimates of
//! reciprocals and roots, and fuse on NEON, so their results differ between machines.
//!
//! Each works in place on elements of four components, of `N` bytes each.

use glam::DVec3;
use std::f64::consts::FRAC_1_SQRT_2;

/// Unit vectors from points of an octahedron, whose size is the third component. The fourth is kept.
pub(super) fn octahedral<const N: usize>(bytes: &mut [u8]) {
    let full = f64::from(largest::<N>() >> 1);
    decode::<N>(bytes, |[x, y, one, kept]| {
        let z = one - x.abs() - y.abs();
        let unfold = |along: i32| if along >= 0 { along + z.min(0) } else { along - z.min(0) };
        let direction = DVec3::new(unfold(x).into(), unfold(y).into(), z.into()).normalize_or_zero();
        let [x, y, z] = direction.to_array().map(|part| (part * full).round() as i32);
        [x, y, z, kept]
    });
}

/// Quaternions from their three least components. The fourth holds their scale, and the place of the greatest.
pub(super) fn quaternion(bytes: &mut [u8]) {
    decode::<2>(bytes, |[x, y, z, last]| {
        let least = DVec3::new(x.into(), y.into(), z.into()) * (FRAC_1_SQRT_2 / f64::from(last | 3));
        let greatest = (1.0 - least.length_squared()).max(0.0).sqrt();
        let mut parts = [greatest, least.x, least.y, least.z];
        parts.rotate_right((last & 3) as usize);
        parts.map(|part| (part * f64::from(i16::MAX)).round() as i32)
    });
}

/// RGBA from YCoCg and alpha, whose highest set bit gives the scale.
pub(super) fn color<const N: usize>(bytes: &mut [u8]) {
    let full = largest::<N>();
    decode::<N>(bytes, |[luma, orange, green, alpha]| {
        let (luma, alpha) = (luma & full, alpha & full);
        let white = (2 << alpha.max(1).ilog2()) - 1;
        let alpha = (alpha << 1) & white | alpha & 1;
        let channels = [luma + orange - green, luma + green, luma - orange - green, alpha];
        channels
            .map(|channel| ((f64::from(channel) * f64::from(full) / f64::from(white)).round() as i32).clamp(0, full))
    });
}

/// The largest unsigned component.
fn largest<const N: usize>() -> i32 {
    (1 << (8 * N)) - 1
}

/// Puts each element, read as signed, through `filter`.
fn decode<const N: usize>(bytes: &mut [u8], filter: impl Fn([i32; 4]) -> [i32; 4]) {
    let signed = |component: [u8; N]| {
        let mut word = [0; 4];
        word[4 - N..].copy_from_slice(&component);
        i32::from_le_bytes(word) >> (32 - 8 * N)
    };
    for element in bytes.as_chunks_mut::<N>().0.as_chunks_mut::<4>().0 {
        let decoded = filter(element.map(signed));
        for (component, value) in element.iter_mut().zip(decoded) {
            component.copy_from_slice(&value.to_le_bytes()[..N]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use bytemuck::{Pod, cast_slice_mut};
    use glam::DVec4;

    fn assert_within_a_step<T: Pod + Into<i32>>(encoded: Vec<[T; 4]>, ours: fn(&mut [u8]), theirs: fn(&mut [[T; 4]])) {
        let (mut found, mut expected) = (encoded.clone(), encoded);
        ours(cast_slice_mut(&mut found));
        theirs(&mut expected);
        for (&found, &expected) in found.as_flattened().iter().zip(expected.as_flattened()) {
            let (found, expected): (i32, i32) = (found.into(), expected.into());
            assert!(found.abs_diff(expected) <= 1, "{found} for {expected}");
        }
    }

    fn random(shape: impl Fn(DVec4) -> DVec4) -> Vec<[f32; 4]> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..1000).map(|_| shape(DVec4::from([(); 4].map(|()| rng.f64()))).as_vec4().to_array()).collect()
    }

    #[test]
    fn they_agree_with_meshoptimizer() {
        let normals = random(|point| (point.truncate() - 0.5).normalize().extend(-1.0));
        let rotations = random(|point| (point - 0.5).normalize());
        let colors = random(|point| point);
        for bits in [5, 8] {
            let encoded = meshopt::encode_filter_oct::<i8>(&normals, bits);
            assert_within_a_step(encoded, octahedral::<1>, meshopt::decode_filter_oct);
            let encoded = meshopt::encode_filter_color::<u8>(&colors, bits);
            assert_within_a_step(encoded, color::<1>, meshopt::decode_filter_color);
        }
        for bits in [10, 16] {
            let encoded = meshopt::encode_filter_oct::<i16>(&normals, bits);
            assert_within_a_step(encoded, octahedral::<2>, meshopt::decode_filter_oct);
            let encoded = meshopt::encode_filter_color::<u16>(&colors, bits);
            assert_within_a_step(encoded, color::<2>, meshopt::decode_filter_color);
            let encoded = meshopt::encode_filter_quat(&rotations, bits);
            assert_within_a_step(encoded, quaternion, meshopt::decode_filter_quat);
        }
    }

    #[test]
    fn any_bytes_decode() {
        let extremes = [0, 1, 0x7F, 0x80, 0xFF];
        let mut rng = fastrand::Rng::with_seed(2);
        let bytes: Vec<u8> = (0..80_000).map(|_| extremes[rng.usize(..extremes.len())]).collect();
        for filter in [octahedral::<1>, octahedral::<2>, quaternion, color::<1>, color::<2>] {
            filter(&mut bytes.clone());
        }
    }
}
