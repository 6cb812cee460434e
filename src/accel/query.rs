//! What a traversal is asked: the nearest hit of each ray, or how much light gets through.
//!
//! Neither answer depends on the order in which primitives are met, so any tree gives the same one.

use super::silhouette::Screen;
use super::wide::Leaf;
use crate::geometry::lanes::{Column, Column3, Group, Ints, Lanes, each, groups, splat};
use crate::geometry::triangle::Crossing;
use crate::geometry::{Packet, Vectors, lanes::Floats, math};
use crate::portable::Portable;
use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use glam::{Affine3A, Vec3};

/// A primitive of an instance.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub instance: u32,
    pub primitive: u32,
    /// Whether it lets some light through.
    pub transmits: bool,
}

/// A leaf of an instance's tree, as long as that is not changed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Occluder {
    pub instance: u32,
    pub(super) leaf: Leaf,
}

/// The leaves that have stopped many rays of a packet.
pub(crate) type Occluders = ArrayVec<Occluder, 4>;

pub(crate) trait Query {
    /// Whether near things should be tried first.
    const ORDERED: bool;

    /// The rays that still need an answer.
    fn open(&self) -> Lanes;

    /// The distance beyond which nothing matters to each ray.
    fn far(&self) -> &Column;

    /// The greatest of [`Self::far`] over `lanes`.
    fn farthest<S: Simd>(&self, simd: S, lanes: Lanes) -> f32;

    /// Offers the crossings of a group of rays with one primitive.
    fn offer_group<S: Simd>(&mut self, group: Group<S>, crossing: Crossing<Floats<S>>, target: Target);

    /// Offers one ray's crossing: its distance, u and v.
    fn offer(&mut self, lane: usize, crossing: [f32; 3], target: Target);

    /// Whether an instance is of no interest.
    #[inline(always)]
    fn skips(&self, _instance: u32) -> bool {
        false
    }

    /// Whether [`Self::sift`] may answer any ray.
    #[inline(always)]
    fn sifts(&self) -> bool {
        false
    }

    /// Answers what it can for the rays `lanes` at a placed instance. Returns those that must enter it.
    #[inline(always)]
    fn sift<S: Simd>(&mut self, _: S, _instance: u32, _entry: &Affine3A, _: &Packet, lanes: Lanes) -> Lanes {
        lanes
    }

    /// Notes that a leaf of opaque triangles has ended the rays `lanes`.
    #[inline(always)]
    fn note_occluder(&mut self, _lanes: Lanes, _occluder: Occluder) {}

    /// Notes one step of the walk, by any number of rays. Steps are a rough measure of time.
    #[inline(always)]
    fn count_step(&mut self) {}

    /// Notes that each of the rays `lanes` visits so many nodes.
    #[inline(always)]
    fn count_visits(&mut self, _lanes: Lanes, _nodes: u32) {}

    /// Notes that each of the rays `lanes` is tested against a primitive.
    #[inline(always)]
    fn count_test(&mut self, _lanes: Lanes, _target: Target) {}
}

/// Finds the nearest hit of each ray. Equal distances go to the lowest instance, then primitive.
#[derive(Clone, Default)]
pub(crate) struct Nearest {
    /// Hits up to this distance are passed over.
    pub near: Column,
    /// For rays that go on from a hit at `near`, its instance and primitive. Others that are just as far, and
    /// come later in the order of ties, are not passed over.
    pub after: Option<[Column<i32>; 2]>,
    /// Whether `distance` started as a bound for each ray.
    pub is_bounded: bool,
    /// The nodes visited so far, by each ray.
    pub visits: u64,
    pub distance: Column,
    pub u: Column,
    pub v: Column,
    pub instance: Column<i32>,
    pub primitive: Column<i32>,
    /// The rays that hit something.
    pub found: Lanes,
}

impl Nearest {
    /// Forgets all hits.
    #[inline(always)]
    pub fn reset(&mut self) {
        self.distance = Column::filled(f32::MAX);
        self.found = 0;
        self.is_bounded = false;
    }

    /// Forgets the hits `lanes`, and has the next search go on from them. The other lanes start anew.
    #[inline(always)]
    pub fn go_on<S: Simd>(&mut self, simd: S, lanes: Lanes) {
        self.found &= !lanes;
        self.near = Column::default();
        self.after = (lanes != 0).then(|| [Column::filled(i32::MAX); 2]);
        let Some([instances, primitives]) = &mut self.after else { return };
        for group in groups(simd, lanes) {
            self.near.store_where(group, group.mask(), self.distance.load(group));
            instances.store_where(group, group.mask(), self.instance.load(group));
            primitives.store_where(group, group.mask(), self.primitive.load(group));
        }
    }
}

impl Query for Nearest {
    const ORDERED: bool = true;

    #[inline(always)]
    fn open(&self) -> Lanes {
        Lanes::MAX
    }

    #[inline(always)]
    fn far(&self) -> &Column {
        &self.distance
    }

    #[inline(always)]
    fn farthest<S: Simd>(&self, simd: S, lanes: Lanes) -> f32 {
        if lanes & !self.found != 0 && !self.is_bounded {
            return f32::MAX;
        }
        let mut farthest = splat(simd, 0.0);
        for group in groups(simd, lanes) {
            farthest = group.mask().select(farthest.max(self.distance.load(group)), farthest);
        }
        farthest.reduce_max()
    }

    #[inline(always)]
    fn offer_group<S: Simd>(&mut self, group: Group<S>, crossing: Crossing<Floats<S>>, target: Target) {
        let instance = target.instance as i32;
        let primitive = target.primitive as i32;
        let best = self.distance.load(group);
        let best_instance = self.instance.load(group);
        let lower = best_instance.simd_gt(instance)
            | best_instance.simd_eq(instance) & self.primitive.load(group).simd_gt(primitive);
        let nearer = crossing.distance.simd_lt(best) | crossing.distance.simd_eq(best) & lower;
        let crossed = Group { bits: crossing.bits, ..group }.mask();
        let mut beyond = crossing.distance.simd_gt(self.near.load(group));
        if let Some([instances, primitives]) = &self.after {
            let later = instances.load(group).simd_lt(instance)
                | instances.load(group).simd_eq(instance) & primitives.load(group).simd_lt(primitive);
            beyond |= crossing.distance.simd_eq(self.near.load(group)) & later;
        }
        let taken = nearer & beyond & crossed;
        self.distance.store_where(group, taken, crossing.distance);
        self.u.store_where(group, taken, crossing.u);
        self.v.store_where(group, taken, crossing.v);
        self.instance.store_where(group, taken, Ints::<S>::splat(group.simd, instance));
        self.primitive.store_where(group, taken, Ints::<S>::splat(group.simd, primitive));
        self.found |= group.lanes_where(taken);
    }

    #[inline(always)]
    fn offer(&mut self, lane: usize, [distance, u, v]: [f32; 3], target: Target) {
        let id = (target.instance as i32, target.primitive as i32);
        let best = self.distance[lane];
        let nearer = distance < best || distance == best && id < (self.instance[lane], self.primitive[lane]);
        let is_later = |[instances, primitives]: &[Column<i32>; 2]| id > (instances[lane], primitives[lane]);
        if nearer
            && (distance > self.near[lane] || distance == self.near[lane] && self.after.as_ref().is_some_and(is_later))
        {
            self.distance[lane] = distance;
            self.u[lane] = u;
            self.v[lane] = v;
            (self.instance[lane], self.primitive[lane]) = id;
            self.found |= 1 << lane;
        }
    }

    #[inline(always)]
    fn count_visits(&mut self, lanes: Lanes, nodes: u32) {
        self.visits += u64::from(lanes.count_ones() * nodes);
    }
}

/// Says how much light the see-through primitives take.
pub(crate) trait Transmittance: Sync {
    /// The primitive's [`Occlusion::density`], if it is the same all over.
    fn density(&self, instance: u32, primitive: u32) -> Option<Vec3>;

    /// The density of any other at the weights u and v of its corners; `None` where it is opaque.
    fn density_at(&self, instance: u32, primitive: u32, weights: [f32; 2]) -> Option<Vec3>;
}

/// Finds how much light gets along each ray.
pub(crate) struct Occlusion<'a> {
    /// The rays that nothing opaque has stopped.
    pub clear: Lanes,
    /// The rays that have passed through a transmissive surface.
    pub dimmed: Lanes,
    /// The steps taken so far.
    pub steps: u32,
    /// An instance whose shadow is known already.
    pub skipped: Option<u32>,
    pub occluders: Occluders,
    pub screen: Screen<'a>,
    limit: f32,
    far: Column,
    density: Column3,
    transmissive: &'a dyn Transmittance,
}

impl<'a> Occlusion<'a> {
    const DENSITY_PER_HALVING: f32 = 65536.0;

    pub fn new(transmissive: &'a dyn Transmittance) -> Self {
        Self {
            clear: 0,
            dimmed: 0,
            steps: 0,
            skipped: None,
            occluders: Occluders::new(),
            screen: Screen::default(),
            limit: 0.0,
            far: Column::default(),
            density: Column3::default(),
            transmissive,
        }
    }

    /// The logarithm of the share of light that a transmissive surface lets through, as whole numbers. Their sum is
    /// exact, in any order, until no light is left; a product of shares would not be.
    pub fn density(share: Vec3) -> Vec3 {
        if share == Vec3::ONE {
            return Vec3::ZERO;
        }
        share.map(|share| {
            (-f64::from(share.max(1e-30)).portable_log2() * f64::from(Self::DENSITY_PER_HALVING)).round() as f32
        })
    }

    /// Starts anew with the rays `lanes`, which end at distance `limit`.
    #[inline(always)]
    pub fn reset(&mut self, lanes: Lanes, limit: f32) {
        if self.dimmed != 0 {
            self.density = Column3::default();
        }
        if self.limit != limit {
            self.limit = limit;
            self.far = Column::filled(limit);
        }
        self.clear = lanes;
        self.dimmed = 0;
        self.steps = 0;
        self.occluders.clear();
    }

    /// The share of light that the transmissive surfaces leave to each ray.
    #[inline(always)]
    pub fn transmitted<S: Simd>(&self, group: Group<S>) -> Vectors<S> {
        if group.within(self.dimmed).bits == 0 {
            return Vectors::<S>::splat(group.simd, Vec3::ONE);
        }
        self.density.load(group).map(
            #[inline(always)]
            |density| math::exp2::<S>((density * (-1.0 / Self::DENSITY_PER_HALVING)).min(60.0)),
        )
    }

    #[inline(never)]
    fn cross_transmissive(&mut self, lane: usize, weights: [f32; 2], Target { instance, primitive, .. }: Target) {
        self.dim_one(
            lane,
            self.transmissive
                .density(instance, primitive)
                .or_else(|| self.transmissive.density_at(instance, primitive, weights)),
        );
    }

    /// Passes one ray through this density, or with `None` stops it.
    pub fn dim_one(&mut self, lane: usize, density: Option<Vec3>) {
        match density {
            Some(density) => {
                self.density.set_lane(lane, self.density.lane(lane) + density);
                self.dimmed |= 1 << lane;
            }
            None => self.clear &= !(1 << lane),
        }
    }

    /// Passes a group's rays through transmissive surfaces of this total density.
    #[inline(always)]
    pub fn dim<S: Simd>(&mut self, group: Group<S>, density: Vec3) {
        self.density.add(group, Vectors::<S>::splat(group.simd, density));
        self.dimmed |= group.bits << group.first;
    }
}

impl Query for Occlusion<'_> {
    const ORDERED: bool = false;

    #[inline(always)]
    fn open(&self) -> Lanes {
        self.clear
    }

    #[inline(always)]
    fn far(&self) -> &Column {
        &self.far
    }

    #[inline(always)]
    fn farthest<S: Simd>(&self, _: S, _: Lanes) -> f32 {
        self.limit
    }

    #[inline(always)]
    fn offer_group<S: Simd>(&mut self, group: Group<S>, crossing: Crossing<Floats<S>>, target: Target) {
        let between = crossing.distance.simd_gt(0.0) & crossing.distance.simd_lt(self.limit);
        let crossed = Group { bits: between.to_bitmask() & crossing.bits, ..group };
        if !target.transmits {
            self.clear &= !(crossed.bits << group.first);
        } else if crossed.bits != 0 {
            match self.transmissive.density(target.instance, target.primitive) {
                Some(density) => self.dim(crossed, density),
                None => {
                    for place in each(crossed.bits) {
                        self.cross_transmissive(group.first + place, [crossing.u[place], crossing.v[place]], target);
                    }
                }
            }
        }
    }

    #[inline(always)]
    fn offer(&mut self, lane: usize, [distance, u, v]: [f32; 3], target: Target) {
        let crossed = Lanes::from(distance > 0.0 && distance < self.limit) << lane;
        if !target.transmits {
            self.clear &= !crossed;
        } else if crossed != 0 {
            self.cross_transmissive(lane, [u, v], target);
        }
    }

    #[inline(always)]
    fn skips(&self, instance: u32) -> bool {
        self.skipped == Some(instance)
    }

    #[inline(always)]
    fn sifts(&self) -> bool {
        !self.screen.silhouettes.is_empty()
    }

    #[inline(always)]
    fn sift<S: Simd>(&mut self, simd: S, instance: u32, entry: &Affine3A, packet: &Packet, lanes: Lanes) -> Lanes {
        let entering = self.screen.sift(simd, instance, entry, packet, lanes);
        self.clear &= !self.screen.stopped;
        entering
    }

    #[inline(always)]
    fn note_occluder(&mut self, lanes: Lanes, occluder: Occluder) {
        /// A leaf that stops fewer rays is unlikely to stop those of the next packet.
        const MANY: u32 = 6;
        if lanes.count_ones() >= MANY && !self.occluders.is_full() {
            self.occluders.push(occluder);
        }
    }

    #[inline(always)]
    fn count_step(&mut self) {
        self.steps = self.steps.wrapping_add(1);
    }
}
