//! The sRGB transfer curve, and the colours of heat maps.

use crate::portable::Portable;
use glam::{Vec3, Vec3A};
use std::sync::LazyLock;

/// A scale that grows steadily lighter, as sRGB bytes.
pub(crate) const HEAT: [[u8; 3]; 5] = [[8, 8, 24], [72, 26, 112], [186, 54, 86], [247, 142, 28], [253, 250, 190]];

/// The colour at `share` of [`HEAT`], from 0 to 255.
pub(crate) fn heat(share: f32) -> Vec3 {
    let at = share.clamp(0.0, 1.0) * (HEAT.len() - 1) as f32;
    Vec3::from(HEAT[at as usize].map(f32::from)).lerp(HEAT[at.ceil() as usize].map(f32::from).into(), at.fract())
}

pub(crate) fn linear_from_srgb(code: f32) -> f32 {
    if code <= 0.04045 { code / 12.92 } else { ((f64::from(code) + 0.055) / 1.055).portable_powf(2.4) as f32 }
}

/// The byte nearest to `value`, from 0 to 1, with no curve.
#[inline]
pub(crate) fn plain_byte(value: f32) -> u8 {
    (value * 255.0 + 0.5) as u8
}

/// Finds the sRGB byte nearest to linear light.
pub(crate) struct SrgbEncoder {
    /// A cell is the floats that share their upper 16 bits, so it holds at most one step of the byte. Its entry has the
    /// byte at its start in the upper half, and what makes a float's lower bits carry into that at the step.
    cells: [u32; Self::CELLS],
}

impl SrgbEncoder {
    /// They run up to 1, from `LEAST`, which is black.
    const CELLS: usize = 2048;
    const LEAST: f32 = f32::from_bits(1.0_f32.to_bits() - ((Self::CELLS as u32 - 1) << 16));

    #[inline]
    pub fn get() -> &'static Self {
        static ENCODER: LazyLock<SrgbEncoder> = LazyLock::new(|| {
            // Just short of a half, so that a code of 0.5 comes back as 128 whatever the rounding.
            let steps: Vec<_> =
                (0..255).map(|byte| linear_from_srgb((byte as f32 + 0.499) / 255.0).to_bits()).collect();
            let cell = |cell: usize| {
                let start = SrgbEncoder::LEAST.to_bits() + ((cell as u32) << 16);
                let byte = steps.partition_point(|&step| step <= start);
                (byte as u32) << 16 | steps.get(byte).map_or(0, |step| (1_u32 << 16).saturating_sub(step - start))
            };
            SrgbEncoder { cells: std::array::from_fn(cell) }
        });
        &ENCODER
    }

    #[inline]
    pub fn bytes(&self, light: Vec3A) -> [u8; 3] {
        let least = Vec3A::splat(Self::LEAST);
        let light = Vec3A::select(light.cmpgt(least), light.min(Vec3A::ONE), least);
        light.to_array().map(|light| {
            let above = light.to_bits() - Self::LEAST.to_bits();
            ((self.cells[(above >> 16) as usize % Self::CELLS] + (above & 0xFFFF)) >> 16) as u8
        })
    }
}

/// The sRGB byte nearest to the linear `light`.
#[inline]
pub(crate) fn srgb_byte(light: f32) -> u8 {
    SrgbEncoder::get().bytes(Vec3A::splat(light))[0]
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
        for byte in 0..255_u8 {
            let step = linear_from_srgb((f32::from(byte) + 0.499) / 255.0);
            assert_eq!([step.next_down(), step].map(srgb_byte), [byte, byte + 1]);
        }
        assert_eq!([0.5, -1.0, 9.0, f32::INFINITY, f32::NAN].map(srgb_byte), [188, 0, 255, 255, 0]);
    }
}
