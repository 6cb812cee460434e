//! Which of a period's suns each cell sees.
//!
//! The suns are sorted into narrow wedges of azimuth. Most are below a cell's lower bound for the wedge, or above its
//! upper one. The few between are tested as a shadow ray is, but only at the steps that could stop them. So the
//! result is exactly that of a shadow map for each sun.

use super::ground::{Ground, LANES, VOID};
use super::packet::{Lanes, Packet, Search, Seeds, search_all};
use super::stretches::Visitor;
use super::wedge::Wedge;
use crate::geometry::lanes::each;
use crate::terrain::Sun;
use crate::terrain::shade::ray::{Crossings, Ray};
use fearless_simd::prelude::*;
use std::ops::Range;

/// A bit for each sun of a group, the lowest sun's first.
pub(in crate::terrain) type SunSet = u128;

const MOST_SUNS: usize = SunSet::BITS as usize;
/// How far apart the sides of a wedge may drift, in cells for each step. A wider one has looser bounds.
const MOST_DRIFT: f64 = 0.018;
/// The steps for which each sun's crossings are worked out beforehand.
const NEAR_STEPS: usize = 8;

/// Suns that lie in one wedge.
pub(in crate::terrain) struct SunGroup {
    /// Their numbers among all the suns, lowest sun first.
    pub suns: Vec<usize>,
    rays: Vec<Ray>,
}

/// Sorts `suns`, which are above the horizon and have their azimuths from the grid's north, into groups.
pub(in crate::terrain) fn group_suns(
    ground: &Ground,
    suns: impl Iterator<Item = Sun>,
    curvature: bool,
) -> Vec<SunGroup> {
    let with_ray = |(number, sun)| Some((number, Ray::toward(sun, ground.field.cell_metres(), curvature)?));
    let mut rays: Vec<_> = suns.enumerate().filter_map(with_ray).collect();
    let quadrant = |ray: &Ray| (ray.axis, ray.way);
    rays.sort_by(|(_, a), (_, b)| quadrant(a).cmp(&quadrant(b)).then(a.drift.total_cmp(&b.drift)));
    let mut groups = Vec::new();
    let mut rest = &mut rays[..];
    while let Some(&(_, first)) = rest.first() {
        let most_drift = MOST_DRIFT.min(ground.spread as f64 / ground.field.size()[first.axis] as f64);
        let fits =
            |(_, ray): &&(usize, Ray)| quadrant(ray) == quadrant(&first) && ray.drift - first.drift <= most_drift;
        let count = rest.iter().take(MOST_SUNS).take_while(fits).count().max(1);
        let (group, after) = rest.split_at_mut(count);
        group.sort_by(|(_, a), (_, b)| a.rise.total_cmp(&b.rise));
        let (suns, rays) = group.iter().copied().unzip();
        groups.push(SunGroup { suns, rays });
        rest = after;
    }
    groups
}

impl SunGroup {
    /// Adds to each of the `sums` of the ground's window what `gain` makes of the cell's number and the suns that it
    /// sees. Voids are left alone.
    pub fn add_to(&self, ground: &Ground, sums: &mut [f32], gain: impl Fn(usize, SunSet) -> f32 + Sync) {
        let mut by_drift = self.rays.clone();
        by_drift.sort_by(|a, b| a.drift.total_cmp(&b.drift));
        let mut rises = [f32::INFINITY; 2 * MOST_SUNS];
        rises.iter_mut().zip(&self.rays).for_each(|(rise, ray)| *rise = ray.rise as f32);
        let near = (1..=NEAR_STEPS as isize).flat_map(|step| self.rays.iter().map(move |ray| ray.crossings(step)));
        let search =
            SunSearch { wedge: Wedge::new(ground, &by_drift), rays: &self.rays, rises, near: near.collect(), gain };
        search_all(ground, ground.window, &search, sums);
    }
}

struct SunSearch<'a, F> {
    wedge: Wedge,
    /// Lowest first.
    rays: &'a [Ray],
    /// Theirs, and then infinity.
    rises: [f32; 2 * MOST_SUNS],
    /// By step, then by sun.
    near: Vec<Crossings>,
    gain: F,
}

/// A step that may stop a sun which no lower bound has ruled out, and each lane's upper bound there.
#[derive(Clone, Copy)]
struct Candidate {
    step: usize,
    upper: [f32; LANES],
}

#[derive(Default)]
struct State {
    seeds: Seeds,
    candidates: Vec<Candidate>,
}

struct Bounder<'a, S: Simd> {
    packet: &'a Packet<'a, S>,
    wedge: &'a Wedge,
    /// The greatest lower bound so far, and its step.
    lower: Lanes<S>,
    lower_step: Lanes<S>,
    /// No sun that is still in doubt rises less than this.
    floor: Lanes<S>,
    /// The step after the latest one, and what that one adds to its upper bound.
    next_step: usize,
    upper_for_next: Lanes<S>,
    candidates: &'a mut Vec<Candidate>,
}

impl<S: Simd> Bounder<'_, S> {
    #[inline(always)]
    fn raise(&mut self, step: usize, lower: Lanes<S>) {
        self.lower_step = lower.simd_gt(self.lower).select(self.packet.splat(step as f32), self.lower_step);
        self.lower = self.lower.max(lower);
        self.floor = self.floor.max(lower);
    }

    /// Lifts the floor to the lowest sun that is not under the lower bound, and returns that sun's number.
    #[inline(always)]
    fn lift_floor(&mut self, rises: &[f32; 2 * MOST_SUNS]) -> [usize; LANES] {
        let mut first = [0; LANES];
        let mut floor = [rises[0]; LANES];
        if self.lower.simd_gt(rises[0]).any_true() {
            let lower = self.lower.to_array();
            for bit in (0..=MOST_SUNS.ilog2()).rev() {
                for lane in 0..LANES {
                    first[lane] +=
                        usize::from(rises[(first[lane] + (1 << bit) - 1) % rises.len()] < lower[lane]) << bit;
                }
            }
            floor = first.map(|first| rises[first % rises.len()]);
        }
        self.floor = self.floor.max(Lanes::from_slice(self.packet.simd, &floor));
        first
    }
}

impl<S: Simd> Visitor<S> for Bounder<'_, S> {
    #[inline(always)]
    fn floor(&self) -> Lanes<S> {
        self.floor
    }

    #[inline(always)]
    fn visit(&mut self, steps: Range<usize>) {
        // The edges from a step that was skipped are under the floor.
        let mut inherited = if steps.start == self.next_step { self.upper_for_next } else { self.packet.splat(VOID) };
        self.next_step = steps.end;
        for step in steps {
            let bounds = self.wedge.bounds(self.packet, step);
            self.raise(step, bounds.lower);
            let upper = bounds.upper.max(inherited);
            if upper.simd_gt(self.floor).any_true() {
                self.candidates.push(Candidate { step, upper: upper.to_array() });
            }
            inherited = bounds.upper_for_next;
        }
        self.upper_for_next = inherited;
    }
}

impl<F: Fn(usize, SunSet) -> f32 + Sync> Search for SunSearch<'_, F> {
    type State = State;

    #[inline(always)]
    fn run<S: Simd>(&self, packet: &Packet<S>, state: &mut State, first_cell: usize, sums: &mut [f32]) {
        let last = packet.last_step(&self.wedge.sides);
        state.candidates.clear();
        let mut bounder = Bounder {
            packet,
            wedge: &self.wedge,
            lower: packet.splat(0.0),
            lower_step: packet.splat(0.0),
            floor: packet.live.select(packet.splat(0.0), packet.splat(f32::INFINITY)),
            next_step: 0,
            upper_for_next: packet.splat(VOID),
            candidates: &mut state.candidates,
        };
        for step in state.seeds.steps(last) {
            bounder.raise(step, self.wedge.bounds(packet, step).lower);
        }
        bounder.lift_floor(&self.rises);
        self.wedge.stretches.walk(packet, last, &mut bounder);
        let first_sun = bounder.lift_floor(&self.rises);
        let floor = bounder.floor;
        state.seeds = Seeds(bounder.lower_step.to_array());

        let all = SunSet::MAX >> (MOST_SUNS - self.rays.len());
        let mut seen = first_sun.map(|first| all & SunSet::MAX.unbounded_shl(first as u32));
        for candidate in &state.candidates {
            for lane in each(Lanes::from_slice(packet.simd, &candidate.upper).simd_gt(floor).to_bitmask()) {
                let cell = [(packet.cell[0] + lane) as isize, packet.cell[1] as isize];
                let mut sun = seen[lane].trailing_zeros() as usize;
                while self.rises[sun] < candidate.upper[lane] {
                    if seen[lane] >> sun & 1 != 0 && self.is_stopped(packet.ground, sun, candidate.step, cell) {
                        seen[lane] ^= 1 << sun;
                    }
                    sun += 1;
                }
            }
        }
        for lane in each(packet.live.to_bitmask()) {
            sums[lane] += (self.gain)(first_cell + lane, seen[lane]);
        }
    }
}

impl<F> SunSearch<'_, F> {
    /// The test that a shadow ray makes at this step.
    #[inline(always)]
    fn is_stopped(&self, ground: &Ground, sun: usize, step: usize, cell: [isize; 2]) -> bool {
        let height = f64::from(ground.field.height(cell[0], cell[1]));
        match self.near.get((step - 1) * self.rays.len() + sun) {
            Some(crossings) => crossings.iter().any(|crossing| crossing.blocks(ground.field, cell, height)),
            None => self.rays[sun].is_blocked_at(step as isize, ground.field, cell, height),
        }
    }
}
