//! Packets of a caller's own rays, which ask about shapes alone.
//!
//! Each ray is first cut to the scene's box, in double precision, so one from far away loses no accuracy.

use crate::SimdPath;
use crate::accel::{Nearest, Occlusion, Transmittance};
use crate::geometry::lanes::{Lanes, each};
use crate::geometry::{Extent, LIFT, Packet, RayBatch};
use crate::shading::{Context, Surfaces};
use fearless_simd::prelude::*;
use glam::{DMat3, DVec3, Vec3};

/// Where a ray meets a surface.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// From the ray's origin, in the scene's units.
    pub distance: f64,
    /// The object's number in the id pass, from 1.
    pub object: u32,
    /// The unit normal of the surface itself, not smoothed or mapped, on the ray's side.
    pub normal: Vec3,
}

/// Lets nothing through any surface.
struct Opaque;

impl Transmittance for Opaque {
    fn density(&self, _: u32, _: u32) -> Option<Vec3> {
        None
    }

    fn density_at(&self, _: u32, _: u32, _: [f32; 2]) -> Option<Vec3> {
        None
    }
}

/// Whether most of the rays `lanes` run more than 45 degrees off the first, so that they would not stay together.
#[inline(always)]
fn fan_out(packet: &Packet, lanes: Lanes) -> bool {
    let Some(first) = each(lanes).next().map(|lane| packet.direction.lane(lane)) else { return false };
    let strays = each(lanes).map(|lane| packet.direction.lane(lane)).filter(|direction| {
        let along = direction.dot(first).max(0.0);
        2.0 * along * along < direction.length_squared() * first.length_squared()
    });
    2 * strays.count() > lanes.count_ones() as usize
}

/// One thread's scratch space.
pub(crate) struct RayCaster<'a> {
    pub path: SimdPath,
    context: Context<'a>,
    /// A box that stands well clear of everything, in the world's coordinates; `None` if there is nothing.
    bounds: Option<[DVec3; 2]>,
    /// Rays come, and normals go, in the file's axes.
    scene_from_file: DMat3,
    batch: RayBatch,
    spare_packet: Packet,
    hits: Nearest,
    surfaces: Surfaces,
}

impl<'a> RayCaster<'a> {
    pub fn new(context: Context<'a>, path: SimdPath) -> Self {
        const CLEARANCE: f32 = 0.01;
        let tight = context.world.tree.bounds();
        let loose = tight.grown(tight.magnitude() * CLEARANCE);
        Self {
            path,
            scene_from_file: context.world.scene.file_from_scene.unwrap_or(DMat3::IDENTITY).transpose(),
            context,
            bounds: (!tight.is_empty()).then(|| [loose.min.as_dvec3(), loose.max.as_dvec3()]),
            batch: RayBatch::default(),
            spare_packet: Packet::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
        }
    }

    /// Where a ray enters and leaves the box, in multiples of its direction from 0 to `limit`.
    #[inline(always)]
    fn clip(&self, origin: DVec3, direction: DVec3, limit: f64) -> Option<[f64; 2]> {
        let [min, max] = self.bounds?;
        let inverse = direction.recip();
        let to_min = (min - origin) * inverse;
        let to_max = (max - origin) * inverse;
        let enter = to_min.min(to_max).max_element().max(0.0);
        let leave = to_min.max(to_max).min_element().min(limit);
        (enter < leave).then_some([enter, leave])
    }

    /// Sets `found` for each of up to a packet of rays that hits something.
    #[inline(always)]
    pub fn intersect<S: Simd>(&mut self, simd: S, origins: &[DVec3], directions: &[DVec3], found: &mut [Option<Hit>]) {
        let world = self.context.world;
        let mut skipped = [0.0; Lanes::BITS as usize];
        let mut lanes: Lanes = 0;
        for (lane, (&origin, &direction)) in origins.iter().zip(directions).enumerate() {
            let origin = self.scene_from_file * origin - world.origin;
            // Scaled first, so that its square can neither overflow nor vanish.
            let direction = self.scene_from_file * (direction / direction.abs().max_element()).normalize();
            let Some([enter, _]) = self.clip(origin, direction, f64::INFINITY) else { continue };
            self.batch.packet.origin.set_lane(lane, (origin + direction * enter).as_vec3());
            self.batch.packet.direction.set_lane(lane, direction.as_vec3());
            skipped[lane] = enter;
            lanes |= 1 << lane;
        }
        self.batch.packet.extent = Extent::Unbounded;
        self.batch.packet.is_incoherent = fan_out(&self.batch.packet, lanes);
        self.hits.reset();
        world.tree.trace(simd, &mut self.batch.packet, lanes, &mut self.hits, &mut self.spare_packet);
        self.surfaces.find(simd, &self.context, &self.batch, &self.hits);
        let file_from_scene = self.scene_from_file.transpose().as_mat3();
        for lane in each(self.hits.found) {
            found[lane] = Some(Hit {
                distance: skipped[lane] + f64::from(self.hits.distance[lane]),
                object: self.surfaces.object[lane] as u32 + 1,
                normal: file_from_scene * self.surfaces.face.lane(lane),
            });
        }
    }

    /// Sets `hidden` for each of up to a packet of segments that meets something.
    #[inline(always)]
    pub fn occluded<S: Simd>(&mut self, simd: S, origins: &[DVec3], targets: &[DVec3], hidden: &mut [bool]) {
        let world = self.context.world;
        let mut lanes: Lanes = 0;
        for (lane, (&origin, &target)) in origins.iter().zip(targets).enumerate() {
            let (direction, length) = (self.scene_from_file * (target - origin)).normalize_and_length();
            let origin = self.scene_from_file * origin - world.origin;
            let Some([enter, leave]) = self.clip(origin, direction, length) else { continue };
            let [start, end] = [enter, leave].map(|distance| origin + direction * distance);
            // Clear of the rounding in a surface that an end lies on, at all but a grazing angle.
            let margin = 8.0 * f64::from(LIFT) * start.abs().max(end.abs()).max_element();
            let span = leave - enter - 2.0 * margin;
            if span > 0.0 {
                self.batch.packet.origin.set_lane(lane, (start + direction * margin).as_vec3());
                self.batch.packet.direction.set_lane(lane, (direction * span).as_vec3());
                lanes |= 1 << lane;
            }
        }
        self.batch.packet.extent = Extent::Segment;
        self.batch.packet.is_incoherent = fan_out(&self.batch.packet, lanes);
        let mut occlusion = Occlusion::new(&Opaque);
        occlusion.reset(lanes, 1.0);
        world.tree.trace(simd, &mut self.batch.packet, lanes, &mut occlusion, &mut self.spare_packet);
        each(lanes & !occlusion.clear).for_each(|lane| hidden[lane] = true);
    }
}
