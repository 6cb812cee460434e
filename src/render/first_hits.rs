//! Sharing the rows of the unlit passes among the threads.

use super::stats::Stats;
use crate::Stop;
use crate::canvas::Rendered;
use crate::integrator::{AovTracer, Aovs, Frame, Pass, background};
use crate::picture::Content;
use crate::sampler::{BLOCK, Sampling};
use fearless_simd::dispatch;
use rayon::prelude::*;

/// Fills a canvas for each of the passes, which holds its background so far. After a `stop`, some rows stay so.
pub(super) fn trace(frame: &Frame, aovs: &Aovs, canvases: &mut [Rendered], stop: &Stop) -> Stats {
    let [width, height] = frame.eye_rays.size;
    let mut bands: Vec<Vec<_>> = (0..height.div_ceil(BLOCK)).map(|_| Vec::new()).collect();
    for canvas in canvases {
        bands.iter_mut().zip(canvas.bands(BLOCK)).for_each(|(band, rows)| band.push(rows));
    }
    let [columns, rows] = frame.eye_rays.covering(frame.shading.world.tree.bounds());
    let is_wanted = |top: u32| top < rows.end && top + BLOCK > rows.start && !stop.is_asked();
    let centers = &Sampling::fixed(1, 1);
    let tracers = (0..height.div_ceil(BLOCK)).into_par_iter().zip(bands).filter(|(number, _)| is_wanted(number * BLOCK)).fold(
        || Box::new(AovTracer::new(frame, aovs, centers)),
        |mut tracer, (number, mut band)| {
            dispatch!(frame.simd.level, simd => tracer.trace_band(simd, number * BLOCK, columns.clone(), &mut band));
            tracer
        },
    );
    let counts: Vec<_> = tracers.map(|tracer| [tracer.eye_hits, tracer.eye_node_visits]).collect();
    let mut stats = Stats { frames: 1, ..Stats::default() };
    stats.rays.eye = u64::from(width) * u64::from(height);
    for [eye_hits, eye_node_visits] in counts {
        stats.rays.eye_hits += eye_hits;
        stats.eye_node_visits += eye_node_visits;
    }
    stats
}

/// The values of depth, normal or id, in the scene's axes.
pub(super) fn values(frame: &Frame, pass: Pass) -> Vec<[f32; 4]> {
    let mut canvas = [Rendered::filled(frame.eye_rays.size, background(pass), Content::Share, false, false)];
    trace(frame, &Aovs { passes: &[pass], motion: None, normal_axes: None }, &mut canvas, &Stop::default());
    let [canvas] = canvas;
    canvas.into_picture().map(|picture| picture.pixels).unwrap_or_default()
}
