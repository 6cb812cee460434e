//! A terrain's shadows on itself, from occlusion queries.

use super::gpu_scene::upright_box;
use super::{Request, projection};
use crate::gpu::{Gpu, Outcome};
use crate::light::Source;
use crate::terrain::PartialMap;
use glam::{DAffine3, Vec3};
use std::sync::Arc;

/// One terrain under one light.
pub(crate) struct TerrainShadowMap {
    pub light: usize,
    pub instance: u32,
    /// The terrain's number among the objects.
    pub object: u32,
    field_from_world: DAffine3,
    map: PartialMap,
}

impl TerrainShadowMap {
    /// The share of the light's light that the terrain leaves at a point of it; `None` out of view.
    pub fn light_at(&self, point: Vec3) -> Option<f32> {
        self.map.light_at(self.field_from_world.transform_point3(point.as_dvec3()))
    }
}

/// Brings the maps of the frame before up to date. Also returns the number of queries.
pub(super) fn update(
    gpu: &Gpu,
    Request { world, camera, lights, .. }: &Request,
    mut earlier: Vec<TerrainShadowMap>,
) -> Outcome<(Vec<TerrainShadowMap>, u64)> {
    let mut terrain_maps = Vec::new();
    let mut queries = 0;
    let clip_from_world = camera.clip_from_world(0..camera.size[1]);
    for (instance, placed) in (0..).zip(&world.tree.instances) {
        let (Some(ground), Some(world_from_local)) = (&world.surface_of(instance).terrain, placed.world_from_local())
        else {
            continue;
        };
        let world_from_field = world_from_local.as_daffine3() * ground.local_from_field;
        let field_from_world = world_from_field.inverse();
        for &(light, source) in lights.iter().filter(|_| field_from_world.is_finite()) {
            let known =
                earlier.iter().position(|terrain_map| (terrain_map.light, terrain_map.instance) == (light, instance));
            let mut map = known.map_or_else(
                || PartialMap::new(Arc::clone(&ground.terrain.field)),
                |known| earlier.swap_remove(known).map,
            );
            let (place, is_far) = match source {
                Source::At(position) => (field_from_world.transform_point3(position.as_dvec3()), false),
                Source::Toward(direction) => (field_from_world.transform_vector3(direction.as_dvec3()), true),
            };
            queries += map.update(gpu, place, is_far, |corners| {
                projection::may_show(&clip_from_world, &(world_from_field * upright_box(corners)))
            })?;
            terrain_maps.push(TerrainShadowMap {
                light,
                instance,
                object: world.object_of(instance, 0).number,
                field_from_world,
                map,
            });
        }
    }
    Ok((terrain_maps, queries))
}
