//! Drawing a silhouette from a mesh's contour edges alone.
//!
//! Turn every triangle to face the light, and add up their edges. Those between neighbours that face alike cancel, and
//! the rest are the contours. The number of triangles on a line through the light is the contours' winding number
//! about it. The triangle test is watertight, so that holds for rays too, with each corner moved a little by rounding.

use super::welded::Welded;
use crate::accel::Texel;
use glam::{DVec2, Vec2};

/// A loss that leaves nothing known.
const DOUBTFUL: i32 = 1 << 28;

/// Scratch space.
#[derive(Default)]
pub(super) struct Canvas {
    width: usize,
    /// For each edge, how many more triangles lie to its left than to its right.
    weights: Vec<i32>,
    /// For each texel, the triangles over its centre less those over the centre before.
    steps: Vec<i32>,
    /// 0 where no contour comes near; else one more than the triangles that a way from the centre could leave.
    losses: Vec<i32>,
}

impl Canvas {
    /// The texels for a mesh whose corners are at `points`, give or take `doubt`.
    pub fn draw(&mut self, mesh: &Welded, points: &[Vec2], size: [u32; 2], doubt: f64) -> Box<[i32]> {
        self.width = size[0] as usize;
        let count = (self.width * size[1] as usize).next_multiple_of(Texel::PER_WORD);
        for (list, length) in
            [(&mut self.weights, mesh.edges.len()), (&mut self.steps, count), (&mut self.losses, count)]
        {
            list.clear();
            list.resize(length, 0);
        }
        let point = |corner: u32| points[corner as usize].as_dvec2();
        for &[[a, b, c], edges] in &mesh.triangles {
            // Rounding can turn this into zero but cannot change its sign.
            let area = (point(b) - point(a)).perp_dot(point(c) - point(a));
            let turn = if area < 0.0 { -1 } else { 1 };
            for (edge, rises) in edges.into_iter().zip([a < b, b < c, c < a]) {
                self.weights[edge as usize] += if rises { turn } else { -turn };
            }
            if area == 0.0 {
                for ends in [[a, b], [b, c], [c, a]] {
                    self.mark(ends.map(point), doubt, |_| DOUBTFUL);
                }
            }
        }
        for (edge, ends) in mesh.edges.iter().enumerate() {
            if self.weights[edge] != 0 {
                self.contour(ends.map(point), self.weights[edge], doubt);
            }
        }
        self.pack(mesh.is_opaque)
    }

    fn contour(&mut self, [from, to]: [DVec2; 2], weight: i32, doubt: f64) {
        let (low, high, step) = if from.y < to.y { (from, to, -weight) } else { (to, from, weight) };
        let slope = (high.x - low.x) / (high.y - low.y);
        for row in (low.y + 0.5) as usize..(high.y + 0.5) as usize {
            let x = low.x + (row as f64 + 0.5 - low.y) * slope;
            self.steps[row * self.width + (x + 0.5) as usize] += step;
        }
        self.mark([from, to], doubt, |center| {
            let (a, b) = (from - center, to - center);
            let side = a.perp_dot(b);
            if side.abs() <= doubt * ((a.abs() + b.abs()).element_sum() + 2.0 * doubt) {
                DOUBTFUL
            } else if (side > 0.0) == (weight > 0) {
                weight.abs()
            } else {
                0
            }
        });
    }

    /// Adds the `loss` for its centre to each texel that an edge may run through.
    #[inline]
    fn mark(&mut self, [from, to]: [DVec2; 2], doubt: f64, loss: impl Fn(DVec2) -> i32) {
        let (low, high) = if from.y < to.y { (from, to) } else { (to, from) };
        let per_y = (high.y - low.y).max(1e-30).recip();
        let x_at = |y: f64| low.x + (high.x - low.x) * ((y - low.y) * per_y).clamp(0.0, 1.0);
        for row in (low.y - doubt) as usize..(high.y + doubt) as usize + 1 {
            let first = x_at(row as f64 - doubt);
            let last = x_at(row as f64 + 1.0 + doubt);
            for column in (first.min(last) - doubt) as usize..(first.max(last) + doubt) as usize + 1 {
                let sum = &mut self.losses[row * self.width + column];
                *sum = DOUBTFUL.min((*sum).max(1) + loss(DVec2::new(column as f64, row as f64) + 0.5));
            }
        }
    }

    fn pack(&self, is_opaque: bool) -> Box<[i32]> {
        // Contours are closed, so the count is back to zero at the end of each row.
        let mut count = 0;
        let word = |(steps, losses): (&[i32; Texel::PER_WORD], &[i32; Texel::PER_WORD])| {
            let mut word = 0;
            for place in 0..Texel::PER_WORD {
                count += steps[place];
                let misses = count | losses[place] == 0;
                let crosses = is_opaque & (count >= losses[place].max(1));
                let texel = i32::from(misses) * Texel::Misses as i32 + i32::from(crosses) * Texel::Crosses as i32;
                word |= texel << (2 * place);
            }
            word
        };
        self.steps.as_chunks().0.iter().zip(self.losses.as_chunks().0).map(word).collect()
    }
}
