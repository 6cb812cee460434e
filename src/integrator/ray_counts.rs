//! Counting rays.

use crate::geometry::lanes::Lanes;
use std::ops::AddAssign;

pub(super) fn count(lanes: Lanes) -> u64 {
    lanes.count_ones().into()
}

/// Rays, by kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct RayCounts {
    /// Rays from the camera.
    pub eye: u64,
    /// Those of them that hit something.
    pub eye_hits: u64,
    /// Mirrored rays.
    pub reflect: u64,
    /// Rays that went on through a surface.
    pub refract: u64,
    /// Times that a surface asked whether a light reaches it.
    pub shadow: u64,
    /// Times that something opaque was in the way.
    pub shadow_blocked: u64,
    /// Times that only transmitting surfaces were in the way.
    pub shadow_dimmed: u64,
}

impl AddAssign for RayCounts {
    fn add_assign(&mut self, other: Self) {
        self.eye += other.eye;
        self.eye_hits += other.eye_hits;
        self.reflect += other.reflect;
        self.refract += other.refract;
        self.shadow += other.shadow;
        self.shadow_blocked += other.shadow_blocked;
        self.shadow_dimmed += other.shadow_dimmed;
    }
}
