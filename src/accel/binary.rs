//! The binary tree that builders hand to the wide tree, and the quick builder for per-frame trees.

use super::sah;
use crate::geometry::Aabb;
use bvh::bounding_hierarchy::{BHShape, BoundingHierarchy};
use bvh::bvh::{Bvh, BvhNode};
use glam::Vec3A;

/// No builder makes a deeper tree, so traversal stacks have a fixed size.
pub(super) const MAX_DEPTH: usize = 72;

/// A box to build a tree over.
#[derive(Clone, Copy)]
pub(super) struct Item {
    pub bounds: Aabb,
    pub id: u32,
}

pub(super) enum Binary {
    /// One to four item ids; the rest of the array repeats the first.
    Leaf {
        bounds: Aabb,
        ids: [u32; 4],
        count: u8,
    },
    Fork {
        bounds: Aabb,
        children: Box<[Binary; 2]>,
    },
}

impl Binary {
    pub fn leaf(items: &[Item]) -> Self {
        Self::Leaf {
            bounds: Aabb::union_of(items.iter().map(|item| item.bounds)),
            ids: std::array::from_fn(|i| items.get(i).unwrap_or(&items[0]).id),
            count: items.len() as u8,
        }
    }

    pub fn fork(left: Self, right: Self) -> Self {
        Self::Fork { bounds: left.bounds().union(right.bounds()), children: Box::new([left, right]) }
    }

    pub fn bounds(&self) -> Aabb {
        let (Self::Leaf { bounds, .. } | Self::Fork { bounds, .. }) = self;
        *bounds
    }

    /// Builds over one or more items with the `bvh` crate, which trades some quality for speed.
    pub fn quick(items: &mut [Item], leaf_size: usize) -> Self {
        // That builder has an absolute epsilon and divides by areas, so it gets boxes that are
        // scaled to a unit cube and never flat.
        let all = Aabb::union_of(items.iter().map(|item| item.bounds));
        let size = (all.max - all.min).max_element().max(f32::MIN_POSITIVE);
        let to_unit = |corner: Vec3A, pad: f32| ((corner - all.min) / size + pad).to_array().into();
        let mut shapes: Vec<_> = items
            .iter()
            .map(|item| bvh::aabb::Aabb::with_bounds(to_unit(item.bounds.min, -1e-6), to_unit(item.bounds.max, 1e-6)))
            .map(|bounds| Shape { bounds, node: 0 })
            .collect();
        let nodes = Bvh::build_par(&mut shapes).nodes;
        Self::adopt(&nodes, items, leaf_size, 0).unwrap_or_else(|| sah::build(items, leaf_size))
    }

    /// Converts the subtree that fills `nodes`, in depth-first order. `None` if it is too deep.
    fn adopt(nodes: &[BvhNode<f32, 3>], items: &[Item], leaf_size: usize, depth: usize) -> Option<Self> {
        match nodes[0] {
            _ if depth >= MAX_DEPTH => None,
            BvhNode::Node { child_l_index, child_r_index, .. } if nodes.len() >= 2 * leaf_size => {
                let (left, right) = nodes[1..].split_at(child_r_index - child_l_index);
                let adopt = |nodes| Self::adopt(nodes, items, leaf_size, depth + 1);
                Some(Self::fork(adopt(left)?, adopt(right)?))
            }
            _ => {
                let members = nodes.iter().filter_map(|node| match node {
                    BvhNode::Leaf { shape_index, .. } => Some(items[*shape_index]),
                    BvhNode::Node { .. } => None,
                });
                Some(Self::leaf(&members.collect::<Vec<_>>()))
            }
        }
    }
}

struct Shape {
    bounds: bvh::aabb::Aabb<f32, 3>,
    node: usize,
}

impl bvh::aabb::Bounded<f32, 3> for Shape {
    fn aabb(&self) -> bvh::aabb::Aabb<f32, 3> {
        self.bounds
    }
}

impl BHShape<f32, 3> for Shape {
    fn set_bh_node_index(&mut self, node: usize) {
        self.node = node;
    }

    fn bh_node_index(&self) -> usize {
        self.node
    }
}
