//! Shadow culling: what earlier frames have shown about static geometry answers this frame's rays.
//!
//! The visibility cache is frozen while a frame is traced. Each thread reads it through a [`Reader`] and gives
//! [`Feedback`], from which the cache learns between frames. So its growth does not depend on the threads.

mod common;
mod exact;
mod mends;
mod occluder_cache;
mod paper;

pub(crate) use common::{Effort, Receivers};
pub use mends::PaperMend;
pub(crate) use occluder_cache::OccluderCache;

use crate::accel::Occlusion;
use crate::geometry::Packet;
use crate::geometry::lanes::{Column, Lanes};
use crate::light::Light;
use crate::world::World;
use common::LightKey;
use fearless_simd::Simd;

/// How shadow rays are spared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowCull {
    /// By proofs for patches of static triangles. It never changes a pixel.
    #[default]
    Exact,
    /// By samples for whole primitives, after Nah, Park and Han. An approximation: some pixels are
    /// wrong, and they depend on the frames that came before.
    Paper,
    /// Not at all.
    Off,
    /// As [`Self::Paper`], by the published steps alone. Many more pixels are wrong.
    PaperLiteral,
}

pub(crate) enum VisibilityCache {
    Off,
    Paper(paper::Table),
    /// With no proofs if there is nothing to prove them about.
    Exact(Option<exact::Proofs>),
}

/// What one thread saw in a frame.
#[derive(Default)]
pub(crate) struct Feedback {
    exact: exact::Feedback,
    paper: paper::Feedback,
}

impl VisibilityCache {
    /// `memory` and `eagerness` are for [`ShadowCull::Exact`], and `mends` for [`ShadowCull::PaperLiteral`].
    pub fn new(mode: ShadowCull, world: &World, memory: usize, eagerness: f32, mends: &[PaperMend]) -> Self {
        match mode {
            ShadowCull::Off => Self::Off,
            ShadowCull::Exact if memory == 0 => Self::Off,
            ShadowCull::Paper => Self::Paper(paper::Table::new(PaperMend::ALL)),
            ShadowCull::PaperLiteral => Self::Paper(paper::Table::new(mends)),
            ShadowCull::Exact => Self::Exact(exact::Proofs::new(world, memory, eagerness)),
        }
    }

    /// Gets ready for a frame. Of the render's `count` lights, these are `shining`.
    pub fn begin_frame(&mut self, world: &World, shining: &[Light], count: usize) -> Effort {
        let keys = &LightKey::of_all(shining, count);
        match self {
            Self::Off | Self::Exact(None) => Effort::default(),
            Self::Paper(table) => table.begin_frame(keys),
            Self::Exact(Some(proofs)) => proofs.begin_frame(world, keys),
        }
    }

    /// Takes in the feedback on a frame of `size` pixels, while the world is still posed for it.
    pub fn end_frame(&mut self, world: &World, size: [u32; 2], feedback: Vec<Feedback>) -> Effort {
        match self {
            Self::Off | Self::Exact(None) => Effort::default(),
            Self::Paper(table) => {
                table.end_frame(world, size, feedback.into_iter().map(|feedback| feedback.paper).collect())
            }
            Self::Exact(Some(proofs)) => {
                proofs.end_frame(feedback.into_iter().map(|feedback| feedback.exact).collect())
            }
        }
    }

    /// The bytes that proofs take up.
    pub fn memory(&self) -> usize {
        if let Self::Exact(Some(proofs)) = self { proofs.memory() } else { 0 }
    }

    /// Whether exact culling proves anything about rays from an instance.
    pub fn keeps_verdicts_on(&self, instance: u32) -> bool {
        !matches!(self, Self::Exact(proofs) if proofs.as_ref().is_none_or(|proofs| proofs.receiver != instance))
    }

    /// Whether exact culling leaves out a light in this frame because it has moved.
    pub fn has_moved(&self, light: usize) -> bool {
        matches!(self, Self::Exact(Some(proofs)) if !proofs.is_steady(light))
    }

    pub fn occluder_cache(&self) -> Option<OccluderCache> {
        matches!(self, Self::Exact(_)).then(OccluderCache::default)
    }

    pub fn reader<'a>(&'a self, world: &'a World) -> Reader<'a> {
        match self {
            Self::Paper(table) => Reader::Paper(paper::Reader::new(table, world)),
            Self::Exact(Some(proofs)) if proofs.is_in_use() => Reader::Exact(Box::new(exact::Reader::new(proofs))),
            _ => Reader::Off,
        }
    }
}

/// One thread's use of the cache. For each ray batch, call [`Self::look_up`]; then for each light
/// [`Self::recall`] and, once the static geometry has been traced, [`Self::note`].
pub(crate) enum Reader<'a> {
    Off,
    Paper(paper::Reader<'a>),
    Exact(Box<exact::Reader<'a>>),
}

impl Reader<'_> {
    /// Starts on a packet of eye rays, whose `number` is its own in the frame.
    #[inline(always)]
    pub fn begin_packet(&mut self, number: u32) {
        if let Self::Exact(reader) = self {
            reader.begin_packet(number);
        }
    }

    /// Whether [`Self::see`] is to be called.
    pub fn watches_pixels(&self) -> bool {
        matches!(self, Self::Paper(_))
    }

    /// Notes what the eye rays `lanes`, one for each of `pixels`, have hit.
    pub fn see(&mut self, rays: &Packet, lanes: Lanes, pixels: &Column<u32>, receivers: Receivers) {
        if let Self::Paper(reader) = self {
            reader.see(rays, lanes, pixels, receivers);
        }
    }

    #[inline(always)]
    pub fn look_up<S: Simd>(&mut self, simd: S, receivers: Receivers) {
        match self {
            Self::Off => {}
            Self::Paper(reader) => reader.look_up(receivers),
            Self::Exact(reader) => reader.look_up(simd, receivers),
        }
    }

    /// Puts into `occlusion` what the static geometry is known to do to the rays `lanes` toward light
    /// number `light`. Returns the rays that this settles. Those in `displaced` start off their surface.
    #[inline(always)]
    pub fn recall<S: Simd>(
        &self,
        simd: S,
        light: usize,
        lanes: Lanes,
        displaced: Lanes,
        occlusion: &mut Occlusion,
    ) -> Lanes {
        match self {
            Self::Off => 0,
            Self::Paper(reader) => reader.recall(light, lanes, occlusion),
            Self::Exact(reader) => reader.recall(simd, light, lanes & !displaced, occlusion),
        }
    }

    /// Notes that the rays `traced` have been through the static geometry, and the rays `settled` have not.
    #[inline(always)]
    pub fn note(&mut self, light: usize, traced: Lanes, settled: Lanes, displaced: Lanes, occlusion: &Occlusion) {
        match self {
            Self::Off => {}
            Self::Paper(reader) if reader.keeps_moving_shadows() => {}
            Self::Paper(reader) => reader.note(light, traced, occlusion),
            Self::Exact(reader) => reader.note(light, traced & !displaced, settled, occlusion.steps),
        }
    }

    /// Notes that the rays `traced` have been through all geometry.
    #[inline(always)]
    pub fn note_end(&mut self, light: usize, traced: Lanes, occlusion: &Occlusion) {
        if let Self::Paper(reader) = self
            && reader.keeps_moving_shadows()
        {
            reader.note(light, traced, occlusion);
        }
    }

    /// Those of `lanes` whose patch has a proof that decided nothing for a light.
    pub fn undecided(&self, light: usize, lanes: Lanes) -> Lanes {
        if let Self::Exact(reader) = self { reader.undecided(light, lanes) } else { 0 }
    }

    pub fn into_feedback(self) -> Feedback {
        match self {
            Self::Off => Feedback::default(),
            Self::Paper(reader) => Feedback { paper: reader.feedback, ..Feedback::default() },
            Self::Exact(reader) => Feedback { exact: reader.into_feedback(), ..Feedback::default() },
        }
    }
}
