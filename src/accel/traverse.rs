//! The walk through a tree, for every kind of query and leaf.
//!
//! A packet goes down together. At a node, its beam picks the children worth trying, and the rays are then tested
//! against each of those, a register at a time. Where that would cost more, because the rays are few or far apart, each
//! ray is tested against all the children at once. The last ray or two finish the subtree alone.

use super::beam::Beam;
use super::kd::{self, KdTree, Mailbox};
use super::query::Query;
use super::wide::{Leaf, Link, Node, STACK, WIDTH, WideTree};
use crate::geometry::lanes::{Column, Group, Lanes, PACKET, each, group_count, prefetch};
use crate::geometry::{Aabb, Packet};
use fearless_simd::{f32x8, i32x8, prelude::*, u8x64};
use std::mem::MaybeUninit;

/// So many rays, or fewer, finish a subtree one at a time.
const MOST_ALONE: u32 = 2;
/// So many rays, or fewer, are not worth a test of the beam.
const FEW: u32 = 4;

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
    slot: u8,
    /// Whether the rays have yet to be tested against its box.
    is_untested: bool,
    lanes: Lanes,
    /// No ray enters sooner.
    earliest: f32,
    /// Where a typical ray would enter.
    order: f32,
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
        } else if lanes.count_ones() <= MOST_ALONE {
            walk_singly(simd, tree, link, packet, lanes, query, leaves);
        } else {
            let node = &tree.nodes[link.node()];
            query.count_visits(lanes, 1);
            let mut slots = 0;
            let mut untested = 0;
            let mut earliest = f32x8::splat(simd, 0.0);
            let mut is_ray_by_ray = packet.is_incoherent || lanes.count_ones() <= FEW;
            if !is_ray_by_ray {
                let beam = match &beam {
                    Some(beam) => beam,
                    None => beam.insert(Beam::around(simd, packet, all)),
                };
                (slots, earliest) = beam.meeting(simd, node, far);
                // Nearly all the rays meet such a box, and a test lower down stops the others.
                untested = slots & (node.leaves(simd) | !beam.dwarfed_by(simd, node, earliest));
                is_ray_by_ray = is_cheaper_ray_by_ray::<S>(lanes, untested);
            }
            let mut met = u8x64::splat(simd, 0);
            if is_ray_by_ray {
                each(lanes).for_each(|_| query.count_step());
                (slots, met) = children_met(simd, node, packet, lanes, query.far());
                untested = 0;
            }
            let sort = Q::ORDERED && slots & slots.wrapping_sub(1) != 0;
            let order = if sort { entries_of(simd, node, packet, lanes.trailing_zeros() as usize) } else { earliest };
            let floor = stack.len;
            for slot in each(slots) {
                let slot = slot % WIDTH;
                prefetch_child(tree, leaves, node.links[slot]);
                let bit = u8x64::splat(simd, 1 << slot);
                let pending = Pending {
                    node,
                    slot: slot as u8,
                    is_untested: untested >> slot & 1 != 0,
                    lanes: if is_ray_by_ray { (met & bit).simd_eq(bit).to_bitmask() } else { lanes },
                    earliest: earliest[slot],
                    order: order[slot],
                };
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
            if next.is_untested {
                let (min, max) = next.node.corners(slot);
                lanes = packet.meeting_corners(simd, min, max, lanes, query.far());
            }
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

/// Whether testing each of the rays `lanes` against a whole node takes fewer registers than testing all of them against
/// each of the children `slots`. Either takes about one more to set up.
#[inline(always)]
fn is_cheaper_ray_by_ray<S: Simd>(lanes: Lanes, slots: u64) -> bool {
    let per_node = WIDTH.div_ceil(Group::<S>::WIDTH) as u32;
    per_node * (lanes.count_ones() + 1) < slots.count_ones() * (group_count::<S>(lanes) + 1)
}

/// The children of `node` that any of the rays `lanes` may meet before `far`, and those that each lane's may.
#[inline(always)]
fn children_met<S: Simd>(simd: S, node: &Node, packet: &Packet, lanes: Lanes, far: &Column) -> (u64, u8x64<S>) {
    let mut planes = [f32x8::splat(simd, 0.0); 6];
    for axis in 0..3 {
        planes[axis] = f32x8::load_array_ref(simd, &node.planes[axis]) - packet.margin;
        planes[axis + 3] = f32x8::load_array_ref(simd, &node.planes[axis + 3]) + packet.margin;
    }
    let mut missed = [u8::MAX; PACKET];
    let mut missed_by_all = u8::MAX;
    for lane in each(lanes) {
        let mut enter = i32x8::splat(simd, 0);
        let mut leave = i32x8::splat(simd, far[lane].to_bits() as i32);
        for axis in 0..3 {
            let (inverse, shift) = (packet.inverse.0[axis][lane], packet.shift.0[axis][lane]);
            let a: i32x8<S> = planes[axis].mul_add(inverse, shift).bitcast();
            let b: i32x8<S> = planes[axis + 3].mul_add(inverse, shift).bitcast();
            enter = enter.max(a.min(b));
            leave = leave.min(a.max(b));
        }
        missed[lane] = enter.simd_gt(leave).to_bitmask() as u8;
        missed_by_all &= missed[lane];
    }
    ((!missed_by_all & node.occupied).into(), !u8x64::from_slice(simd, &missed))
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
