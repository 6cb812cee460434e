//! The candidates for proofs: patches that rays were traced from, and what those rays have cost so far.

use super::cost;
use super::feedback::{Candidate, Demand};
use rustc_hash::FxHashMap;

/// The memory that a candidate takes.
const BYTES: usize = 80;

/// What a candidate's rays have cost so far.
#[derive(Clone, Copy, Default)]
struct Heat {
    demand: Demand,
    /// What they must cost for each light before a split pays, once that is known.
    awaits: u32,
}

#[derive(Default)]
pub(super) struct Candidates(FxHashMap<Candidate, Heat>);

impl Candidates {
    pub fn memory(&self) -> usize {
        self.0.len() * BYTES
    }

    pub fn demand(&self, candidate: Candidate) -> Demand {
        self.0[&candidate].demand
    }

    /// Adds up the demands. Returns, dearest first, the patches among them whose rays have now cost
    /// as much as the next work on them will, with what they have cost for each of their lights.
    pub fn select(&mut self, demands: &[Vec<(Candidate, Demand)>], eagerness: f64) -> Vec<(u64, Candidate)> {
        let mut worthy = FxHashMap::default();
        for &(candidate, demand) in demands.iter().flatten() {
            let Heat { demand: sum, awaits } = self.0.entry(candidate).or_default();
            sum.absorb(demand);
            let price = if sum.unproven != 0 { cost::WORTH_PROOF } else { cost::WORTH_SPLIT.max((*awaits).into()) };
            // This is the least that it can have to cost, so that the order of the demands does not matter.
            let spent = (f64::from(sum.cost) * eagerness) as u64;
            if spent >= price {
                worthy.insert(candidate, (spent / u64::from(sum.lights.count_ones()), price));
            }
        }
        let mut worthy: Vec<_> = worthy
            .into_iter()
            .filter_map(|(candidate, (worth, price))| (worth >= price).then_some((worth, candidate)))
            .collect();
        worthy.sort_unstable_by(|a, b| b.cmp(a));
        worthy
    }

    /// A patch has been worked on. It stays on the list only if it `awaits` a cost at which a split would pay.
    pub fn settle(&mut self, candidate: Candidate, awaits: Option<u64>) {
        let demand = Demand { unproven: 0, ..self.0.remove(&candidate).unwrap_or_default().demand };
        self.0.extend(awaits.map(|awaits| (candidate, Heat { demand, awaits: awaits as u32 })));
    }

    pub fn forget_the_coldest(&mut self, most_bytes: usize) {
        let mut floor = cost::WORTH_PROOF / 4;
        while self.memory() > most_bytes {
            self.0.retain(|_, heat| u64::from(heat.demand.cost) > floor);
            floor *= 2;
        }
    }
}
