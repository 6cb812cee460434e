//! Shadow culling: what earlier frames have shown about still geometry answers this frame's rays.
//!
//! Knowledge is frozen while a frame is traced. Each thread reads it through a [`Reader`] and takes
//! [`Notes`], from which it learns between frames. So its growth does not depend on the threads.

mod exact;
mod paper;

use crate::accel::{Nearest, Occlusion};
use crate::geometry::Packet;
use crate::geometry::lanes::{Column, Lanes};
use crate::world::World;
use fearless_simd::Simd;
use glam::Vec3;

/// How shadow rays are spared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowCull {
    /// By proofs for patches of still triangles. It never changes a pixel.
    #[default]
    Exact,
    /// By samples for whole primitives, after Nah, Park and Han. An approximation: some pixels are
    /// wrong, and they depend on the frames that came before.
    Paper,
    /// Not at all.
    Off,
}

/// Where a lamp's light comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    At(Vec3),
    /// The unit vector toward a light that is infinitely far.
    Toward(Vec3),
}

/// A lamp, as far as shadows are concerned.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Beacon {
    pub source: Source,
    /// Numbers that change whenever the region that it lights does.
    pub region: [f32; 5],
}

/// What learning cost.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub proof_node_visits: u64,
    pub proof_primitive_tests: u64,
    pub edge_tests: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.proof_node_visits += other.proof_node_visits;
        self.proof_primitive_tests += other.proof_primitive_tests;
        self.edge_tests += other.edge_tests;
    }
}

pub(crate) enum Knowledge {
    Off,
    Paper(paper::Table),
    Exact(exact::Proofs),
}

/// What one thread saw in a frame.
#[derive(Default)]
pub(crate) struct Notes {
    exact: exact::Notes,
    paper: paper::Notes,
}

impl Knowledge {
    /// `memory` and `eagerness` are for [`ShadowCull::Exact`].
    pub fn new(mode: ShadowCull, world: &World, memory: usize, eagerness: f32) -> Self {
        match mode {
            ShadowCull::Off => Self::Off,
            ShadowCull::Paper => Self::Paper(paper::Table::default()),
            ShadowCull::Exact => exact::Proofs::new(world, memory, eagerness).map_or(Self::Off, Self::Exact),
        }
    }

    /// Gets ready for a frame. `beacons` has a place for every lamp of the render, lit now or not.
    pub fn begin_frame(&mut self, world: &World, beacons: &[Option<Beacon>]) -> Effort {
        match self {
            Self::Off => Effort::default(),
            Self::Paper(table) => table.begin_frame(beacons),
            Self::Exact(proofs) => proofs.begin_frame(world, beacons),
        }
    }

    /// Takes in the notes on a frame of `size` pixels, while the world is still posed for it.
    pub fn end_frame(&mut self, world: &World, size: [u32; 2], notes: Vec<Notes>) -> Effort {
        match self {
            Self::Off => Effort::default(),
            Self::Paper(table) => table.end_frame(world, size, notes.into_iter().map(|notes| notes.paper).collect()),
            Self::Exact(proofs) => proofs.end_frame(notes.into_iter().map(|notes| notes.exact).collect()),
        }
    }

    /// The bytes that proofs take up.
    pub fn memory(&self) -> usize {
        if let Self::Exact(proofs) = self { proofs.memory() } else { 0 }
    }

    pub fn reader<'a>(&'a self, world: &'a World) -> Reader<'a> {
        match self {
            Self::Paper(table) => Reader::Paper(paper::Reader::new(table, world)),
            Self::Exact(proofs) if proofs.is_in_use() => Reader::Exact(Box::new(exact::Reader::new(proofs))),
            _ => Reader::Off,
        }
    }
}

/// The hits of a wave.
#[derive(Clone, Copy)]
pub(crate) struct Receivers<'a> {
    pub hits: &'a Nearest,
    /// The rays that came from the outside.
    pub entering: Lanes,
}

/// One thread's use of the knowledge. For each wave, call [`Self::look_up`]; then for each lamp
/// [`Self::recall`] and, once the still geometry has been traced, [`Self::note`].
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

    /// Puts into `occlusion` what the still geometry is known to do to the rays `lanes` toward lamp
    /// number `lamp`. Returns the rays that this settles. Those in `displaced` start off their surface.
    #[inline(always)]
    pub fn recall<S: Simd>(
        &self,
        simd: S,
        lamp: usize,
        lanes: Lanes,
        displaced: Lanes,
        occlusion: &mut Occlusion,
    ) -> Lanes {
        match self {
            Self::Off => 0,
            Self::Paper(reader) => reader.recall(lamp, lanes, occlusion),
            Self::Exact(reader) => reader.recall(simd, lamp, lanes & !displaced, occlusion),
        }
    }

    /// Notes that the rays `traced` have been through the still geometry, and the rays `settled` have not.
    #[inline(always)]
    pub fn note(&mut self, lamp: usize, traced: Lanes, settled: Lanes, displaced: Lanes, occlusion: &Occlusion) {
        match self {
            Self::Off => {}
            Self::Paper(reader) => reader.note(lamp, traced, occlusion),
            Self::Exact(reader) => reader.note(lamp, traced & !displaced, settled, occlusion.steps),
        }
    }

    pub fn into_notes(self) -> Notes {
        match self {
            Self::Off => Notes::default(),
            Self::Paper(reader) => Notes { paper: reader.notes, ..Notes::default() },
            Self::Exact(reader) => Notes { exact: reader.into_notes(), ..Notes::default() },
        }
    }
}
