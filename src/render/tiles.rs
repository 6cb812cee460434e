//! Sharing a picture's tiles among the threads.

use super::stats::Stats;
use crate::Stop;
use crate::integrator::{CostCounter, CostTotals, Frame, PixelCost, Shadows, TILE, Whitted};
use crate::shadow_culling::{Feedback, VisibilityCache};
use fearless_simd::dispatch;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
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
    let [width, height] = frame.eye_rays.size;
    let world = frame.shading.world;
    let mut pixels: Vec<_> = rayon::iter::repeat_n([0.0; 4], width as usize * height as usize).collect();
    let bands: Vec<_> = pixels.chunks_mut((width * TILE) as usize).map(Mutex::new).collect();
    let across = width.div_ceil(TILE);
    let tiles = across * height.div_ceil(TILE);
    let next = AtomicU32::new(0);
    let findings = rayon::broadcast(|_| {
        let counter = count_in.map(|pixels| CostCounter::new(world, pixels));
        let mut tracer =
            Box::new(Whitted::new(frame, Shadows::new(world, frame.raster, cache.reader(world), counter), stop));
        while let Some(tile) = Some(next.fetch_add(1, Relaxed)).filter(|&tile| tile < tiles && !stop.is_asked()) {
            let left = tile % across * TILE;
            let band = tile / across;
            dispatch!(frame.simd.level, simd => tracer.trace_tile(simd, left, band * TILE));
            let mut band = bands[band as usize].lock().unwrap_or_else(PoisonError::into_inner);
            for (row, traced) in band.chunks_mut(width as usize).zip(&tracer.tile) {
                let length = TILE.min(width - left) as usize;
                row[left as usize..][..length].copy_from_slice(&traced[..length]);
            }
            drop(band);
            progress(f64::from(tile + 1) / f64::from(tiles));
        }
        let Shadows { reader, counter, culled, .. } = tracer.shadows;
        let counts = [culled, tracer.eye_node_visits, tracer.seeded_pixels];
        (tracer.counts, counts, counter.map(|counter| counter.attribution.costs), reader.into_feedback())
    });
    let stats = Stats { frames: 1, gpu: frame.raster.counts.clone(), ..Stats::default() };
    let mut traced = Traced { pixels, stats, costs: CostTotals::default(), feedback: Vec::new() };
    let Traced { stats, costs, feedback: all_feedback, .. } = &mut traced;
    for (rays, [culled, eye_node_visits, seeded_pixels], counted, feedback) in findings {
        stats.rays += rays;
        stats.shadow.culled += culled;
        stats.eye_node_visits += eye_node_visits;
        stats.gpu.iter_mut().for_each(|gpu| gpu.seeded_pixels += seeded_pixels);
        counted.inspect(|counted| costs.add(counted));
        all_feedback.push(feedback);
    }
    let total = count_in.map(|_| costs.total());
    (stats.shadow.node_visits, stats.shadow.primitive_tests) =
        total.map(|total| (total.node_visits, total.primitive_tests)).unzip();
    traced
}
