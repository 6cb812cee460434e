//! Sending a record's rays where the light is: to a window, a patch of sun, the wall by a lamp.

use crate::geometry::math::circle_point;
use glam::Vec2;
use std::array::from_fn;

/// Cells along the side of the square that stands for the hemisphere.
const SIDE: usize = 16;
const CELLS: usize = SIDE * SIDE;
/// The share of the rays that is spread evenly all the same.
const LEAST_EVEN_SHARE: f32 = 0.3;

/// The point of the unit disc for one of the unit square (Shirley and Chiu, "A Low Distortion Map Between Disk and
/// Square").
#[inline]
pub(super) fn on_disc(square: Vec2) -> Vec2 {
    let Vec2 { x, y } = square * 2.0 - 1.0;
    if x.abs() > y.abs() {
        circle_point(y / x / 8.0) * x
    } else if y != 0.0 {
        circle_point(0.25 - x / y / 8.0) * y
    } else {
        Vec2::ZERO
    }
}

/// The inverse of [`on_disc`], to within a hundredth.
#[inline]
pub(super) fn on_square(disc: Vec2) -> Vec2 {
    // An arctangent, in eighths of a turn.
    let angle = |slope: f32| slope * (1.0 + 0.3476 * (1.0 - slope.abs()));
    let Vec2 { x, y } = disc;
    let square = if x.abs() > y.abs() {
        Vec2::new(1.0, angle(y / x)) * disc.length().copysign(x)
    } else if y != 0.0 {
        Vec2::new(angle(x / y), 1.0) * disc.length().copysign(y)
    } else {
        Vec2::ZERO
    };
    square * 0.5 + 0.5
}

/// The cell of a point of the unit square.
#[inline]
pub(super) fn cell_of(square: Vec2) -> [usize; 2] {
    (square * SIDE as f32).to_array().map(|at| (at as usize).min(SIDE - 1))
}

/// How much light comes from each cell.
pub(super) struct Histogram([[f32; SIDE]; SIDE]);

impl Histogram {
    pub const EMPTY: Self = Self([[0.0; SIDE]; SIDE]);

    pub fn add(&mut self, square: Vec2, light: f32) {
        let [column, row] = cell_of(square);
        self.0[row][column] += light;
    }

    fn total(&self) -> f32 {
        self.0.as_flattened().iter().sum()
    }

    /// Each cell spread over its neighbours, since the light may come from a little aside.
    fn blurred(&self) -> Self {
        let around = |at: usize| [at.saturating_sub(1), at, (at + 1).min(SIDE - 1)];
        let mean = |[before, own, after]: [f32; 3]| (before + after) * 0.25 + own * 0.5;
        let across = self.0.map(|row| from_fn::<_, SIDE, _>(|column| mean(around(column).map(|column| row[column]))));
        Self(from_fn(|row| from_fn(|column| mean(around(row).map(|row| across[row][column])))))
    }

    /// For a point that also gets the light `even` from everywhere. `None` if the histogram has none.
    pub fn warp(&self, even: f32) -> Option<Warp> {
        let total = self.total();
        let share = (1.0 - LEAST_EVEN_SHARE) * total / (total + even);
        let scale = Some(share / total).filter(|scale| scale.is_normal())?;
        let mut warp = Warp { rows: [0.0; SIDE + 1], columns: [[0.0; SIDE + 1]; SIDE] };
        for (row, lights) in self.blurred().0.iter().enumerate() {
            let sums = &mut warp.columns[row];
            for (column, light) in lights.iter().enumerate() {
                sums[column + 1] = sums[column] + light * scale + (1.0 - share) / CELLS as f32;
            }
            warp.rows[row + 1] = warp.rows[row] + sums[SIDE];
        }
        Some(warp)
    }
}

/// A map of the unit square onto itself that crowds its points by a histogram. Both are running sums of chances.
pub(super) struct Warp {
    rows: [f32; SIDE + 1],
    columns: [[f32; SIDE + 1]; SIDE],
}

impl Warp {
    /// Where `point` goes, and the area that it stands for there.
    #[inline]
    pub fn apply(&self, point: Vec2) -> (Vec2, f32) {
        let invert = |sums: &[f32; SIDE + 1], share: f32| {
            let wanted = share * sums[SIDE];
            let cell = sums[1..SIDE].iter().filter(|&&sum| sum <= wanted).count();
            let chance = sums[cell + 1] - sums[cell];
            (cell, (cell as f32 + (wanted - sums[cell]) / chance) / SIDE as f32, chance)
        };
        let (row, y, _) = invert(&self.rows, point.y);
        let (_, x, chance) = invert(&self.columns[row], point.x);
        (Vec2::new(x, y), (chance * CELLS as f32).recip())
    }
}
