//! What a frame's rays tell the proofs.

use super::chart::Side;

/// A patch: its bank, its side, and its cell's number.
pub(super) type Candidate = (u16, Side, u32);

/// Rays that were traced from a patch, for want of a verdict.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    /// The time that they, and their like in packets that gave no feedback, took.
    pub cost: u32,
    /// The u and v of one of their hits.
    pub hit: [f32; 2],
    /// The bank's lights that they went to, one bit each, and those of them with no proof yet.
    pub lights: u8,
    pub unproven: u8,
}

impl Demand {
    pub fn absorb(&mut self, other: Self) {
        self.cost = self.cost.saturating_add(other.cost);
        self.hit = other.hit;
        self.lights |= other.lights;
        self.unproven |= other.unproven;
    }
}

/// Times are estimates, in the units of [`cost`](super::cost).
#[derive(Default)]
pub(in crate::shadow_culling) struct Feedback {
    pub(super) demands: Vec<(Candidate, Demand)>,
    /// The time of the whole frame, of the look-ups and demands, and that the verdicts saved.
    pub(super) frame: u64,
    pub(super) looking: u64,
    pub(super) saved: u64,
}
