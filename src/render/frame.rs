//! One picture: all that describes it, and sharing its tiles among the threads.

use super::lamps::Lamp;
use super::openness::Floor;
use super::probe::{Ledger, PixelLedger, Probe};
use super::sampling::Batch;
use super::scatter::Spiral;
use super::shadows::Shadows;
use super::sky::Sky;
use super::tracer::{TILE, Tracer};
use super::view::View;
use super::{Pass, Stats, Stop};
use crate::SimdPath;
use crate::hybrid::Aids;
use crate::scene::Tone;
use crate::shadow::{Knowledge, Notes};
use crate::world::World;
use fearless_simd::dispatch;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

/// What the tracer works out for each sample.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Pass(Pass),
    /// The light that falls on the first hit, whatever its colour.
    Illumination,
}

/// All that the tracer needs for one picture.
pub(super) struct Frame<'a> {
    pub world: &'a World,
    pub size: [u32; 2],
    pub view: View,
    pub lamps: Vec<Lamp>,
    pub sky: Sky<'a>,
    pub floor: Option<Floor>,
    /// How far ambient occlusion looks, if it is traced.
    pub occlusion_distance: Option<f32>,
    pub spiral: &'a Spiral,
    /// `None` if colours are pixel values already.
    pub tone: Option<Tone>,
    /// Whether the background is a panorama. Any other comes out as it was given.
    pub tones_background: bool,
    /// Whether any finish is detailed, and whether any is a veil.
    pub has_details: bool,
    pub has_veils: bool,
    pub goal: Goal,
    pub batches: &'a [Batch],
    pub depth: u32,
    pub cutoff: f32,
    pub mipmaps: bool,
    pub transparent: bool,
    pub high_range: bool,
    pub aids: &'a Aids,
    pub simd: SimdPath,
}

/// What tracing a frame gives.
pub(super) struct Traced {
    pub pixels: Vec<[f32; 4]>,
    pub stats: Stats,
    pub ledger: Ledger,
    pub notes: Vec<Notes>,
}

impl Frame<'_> {
    /// Shadow costs are counted if there are ledgers to count in. After a `stop`, the remaining tiles stay black.
    pub fn trace(
        &self,
        knowledge: &Knowledge,
        count_in: Option<&[PixelLedger]>,
        stop: &Stop,
        progress: &(dyn Fn(f64) + Sync),
    ) -> Traced {
        let ([width, height], world) = (self.size, self.world);
        let mut pixels: Vec<_> = rayon::iter::repeat_n([0.0; 4], width as usize * height as usize).collect();
        let bands: Vec<_> = pixels.chunks_mut((width * TILE) as usize).map(Mutex::new).collect();
        let across = width.div_ceil(TILE);
        let (tiles, next) = (across * height.div_ceil(TILE), AtomicU32::new(0));
        let findings = rayon::broadcast(|_| {
            let probe = count_in.map(|pixels| Probe::new(world, pixels));
            let mut tracer =
                Box::new(Tracer::new(self, Shadows::new(world, self.aids, knowledge.reader(world), probe), stop));
            while let Some(tile) = Some(next.fetch_add(1, Relaxed)).filter(|&tile| tile < tiles && !stop.is_asked()) {
                let (left, band) = (tile % across * TILE, tile / across);
                dispatch!(self.simd.level, simd => tracer.trace_tile(simd, left, band * TILE));
                let mut band = bands[band as usize].lock().unwrap_or_else(PoisonError::into_inner);
                for (row, traced) in band.chunks_mut(width as usize).zip(&tracer.tile) {
                    let length = TILE.min(width - left) as usize;
                    row[left as usize..][..length].copy_from_slice(&traced[..length]);
                }
                drop(band);
                progress(f64::from(tile + 1) / f64::from(tiles));
            }
            let Shadows { reader, probe, culled, .. } = tracer.shadows;
            let counts = [culled, tracer.eye_node_visits, tracer.seeded_pixels];
            (tracer.counts, counts, probe.map(|probe| probe.books.ledger), reader.into_notes())
        });
        let stats = Stats { frames: 1, gpu: self.aids.counts.clone(), ..Stats::default() };
        let mut traced = Traced { pixels, stats, ledger: Ledger::default(), notes: Vec::new() };
        let Traced { stats, ledger, notes: all_notes, .. } = &mut traced;
        for (rays, [culled, eye_node_visits, seeded_pixels], counted, notes) in findings {
            stats.rays += rays;
            stats.shadow.culled += culled;
            stats.eye_node_visits += eye_node_visits;
            stats.gpu.iter_mut().for_each(|gpu| gpu.seeded_pixels += seeded_pixels);
            counted.inspect(|counted| ledger.add(counted));
            all_notes.push(notes);
        }
        let total = count_in.map(|_| ledger.total());
        (stats.shadow.node_visits, stats.shadow.primitive_tests) =
            total.map(|total| (total.node_visits, total.primitive_tests)).unzip();
        traced
    }
}
