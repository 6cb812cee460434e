//! Exact shadow culling. Traced rays only nominate a patch; a proof decides it.
//!
//! This file is the bookkeeping: which patches are worth a proof, and whether any are.

mod atlas;
mod proof;
mod reader;
mod shaft;

pub(super) use reader::{Notes, Reader};

use super::{Beacon, Effort, Source};
use crate::world::World;
use atlas::{Atlas, CHILDREN, Chart, LAMPS, Side, Spot, code};
use glam::Vec3;
use proof::{Contents, Verdict};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use shaft::Shaft;

/// What things take, in nanoseconds on one core, roughly. Decisions rest on these and on counts, not
/// on a clock, so they are the same in every run.
mod cost {
    /// Finding and shading a hit, without its shadows.
    pub const HIT: u64 = 100;
    /// Starting a packet through the still tree, and each step of it.
    pub const WALK: u64 = 200;
    pub const STEP: u64 = 25;
    pub const LOOK_UP: u64 = 25;
    /// What a verdict saves for each ray, and for each patch that a wave is spread over.
    pub const SPARED_RAY: u64 = 8;
    pub const SPARED_RUN: u64 = 120;
    /// Each node and triangle of a proof, and the rest of it.
    pub const PROOF_NODE: u64 = 80;
    pub const PROOF_TRIANGLE: u64 = 40;
    pub const PROOF: u64 = 200;
    /// What a patch's rays to one lamp must have cost before it is proved, and before it is split.
    pub const WORTH_PROOF: u64 = 3_000;
    pub const WORTH_SPLIT: u64 = 16_000;
}

/// Proofs may take this share of a frame's time on trust, and this share of what they have saved.
const TRUST: f64 = 0.01;
const REINVESTMENT: f64 = 0.5;
/// Patches proved between two looks at the budget.
const BATCH: usize = 64;
/// The share of the memory that goes to the list of nominated patches, and what one takes at worst.
const NOMINEE_SHARE: usize = 4;
const NOMINEE_BYTES: usize = 64;

struct Bank {
    atlas: Atlas,
    /// Where each lamp was when its verdicts were made, and in the latest frame that it shone.
    proved_from: [Option<Source>; LAMPS],
    latest: [Option<Source>; LAMPS],
    /// The lamps whose verdicts hold in this frame, one bit each.
    steady: u8,
}

/// A bank's number and a patch in it.
type Nominee = (u16, Side, Spot);

pub(crate) struct Proofs {
    /// The instance that holds the still triangles.
    receiver: u32,
    banks: Vec<Bank>,
    /// What the codes from [`code::DIMMED`] on stand for.
    densities: Vec<Vec3>,
    /// What each patch's rays have cost, and toward which lamps.
    nominees: FxHashMap<Nominee, (u32, u8)>,
    /// The latest frame's notes. They are read only if another frame follows.
    unread: Vec<Notes>,
    /// The time that proofs may yet take.
    credit: f64,
    cap: usize,
    eagerness: f64,
    frame: u32,
    /// Frames in a row in which looking up cost more than it saved, and frames yet to sit out.
    losses: u32,
    resting: u32,
    /// The share of the time that was saved when the memory filled up.
    saving_when_full: Option<f64>,
}

/// The work on one patch.
struct Job {
    nominee: Nominee,
    chart: Chart,
    codes: [u8; LAMPS],
    lamps: u8,
    may_split: bool,
}

type Verdicts = [Option<Verdict>; LAMPS];

struct Outcome {
    verdicts: Verdicts,
    children: Option<Box<[Verdicts; CHILDREN]>>,
    effort: Effort,
    proofs: u64,
}

impl Proofs {
    /// `None` if the world has no still triangles to prove anything about.
    pub(super) fn new(world: &World, cap: usize, eagerness: f32) -> Option<Self> {
        let holds_them = |&id: &u32| {
            let instance = &world.tree.instances[id as usize];
            !instance.moves && instance.is_direct() && !world.surface_of(id).vertices.is_empty()
        };
        Some(Self {
            receiver: (0..world.tree.instances.len() as u32).find(holds_them)?,
            banks: Vec::new(),
            densities: Vec::new(),
            nominees: FxHashMap::default(),
            unread: Vec::new(),
            credit: 0.0,
            cap,
            eagerness: eagerness.into(),
            frame: 0,
            losses: 0,
            resting: 0,
            saving_when_full: None,
        })
    }

    pub(super) fn is_in_use(&self) -> bool {
        self.resting == 0 && self.banks.iter().any(|bank| bank.steady != 0)
    }

    pub(super) fn memory(&self) -> usize {
        self.atlas_memory() + self.nominees.len() * NOMINEE_BYTES
    }

    fn atlas_memory(&self) -> usize {
        self.banks.iter().map(|bank| bank.atlas.memory()).sum()
    }

    pub(super) fn end_frame(&mut self, notes: Vec<Notes>) -> Effort {
        self.unread = notes;
        Effort::default()
    }

    pub(super) fn begin_frame(&mut self, world: &World, beacons: &[Option<Beacon>]) -> Effort {
        self.frame = self.frame.wrapping_add(1);
        self.follow_lamps(beacons);
        let notes = std::mem::take(&mut self.unread);
        if self.resting > 0 {
            self.resting -= 1;
            return Effort::default();
        }
        self.balance(&notes);
        self.nominate(&notes);
        self.prove(world)
    }

    /// A lamp that has moved is not culled. Once it rests, its verdicts are begun anew.
    fn follow_lamps(&mut self, beacons: &[Option<Beacon>]) {
        let fresh = || Bank { atlas: Atlas::new(), proved_from: [None; LAMPS], latest: [None; LAMPS], steady: 0 };
        self.banks.resize_with(beacons.len().div_ceil(LAMPS), fresh);
        for (bank, beacons) in self.banks.iter_mut().zip(beacons.chunks(LAMPS)) {
            bank.steady = 0;
            for (lamp, source) in
                beacons.iter().enumerate().filter_map(|(lamp, beacon)| Some((lamp, beacon.as_ref()?.source)))
            {
                let rests = bank.latest[lamp].replace(source).is_none_or(|was| was == source);
                if rests && bank.proved_from[lamp].replace(source).is_some_and(|was| was != source) {
                    bank.atlas.forget(lamp);
                }
                bank.steady |= u8::from(bank.proved_from[lamp] == Some(source)) << lamp;
            }
        }
    }

    /// Earns credit, and steps aside, for ever longer, while the look-ups do not pay.
    fn balance(&mut self, notes: &[Notes]) {
        const PATIENCE: u32 = 6;
        let sum = |of: fn(&Notes) -> u64| notes.iter().map(of).sum::<u64>() as f64;
        let (frame, gain) = (sum(|notes| notes.frame), sum(|notes| notes.saved) - sum(|notes| notes.looking));
        let earned = frame * TRUST * self.eagerness + gain.max(0.0) * REINVESTMENT;
        self.credit = (self.credit + earned).min(2.0 * earned);
        self.losses = if gain < 0.0 && self.eagerness <= 1.0 { self.losses + 1 } else { 0 };
        if self.losses > 0 && self.losses.is_multiple_of(PATIENCE) {
            self.resting = PATIENCE << (self.losses / PATIENCE).min(5);
        }
        // A full memory keeps what it has until the camera has left that behind.
        if let Some(then) = &mut self.saving_when_full {
            *then = then.max(gain / frame.max(1.0));
            if gain < *then * frame / 4.0 {
                self.banks.iter_mut().for_each(|bank| bank.atlas = Atlas::new());
                self.densities.clear();
                self.saving_when_full = None;
            }
        }
    }

    fn nominate(&mut self, notes: &[Notes]) {
        if self.saving_when_full.is_some() {
            return self.nominees = FxHashMap::default();
        }
        for demand in notes.iter().flat_map(|notes| &notes.demands) {
            let (cost, lamps) = self.nominees.entry((demand.bank, demand.side, demand.spot)).or_default();
            (*cost, *lamps) =
                (cost.saturating_add(demand.cost.saturating_mul(reader::SAMPLING)), *lamps | demand.lamps);
        }
        // When the list is full, the coldest are forgotten.
        let mut floor = 256;
        while self.nominees.len() * NOMINEE_BYTES > self.cap / NOMINEE_SHARE {
            self.nominees.retain(|_, &mut (cost, _)| u64::from(cost) > floor);
            floor *= 2;
        }
    }

    /// Works on the patches whose rays have cost as much as that will, dearest first, while credit lasts.
    fn prove(&mut self, world: &World) -> Effort {
        let mut effort = Effort::default();
        if self.credit <= 0.0 {
            return effort;
        }
        let per_lamp =
            |(cost, lamps): (u32, u8)| (f64::from(cost) * self.eagerness) as u64 / u64::from(lamps.count_ones());
        let worthy = self.nominees.iter().map(|(&nominee, &demand)| (per_lamp(demand), nominee, demand.1));
        let mut worthy: Vec<_> = worthy.filter(|&(worth, ..)| worth >= cost::WORTH_PROOF).collect();
        worthy.par_sort_unstable_by(|a, b| b.cmp(a));
        let mut jobs = worthy.into_iter();
        while self.credit > 0.0 && self.saving_when_full.is_none() {
            let batch: Vec<_> = jobs
                .by_ref()
                .filter_map(|(worth, nominee, lamps)| self.job(world, worth, nominee, lamps))
                .take(BATCH)
                .collect();
            if batch.is_empty() {
                break;
            }
            let outcomes: Vec<_> =
                batch.par_iter().map_init(Contents::default, |contents, job| self.work(world, job, contents)).collect();
            for (job, outcome) in batch.iter().zip(outcomes) {
                let Effort { proof_node_visits: nodes, proof_primitive_tests: triangles, .. } = outcome.effort;
                self.credit -=
                    (nodes * cost::PROOF_NODE + triangles * cost::PROOF_TRIANGLE + outcome.proofs * cost::PROOF) as f64;
                effort.proof_node_visits += nodes;
                effort.proof_primitive_tests += triangles;
                self.record(job, outcome);
            }
        }
        effort
    }

    /// What can be done for a nominee now. It stays on the list only if it waits to be worth a split.
    fn job(&mut self, world: &World, worth: u64, nominee @ (bank, side, spot): Nominee, lamps: u8) -> Option<Job> {
        let Bank { atlas, steady, .. } = &self.banks[usize::from(bank)];
        let (codes, lamps) = (atlas.codes(side, spot), lamps & steady);
        let has = |wanted: u8| {
            codes.is_some_and(|codes| (0..LAMPS).any(|lamp| lamps >> lamp & 1 != 0 && codes[lamp] == wanted))
        };
        if !has(code::UNPROVEN) && has(code::MIXED) && worth < cost::WORTH_SPLIT {
            return None;
        }
        self.nominees.remove(&nominee);
        let corners = || world.surface_of(self.receiver).corners(side as usize / 2);
        let chart = atlas.chart(side).copied().unwrap_or_else(|| Chart::new(corners()));
        let may_split = worth >= cost::WORTH_SPLIT && chart.child(spot, 0).is_some();
        (has(code::UNPROVEN) || has(code::MIXED) && may_split).then_some(Job {
            nominee,
            chart,
            codes: codes?,
            lamps,
            may_split,
        })
    }

    fn work(&self, world: &World, job: &Job, contents: &mut Contents) -> Outcome {
        let ((bank, side, spot), chart) = (job.nominee, &job.chart);
        let corners = world.surface_of(self.receiver).corners(side as usize / 2);
        let mut outcome = Outcome { verdicts: [None; LAMPS], children: None, effort: Effort::default(), proofs: 0 };
        let Some(patch) = chart.patch(corners, side, spot) else { return outcome };
        let mut child_patches = Vec::new();
        for lamp in (0..LAMPS).filter(|&lamp| job.lamps >> lamp & 1 != 0) {
            let is_open = job.codes[lamp] == code::UNPROVEN || job.codes[lamp] == code::MIXED && job.may_split;
            let Some(source) = self.banks[usize::from(bank)].proved_from[lamp].filter(|_| is_open) else { continue };
            let verdict = Shaft::new(&patch, source).map(|shaft| contents.survey(world, &shaft, &mut outcome.effort));
            outcome.verdicts[lamp] = Some(verdict.unwrap_or(Verdict::Mixed));
            outcome.proofs += 1;
            if verdict != Some(Verdict::Mixed) || !job.may_split {
                continue;
            }
            if child_patches.is_empty() {
                child_patches.extend((0..CHILDREN).map(|child| chart.patch(corners, side, chart.child(spot, child)?)));
            }
            let (children, serves_children) = (outcome.children.get_or_insert_default(), contents.is_complete);
            for (verdicts, patch) in children.iter_mut().zip(&child_patches) {
                let Some(patch) = patch else { continue };
                outcome.proofs += 1;
                verdicts[lamp] = Some(match Shaft::new(patch, source) {
                    Some(shaft) if serves_children => contents.judge(&shaft, &mut outcome.effort),
                    Some(shaft) => contents.survey(world, &shaft, &mut outcome.effort),
                    None => Verdict::Mixed,
                });
            }
        }
        outcome
    }

    fn record(&mut self, job: &Job, outcome: Outcome) {
        let (bank, side, spot) = job.nominee;
        let growth = Atlas::GROWTH + self.banks[usize::from(bank)].atlas.growth_for(side);
        if self.atlas_memory() + growth > self.cap - self.cap / NOMINEE_SHARE {
            self.saving_when_full = Some(0.0);
            return;
        }
        let codes = self.encode(&outcome.verdicts, job.codes);
        // What holds for a patch holds for its parts, but a part of a mixed one may not be mixed.
        let inherited = codes.map(|code| if code == code::MIXED { code::UNPROVEN } else { code });
        let children = outcome.children.map(|children| children.map(|verdicts| self.encode(&verdicts, inherited)));
        self.banks[usize::from(bank)].atlas.record(side, job.chart, spot, codes, children);
    }

    fn encode(&mut self, verdicts: &Verdicts, otherwise: [u8; LAMPS]) -> [u8; LAMPS] {
        std::array::from_fn(|lamp| match verdicts[lamp] {
            None => otherwise[lamp],
            Some(Verdict::Mixed) => code::MIXED,
            Some(Verdict::Lit) => code::LIT,
            Some(Verdict::Blocked) => code::BLOCKED,
            Some(Verdict::Dimmed(density)) => {
                let place = self.densities.iter().position(|&known| known == density).unwrap_or(self.densities.len());
                let Ok(code) = u8::try_from(usize::from(code::DIMMED) + place) else { return code::MIXED };
                self.densities.extend((place == self.densities.len()).then_some(density));
                code
            }
        })
    }
}
