//! Acceleration structures. They know boxes and primitives, not materials.

mod beam;
mod blas;
mod block;
mod build;
mod capsules;
mod cones;
mod counted;
mod kd;
mod overlap;
mod query;
mod sah;
mod shortlist;
mod silhouette;
mod tiles;
mod traverse;
mod triangles;
mod two_level;
mod wide;

#[cfg(test)]
mod tests;

pub(crate) use blas::{Blas, Primitives};
pub(crate) use block::Triangle;
pub(crate) use build::Effort;
pub(crate) use counted::{Counted, TestObserver};
pub(crate) use overlap::{OverlapVisitor, Volume};
pub(crate) use query::{Nearest, Occluders, Occlusion, Query, Target, Transmittance};
pub(crate) use shortlist::Shortlist;
pub(crate) use silhouette::{Silhouette, Texel};
pub(crate) use tiles::TILE;
pub(crate) use two_level::{Instance, Motion, Placement, TwoLevel};

/// The structure that rays walk. It never changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Accel {
    /// An eight-wide bounding volume hierarchy, walked by packets.
    #[default]
    Bvh,
    /// A kd-tree, walked by single rays. It is several times slower, and is there for comparison.
    Kd,
}
