//! The work on one patch: proving it for some lights, and splitting it where that settles nothing.

use super::atlas::{Codes, LIGHTS, code};
use super::chart::{CHILDREN, Chart, Spot};
use super::cost;
use super::proof::{Contents, Verdict};
use crate::light::Source;
use crate::shadow_culling::Effort;
use crate::world::World;

pub(super) struct Job {
    pub chart: Chart,
    pub spot: Spot,
    pub codes: Codes,
    /// The lights that rays were traced to.
    pub sources: [Option<Source>; LIGHTS],
    /// What those rays have cost for each light, which is as much as a split may.
    pub worth: u64,
}

pub(super) type Verdicts = [Option<Verdict>; LIGHTS];

#[derive(Default)]
pub(super) struct Outcome {
    pub verdicts: Verdicts,
    /// How many of the halvings are across s, and the children's verdicts.
    pub split: Option<(u32, Box<[Verdicts; CHILDREN]>)>,
    /// If a split was put off, the worth at which it will pay.
    pub awaits: Option<u64>,
    pub effort: Effort,
    /// The time that it took.
    pub cost: u64,
}

impl Job {
    pub fn run(&self, world: &World, contents: &mut Contents) -> Outcome {
        let mut outcome = Outcome::default();
        let Some(patch) = self.chart.patch(self.spot) else { return outcome };
        let s_bits = self.chart.split(self.spot);
        let mut child_patches = Vec::new();
        for (light, source) in self.sources.iter().enumerate() {
            let Some(source) = source.filter(|_| self.codes[light] <= code::MIXED) else { continue };
            let verdict = contents.overlap(world, &patch, source, &mut outcome.effort);
            outcome.verdicts[light] = Some(verdict.unwrap_or(Verdict::Mixed));
            outcome.cost += cost::PROOF;
            let Some(s_bits) = s_bits.filter(|_| verdict == Some(Verdict::Mixed)) else { continue };
            let serves_children = contents.is_complete;
            let price =
                cost::WORTH_SPLIT + contents.len() as u64 * cost::WORTH_TRIANGLE * if serves_children { 1 } else { 2 };
            if self.worth < price {
                outcome.awaits = Some(outcome.awaits.map_or(price, |other| other.min(price)));
                continue;
            }
            if child_patches.is_empty() {
                child_patches.extend((0..CHILDREN).map(|child| self.chart.patch(self.spot.child(s_bits, child))));
            }
            let (_, children) = outcome.split.get_or_insert_with(|| (s_bits, Box::default()));
            for (verdicts, patch) in children.iter_mut().zip(&child_patches) {
                let Some(patch) = patch else { continue };
                outcome.cost += cost::PROOF;
                let verdict = match serves_children {
                    true => contents.judge(patch, source, &mut outcome.effort),
                    false => contents.overlap(world, patch, source, &mut outcome.effort),
                };
                verdicts[light] = Some(verdict.unwrap_or(Verdict::Mixed));
            }
        }
        outcome.cost += outcome.effort.proof_node_visits * cost::PROOF_NODE
            + outcome.effort.proof_primitive_tests * cost::PROOF_TRIANGLE;
        outcome
    }
}
