//! The ray from a cell's centre toward the light.
//!
//! The surface is flat between the triangles' edges, so a ray that passes below it does so where it
//! crosses an edge. Each crossing is a function of the ray and the step alone, so the sweep and the
//! tracer, which skip different steps, cannot disagree about one.

use super::max_mipmap::{FINEST, MaxMipmap};
use crate::terrain::{HeightField, Sun};
use arrayvec::ArrayVec;
use glam::{DVec2, DVec3};

pub(in crate::terrain) const EARTH_RADIUS_METRES: f64 = 6_371_000.0;
/// A crossing this near to a cell's centre, in cells, goes through it.
pub(in crate::terrain) const SNAP: f64 = 1e-9;
/// A ray that is this near to the surface, in metres, only grazes it.
pub(in crate::terrain) const GRAZE: f64 = 1e-7;

/// A ray, counted in steps of one cell along the axis that it runs most.
#[derive(Clone, Copy)]
pub(in crate::terrain) struct Ray {
    /// 0 for columns, 1 for rows.
    pub axis: usize,
    /// Which way it runs along that axis: 1 or -1.
    pub way: isize,
    /// Cells sideways for each step, times `way`; from -1 to 1. With both axes turned by `way`, the
    /// triangles' diagonals run the same way for every ray.
    pub drift: f64,
    /// Metres up for each step, and for each step squared as the earth falls away.
    pub rise: f64,
    pub bend: f64,
    /// The steps to the light.
    length: f64,
}

/// Where a ray crosses an edge.
#[derive(Clone, Copy)]
pub(in crate::terrain) struct Crossing {
    /// The edge's ends, in columns and rows from the ray's cell.
    pub ends: [[isize; 2]; 2],
    /// The second end's share.
    pub share: f64,
    /// The steps from the ray's cell.
    pub along: f64,
    /// How far above its cell the surface must be to stop the ray.
    clearance: f64,
    /// Whether it runs from north-east to south-west, and so is an edge only where there is a diagonal wall.
    pub needs_wall: bool,
}

/// Those of one step. The first is where the step ends.
pub(in crate::terrain) type Crossings = ArrayVec<Crossing, 6>;

impl Crossing {
    /// The north-west corner of the square that a diagonal edge splits.
    #[inline]
    pub fn square(&self) -> [isize; 2] {
        [0, 1].map(|axis| self.ends[0][axis].min(self.ends[1][axis]))
    }

    #[inline(always)]
    pub fn blocks(&self, field: &HeightField, [column, row]: [isize; 2], height: f64) -> bool {
        let above = |[right, down]: [isize; 2]| f64::from(field.height(column + right, row + down)) - height;
        let first = above(self.ends[0]);
        let second = above(self.ends[1]);
        let has_wall = |[right, down]: [isize; 2]| field.has_diagonal_wall(column + right, row + down);
        first + (second - first) * self.share > self.clearance && (!self.needs_wall || has_wall(self.square()))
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
        let drift = way[1 - axis] / way[axis];
        let rise = way.z / steps;
        // The earth falls away under a point light too.
        let (rise, length) = if is_bounded { (rise - bend * steps, steps) } else { (rise, f64::INFINITY) };
        (steps > 1e-300).then_some(Self { axis, way: way[axis].signum() as isize, drift, rise, bend, length })
    }

    /// The ray toward `sun` over cells of this size. `None` if its angles are not finite.
    pub fn toward(sun: Sun, cell_metres: DVec2, curvature: bool) -> Option<Self> {
        let way = sun.direction();
        Self::new((DVec2::new(way.x, way.z) / cell_metres).extend(way.y), false, curvature.then_some(cell_metres))
    }

    pub fn is_straight(&self) -> bool {
        self.bend == 0.0
    }

    /// The columns and rows to a place so many steps along and cells aside.
    #[inline]
    pub fn offset(&self, along: isize, aside: isize) -> [isize; 2] {
        if self.axis == 0 { [along * self.way, aside * self.way] } else { [aside * self.way, along * self.way] }
    }

    /// The edges that the ray crosses after step `step - 1`, up to and at `step`.
    pub fn crossings(&self, step: isize) -> Crossings {
        let mut crossings = Crossings::new();
        self.any_crossing(step, |crossing| {
            crossings.push(crossing);
            false
        });
        crossings
    }

    /// Whether one of those stops the ray from `cell`, which is at `height`.
    #[inline(always)]
    pub fn is_blocked_at(&self, step: isize, field: &HeightField, cell: [isize; 2], height: f64) -> bool {
        self.any_crossing(
            step,
            #[inline(always)]
            |crossing| crossing.blocks(field, cell, height),
        )
    }

    #[inline(always)]
    fn any_crossing(&self, step: isize, mut test: impl FnMut(Crossing) -> bool) -> bool {
        let end = step as f64;
        let crossing = |along: f64, ends: [[isize; 2]; 2], share: f64, needs_wall: bool| Crossing {
            ends,
            share,
            along,
            clearance: (self.rise + self.bend * along) * along + GRAZE,
            needs_wall,
        };
        let aside = end * self.drift;
        let below = floor(aside + SNAP);
        let share = aside - below as f64;
        let ends = [self.offset(step, below), self.offset(step, below + isize::from(share > SNAP))];
        if end < self.length && test(crossing(end, ends, share.max(0.0), false)) {
            return true;
        }
        // The rows, the diagonals, and the other diagonals. Each family of lines goes `slope` cells aside in a step.
        for slope in [0, 1, -1] {
            let lines_per_step = self.drift - slope as f64;
            let rate = lines_per_step.abs();
            for line in floor((end - 1.0) * rate + SNAP) + 1..floor(end * rate - SNAP) + 1 {
                let along = line as f64 / rate;
                let to = slope * step + if lines_per_step < 0.0 { -line } else { line };
                let ends = [self.offset(step - 1, to - slope), self.offset(step, to)];
                if along < self.length && test(crossing(along, ends, along - (end - 1.0), slope < 0)) {
                    return true;
                }
            }
        }
        false
    }

    /// Whether the ray from `cell` is stopped at step `first` or later. It skips the squares that it clears.
    pub(super) fn is_blocked_from(
        &self,
        first: isize,
        field: &HeightField,
        maxima: &MaxMipmap,
        cell: [isize; 2],
    ) -> bool {
        let axis = self.axis;
        let size = field.size().map(|cells| cells as isize);
        let height = f64::from(field.height(cell[0], cell[1]));
        let highest = f64::from(maxima.get(maxima.coarsest(), [0; 2]));
        let to_border = if self.way > 0 { size[axis] - 1 - cell[axis] } else { cell[axis] };
        let last = to_border.min(self.length.ceil() as isize);
        let aside = |step: isize| cell[1 - axis] as f64 + (step * self.way) as f64 * self.drift;
        let mut done = first - 1;
        let mut bits = FINEST;
        while done < last {
            // The steps to the end of the square that the next one is in.
            let square = (cell[axis] + done * self.way - isize::from(self.way < 0)) >> bits;
            let end = last.min((((square + isize::from(self.way > 0)) << bits) - cell[axis]) * self.way);
            let least =
                height + self.rise * if self.rise < 0.0 { end } else { done } as f64 + self.bend * (done * done) as f64;
            let from = aside(done);
            let to = aside(end);
            if least >= highest && self.rise >= 0.0 || !(-1.0..size[1 - axis] as f64).contains(&from) {
                return false;
            }
            let beside = floor(from.min(to) - 2.0 * SNAP) >> bits..=floor(from.max(to) + 2.0 * SNAP) >> bits;
            let clears = |beside: isize| {
                f64::from(maxima.get(bits, if axis == 0 { [square, beside] } else { [beside, square] })) <= least
            };
            if beside.into_iter().all(clears) {
                done = end;
                bits = maxima.coarsest().min(bits + 1);
            } else if bits > FINEST {
                bits -= 1;
            } else if (done + 1..=end).any(|step| self.is_blocked_at(step, field, cell, height)) {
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
pub(in crate::terrain) fn floor(value: f64) -> isize {
    let whole = value as isize;
    whole.saturating_sub(isize::from(whole as f64 > value))
}
