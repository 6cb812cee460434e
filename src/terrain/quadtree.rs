//! The quadtree of Choi and Shin, "GPU-based Adaptive LOD control for Quadtree-Based Terrain
//! Rendering": blocks of 17x17 heights, the error of each, and the triangles that fill it.

use super::HeightField;
use glam::DVec3;
use rayon::prelude::*;

/// Cells along the side of a block.
pub(crate) const SIDE: usize = 16;
pub(crate) const TRIANGLES: usize = 2 * SIDE * SIDE;

/// A square of the field whose heights are taken 2 to the power `level` cells apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Block {
    pub level: u32,
    /// Its column and row among the blocks of its level.
    pub at: [usize; 2],
}

/// The sides of a block that have a coarser neighbour, one bit each: west, east, north, south.
pub(crate) type Seams = u8;

/// What the paper keeps in its error texture, and the block's box.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// How far any height lies above or below the block's triangles. Never less than its children's.
    pub error: f32,
    /// How far the edge of a void may lie from where the triangles put it, in cells.
    pub void_error: f32,
    /// The least and greatest height; the least is greater if all is void.
    pub range: [f32; 2],
}

impl Bounds {
    const NOTHING: Self = Self { error: 0.0, void_error: 0.0, range: [f32::INFINITY, f32::NEG_INFINITY] };

    fn union(self, other: Self) -> Self {
        let range = [self.range[0].min(other.range[0]), self.range[1].max(other.range[1])];
        Self { error: self.error.max(other.error), void_error: self.void_error.max(other.void_error), range }
    }
}

struct Level {
    size: [usize; 2],
    /// The number of its first block.
    first: usize,
}

pub(crate) struct Quadtree {
    /// The last column and row. Blocks that reach past them are pressed against them.
    last: [usize; 2],
    /// Finest first.
    levels: Vec<Level>,
    /// By the block's number.
    bounds: Vec<Bounds>,
}

impl Quadtree {
    pub fn new(field: &HeightField) -> Self {
        let mut tree = Self { last: field.size().map(|cells| cells - 1), levels: Vec::new(), bounds: Vec::new() };
        while tree.levels.last().is_none_or(|level| level.size != [1; 2]) {
            let level = tree.levels.len() as u32;
            let size = tree.last.map(|cells| cells.div_ceil(SIDE << level).max(1));
            tree.levels.push(Level { size, first: tree.bounds.len() });
            let bounds = (0..size[0] * size[1]).into_par_iter().map(|index| {
                let block = Block { level, at: [index % size[0], index / size[0]] };
                tree.children(block).fold(tree.measure(field, block), |all, child| all.union(tree.bounds(child)))
            });
            let bounds: Vec<_> = bounds.collect();
            tree.bounds.extend(bounds);
        }
        tree
    }

    pub fn root(&self) -> Block {
        Block { level: self.levels.len() as u32 - 1, at: [0; 2] }
    }

    pub fn block_count(&self) -> usize {
        self.bounds.len()
    }

    pub fn contains(&self, block: Block) -> bool {
        self.levels
            .get(block.level as usize)
            .is_some_and(|level| block.at[0] < level.size[0] && block.at[1] < level.size[1])
    }

    pub fn number(&self, block: Block) -> usize {
        let level = &self.levels[block.level as usize];
        level.first + block.at[1] * level.size[0] + block.at[0]
    }

    pub fn bounds(&self, block: Block) -> Bounds {
        self.bounds[self.number(block)]
    }

    /// All of them, in the order of their numbers.
    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        let of_level = |(level, &Level { size, .. }): (u32, &Level)| {
            (0..size[0] * size[1]).map(move |index| Block { level, at: [index % size[0], index / size[0]] })
        };
        (0..).zip(&self.levels).flat_map(of_level)
    }

    /// The least and greatest corner of a block's box, in the field's space.
    pub fn corners(&self, field: &HeightField, block: Block) -> [DVec3; 2] {
        [0, 1].map(|end| {
            let level = field.level_of(self.cell(block, [end * SIDE; 2]).map(|at| at as f64).into());
            DVec3::new(level.x, self.bounds(block).range[end].into(), level.y)
        })
    }

    pub fn children(&self, Block { level, at }: Block) -> impl Iterator<Item = Block> {
        let child =
            move |i: usize| Some(Block { level: level.checked_sub(1)?, at: [2 * at[0] + i % 2, 2 * at[1] + i / 2] });
        (0..4).filter_map(child).filter(|&child| self.contains(child))
    }

    /// The column and row of one of a block's 17x17 vertices.
    #[inline]
    pub fn cell(&self, block: Block, vertex: [usize; 2]) -> [usize; 2] {
        let along = |axis: usize| ((block.at[axis] * SIDE + vertex[axis]) << block.level).min(self.last[axis]);
        [along(0), along(1)]
    }

    /// The vertices of triangle `index` of a block, counter-clockwise from above. Triangles come in Z
    /// order. Along a seam every other vertex joins the one before it, so that the two blocks share
    /// their border's vertices exactly; some triangles collapse.
    #[inline]
    pub fn triangle(index: usize, seams: Seams) -> [[usize; 2]; 3] {
        let every_other_bit = |bits: usize| bits & 1 | bits >> 1 & 2 | bits >> 2 & 4 | bits >> 3 & 8;
        let (x, y) = (every_other_bit(index >> 1), every_other_bit(index >> 2));
        let joined = |x: usize, y: usize| {
            let on_seam =
                |at: usize, sides: Seams| usize::from(at == 0 && sides & 1 != 0 || at == SIDE && sides & 2 != 0);
            [x & !on_seam(y, seams >> 2), y & !on_seam(x, seams)]
        };
        match index % 2 {
            0 => [joined(x, y), joined(x, y + 1), joined(x + 1, y + 1)],
            _ => [joined(x, y), joined(x + 1, y + 1), joined(x + 1, y)],
        }
    }

    fn measure(&self, field: &HeightField, block: Block) -> Bounds {
        if block.level == 0 {
            let ([left, top], [right, bottom]) = (self.cell(block, [0; 2]), self.cell(block, [SIDE; 2]));
            let heights = (top..=bottom).flat_map(|row| &field.heights()[row * field.size()[0]..][left..=right]);
            return heights
                .fold(Bounds::NOTHING, |all, &height| all.union(Bounds { range: [height; 2], ..Bounds::NOTHING }));
        }
        let measure = |index: usize| self.misfit(field, block, Self::triangle(index, 0));
        (0..TRIANGLES)
            .into_par_iter()
            .with_min_len(TRIANGLES >> block.level.min(8))
            .map(measure)
            .reduce(|| Bounds::NOTHING, Bounds::union)
    }

    /// The errors of only those triangles that `seams` change.
    pub fn seam_bounds(&self, field: &HeightField, block: Block, seams: Seams) -> Bounds {
        let changed = (0..TRIANGLES).filter(|&index| Self::triangle(index, seams) != Self::triangle(index, 0));
        let start = Bounds { range: self.bounds(block).range, ..Bounds::NOTHING };
        changed.map(|index| self.misfit(field, block, Self::triangle(index, seams))).fold(start, Bounds::union)
    }

    /// How far the heights under one triangle lie from it.
    fn misfit(&self, field: &HeightField, block: Block, triangle: [[usize; 2]; 3]) -> Bounds {
        let [a, b, c] = triangle.map(|vertex| self.cell(block, vertex).map(|at| at as i64));
        let area = (c[0] - a[0]) * (b[1] - a[1]) - (b[0] - a[0]) * (c[1] - a[1]);
        if area == 0 {
            return Bounds::NOTHING;
        }
        let [at_a, to_b, to_c] = [a, b, c].map(|[column, row]| f64::from(field.height(column as isize, row as isize)));
        let (to_b, to_c) = (to_b - at_a, to_c - at_a);
        let east = ((b[1] - a[1]) as f64 * to_c - (c[1] - a[1]) as f64 * to_b) / area as f64;
        let south = ((c[0] - a[0]) as f64 * to_b - (b[0] - a[0]) as f64 * to_c) / area as f64;
        let [left, top] = [0, 1].map(|axis| a[axis].min(b[axis]).min(c[axis]));
        let [right, bottom] = [0, 1].map(|axis| a[axis].max(b[axis]).max(c[axis]));
        let (mut error, mut voids, mut count) = (0.0_f32, 0, 0);
        for row in top..=bottom {
            let (mut from, mut to) = (left, right);
            for (p, q) in [(a, b), (b, c), (c, a)].into_iter().filter(|(p, q)| p[1] != q[1]) {
                // The edge is at column `p[0] + run / fall` here. One that runs south is on the west.
                let (run, fall) = ((q[0] - p[0]) * (row - p[1]) * (q[1] - p[1]).signum(), (q[1] - p[1]).abs());
                if q[1] > p[1] {
                    from = from.max(p[0] - (-run).div_euclid(fall))
                } else {
                    to = to.min(p[0] + run.div_euclid(fall))
                }
            }
            let start = at_a + south * (row - a[1]) as f64 + east * (from - a[0]) as f64;
            let heights =
                &field.heights()[row as usize * field.size()[0]..][from as usize..(to + 1).max(from) as usize];
            for (step, &height) in heights.iter().enumerate() {
                let miss = (f64::from(height) - start - east * step as f64).abs() as f32;
                (error, voids) = (if miss > error { miss } else { error }, voids + usize::from(height.is_nan()));
            }
            count += heights.len();
        }
        // A triangle is left out if a corner is void, and else covers any void under it.
        let is_wrong = if east.is_nan() || south.is_nan() { voids < count } else { voids > 0 };
        Bounds {
            error,
            void_error: if is_wrong { (right - left).max(bottom - top) as f32 / 2.0 } else { 0.0 },
            ..Bounds::NOTHING
        }
    }
}
