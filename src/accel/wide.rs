//! The eight-wide bounding volume hierarchy: its layout, and refitting it.

use crate::geometry::Aabb;
use crate::geometry::lanes::each;
use fearless_simd::{i32x8, prelude::*};
use glam::{Vec3, Vec3A};

pub(super) const WIDTH: usize = 8;
/// No tree is deeper, so traversal stacks have a fixed size.
pub(super) const MAX_DEPTH: usize = 72;
pub(super) const STACK: usize = (WIDTH - 1) * MAX_DEPTH + 1;

/// What a child slot leads to: a node, or a leaf with its item count.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(transparent)]
pub(super) struct Link(u32);

impl Link {
    const LEAF: u32 = 1 << 31;

    pub fn to_node(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn to_leaf(index: usize, count: u8) -> Self {
        Self(Self::LEAF | (index as u32) << 2 | u32::from(count - 1))
    }

    /// The link once so many nodes and leaves have been put before those of its tree.
    pub fn after(self, nodes: usize, leaves: usize) -> Self {
        Self(self.0 + if self.is_leaf() { leaves << 2 } else { nodes } as u32)
    }

    #[inline(always)]
    pub fn is_leaf(self) -> bool {
        self.0 & Self::LEAF != 0
    }

    #[inline(always)]
    pub fn node(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub fn leaf(self) -> Leaf {
        Leaf { index: ((self.0 & !Self::LEAF) >> 2) as usize, places: (2 << (self.0 & 3)) - 1 }
    }
}

/// One to four items.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Leaf {
    pub index: usize,
    /// Which of the leaf's four places, one bit each.
    pub places: u64,
}

#[derive(Clone)]
#[repr(C, align(64))]
pub(super) struct Node {
    /// The children's least x, y and z, then their greatest.
    pub planes: [[f32; WIDTH]; 6],
    pub links: [Link; WIDTH],
    /// The slots that have a child with a box, one bit each.
    pub occupied: u8,
    /// The slots that have a child; a refit may find that one is empty for the moment.
    children: u8,
}

impl Node {
    /// A node with up to eight children.
    pub fn over(children: impl IntoIterator<Item = (Aabb, Link)>) -> Self {
        let mut node = Self { planes: [[0.0; WIDTH]; 6], links: [Link::default(); WIDTH], occupied: 0, children: 0 };
        for (slot, (bounds, link)) in children.into_iter().enumerate() {
            node.set_bounds(slot, bounds);
            node.links[slot] = link;
            node.children += 1;
        }
        node
    }

    pub fn relinked(&self, relink: impl Fn(Link) -> Link) -> Self {
        Self { links: self.links.map(relink), ..*self }
    }

    #[inline(always)]
    pub fn corners(&self, slot: usize) -> (Vec3, Vec3) {
        let p = &self.planes;
        let slot = slot % WIDTH;
        (Vec3::new(p[0][slot], p[1][slot], p[2][slot]), Vec3::new(p[3][slot], p[4][slot], p[5][slot]))
    }

    /// The slots that lead to leaves, one bit each.
    #[inline(always)]
    pub fn leaves<S: Simd>(&self, simd: S) -> u64 {
        i32x8::load_array_ref(simd, bytemuck::cast_ref(&self.links)).simd_lt(0).to_bitmask()
    }

    fn set_bounds(&mut self, slot: usize, bounds: Aabb) {
        let (min, max) = if bounds.is_empty() { (Vec3A::ZERO, Vec3A::ZERO) } else { (bounds.min, bounds.max) };
        for axis in 0..3 {
            self.planes[axis][slot] = min[axis];
            self.planes[axis + 3][slot] = max[axis];
        }
        self.occupied = self.occupied & !(1 << slot) | u8::from(!bounds.is_empty()) << slot;
    }
}

/// A tree over boxes. A parent comes before its children.
#[derive(Clone)]
pub(super) struct WideTree {
    pub nodes: Vec<Node>,
    /// The item ids of each leaf; any places that are left repeat the first.
    pub leaves: Vec<[u32; 4]>,
    pub bounds: Aabb,
    pub root: Link,
}

impl Default for WideTree {
    fn default() -> Self {
        Self { nodes: Vec::new(), leaves: Vec::new(), bounds: Aabb::EMPTY, root: Link::default() }
    }
}

impl WideTree {
    /// Puts `top` over the nodes that are here. It has one item in each leaf, which stands for `subtree` of it.
    pub fn crown(&mut self, top: Self, subtree: impl Fn(u32) -> Link) {
        let first = self.nodes.len();
        let relink = |link: Link| {
            if link.is_leaf() { subtree(top.leaves[link.leaf().index][0]) } else { Link::to_node(first + link.node()) }
        };
        self.nodes.extend(top.nodes.iter().map(|node| node.relinked(relink)));
        self.bounds = top.bounds;
        self.root = relink(top.root);
    }

    /// Fits every box to the items' new boxes, keeping the tree's shape.
    pub fn refit(&mut self, bounds_of: impl Fn(u32) -> Aabb) {
        if self.leaves.is_empty() {
            return;
        }
        let mut fitted = vec![Aabb::EMPTY; self.nodes.len()];
        let fit = |link: Link, fitted: &[Aabb]| match link.is_leaf() {
            true => Aabb::union_of(each(link.leaf().places).map(|at| bounds_of(self.leaves[link.leaf().index][at]))),
            false => fitted[link.node()],
        };
        for (index, node) in self.nodes.iter_mut().enumerate().rev() {
            for slot in 0..node.children.into() {
                let bounds = fit(node.links[slot], &fitted);
                node.set_bounds(slot, bounds);
                fitted[index] = fitted[index].union(bounds);
            }
        }
        self.bounds = fit(self.root, &fitted);
    }

    /// Each item's id, and its place: four times its leaf's index, plus its place in that.
    pub fn items(&self) -> impl Iterator<Item = (u32, u32)> {
        let distinct =
            |ids: [u32; 4]| (0..4).filter(move |&at| at == 0 || ids[at] != ids[0]).map(move |at| (ids[at], at as u32));
        (0..).zip(&self.leaves).flat_map(move |(leaf, &ids)| distinct(ids).map(move |(id, at)| (id, 4 * leaf + at)))
    }

    /// Shows `opens` the tree's box, and the boxes in each one for which it says so. It also hears which are leaves.
    pub fn open_boxes(&self, opens: &mut dyn FnMut(Aabb, Option<Leaf>) -> bool) {
        if !self.bounds.is_empty() {
            self.open_box(self.bounds, self.root, opens);
        }
    }

    fn open_box(&self, bounds: Aabb, link: Link, opens: &mut dyn FnMut(Aabb, Option<Leaf>) -> bool) {
        if opens(bounds, link.is_leaf().then(|| link.leaf())) && !link.is_leaf() {
            let node = &self.nodes[link.node()];
            for slot in each(node.occupied.into()) {
                let (min, max) = node.corners(slot);
                self.open_box(Aabb { min: min.into(), max: max.into() }, node.links[slot], opens);
            }
        }
    }

    /// How many boxes a random ray through the tree's bounds is expected to enter.
    pub fn cost(&self) -> f32 {
        let areas = self.nodes.iter().flat_map(|node| (0..WIDTH).map(|slot| node.corners(slot)));
        let total: f32 = areas.map(|(min, max)| Aabb { min: min.into(), max: max.into() }.half_area()).sum();
        total / self.bounds.half_area().max(f32::MIN_POSITIVE)
    }
}
