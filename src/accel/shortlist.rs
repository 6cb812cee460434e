//! One walk with a cone for each point finds the few triangles that its rays to an area light can cross. The rays then
//! walk no tree.

use super::beam::Beam;
use super::block::Block;
use super::cones::Cones;
use super::query::{Occluder, Occluders, Query};
use super::two_level::{Motion, TwoLevel};
use super::wide::{Leaf, Link, Node, STACK, WIDTH, WideTree};
use crate::geometry::lanes::{Lanes, each, out_of_line};
use crate::geometry::{Extent, Packet};
use arrayvec::ArrayVec;
use fearless_simd::prelude::*;

/// The bits of a count of triangles.
const COUNT_BITS: usize = 4;

/// What the cones meet in one half of the geometry.
#[derive(Default)]
struct Half {
    /// Single triangles, each with the cones that meet it.
    triangles: Vec<(Occluder, Lanes)>,
    /// The cones that meet any of them.
    listed: Lanes,
    /// The cones whose rays must walk the trees after all.
    unlisted: Lanes,
}

#[derive(Default)]
pub(crate) struct Shortlist {
    /// The cones that one opaque triangle covers.
    pub umbra: Lanes,
    /// By [`Motion`].
    halves: [Half; 2],
    cones: Cones,
    axes: Packet,
    size: [f32; 2],
}

impl Shortlist {
    /// Starts on the cones about `axes` to a light of this `size`.
    #[inline(always)]
    pub fn begin(&mut self, axes: &Packet, size: [f32; 2]) {
        self.axes.origin = axes.origin;
        self.axes.direction = axes.direction;
        self.axes.extent = axes.extent;
        self.size = size;
        self.umbra = 0;
    }

    /// Lists what the cones `lanes` meet, and forgets any other lists. A cone that meets more than `most` triangles,
    /// which is below 16, is given up. `query` has been reset for such rays, and only counts the work. `covering` is tried first, and is left
    /// with triangles that cover some of these cones.
    #[inline(always)]
    pub fn gather<S: Simd, Q: Query>(
        &mut self,
        simd: S,
        tree: &TwoLevel,
        lanes: Lanes,
        most: u8,
        covering: &mut Occluders,
        query: &mut Q,
    ) {
        out_of_line!(simd, {
            let usable = self.axes.prepare(simd, lanes);
            let axes = &self.axes;
            let narrow = self.cones.open(simd, axes, usable, self.size);
            for half in &mut self.halves {
                half.triangles.clear();
                half.listed = 0;
                half.unlisted = lanes & !narrow;
            }
            let mut kept = 0;
            for place in 0..covering.len() {
                let occluder = covering[place];
                let covered = self.covered_by(simd, tree, axes, narrow & !self.umbra, occluder, query);
                self.umbra |= covered;
                covering[kept] = occluder;
                kept += usize::from(covered != 0);
            }
            covering.truncate(kept);
            if narrow & !self.umbra == 0 {
                return;
            }
            for motion in [Motion::Static, Motion::Moving] {
                let (direct, placed, distortion) = tree.parts(motion);
                let half = &mut self.halves[motion as usize];
                let room = std::array::from_fn(|bit| Lanes::MAX * Lanes::from(most >> bit & 1));
                let open = narrow & !self.umbra;
                let mut walk = Walk { cones: &self.cones, axes, half, open, umbra: 0, room, covering, query };
                // A cone that meets a placed instance is given up, so those come first.
                walk.run(simd, placed, None, axes.margin * distortion);
                for &instance in direct {
                    let blas = tree.blas_of(instance);
                    walk.run(simd, blas.tree(), blas.blocks().map(|blocks| (instance, blocks)), axes.margin);
                }
                self.umbra |= walk.umbra;
            }
        })
    }

    /// Those of the cones `lanes` that a triangle of a leaf in world space covers.
    #[inline(always)]
    fn covered_by<S: Simd>(
        &self,
        simd: S,
        tree: &TwoLevel,
        axes: &Packet,
        lanes: Lanes,
        Occluder { instance, leaf }: Occluder,
        query: &mut impl Query,
    ) -> Lanes {
        let Some(blocks) = tree.blas_of(instance).blocks().filter(|_| lanes != 0) else { return 0 };
        let place = leaf.places.trailing_zeros() as usize % 4;
        query.count_test(lanes, blocks[leaf.index].tags[place].target(instance));
        self.cones.meet(simd, axes, lanes, blocks[leaf.index].triangle(place)).covered
    }

    /// The lanes whose rays must walk that half's trees.
    #[inline(always)]
    pub fn unlisted(&self, motion: Motion) -> Lanes {
        self.halves[motion as usize].unlisted & !self.umbra
    }

    /// The lanes whose rays may or may not get through.
    #[inline(always)]
    pub fn penumbra(&self) -> Lanes {
        let [unmoving, moving] = &self.halves;
        (unmoving.listed | unmoving.unlisted | moving.listed | moving.unlisted) & !self.umbra
    }

    /// Offers `query` the crossings of the rays `lanes`, of a prepared packet, with what is listed for them.
    #[inline(always)]
    pub fn test<S: Simd, Q: Query>(
        &self,
        simd: S,
        tree: &TwoLevel,
        motion: Motion,
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
    ) {
        let half = &self.halves[motion as usize];
        let lanes = lanes & half.listed & !half.unlisted;
        if lanes == 0 {
            return;
        }
        out_of_line!(simd, {
            for &(triangle, meeting) in &half.triangles {
                let lanes = lanes & meeting & query.open();
                if lanes != 0 {
                    tree.blas_of(triangle.instance).test(simd, triangle, packet, lanes, query);
                }
            }
        })
    }
}

/// The cones' walk through one half of the geometry.
struct Walk<'a, Q> {
    cones: &'a Cones,
    axes: &'a Packet,
    half: &'a mut Half,
    /// The cones that are neither covered nor given up.
    open: Lanes,
    umbra: Lanes,
    /// How many more triangles each cone may meet: the lowest bit for every lane, then the next, and so on.
    room: [Lanes; COUNT_BITS],
    covering: &'a mut Occluders,
    query: &'a mut Q,
}

impl<Q: Query> Walk<'_, Q> {
    /// Walks a tree whose boxes need `margin`. Without an instance's triangles, a cone that meets a leaf is given up.
    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, tree: &WideTree, triangles: Option<(u32, &[Block])>, margin: f32) {
        if self.open == 0 || tree.bounds.is_empty() {
            return;
        }
        out_of_line!(simd, {
            let axes = self.axes;
            let far = if axes.extent == Extent::Segment { 1.0 } else { f32::MAX };
            let beam = Beam::around_cones(simd, axes, self.open, margin, self.cones.spread);
            let mut stack = ArrayVec::<(Link, Lanes), STACK>::new();
            let root = Node::over([(tree.bounds, tree.root)]);
            let mut node = if tree.root.is_leaf() { &root } else { &tree.nodes[tree.root.node()] };
            let mut lanes = self.open;
            loop {
                self.query.count_visits(lanes, 1);
                let (slots, leave) = beam.leaving(simd, node, far);
                for slot in each(slots) {
                    // No ray is farther than this from its axis while it is in the box.
                    let growth = (leave[slot % WIDTH] * self.cones.spread + margin).min(1e25);
                    let (min, max) = node.corners(slot);
                    let link = node.links[slot % WIDTH];
                    let meeting =
                        axes.meeting_corners(simd, min - growth, max + growth, lanes & self.open, self.query.far());
                    match triangles {
                        _ if meeting == 0 => {}
                        _ if !link.is_leaf() => stack.push((link, meeting)),
                        Some((instance, blocks)) => self.list(simd, instance, blocks, link.leaf(), meeting),
                        None => self.give_up(meeting),
                    }
                }
                loop {
                    let Some((link, meeting)) = stack.pop() else { return };
                    lanes = meeting & self.open;
                    if lanes != 0 {
                        node = &tree.nodes[link.node()];
                        break;
                    }
                }
            }
        })
    }

    #[inline(always)]
    fn give_up(&mut self, lanes: Lanes) {
        self.half.unlisted |= lanes;
        self.open &= !lanes;
    }

    #[inline(always)]
    fn list<S: Simd>(&mut self, simd: S, instance: u32, blocks: &[Block], leaf: Leaf, lanes: Lanes) {
        let block = &blocks[leaf.index];
        for place in each(leaf.places).map(|place| place % 4) {
            let lanes = lanes & self.open;
            if lanes == 0 {
                return;
            }
            let target = block.tags[place].target(instance);
            self.query.count_test(lanes, target);
            let meeting = self.cones.meet(simd, self.axes, lanes, block.triangle(place));
            let triangle = Occluder { instance, leaf: Leaf { places: 1 << place, ..leaf } };
            if meeting.covered != 0 && !target.transmits {
                self.umbra |= meeting.covered;
                self.open &= !meeting.covered;
                _ = self.covering.try_push(triangle);
            }
            let touched = meeting.touched & self.open;
            if touched != 0 {
                self.half.triangles.push((triangle, touched));
                self.half.listed |= touched;
                let mut borrow = touched;
                for bit in &mut self.room {
                    *bit ^= borrow;
                    borrow &= *bit;
                }
                self.give_up(borrow);
            }
        }
    }
}
