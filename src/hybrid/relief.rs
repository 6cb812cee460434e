//! A terrain's shadows on itself, from occlusion queries.

use super::mirror::upright_box;
use super::{Request, lens};
use crate::gpu::{Gpu, Outcome};
use crate::shadow::Source;
use crate::terrain::PartialMap;
use glam::{DAffine3, Vec3};
use std::sync::Arc;

/// One terrain under one lamp.
pub(crate) struct Relief {
    pub lamp: usize,
    pub instance: u32,
    /// The terrain's number among the objects.
    pub object: u32,
    field_from_world: DAffine3,
    map: PartialMap,
}

impl Relief {
    /// The share of the lamp's light that the terrain leaves at a point of it; `None` out of view.
    pub fn light_at(&self, point: Vec3) -> Option<f32> {
        self.map.light_at(self.field_from_world.transform_point3(point.as_dvec3()))
    }
}

/// Brings the maps of the frame before up to date. Also returns the number of queries.
pub(super) fn update(
    gpu: &Gpu,
    Request { world, lens, lamps, .. }: &Request,
    mut earlier: Vec<Relief>,
) -> Outcome<(Vec<Relief>, u64)> {
    let (mut reliefs, mut queries, clip_from_world) = (Vec::new(), 0, lens.clip_from_world(0..lens.size[1]));
    for (instance, placed) in (0..).zip(&world.tree.instances) {
        let (Some(ground), Some(world_from_part)) = (&world.surface_of(instance).ground, placed.world_from_part())
        else {
            continue;
        };
        let world_from_field = world_from_part.as_daffine3() * ground.part_from_field;
        let field_from_world = world_from_field.inverse();
        for &(lamp, source) in lamps.iter().filter(|_| field_from_world.is_finite()) {
            let known = earlier.iter().position(|relief| (relief.lamp, relief.instance) == (lamp, instance));
            let mut map = known.map_or_else(
                || PartialMap::new(Arc::clone(&ground.terrain.field)),
                |known| earlier.swap_remove(known).map,
            );
            let (place, is_far) = match source {
                Source::At(position) => (field_from_world.transform_point3(position.as_dvec3()), false),
                Source::Toward(direction) => (field_from_world.transform_vector3(direction.as_dvec3()), true),
            };
            queries += map.update(gpu, place, is_far, |corners| {
                lens::may_show(&clip_from_world, &(world_from_field * upright_box(corners)))
            })?;
            reliefs.push(Relief { lamp, instance, object: world.object_of(instance, 0).number, field_from_world, map });
        }
    }
    Ok((reliefs, queries))
}
