//! Sharing a picture's tiles among the threads.

use super::stats::Stats;
use super::tile::{TILE, Tile, Worker};
use crate::Stop;
use crate::integrator::{CostCounter, CostTotals, Frame, PixelCost, ScreenBounds, Shadows, Whitted};
use crate::sampler::{Block, Quad, Shade};
use crate::shadow_culling::{Feedback, VisibilityCache};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// The blocks of a pass that a thread takes at a time.
const BLOCKS_AT_ONCE: usize = 8;

/// What the threads have counted and seen.
#[derive(Default)]
pub(super) struct Tally {
    pub stats: Stats,
    pub costs: CostTotals,
    pub feedback: Vec<Feedback>,
}

/// Shadow costs are counted if there are pixels to count in. After a `stop`, the remaining tiles stay black.
pub(super) fn trace(
    frame: &Frame,
    cache: &VisibilityCache,
    count_in: Option<&[PixelCost]>,
    stop: &Stop,
    progress: &(dyn Fn(f64) + Sync),
) -> (Vec<[f32; 4]>, Tally) {
    let [width, height] = frame.eye_rays.size.map(|side| side as usize);
    let is_adaptive = frame.sampling.is_adaptive();
    let mut pixels: Vec<_> = rayon::iter::repeat_n([0.0; 4], width * height).with_min_len(1 << 16).collect();
    let mut centers = vec![Shade::default(); if is_adaptive { width * height } else { 0 }];
    let across = width.div_ceil(TILE);
    let corner = |number: usize| [number % across, number / across].map(|at| (at * TILE) as u32);
    let mut tiles: Vec<_> =
        split(&mut pixels, width).enumerate().map(|(number, rows)| Tile::new(corner(number), rows)).collect();
    let mut workers = workers(frame, cache, count_in, stop, tiles.len());

    let bounds = ScreenBounds::new(frame);
    let step = if is_adaptive { 0.5 } else { 1.0 } / tiles.len() as f64;
    let mut shades = split(&mut centers, width);
    let jobs = (1..).zip(&mut tiles).map(move |(number, tile)| (number, tile, shades.next().unwrap_or_default()));
    share(&mut workers, jobs, |worker, (number, tile, mut centers)| {
        tile.sample(worker, &bounds, &mut centers);
        progress(f64::from(number) * step);
    });

    // Something thin is followed from tile to tile, until no pixel is left to add.
    let mut is_due = vec![is_adaptive; tiles.len()];
    let mut is_first_round = true;
    while is_due.contains(&true) && !stop.is_asked() {
        let beyond = Mutex::new(Vec::new());
        let jobs =
            (1..).zip(&mut tiles).zip(&mut is_due).filter_map(|(job, is_due)| std::mem::take(is_due).then_some(job));
        share(&mut workers, jobs, |worker, (number, tile)| {
            let mut found = Vec::new();
            tile.refine(worker, &centers, &mut found);
            beyond.lock().unwrap_or_else(PoisonError::into_inner).append(&mut found);
            if is_first_round {
                progress(0.5 + f64::from(number) * step);
            }
        });
        let beyond = beyond.into_inner().unwrap_or_else(PoisonError::into_inner);
        for [x, y] in beyond.into_iter().map(|pixel| pixel.map(|at| at as usize)) {
            if x < width && y < height {
                let number = y / TILE * across + x / TILE;
                is_due[number] |= tiles[number].want([x % TILE, y % TILE], Quad::Inner);
            }
        }
        is_first_round = false;
    }
    drop(tiles);
    (pixels, Tally::of(frame, workers, count_in.is_some()))
}

/// Adds one sample of each of their pixels to `blocks`.
pub(super) fn add_pass(
    frame: &Frame,
    cache: &VisibilityCache,
    count_in: Option<&[PixelCost]>,
    stop: &Stop,
    blocks: &mut [&mut Block],
) -> Tally {
    let jobs = blocks.chunks_mut(BLOCKS_AT_ONCE);
    let mut workers = workers(frame, cache, count_in, stop, jobs.len());
    share(&mut workers, jobs, |worker, blocks| {
        for block in blocks {
            for samples in frame.sampling.block(block.corner) {
                worker.trace(samples);
                block.add(&worker.integrator.values());
            }
        }
    });
    Tally::of(frame, workers, count_in.is_some())
}

/// One for each thread that so many `jobs` can keep busy.
fn workers<'a>(
    frame: &'a Frame,
    cache: &'a VisibilityCache,
    count_in: Option<&'a [PixelCost]>,
    stop: &'a Stop,
    jobs: usize,
) -> Vec<Worker<'a>> {
    let world = frame.shading.world;
    let new_worker = |_| {
        let counter = count_in.map(|pixels| CostCounter::new(world, pixels));
        let shadows = Shadows::new(world, frame.raster, cache, counter);
        Worker { integrator: Box::new(Whitted::new(frame, shadows)), frame, stop }
    };
    (0..rayon::current_num_threads().min(jobs)).map(new_worker).collect()
}

impl Tally {
    fn of(frame: &Frame, workers: Vec<Worker>, is_counted: bool) -> Self {
        let mut tally =
            Self { stats: Stats { gpu: frame.raster.counts.clone(), ..Stats::default() }, ..Self::default() };
        workers.into_iter().for_each(|worker| tally.absorb(*worker.integrator));
        if is_counted {
            let total = tally.costs.total();
            tally.stats.shadow.node_visits = Some(total.node_visits);
            tally.stats.shadow.primitive_tests = Some(total.primitive_tests);
        }
        tally
    }

    /// Adds what one thread has counted and seen.
    fn absorb(&mut self, integrator: Whitted) {
        if let Some(counts) = integrator.gi_counts() {
            *self.stats.gi.get_or_insert_default() += counts;
        }
        let Shadows { reader, viewer, counter, culled, counts, .. } = integrator.shadows;
        self.stats.rays += integrator.counts;
        self.stats.rays += counts;
        self.stats.shadow.culled += culled;
        self.stats.eye_node_visits += integrator.eye_node_visits;
        self.stats.gpu.iter_mut().for_each(|gpu| gpu.seeded_pixels += integrator.seeded_pixels);
        counter.inspect(|counter| self.costs.add(&counter.attribution.costs));
        self.feedback.push(reader.into_feedback(viewer));
    }
}

/// The rows of each tile of a picture.
fn split<T>(pixels: &mut [T], width: usize) -> impl Iterator<Item = Vec<&mut [T]>> {
    pixels.chunks_mut(width * TILE).flat_map(move |band| {
        let mut tiles: Vec<_> = (0..width.div_ceil(TILE)).map(|_| Vec::with_capacity(TILE)).collect();
        for row in band.chunks_mut(width) {
            tiles.iter_mut().zip(row.chunks_mut(TILE)).for_each(|(tile, row)| tile.push(row));
        }
        tiles
    })
}

/// Has each job done by whichever worker is free.
fn share<Job>(workers: &mut [Worker], jobs: impl Iterator<Item = Job> + Send, work: impl Fn(&mut Worker, Job) + Sync) {
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
    workers.par_iter_mut().with_max_len(1).for_each(|worker| {
        while let Some(job) = next().filter(|_| !worker.stop.is_asked()) {
            worker.integrator.shadows.begin_tile();
            work(worker, job);
        }
    });
}
