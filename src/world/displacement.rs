//! Where the points of a posed world are at another time.

use super::World;
use super::bake::Surface;
use crate::scene::Pose;
use glam::{DAffine3, DVec3, Vec3};
use rayon::prelude::*;

pub(crate) struct Displacement<'a> {
    world: &'a World,
    /// For each instance: the maps from its BLAS into the scene at the other time, and from the scene into its BLAS now.
    /// `None` if it stays where it is.
    maps: Vec<Option<[DAffine3; 2]>>,
    /// For each BLAS: how far each vertex goes, in its space. Empty unless it deforms.
    shifts: Vec<Vec<Vec3>>,
}

impl<'a> Displacement<'a> {
    /// `pose` is the scene at the other `time`.
    pub fn new(world: &'a World, pose: &Pose, time: f64) -> Self {
        let is_later = time != world.time;
        let maps = world.uses.iter().map(|usage| {
            let moves = usage.anchor.is_some() || world.surfaces[usage.blas as usize].deforms();
            (is_later && moves).then(|| {
                [
                    usage.scene_from_local(pose, world.origin),
                    usage.scene_from_local(&world.pose, world.origin).inverse(),
                ]
            })
        });
        let shifts = world
            .surfaces
            .par_iter()
            .map(|surface| if is_later && surface.deforms() { shifts(surface, time) } else { Vec::new() });
        Self { world, maps: maps.collect(), shifts: shifts.collect() }
    }

    /// A `point` of the world in the scene's coordinates, now and at the other time. It is at the weights u and v of a
    /// primitive's corners.
    pub fn follow(&self, instance: u32, primitive: u32, [u, v]: [f32; 2], point: Vec3) -> [DVec3; 2] {
        let now = self.world.origin + point.as_dvec3();
        let Some([scene_from_local, local_from_scene]) = &self.maps[instance as usize] else { return [now; 2] };
        let mut local = local_from_scene.transform_point3(now);
        let blas = self.world.uses[instance as usize].blas as usize;
        if !self.shifts[blas].is_empty() {
            let corners = self.world.surfaces[blas].primitives[primitive as usize].corners;
            let [a, b, c] = corners.map(|corner| self.shifts[blas][corner as usize]);
            local += (a + (b - a) * u + (c - a) * v).as_dvec3();
        }
        [now, scene_from_local.transform_point3(local)]
    }
}

fn shifts(surface: &Surface, time: f64) -> Vec<Vec3> {
    let mut positions = Vec::with_capacity(surface.vertices.len());
    for member in &surface.members {
        let Some(mesh) = member.mesh() else { continue };
        let place = |position: &Vec3| member.local_from_shape.transform_point3(position.as_dvec3()).as_vec3();
        positions.extend(mesh.vertices_at(time).positions.iter().map(place));
    }
    positions.iter().zip(&surface.vertices).map(|(later, vertex)| *later - vertex.position).collect()
}
