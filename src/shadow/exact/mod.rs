//! Exact shadow culling. Traced rays only nominate a patch; a proof decides it.
//!
//! This file is the bookkeeping: which patches are worth a proof, and whether any are.

mod atlas;
mod chart;
mod job;
mod proof;
mod reader;
mod shaft;

pub(super) use reader::{Notes, Reader};

use super::{Beacon, Effort, Source};
use crate::world::World;
use atlas::{Atlas, Codes, LAMPS, code};
use chart::Chart;
use glam::Vec3;
use job::{Job, Outcome, Verdicts};
use proof::{Contents, Verdict};
use rayon::prelude::*;
use reader::{Demand, Nominee};
use rustc_hash::FxHashMap;

/// What things take, in nanoseconds on one core, roughly. Decisions rest on these and on counts, not
/// on a clock, so they are the same in every run.
mod cost {
    /// Finding and shading a hit, without its shadows.
    pub const HIT: u64 = 100;
    /// Starting a packet through the still tree, and each step of it.
    pub const WALK: u64 = 200;
    pub const STEP: u64 = 25;
    /// Looking up a register's worth of hits.
    pub const LOOK_UP: u64 = 70;
    /// A shadow ray among others from the same primitive, and what one from elsewhere costs more.
    pub const TIGHT_RAY: u64 = 8;
    pub const STRAY_RAY: u64 = 150;
    /// Each node and triangle of a proof, and the rest of it.
    pub const PROOF_NODE: u64 = 80;
    pub const PROOF_TRIANGLE: u64 = 40;
    pub const PROOF: u64 = 200;
    /// What a patch's rays to one lamp must have cost before it is proved, and before it is split.
    pub static mut TUNE: [u64; 5] = [3000, 10000, 600, 1, 50];
    pub fn worth_proof() -> u64 {
        unsafe { TUNE[0] }
    }
    pub fn worth_split() -> u64 {
        unsafe { TUNE[1] }
    }
    pub fn worth_triangle() -> u64 {
        unsafe { TUNE[2] }
    }
}

/// Proofs may take this share of a frame's time on trust, and this share of what they have saved.
const TRUST: f64 = 0.01;
const REINVESTMENT: f64 = 0.5;
/// Patches proved between two looks at the budget.
const BATCH: usize = 256;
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

/// What a nominated patch's rays have cost so far.
#[derive(Clone, Copy, Default)]
struct Heat {
    demand: Demand,
    /// What they must cost for each lamp before a split pays, once that is known.
    awaits: u32,
}

pub(crate) struct Proofs {
    /// The instance that holds the still triangles.
    receiver: u32,
    banks: Vec<Bank>,
    /// What the codes from [`code::DIMMED`] on stand for.
    densities: Vec<Vec3>,
    nominees: FxHashMap<Nominee, Heat>,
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

impl Proofs {
    /// `None` if the world has no still triangles to prove anything about.
    pub(super) fn new(world: &World, cap: usize, eagerness: f32) -> Option<Self> {
        if let Ok(t) = std::env::var("TUNE") {
            for (i, v) in t.split(',').enumerate() {
                unsafe {
                    cost::TUNE[i] = v.parse().unwrap();
                }
            }
        } //TUNE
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
        self.nominate(&notes);
        self.balance(&notes);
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
        let earned = frame * TRUST * self.eagerness * unsafe { cost::TUNE[3] } as f64
            + gain.max(0.0) * REINVESTMENT * unsafe { cost::TUNE[4] } as f64 / 50.0;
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
        for &(nominee, demand) in notes.iter().flat_map(|notes| &notes.demands) {
            let cost = demand.cost.saturating_mul(reader::SAMPLING);
            self.nominees.entry(nominee).or_default().demand.absorb(Demand { cost, ..demand });
        }
        // When the list is full, the coldest are forgotten.
        let mut floor = 256;
        while self.nominees.len() * NOMINEE_BYTES > self.cap / NOMINEE_SHARE {
            self.nominees.retain(|_, heat| u64::from(heat.demand.cost) > floor);
            floor *= 2;
        }
    }

    /// Works on the patches whose rays have cost as much as that will, dearest first, while credit lasts.
    fn prove(&mut self, world: &World) -> Effort {
        let mut effort = Effort::default();
        if self.credit <= 0.0 {
            return effort;
        }
        let worth =
            |demand: &Demand| (f64::from(demand.cost) * self.eagerness) as u64 / u64::from(demand.lamps.count_ones());
        let price = |heat: &Heat| {
            if heat.demand.unproven != 0 { cost::worth_proof() } else { cost::worth_split().max(heat.awaits.into()) }
        };
        let worthy = self.nominees.iter().map(|(&nominee, heat)| (worth(&heat.demand), nominee, price(heat)));
        let mut worthy: Vec<_> = worthy.filter(|(worth, _, price)| worth >= price).collect();
        worthy.sort_unstable_by(|a, b| b.cmp(a));
        for batch in worthy.chunks(BATCH) {
            if self.credit <= 0.0 || self.saving_when_full.is_some() {
                break;
            }
            let work = |contents: &mut Contents, &(worth, nominee, _): &(u64, Nominee, u64)| {
                let job = self.job(world, nominee, worth);
                let outcome = job.run(world, contents);
                (nominee, job, outcome)
            };
            for (nominee, job, outcome) in batch.par_iter().map_init(Contents::default, work).collect::<Vec<_>>() {
                self.credit -= outcome.cost as f64;
                effort.proof_node_visits += outcome.effort.proof_node_visits;
                effort.proof_primitive_tests += outcome.effort.proof_primitive_tests;
                self.record(nominee, &job, outcome);
            }
        }
        effort
    }

    fn job(&self, world: &World, nominee @ (bank, side, _): Nominee, worth: u64) -> Job {
        let (bank, Demand { steps, lamps, .. }) = (&self.banks[usize::from(bank)], self.nominees[&nominee].demand);
        let (spot, codes) = bank.atlas.cell(side, steps.map(u32::from));
        let sources =
            std::array::from_fn(|lamp| bank.proved_from[lamp].filter(|_| (lamps & bank.steady) >> lamp & 1 != 0));
        Job {
            chart: Chart::new(world.surface_of(self.receiver).corners(side as usize / 2), side),
            spot,
            codes,
            sources,
            worth,
        }
    }

    fn record(&mut self, nominee @ (bank, side, _): Nominee, job: &Job, outcome: Outcome) {
        if self.atlas_memory() + self.banks[usize::from(bank)].atlas.growth(side) > self.cap - self.cap / NOMINEE_SHARE
        {
            self.saving_when_full = Some(0.0);
            return;
        }
        let (heat, codes) =
            (self.nominees.remove(&nominee).unwrap_or_default(), self.encode(&outcome.verdicts, job.codes));
        if let Some((s_bits, children)) = outcome.split {
            // What holds for a patch holds for its parts, but a part of a mixed one may not be mixed.
            let inherited = codes.map(|code| if code == code::MIXED { code::UNPROVEN } else { code });
            let children = children.map(|verdicts| self.encode(&verdicts, inherited));
            return self.banks[usize::from(bank)].atlas.split(side, &job.chart, job.spot, s_bits, children);
        }
        self.banks[usize::from(bank)].atlas.record(side, job.spot, codes);
        if let Some(awaits) = outcome.awaits {
            self.nominees
                .insert(nominee, Heat { demand: Demand { unproven: 0, ..heat.demand }, awaits: awaits as u32 });
        }
    }

    fn encode(&mut self, verdicts: &Verdicts, otherwise: Codes) -> Codes {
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
