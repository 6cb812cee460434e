//! The sRGB transfer curve, and the colours of heat maps.

use glam::Vec3;
use std::sync::LazyLock;

/// A scale that grows steadily lighter, as sRGB bytes.
pub(crate) const HEAT: [[u8; 3]; 5] = [[8, 8, 24], [72, 26, 112], [186, 54, 86], [247, 142, 28], [253, 250, 190]];

/// The colour at `share` of [`HEAT`], from 0 to 255.
pub(crate) fn heat(share: f32) -> Vec3 {
    let at = share.clamp(0.0, 1.0) * (HEAT.len() - 1) as f32;
    Vec3::from(HEAT[at as usize].map(f32::from)).lerp(HEAT[at.ceil() as usize].map(f32::from).into(), at.fract())
}

pub(crate) fn linear_from_srgb(code: f32) -> f32 {
    if code <= 0.04045 { code / 12.92 } else { ((f64::from(code) + 0.055) / 1.055).powf(2.4) as f32 }
}

/// The byte nearest to `value`, from 0 to 1, with no curve.
#[inline]
pub(crate) fn plain_byte(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}

/// The sRGB byte nearest to the linear `light`.
#[inline]
pub(crate) fn srgb_byte(light: f32) -> u8 {
    /// So many that no cell of the table holds two steps of the byte.
    const CELLS: usize = 4096;
    /// For each cell, the byte at its start and the light at which the next byte begins.
    static TABLE: LazyLock<Vec<(u8, f32)>> = LazyLock::new(|| {
        // Just short of a half, so that a code of 0.5 comes back as 128 whatever the rounding.
        let steps: Vec<_> = (0..255).map(|byte| linear_from_srgb((byte as f32 + 0.499) / 255.0)).collect();
        let bytes = (0..=CELLS).map(|cell| steps.partition_point(|&step| step <= cell as f32 / CELLS as f32));
        bytes.map(|byte| (byte as u8, steps.get(byte).copied().unwrap_or(f32::NAN))).collect()
    });
    let (byte, next) = TABLE[((light * CELLS as f32) as usize).min(CELLS)];
    byte + u8::from(light >= next)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_byte_survives_the_round_trip() {
        for byte in 0..=255_u8 {
            for nudge in [-0.49, 0.0, 0.49] {
                assert_eq!(srgb_byte(linear_from_srgb((f32::from(byte) + nudge) / 255.0)), byte);
            }
        }
        assert_eq!([0.5, -1.0, 9.0, f32::INFINITY, f32::NAN].map(srgb_byte), [188, 0, 255, 255, 0]);
    }
}
