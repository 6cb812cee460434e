//! Looking up the verdicts on a wave's hits, once for all lamps and for all rays that share a patch.

use super::atlas::{Atlas, LAMPS, Side, Spot, code};
use super::{Proofs, cost};
use crate::accel::Occlusion;
use crate::geometry::lanes::{Lanes, groups};
use crate::shadow::Receivers;
use fearless_simd::prelude::*;

/// One packet in this many takes notes.
pub(super) const SAMPLING: u32 = 4;

/// Rays that were traced from a patch, for want of a verdict.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub bank: u16,
    pub side: Side,
    pub spot: Spot,
    /// The bank's lamps, one bit each.
    pub lamps: u8,
    /// The time that they took.
    pub cost: u32,
}

/// Times are estimates, in the units of [`cost`].
#[derive(Default)]
pub(in crate::shadow) struct Notes {
    pub(super) demands: Vec<Demand>,
    /// The time of the whole frame, of the look-ups, and that the verdicts saved.
    pub(super) frame: u64,
    pub(super) looking: u64,
    pub(super) saved: u64,
}

/// The rays of a wave that hit one patch.
#[derive(Clone, Copy)]
struct Run {
    lanes: Lanes,
    codes: [u8; LAMPS],
    demand: Demand,
}

pub(crate) struct Reader<'a> {
    proofs: &'a Proofs,
    /// By bank.
    runs: Vec<Vec<Run>>,
    takes_notes: bool,
    notes: Notes,
}

impl<'a> Reader<'a> {
    pub(in crate::shadow) fn new(proofs: &'a Proofs) -> Self {
        Self { proofs, runs: vec![Vec::new(); proofs.banks.len()], takes_notes: false, notes: Notes::default() }
    }

    #[inline(always)]
    pub(in crate::shadow) fn begin_packet(&mut self, number: u32) {
        self.end_wave();
        // A hash, so that the packets chosen form no pattern and change from frame to frame.
        self.takes_notes =
            (number.wrapping_add(self.proofs.frame).wrapping_mul(0x9E37_79B9) >> 16).is_multiple_of(SAMPLING);
    }

    #[inline(always)]
    fn end_wave(&mut self) {
        for runs in &mut self.runs {
            if self.takes_notes {
                self.notes.demands.extend(runs.iter().map(|run| run.demand).filter(|demand| demand.lamps != 0));
            }
            runs.clear();
        }
    }

    pub(in crate::shadow) fn into_notes(mut self) -> Notes {
        self.end_wave();
        self.notes
    }

    #[inline(always)]
    pub(in crate::shadow) fn look_up<S: Simd>(&mut self, simd: S, receivers: Receivers) {
        self.end_wave();
        self.notes.frame += u64::from(receivers.hits.found.count_ones()) * cost::HIT;
        for (number, (bank, runs)) in self.proofs.banks.iter().zip(&mut self.runs).enumerate() {
            if bank.steady != 0 && (self.takes_notes || !bank.atlas.is_empty()) {
                find_runs(simd, &bank.atlas, number as u16, self.proofs.receiver, receivers, runs);
                self.notes.looking += runs.len() as u64 * cost::LOOK_UP;
            }
        }
    }

    /// The runs of a lamp's bank, if the lamp is where its verdicts were made.
    #[inline(always)]
    fn is_steady(&self, lamp: usize) -> bool {
        self.proofs.banks[lamp / LAMPS].steady >> (lamp % LAMPS) & 1 != 0
    }

    #[inline(always)]
    pub(in crate::shadow) fn recall(&self, lamp: usize, lanes: Lanes, occlusion: &mut Occlusion) -> Lanes {
        if !self.is_steady(lamp) {
            return 0;
        }
        let (mut settled, mut blocked) = (0, 0);
        for run in &self.runs[lamp / LAMPS] {
            let code = run.codes[lamp % LAMPS];
            settled |= if code >= code::LIT { run.lanes } else { 0 };
            blocked |= if code == code::BLOCKED { run.lanes } else { 0 };
            if code >= code::DIMMED {
                occlusion.dim(run.lanes & lanes, self.proofs.densities[usize::from(code - code::DIMMED)]);
            }
        }
        occlusion.clear &= !(blocked & lanes);
        settled & lanes
    }

    #[inline(always)]
    pub(in crate::shadow) fn note(&mut self, lamp: usize, traced: Lanes, settled: Lanes, steps: u32) {
        let time = u64::from(steps) * cost::STEP + if traced != 0 { cost::WALK } else { 0 };
        self.notes.frame += time;
        if !self.is_steady(lamp) {
            return;
        }
        let runs = &mut self.runs[lamp / LAMPS];
        // The more patches a wave is spread over, the dearer its rays would have been.
        let (rays, all) = (u64::from(settled.count_ones()), u64::from((settled | traced).count_ones()));
        self.notes.saved +=
            rays * cost::SPARED_RAY + rays * runs.len() as u64 * cost::SPARED_RUN / all.max(runs.len() as u64).max(1);
        if self.takes_notes && traced != 0 {
            let per_ray = time / u64::from(traced.count_ones()) + 1;
            for run in runs.iter_mut().filter(|run| run.lanes & traced != 0) {
                run.demand.lamps |= 1 << (lamp % LAMPS);
                run.demand.cost =
                    run.demand.cost.saturating_add((per_ray * u64::from((run.lanes & traced).count_ones())) as u32);
            }
        }
    }
}

/// Sorts the hits on the triangles of instance `receiver` into runs.
#[inline(always)]
fn find_runs<S: Simd>(
    simd: S,
    atlas: &Atlas,
    bank: u16,
    receiver: u32,
    Receivers { hits, entering }: Receivers,
    runs: &mut Vec<Run>,
) {
    let mut rest = 0;
    for group in groups(simd, hits.found) {
        rest |= group.lanes_where(hits.instance.load(group).simd_eq(receiver as i32));
    }
    while rest != 0 {
        let lane = rest.trailing_zeros() as usize;
        let (primitive, outside) = (hits.primitive[lane], entering >> lane & 1);
        let side = (primitive as Side) << 1 | outside as Side;
        let (mut codes, mut spot, mut split) = ([code::UNPROVEN; LAMPS], Spot::WHOLE, None);
        if let Some(chart) = atlas.chart(side) {
            let ([s, t], (u, v)) = (chart.mapping(), (hits.u[lane], hits.v[lane]));
            (codes, spot) = atlas.find(chart, u * s.y + v * s.z + s.x, u * t.y + v * t.z + t.x);
            split = chart.is_split().then_some((s, t, spot.range()));
        }
        // The patch's other rays are near this one: the search ends at the first group without any.
        let mut lanes = 1 << lane;
        for group in groups(simd, (rest ^ lanes) & if outside == 1 { entering } else { !entering }) {
            let mut same = hits.primitive.load(group).simd_eq(primitive);
            if let Some((s, t, [[s0, s1], [t0, t1]])) = split {
                let (u, v) = (hits.u.load(group), hits.v.load(group));
                let (s, t) = (u * s.y + v * s.z + s.x, u * t.y + v * t.z + t.x);
                same &= s.simd_ge(s0) & s.simd_lt(s1) & t.simd_ge(t0) & t.simd_lt(t1);
            }
            match group.lanes_where(same) {
                0 if group.first > lane => break,
                more => lanes |= more,
            }
        }
        rest &= !lanes;
        runs.push(Run { lanes, codes, demand: Demand { bank, side, spot, lamps: 0, cost: 0 } });
    }
}
