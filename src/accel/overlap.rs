//! Finding all that may lie in a convex volume.

use super::query::Target;
use super::wide::{Leaf, Link, Node, STACK, WIDTH, WideTree};
use crate::geometry::lanes::{each, prefetch};
use crate::geometry::{Aabb, V3};
use arrayvec::ArrayVec;
use fearless_simd::{f32x4, f32x8, mask32x8, prelude::*};
use glam::Vec3;
use std::ops::ControlFlow;

/// The BLAS of `bounds` in which `normal · point <= offset` for every plane.
pub(crate) struct Volume {
    pub bounds: Aabb,
    pub planes: ArrayVec<(Vec3, f32), 8>,
}

/// Hears what may lie in a volume, and can end the walk.
pub(crate) trait OverlapVisitor {
    /// A node has been visited.
    fn node(&mut self);

    /// So many triangles have been tested against the volume.
    fn tested(&mut self, triangles: u32);

    /// A triangle in world space.
    fn triangle<S: Simd>(&mut self, simd: S, corners: [Vec3; 3], target: Target) -> ControlFlow<()>;

    /// A quadric or an instance.
    fn other(&mut self);
}

impl Volume {
    /// The children of `node` that may reach into the volume.
    #[inline(always)]
    fn children<S: Simd>(&self, simd: S, node: &Node) -> u64 {
        let mut outside = mask32x8::splat(simd, false);
        for axis in 0..3 {
            outside |= f32x8::load_array_ref(simd, &node.planes[axis]).simd_gt(self.bounds.max[axis]);
            outside |= f32x8::load_array_ref(simd, &node.planes[axis + 3]).simd_lt(self.bounds.min[axis]);
        }
        for &(normal, offset) in &self.planes {
            let x = f32x8::load_array_ref(simd, &node.planes[3 * usize::from(normal.x < 0.0)]);
            let y = f32x8::load_array_ref(simd, &node.planes[3 * usize::from(normal.y < 0.0) + 1]);
            let z = f32x8::load_array_ref(simd, &node.planes[3 * usize::from(normal.z < 0.0) + 2]);
            outside |= V3::new(x, y, z).dot(V3::splat(simd, normal)).simd_gt(offset);
        }
        !outside.to_bitmask() & u64::from(node.occupied)
    }

    /// Those of four triangles that may reach into the volume.
    #[inline(always)]
    pub(super) fn triangles<S: Simd>(&self, simd: S, [a, b, c]: [V3<f32x4<S>>; 3]) -> u64 {
        let mut outside = 0;
        for &(normal, offset) in &self.planes {
            let normal = V3::splat(simd, normal);
            outside |= a.dot(normal).min(b.dot(normal)).min(c.dot(normal)).simd_gt(offset).to_bitmask();
        }
        !outside
    }

    /// Whether `bounds` may reach into the volume.
    fn touches(&self, bounds: &Aabb) -> bool {
        let nearest = |normal: Vec3| Vec3::select(normal.cmplt(Vec3::ZERO), bounds.max.into(), bounds.min.into());
        !bounds.is_empty()
            && bounds.min.cmple(self.bounds.max).all()
            && bounds.max.cmpge(self.bounds.min).all()
            && self.planes.iter().all(|&(normal, offset)| nearest(normal).dot(normal) <= offset)
    }
}

/// The leaves of a tree that may reach into a volume.
pub(super) struct OverlapWalk<'a> {
    tree: &'a WideTree,
    volume: &'a Volume,
    nodes: ArrayVec<Link, STACK>,
    /// A node's leaves come before its subtrees, since those high in the tree hold the large
    /// triangles that can end a walk.
    leaves: ArrayVec<Link, WIDTH>,
}

impl<'a> OverlapWalk<'a> {
    #[inline(always)]
    pub fn new(tree: &'a WideTree, volume: &'a Volume) -> Self {
        Self { tree, volume, nodes: ArrayVec::new(), leaves: ArrayVec::new() }
    }

    /// Calls `visit` for each of them. `expect` hears of each a little sooner.
    #[inline(always)]
    pub fn run<S: Simd, V: OverlapVisitor>(
        &mut self,
        simd: S,
        visitor: &mut V,
        expect: impl Fn(Leaf),
        visit: impl Fn(&mut V, Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if !self.volume.touches(&self.tree.bounds) {
            return ControlFlow::Continue(());
        }
        self.push(self.tree.root, &expect);
        loop {
            while let Some(link) = self.leaves.pop() {
                visit(visitor, link.leaf())?;
            }
            let Some(link) = self.nodes.pop() else { return ControlFlow::Continue(()) };
            visitor.node();
            let node = &self.tree.nodes[link.node()];
            for slot in each(self.volume.children(simd, node)) {
                self.push(node.links[slot % WIDTH], &expect);
            }
        }
    }

    #[inline(always)]
    fn push(&mut self, link: Link, expect: &impl Fn(Leaf)) {
        if link.is_leaf() {
            expect(link.leaf());
            self.leaves.push(link);
        } else {
            prefetch(self.tree.nodes.as_ptr().wrapping_add(link.node()));
            self.nodes.push(link);
        }
    }
}

/// Tells `visitor` if any leaf of a tree over quadrics or instances may reach into `volume`.
#[inline(always)]
pub(super) fn look_for_others<S: Simd>(simd: S, tree: &WideTree, volume: &Volume, visitor: &mut impl OverlapVisitor) {
    if !tree.bounds.is_empty()
        && OverlapWalk::new(tree, volume).run(simd, visitor, |_| {}, |_, _| ControlFlow::Break(())).is_break()
    {
        visitor.other();
    }
}
