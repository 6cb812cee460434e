//! A bottom-level acceleration structure, or BLAS: primitives of one kind, in one space, under one tree.

use super::block::{Block, Tag, Triangle, triangle_bounds};
use super::build::Effort;
use super::capsules::CapsuleLeaves;
use super::overlap::{OverlapVisitor, OverlapWalk, Volume, look_for_others};
use super::query::{Occluder, Query};
use super::sah::Item;
use super::tiles::{TILE, TileKey, TileTree};
use super::traverse::{Leaves, Trees};
use super::triangles::TriangleLeaves;
use super::wide::{Leaf, WideTree};
use crate::geometry::lanes::{Lanes, each, groups, out_of_line, prefetch};
use crate::geometry::triangle::Crossing;
use crate::geometry::{Aabb, Packet, Quadric, capsule};
use fearless_simd::prelude::*;
use glam::Vec3;
use rayon::prelude::*;
use std::ops::ControlFlow;

/// What a BLAS is built from. A primitive's id is its index.
pub(crate) enum Primitives<'a> {
    Triangles {
        count: usize,
        corners: &'a (dyn Fn(usize) -> Triangle + Sync),
    },
    /// In the form of [`capsule::bounds`].
    Capsules {
        count: usize,
        corners: &'a (dyn Fn(usize) -> Triangle + Sync),
    },
    Quadrics(Vec<Quadric>),
}

impl<'a> Primitives<'a> {
    pub fn in_blocks(count: usize, corners: &'a (dyn Fn(usize) -> Triangle + Sync), are_capsules: bool) -> Self {
        if are_capsules { Self::Capsules { count, corners } } else { Self::Triangles { count, corners } }
    }
}

#[inline]
fn bounds_of(corners: Triangle, is_capsule: bool) -> Aabb {
    if is_capsule { corners.map_or(Aabb::EMPTY, capsule::bounds) } else { triangle_bounds(corners) }
}

enum Shapes {
    Triangles(Vec<Block>),
    Capsules(Vec<Block>),
    /// With the tag of each leaf's one quadric.
    Quadrics(Vec<Quadric>, Vec<Tag>),
}

pub(crate) struct Blas {
    trees: Trees,
    shapes: Shapes,
    /// The tree's cost before it was first refitted.
    fresh_cost: Option<f32>,
    /// The triangles that were absent when the tree was built.
    left_out: Vec<u32>,
    /// Empty unless the BLAS is made of tiles.
    tiles: TileTree,
}

/// A refitted tree is built anew once it costs this much more than it did.
const DECAY_LIMIT: f32 = 1.4;

impl Blas {
    pub fn new(primitives: Primitives, transmits: &(dyn Fn(usize) -> bool + Sync), effort: Effort) -> Self {
        let mut left_out = Vec::new();
        let are_capsules = matches!(primitives, Primitives::Capsules { .. });
        let (tree, shapes) = match primitives {
            Primitives::Triangles { count, corners } | Primitives::Capsules { count, corners } => {
                let item = |id: usize| Item::new(id as u32, bounds_of(corners(id), are_capsules));
                // The items are freed just before the blocks are made. With room to spare, which is never touched, they
                // leave a hole that the blocks fit into.
                let mut items = Vec::with_capacity(count + count / 2);
                (0..count).into_par_iter().with_min_len(4096).map(item).collect_into_vec(&mut items);
                left_out.extend(items.iter().filter(|item| item.bounds().is_empty()).map(|item| item.id));
                let tree = WideTree::build(items, 4, effort);
                let blocks = blocks(&tree, corners, transmits);
                (tree, if are_capsules { Shapes::Capsules(blocks) } else { Shapes::Triangles(blocks) })
            }
            Primitives::Quadrics(quadrics) => {
                let tree = WideTree::over(quadrics.iter().map(Quadric::bounds), effort);
                let tags = tree.leaves.iter().map(|ids| Tag::new(ids[0], transmits(ids[0] as usize))).collect();
                (tree, Shapes::Quadrics(quadrics, tags))
            }
        };
        Self { fresh_cost: None, trees: Trees { wide: tree, kd: None }, shapes, left_out, tiles: TileTree::default() }
    }

    /// Moves the BLAS's `count` triangles: refits the tree, or rebuilds it if it has decayed.
    /// Returns whether it was rebuilt. A kd-tree is dropped.
    pub fn deform(
        &mut self,
        count: usize,
        corners: &(dyn Fn(usize) -> Triangle + Sync),
        transmits: &(dyn Fn(usize) -> bool + Sync),
    ) -> bool {
        self.trees.kd = None;
        let fresh_cost = *self.fresh_cost.get_or_insert_with(|| self.trees.wide.cost());
        let are_capsules = matches!(self.shapes, Shapes::Capsules(_));
        self.trees.wide.refit(|id| bounds_of(corners(id as usize), are_capsules));
        let one_appeared = self.left_out.iter().any(|&id| corners(id as usize).is_some());
        let rebuild = one_appeared || self.trees.wide.cost() > DECAY_LIMIT * fresh_cost;
        if rebuild {
            *self = Self::new(Primitives::in_blocks(count, corners, are_capsules), transmits, Effort::Quick);
        } else if let Shapes::Triangles(old) | Shapes::Capsules(old) = &mut self.shapes {
            *old = blocks(&self.trees.wide, corners, transmits);
        }
        rebuild
    }

    /// Makes a BLAS that began with no triangles hold the tiles `wanted`. `triangles` gives those of a
    /// tile that is new, by its place in `wanted`.
    pub fn set_tiles(
        &mut self,
        wanted: &[TileKey],
        transmits: bool,
        triangles: &(dyn Fn(usize) -> [Triangle; TILE] + Sync),
    ) {
        if let Shapes::Triangles(blocks) = &mut self.shapes {
            self.tiles.set(&mut self.trees.wide, blocks, wanted, transmits, triangles);
        }
    }

    /// The corners of a triangle of one of its tiles.
    #[inline]
    pub fn tile_triangle(&self, id: u32) -> Triangle {
        self.tiles.triangle(if let Shapes::Triangles(blocks) = &self.shapes { blocks } else { &[] }, id)
    }

    /// Makes rays walk a kd-tree. `corners` are as for building, and `object_of` tells objects apart.
    pub fn plant_kd(&mut self, corners: &dyn Fn(usize) -> Triangle, object_of: &dyn Fn(usize) -> u32) {
        self.trees.plant_kd(|id| match &self.shapes {
            Shapes::Triangles(_) => (triangle_bounds(corners(id as usize)), object_of(id as usize)),
            Shapes::Capsules(_) => (bounds_of(corners(id as usize), true), object_of(id as usize)),
            Shapes::Quadrics(quadrics, _) => (quadrics[id as usize].bounds(), id),
        });
    }

    /// Tells `visitor` what may reach into `volume`, in the BLAS's space.
    #[inline(always)]
    pub(super) fn overlap<S: Simd, V: OverlapVisitor>(
        &self,
        simd: S,
        instance: u32,
        volume: &Volume,
        visitor: &mut V,
    ) -> ControlFlow<()> {
        let Shapes::Triangles(blocks) = &self.shapes else {
            look_for_others(simd, &self.trees.wide, volume, visitor);
            return ControlFlow::Continue(());
        };
        OverlapWalk::new(&self.trees.wide, volume).run(
            simd,
            visitor,
            |leaf| prefetch(blocks.as_ptr().wrapping_add(leaf.index)),
            #[inline(always)]
            |visitor, leaf| {
                let block = &blocks[leaf.index];
                let [a, b, c] = block.corners(simd, [0, 1, 2]);
                visitor.tested(leaf.places.count_ones());
                for at in each(volume.triangles(simd, [a, b, c]) & leaf.places).map(|place| place % 4) {
                    visitor.triangle(simd, block.triangle(at), block.tags[at].target(instance))?;
                }
                ControlFlow::Continue(())
            },
        )
    }

    #[inline(always)]
    pub(super) fn tree(&self) -> &WideTree {
        &self.trees.wide
    }

    /// The triangles of each leaf, if it holds triangles.
    #[inline(always)]
    pub(super) fn blocks(&self) -> Option<&[Block]> {
        if let Shapes::Triangles(blocks) = &self.shapes { Some(blocks) } else { None }
    }

    /// The corners of each triangle, and whether it lets light through.
    pub fn triangles(&self) -> impl Iterator<Item = ([Vec3; 3], bool)> {
        let blocks = self.blocks();
        self.trees.wide.items().filter_map(move |(_, place)| {
            let block = &blocks?[place as usize / 4];
            Some((block.triangle(place as usize % 4), block.tags[place as usize % 4].target(0).transmits))
        })
    }

    /// The triangles that its leaves have room for.
    pub fn most_triangles(&self) -> usize {
        4 * self.blocks().map_or(0, <[_]>::len)
    }

    /// How many triangles were absent when the tree was built.
    pub fn absent(&self) -> usize {
        self.left_out.len()
    }

    pub fn bounds(&self) -> Aabb {
        self.trees.wide.bounds
    }

    /// The BLAS's quadrics; none if it holds triangles.
    pub fn quadrics(&self) -> &[Quadric] {
        match &self.shapes {
            Shapes::Quadrics(quadrics, _) => quadrics,
            Shapes::Triangles(_) | Shapes::Capsules(_) => &[],
        }
    }

    /// Like [`Self::trace`], for one leaf of triangles.
    #[inline(always)]
    pub(super) fn test<S: Simd, Q: Query>(
        &self,
        simd: S,
        occluder: Occluder,
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
    ) {
        if let Shapes::Triangles(blocks) = &self.shapes {
            TriangleLeaves { blocks, instance: occluder.instance }.test(simd, occluder.leaf, packet, lanes, query);
        }
    }

    /// Offers `query` the crossings of a prepared packet, in the BLAS's space, as those of `instance`.
    #[inline(always)]
    pub(super) fn trace<S: Simd, Q: Query>(
        &self,
        simd: S,
        instance: u32,
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
    ) {
        match &self.shapes {
            Shapes::Triangles(blocks) => out_of_line!(
                simd,
                self.trees.walk(simd, packet, lanes, query, &mut TriangleLeaves { blocks, instance })
            ),
            Shapes::Capsules(blocks) => {
                out_of_line!(simd, self.trees.walk(simd, packet, lanes, query, &mut CapsuleLeaves { blocks, instance }))
            }
            Shapes::Quadrics(quadrics, tags) => out_of_line!(
                simd,
                self.trees.walk(simd, packet, lanes, query, &mut QuadricLeaves { quadrics, tags, instance })
            ),
        }
    }
}

fn blocks(
    tree: &WideTree,
    corners: &(dyn Fn(usize) -> Triangle + Sync),
    transmits: &(dyn Fn(usize) -> bool + Sync),
) -> Vec<Block> {
    let block = |ids: &[u32; 4]| {
        Block::new(ids.map(|id| corners(id as usize)), ids.map(|id| Tag::new(id, transmits(id as usize))))
    };
    tree.leaves.par_iter().with_min_len(256).map(block).collect()
}

struct QuadricLeaves<'a> {
    quadrics: &'a [Quadric],
    tags: &'a [Tag],
    instance: u32,
}

impl<Q: Query> Leaves<Q> for QuadricLeaves<'_> {
    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        let target = self.tags[leaf.index].target(self.instance);
        let quadric = &self.quadrics[target.primitive as usize];
        query.count_test(lanes, target);
        for group in groups(simd, lanes) {
            query.count_step();
            for passage in quadric.passages(simd, packet.origin.load(group), packet.direction.load(group)) {
                let bits = group.bits & passage.exists.to_bitmask();
                if bits != 0 {
                    let crossing = Crossing { bits, distance: passage.distance, u: passage.cap, v: passage.cap };
                    query.offer_group(group, crossing, target);
                }
            }
        }
    }
}
