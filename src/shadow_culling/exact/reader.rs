//! Using the verdicts on a ray batch's hits, and noting where more would pay.

use super::atlas::{Found, LIGHTS, code};
use super::chart::Side;
use super::cost;
use super::feedback::{Demand, Feedback};
use super::verdicts::Proofs;
use crate::accel::Occlusion;
use crate::geometry::lanes::{Column, Group, Lanes, each, group_count, groups};
use crate::shadow_culling::common::Receivers;
use fearless_simd::prelude::*;

/// A ray batch, as one bank sees it.
#[derive(Clone, Default)]
struct View {
    /// The hits that were looked up.
    lanes: Lanes,
    found: Found,
    /// Those that have a demand.
    wanting: Lanes,
    demands: Column<Demand>,
}

pub(crate) struct Reader<'a> {
    proofs: &'a Proofs,
    /// By bank.
    views: Vec<View>,
    gives_feedback: bool,
    /// The side that each ray hit, and where. Only while giving feedback.
    sides: Column<(Side, [f32; 2])>,
    /// About what one of the ray batch's shadow rays costs to trace.
    ray_cost: u64,
    feedback: Feedback,
}

impl<'a> Reader<'a> {
    pub(in crate::shadow_culling) fn new(proofs: &'a Proofs) -> Self {
        let views = vec![View::default(); proofs.banks.len()];
        Self {
            proofs,
            views,
            gives_feedback: false,
            sides: Column::default(),
            ray_cost: 0,
            feedback: Feedback::default(),
        }
    }

    #[inline(always)]
    pub(in crate::shadow_culling) fn begin_packet(&mut self, number: u32) {
        // A hash, so that the packets chosen form no pattern and change from frame to frame.
        self.gives_feedback = (number.wrapping_add(self.proofs.frame).wrapping_mul(0x9E37_79B9) >> 16)
            .is_multiple_of(self.proofs.sampling);
    }

    fn end_batch(&mut self) {
        for (bank, view) in (0..).zip(&mut self.views) {
            let first = self.feedback.demands.len();
            for lane in each(std::mem::take(&mut view.wanting)) {
                let (side, hit) = self.sides[lane];
                let candidate = (bank, side, view.found.cell[lane] as u32);
                let demand = Demand { hit, ..std::mem::take(&mut view.demands[lane]) };
                match self.feedback.demands[first..].iter_mut().rev().take(2).find(|(earlier, _)| *earlier == candidate)
                {
                    Some((_, earlier)) => earlier.absorb(demand),
                    None => self.feedback.demands.push((candidate, demand)),
                }
            }
        }
    }

    pub(in crate::shadow_culling) fn into_feedback(mut self) -> Feedback {
        self.end_batch();
        self.feedback.looking += self.feedback.demands.len() as u64 * cost::DEMAND;
        self.feedback
    }

    #[inline(always)]
    pub(in crate::shadow_culling) fn look_up<S: Simd>(&mut self, simd: S, Receivers { hits, entering }: Receivers) {
        self.end_batch();
        let count = u64::from(hits.found.count_ones());
        self.feedback.frame += count * cost::HIT;
        let mut lanes = 0;
        let mut strays = 0;
        for group in groups(simd, hits.found) {
            lanes |= group.lanes_where(hits.instance.load(group).simd_eq(self.proofs.receiver as i32));
            let first = hits.primitive[group.first + group.bits.trailing_zeros() as usize];
            strays |= group.lanes_where(hits.primitive.load(group).simd_ne(first));
        }
        // The more primitives a ray batch is spread over, the dearer its shadow rays are.
        self.ray_cost =
            cost::TIGHT_RAY + (cost::STRAY_RAY * u64::from(strays.count_ones()) + cost::WALK) / count.max(1);
        for lane in each(if self.gives_feedback { lanes } else { 0 }) {
            let side = (hits.primitive[lane] as Side) << 1 | (entering >> lane & 1) as Side;
            self.sides[lane] = (side, [hits.u[lane], hits.v[lane]]);
        }
        for (bank, view) in self.proofs.banks.iter().zip(&mut self.views) {
            view.lanes = if bank.steady != 0 && (self.gives_feedback || !bank.atlas.is_empty()) { lanes } else { 0 };
            bank.atlas.find(simd, hits, entering, view.lanes, &mut view.found);
            self.feedback.looking +=
                u64::from(group_count::<S>(view.lanes)) * Group::<S>::WIDTH as u64 * cost::LOOK_UP / 16;
        }
    }

    /// Those of `lanes` that were looked up, if the light is where its verdicts were made.
    #[inline(always)]
    fn covered(&self, light: usize, lanes: Lanes) -> Lanes {
        if self.proofs.is_steady(light) { lanes & self.views[light / LIGHTS].lanes } else { 0 }
    }

    pub(in crate::shadow_culling) fn undecided(&self, light: usize, lanes: Lanes) -> Lanes {
        let words = &self.views[light / LIGHTS].found.codes[light % LIGHTS / 4];
        let is_mixed = |&lane: &usize| words[lane].to_le_bytes()[light % 4] == code::MIXED;
        each(self.covered(light, lanes)).filter(is_mixed).map(|lane| 1 << lane).sum()
    }

    #[inline(always)]
    pub(in crate::shadow_culling) fn recall<S: Simd>(
        &self,
        simd: S,
        light: usize,
        lanes: Lanes,
        occlusion: &mut Occlusion,
    ) -> Lanes {
        let words = &self.views[light / LIGHTS].found.codes[light % LIGHTS / 4];
        let shift = 8 * (light % 4) as u32;
        let mut settled = 0;
        for group in groups(simd, self.covered(light, lanes)) {
            let codes = words.load(group) >> shift & 255;
            settled |= group.lanes_where(codes.simd_ge(i32::from(code::LIT)));
            occlusion.clear &= !group.lanes_where(codes.simd_eq(i32::from(code::BLOCKED)));
            let mut dimmed = group.lanes_where(codes.simd_ge(i32::from(code::DIMMED)));
            while dimmed != 0 {
                let code = words[dimmed.trailing_zeros() as usize] >> shift & 255;
                let alike = group.lanes_where(codes.simd_eq(code));
                occlusion.dim(group.within(alike), self.proofs.densities[code as usize - usize::from(code::DIMMED)]);
                dimmed &= !alike;
            }
        }
        settled
    }

    #[inline(always)]
    pub(in crate::shadow_culling) fn note(&mut self, light: usize, traced: Lanes, settled: Lanes, steps: u32) {
        let time = u64::from(steps) * cost::STEP + if traced != 0 { cost::WALK } else { 0 };
        self.feedback.frame += time;
        // A packet that must walk the tree anyway gains less from each ray that it leaves behind.
        let discount = if traced == 0 { 1 } else { 4 };
        self.feedback.saved += u64::from(settled.count_ones()) * self.ray_cost / discount;
        if self.gives_feedback && traced != 0 {
            let wanting = self.covered(light, traced);
            let per_ray = (time * u64::from(self.proofs.sampling) / u64::from(traced.count_ones())) as u32 + 1;
            let view = &mut self.views[light / LIGHTS];
            let bit = 1 << (light % LIGHTS);
            view.wanting |= wanting;
            for lane in each(wanting) {
                let is_unproven = view.found.codes[light % LIGHTS / 4][lane].to_le_bytes()[light % 4] == code::UNPROVEN;
                let unproven = if is_unproven { bit } else { 0 };
                view.demands[lane].absorb(Demand { cost: per_ray, hit: [0.0; 2], lights: bit, unproven });
            }
        }
    }
}
