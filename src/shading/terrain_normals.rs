//! Shading normals for terrain, which come from its map and not from its triangles.

use super::context::Context;
use super::surface::Surfaces;
use super::texture;
use crate::accel::Nearest;
use crate::geometry::lanes::Group;
use crate::geometry::{V3, Vectors};
use crate::world::TerrainMesh;
use fearless_simd::prelude::*;
use glam::Vec3;

impl Surfaces {
    /// Replaces the flat normals of a group's hits, which are all on terrain triangles with these `corners`.
    #[inline(always)]
    pub(crate) fn smooth_terrain<S: Simd>(
        &mut self,
        all: Group<S>,
        corners: [Vectors<S>; 3],
        context: &Context,
        hits: &Nearest,
    ) {
        let mut rest = all.bits << all.first;
        while rest != 0 {
            let instance = hits.instance[rest.trailing_zeros() as usize];
            let group = all.within(all.lanes_where(hits.instance.load(all).simd_eq(instance)));
            rest &= !(group.bits << group.first);
            let Some(TerrainMesh { terrain, for_normals, .. }) = &context.world.surface_of(instance as u32).terrain
            else {
                continue;
            };
            let placement = context.world.tree.instances[instance as usize].placement;
            let turn = placement.map_or(*for_normals, |placement| {
                placement.entry.matrix3.transpose() * placement.stretch * *for_normals
            });
            let mapped = texture::read(group, &terrain.normals, &self.coordinates, context.mipmaps)
                - V3::splat(group.simd, Vec3::splat(128.0 / 255.0));
            let upward = mapped.transformed(&turn).unit();
            let normal = upward.or_else(group.within(self.entering).mask(), -upward);
            // From the height of the highest corner, a ray that this normal lets out clears the triangle.
            let point = self.point.load(group);
            let height = (corners[0] - point)
                .dot(normal)
                .max((corners[1] - point).dot(normal))
                .max((corners[2] - point).dot(normal));
            self.normal.store_where(group, group.mask(), normal);
            self.bulge.store_where(group, group.mask(), normal.scaled(height.max(0.0)));
        }
    }
}
