//! Acceleration structures. They know boxes and primitives, not materials.

mod beam;
mod binary;
mod part;
mod query;
mod sah;
mod traverse;
mod two_level;
mod wide;

#[cfg(test)]
mod tests;

pub(crate) use part::{Part, Primitives, Triangle};
pub(crate) use query::{Nearest, Occlusion, Panes};
pub(crate) use two_level::{Instance, Placement, TwoLevel};
