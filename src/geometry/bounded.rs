//! The greater and the lesser of floats that may be NaN, for which x86's own instructions give the second operand and
//! NEON's give NaN.

use fearless_simd::prelude::*;

/// `max` and `min` that give `bound` if either operand is NaN, on every path.
pub(crate) trait Bounded<S: Simd>: ExtractToken<S = S> + SimdFloat<S, Element = f32> {
    #[inline(always)]
    fn at_least(self, bound: impl SimdInto<Self, S>) -> Self {
        let bound = bound.simd_into(self.token());
        if MIN_MAX_COMPARE { self.max(bound) } else { self.simd_gt(bound).select(self, bound) }
    }

    #[inline(always)]
    fn at_most(self, bound: impl SimdInto<Self, S>) -> Self {
        let bound = bound.simd_into(self.token());
        if MIN_MAX_COMPARE { self.min(bound) } else { self.simd_lt(bound).select(self, bound) }
    }
}

impl<S: Simd, V: ExtractToken<S = S> + SimdFloat<S, Element = f32>> Bounded<S> for V {}

/// Whether the processor's `min` and `max` are a comparison and a choice.
const MIN_MAX_COMPARE: bool = cfg!(target_arch = "x86_64");

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::SimdPath;
    use fearless_simd::{dispatch, f32x4};

    fn held<S: Simd>(simd: S, values: [f32; 4]) -> [[f32; 4]; 2] {
        let values = f32x4::from_slice(simd, &values);
        [values.at_least(1.0).to_array(), values.at_most(1.0).to_array()]
    }

    #[test]
    fn nan_gives_way_to_the_bound() {
        for path in SimdPath::available() {
            let found = dispatch!(path.level, simd => held(simd, [f32::NAN, -2.0, 3.0, -f32::NAN]));
            assert_eq!(found, [[1.0, 1.0, 3.0, 1.0], [1.0, -2.0, 1.0, 1.0]], "{path}");
        }
    }
}
