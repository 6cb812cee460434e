//! Lambert's lobe, which serves for diffuse transmission too.

use super::lobe::Sample;
use crate::geometry::Vectors;
use crate::geometry::lanes::{Column3, Floats, Group, Lanes};
use crate::geometry::math::{in_tangent_plane, on_circle};
use fearless_simd::prelude::*;

/// Its methods take the normal of the side that it scatters into.
#[derive(Default)]
pub(crate) struct Diffuse {
    pub lanes: Lanes,
    pub color: Column3,
}

impl Diffuse {
    #[inline(always)]
    pub fn set<S: Simd>(&mut self, group: Group<S>, color: Vectors<S>) {
        self.lanes |= group.lanes();
        self.color.store_where(group, group.mask(), color);
    }

    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(&self, group: Group<S>, normal: Vectors<S>, toward: Vectors<S>) -> Vectors<S> {
        self.color.load(group).scaled(Self::density::<S>(normal, toward))
    }

    #[inline(always)]
    pub(super) fn density<S: Simd>(normal: Vectors<S>, toward: Vectors<S>) -> Floats<S> {
        toward.dot(normal).max(0.0)
    }

    #[inline(always)]
    pub(super) fn sample<S: Simd>(&self, group: Group<S>, normal: Vectors<S>, [u, v]: [Floats<S>; 2]) -> Sample<S> {
        let [x, y] = on_circle::<S>(v);
        let aside = in_tangent_plane::<S>(normal, x * u.sqrt(), y * u.sqrt());
        Sample { direction: (aside + normal.scaled((-u + 1.0).sqrt())).unit(), weight: self.color.load(group) }
    }
}
