//! The builder for trees that last: binned surface area heuristic on all three axes, after Wald,
//! "On fast Construction of SAH-based Bounding Volume Hierarchies".

use super::binary::{Binary, Item, MAX_DEPTH};
use crate::geometry::Aabb;
use glam::Vec3A;

const BINS: usize = 32;
/// The cost of one more box, in primitive tests.
const BOX_COST: f32 = 1.5;
/// Below this many items, a second thread costs more than it gives.
const PARALLEL_ITEMS: usize = 1024;
/// From here on items are halved, which ends within [`MAX_DEPTH`] for any count that fits an id.
const HALVING_DEPTH: usize = MAX_DEPTH - 32;

/// Builds over one or more items, with at most `leaf_size` in a leaf.
pub(super) fn build(items: &mut [Item], leaf_size: usize) -> Binary {
    split(items, leaf_size, 0)
}

fn split(items: &mut [Item], leaf_size: usize, depth: usize) -> Binary {
    let count = items.len();
    if count == 1 {
        return Binary::leaf(items);
    }
    let (bounds, centers) = items.iter().fold((Aabb::EMPTY, Aabb::EMPTY), |(all, centers), item| {
        (all.union(item.bounds), centers.with(item.bounds.center()))
    });
    let cut = match count {
        _ if depth >= HALVING_DEPTH => None,
        ..=16 => best_cut::<8>(items, &centers),
        _ => best_cut::<BINS>(items, &centers),
    };
    let as_leaf = (count as f32 - BOX_COST) * bounds.half_area();
    if count <= leaf_size && cut.as_ref().is_none_or(|cut| cut.cost >= as_leaf) {
        return Binary::leaf(items);
    }
    let middle = match cut {
        Some(cut) => partition(items, |item| cut.grid.bin(item)[cut.axis] < cut.bin),
        None => {
            let axis = (centers.max - centers.min).max_position();
            items.select_nth_unstable_by(count / 2, |a, b| a.bounds.center()[axis].total_cmp(&b.bounds.center()[axis]));
            count / 2
        }
    };
    let (left, right) = items.split_at_mut(middle);
    let mut left = || split(left, leaf_size, depth + 1);
    let mut right = || split(right, leaf_size, depth + 1);
    let (left, right) = if count >= PARALLEL_ITEMS { rayon::join(left, right) } else { (left(), right()) };
    Binary::fork(left, right)
}

#[derive(Clone, Copy)]
struct Grid {
    start: Vec3A,
    bins_per_unit: Vec3A,
    last: usize,
}

impl Grid {
    #[inline]
    fn bin(&self, item: &Item) -> [usize; 3] {
        ((item.bounds.center() - self.start) * self.bins_per_unit).to_array().map(|at| (at as usize).min(self.last))
    }
}

struct Cut {
    cost: f32,
    grid: Grid,
    axis: usize,
    /// The first bin of the right side.
    bin: usize,
}

fn best_cut<const N: usize>(items: &[Item], centers: &Aabb) -> Option<Cut> {
    let bins_per_unit = (N as f32 / (centers.max - centers.min)).min(Vec3A::splat(f32::MAX));
    let grid = Grid { start: centers.min, bins_per_unit, last: N - 1 };
    let mut bins = [[(Aabb::EMPTY, 0_u32); N]; 3];
    for item in items {
        for (row, at) in bins.iter_mut().zip(grid.bin(item)) {
            row[at] = (row[at].0.union(item.bounds), row[at].1 + 1);
        }
    }
    let mut best: Option<Cut> = None;
    for (axis, row) in bins.iter().enumerate() {
        let mut right_costs = [0.0; N];
        let mut bounds = Aabb::EMPTY;
        let mut count = 0;
        for bin in (1..N).rev() {
            bounds = bounds.union(row[bin].0);
            count = count + row[bin].1;
            right_costs[bin] = bounds.half_area() * count as f32;
        }
        let mut bounds = Aabb::EMPTY;
        let mut count = 0;
        for bin in 1..N {
            bounds = bounds.union(row[bin - 1].0);
            count = count + row[bin - 1].1;
            let cost = bounds.half_area() * count as f32 + right_costs[bin];
            if count > 0 && (count as usize) < items.len() && best.as_ref().is_none_or(|best| cost < best.cost) {
                best = Some(Cut { cost, grid, axis, bin });
            }
        }
    }
    best
}

/// Moves the items for which `goes_left` holds to the front, and counts them.
fn partition(items: &mut [Item], goes_left: impl Fn(&Item) -> bool) -> usize {
    let mut middle = 0;
    for i in 0..items.len() {
        let left = goes_left(&items[i]);
        items.swap(i, middle);
        middle += usize::from(left);
    }
    middle
}
