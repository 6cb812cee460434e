//! One thread's use of the silhouettes, and its count of where more would pay.

use super::gallery::{Arrivals, Gallery};
use crate::accel::{Motion, Occlusion};
use crate::geometry::lanes::Lanes;

pub(crate) struct Viewer<'a> {
    gallery: Option<&'a Gallery>,
    /// The ray batches of this tile so far. So those that are counted do not depend on how the tiles are shared out.
    batches: u32,
    pub(in crate::shadow_culling) arrivals: Arrivals,
}

impl<'a> Viewer<'a> {
    pub(in crate::shadow_culling) fn new(gallery: Option<&'a Gallery>) -> Self {
        Self { gallery, batches: 0, arrivals: Arrivals::default() }
    }

    pub fn begin_tile(&mut self) {
        self.batches = self.gallery.map_or(0, |gallery| gallery.frame % Gallery::SAMPLING);
    }

    #[inline(always)]
    pub fn begin_batch(&mut self) {
        self.batches = (self.batches + 1) % Gallery::SAMPLING;
    }

    /// Lets the silhouettes that a light sees answer `occlusion`, until [`Self::withdraw`].
    #[inline(always)]
    pub fn present(&self, light: usize, motion: Motion, occlusion: &mut Occlusion<'a>) {
        if let Some(silhouettes) = self.gallery.and_then(|gallery| gallery.seen_from(light, motion)) {
            occlusion.screen.silhouettes = silhouettes;
            occlusion.screen.is_watching = self.batches == 0;
        }
    }

    /// Returns the rays that they stopped.
    #[inline(always)]
    pub fn withdraw(&mut self, light: usize, occlusion: &mut Occlusion) -> Lanes {
        let screen = &mut occlusion.screen;
        screen.silhouettes = &[];
        if std::mem::take(&mut screen.is_watching) {
            self.enter(light, &mut screen.arrivals);
        }
        std::mem::take(&mut screen.stopped)
    }

    fn enter(&mut self, light: usize, arrivals: &mut Vec<(u32, u32)>) {
        for (instance, rays) in arrivals.drain(..) {
            let total = self.arrivals.entry([light as u32, instance]).or_default();
            *total = total.saturating_add(rays);
        }
    }
}
