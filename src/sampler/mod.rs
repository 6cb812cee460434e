//! Sample points, as a pure function of the pixel, the sample and the dimension; and which pixels get more of them.

mod accumulation;
mod adaptive;
mod disc;
mod lattice;
mod pixel;
mod pooling;
mod sequence;

pub(crate) use accumulation::{AccumulationBuffer, Block, PassPoint};
pub(crate) use adaptive::{Neighbourhood, Perception, Quad, Shade, Verdict, edges_within};
pub(crate) use disc::{Dimension, DiscPattern, DiscSampler};
pub(crate) use pixel::{BLOCK, PixelPattern, SamplePacket, Sampling, lanes_of};
pub(crate) use pooling::pool;
pub(crate) use sequence::{PathSampler, hash, lattice_point};
