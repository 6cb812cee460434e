//! Shadow culling: what earlier frames have shown about static geometry answers this frame's rays.
//!
//! The visibility cache is frozen while a frame is traced. Each thread reads it through a [`Reader`] and gives
//! [`Feedback`], from which the cache learns between frames. So its growth does not depend on the threads.

mod common;
mod exact;
mod mends;
mod occluder_cache;
mod paper;
mod silhouettes;

pub(crate) use common::{Effort, Receivers};
pub use mends::PaperMend;
pub(crate) use occluder_cache::OccluderCache;
pub(crate) use silhouettes::Viewer;

use crate::accel::Occlusion;
use crate::geometry::Packet;
use crate::geometry::lanes::{Column, Lanes};
use crate::light::Light;
use crate::world::World;
use common::LightKey;
use fearless_simd::Simd;
use silhouettes::{Arrivals, Gallery};

/// How shadow rays are spared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowCull {
    /// By proofs for patches of static triangles, silhouettes of instances, and cones to area lights. It never changes a pixel.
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
    /// With no proofs, or no silhouettes, if there is nothing to make them of. They share the bytes of `cap`.
    Exact {
        proofs: Option<exact::Proofs>,
        gallery: Option<Box<Gallery>>,
        cap: usize,
    },
}

/// What one thread saw in a frame.
#[derive(Default)]
pub(crate) struct Feedback {
    exact: exact::Feedback,
    paper: paper::Feedback,
    arrivals: Arrivals,
}

impl VisibilityCache {
    /// `memory` and `eagerness` are for [`ShadowCull::Exact`], and `mends` for [`ShadowCull::PaperLiteral`].
    pub fn new(mode: ShadowCull, world: &World, memory: usize, eagerness: f32, mends: &[PaperMend]) -> Self {
        match mode {
            ShadowCull::Off => Self::Off,
            ShadowCull::Exact if memory == 0 => Self::Off,
            ShadowCull::Paper => Self::Paper(paper::Table::new(PaperMend::ALL)),
            ShadowCull::PaperLiteral => Self::Paper(paper::Table::new(mends)),
            ShadowCull::Exact => Self::Exact {
                proofs: exact::Proofs::new(world, eagerness),
                gallery: Gallery::new(world, eagerness).map(Box::new),
                cap: memory,
            },
        }
    }

    /// Gets ready for a frame. Of the render's `count` lights, these are `shining`.
    pub fn begin_frame(&mut self, world: &World, shining: &[Light], count: usize) -> Effort {
        let keys = &LightKey::of_all(shining, count);
        match self {
            Self::Off => Effort::default(),
            Self::Paper(table) => table.begin_frame(keys),
            Self::Exact { proofs, gallery, cap } => {
                // Each may grow into what the other does not hold.
                let mut effort = Effort::default();
                if let Some(gallery) = gallery {
                    let taken = proofs.as_ref().map_or(0, exact::Proofs::memory);
                    effort += gallery.begin_frame(world, keys, cap.saturating_sub(taken));
                }
                if let Some(proofs) = proofs {
                    let taken = gallery.as_deref().map_or(0, Gallery::memory);
                    effort += proofs.begin_frame(world, keys, cap.saturating_sub(taken));
                }
                effort
            }
        }
    }

    /// Takes in the feedback on a frame of `size` pixels, while the world is still posed for it.
    pub fn end_frame(&mut self, world: &World, size: [u32; 2], feedback: Vec<Feedback>) -> Effort {
        match self {
            Self::Off => Effort::default(),
            Self::Paper(table) => {
                table.end_frame(world, size, feedback.into_iter().map(|feedback| feedback.paper).collect())
            }
            Self::Exact { proofs, gallery, .. } => {
                let (demands, arrivals) =
                    feedback.into_iter().map(|feedback| (feedback.exact, feedback.arrivals)).unzip();
                if let Some(gallery) = gallery {
                    gallery.end_frame(arrivals);
                }
                proofs.as_mut().map_or_else(Effort::default, |proofs| proofs.end_frame(demands))
            }
        }
    }

    /// The bytes that proofs and silhouettes take up.
    pub fn memory(&self) -> usize {
        let Self::Exact { proofs, gallery, .. } = self else { return 0 };
        proofs.as_ref().map_or(0, exact::Proofs::memory) + gallery.as_deref().map_or(0, Gallery::memory)
    }

    /// Whether exact culling proves anything about rays from an instance.
    pub fn keeps_verdicts_on(&self, instance: u32) -> bool {
        !matches!(self, Self::Exact { proofs, .. } if proofs.as_ref().is_none_or(|proofs| proofs.receiver != instance))
    }

    /// Whether exact culling leaves out a light in this frame because it has moved.
    pub fn has_moved(&self, light: usize) -> bool {
        matches!(self, Self::Exact { proofs: Some(proofs), .. } if !proofs.is_steady(light))
    }

    pub fn occluder_cache(&self) -> Option<OccluderCache> {
        matches!(self, Self::Exact { .. }).then(OccluderCache::default)
    }

    pub fn viewer(&self) -> Viewer<'_> {
        Viewer::new(if let Self::Exact { gallery, .. } = self { gallery.as_deref() } else { None })
    }

    pub fn reader<'a>(&'a self, world: &'a World) -> Reader<'a> {
        match self {
            Self::Paper(table) => Reader::Paper(paper::Reader::new(table, world)),
            Self::Exact { proofs: Some(proofs), .. } if proofs.is_in_use() => {
                Reader::Exact(Box::new(exact::Reader::new(proofs)))
            }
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

    pub fn into_feedback(self, viewer: Viewer) -> Feedback {
        let feedback = Feedback { arrivals: viewer.arrivals, ..Feedback::default() };
        match self {
            Self::Off => feedback,
            Self::Paper(reader) => Feedback { paper: reader.feedback, ..feedback },
            Self::Exact(reader) => Feedback { exact: reader.into_feedback(), ..feedback },
        }
    }
}
