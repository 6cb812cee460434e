//! Horizons: how high the ground stands around each cell, a direction at a time.
//!
//! Parallel rays from all cells cross the triangles' edges alike, so a row of cells is searched at once, one in each
//! SIMD lane. The search is a branch and bound along the ray: a stretch is skipped if a maximum mipmap shows that it
//! stays under the horizon found so far. It starts from the steps that held the horizons of the row before.

mod angles;
mod ground;
mod packet;
mod stretches;
mod sunlit;
mod wedge;

pub use angles::Horizons;
pub(super) use ground::Ground;
pub(super) use sunlit::{SunSet, group_suns};
