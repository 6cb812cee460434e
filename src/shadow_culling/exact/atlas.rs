//! The verdicts on every patch, for a bank of eight lights, laid out to be looked up in SIMD.
//!
//! A cell is one word. If it is not negative it numbers a set of eight codes; few different sets
//! occur, so those stay in the cache. Otherwise the cell is split, and its sixteen children share a
//! cache line. A whole triangle that is split first leads to a header, which says how it is charted.

use super::chart::{CHILDREN, Chart, SPLIT_BITS, STEP_BITS, Side, Spot};
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Floats, Group, Ints, Lanes, gather, groups};
use fearless_simd::prelude::*;
use rustc_hash::FxHashMap;

/// Lights in a bank.
pub(super) const LIGHTS: usize = 8;
const PAGE_BITS: u32 = 8;
const PAGE: usize = 1 << PAGE_BITS;
const SPLIT: i32 = i32::MIN;
const STEP_MASK: i32 = (1 << STEP_BITS) - 1;

/// A verdict in one byte.
pub(super) mod code {
    pub const UNPROVEN: u8 = 0;
    pub const MIXED: u8 = 1;
    pub const LIT: u8 = 2;
    pub const BLOCKED: u8 = 3;
    /// From here on, a place in the list of densities.
    pub const DIMMED: u8 = 4;
}

pub(super) type Codes = [u8; LIGHTS];

/// The patch of each of a ray batch's hits.
#[derive(Clone, Default)]
pub(super) struct Found {
    /// The codes of lights 0 to 3, and 4 to 7, lowest byte first.
    pub codes: [Column<i32>; 2],
    /// The cell's number, or 0 for a whole triangle.
    pub cell: Column<i32>,
    /// The latest word on the way down, and what is left of s and t.
    word: Column<i32>,
    rest: [Column<i32>; 2],
}

pub(super) struct Atlas {
    /// Where the cells of each run of whole sides start. Pages come into being as they are needed;
    /// until then they share the first, which stays empty. So does the last entry here.
    pages: Vec<i32>,
    cells: Vec<i32>,
    /// Three words each: the chart's first corner, its foot, and the split.
    headers: Vec<i32>,
    /// Two words for each set of codes.
    sets: Vec<i32>,
    set_numbers: FxHashMap<Codes, i32>,
}

impl Atlas {
    const SET_BYTES: usize = 32;

    pub fn new() -> Self {
        let set_numbers = FxHashMap::from_iter([([code::UNPROVEN; LIGHTS], 0)]);
        Self { pages: vec![0], cells: vec![0; PAGE], headers: Vec::new(), sets: vec![0; 2], set_numbers }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.cells.len() == PAGE
    }

    pub fn memory(&self) -> usize {
        4 * (self.pages.len() - 1 + self.cells.len() - PAGE + self.headers.len())
            + Self::SET_BYTES * (self.sets.len() / 2 - 1)
    }

    /// The most that one record or split can add to [`Self::memory`] for `side`.
    pub fn growth(&self, side: Side) -> usize {
        4 * ((side as usize / PAGE + 2).saturating_sub(self.pages.len()) + PAGE + CHILDREN + 3)
            + Self::SET_BYTES * CHILDREN
    }

    /// Finds the patches of the hits `lanes`. Each step is taken for all of them before the next, so
    /// that their cache misses overlap.
    #[inline(always)]
    pub fn find<S: Simd>(&self, simd: S, hits: &Nearest, entering: Lanes, lanes: Lanes, found: &mut Found) {
        let mut split = 0;
        for group in groups(simd, lanes) {
            let side = hits.primitive.load(group) << 1;
            let side = group.within(entering).mask().select(side + 1, side);
            let cell = gather(group, &self.pages, side >> PAGE_BITS) + (side & (PAGE as i32 - 1));
            split |= self.step(group, cell, found);
            found.cell.store(group, Ints::<S>::splat(simd, 0));
        }
        for group in groups(simd, split) {
            let header = found.word.load(group) & !SPLIT;
            let first = gather(group, &self.headers, header);
            let foot = gather(group, &self.headers, header + 1);
            found.word.store_where(group, group.mask(), gather(group, &self.headers, header + 2));
            let (u, v) = (hits.u.load(group), hits.v.load(group));
            let w = -u - v + 1.0;
            let from_0 = first.simd_eq(0);
            let from_1 = first.simd_eq(1);
            let second = from_0.select(u, from_1.select(v, w));
            let far = from_0.select(v, from_1.select(w, u));
            for (axis, value) in [second + far * foot.bitcast::<Floats<S>>(), far].into_iter().enumerate() {
                let steps = (value * (1 << STEP_BITS) as f32).to_int::<Ints<S>>().max(0).min(STEP_MASK);
                found.rest[axis].store(group, steps);
            }
        }
        while split != 0 {
            for group in groups(simd, std::mem::take(&mut split)) {
                let word = found.word.load(group);
                let s_bits = group.mask().select(word & 7, Ints::<S>::splat(simd, 0));
                let s = found.rest[0].load(group) << s_bits;
                let t = found.rest[1].load(group) << (-s_bits + SPLIT_BITS as i32);
                found.rest[0].store(group, s & STEP_MASK);
                found.rest[1].store(group, t & STEP_MASK);
                let child = s >> STEP_BITS | (t >> STEP_BITS) << s_bits;
                let cell = word & !(SPLIT | 15) | child;
                found.cell.store_where(group, group.mask(), cell);
                split |= self.step(group, cell, found);
            }
        }
        for group in groups(simd, lanes) {
            let set = found.word.load(group) << 1;
            found.codes[0].store(group, gather(group, &self.sets, set));
            found.codes[1].store(group, gather(group, &self.sets, set + 1));
        }
    }

    /// Moves a group on to `cell`. Returns the lanes for which that is split.
    #[inline(always)]
    fn step<S: Simd>(&self, group: Group<S>, cell: Ints<S>, found: &mut Found) -> Lanes {
        let word = gather(group, &self.cells, cell);
        found.word.store_where(group, group.mask(), word);
        group.lanes_where(word.simd_lt(0))
    }

    /// The unsplit cell of `side` that holds `steps`: its number and its place.
    fn descend(&self, side: Side, steps: [u32; 2]) -> (usize, Spot) {
        let mut cell = self.pages.get(side as usize / PAGE).map_or(0, |&page| page as usize) + side as usize % PAGE;
        let mut word = self.cells[cell];
        let mut spot = Spot::WHOLE;
        if word < 0 {
            word = self.headers[(word & !SPLIT) as usize + 2];
        }
        while word < 0 {
            let s_bits = word as u32 & 7;
            let [s, t] = [(0, s_bits), (1, SPLIT_BITS - s_bits)]
                .map(|(axis, bits)| steps[axis] >> (spot.size_bits[axis] - bits) & ((1 << bits) - 1));
            let child = (s | t << s_bits) as usize;
            cell = (word & !(SPLIT | 15)) as usize + child;
            spot = spot.child(s_bits, child);
            word = self.cells[cell];
        }
        (cell, spot)
    }

    /// The unsplit cell of `side` that holds `steps`: its number as in [`Found`], place and codes.
    pub fn cell(&self, side: Side, steps: [u32; 2]) -> (u32, Spot, Codes) {
        let (cell, spot) = self.descend(side, steps);
        (if spot == Spot::WHOLE { 0 } else { cell as u32 }, spot, self.set(self.cells[cell] as usize))
    }

    fn set(&self, number: usize) -> Codes {
        std::array::from_fn(|light| self.sets[2 * number + light / 4].to_le_bytes()[light % 4])
    }

    fn set_number(&mut self, codes: Codes) -> i32 {
        *self.set_numbers.entry(codes).or_insert_with(|| {
            self.sets.extend(codes.as_chunks().0.iter().map(|&bytes| i32::from_le_bytes(bytes)));
            self.sets.len() as i32 / 2 - 1
        })
    }

    /// The number of the unsplit cell at `spot`, which gets a page if it has none.
    fn claim(&mut self, side: Side, spot: Spot) -> usize {
        let page = side as usize / PAGE;
        self.pages.resize(self.pages.len().max(page + 2), 0);
        if self.pages[page] == 0 {
            self.pages[page] = self.cells.len() as i32;
            self.cells.resize(self.cells.len() + PAGE, 0);
        }
        self.descend(side, spot.corner).0
    }

    /// Sets the codes of the unsplit cell at `spot`.
    pub fn record(&mut self, side: Side, spot: Spot, codes: Codes) {
        let cell = self.claim(side, spot);
        self.cells[cell] = self.set_number(codes);
    }

    /// Splits the cell at `spot`, with `s_bits` of the halvings across s.
    pub fn split(&mut self, side: Side, chart: &Chart, spot: Spot, s_bits: u32, children: [Codes; CHILDREN]) {
        let cell = self.claim(side, spot);
        let mut word = SPLIT | self.cells.len() as i32 | s_bits as i32;
        if spot == Spot::WHOLE {
            self.headers.extend([chart.first as i32, chart.foot.to_bits() as i32, word]);
            word = SPLIT | (self.headers.len() as i32 - 3);
        }
        self.cells[cell] = word;
        let children = children.map(|codes| self.set_number(codes));
        self.cells.extend(children);
    }

    /// Forgets all that was proved for one light.
    pub fn forget(&mut self, light: usize) {
        self.sets.iter_mut().skip(light / 4).step_by(2).for_each(|word| *word &= !(255 << (8 * (light % 4))));
        self.set_numbers = (0..self.sets.len() / 2).rev().map(|number| (self.set(number), number as i32)).collect();
    }
}
