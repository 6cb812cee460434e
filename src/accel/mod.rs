//! Acceleration structures. They know boxes and primitives, not materials.

mod beam;
mod binary;
mod kd;
mod mosaic;
mod part;
mod query;
mod sah;
mod survey;
mod tally;
mod traverse;
mod two_level;
mod wide;

#[cfg(test)]
mod tests;

pub(crate) use mosaic::TILE;
pub(crate) use part::{Part, Primitives, Triangle};
pub(crate) use query::{Nearest, Occlusion, Panes, Target};
pub(crate) use survey::{Surveyor, Volume};
pub(crate) use tally::{Counted, Witness};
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
