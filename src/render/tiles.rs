//! Sharing a picture's tiles among the threads.

use super::stats::Stats;
use super::tile::{TILE, Tile, Worker};
use crate::Stop;
use crate::integrator::{CostCounter, CostTotals, Frame, PixelCost, Shadows, Whitted};
use crate::sampler::{Quad, Shade};
use crate::shadow_culling::{Feedback, VisibilityCache};
use rayon::prelude::*;
use std::sync::{Mutex, PoisonError};

/// What tracing a frame gives.
pub(super) struct Traced {
    pub pixels: Vec<[f32; 4]>,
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
) -> Traced {
    let [width, height] = frame.eye_rays.size.map(|side| side as usize);
    let world = frame.shading.world;
    let is_adaptive = frame.sampling.is_adaptive();
    let mut pixels: Vec<_> = rayon::iter::repeat_n([0.0; 4], width * height).with_min_len(1 << 16).collect();
    let mut centers = vec![Shade::default(); if is_adaptive { width * height } else { 0 }];
    let across = width.div_ceil(TILE);
    let corner = |number: usize| [number % across, number / across].map(|at| (at * TILE) as u32);
    let mut tiles: Vec<_> =
        split(&mut pixels, width).enumerate().map(|(number, rows)| Tile::new(corner(number), rows)).collect();
    let new_worker = |_| {
        let counter = count_in.map(|pixels| CostCounter::new(world, pixels));
        let shadows = Shadows::new(world, frame.raster, cache, counter);
        Worker { integrator: Box::new(Whitted::new(frame, shadows)), frame, stop }
    };
    let mut workers: Vec<_> = (0..rayon::current_num_threads().min(tiles.len())).map(new_worker).collect();

    let step = if is_adaptive { 0.5 } else { 1.0 } / tiles.len() as f64;
    let mut shades = split(&mut centers, width);
    let jobs = (1..).zip(&mut tiles).map(move |(number, tile)| (number, tile, shades.next().unwrap_or_default()));
    share(&mut workers, jobs, |worker, (number, tile, mut centers)| {
        tile.sample(worker, &mut centers);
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

    let stats = Stats { frames: 1, gpu: frame.raster.counts.clone(), ..Stats::default() };
    let mut traced = Traced { pixels, stats, costs: CostTotals::default(), feedback: Vec::new() };
    workers.into_iter().for_each(|worker| traced.absorb(*worker.integrator));
    if count_in.is_some() {
        let total = traced.costs.total();
        traced.stats.shadow.node_visits = Some(total.node_visits);
        traced.stats.shadow.primitive_tests = Some(total.primitive_tests);
    }
    traced
}

impl Traced {
    /// Adds what one thread has counted and seen.
    fn absorb(&mut self, integrator: Whitted) {
        let Shadows { reader, counter, culled, counts, .. } = integrator.shadows;
        self.stats.rays += integrator.counts;
        self.stats.rays += counts;
        self.stats.shadow.culled += culled;
        self.stats.eye_node_visits += integrator.eye_node_visits;
        self.stats.gpu.iter_mut().for_each(|gpu| gpu.seeded_pixels += integrator.seeded_pixels);
        counter.inspect(|counter| self.costs.add(&counter.attribution.costs));
        self.feedback.push(reader.into_feedback());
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
