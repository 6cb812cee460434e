//! What all lobes are given, and what they give back.

use crate::geometry::Vectors;
use crate::geometry::lanes::Floats;
use fearless_simd::prelude::*;

/// Unit vectors at a group's hits.
#[derive(Clone, Copy)]
pub(crate) struct Outgoing<S: Simd> {
    /// Back along the ray.
    pub view: Vectors<S>,
    /// The shading normal, on the ray's side.
    pub normal: Vectors<S>,
}

impl<S: Simd> Outgoing<S> {
    /// The cosine between them. A smoothed normal can face away from the ray near a silhouette.
    #[inline(always)]
    pub fn facing(self) -> Floats<S> {
        self.view.dot(self.normal).max(0.0)
    }

    /// Where a mirror would send the ray.
    #[inline(always)]
    pub fn mirror(self) -> Vectors<S> {
        self.normal.scaled(self.facing() * 2.0) - self.view
    }
}

/// A direction that a lobe has chosen.
#[derive(Clone, Copy)]
pub(crate) struct Sample<S: Simd> {
    pub direction: Vectors<S>,
    /// The lobe's value there, over its density.
    pub weight: Vectors<S>,
}

/// Which lobes a light is evaluated with.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Lobes {
    /// For a light that no ray can hit. Sharp lobes are widened, or its highlight would fall between the samples.
    All,
    /// For a light that rays can hit too. Sharp lobes and glass are left to those.
    Rough,
}
