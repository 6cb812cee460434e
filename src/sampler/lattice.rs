//! Rank-1 lattices: the points (k, k * stride) / count of the unit square, which wraps around. They have low
//! discrepancy for any count (Sloan and Joe, "Lattice Methods for Multiple Integration").

use glam::{IVec2, Vec2};

#[derive(Clone, Copy)]
pub(super) struct Lattice {
    pub count: u32,
    pub stride: u32,
}

impl Lattice {
    /// The one whose points are farthest apart.
    pub fn widest(count: u32) -> Self {
        Self::best(count, Self::spacing)
    }

    /// Like [`Self::widest`], but so that every second and every fourth point are well spread too.
    pub fn progressive(count: u32) -> Self {
        Self::best(count, |lattice| {
            let thinnings = [1, 2, 4].into_iter().filter(|&step| count.is_multiple_of(step) && count > step);
            thinnings.map(|step| Self { count: count / step, ..lattice }.spacing() * step).min().unwrap_or(0)
        })
    }

    fn best(count: u32, score: impl Fn(Self) -> u32) -> Self {
        let all = (1..count).map(|stride| Self { count, stride });
        all.max_by_key(|&lattice| score(lattice)).unwrap_or(Self { count, stride: 0 })
    }

    /// From point 0 to point `number`, the shortest way round, in steps of 1 / count.
    fn step_to(self, number: u32) -> IVec2 {
        let rise = number * self.stride % self.count;
        IVec2::new(number as i32, if 2 * rise > self.count { rise as i32 - self.count as i32 } else { rise as i32 })
    }

    /// The square of the least distance between points, in those steps; 0 if two share a row.
    fn spacing(self) -> u32 {
        let steps = (1..=self.count / 2).map(|number| self.step_to(number));
        steps.map(|step| if step.y == 0 { 0 } else { step.length_squared() as u32 }).min().unwrap_or(0)
    }

    /// The sides of the most compact parallelogram whose copies at the points cover the square once.
    pub fn cell(self) -> [Vec2; 2] {
        let steps = || (1..=self.count).map(|number| self.step_to(number)).chain([IVec2::Y * self.count as i32]);
        let first = steps().min_by_key(|step| step.length_squared()).unwrap_or(IVec2::X);
        let across = steps().filter(|step| step.perp_dot(first).unsigned_abs() == self.count);
        let second = across.min_by_key(|step| step.length_squared()).unwrap_or(IVec2::Y);
        [first, second].map(|side| side.as_vec2() / self.count as f32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_has_one_points_share_of_the_square() {
        for count in (1..70).chain([512, 1000]) {
            let [first, second] = Lattice::progressive(count).cell();
            assert!((first.perp_dot(second).abs() * count as f32 - 1.0).abs() < 1e-3, "{count}");
        }
    }
}
