//! What things take, in nanoseconds on one core, roughly. Decisions rest on these and on counts, not
//! on a clock, so they are the same in every run.

/// Finding and shading a hit, without its shadows.
pub const HIT: u64 = 150;
/// Starting a packet through the static tree, and each step of it.
pub const WALK: u64 = 200;
pub const STEP: u64 = 25;
/// Looking up sixteen hits.
pub const LOOK_UP: u64 = 70;
/// Noting the rays that were traced from a patch, and adding them up between frames, while other threads wait.
pub const DEMAND: u64 = 200;
/// A shadow ray among others from the same primitive, and what one from elsewhere costs more.
pub const TIGHT_RAY: u64 = 8;
pub const STRAY_RAY: u64 = 150;
/// Each node and triangle of a proof, and the rest of it.
pub const PROOF_NODE: u64 = 60;
pub const PROOF_TRIANGLE: u64 = 50;
pub const PROOF: u64 = 300;
/// What a patch's rays to one light must have cost before it is proved, and before it is split:
/// so much, and more for each triangle in its shaft.
pub const WORTH_PROOF: u64 = 2_500;
pub const WORTH_SPLIT: u64 = 7_000;
pub const WORTH_TRIANGLE: u64 = 400;
