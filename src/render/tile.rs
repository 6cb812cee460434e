//! Sampling one tile: the samples that every pixel gets, and then the quads that some need.

use crate::Stop;
use crate::geometry::lanes::{Lanes, PACKET, each};
use crate::integrator::{Frame, InView, ScreenBounds, Whitted};
use crate::sampler::{BLOCK, Neighbourhood, PixelPattern, Quad, SamplePacket, Shade, Verdict, edges_within, lanes_of};
use fearless_simd::{Simd, dispatch};
use glam::Vec4;

/// Pixels along the side of a tile.
pub(super) const TILE: usize = 32;

const SIDE: usize = BLOCK as usize;

/// Something for each pixel of a block.
type Block<T> = [[T; SIDE]; SIDE];

/// Copies as much of a block as fits into `rows`, from column `left` on.
#[inline]
fn paste<T: Copy>(block: &Block<T>, rows: &mut [&mut [T]], left: usize) {
    for (row, values) in rows.iter_mut().zip(block) {
        match row[left..].first_chunk_mut() {
            Some(whole) => *whole = *values,
            None => row[left..].iter_mut().zip(values).for_each(|(place, value)| *place = *value),
        }
    }
}

/// Some of a tile's pixels: a word for each row.
type PixelSet = [u32; TILE];

/// The centres of a tile's pixels and of those around it.
type Apron = [[Shade; TILE + 2]; TILE + 2];

pub(super) struct Tile<'a> {
    /// Its top left pixel.
    pub corner: [u32; 2],
    /// Its part of the picture: each pixel's mean so far.
    rows: Vec<&'a mut [[f32; 4]]>,
    /// By [`Quad`], the pixels that should have it, and those that do.
    wanted: [PixelSet; 2],
    taken: [PixelSet; 2],
    /// The sums of the outer quads, and once there is one, each pixel's place among them.
    outer_sums: Vec<Vec4>,
    outer_places: Vec<[u16; TILE]>,
    /// Whether its pixels have been held against their neighbours.
    is_compared: bool,
}

/// What a thread samples tiles with.
pub(super) struct Worker<'a> {
    pub integrator: Box<Whitted<'a>>,
    pub frame: &'a Frame<'a>,
    pub stop: &'a Stop,
}

impl Worker<'_> {
    pub fn trace(&mut self, samples: SamplePacket) -> Lanes {
        dispatch!(self.frame.simd.level, simd => self.integrator.trace(simd, samples))
    }

    /// Traces the samples that the block at `corner` gets in any case. Returns the lanes of the last packet that were
    /// inside the picture.
    fn sample_block(&mut self, corner: [u32; 2], means: &mut Block<[f32; 4]>) -> Lanes {
        let packets = self.frame.sampling.block(corner);
        let count = packets.len();
        let mut inside = 0;
        for samples in packets.take_while(|_| !self.stop.is_asked()) {
            inside = self.trace(samples);
            let values = self.integrator.values();
            for (value, pixel) in values.iter().zip(&samples.pattern.pixel.0) {
                let sum = &mut means[usize::from(pixel[1]) % SIDE][usize::from(pixel[0]) % SIDE];
                *sum = (Vec4::from(*sum) + *value).into();
            }
        }
        if count > 1 {
            means.as_flattened_mut().as_flattened_mut().iter_mut().for_each(|sum| *sum /= count as f32);
        }
        inside
    }
}

impl<'a> Tile<'a> {
    pub fn new(corner: [u32; 2], rows: Vec<&'a mut [[f32; 4]]>) -> Self {
        Self {
            corner,
            rows,
            wanted: Default::default(),
            taken: Default::default(),
            outer_sums: Vec::new(),
            outer_places: Vec::new(),
            is_compared: false,
        }
    }

    /// Takes the samples that every pixel gets. If sampling is adaptive, `centers` are its rows of their shades.
    pub fn sample(&mut self, worker: &mut Worker, bounds: &ScreenBounds, centers: &mut [&mut [Shade]]) {
        let sampling = worker.frame.sampling;
        for top in (0..self.rows.len()).step_by(SIDE) {
            for left in (0..self.rows[0].len()).step_by(SIDE) {
                let corner = [self.corner[0] + left as u32, self.corner[1] + top as u32];
                worker.integrator.in_view = bounds.of_block(corner);
                let mut means = [[[0.0; 4]; SIDE]; SIDE];
                let inside = worker.sample_block(corner, &mut means);
                paste(&means, &mut self.rows[top..], left);
                let Some(probes) = sampling.probes(corner) else { continue };
                let perception = worker.frame.perception();
                let shades = dispatch!(worker.frame.simd.level, simd => perception.shades(simd, means.as_flattened()));
                let shades: Block<Shade> = bytemuck::cast(shades);
                paste(&shades, &mut centers[top..], left);
                if !worker.integrator.in_view.scene {
                    continue;
                }
                // Pixels that get more samples anyway are the dearest to probe, and need it least.
                let edges = if inside == Lanes::MAX { lanes_of(edges_within(&shades)) } else { 0 };
                self.probe(worker, probes.only(inside & !edges), [left, top]);
            }
        }
        worker.integrator.in_view = InView::ANYTHING;
    }

    /// Looks between the centres of the block that has just been traced.
    fn probe(&mut self, worker: &mut Worker, probes: SamplePacket, [left, top]: [usize; 2]) {
        let place = |lane: usize| {
            let [column, row] = probes.pattern.pixel[lane].map(usize::from);
            [left + column, top + row]
        };
        let layered = probes.lanes & worker.integrator.layered();
        let mut differing = 0;
        if probes.lanes != layered {
            let plain = probes.only(probes.lanes & !layered);
            differing = dispatch!(worker.frame.simd.level, simd => worker.integrator.probe(simd, plain));
        }
        if layered != 0 {
            let perception = worker.frame.perception();
            for lane in each(worker.trace(probes.only(layered))) {
                let [column, row] = place(lane);
                let is_other = perception.tells_apart(self.rows[row][column].into(), worker.integrator.value(lane));
                differing |= Lanes::from(is_other) << lane;
            }
        }
        for lane in each(differing) {
            self.want(place(lane), Quad::of_probe(probes.pattern.pixel[lane]));
        }
    }

    /// Asks for a pixel's quads up to `last`. Returns whether that is new.
    pub fn want(&mut self, [column, row]: [usize; 2], last: Quad) -> bool {
        let is_new = self.wanted[last as usize][row] >> column & 1 == 0;
        self.wanted[..=last as usize].iter_mut().for_each(|pixels| pixels[row] |= 1 << column);
        is_new
    }

    /// Takes the quads that are wanted, and those that they call for. `centers` are those of the whole picture.
    /// `beyond` gets the pixels of other tiles that need all their samples; some may be outside the picture.
    pub fn refine(&mut self, worker: &mut Worker, centers: &[Shade], beyond: &mut Vec<[u32; 2]>) {
        let apron = &self.apron(centers, worker.frame.eye_rays.size);
        let width = self.rows[0].len();
        if !std::mem::replace(&mut self.is_compared, true) {
            for row in 0..self.rows.len() {
                let around = Neighbourhood([0, 1, 2].map(|down| &apron[row + down][..width + 2]));
                self.wanted[Quad::Outer as usize][row] |= around.edges();
            }
        }
        let mut pixels = Vec::new();
        while self.wanted != self.taken && !worker.stop.is_asked() {
            // A pixel's outer quad comes before its inner one, so its sum has one order.
            let quad = if self.wanted[0] == self.taken[0] { Quad::Inner } else { Quad::Outer };
            self.take_wanted(quad, &mut pixels);
            self.outer_places.resize(TILE, [0; TILE]);
            for pixels in pixels.chunks(PACKET / 4) {
                self.add_quads(worker, pixels, quad, apron, beyond);
            }
        }
    }

    /// Lists the pixels that lack `quad`, in an order that keeps packets compact.
    fn take_wanted(&mut self, quad: Quad, pixels: &mut Vec<[u8; 2]>) {
        let wanted = &self.wanted[quad as usize];
        let taken = std::mem::replace(&mut self.taken[quad as usize], *wanted);
        pixels.clear();
        for (row, (wanted, taken)) in (0..).zip(wanted.iter().zip(taken)) {
            pixels.extend(each((wanted & !taken).into()).map(|column| [column as u8, row]));
        }
        pixels.sort_unstable_by_key(|&[column, row]| HILBERT[usize::from(row) % TILE][usize::from(column) % TILE]);
    }

    fn add_quads(
        &mut self,
        worker: &mut Worker,
        pixels: &[[u8; 2]],
        quad: Quad,
        apron: &Apron,
        beyond: &mut Vec<[u32; 2]>,
    ) {
        let mut pattern = PixelPattern::default();
        for (place, &pixel) in pixels.iter().enumerate() {
            pattern.set_quad(4 * place, pixel, quad);
        }
        worker.trace(worker.frame.sampling.quads(&pattern, self.corner, pixels.len()));
        dispatch!(worker.frame.simd.level, simd => self.weigh_quads(simd, worker, pixels, quad, apron, beyond));
    }

    /// Adds the quads that have just been traced to their `pixels`, and asks for what they call for.
    #[inline(always)]
    fn weigh_quads<S: Simd>(
        &mut self,
        simd: S,
        worker: &Worker,
        pixels: &[[u8; 2]],
        quad: Quad,
        apron: &Apron,
        beyond: &mut Vec<[u32; 2]>,
    ) {
        let values = worker.integrator.values();
        let shades = worker.frame.perception().shades(simd, bytemuck::cast_slice(&values));
        for ((pixel, &[a, b, c, d]), shades) in pixels.iter().zip(values.as_chunks().0).zip(shades.as_chunks().0) {
            let [column, row] = pixel.map(usize::from);
            let mean = &mut self.rows[row][column];
            let sum = (a + b) + (c + d);
            *mean = match quad {
                Quad::Outer => {
                    self.outer_places[row][column] = self.outer_sums.len() as u16;
                    self.outer_sums.push(sum);
                    Quad::mean_of_five((*mean).into(), sum)
                }
                // The lattice is even without the centre.
                Quad::Inner => (self.outer_sums[usize::from(self.outer_places[row][column])] + sum) * 0.125,
            }
            .into();

            let around = Neighbourhood([&apron[row], &apron[row + 1], &apron[row + 2]]);
            let Verdict { refines, spreads } = around.judge(simd, column, shades);
            if refines {
                self.want([column, row], Quad::Inner);
            }
            if spreads {
                self.want_around([column, row], beyond);
            }
        }
    }

    fn want_around(&mut self, [column, row]: [usize; 2], beyond: &mut Vec<[u32; 2]>) {
        for step in 0..9 {
            let (x, y) = ((column + step % 3).wrapping_sub(1), (row + step / 3).wrapping_sub(1));
            if x < self.rows[0].len() && y < self.rows.len() {
                self.want([x, y], Quad::Inner);
            } else {
                beyond.push([self.corner[0].wrapping_add(x as u32), self.corner[1].wrapping_add(y as u32)]);
            }
        }
    }

    /// The picture's outermost pixels stand in for those beyond it.
    fn apron(&self, centers: &[Shade], size: [u32; 2]) -> Apron {
        let [width, height] = size.map(|side| side as usize);
        let [left, top] = self.corner.map(|at| at as usize);
        let columns = self.rows[0].len();
        let mut apron = [[Shade::default(); TILE + 2]; TILE + 2];
        for (down, shades) in apron.iter_mut().enumerate() {
            let row = &centers[(top + down).saturating_sub(1).min(height - 1) * width..][..width];
            shades[0] = row[left.saturating_sub(1)];
            shades[1..=columns].copy_from_slice(&row[left..][..columns]);
            shades[columns + 1] = row[(left + columns).min(width - 1)];
        }
        apron
    }
}

/// Each pixel's place along a Hilbert curve through a tile. Pixels that are close on it are close in the picture.
static HILBERT: [[u16; TILE]; TILE] = {
    let mut places = [[0; TILE]; TILE];
    let mut place = 0;
    while place < TILE * TILE {
        let (mut x, mut y) = (0, 0);
        let mut side = 1;
        while side < TILE {
            let quarter = place / (side * side) % 4;
            (x, y) = match quarter {
                0 => (y, x),
                1 => (x, y + side),
                2 => (x + side, y + side),
                _ => (2 * side - 1 - y, side - 1 - x),
            };
            side *= 2;
        }
        places[y][x] = place as u16;
        place += 1;
    }
    places
};
