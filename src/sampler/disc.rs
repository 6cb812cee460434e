//! Points of a disc for soft shadows and ambient occlusion. They depend on the pixel and the sample
//! alone, so stills do not shimmer.

use super::pixel::SamplePacket;
use crate::geometry::lanes::{Column, PACKET};
use glam::Vec2;
use std::f64::consts::TAU;

const TURNS: usize = 256;

/// A spiral that fills the unit disc evenly, whose points are dealt out among a pixel's samples.
pub(crate) struct Spiral {
    points: Vec<Vec2>,
    /// Each pixel turns it by one of these, so that what would be bands is fine grain.
    turns: [Vec2; TURNS],
    pub per_sample: u32,
}

fn on_circle(turns: f64) -> Vec2 {
    Vec2::new((turns * TAU).cos() as f32, (turns * TAU).sin() as f32)
}

impl Spiral {
    /// For at least `per_pixel` rays from the `samples` of a pixel together.
    pub fn new(per_pixel: u32, samples: u32) -> Self {
        const GOLDEN: f64 = 0.381_966_011_250_105;
        let per_sample = per_pixel.div_ceil(samples);
        let count = per_sample * samples;
        let point = |number: u32| on_circle(f64::from(number) * GOLDEN) * ((number as f32 + 0.5) / count as f32).sqrt();
        let turns = std::array::from_fn(|step| on_circle(step as f64 / TURNS as f64));
        Self { points: (0..count).map(point).collect(), turns, per_sample }
    }
}

/// Where a packet's samples are.
#[derive(Clone, Copy)]
pub(crate) struct DiscSampler<'a> {
    pub spiral: &'a Spiral,
    pub samples: &'a SamplePacket,
    /// The top left pixel of their block.
    pub corner: [u32; 2],
}

impl DiscSampler<'_> {
    /// How many points a hit of generation `depth` takes. What is seen in a mirror gets one a sample.
    pub fn count(&self, depth: u32) -> u32 {
        if depth == 1 { self.spiral.per_sample } else { 1 }
    }

    /// Point `number` of each lane.
    pub fn disc(&self, number: u32) -> [Column; 2] {
        let Spiral { points, turns, per_sample } = self.spiral;
        let mut disc = [Column::default(); 2];
        for lane in 0..PACKET {
            let [x, y] = [0, 1].map(|axis| self.corner[axis] + u32::from(self.samples.pixel[lane][axis]));
            // Steps from the plastic number keep the turns of neighbouring pixels far apart.
            let turn = turns[(x.wrapping_mul(0xC13F_A9A9).wrapping_add(y.wrapping_mul(0x91E1_0DA5)) >> 24) as usize];
            let point =
                points[(self.samples.sample[lane] * per_sample + (number + per_sample / 2) % per_sample) as usize];
            (disc[0][lane], disc[1][lane]) = turn.rotate(point).into();
        }
        disc
    }
}
