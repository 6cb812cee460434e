//! The two-level tree, and its top-level acceleration structures, or TLASes: instances of BLASes, the static ones apart from the moving.

use super::Accel;
use super::blas::Blas;
use super::build::Effort;
use super::overlap::{OverlapVisitor, Volume, look_for_others};
use super::query::{Occluder, Query};
use super::traverse::{Leaves, Trees};
use super::wide::{Leaf, WideTree};
use crate::geometry::lanes::{Lanes, out_of_line};
use crate::geometry::{Aabb, Packet, ROUNDING};
use crate::limits;
use arrayvec::ArrayVec;
use fearless_simd::Simd;
use glam::{Affine3A, DAffine3, Mat3A};
use std::ops::ControlFlow;

/// Where an instance stands.
#[derive(Clone, Copy)]
pub(crate) struct Placement {
    pub world_from_local: Affine3A,
    /// The inverse of the linear part, with the *same* translation, which is subtracted first.
    pub entry: Affine3A,
    /// How much the map can magnify a length along an axis.
    pub stretch: f32,
    /// Whether it turns the BLAS inside out.
    pub mirrors: bool,
}

impl Placement {
    /// `None` if the map is collapsed or not finite.
    fn new(world_from_local: DAffine3) -> Option<Self> {
        let inverse = Mat3A::from(world_from_local.matrix3.try_inverse()?.as_mat3());
        let mirrors = world_from_local.matrix3.determinant() < 0.0;
        let world_from_local = world_from_local.as_affine3a();
        (world_from_local.is_finite() && inverse.is_finite()).then(|| Self {
            world_from_local,
            entry: Affine3A { matrix3: inverse, translation: world_from_local.translation },
            stretch: row_norm(&world_from_local.matrix3),
            mirrors,
        })
    }

    /// How much the way into the BLAS and back can magnify a rounding error.
    pub fn condition(&self) -> f32 {
        self.stretch * row_norm(&self.entry.matrix3)
    }

    /// A box in world space that holds every hit in the BLAS's box `inner`.
    fn around(&self, inner: Aabb) -> Aabb {
        // A ray's error in the BLAS's space comes back magnified by the condition number.
        let error = 2.0 * ROUNDING * self.condition() * self.magnitude(inner.magnitude());
        inner.transformed(&self.world_from_local).grown(error)
    }

    /// The size of the numbers behind a point whose coordinates in the BLAS are up to `inner`.
    #[inline(always)]
    pub fn magnitude(&self, inner: f32) -> f32 {
        self.stretch * inner + self.entry.translation.abs().max_element()
    }
}

fn row_norm(m: &Mat3A) -> f32 {
    (m.x_axis.abs() + m.y_axis.abs() + m.z_axis.abs()).max_element()
}

/// A use of a BLAS.
#[derive(Clone, Copy)]
pub(crate) struct Instance {
    pub blas: u32,
    /// Whether it can change from frame to frame, in place, shape or presence.
    pub moves: bool,
    /// `None` if the BLAS is already in world space.
    pub placement: Option<Placement>,
    present: bool,
}

impl Instance {
    /// A BLAS that is in world space.
    pub fn direct(blas: u32, moves: bool) -> Self {
        Self { blas, moves, placement: None, present: true }
    }

    /// Whether its BLAS is in world space.
    pub fn is_direct(&self) -> bool {
        self.present && self.placement.is_none()
    }

    /// The map to world space, unless it is absent.
    pub fn world_from_local(&self) -> Option<Affine3A> {
        self.present.then(|| self.placement.map_or(Affine3A::IDENTITY, |placement| placement.world_from_local))
    }

    /// Puts the instance at `world_from_local`. With `None`, or a collapsed map, it is absent.
    pub fn place(&mut self, world_from_local: Option<DAffine3>) {
        self.placement = world_from_local.and_then(Placement::new);
        self.present = self.placement.is_some();
    }
}

/// The top level over some of the instances.
struct Tlas {
    /// Instances that are in world space. They are few and large, so no tree would part them.
    direct: Vec<u32>,
    /// The others.
    trees: Trees,
    /// The instance for each of the tree's items.
    members: Vec<u32>,
    /// How much the worst of their maps can magnify a ray's rounding error.
    distortion: f32,
    /// Around all of them.
    bounds: Aabb,
}

impl Tlas {
    fn new(blases: &[Blas], instances: &[Instance], ids: &[u32], effort: Effort, accel: Accel) -> Self {
        let mut direct = Vec::new();
        let mut members = Vec::new();
        let mut boxes = Vec::new();
        let mut distortion = 1.0_f32;
        for &id in ids {
            let instance = &instances[id as usize];
            let inner = blases[instance.blas as usize].bounds();
            match &instance.placement {
                _ if !instance.present || inner.is_empty() => {}
                None => direct.push(id),
                Some(placement) => {
                    let bounds = placement.around(inner);
                    if f64::from(bounds.magnitude()) <= limits::COORDINATE {
                        distortion = distortion.max(2.0 * placement.condition());
                        members.push(id);
                        boxes.push(bounds);
                    }
                }
            }
        }
        let mut trees = Trees { wide: WideTree::over(boxes.iter().copied(), effort), kd: None };
        if accel == Accel::Kd {
            trees.plant_kd(|item| (boxes[item as usize], item));
        }
        let direct_bounds = direct.iter().map(|&id| blases[instances[id as usize].blas as usize].bounds());
        Self { bounds: Aabb::union_of(direct_bounds).union(trees.wide.bounds), direct, trees, members, distortion }
    }

    #[inline(always)]
    fn member(&self, leaf: Leaf) -> u32 {
        self.members[self.trees.wide.leaves[leaf.index][0] as usize]
    }
}

/// One of the two halves of a frame's geometry.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Motion {
    Static,
    Moving,
}

/// All geometry of a frame.
pub(crate) struct TwoLevel {
    pub blases: Vec<Blas>,
    /// Call [`Self::update`] after changing a moving one.
    pub instances: Vec<Instance>,
    pub accel: Accel,
    movers: Vec<u32>,
    /// By [`Motion`].
    halves: [Tlas; 2],
}

impl TwoLevel {
    /// `accel` is for the upper level; each BLAS has chosen its own.
    pub fn new(blases: Vec<Blas>, instances: Vec<Instance>, accel: Accel) -> Self {
        let (movers, unmoving): (Vec<u32>, Vec<u32>) =
            (0..instances.len() as u32).partition(|&id| instances[id as usize].moves);
        let unmoving = Tlas::new(&blases, &instances, &unmoving, Effort::Thorough, accel);
        let moving = Tlas::new(&blases, &instances, &movers, Effort::Quick, accel);
        Self { blases, instances, accel, movers, halves: [unmoving, moving] }
    }

    /// Rebuilds the small tree over what moves.
    pub fn update(&mut self) {
        self.halves[Motion::Moving as usize] =
            Tlas::new(&self.blases, &self.instances, &self.movers, Effort::Quick, self.accel);
    }

    #[inline(always)]
    pub fn blas_of(&self, instance: u32) -> &Blas {
        &self.blases[self.instances[instance as usize].blas as usize]
    }

    /// A box that holds every hit on that half of the geometry by a ray whose origin's coordinates
    /// are within `origin_magnitude`, and by how much its boxes were grown for such a ray.
    #[inline(always)]
    pub fn reach(&self, motion: Motion, origin_magnitude: f32) -> (Aabb, f32) {
        let tlas = &self.halves[motion as usize];
        let margin = ROUNDING * tlas.distortion * origin_magnitude;
        (tlas.bounds.grown(margin), margin)
    }

    /// That half's instances that are in world space, the tree over the others, and how much their maps can magnify
    /// a ray's rounding error.
    #[inline(always)]
    pub(super) fn parts(&self, motion: Motion) -> (&[u32], &WideTree, f32) {
        let tlas = &self.halves[motion as usize];
        (&tlas.direct, &tlas.trees.wide, tlas.distortion)
    }

    /// Around everything.
    pub fn bounds(&self) -> Aabb {
        self.halves[0].bounds.union(self.halves[1].bounds)
    }

    /// Shows `opens` boxes in world space, from the top down, and whether each has boxes in it. It sees those if it says
    /// so. The boxes that it leaves shut hold every hit of a ray whose origin's coordinates are within `origin_magnitude`.
    pub fn open_boxes(&self, origin_magnitude: f32, opens: &mut dyn FnMut(Aabb, bool) -> bool) {
        for motion in [Motion::Static, Motion::Moving] {
            let tlas = &self.halves[motion as usize];
            let (_, margin) = self.reach(motion, origin_magnitude);
            let open_instance = |id: u32, opens: &mut dyn FnMut(Aabb, bool) -> bool| {
                let placement = self.instances[id as usize].placement;
                self.blas_of(id).tree().open_boxes(&mut |inner, leaf| {
                    opens(placement.map_or(inner, |placement| placement.around(inner)).grown(margin), leaf.is_none())
                });
            };
            tlas.direct.iter().for_each(|&id| open_instance(id, opens));
            tlas.trees.wide.open_boxes(&mut |bounds, leaf| {
                let is_opened = opens(bounds.grown(margin), true);
                if let Some(leaf) = leaf.filter(|_| is_opened) {
                    open_instance(tlas.member(leaf), opens);
                }
                is_opened
            });
        }
    }

    /// Tells `visitor` what static geometry may reach into `volume`.
    #[inline(always)]
    pub fn overlap<S: Simd>(&self, simd: S, volume: &Volume, visitor: &mut impl OverlapVisitor) -> ControlFlow<()> {
        let unmoving = &self.halves[Motion::Static as usize];
        for &id in &unmoving.direct {
            self.blas_of(id).overlap(simd, id, volume, visitor)?;
        }
        look_for_others(simd, &unmoving.trees.wide, volume, visitor);
        ControlFlow::Continue(())
    }

    /// Answers `query` for the rays `lanes` of `packet`. `spare` is scratch space.
    #[inline(always)]
    pub fn trace<S: Simd, Q: Query>(
        &self,
        simd: S,
        packet: &mut Packet,
        lanes: Lanes,
        query: &mut Q,
        spare: &mut Packet,
    ) {
        let lanes = packet.prepare(simd, lanes);
        for motion in [Motion::Static, Motion::Moving] {
            self.trace_half(simd, motion, packet, lanes, query, spare);
        }
    }

    /// Like [`Self::trace`], for a few leaves and a packet that has been prepared.
    #[inline(always)]
    pub fn test<S: Simd, Q: Query>(
        &self,
        simd: S,
        occluders: &[Occluder],
        packet: &Packet,
        lanes: Lanes,
        query: &mut Q,
        spare: &mut Packet,
    ) {
        out_of_line!(simd, {
            for &occluder in occluders {
                let mut lanes = lanes & query.open();
                if lanes == 0 {
                    return;
                }
                let mut rays = packet;
                if let Some(placement) = &self.instances[occluder.instance as usize].placement {
                    lanes = spare.enter(simd, packet, lanes, &placement.entry);
                    rays = spare;
                }
                self.blas_of(occluder.instance).test(simd, occluder, rays, lanes, query);
            }
        })
    }

    /// Like [`Self::trace`], for half of the geometry and a packet that has been prepared.
    #[inline(always)]
    pub fn trace_half<S: Simd, Q: Query>(
        &self,
        simd: S,
        motion: Motion,
        packet: &mut Packet,
        lanes: Lanes,
        query: &mut Q,
        spare: &mut Packet,
    ) {
        let tlas = &self.halves[motion as usize];
        if lanes & query.open() == 0 || tlas.bounds.is_empty() {
            return;
        }
        out_of_line!(simd, {
            // Where silhouettes can stop rays, all of them get their chance before any BLAS is walked.
            let sifts = query.sifts();
            if !sifts {
                self.trace_direct(simd, tlas, packet, lanes, query);
            }
            let mut leaves = InstanceLeaves { all: self, tlas, inner: spare, put_off: ArrayVec::new() };
            let margin = packet.margin;
            packet.margin *= tlas.distortion;
            tlas.trees.walk(simd, packet, lanes, query, &mut leaves);
            packet.margin = margin;
            if sifts {
                while let Some((id, lanes)) = leaves.put_off.pop() {
                    leaves.enter(simd, id, packet, lanes & query.open(), query);
                }
                self.trace_direct(simd, tlas, packet, lanes, query);
            }
        });
    }

    #[inline(always)]
    fn trace_direct<S: Simd>(&self, simd: S, tlas: &Tlas, packet: &Packet, lanes: Lanes, query: &mut impl Query) {
        for &id in &tlas.direct {
            if !query.skips(id) {
                self.blas_of(id).trace(simd, id, packet, lanes, query);
            }
        }
    }
}

struct InstanceLeaves<'a> {
    all: &'a TwoLevel,
    tlas: &'a Tlas,
    inner: &'a mut Packet,
    /// Instances that are yet to be entered, each with its rays.
    put_off: ArrayVec<(u32, Lanes), 16>,
}

impl InstanceLeaves<'_> {
    #[inline(always)]
    fn enter<S: Simd>(&mut self, simd: S, id: u32, packet: &Packet, lanes: Lanes, query: &mut impl Query) {
        if let Some(placement) = self.all.instances[id as usize].placement.as_ref().filter(|_| lanes != 0) {
            let lanes = self.inner.enter(simd, packet, lanes, &placement.entry);
            self.all.blas_of(id).trace(simd, id, self.inner, lanes, query);
        }
    }
}

impl<Q: Query> Leaves<Q> for InstanceLeaves<'_> {
    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        let id = self.tlas.member(leaf);
        if let Some(placement) = self.all.instances[id as usize].placement.as_ref().filter(|_| !query.skips(id)) {
            query.count_step();
            let lanes = query.sift(simd, id, &placement.entry, packet, lanes);
            if lanes != 0 && !(query.sifts() && self.put_off.try_push((id, lanes)).is_ok()) {
                self.enter(simd, id, packet, lanes, query);
            }
        }
    }
}
