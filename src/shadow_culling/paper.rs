//! Nah, Park and Han, "A Shadow Culling Algorithm for Interactive Ray Tracing".
//!
//! A static primitive that has once been in full view is trusted to be, everywhere, as lit or as
//! shadowed as its samples were. With no [`PaperMend`], these are the published steps.

use super::common::{Effort, LightKey, Receivers};
use super::mends::{Mends, PaperMend};
use crate::accel::Occlusion;
use crate::geometry::Packet;
use crate::geometry::lanes::{Column, Lanes, each};
use crate::world::World;
use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

// The shadow mode of a primitive for one light. Both bits make it partly shadowed.
const SHADOWED: u8 = 0b001;
const LIT: u8 = 0b010;
/// The bits cover a frame in which the primitive was in full view, and the light where it is now.
const COMPLETE: u8 = 0b100;

/// A primitive that covers this many times the pixels that it ever did may show new shadows.
const ZOOM: u32 = 4;

/// One side of a static primitive. A moving one, the paper's DYNAMIC, has no record.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Side {
    instance: u32,
    primitive: u32,
    outside: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum OcclusionMode {
    #[default]
    Init,
    PartiallyOccluded,
    FullyRendered,
}

#[derive(Default)]
struct Record {
    mode: OcclusionMode,
    most_pixels: u32,
    /// By light; missing ones are 0.
    shadow_modes: Vec<u8>,
}

impl Record {
    fn shadow_mode(&self, light: usize) -> u8 {
        self.shadow_modes.get(light).copied().unwrap_or(0)
    }

    fn mark(&mut self, light: usize, bits: u8) {
        self.shadow_modes.resize(self.shadow_modes.len().max(light + 1), 0);
        self.shadow_modes[light] |= bits;
    }

    fn distrust(&mut self, mode: OcclusionMode) {
        self.mode = mode;
        self.shadow_modes.iter_mut().for_each(|bits| *bits &= !COMPLETE);
    }
}

/// A pixel's eye ray, and the primitive that it shows.
#[derive(Clone, Copy, Default)]
struct Sight {
    origin: Vec3,
    direction: Vec3,
    side: Option<Side>,
}

#[derive(Default)]
pub(super) struct Feedback {
    sights: Vec<(u32, Sight)>,
    samples: FxHashMap<(Side, usize), u8>,
}

#[derive(Default)]
pub(crate) struct Table {
    mends: Mends,
    records: FxHashMap<Side, Record>,
    /// Each light as it was when its bits were begun.
    keys: Vec<Option<LightKey>>,
    /// The lights that shine in this frame and have not just moved.
    steady: Vec<usize>,
}

impl Table {
    pub(super) fn new(mends: &[PaperMend]) -> Self {
        Self { mends: Mends::of(mends), ..Self::default() }
    }

    /// The bits that a primitive is trusted to have for a light: none, [`SHADOWED`], [`LIT`] or both.
    fn trusted(&self, record: &Record, light: usize) -> u8 {
        let bits = record.shadow_mode(light);
        let is_complete = bits & COMPLETE != 0 || !self.mends.has(PaperMend::FullView);
        if record.mode == OcclusionMode::FullyRendered && is_complete { bits & !COMPLETE } else { 0 }
    }

    /// Whether a primitive could come to be trusted, or trusted for more lights.
    fn is_open(&self, record: &Record) -> bool {
        match record.mode {
            OcclusionMode::Init => true,
            OcclusionMode::PartiallyOccluded => self.mends.has(PaperMend::Recovery),
            OcclusionMode::FullyRendered => {
                let lacks = |&light: &usize| record.shadow_mode(light) & COMPLETE == 0;
                self.mends.has(PaperMend::FullView) && self.steady.iter().any(lacks)
            }
        }
    }

    pub(super) fn begin_frame(&mut self, keys: &[Option<LightKey>]) -> Effort {
        self.keys.resize(keys.len(), None);
        self.steady.clear();
        for (light, key) in keys.iter().enumerate().filter(|(_, key)| key.is_some()) {
            let rests = std::mem::replace(&mut self.keys[light], *key).is_none_or(|was| Some(was) == *key);
            if rests || !self.mends.has(PaperMend::MovingLights) {
                self.steady.push(light);
            } else {
                self.records
                    .values_mut()
                    .filter_map(|record| record.shadow_modes.get_mut(light))
                    .for_each(|bits| *bits = 0);
            }
        }
        Effort::default()
    }

    pub(super) fn end_frame(&mut self, world: &World, [width, height]: [u32; 2], feedback: Vec<Feedback>) -> Effort {
        let mut screen = vec![Sight::default(); width as usize * height as usize];
        for Feedback { sights, samples } in feedback {
            sights.into_iter().for_each(|(pixel, sight)| screen[pixel as usize] = sight);
            for ((side, light), bits) in samples {
                self.records.entry(side).or_default().mark(light, bits);
            }
        }
        let (occluded, edge_tests) = self.find_occluded(world, &screen, width as usize);
        let mut pixels: FxHashMap<Side, u32> = FxHashMap::default();
        for run in screen.chunk_by(|a, b| a.side == b.side) {
            if let Some(side) = run[0].side.filter(|side| is_static(world, side)) {
                *pixels.entry(side).or_default() += run.len() as u32;
            }
        }
        for (side, count) in pixels {
            let record = self.records.entry(side).or_default();
            if occluded.cut_by_border.contains(&side) {
                record.distrust(OcclusionMode::PartiallyOccluded);
            } else if record.mode == OcclusionMode::FullyRendered && count > ZOOM * record.most_pixels {
                record.distrust(OcclusionMode::Init);
            } else if !occluded.hidden_in_part.contains(&side)
                && (record.mode != OcclusionMode::PartiallyOccluded || self.mends.has(PaperMend::Recovery))
            {
                record.mode = OcclusionMode::FullyRendered;
                self.steady.iter().for_each(|&light| record.mark(light, COMPLETE));
            } else if record.mode == OcclusionMode::Init {
                record.mode = OcclusionMode::PartiallyOccluded;
            }
            record.most_pixels = record.most_pixels.max(count);
        }
        Effort { edge_tests, ..Effort::default() }
    }

    /// The edge-pixel occlusion test: where neighbouring pixels show different primitives, and the
    /// ray of one also hits the primitive of the other, that primitive goes on behind.
    fn find_occluded(&self, world: &World, screen: &[Sight], width: usize) -> (Occluded, u64) {
        /// The rows are shared out in fixed bands, so the count of tests does not depend on the threads.
        const BAND: usize = 64;
        let height = screen.len() / width;
        let looks_around = self.mends.has(PaperMend::FourWays);
        let needs_test =
            |side: &Side| is_static(world, side) && self.records.get(side).is_none_or(|record| self.is_open(record));
        let band = |top: usize| {
            let mut occluded = Occluded::default();
            let mut tests = 0;
            for (x, y) in (top..height.min(top + BAND)).flat_map(|y| (0..width).map(move |x| (x, y))) {
                let at = y * width + x;
                let Some(side) = screen[at].side else { continue };
                if x == 0 || y == 0 || x == width - 1 || y == height - 1 {
                    occluded.cut_by_border.insert(side);
                    continue;
                }
                // The paper tests the primitives to the left and above with a static pixel's ray.
                let neighbours = [at + 1, at + width, at - 1, at - width].map(|at| &screen[at]);
                for neighbour in &neighbours[..if looks_around { 4 } else { 2 }] {
                    if !looks_around && !neighbour.side.is_some_and(|other| is_static(world, &other)) {
                        continue;
                    }
                    let known = || occluded.hidden_in_part.contains(&side) || occluded.cut_by_border.contains(&side);
                    if neighbour.side != Some(side) && needs_test(&side) && !known() {
                        tests += 1;
                        if world.ray_meets(side.instance, side.primitive, neighbour.origin, neighbour.direction) {
                            occluded.hidden_in_part.insert(side);
                        }
                    }
                }
            }
            (occluded, tests)
        };
        let merge = |(mut all, tests): (Occluded, u64), (more, more_tests): (Occluded, u64)| {
            all.cut_by_border.extend(more.cut_by_border);
            all.hidden_in_part.extend(more.hidden_in_part);
            (all, tests + more_tests)
        };
        (0..height).into_par_iter().step_by(BAND).map(band).reduce(Default::default, merge)
    }
}

#[derive(Default)]
struct Occluded {
    cut_by_border: FxHashSet<Side>,
    hidden_in_part: FxHashSet<Side>,
}

fn is_static(world: &World, side: &Side) -> bool {
    !world.tree.instances[side.instance as usize].moves
}

fn side_at(Receivers { hits, entering }: Receivers, lane: usize, mends: Mends) -> Side {
    Side {
        instance: hits.instance[lane] as u32,
        primitive: hits.primitive[lane] as u32,
        outside: entering >> lane & 1 != 0 && mends.has(PaperMend::Sides),
    }
}

pub(crate) struct Reader<'a> {
    table: &'a Table,
    world: &'a World,
    /// The static primitives that the ray batch has hit, each with its rays.
    runs: Vec<(Side, Lanes, Option<&'a Record>)>,
    pub(super) feedback: Feedback,
}

impl<'a> Reader<'a> {
    pub(super) fn new(table: &'a Table, world: &'a World) -> Self {
        Self { table, world, runs: Vec::new(), feedback: Feedback::default() }
    }

    pub(super) fn see(&mut self, rays: &Packet, lanes: Lanes, pixels: &Column<u32>, receivers: Receivers) {
        self.feedback.sights.extend(each(lanes).map(|lane| {
            let side = (receivers.hits.found >> lane & 1 != 0).then(|| side_at(receivers, lane, self.table.mends));
            (pixels[lane], Sight { origin: rays.origin.lane(lane), direction: rays.direction.lane(lane), side })
        }));
    }

    pub(super) fn look_up(&mut self, receivers: Receivers) {
        self.runs.clear();
        for lane in each(receivers.hits.found) {
            let side = side_at(receivers, lane, self.table.mends);
            match self.runs.iter_mut().rev().take(4).find(|run| run.0 == side) {
                Some(run) => run.1 |= 1 << lane,
                None if is_static(self.world, &side) => {
                    self.runs.push((side, 1 << lane, self.table.records.get(&side)))
                }
                None => {}
            }
        }
    }

    pub(super) fn recall(&self, light: usize, lanes: Lanes, occlusion: &mut Occlusion) -> Lanes {
        let with = |bits: u8| {
            let runs =
                self.runs.iter().filter(|run| run.2.is_some_and(|record| self.table.trusted(record, light) == bits));
            runs.fold(0, |all, run| all | run.1) & lanes
        };
        let shadowed = with(SHADOWED);
        occlusion.clear &= !shadowed;
        shadowed | with(LIT)
    }

    /// Whether rays are to be noted once they have been through what moves too.
    pub(super) fn keeps_moving_shadows(&self) -> bool {
        !self.table.mends.has(PaperMend::MovingShadows)
    }

    pub(super) fn note(&mut self, light: usize, traced: Lanes, occlusion: &Occlusion) {
        let hit = if self.table.mends.has(PaperMend::Glass) { 0 } else { occlusion.dimmed };
        for &(side, lanes, record) in &self.runs {
            // Light through glass is a hit. If it is light as well, it goes on being traced.
            let shadowed = lanes & traced & (!occlusion.clear | occlusion.dimmed) != 0;
            let bits = (u8::from(shadowed) * SHADOWED) | (u8::from(lanes & traced & occlusion.clear & !hit != 0) * LIT);
            if bits & !record.map_or(0, |record| record.shadow_mode(light)) != 0 {
                *self.feedback.samples.entry((side, light)).or_default() |= bits;
            }
        }
    }
}
