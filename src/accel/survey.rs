//! Finding all that may lie in a convex volume.

use super::query::Target;
use super::wide::{Leaf, Link, Node, WIDTH, WideTree};
use crate::geometry::Aabb;
use crate::geometry::lanes::each;
use arrayvec::ArrayVec;
use glam::Vec3;
use std::ops::ControlFlow;

/// The part of `bounds` in which `normal · point <= offset` for every plane.
pub(crate) struct Volume {
    pub bounds: Aabb,
    pub planes: ArrayVec<(Vec3, f32), 12>,
}

/// Something that may lie in a volume.
pub(crate) enum Found {
    /// A triangle in world space.
    Triangle([Vec3; 3], Target),
    /// A quadric or an instance.
    Other,
}

impl Volume {
    /// The children of `node` that may reach into the volume. Plain loops, which the compiler vectorises.
    fn reached_by(&self, node: &Node) -> u64 {
        let mut outside = [false; WIDTH];
        for axis in 0..3 {
            let (min, max) = (self.bounds.min[axis], self.bounds.max[axis]);
            for (slot, outside) in outside.iter_mut().enumerate() {
                *outside |= (node.planes[axis][slot] > max) | (node.planes[axis + 3][slot] < min);
            }
        }
        for (normal, offset) in &self.planes {
            let [x, y, z] = [0, 1, 2].map(|axis| &node.planes[if normal[axis] < 0.0 { axis + 3 } else { axis }]);
            for (slot, outside) in outside.iter_mut().enumerate() {
                *outside |= x[slot] * normal.x + y[slot] * normal.y + z[slot] * normal.z > *offset;
            }
        }
        (0..WIDTH).map(|slot| u64::from(!outside[slot]) << slot).sum::<u64>() & u64::from(node.occupied)
    }

    /// Whether `bounds` may reach into the volume.
    pub(super) fn touches(&self, bounds: &Aabb) -> bool {
        let nearest = |normal: Vec3| Vec3::select(normal.cmplt(Vec3::ZERO), bounds.max.into(), bounds.min.into());
        bounds.min.cmple(self.bounds.max).all()
            && bounds.max.cmpge(self.bounds.min).all()
            && self.planes.iter().all(|&(normal, offset)| nearest(normal).dot(normal) <= offset)
    }
}

impl WideTree {
    /// Calls `visit` for each leaf that may reach into `volume`, and adds the nodes visited to `visits`.
    pub fn survey(
        &self,
        volume: &Volume,
        visits: &mut u64,
        visit: &mut dyn FnMut(Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if self.bounds.is_empty() || !volume.touches(&self.bounds) {
            return ControlFlow::Continue(());
        }
        self.survey_from(self.root, volume, visits, visit)
    }

    fn survey_from(
        &self,
        link: Link,
        volume: &Volume,
        visits: &mut u64,
        visit: &mut dyn FnMut(Leaf) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        if link.is_leaf() {
            return visit(link.leaf());
        }
        *visits += 1;
        let node = &self.nodes[link.node()];
        // Leaves first: those high in the tree hold the large triangles that can end a survey.
        let slots = volume.reached_by(node);
        let links = |leaves: bool| {
            each(slots).map(|slot| node.links[slot % WIDTH]).filter(move |link| link.is_leaf() == leaves)
        };
        links(true).chain(links(false)).try_for_each(|link| self.survey_from(link, volume, visits, visit))
    }
}
