//! A kd-tree: the structure of the shadow-culling paper, and a second opinion on the BVH.
//!
//! It is split by the surface area heuristic, at the bounds of the scene's objects for as long as
//! that pays and only then among their primitives. Rays walk it one at a time.

use crate::geometry::Aabb;
use crate::portable::Portable;
use glam::Vec3;
use rustc_hash::{FxHashMap, FxHashSet};

/// The cost of a step down the tree, in primitive tests.
const STEP_COST: f32 = 0.7;
/// A split that leaves one side empty is favoured by this factor.
const EMPTY_FAVOUR: f32 = 0.8;
/// A split between objects must bring the cost down to this share of a leaf's.
const OBJECT_SHARE: f32 = 0.85;
/// How many boxes offer their faces as splitting planes.
const OFFERS: usize = 24;
const MAX_DEPTH: usize = 48;

/// A primitive to build over.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub bounds: Aabb,
    pub id: u32,
    /// The object that it is part of.
    pub object: u32,
}

enum Node {
    Leaf(Box<[u32]>),
    Split { axis: u8, at: f32, sides: Box<[Node; 2]> },
}

pub(super) struct KdTree {
    root: Node,
    bounds: Aabb,
}

/// What a walk needs of its ray.
pub(super) struct Ray {
    pub origin: Vec3,
    pub inverse: Vec3,
    /// How far to either side of the ray a hit may be reported.
    pub margin: f32,
}

impl KdTree {
    pub fn build(items: Vec<Item>) -> Self {
        let bounds = Aabb::union_of(items.iter().map(|item| item.bounds));
        let depth = (8.0 + 1.3 * (items.len().max(1) as f32).portable_log2()) as usize;
        Self { root: split(items, bounds, depth.min(MAX_DEPTH), true), bounds }
    }

    /// Calls `test` once for each item near the ray, roughly from near to far, and counts the nodes
    /// visited. `test` returns the distance beyond which nothing matters; a negative one ends the walk.
    pub fn walk(&self, ray: &Ray, mut far: f32, tested: &mut Mailbox, test: &mut dyn FnMut(u32) -> f32) -> u32 {
        let slack = ray.inverse.abs() * ray.margin;
        let [low, high] =
            [self.bounds.min, self.bounds.max].map(|corner| (Vec3::from(corner) - ray.origin) * ray.inverse);
        let span = [(low.min(high) - slack).max_element().max(0.0), (low.max(high) + slack).min_element()];
        let mut pending = arrayvec::ArrayVec::<_, { MAX_DEPTH + 1 }>::new();
        pending.push((&self.root, span));
        tested.clear();
        let mut visits = 0;
        while let Some((mut node, [mut enter, mut leave])) = pending.pop() {
            while enter <= leave.min(far) {
                visits += 1;
                match node {
                    Node::Leaf(ids) => {
                        for &id in ids.iter().filter(|&&id| tested.insert(id)) {
                            far = test(id);
                            if far < 0.0 {
                                return visits;
                            }
                        }
                        break;
                    }
                    Node::Split { axis, at, sides } => {
                        let axis = usize::from(*axis);
                        let crossing = (at - ray.origin[axis]) * ray.inverse[axis];
                        let first = usize::from(ray.inverse[axis] < 0.0);
                        // The two sides overlap by the margin.
                        let near_end = leave.min(crossing + slack[axis]);
                        let far_start = enter.max(crossing - slack[axis]);
                        if near_end < enter {
                            node = &sides[1 - first];
                            enter = far_start;
                            continue;
                        } else if far_start <= leave {
                            pending.push((&sides[1 - first], [far_start, leave]));
                        }
                        node = &sides[first];
                        leave = near_end;
                    }
                }
            }
        }
        visits
    }
}

/// The items that a ray has been tested against. An item can lie in many leaves, and a transmissive surface that
/// was tested twice would dim the light twice.
#[derive(Default)]
pub(super) struct Mailbox {
    few: arrayvec::ArrayVec<u32, 32>,
    more: FxHashSet<u32>,
}

impl Mailbox {
    fn clear(&mut self) {
        self.few.clear();
        self.more.clear();
    }

    /// Whether `id` is new.
    fn insert(&mut self, id: u32) -> bool {
        !self.few.contains(&id) && (self.few.try_push(id).is_ok() || self.more.insert(id))
    }
}

fn split(items: Vec<Item>, cell: Aabb, depth_left: usize, by_object: bool) -> Node {
    let count = items.len() as f32;
    let mut cut = None;
    if depth_left > 0 && items.len() > 1 {
        if by_object {
            cut = best_cut(&items, &cell, &object_bounds(&items)).filter(|cut| cut.cost < OBJECT_SHARE * count);
        }
        let own_bounds =
            || items.iter().step_by(items.len().div_ceil(OFFERS)).map(|item| item.bounds).collect::<Vec<_>>();
        cut = cut.or_else(|| best_cut(&items, &cell, &own_bounds())).filter(|cut| cut.cost < count);
    }
    let Some(Cut { axis, at, .. }) = cut else { return Node::Leaf(items.iter().map(|item| item.id).collect()) };
    let by_object = by_object && items.iter().any(|item| item.object != items[0].object);
    let mut low_cell = cell;
    let mut high_cell = cell;
    low_cell.max[axis] = at;
    high_cell.min[axis] = at;
    let low: Vec<_> = items.iter().filter(|item| is_low(item, axis, at)).copied().collect();
    let mut high = items;
    high.retain(|item| item.bounds.max[axis] > at);
    let parallel = low.len().min(high.len()) > 512;
    let low = || split(low, low_cell, depth_left - 1, by_object);
    let high = || split(high, high_cell, depth_left - 1, by_object);
    let sides = if parallel { rayon::join(low, high) } else { (low(), high()) };
    Node::Split { axis: axis as u8, at, sides: Box::new(sides.into()) }
}

fn is_low(item: &Item, axis: usize, at: f32) -> bool {
    item.bounds.min[axis] < at || item.bounds.max[axis] <= at
}

/// The bounds of what the largest objects have among `items`.
fn object_bounds(items: &[Item]) -> Vec<Aabb> {
    let mut objects: FxHashMap<u32, (usize, Aabb)> = FxHashMap::default();
    for item in items {
        let (count, bounds) = objects.entry(item.object).or_insert((0, Aabb::EMPTY));
        *count += 1;
        *bounds = bounds.union(item.bounds);
    }
    let mut objects: Vec<_> = objects.into_iter().collect();
    // The factor scatters objects of equal size, so that those chosen are spread out.
    objects.sort_unstable_by_key(|&(object, (count, _))| (std::cmp::Reverse(count), object.wrapping_mul(0x9E37_79B9)));
    objects.into_iter().take(OFFERS).map(|(_, (_, bounds))| bounds).collect()
}

#[derive(Clone, Copy)]
struct Cut {
    cost: f32,
    axis: usize,
    at: f32,
}

/// The cheapest split at a face of one of `offers`, or of the box around all items.
fn best_cut(items: &[Item], cell: &Aabb, offers: &[Aabb]) -> Option<Cut> {
    let all = Aabb::union_of(items.iter().map(|item| item.bounds));
    let mut best: Option<Cut> = None;
    for axis in 0..3 {
        let faces = offers.iter().chain([&all]).flat_map(|bounds| [bounds.min[axis], bounds.max[axis]]);
        let mut planes: Vec<_> = faces.filter(|&at| at > cell.min[axis] && at < cell.max[axis]).collect();
        planes.sort_unstable_by(f32::total_cmp);
        planes.dedup();
        // How many items join the low side, and leave the high side, at each plane.
        let mut changes = vec![[0_u32; 2]; planes.len() + 1];
        for item in items {
            changes[planes.partition_point(|&at| !is_low(item, axis, at))][0] += 1;
            changes[planes.partition_point(|&at| item.bounds.max[axis] > at)][1] += 1;
        }
        let (mut low, mut high) = (0, items.len() as u32);
        for (at, [joining, leaving]) in planes.into_iter().zip(changes) {
            (low, high) = (low + joining, high - leaving);
            let mut low_cell = *cell;
            let mut high_cell = *cell;
            low_cell.max[axis] = at;
            high_cell.min[axis] = at;
            let tests = (low_cell.half_area() * low as f32 + high_cell.half_area() * high as f32) / cell.half_area();
            let cost = STEP_COST + tests * if low.min(high) == 0 { EMPTY_FAVOUR } else { 1.0 };
            if best.is_none_or(|best| cost < best.cost) {
                best = Some(Cut { cost, axis, at });
            }
        }
    }
    best
}
