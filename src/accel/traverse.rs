//! The walk through a tree, for every kind of query and leaf.
//!
//! A packet goes down together while its rays fill their registers: its beam picks the children
//! worth trying, and each ray is then tested against those. Rays that have drifted apart finish the
//! subtree one at a time, each against a whole node at once.

use super::beam::Beam;
use super::kd::{self, KdTree, Mailbox};
use super::query::Query;
use super::wide::{Leaf, Link, MAX_DEPTH, Node, WIDTH, WideTree};
use crate::geometry::lanes::{Lanes, each, group_count, prefetch};
use crate::geometry::{Aabb, Packet};
use fearless_simd::{f32x8, i32x8, prelude::*};
use std::mem::MaybeUninit;

/// What a tree's leaves hold.
pub(super) trait Leaves<Q> {
    /// Hints that the leaf may soon be tested.
    #[inline(always)]
    fn prefetch(&self, _: Leaf) {}

    /// Offers `query` every crossing of the rays `lanes` with the leaf's items.
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q);

    /// The same for one ray.
    #[inline(always)]
    fn test_one<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lane: usize, query: &mut Q) {
        self.test(simd, leaf, packet, 1 << lane, query);
    }
}

/// Children yet to be visited. Not cleared, because that would cost more than a short walk.
struct Stack<'a, T> {
    entries: &'a mut [MaybeUninit<T>; STACK],
    len: usize,
}

pub(super) const STACK: usize = (WIDTH - 1) * MAX_DEPTH + 1;

impl<T: Copy> Stack<'_, T> {
    #[inline(always)]
    fn push(&mut self, entry: T) {
        self.entries[self.len].write(entry);
        self.len += 1;
    }

    #[inline(always)]
    fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        // SAFETY: every entry below the old length has been written.
        Some(unsafe { self.entries.get_unchecked(self.len).assume_init() })
    }

    /// Pushes so that the entries from `floor` up stay sorted, least key on top.
    #[inline(always)]
    fn insert(&mut self, floor: usize, entry: T, key: impl Fn(&T) -> f32) {
        let mut at = self.len;
        self.push(entry);
        while at > floor {
            // SAFETY: `at - 1` is below the length, so it is in range and has been written.
            let below = unsafe { self.entries.get_unchecked(at - 1).assume_init() };
            if key(&below) >= key(&entry) {
                break;
            }
            self.entries[at].write(below);
            at -= 1;
            self.entries[at].write(entry);
        }
    }
}

#[derive(Clone, Copy)]
struct Pending<'a> {
    node: &'a Node,
    slot: u32,
    /// The rays that reached the parent.
    lanes: Lanes,
    /// No ray enters sooner.
    earliest: f32,
    /// Where a typical ray would enter.
    order: f32,
}

/// Whether `lanes` are too few for their registers to be worth keeping together.
#[inline(always)]
fn scattered<S: Simd>(lanes: Lanes) -> bool {
    lanes.count_ones() <= group_count::<S>(lanes) + 2
}

/// The trees over one set of items.
pub(super) struct Trees {
    pub wide: WideTree,
    /// If it is there, rays walk it instead. Its items are places in the wide tree's leaves.
    pub kd: Option<KdTree>,
}

impl Trees {
    /// Adds a kd-tree. `describe` gives the bounds of an item and the object that it is part of.
    pub fn plant_kd(&mut self, describe: impl Fn(u32) -> (Aabb, u32)) {
        let items = self.wide.items().map(|(id, place)| (describe(id), place));
        let items =
            items.map(|((bounds, object), id)| kd::Item { bounds, id, object }).filter(|item| !item.bounds.is_empty());
        self.kd = Some(KdTree::build(items.collect()));
    }

    /// Walks the rays `lanes` of a prepared packet through the tree.
    #[inline(always)]
    pub fn walk<S: Simd, Q: Query>(
        &self,
        simd: S,
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
        leaves: &mut impl Leaves<Q>,
    ) {
        match &self.kd {
            _ if self.wide.bounds.is_empty() => {}
            None => walk_wide(simd, &self.wide, packet, lanes, query, leaves),
            Some(tree) => walk_kd(simd, tree, packet, lanes, query, leaves),
        }
    }
}

#[inline(never)]
fn walk_kd<S: Simd, Q: Query>(
    simd: S,
    tree: &KdTree,
    packet: &Packet,
    lanes: Lanes,
    query: &mut Q,
    leaves: &mut impl Leaves<Q>,
) {
    let mut tested = Mailbox::default();
    for lane in each(lanes & query.open()) {
        let ray =
            kd::Ray { origin: packet.origin.lane(lane), inverse: packet.inverse.lane(lane), margin: packet.margin };
        let visits = tree.walk(&ray, query.far()[lane], &mut tested, &mut |place| {
            let leaf = Leaf { index: place as usize / 4, places: 1 << (place % 4) };
            simd.vectorize(
                #[inline(always)]
                || leaves.test_one(simd, leaf, packet, lane, query),
            );
            if query.open() >> lane & 1 == 0 { -1.0 } else { query.far()[lane] }
        });
        query.count_visits(1 << lane, visits);
        // A kd-tree's node takes about a quarter as long as a wide one.
        (0..visits / 4).for_each(|_| query.count_step());
    }
}

#[inline(always)]
fn walk_wide<S: Simd, Q: Query, L: Leaves<Q>>(
    simd: S,
    tree: &WideTree,
    packet: &Packet,
    lanes: Lanes,
    query: &mut Q,
    leaves: &mut L,
) {
    let all = packet.meeting(simd, &tree.bounds, lanes & query.open(), query.far());
    if all == 0 {
        return;
    }
    let mut beam = None;
    let mut far = query.farthest(simd, all);
    let mut entries = [const { MaybeUninit::<Pending>::uninit() }; STACK];
    let mut stack = Stack { entries: &mut entries, len: 0 };
    let mut link = tree.root;
    let mut lanes = all;
    loop {
        if link.is_leaf() {
            leaves.test(simd, link.leaf(), packet, lanes, query);
            far = query.farthest(simd, all);
        } else if packet.is_incoherent || scattered::<S>(lanes) {
            walk_singly(simd, tree, link, packet, lanes, query, leaves);
        } else {
            let node = &tree.nodes[link.node()];
            let beam = match &beam {
                Some(beam) => beam,
                None => beam.insert(Beam::around(simd, packet, all)),
            };
            query.count_visits(lanes, 1);
            let (slots, earliest) = beam.meeting(simd, node, far);
            let sort = Q::ORDERED && slots & slots.wrapping_sub(1) != 0;
            let order = if sort { entries_of(simd, node, packet, lanes.trailing_zeros() as usize) } else { earliest };
            let floor = stack.len;
            for slot in each(slots) {
                let slot = slot % WIDTH;
                prefetch_child(tree, leaves, node.links[slot]);
                let pending = Pending { node, slot: slot as u32, lanes, earliest: earliest[slot], order: order[slot] };
                if Q::ORDERED { stack.insert(floor, pending, |pending| pending.order) } else { stack.push(pending) }
            }
        }
        // Rays meet a child's box only now, when some may have been answered.
        loop {
            let Some(next) = stack.pop() else { return };
            lanes = next.lanes & query.open();
            if lanes == 0 || Q::ORDERED && next.earliest > far {
                continue;
            }
            let slot = next.slot as usize % WIDTH;
            query.count_step();
            let (min, max) = next.node.corners(slot);
            lanes = packet.meeting_corners(simd, min, max, lanes, query.far());
            if lanes != 0 {
                link = next.node.links[slot];
                break;
            }
        }
    }
}

#[inline(always)]
fn prefetch_child<Q>(tree: &WideTree, leaves: &impl Leaves<Q>, link: Link) {
    if link.is_leaf() { leaves.prefetch(link.leaf()) } else { prefetch(tree.nodes.as_ptr().wrapping_add(link.node())) }
}

/// Where the ray in `lane` passes the last of each child's front planes, whether it hits or not.
#[inline(always)]
fn entries_of<S: Simd>(simd: S, node: &Node, packet: &Packet, lane: usize) -> f32x8<S> {
    let mut enter = f32x8::splat(simd, f32::MIN);
    for axis in 0..3 {
        let inverse = packet.inverse.0[axis][lane];
        let shift = packet.shift.0[axis][lane];
        let front = f32x8::load_array_ref(simd, &node.planes[if inverse < 0.0 { axis + 3 } else { axis }]);
        enter = enter.max(front.mul_add(inverse, shift));
    }
    enter
}

/// One ray, spread over a register for tests against whole nodes.
struct Single<S: Simd> {
    inverse: [f32x8<S>; 3],
    front_shift: [f32x8<S>; 3],
    back_shift: [f32x8<S>; 3],
    backward: [bool; 3],
}

impl<S: Simd> Single<S> {
    #[inline(always)]
    fn new(simd: S, packet: &Packet, lane: usize) -> Self {
        let zeros = [f32x8::splat(simd, 0.0); 3];
        let mut ray = Self { inverse: zeros, front_shift: zeros, back_shift: zeros, backward: [false; 3] };
        for axis in 0..3 {
            let inverse = f32x8::splat(simd, packet.inverse.0[axis][lane]);
            let shift = f32x8::splat(simd, packet.shift.0[axis][lane]);
            let slack = inverse.abs() * packet.margin;
            ray.inverse[axis] = inverse;
            ray.front_shift[axis] = shift - slack;
            ray.back_shift[axis] = shift + slack;
            ray.backward[axis] = packet.inverse.0[axis][lane] < 0.0;
        }
        ray
    }

    /// The children that the ray may meet before `far`, and the distances at which it does.
    #[inline(always)]
    fn meeting(&self, simd: S, node: &Node, far: f32) -> (u64, f32x8<S>) {
        let mut enter = i32x8::splat(simd, 0);
        let mut leave = i32x8::splat(simd, far.to_bits() as i32);
        for axis in 0..3 {
            let turn = 3 * usize::from(self.backward[axis]);
            let front = f32x8::load_array_ref(simd, &node.planes[axis + turn]);
            let back = f32x8::load_array_ref(simd, &node.planes[axis + 3 - turn]);
            enter = enter.max(front.mul_add(self.inverse[axis], self.front_shift[axis]).bitcast::<i32x8<S>>());
            leave = leave.min(back.mul_add(self.inverse[axis], self.back_shift[axis]).bitcast::<i32x8<S>>());
        }
        (!enter.simd_gt(leave).to_bitmask() & u64::from(node.occupied), enter.bitcast())
    }
}

/// Walks each of the rays `lanes` through the subtree at `start`.
#[inline(always)]
fn walk_singly<S: Simd, Q: Query, L: Leaves<Q>>(
    simd: S,
    tree: &WideTree,
    start: Link,
    packet: &Packet,
    lanes: Lanes,
    query: &mut Q,
    leaves: &mut L,
) {
    let mut entries = [const { MaybeUninit::<(Link, f32)>::uninit() }; STACK];
    'rays: for lane in each(lanes) {
        let ray = Single::new(simd, packet, lane);
        let mut stack = Stack { entries: &mut entries, len: 0 };
        let mut link = start;
        loop {
            if link.is_leaf() {
                leaves.test_one(simd, link.leaf(), packet, lane, query);
                if query.open() >> lane & 1 == 0 {
                    continue 'rays;
                }
            } else {
                let node = &tree.nodes[link.node()];
                query.count_step();
                query.count_visits(1 << lane, 1);
                let (slots, enter) = ray.meeting(simd, node, query.far()[lane]);
                if slots != 0 && slots & (slots - 1) == 0 {
                    link = node.links[slots.trailing_zeros() as usize % WIDTH];
                    continue;
                }
                let floor = stack.len;
                for slot in each(slots) {
                    let entry = (node.links[slot % WIDTH], enter[slot % WIDTH]);
                    prefetch_child(tree, leaves, entry.0);
                    if Q::ORDERED { stack.insert(floor, entry, |entry| entry.1) } else { stack.push(entry) }
                }
            }
            link = loop {
                match stack.pop() {
                    None => continue 'rays,
                    Some((_, enter)) if Q::ORDERED && enter > query.far()[lane] => {}
                    Some((link, _)) => break link,
                }
            };
        }
    }
}
