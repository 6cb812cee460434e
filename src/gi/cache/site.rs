//! Finding the surface that a key stands for, and what is around it.

use super::key::{Facing, Key, Place};
use crate::accel::{Motion, Nearest, Occlusion};
use crate::geometry::lanes::{Column, Lanes, each};
use crate::geometry::math::circle_point;
use crate::geometry::{Extent, Packet, RayBatch};
use crate::gi::transport::Transport;
use crate::shading::Surfaces;
use arrayvec::ArrayVec;
use fearless_simd::dispatch;
use glam::Vec3;
use std::sync::LazyLock;

/// Where the surface is looked for if a column misses it, nearest first, in steps of the spacing. No two share a row
/// or a column, so that a thin rail is found.
const DETOURS: [[f32; 2]; 8] = [
    [0.11, 0.22],
    [-0.11, -0.22],
    [0.33, -0.11],
    [-0.33, 0.11],
    [0.22, -0.44],
    [-0.22, 0.44],
    [0.44, 0.33],
    [-0.44, -0.33],
];
/// The lengths below are in steps of the spacing too. The surface is looked for this far above and below the key.
const REACH: f32 = 1.25;
/// A surface that lies this close under another, as a floor does under a rug, is passed over.
const LEAST_GAP: f32 = 0.25;
const MOST_LAYERS: usize = 6;
const BEACON_HEIGHT: f32 = 0.4;
/// What is closer than this may change the light between one record and the next.
const NEAR: f32 = 2.5;
/// The rays with which a site looks around.
const LOOKS: usize = 24;

/// The point of a record, and its surroundings.
#[derive(Clone, Copy)]
pub(super) struct Site {
    /// Just clear of the surface.
    pub origin: Vec3,
    pub normal: Vec3,
    /// A point above it that it sees. What sees that too is on the same side of every wall.
    pub beacon: Vec3,
    /// Nothing stands above it within this distance.
    pub clearance: f32,
    /// From 0, if much is so near that finer records are needed, to 1.
    pub openness: f32,
    /// These two are of the static geometry alone, so that what moves does not change how it is sampled: the share
    /// of the sky that it sees, and the distance within which it sees most of all else.
    pub sky_share: f32,
    pub reach: f32,
}

/// From 0 at `start` to 1 at `end`.
#[inline]
pub(super) fn ramp(value: f32, start: f32, end: f32) -> f32 {
    let share = (value - start) / (end - start);
    if share > 0.0 { share.min(1.0) } else { 0.0 }
}

impl Site {
    /// One that nothing is known about.
    pub fn bare(origin: Vec3, normal: Vec3) -> Self {
        Self { origin, normal, beacon: origin, clearance: 0.0, openness: 0.0, sky_share: 1.0, reach: 0.0 }
    }

    /// Two tangents, and the normal. They turn smoothly with the normal as long as it keeps its `facing`.
    pub fn axes(&self, facing: Facing) -> [Vec3; 3] {
        let tangent = Vec3::AXES[facing.axes()[0]].reject_from_normalized(self.normal).normalize();
        [tangent, self.normal.cross(tangent), self.normal]
    }

    /// The cosine between its normal and that of `place`, and how far the two are from lying on one smooth surface.
    #[inline]
    pub fn likeness(&self, place: &Place) -> [f32; 2] {
        [self.normal.dot(place.normal), (place.point - self.origin).dot(self.normal + place.normal).abs() / 2.0]
    }

    /// Whether no ray is needed to know that nothing stands between it and `place`.
    #[inline]
    pub fn is_clear_to(&self, place: &Place) -> bool {
        let offset = place.point - self.origin;
        let range = self.clearance.min(place.sure_range);
        offset.length_squared() < range * range && offset.dot(self.normal) > self.floor()
    }

    /// A point that is lower than this may be under its surface, where it has not looked.
    #[inline]
    pub fn floor(&self) -> f32 {
        self.clearance * (-1.0 / 512.0)
    }
}

/// Directions spread evenly over the hemisphere about Z. The last is Z itself.
static HEMISPHERE: LazyLock<[Vec3; LOOKS]> = LazyLock::new(|| {
    std::array::from_fn(|number| {
        let height = ((number as f32 + 0.25) / (LOOKS as f32 - 0.75)).min(1.0);
        (circle_point(number as f32 * 0.381_966) * (1.0 - height * height).sqrt()).extend(height)
    })
});

pub(super) struct Surveyor<'a> {
    pub rays: u64,
    transport: &'a Transport<'a>,
    /// A point of the shadow catcher, and its normal.
    ground: Option<[Vec3; 2]>,
    batch: RayBatch,
    hits: Nearest,
    surfaces: Surfaces,
    /// The lines of sight that have been aimed. A survey leaves them as they are.
    sights: Packet,
    occlusion: Occlusion<'a>,
    spare: Packet,
}

impl<'a> Surveyor<'a> {
    pub fn new(transport: &'a Transport<'a>, ground: Option<[Vec3; 2]>) -> Box<Self> {
        Box::new(Self {
            rays: 0,
            transport,
            ground,
            batch: RayBatch::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            sights: Packet::default(),
            occlusion: Occlusion::new(transport),
            spare: Packet::default(),
        })
    }

    /// The site for `key`, if it has one.
    pub fn survey(&mut self, key: Key) -> Option<Site> {
        let [origin, normal] = match key.side.half() {
            // A ray can do without a record, so only a pixel's is worth a search.
            Some(side) => self
                .find(key, side, &[[0.0; 2]])
                .or_else(|| (key.tier == 0).then(|| self.find(key, side, &DETOURS))?)?,
            None => {
                let [middle, up] = self.ground?;
                let (point, axis) = (key.point([0.0; 2]), key.facing.vector());
                [point + axis * ((middle - point).dot(up) / axis.dot(up)), up]
            }
        };
        Some(self.look_around(Site::bare(origin, normal), key))
    }

    /// Looks down each of `columns` for the surface that is nearest to the key's height. Returns the point and the
    /// normal from the first that has one.
    fn find(&mut self, key: Key, (half, is_front): (Motion, bool), columns: &[[f32; 2]]) -> Option<[Vec3; 2]> {
        /// A surface must face the key's way at least this much.
        const LEAST_COSINE: f32 = 0.45;
        let axis = key.facing.vector();
        for (lane, &column) in columns.iter().enumerate() {
            self.batch.packet.origin.set_lane(lane, key.point(column) + axis * (REACH * key.spacing()));
            self.batch.packet.direction.set_lane(lane, -axis);
        }
        self.hits.near = Column::default();
        self.hits.after = None;
        let mut best = [(f32::INFINITY, None); DETOURS.len()];
        let mut above = [(f32::NEG_INFINITY, true); DETOURS.len()];
        let mut lanes = (1 << columns.len()) - 1;
        for _ in 0..MOST_LAYERS {
            self.hits.reset();
            self.hits.distance = Column::filled(2.0 * REACH * key.spacing());
            self.hits.is_bounded = true;
            self.trace(half, lanes);
            lanes = self.hits.found;
            if lanes == 0 {
                break;
            }
            dispatch!(self.transport.simd.level, simd => {
                self.surfaces.find(simd, &self.transport.shading, &self.batch, &self.hits);
                self.hits.go_on(simd, lanes);
            });
            for lane in each(lanes) {
                let depth = self.hits.distance[lane] / key.spacing();
                let normal = self.surfaces.face.lane(lane);
                let (gap, was_exposed) = (depth - above[lane].0, above[lane].1);
                // Some models have a surface for each side of a sheet.
                let is_exposed = gap > LEAST_GAP || was_exposed && gap * key.spacing() < self.surfaces.lift[lane];
                above[lane] = (depth, is_exposed);
                let is_like = (self.surfaces.entering >> lane & 1 != 0) == is_front && normal.dot(axis) > LEAST_COSINE;
                if is_exposed && is_like && (depth - REACH).abs() < best[lane].0 {
                    let origin = self.surfaces.point.lane(lane) + normal * self.surfaces.lift[lane];
                    best[lane] = ((depth - REACH).abs(), Some([origin, normal]));
                }
                // No later hit can be nearer to the key's height.
                if best[lane].1.is_some() && depth - REACH >= best[lane].0 - LEAST_GAP {
                    lanes &= !(1 << lane);
                }
            }
        }
        best.into_iter().find_map(|(_, found)| found)
    }

    fn look_around(&mut self, mut site: Site, key: Key) -> Site {
        const ALL: Lanes = (1 << LOOKS) - 1;
        let [x, y, z] = site.axes(key.facing);
        for (lane, local) in HEMISPHERE.iter().enumerate() {
            self.batch.packet.origin.set_lane(lane, site.origin);
            self.batch.packet.direction.set_lane(lane, x * local.x + y * local.y + z * local.z);
        }
        self.hits.near = Column::default();
        self.hits.after = None;
        self.hits.reset();
        self.batch.packet.is_incoherent = true;
        self.trace(Motion::Static, ALL);
        let world = self.transport.shading.world;
        let is_solid = |&lane: &usize| {
            !world.material_of(self.hits.instance[lane] as u32, self.hits.primitive[lane] as u32).is_sky_dome()
        };
        let solid: ArrayVec<_, LOOKS> = each(self.hits.found).filter(is_solid).collect();
        site.sky_share = 1.0 - solid.iter().map(|&lane| HEMISPHERE[lane].z).sum::<f32>() / (LOOKS as f32 / 2.0);
        let mut distances: ArrayVec<_, LOOKS> = solid.iter().map(|&lane| self.hits.distance[lane]).collect();
        distances.sort_unstable_by(f32::total_cmp);
        site.reach = distances.get(distances.len() * 3 / 4).copied().unwrap_or(0.0);
        self.trace(Motion::Moving, ALL);

        let distances = &self.hits.distance.0[..LOOKS];
        let is_opaque = |&lane: &usize| {
            !world.material_of(self.hits.instance[lane] as u32, self.hits.primitive[lane] as u32).is_pane()
        };
        let near = each(self.hits.found).filter(is_opaque);
        let nearness = near.map(|lane| ramp(distances[lane], NEAR * key.spacing(), 0.0)).sum::<f32>();
        site.openness = ramp(nearness / LOOKS as f32, 0.05, 0.02).min(self.remoteness(&site, key.spacing()));
        // The rays may have passed on either side of what is nearest.
        site.clearance = distances.iter().copied().fold(4.0 * key.spacing(), f32::min) / 2.0;
        site.beacon = site.origin + site.normal * (BEACON_HEIGHT * key.spacing()).min(distances[LOOKS - 1] / 2.0);
        site
    }

    /// From 0 to 1: whether what glows is too far from a site to change its light much within `spacing`. A lamp can do
    /// that and still be too small for any ray to meet.
    fn remoteness(&self, site: &Site, spacing: f32) -> f32 {
        const TRIALS: u8 = 8;
        let Transport { shading, sources, .. } = self.transport;
        let trials = if sources.emitters.is_empty() { 0 } else { TRIALS };
        let choices = (0..trials).map(|trial| [(f32::from(trial) + 0.5) / f32::from(TRIALS), 0.5, 0.5]);
        let steps =
            choices.filter_map(|choice| Some(sources.emitters.sample(shading.world, site.origin, choice)?.step));
        let nearest = steps.filter(|step| step.dot(site.normal) > 0.0).map(Vec3::length).fold(f32::INFINITY, f32::min);
        ramp(nearest / spacing, 4.0, 6.0)
    }

    fn trace(&mut self, half: Motion, lanes: Lanes) {
        let Self { transport, batch, hits, spare, .. } = self;
        self.rays += u64::from(lanes.count_ones());
        dispatch!(transport.simd.level, simd => transport.trace(simd, Some(half), [&mut batch.packet, spare], lanes, hits));
    }

    /// Has `lane` ask whether `point` sees `target`.
    #[inline]
    pub fn aim(&mut self, lane: usize, point: Vec3, target: Vec3) {
        self.sights.origin.set_lane(lane, point);
        self.sights.direction.set_lane(lane, target - point);
    }

    /// Those of `lanes`, which have been aimed, that do not.
    pub fn hidden(&mut self, lanes: Lanes, half: Option<Motion>, is_incoherent: bool) -> Lanes {
        if lanes == 0 {
            return 0;
        }
        let Self { transport, sights, occlusion, spare, .. } = self;
        self.rays += u64::from(lanes.count_ones());
        sights.extent = Extent::Segment;
        sights.is_incoherent = is_incoherent;
        occlusion.reset(lanes, 1.0);
        dispatch!(transport.simd.level, simd => transport.trace(simd, half, [sights, spare], lanes, occlusion));
        lanes & !occlusion.clear
    }
}
