//! A hierarchy of stretches along a ray, each with the box of cells that it can touch.

use super::ground::{Ground, VOID};
use super::packet::{Lanes, Packet};
use fearless_simd::prelude::*;
use std::ops::Range;

/// The steps of a stretch that is not split.
const LEAF: usize = 4;
/// The parts that a longer one is split into.
const BRANCHES: usize = 4;
/// The most squares of the maximum mipmap that cover a stretch's box.
const MOST_SQUARES: usize = 4;

/// What bounds the rise of a step, or of several: a height above the cell, times a weight, plus the bias.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The least and the greatest column and row, from the ray's cell.
    pub corners: [[isize; 2]; 2],
    /// The least and the greatest.
    pub weights: [f32; 2],
    pub bias: f32,
}

impl Extent {
    pub const EMPTY: Self =
        Self { corners: [[isize::MAX; 2], [isize::MIN; 2]], weights: [f32::INFINITY, 0.0], bias: f32::NEG_INFINITY };

    /// Of an edge with these `ends`.
    pub fn of_edge([a, b]: [[isize; 2]; 2], weight: f32, bias: f32) -> Self {
        let point = |end| Self { corners: [end; 2], weights: [weight; 2], bias };
        point(a).union(point(b))
    }

    pub fn union(self, other: Self) -> Self {
        let least = [0, 1].map(|axis| self.corners[0][axis].min(other.corners[0][axis]));
        let greatest = [0, 1].map(|axis| self.corners[1][axis].max(other.corners[1][axis]));
        Self {
            corners: [least, greatest],
            weights: [self.weights[0].min(other.weights[0]), self.weights[1].max(other.weights[1])],
            bias: self.bias.max(other.bias),
        }
    }
}

struct Stretch {
    steps: Range<usize>,
    extent: Extent,
    /// The squares that cover its box are 2 to this power a side.
    level: u32,
    /// The number of the stretch that follows its parts.
    next: usize,
}

/// In the order of the steps, each stretch before its parts.
pub(super) struct Stretches(Vec<Stretch>);

/// Looks at the steps that may raise the horizon.
pub(super) trait Visitor<S: Simd> {
    /// For each lane, the rise at or below which nothing matters.
    fn floor(&self) -> Lanes<S>;

    fn visit(&mut self, steps: Range<usize>);
}

impl Stretches {
    /// `extents` are those of the steps from 1 on. The farther a stretch starts, the longer it is.
    pub fn new(ground: &Ground, extents: &[Extent]) -> Self {
        let mut stretches = Self(Vec::new());
        let mut done = 0;
        while done < extents.len() {
            let length = done.max(LEAF);
            stretches.add(ground, extents, done, length);
            done += length;
        }
        stretches
    }

    fn add(&mut self, ground: &Ground, extents: &[Extent], done: usize, length: usize) {
        let end = extents.len().min(done + length);
        let extent = extents[done..end].iter().copied().fold(Extent::EMPTY, Extent::union);
        let [columns, rows] = [0, 1].map(|axis| (extent.corners[1][axis] - extent.corners[0][axis]) as usize + 1);
        let squares = |level: u32| columns.div_ceil(1 << level) * ((rows - 1).div_ceil(1 << level) + 1);
        let level = (1..ground.coarsest()).find(|&level| squares(level) <= MOST_SQUARES).unwrap_or(ground.coarsest());
        let number = self.0.len();
        self.0.push(Stretch { steps: done + 1..end + 1, extent, level, next: 0 });
        if length > LEAF {
            let part = (length / BRANCHES).max(LEAF);
            (done..end).step_by(part).for_each(|done| self.add(ground, extents, done, part));
        }
        self.0[number].next = self.0.len();
    }

    /// Gives `visitor` the steps up to `last` that may rise above its floor, nearest first.
    #[inline(always)]
    pub fn walk<S: Simd>(&self, packet: &Packet<S>, last: usize, visitor: &mut impl Visitor<S>) {
        let mut number = 0;
        while let Some(stretch) = self.0.get(number).filter(|stretch| stretch.steps.start <= last) {
            if number > 0 && !stretch.bound(packet).simd_gt(visitor.floor()).any_true() {
                number = stretch.next;
                continue;
            }
            number += 1;
            if stretch.next == number {
                visitor.visit(stretch.steps.start..stretch.steps.end.min(last + 1));
            }
        }
    }
}

impl Stretch {
    /// For each lane, a rise that nothing in the stretch exceeds.
    #[inline(always)]
    fn bound<S: Simd>(&self, packet: &Packet<S>) -> Lanes<S> {
        let Extent { corners: [least, greatest], weights, bias } = self.extent;
        let [column, row] = [packet.cell[0] as isize, packet.cell[1] as isize];
        let side = 1 << self.level;
        let last_start = (greatest[0] + 1 - side).max(least[0]);
        let mut highest = packet.splat(VOID);
        for square_row in packet.ground.square_rows(self.level, [row + least[1], row + greatest[1]]) {
            let mut start = least[0];
            loop {
                let maxima = packet.ground.maxima(self.level, square_row, column + start.min(last_start));
                highest = highest.max(Lanes::from_slice(packet.simd, maxima));
                if start >= last_start {
                    break;
                }
                start += side;
            }
        }
        let above = highest - packet.heights;
        (above * weights[0]).max(above * weights[1]) + bias
    }
}
