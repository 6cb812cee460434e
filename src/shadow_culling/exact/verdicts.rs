//! Keeps the verdicts, and between frames picks the patches that are worth more.

use super::atlas::{Atlas, Codes, LIGHTS, code};
use super::budget::Budget;
use super::candidates::Candidates;
use super::chart::Chart;
use super::cost;
use super::feedback::{Candidate, Demand, Feedback};
use super::job::{Job, Outcome, Verdicts};
use super::proof::{Contents, Verdict};
use crate::light::Source;
use crate::shadow_culling::common::{Effort, LightKey};
use crate::world::World;
use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// How many levels a much-used patch can be split between two frames.
const ROUNDS: usize = 4;
/// The most patches proved between two looks at the budget.
const BATCH: usize = 256;
/// One part in this many of the memory goes to the list of candidates.
const CANDIDATE_SHARE: usize = 4;

pub(super) struct Bank {
    pub(super) atlas: Atlas,
    /// Where each light was when its verdicts were made, and in the latest frame that it shone.
    proved_from: [Option<Source>; LIGHTS],
    latest: [Option<Source>; LIGHTS],
    /// The lights whose verdicts hold in this frame, one bit each.
    pub(super) steady: u8,
}

pub(crate) struct Proofs {
    /// The instance that holds the static triangles.
    pub(in crate::shadow_culling) receiver: u32,
    pub(super) banks: Vec<Bank>,
    /// What the codes from [`code::DIMMED`] on stand for.
    pub(super) densities: Vec<Vec3>,
    candidates: Candidates,
    /// The latest frame's feedback. It is read only if another frame follows.
    unread: Vec<Feedback>,
    budget: Budget,
    cap: usize,
    eagerness: f64,
    /// One packet in this many gives feedback.
    pub(super) sampling: u32,
    pub(super) frame: u32,
    /// Once the memory is full, the most that a frame has gained since.
    gain_when_full: Option<f64>,
}

impl Proofs {
    /// `None` if the world has no static triangles to prove anything about.
    pub(in crate::shadow_culling) fn new(world: &World, eagerness: f32) -> Option<Self> {
        let holds_them = |&id: &u32| {
            let instance = &world.tree.instances[id as usize];
            !instance.moves
                && instance.is_direct()
                && !world.surface_of(id).vertices.is_empty()
                && !world.surface_of(id).is_strokes()
        };
        Some(Self {
            receiver: (0..world.tree.instances.len() as u32).find(holds_them)?,
            banks: Vec::new(),
            densities: Vec::new(),
            candidates: Candidates::default(),
            unread: Vec::new(),
            budget: Budget::default(),
            cap: 0,
            eagerness: eagerness.into(),
            sampling: if eagerness > 1.0 { 4 } else { 16 },
            frame: 0,
            gain_when_full: None,
        })
    }

    pub(in crate::shadow_culling) fn is_in_use(&self) -> bool {
        self.budget.resting == 0 && self.banks.iter().any(|bank| bank.steady != 0)
    }

    /// Whether a light is where its verdicts were made.
    #[inline(always)]
    pub(in crate::shadow_culling) fn is_steady(&self, light: usize) -> bool {
        self.banks[light / LIGHTS].steady >> (light % LIGHTS) & 1 != 0
    }

    pub(in crate::shadow_culling) fn memory(&self) -> usize {
        self.atlas_memory() + self.candidates.memory()
    }

    fn atlas_memory(&self) -> usize {
        self.banks.iter().map(|bank| bank.atlas.memory()).sum()
    }

    pub(in crate::shadow_culling) fn end_frame(&mut self, feedback: Vec<Feedback>) -> Effort {
        self.unread = feedback;
        Effort::default()
    }

    /// They may grow to `cap` bytes.
    pub(in crate::shadow_culling) fn begin_frame(
        &mut self,
        world: &World,
        keys: &[Option<LightKey>],
        cap: usize,
    ) -> Effort {
        // A cell's number has 31 bits.
        self.cap = cap.min(u32::MAX as usize);
        self.frame = self.frame.wrapping_add(1);
        self.follow_lights(keys);
        let feedback = std::mem::take(&mut self.unread);
        let mut effort = Effort::default();
        if self.budget.resting > 0 {
            self.budget.resting -= 1;
            return effort;
        }
        let gain = self.budget.settle(&feedback, self.eagerness);
        match self.gain_when_full {
            // A full memory keeps what it has until the camera has left that behind.
            Some(best) if gain >= best / 4.0 || best <= 0.0 => self.gain_when_full = Some(best.max(gain)),
            Some(_) => self.start_afresh(),
            None => {
                let mut demands: Vec<_> = feedback.into_iter().map(|feedback| feedback.demands).collect();
                for _ in 0..ROUNDS {
                    let worthy = self.candidates.select(&demands, self.eagerness);
                    let split = self.prove(world, &worthy, &mut effort);
                    if split.is_empty() {
                        break;
                    }
                    demands = vec![self.hand_down(&demands, &split)];
                }
                let left = self.cap.saturating_sub(self.atlas_memory());
                self.candidates.forget_the_coldest(left.min(self.cap / CANDIDATE_SHARE));
            }
        }
        effort
    }

    fn start_afresh(&mut self) {
        self.banks.iter_mut().for_each(|bank| bank.atlas = Atlas::new());
        (self.densities, self.candidates, self.gain_when_full) = Default::default();
    }

    /// A light that has moved is not culled. Once it rests, its verdicts are begun anew.
    fn follow_lights(&mut self, keys: &[Option<LightKey>]) {
        let fresh = || Bank { atlas: Atlas::new(), proved_from: [None; LIGHTS], latest: [None; LIGHTS], steady: 0 };
        self.banks.resize_with(keys.len().div_ceil(LIGHTS), fresh);
        for (bank, keys) in self.banks.iter_mut().zip(keys.chunks(LIGHTS)) {
            bank.steady = 0;
            for (light, source) in
                keys.iter().enumerate().filter_map(|(light, key)| Some((light, key.as_ref()?.source)))
            {
                let rests = bank.latest[light].replace(source).is_none_or(|was| was == source);
                if rests && bank.proved_from[light].replace(source).is_some_and(|was| was != source) {
                    bank.atlas.forget(light);
                }
                bank.steady |= u8::from(bank.proved_from[light] == Some(source)) << light;
            }
        }
    }

    /// Works on patches while credit lasts. Returns the charts of those that were split and are
    /// used so much that their children may be worth splitting at once.
    fn prove(
        &mut self,
        world: &World,
        mut worthy: &[(u64, Candidate)],
        effort: &mut Effort,
    ) -> FxHashMap<Candidate, Chart> {
        let mut split = FxHashMap::default();
        let mut size = BATCH / 32;
        while !worthy.is_empty() && self.budget.credit > 0.0 && self.gain_when_full.is_none() {
            let work = |contents: &mut Contents, &(worth, candidate): &(u64, Candidate)| {
                let job = self.job(world, candidate, worth)?;
                let outcome = job.run(world, contents);
                Some((candidate, job, outcome))
            };
            let batch;
            (batch, worthy) = worthy.split_at(size.min(worthy.len()));
            size = BATCH.min(2 * size);
            for (candidate, job, outcome) in
                batch.par_iter().map_init(Contents::default, work).collect::<Vec<_>>().into_iter().flatten()
            {
                self.budget.credit -= outcome.cost as f64;
                *effort += outcome.effort;
                let is_much_used = outcome.split.is_some() && job.worth > 16 * cost::WORTH_SPLIT;
                if self.record(candidate, &job, outcome) && is_much_used {
                    split.insert(candidate, job.chart);
                }
            }
        }
        split
    }

    /// The demands on patches that have been `split`, as demands on their children.
    fn hand_down(
        &self,
        demands: &[Vec<(Candidate, Demand)>],
        split: &FxHashMap<Candidate, Chart>,
    ) -> Vec<(Candidate, Demand)> {
        let child = |&(candidate @ (bank, side, _), demand): &(Candidate, Demand)| {
            let (cell, _, codes) =
                self.banks[usize::from(bank)].atlas.cell(side, split.get(&candidate)?.steps(demand.hit));
            let with =
                |most: u8| demand.lights & (0..LIGHTS).map(|light| u8::from(codes[light] <= most) << light).sum::<u8>();
            let lights = with(code::MIXED);
            let unproven = with(code::UNPROVEN);
            let cost = demand.cost / demand.lights.count_ones() * lights.count_ones();
            (lights != 0).then_some(((bank, side, cell), Demand { cost, lights, unproven, ..demand }))
        };
        demands.par_iter().flatten().filter_map(child).collect()
    }

    fn job(&self, world: &World, candidate @ (bank, side, cell): Candidate, worth: u64) -> Option<Job> {
        let bank = &self.banks[usize::from(bank)];
        let Demand { hit, lights, .. } = self.candidates.demand(candidate);
        let chart = Chart::new(world.surface_of(self.receiver).corners(side as usize / 2), side);
        let (found, spot, codes) = bank.atlas.cell(side, chart.steps(hit));
        let sources =
            std::array::from_fn(|light| bank.proved_from[light].filter(|_| (lights & bank.steady) >> light & 1 != 0));
        debug_assert_eq!(found, cell);
        (found == cell).then_some(Job { chart, spot, codes, sources, worth })
    }

    /// Returns whether there was room.
    fn record(&mut self, candidate @ (bank, side, _): Candidate, job: &Job, outcome: Outcome) -> bool {
        if self.atlas_memory() + self.banks[usize::from(bank)].atlas.growth(side)
            > self.cap - self.cap / CANDIDATE_SHARE
        {
            self.gain_when_full = Some(0.0);
            return false;
        }
        self.candidates.settle(candidate, outcome.awaits.filter(|_| outcome.split.is_none()));
        let codes = self.encode(&outcome.verdicts, job.codes);
        if let Some((s_bits, children)) = outcome.split {
            // What holds for a patch holds for its parts, but a part of a mixed one may not be mixed.
            let inherited = codes.map(|code| if code == code::MIXED { code::UNPROVEN } else { code });
            let children = children.map(|verdicts| self.encode(&verdicts, inherited));
            self.banks[usize::from(bank)].atlas.split(side, &job.chart, job.spot, s_bits, children);
        } else {
            self.banks[usize::from(bank)].atlas.record(side, job.spot, codes);
        }
        true
    }

    fn encode(&mut self, verdicts: &Verdicts, otherwise: Codes) -> Codes {
        std::array::from_fn(|light| match verdicts[light] {
            None => otherwise[light],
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
