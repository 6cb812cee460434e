//! The highlight of Phong's model. It stands for the image of a light, so only lights evaluate it.

use crate::geometry::lanes::{Column, Column3, Group, Lanes, Mask};
use crate::geometry::math::{exp2, log2};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

#[derive(Default)]
pub(crate) struct Highlight {
    /// The lanes with a Phong material; the others are PBR.
    pub lanes: Lanes,
    pub color: Column3,
    pub exponent: Column,
    /// The direction of the mirrored ray.
    pub mirror: Column3,
}

impl Highlight {
    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(&self, group: Group<S>, toward: Vectors<S>) -> Vectors<S> {
        let black = V3::grey(group.splat(0.0));
        let color = self.color.load(group);
        let alignment = toward.dot(self.mirror.load(group));
        let shines: Mask<S> = alignment.simd_gt(0.0) & color.abs().largest().simd_gt(0.0);
        if group.lanes_where(shines) == 0 {
            return black;
        }
        color.scaled(exp2::<S>((log2::<S>(alignment) * self.exponent.load(group)).min(0.0))).or_else(shines, black)
    }
}
