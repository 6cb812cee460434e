//! Exact shadow culling. Traced rays only make a patch a candidate; a proof decides it.

mod atlas;
mod budget;
mod candidates;
mod chart;
mod cost;
mod feedback;
mod job;
mod proof;
mod reader;
mod shaft;
mod verdicts;

pub(super) use feedback::Feedback;
pub(super) use reader::Reader;
pub(crate) use verdicts::Proofs;
