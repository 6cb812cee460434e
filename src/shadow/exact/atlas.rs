//! The patches of each still triangle, and the verdicts on them for a bank of eight lamps.
//!
//! A triangle is charted in a rectangle: s runs along its longest edge and t toward the far corner.
//! A patch is a cell of that rectangle, and splits into sixteen that are as square as can be.

use super::shaft::{HALF_ULP, Patch};
use crate::geometry::LIFT;
use arrayvec::ArrayVec;
use glam::{DVec2, DVec3, Vec3};

/// Lamps in a bank.
pub(super) const LAMPS: usize = 8;
pub(super) const CHILDREN: usize = 1 << SPLIT_BITS;
const SPLIT_BITS: u8 = 4;
/// s and t are counted in steps of 2 to the minus this.
const STEP_BITS: u8 = 16;
const STEPS: f32 = (1 << STEP_BITS) as f32;
const LEVELS: usize = 6;
const PAGE: usize = 256;

/// A verdict in one byte.
pub(super) mod code {
    pub const UNPROVEN: u8 = 0;
    pub const MIXED: u8 = 1;
    pub const LIT: u8 = 2;
    pub const BLOCKED: u8 = 3;
    /// From here on, a place in the list of densities.
    pub const DIMMED: u8 = 4;
}

/// One side of a triangle: twice its id, plus 1 for the outside.
pub(super) type Side = u32;

#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub codes: [u8; LAMPS],
    /// Where its children start; 0 if it has none.
    children: u32,
}

/// A side of a triangle that has verdicts.
#[derive(Clone, Copy)]
pub(super) struct Chart {
    whole: Cell,
    /// s at the far corner.
    foot: f32,
    /// The corner at which s and t are 0.
    first: u8,
    /// How many levels of cells there can be.
    levels: u8,
    /// For each level, how many of a split's four halvings are across s.
    s_bits: [u8; LEVELS],
}

/// A cell's place in its chart.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Spot {
    /// The least s and t, in steps.
    corner: [u16; 2],
    /// Its size is 2 to these powers, in steps.
    size_bits: [u8; 2],
    level: u8,
}

impl Spot {
    pub const WHOLE: Self = Self { corner: [0; 2], size_bits: [STEP_BITS; 2], level: 0 };

    /// The least and greatest s and t.
    #[inline(always)]
    pub fn range(self) -> [[f32; 2]; 2] {
        let range = |axis: usize| {
            let start = u32::from(self.corner[axis]);
            [start as f32 / STEPS, (start + (1 << self.size_bits[axis])) as f32 / STEPS]
        };
        [range(0), range(1)]
    }
}

impl Chart {
    pub fn new(corners: [Vec3; 3]) -> Self {
        let corners = corners.map(|corner| corner.as_dvec3());
        let edge = |i: usize| corners[(i + 1) % 3] - corners[i];
        let first = (0..3).max_by(|&a, &b| edge(a).length_squared().total_cmp(&edge(b).length_squared())).unwrap_or(0);
        let (base, up) = (edge(first), -edge((first + 2) % 3));
        let foot = (up.dot(base) / base.length_squared()).clamp(0.0, 1.0);
        let mut chart =
            Self { whole: Cell::default(), foot: foot as f32, first: first as u8, levels: 0, s_bits: [0; LEVELS] };
        // A cell not much larger than the rays' rounding errors would prove nothing new.
        let least = 8.0 * f64::from(LIFT) * magnitude(&corners);
        let (mut size, mut bits_left) = ([base.length(), (up - base * foot).length()], [STEP_BITS; 2]);
        while usize::from(chart.levels) < LEVELS && size[0].max(size[1]) > least {
            for _ in 0..SPLIT_BITS {
                let axis = usize::from(bits_left[0] == 0 || bits_left[1] > 0 && size[1] > size[0]);
                (size[axis], bits_left[axis]) = (size[axis] / 2.0, bits_left[axis] - 1);
                chart.s_bits[usize::from(chart.levels)] += u8::from(axis == 0);
            }
            chart.levels += 1;
        }
        chart
    }

    #[inline(always)]
    pub fn is_split(&self) -> bool {
        self.whole.children != 0
    }

    /// s and t, each as a constant and the factors of a hit's u and v.
    #[inline(always)]
    pub fn mapping(&self) -> [Vec3; 2] {
        let (w, u, v) = (Vec3::new(1.0, -1.0, -1.0), Vec3::Y, Vec3::Z);
        let (second, far) = match self.first {
            0 => (u, v),
            1 => (v, w),
            _ => (w, u),
        };
        [second + far * self.foot, far]
    }

    /// Where child number `child` of the cell at `spot` is. `None` if the cell is too small to split.
    #[inline(always)]
    pub fn child(&self, spot: Spot, child: usize) -> Option<Spot> {
        let s_bits = *self.s_bits[..usize::from(self.levels)].get(usize::from(spot.level))?;
        let size_bits = [spot.size_bits[0] - s_bits, spot.size_bits[1] - (SPLIT_BITS - s_bits)];
        let (s, t) = (child as u32 & ((1 << s_bits) - 1), child as u32 >> s_bits);
        let corner = [spot.corner[0] | (s << size_bits[0]) as u16, spot.corner[1] | (t << size_bits[1]) as u16];
        Some(Spot { corner, size_bits, level: spot.level + 1 })
    }

    /// Where the shadow rays of the cell at `spot` start. `None` if no hit can fall in the cell.
    pub fn patch(&self, corners: [Vec3; 3], side: Side, spot: Spot) -> Option<Patch> {
        /// How far rounding can put a hit's s and t, and its u + v, from their true values.
        const BLUR: f64 = 16.0 * HALF_ULP;
        let (corners, foot) = (corners.map(|corner| corner.as_dvec3()), f64::from(self.foot));
        let [[s0, s1], [t0, t1]] = spot.range().map(|[low, high]| [f64::from(low) - BLUR, f64::from(high) + BLUR]);
        let mut outline: ArrayVec<_, 8> =
            [(s0, t0), (s1, t0), (s1, t1), (s0, t1)].map(DVec2::from).into_iter().collect();
        outline = clipped(&outline, |p| p.x - foot * p.y + BLUR);
        outline = clipped(&outline, |p| 1.0 - p.x - (1.0 - foot) * p.y + BLUR);

        let (first, second) = (corners[1] - corners[0], corners[2] - corners[0]);
        let (across, magnitude) = (first.cross(second), magnitude(&corners));
        let normal = across.normalize() * if side & 1 == 1 { 1.0 } else { -1.0 };
        let lift = f64::from(LIFT) * magnitude;
        // The renderer's normal is the less sure the thinner the triangle is.
        let tilt = 16.0 * HALF_ULP * first.length() * second.length() / across.length();
        let [a, b, c] = [0, 1, 2].map(|step| corners[(usize::from(self.first) + step) % 3]);
        let place = |p: &DVec2| a + (b - a) * (p.x - foot * p.y) + (c - a) * p.y + normal * lift;
        let slop = 8.0 * HALF_ULP * magnitude + lift * if tilt < 0.1 { tilt } else { 2.0 };
        (outline.len() >= 3).then(|| Patch { corners: outline.iter().map(place).collect(), normal, slop })
    }
}

fn magnitude(corners: &[DVec3; 3]) -> f64 {
    corners.iter().map(|corner| corner.abs().max_element()).fold(0.0, f64::max)
}

/// The part of a convex outline in which the affine `inside` is not negative.
fn clipped(outline: &[DVec2], inside: impl Fn(DVec2) -> f64) -> ArrayVec<DVec2, 8> {
    let mut kept = ArrayVec::new();
    for (i, &a) in outline.iter().enumerate() {
        let b = outline[(i + 1) % outline.len()];
        let (at_a, at_b) = (inside(a), inside(b));
        kept.extend((at_a >= 0.0).then_some(a));
        kept.extend(((at_a >= 0.0) != (at_b >= 0.0)).then(|| a.lerp(b, at_a / (at_a - at_b))));
    }
    kept
}

/// The charts of one bank of lamps.
pub(super) struct Atlas {
    /// For each side, 1 more than its chart's place, or 0. Pages come into being as they are needed.
    pages: Vec<Option<Box<[u32; PAGE]>>>,
    page_count: usize,
    charts: Vec<Chart>,
    cells: Vec<Cell>,
}

impl Atlas {
    /// The most that one more chart, with one split, adds to [`Self::memory`].
    pub const GROWTH: usize = size_of::<[u32; PAGE]>() + size_of::<Chart>() + size_of::<[Cell; CHILDREN]>();

    pub fn new() -> Self {
        Self { pages: Vec::new(), page_count: 0, charts: Vec::new(), cells: vec![Cell::default()] }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.charts.is_empty()
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.pages[..])
            + self.page_count * size_of::<[u32; PAGE]>()
            + size_of_val(&self.charts[..])
            + size_of_val(&self.cells[..])
    }

    /// What the list of pages must grow by, to hold `side`.
    pub fn growth_for(&self, side: Side) -> usize {
        (side as usize / PAGE + 1).saturating_sub(self.pages.len()) * size_of::<usize>()
    }

    #[inline(always)]
    fn place_of(&self, side: Side) -> Option<usize> {
        (self.pages.get(side as usize / PAGE)?.as_ref()?[side as usize % PAGE] as usize).checked_sub(1)
    }

    #[inline(always)]
    pub fn chart(&self, side: Side) -> Option<&Chart> {
        self.charts.get(self.place_of(side)?)
    }

    /// The smallest cell at s and t, its place, and its index, which is 0 for the whole chart.
    #[inline(always)]
    fn descend(&self, chart: &Chart, steps: [u32; 2]) -> (Cell, Spot, usize) {
        let (mut cell, mut size_bits, mut level, mut index) = (chart.whole, [STEP_BITS; 2], 0, 0);
        while cell.children != 0 {
            let s_bits = chart.s_bits[level % LEVELS];
            size_bits = [size_bits[0] - s_bits, size_bits[1] - (SPLIT_BITS - s_bits)];
            let child = (steps[0] >> size_bits[0] & ((1 << s_bits) - 1) | (steps[1] >> size_bits[1]) << s_bits)
                as usize
                % CHILDREN;
            index = cell.children as usize + child;
            (cell, level) = (self.cells[index], level + 1);
        }
        let corner =
            [(steps[0] >> size_bits[0] << size_bits[0]) as u16, (steps[1] >> size_bits[1] << size_bits[1]) as u16];
        (cell, Spot { corner, size_bits, level: level as u8 }, index)
    }

    /// The codes of the smallest cell at `s` and `t`, and its place.
    #[inline(always)]
    pub fn find(&self, chart: &Chart, s: f32, t: f32) -> ([u8; LAMPS], Spot) {
        let step = |value: f32| u32::from((value * STEPS) as u16);
        let (cell, spot, _) = self.descend(chart, [step(s), step(t)]);
        (cell.codes, spot)
    }

    /// The codes of the cell at `spot`; `None` if it has been split or no longer exists.
    pub fn codes(&self, side: Side, spot: Spot) -> Option<[u8; LAMPS]> {
        let Some(chart) = self.chart(side) else { return (spot == Spot::WHOLE).then_some([code::UNPROVEN; LAMPS]) };
        let (cell, found, _) = self.descend(chart, spot.corner.map(u32::from));
        (found == spot).then_some(cell.codes)
    }

    /// Sets the codes of the unsplit cell at `spot`, and splits it if `children` are given.
    pub fn record(
        &mut self,
        side: Side,
        chart: Chart,
        spot: Spot,
        codes: [u8; LAMPS],
        children: Option<[[u8; LAMPS]; CHILDREN]>,
    ) {
        let place = self.place_of(side).unwrap_or_else(|| {
            self.pages.resize(self.pages.len().max(side as usize / PAGE + 1), None);
            let page = &mut self.pages[side as usize / PAGE];
            self.page_count += usize::from(page.is_none());
            self.charts.push(chart);
            page.get_or_insert_with(|| Box::new([0; PAGE]))[side as usize % PAGE] = self.charts.len() as u32;
            self.charts.len() - 1
        });
        let cell = Cell { codes, children: children.map_or(0, |_| self.cells.len() as u32) };
        match self.descend(&self.charts[place], spot.corner.map(u32::from)).2 {
            0 => self.charts[place].whole = cell,
            index => self.cells[index] = cell,
        }
        self.cells.extend(children.into_iter().flatten().map(|codes| Cell { codes, children: 0 }));
    }

    /// Forgets all that was proved for one lamp.
    pub fn forget(&mut self, lamp: usize) {
        let cells = self.charts.iter_mut().map(|chart| &mut chart.whole).chain(&mut self.cells);
        cells.for_each(|cell| cell.codes[lamp] = code::UNPROVEN);
    }
}
