//! The pictures of a profile: the cost heat map, the culling states, and the paper's wrong pixels.

use crate::color::heat;
use crate::integrator::PixelCost;
use glam::Vec3;
use std::sync::atomic::Ordering::Relaxed;

/// Known to be lit, known to be shadowed, traced, and no query. They differ in lightness too.
pub(super) const STATES: [[u8; 3]; 4] = [[236, 240, 214], [40, 84, 160], [232, 112, 32], [24, 24, 28]];
pub(super) const WRONG: [u8; 3] = [255, 32, 64];

/// An RGB picture.
#[derive(Clone, Debug)]
pub(super) struct Map {
    pub size: [u32; 2],
    pub rgb: Vec<u8>,
}

/// One frame, and where its shadow work went.
#[derive(Clone, Debug)]
pub(super) struct Showcase {
    pub frame: u32,
    pub work: u64,
    pub picture: Map,
    pub heat: Map,
    /// The work of a pixel at the top of the heat scale.
    pub hottest: u32,
    pub paper_states: Map,
    pub exact_states: Map,
}

fn color(rgb: [u8; 3]) -> Vec3 {
    rgb.map(f32::from).into()
}

fn map(size: [u32; 2], colors: impl Iterator<Item = Vec3>) -> Map {
    Map { size, rgb: colors.flat_map(|color| color.to_array().map(|channel| (channel + 0.5) as u8)).collect() }
}

impl Showcase {
    /// `pixels` are for each mode, and the heat map is of the `chosen` one.
    pub fn new(
        frame: u32,
        work: u64,
        size: [u32; 2],
        picture: &[u8],
        pixels: &[Vec<PixelCost>; 3],
        chosen: usize,
    ) -> Self {
        let picture = Map { size, rgb: picture.into() };
        let (heat, hottest) = heat_map(size, &pixels[chosen]);
        Self {
            frame,
            work,
            picture,
            heat,
            hottest,
            paper_states: state_map(size, &pixels[1]),
            exact_states: state_map(size, &pixels[2]),
        }
    }
}

/// Also returns the work of a pixel at the top of the scale.
pub(super) fn heat_map(size: [u32; 2], pixels: &[PixelCost]) -> (Map, u32) {
    let works = || pixels.iter().map(|pixel| pixel.work.load(Relaxed));
    // A few very dear pixels must not darken all the others.
    let mut sorted: Vec<_> = works().collect();
    let top = sorted.len() - 1 - sorted.len() / 500;
    let hottest = (*sorted.select_nth_unstable(top).1).max(1);
    (map(size, works().map(|work| heat((work as f32 / hottest as f32).sqrt()))), hottest)
}

pub(super) fn state_map(size: [u32; 2], pixels: &[PixelCost]) -> Map {
    let blend = |pixel: &PixelCost| {
        let counts = pixel.states.each_ref().map(|count| count.load(Relaxed) as f32);
        let sum: Vec3 = counts.iter().zip(STATES).map(|(&count, state)| color(state) * count).sum();
        if counts == [0.0; 3] { color(STATES[3]) } else { sum / counts.iter().sum::<f32>() }
    };
    map(size, pixels.iter().map(blend))
}

/// The pixels of one frame that the paper's culling got wrong, over a pale copy of the right picture.
#[derive(Clone, Debug)]
pub(super) struct Errors {
    pub frame: u32,
    pub count: u64,
    pub map: Map,
}

impl Errors {
    pub fn new(frame: u32, count: u64, size: [u32; 2], right: &[u8], paper: &[u8]) -> Self {
        let pairs = right.as_chunks().0.iter().zip(paper.as_chunks().0);
        let pale = |rgb: [u8; 3]| Vec3::splat(140.0 + color(rgb).element_sum() / 8.0);
        Self {
            frame,
            count,
            map: map(size, pairs.map(|(right, paper)| if right == paper { pale(*right) } else { color(WRONG) })),
        }
    }
}
