//! The ray from a cell's centre toward the light.
//!
//! The surface is flat between the triangles' edges, so a ray that passes below it does so where it
//! crosses an edge. Each crossing is a function of the ray and the step alone, so the sweep and the
//! tracer, which skip different steps, cannot disagree about one.

use super::peaks::{FINEST, Peaks};
use crate::terrain::HeightField;
use arrayvec::ArrayVec;
use glam::{DVec2, DVec3};

pub(super) const EARTH_RADIUS_METRES: f64 = 6_371_000.0;
/// A crossing this near to a cell's centre, in cells, goes through it.
const SNAP: f64 = 1e-9;
/// A ray that is this near to the surface, in metres, only grazes it.
const GRAZE: f64 = 1e-7;

/// A ray, counted in steps of one cell along the axis that it runs most.
#[derive(Clone, Copy)]
pub(super) struct Ray {
    /// 0 for columns, 1 for rows.
    pub axis: usize,
    /// Which way it runs along that axis: 1 or -1.
    pub way: isize,
    /// Cells sideways for each step, times `way`; from -1 to 1. With both axes turned by `way`, the
    /// triangles' diagonals run the same way for every ray.
    pub drift: f64,
    /// Metres up for each step, and for each step squared as the earth falls away.
    pub rise: f64,
    bend: f64,
    /// The steps to the light.
    length: f64,
}

/// Where a ray crosses an edge.
#[derive(Clone, Copy)]
pub(super) struct Crossing {
    /// The edge's ends, in columns and rows from the ray's cell.
    ends: [[isize; 2]; 2],
    /// The second end's share.
    share: f64,
    /// How far above its cell the surface must be to stop the ray.
    clearance: f64,
}

impl Crossing {
    #[inline]
    pub fn blocks(&self, field: &HeightField, [column, row]: [isize; 2], height: f64) -> bool {
        let above = |[right, down]: [isize; 2]| f64::from(field.height(column + right, row + down)) - height;
        let (first, second) = (above(self.ends[0]), above(self.ends[1]));
        first + (second - first) * self.share > self.clearance
    }
}

impl Ray {
    /// `way` is in columns, rows and metres up; if it `is_bounded`, the light is at its end.
    /// `curved` is a cell's size, if the earth is round. `None` if the light is straight overhead.
    pub fn new(way: DVec3, is_bounded: bool, curved: Option<DVec2>) -> Option<Self> {
        let axis = usize::from(way.y.abs() > way.x.abs());
        let steps = way[axis].abs();
        let metres_squared = curved.map_or(0.0, |cell| (way.truncate() * cell / steps).length_squared());
        let bend = metres_squared / (2.0 * EARTH_RADIUS_METRES);
        let (drift, rise) = (way[1 - axis] / way[axis], way.z / steps);
        // The earth falls away under a point light too.
        let (rise, length) = if is_bounded { (rise - bend * steps, steps) } else { (rise, f64::INFINITY) };
        (steps > 1e-300).then_some(Self { axis, way: way[axis].signum() as isize, drift, rise, bend, length })
    }

    pub fn is_straight(&self) -> bool {
        self.bend == 0.0
    }

    #[inline]
    fn offset(&self, along: isize, aside: isize) -> [isize; 2] {
        if self.axis == 0 { [along * self.way, aside * self.way] } else { [aside * self.way, along * self.way] }
    }

    /// The edges that the ray crosses after step `step - 1`, up to and at `step`.
    #[inline]
    pub fn crossings(&self, step: isize) -> ArrayVec<Crossing, 4> {
        let (mut crossings, end) = (ArrayVec::new(), step as f64);
        let mut add = |along: f64, ends: [[isize; 2]; 2], share: f64| {
            if along < self.length {
                crossings.push(Crossing { ends, share, clearance: (self.rise + self.bend * along) * along + GRAZE });
            }
        };
        let aside = end * self.drift;
        let below = floor(aside + SNAP);
        let share = aside - below as f64;
        add(end, [self.offset(step, below), self.offset(step, below + isize::from(share > SNAP))], share.max(0.0));

        // The rows' lines, then the diagonals: each family is crossed at so many lines a step.
        for (rate, is_diagonal) in [(self.drift.abs(), false), (1.0 - self.drift, true)] {
            for line in floor((end - 1.0) * rate + SNAP) + 1..=floor(end * rate - SNAP) {
                let along = line as f64 / rate;
                let row = if self.drift < 0.0 { -line } else { line };
                let [from, to] = if is_diagonal { [step - 1 - line, step - line] } else { [row; 2] };
                add(along, [self.offset(step - 1, from), self.offset(step, to)], along - (end - 1.0));
            }
        }
        crossings
    }

    /// Whether the ray from `cell` is stopped at step `first` or later. It skips the squares that it clears.
    pub fn is_blocked_from(&self, first: isize, field: &HeightField, peaks: &Peaks, cell: [isize; 2]) -> bool {
        let (axis, size) = (self.axis, field.size().map(|cells| cells as isize));
        let (height, highest) =
            (f64::from(field.height(cell[0], cell[1])), f64::from(peaks.get(peaks.coarsest(), [0; 2])));
        let to_border = if self.way > 0 { size[axis] - 1 - cell[axis] } else { cell[axis] };
        let last = to_border.min(self.length.ceil() as isize);
        let aside = |step: isize| cell[1 - axis] as f64 + (step * self.way) as f64 * self.drift;
        let (mut done, mut bits) = (first - 1, FINEST);
        while done < last {
            // The steps to the end of the square that the next one is in.
            let square = (cell[axis] + done * self.way - isize::from(self.way < 0)) >> bits;
            let end = last.min((((square + isize::from(self.way > 0)) << bits) - cell[axis]) * self.way);
            let least =
                height + self.rise * if self.rise < 0.0 { end } else { done } as f64 + self.bend * (done * done) as f64;
            let (from, to) = (aside(done), aside(end));
            if least >= highest && self.rise >= 0.0 || !(-1.0..size[1 - axis] as f64).contains(&from) {
                return false;
            }
            let beside = floor(from.min(to) - 2.0 * SNAP) >> bits..=floor(from.max(to) + 2.0 * SNAP) >> bits;
            let clears = |beside: isize| {
                f64::from(peaks.get(bits, if axis == 0 { [square, beside] } else { [beside, square] })) <= least
            };
            if beside.into_iter().all(clears) {
                (done, bits) = (end, peaks.coarsest().min(bits + 1));
            } else if bits > FINEST {
                bits -= 1;
            } else if (done + 1..=end)
                .any(|step| self.crossings(step).iter().any(|crossing| crossing.blocks(field, cell, height)))
            {
                return true;
            } else {
                done = end;
            }
        }
        false
    }
}

/// Without the call that `f64::floor` is on older processors.
#[inline]
pub(super) fn floor(value: f64) -> isize {
    let whole = value as isize;
    whole.saturating_sub(isize::from(whole as f64 > value))
}
