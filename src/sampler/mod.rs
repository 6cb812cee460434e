//! Sample points, as a pure function of the pixel, the sample and what the point is for.

mod disc;
mod pixel;

pub(crate) use disc::{DiscSampler, Spiral};
pub(crate) use pixel::{BLOCK, SamplePacket, sample_packets};
