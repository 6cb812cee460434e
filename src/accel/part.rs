//! The lower level of the two-level tree: primitives of one kind, in one space, under one tree.

use super::query::{Query, Target};
use super::traverse::{Leaves, walk};
use super::wide::{Effort, Leaf, WideTree};
use crate::geometry::lanes::{Floats, Lanes, each, group_count, groups, out_of_line};
use crate::geometry::triangle::{self, AXES, Crossing, Shear};
use crate::geometry::{Aabb, Packet, Quadric, V3};
use fearless_simd::{f32x4, prelude::*};
use glam::Vec3;
use rayon::prelude::*;

/// Corners, or `None` for a triangle that nothing can hit.
pub(crate) type Triangle = Option<[Vec3; 3]>;

/// What a part is built from. A primitive's id is its index.
pub(crate) enum Primitives<'a> {
    Triangles { count: usize, corners: &'a (dyn Fn(usize) -> Triangle + Sync) },
    Quadrics(Vec<Quadric>),
}

/// The triangles of a leaf: corner, then axis, then triangle.
#[derive(Clone, Copy)]
#[repr(C, align(16))]
struct Block([[[f32; 4]; 3]; 3]);

enum Shapes {
    Triangles(Vec<Block>),
    Quadrics(Vec<Quadric>),
}

pub(crate) struct Part {
    tree: WideTree,
    shapes: Shapes,
    /// For each leaf, which of its primitives let light through, one bit each.
    leaf_panes: Vec<u8>,
    /// The tree's cost when it was built.
    fresh_cost: f32,
    /// The triangles that were absent when the tree was built.
    left_out: Vec<u32>,
}

/// A refitted tree is built anew once it costs this much more than it did.
const DECAY_LIMIT: f32 = 1.4;

fn triangle_bounds(triangle: Triangle) -> Aabb {
    triangle.map_or(Aabb::EMPTY, |corners| Aabb::around(corners.map(Into::into)).padded())
}

impl Part {
    pub fn new(primitives: Primitives, is_pane: &(dyn Fn(usize) -> bool + Sync)) -> Self {
        Self::build(primitives, is_pane, Effort::Lasting)
    }

    fn build(primitives: Primitives, is_pane: &(dyn Fn(usize) -> bool + Sync), effort: Effort) -> Self {
        let mut left_out = Vec::new();
        let (tree, shapes) = match primitives {
            Primitives::Triangles { count, corners } => {
                let boxes = (0..count).map(|id| {
                    let triangle = corners(id);
                    left_out.extend(triangle.is_none().then_some(id as u32));
                    triangle_bounds(triangle)
                });
                let tree = WideTree::build(boxes, 4, effort);
                let blocks = blocks(&tree, corners);
                (tree, Shapes::Triangles(blocks))
            }
            Primitives::Quadrics(quadrics) => {
                (WideTree::build(quadrics.iter().map(Quadric::bounds), 1, effort), Shapes::Quadrics(quadrics))
            }
        };
        let panes_of = |ids: &[u32; 4]| (0..4).map(|i| u8::from(is_pane(ids[i] as usize)) << i).sum();
        let leaf_panes = tree.leaves.par_iter().map(panes_of).collect();
        Self { fresh_cost: tree.cost(), tree, shapes, leaf_panes, left_out }
    }

    /// Moves the part's `count` triangles: refits the tree, or rebuilds it if it has decayed.
    pub fn deform(
        &mut self,
        count: usize,
        corners: &(dyn Fn(usize) -> Triangle + Sync),
        is_pane: &(dyn Fn(usize) -> bool + Sync),
    ) {
        self.tree.refit(|id| triangle_bounds(corners(id as usize)));
        let one_appeared = self.left_out.iter().any(|&id| corners(id as usize).is_some());
        if one_appeared || self.tree.cost() > DECAY_LIMIT * self.fresh_cost {
            *self = Self::build(Primitives::Triangles { count, corners }, is_pane, Effort::PerFrame);
        } else {
            self.shapes = Shapes::Triangles(blocks(&self.tree, corners));
        }
    }

    pub fn bounds(&self) -> Aabb {
        self.tree.bounds
    }

    /// The part's quadrics; none if it holds triangles.
    pub fn quadrics(&self) -> &[Quadric] {
        match &self.shapes {
            Shapes::Quadrics(quadrics) => quadrics,
            Shapes::Triangles(_) => &[],
        }
    }

    /// Offers `query` the crossings of a prepared packet, in the part's space, as those of `instance`.
    #[inline(always)]
    pub(super) fn trace<S: Simd, Q: Query>(
        &self,
        simd: S,
        instance: u32,
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
    ) {
        let names = Names { part: self, instance };
        match &self.shapes {
            Shapes::Triangles(blocks) => out_of_line(
                simd,
                #[inline(always)]
                || walk(simd, &self.tree, packet, lanes, query, &mut TriangleLeaves { blocks, names }),
            ),
            Shapes::Quadrics(quadrics) => out_of_line(
                simd,
                #[inline(always)]
                || walk(simd, &self.tree, packet, lanes, query, &mut QuadricLeaves { quadrics, names }),
            ),
        }
    }
}

fn blocks(tree: &WideTree, corners: &(dyn Fn(usize) -> Triangle + Sync)) -> Vec<Block> {
    let block = |ids: &[u32; 4]| {
        // An absent triangle becomes a point, which the tie rule never lets a ray hit.
        let triangles = ids.map(|id| corners(id as usize).unwrap_or_default());
        Block([0, 1, 2].map(|corner| [0, 1, 2].map(|axis| triangles.map(|triangle| triangle[corner][axis]))))
    };
    tree.leaves.par_iter().with_min_len(256).map(block).collect()
}

/// Turns a place in a leaf into what a query knows it by.
#[derive(Clone, Copy)]
struct Names<'a> {
    part: &'a Part,
    instance: u32,
}

impl Names<'_> {
    #[inline(always)]
    fn target(self, leaf: Leaf, place: usize) -> Target {
        Target {
            instance: self.instance,
            primitive: self.part.tree.leaves[leaf.index][place % 4],
            is_pane: self.part.leaf_panes[leaf.index] >> place & 1 != 0,
        }
    }
}

struct TriangleLeaves<'a> {
    blocks: &'a [Block],
    names: Names<'a>,
}

impl<Q: Query> Leaves<Q> for TriangleLeaves<'_> {
    const SINGLE_RAYS: bool = true;

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        if lanes.count_ones() <= group_count::<S>(lanes) * leaf.count as u32 {
            for lane in each(lanes) {
                self.test_one(simd, leaf, packet, lane, query);
            }
            return;
        }
        let [a, b, c] = &self.blocks[leaf.index].0;
        let mut rest = lanes;
        while rest != 0 {
            let axis = packet.axis_of(rest.trailing_zeros() as usize).min(2);
            let [x, y, z] = AXES[axis].map(|axis| axis % 3);
            let alike = rest & packet.by_axis[axis];
            rest ^= alike;
            for group in groups(simd, alike) {
                let (origin, direction) = (&packet.origin.0, &packet.direction.0);
                let per_z = packet.inverse.0[z].load(group);
                let ray = Shear {
                    origin: V3::new(origin[x].load(group), origin[y].load(group), origin[z].load(group)),
                    slope: V3::new(direction[x].load(group) * per_z, direction[y].load(group) * per_z, per_z),
                };
                for i in 0..leaf.count {
                    let corners = [
                        V3::splat(simd, [a[x][i], a[y][i], a[z][i]]),
                        V3::splat(simd, [b[x][i], b[y][i], b[z][i]]),
                        V3::splat(simd, [c[x][i], c[y][i], c[z][i]]),
                    ];
                    let open = group.within(query.open());
                    if let Some(crossing) = triangle::cross::<S, Floats<S>>(&ray, corners, open.bits) {
                        query.offer_group(group, crossing, self.names.target(leaf, i));
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn test_one<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lane: usize, query: &mut Q) {
        let [x, y, z] = AXES[packet.axis_of(lane).min(2)].map(|axis| axis % 3);
        let (origin, direction) = (&packet.origin.0, &packet.direction.0);
        let per_z = packet.inverse.0[z][lane];
        let ray = Shear::<f32x4<S>> {
            origin: V3::splat(simd, [origin[x][lane], origin[y][lane], origin[z][lane]]),
            slope: V3::splat(simd, [direction[x][lane] * per_z, direction[y][lane] * per_z, per_z]),
        };
        let [a, b, c] = &self.blocks[leaf.index].0;
        let corners = [
            V3::new(a[x].simd_into(simd), a[y].simd_into(simd), a[z].simd_into(simd)),
            V3::new(b[x].simd_into(simd), b[y].simd_into(simd), b[z].simd_into(simd)),
            V3::new(c[x].simd_into(simd), c[y].simd_into(simd), c[z].simd_into(simd)),
        ];
        if let Some(crossing) = triangle::cross(&ray, corners, (1 << leaf.count) - 1) {
            for i in each(crossing.bits) {
                let i = i % 4;
                query.offer(lane, [crossing.distance[i], crossing.u[i], crossing.v[i]], self.names.target(leaf, i));
            }
        }
    }
}

struct QuadricLeaves<'a> {
    quadrics: &'a [Quadric],
    names: Names<'a>,
}

impl<Q: Query> Leaves<Q> for QuadricLeaves<'_> {
    const SINGLE_RAYS: bool = true;

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        for place in 0..leaf.count {
            let target = self.names.target(leaf, place);
            let quadric = &self.quadrics[target.primitive as usize];
            for group in groups(simd, lanes) {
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
}
