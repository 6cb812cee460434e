//! Splitting a set of boxes in two: the binned surface area heuristic, after Wald, "On fast Construction of SAH-based
//! Bounding Volume Hierarchies".

use crate::geometry::Aabb;
use glam::{Vec3A, Vec4};
use rayon::prelude::*;

/// From this many items on, they are binned on all threads.
const PARALLEL_ITEMS: usize = 1 << 15;

/// A box to build a tree over. Its id is kept in the room beside its least corner.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
pub(super) struct Item {
    min: [f32; 3],
    pub id: u32,
    max: Vec3A,
}

impl Item {
    #[inline]
    pub fn new(id: u32, bounds: Aabb) -> Self {
        Self { min: bounds.min.into(), id, max: bounds.max }
    }

    #[inline]
    pub fn bounds(&self) -> Aabb {
        Aabb { min: self.min.into(), max: self.max }
    }

    /// Twice its centre.
    #[inline]
    fn place(&self) -> Vec3A {
        Vec3A::from(self.min) + self.max
    }

    #[inline]
    fn place_on(&self, axis: usize) -> f32 {
        self.min[axis] + self.max.as_ref()[axis]
    }
}

/// A plane that parts items by their centres.
pub(super) struct Cut {
    /// Of the two sides' half areas, each times its count.
    pub cost: f32,
    pub half_areas: [f32; 2],
    axis: usize,
    start: f32,
    bins_per_unit: f32,
    /// The first bin of the right side.
    bin: f32,
}

impl Cut {
    /// The best cut of every `step`th item, unless their centres are all one.
    pub fn best(items: &[Item], step: usize) -> Option<Self> {
        match items.len() / step {
            ..=16 => best_cut::<8>(items, step),
            17..=128 if step > 1 => best_cut::<12>(items, step),
            _ => best_cut::<32>(items, step),
        }
    }

    /// Moves the items of the left side to the front, and counts them.
    pub fn partition(&self, items: &mut [Item]) -> usize {
        let axis = self.axis.min(2);
        let mut middle = 0;
        for at in 0..items.len() {
            let goes_left = (items[at].place_on(axis) - self.start) * self.bins_per_unit < self.bin;
            items.swap(at, middle);
            middle += usize::from(goes_left);
        }
        middle
    }
}

fn places(items: &[Item], step: usize) -> Aabb {
    items.iter().step_by(step).fold(Aabb::EMPTY, |places, item| places.with(item.place()))
}

/// Moves the `count` items that come first along the longest axis to the front.
pub(super) fn halve(items: &mut [Item], count: usize) {
    const FEW: usize = 32;
    let places = places(items, 1);
    let axis = (places.max - places.min).max_position().min(2);
    if items.len() > FEW {
        items.select_nth_unstable_by(count, |a, b| a.place_on(axis).total_cmp(&b.place_on(axis)));
        return;
    }
    // Counting the keys below each sorts a few items with no branch to mispredict.
    let steps_per_unit = (1 << 24) as f32 / (places.max[axis] - places.min[axis]).max(1e-30);
    let mut keys = [i32::MAX; FEW];
    let mut unsorted = [items[0]; FEW];
    for (at, item) in items.iter().enumerate() {
        keys[at] = (((item.place_on(axis) - places.min[axis]) * steps_per_unit) as i32) << 5 | at as i32;
        unsorted[at] = *item;
    }
    for (item, &key) in unsorted.iter().zip(&keys[..items.len()]) {
        items[keys.iter().map(|&other| u32::from(other < key)).sum::<u32>() as usize] = *item;
    }
}

/// For each bin and axis: the bounds of its items, and how many they are.
struct Bins<const N: usize> {
    bounds: [[Aabb; 3]; N],
    counts: [[u32; 4]; N],
}

impl<const N: usize> Bins<N> {
    const EMPTY: Self = Self { bounds: [[Aabb::EMPTY; 3]; N], counts: [[0; 4]; N] };

    #[inline]
    fn of(items: &[Item], step: usize, start: Vec3A, bins_per_unit: Vec3A) -> Self {
        // Adding this leaves a whole number in the low bits.
        const ROUNDER: f32 = 12_582_912.0;
        let mut bins = Self::EMPTY;
        for item in items.iter().step_by(step) {
            let at = ((item.place() - start) * bins_per_unit - 0.5).max(Vec3A::ZERO) + ROUNDER;
            for (axis, at) in at.to_array().into_iter().enumerate() {
                let bin = (at.to_bits() as usize & 0xFF).min(N - 1);
                bins.bounds[bin][axis] = bins.bounds[bin][axis].union(item.bounds());
                bins.counts[bin][axis] += 1;
            }
        }
        bins
    }

    fn merged(mut self, other: Self) -> Self {
        for (bin, axis) in (0..N).flat_map(|bin| (0..3).map(move |axis| (bin, axis))) {
            self.bounds[bin][axis] = self.bounds[bin][axis].union(other.bounds[bin][axis]);
            self.counts[bin][axis] += other.counts[bin][axis];
        }
        self
    }
}

/// The bins on one side of a cut, for all three axes at once.
struct Side {
    bounds: [Aabb; 3],
    counts: Vec3A,
}

impl Side {
    const EMPTY: Self = Self { bounds: [Aabb::EMPTY; 3], counts: Vec3A::ZERO };

    /// Takes in a bin, and returns the half areas.
    #[inline(always)]
    fn grow(&mut self, bounds: &[Aabb; 3], counts: [u32; 4]) -> Vec3A {
        self.counts += Vec3A::from_vec4(Vec4::from(counts.map(|count| count as i32 as f32)));
        let mut sizes = [Vec3A::ZERO; 3];
        for axis in 0..3 {
            self.bounds[axis] = self.bounds[axis].union(bounds[axis]);
            sizes[axis] = (self.bounds[axis].max - self.bounds[axis].min).max(Vec3A::ZERO);
        }
        let sizes = glam::Mat3A::from_cols(sizes[0], sizes[1], sizes[2]).transpose();
        sizes.x_axis * sizes.y_axis + sizes.z_axis * (sizes.x_axis + sizes.y_axis)
    }
}

fn best_cut<const N: usize>(items: &[Item], step: usize) -> Option<Cut> {
    let is_parallel = items.len() / step >= PARALLEL_ITEMS;
    let chunks = || items.par_chunks(PARALLEL_ITEMS / 4);
    let places = match is_parallel {
        true => chunks().map(|items| places(items, step)).reduce(|| Aabb::EMPTY, Aabb::union),
        false => places(items, step),
    };
    let bins_per_unit = (N as f32 / (places.max - places.min)).min(Vec3A::splat(f32::MAX));
    let bin = |items: &[Item]| Bins::<N>::of(items, step, places.min, bins_per_unit);
    let bins = if is_parallel { chunks().map(bin).reduce(|| Bins::EMPTY, Bins::merged) } else { bin(items) };

    let mut right = Side::EMPTY;
    let mut rights = [[Vec3A::ZERO; 2]; N];
    for bin in (1..N).rev() {
        rights[bin] = [right.grow(&bins.bounds[bin], bins.counts[bin]), right.counts];
    }
    let mut left = Side::EMPTY;
    let [mut costs, mut best_bins, mut left_areas] = [Vec3A::INFINITY; 3];
    for (bin, &[right_area, right_count]) in rights.iter().enumerate().skip(1) {
        let area = left.grow(&bins.bounds[bin - 1], bins.counts[bin - 1]);
        let cost = area * left.counts + right_area * right_count;
        let is_better = cost.cmplt(costs) & left.counts.min(right_count).cmpgt(Vec3A::ZERO);
        costs = Vec3A::select(is_better, cost, costs);
        best_bins = Vec3A::select(is_better, Vec3A::splat(bin as f32), best_bins);
        left_areas = Vec3A::select(is_better, area, left_areas);
    }
    let axis = costs.min_position();
    costs[axis].is_finite().then(|| Cut {
        cost: costs[axis],
        half_areas: [left_areas[axis], rights[best_bins[axis] as usize][0][axis]],
        axis,
        start: places.min[axis],
        bins_per_unit: bins_per_unit[axis],
        bin: best_bins[axis],
    })
}
