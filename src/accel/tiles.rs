//! A tree over tiles that come and go, such as the blocks of a terrain.
//!
//! Each tile has the same number of triangles, given in an order that keeps neighbours together, so
//! its subtree needs no search to build and always fills one slot of the same size. A tile that stays
//! keeps its slot. Only the small tree over the tiles is built anew, and it links straight to their
//! nodes, so rays walk the whole as one tree.

use super::block::{Block, Tag, Triangle, triangle_bounds};
use super::build::Effort;
use super::wide::{Link, Node, WIDTH, WideTree};
use crate::geometry::Aabb;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// Triangles in a tile. Triangle i of the tile numbered n has the id `n * TILE + i`.
pub(crate) const TILE: usize = 512;
const LEAVES: usize = TILE / 4;
/// Sixteen nodes over the leaves, and two over those. The tree over the tiles links to these two.
const NODES: usize = LEAVES / WIDTH + HALVES;
const HALVES: usize = 2;

/// A tile's number, and which version of it is meant.
pub(crate) type TileKey = (u32, u8);

#[derive(Default)]
pub(super) struct TileTree {
    /// The tile in each slot, and the bounds of its two halves.
    slots: Vec<Option<(TileKey, [Aabb; HALVES])>>,
    /// By the tile's number.
    slot_of: FxHashMap<u32, u32>,
}

impl TileTree {
    /// Makes `tree` and `blocks` hold the tiles `wanted`, which have different numbers.
    /// `triangles` gives those of a new tile.
    pub fn set(
        &mut self,
        tree: &mut WideTree,
        blocks: &mut Vec<Block>,
        wanted: &[TileKey],
        transmits: bool,
        triangles: &(dyn Fn(usize) -> [Triangle; TILE] + Sync),
    ) {
        let mut stays = vec![false; self.slots.len()];
        let is_new = |&place: &usize| {
            let slot = self.slot_of.get(&wanted[place].0).map(|&slot| slot as usize);
            let slot = slot.filter(|&slot| self.slots[slot].is_some_and(|(key, _)| key == wanted[place]));
            slot.inspect(|&slot| stays[slot] = true).is_none()
        };
        let new: Vec<_> = (0..wanted.len()).filter(is_new).collect();
        if new.is_empty() && wanted.len() == self.slot_of.len() {
            return;
        }
        for (slot, _) in self.slots.iter_mut().zip(&stays).filter(|(_, stays)| !**stays) {
            slot.take().inspect(|(key, _)| _ = self.slot_of.remove(&key.0));
        }
        tree.nodes.truncate(self.slots.len() * NODES);
        if wanted.len() * LEAVES > blocks.capacity() {
            // Room that is never written costs nothing, but moving to more of it touches every page again.
            blocks.reserve_exact(3 * wanted.len() * LEAVES - blocks.len());
            tree.nodes.reserve_exact(3 * wanted.len() * (NODES + 1));
        }
        self.slots.resize(self.slots.len().max(wanted.len()), None);
        tree.nodes.resize(self.slots.len() * NODES, Node::over([]));
        blocks.resize(self.slots.len() * LEAVES, Block::default());

        let free = self.slots.iter_mut().zip(tree.nodes.chunks_mut(NODES).zip(blocks.chunks_mut(LEAVES))).enumerate();
        let jobs: Vec<_> = free.filter(|(_, (slot, _))| slot.is_none()).zip(new).collect();
        self.slot_of.extend(jobs.iter().map(|((slot, _), place)| (wanted[*place].0, *slot as u32)));
        jobs.into_par_iter().for_each(|((index, (slot, (nodes, blocks))), place)| {
            let tag = |i: usize| Tag::new(wanted[place].0 * TILE as u32 + i as u32, transmits);
            *slot = Some((wanted[place], fill(index, nodes, blocks, &triangles(place), tag)));
        });

        // In the order asked for, so that the tree does not depend on which slots were free.
        let half = |key: &TileKey, half: usize| {
            let slot = self.slot_of[&key.0] as usize;
            (self.slots[slot].map_or(Aabb::EMPTY, |(_, halves)| halves[half]), Link::to_node(slot * NODES + half))
        };
        let halves: Vec<_> = wanted.iter().flat_map(|key| [half(key, 0), half(key, 1)]).collect();
        tree.crown(WideTree::over(halves.iter().map(|half| half.0), Effort::Quick), |item| halves[item as usize].1);
    }

    /// The corners of a triangle of a tile, if that is there.
    #[inline]
    pub fn triangle(&self, blocks: &[Block], id: u32) -> Triangle {
        let tile = id / TILE as u32;
        let index = id as usize % TILE;
        Some(blocks[*self.slot_of.get(&tile)? as usize * LEAVES + index / 4].triangle(index % 4))
    }
}

/// Builds a tile's subtree in slot `slot`. Returns the bounds of its halves.
fn fill(
    slot: usize,
    nodes: &mut [Node],
    blocks: &mut [Block],
    triangles: &[Triangle; TILE],
    tag: impl Fn(usize) -> Tag,
) -> [Aabb; HALVES] {
    let mut leaves = [(Aabb::EMPTY, Link::default()); LEAVES];
    for (index, four) in triangles.as_chunks::<4>().0.iter().enumerate() {
        blocks[index] = Block::new(*four, [tag(4 * index), tag(4 * index + 1), tag(4 * index + 2), tag(4 * index + 3)]);
        leaves[index] =
            (Aabb::union_of(four.iter().copied().map(triangle_bounds)), Link::to_leaf(slot * LEAVES + index, 4));
    }
    let mut join = |index: usize, children: &[(Aabb, Link)]| {
        nodes[index] = Node::over(children.iter().copied());
        (Aabb::union_of(children.iter().map(|child| child.0)), Link::to_node(slot * NODES + index))
    };
    let lower: [_; LEAVES / WIDTH] =
        std::array::from_fn(|index| join(HALVES + index, &leaves[index * WIDTH..][..WIDTH]));
    [0, 1].map(|half| join(half, &lower[half * WIDTH..][..WIDTH]).0)
}
