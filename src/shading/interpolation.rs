//! From hits to the surfaces at them: position, normals, texture coordinates and footprint.

use super::capsule::on_capsule;
use super::context::Context;
use super::quadric::on_quadric;
use super::surface::{Patch, Surfaces};
use super::triangle::{self, Corners, bulge, on_triangle};
use crate::accel::Nearest;
use crate::geometry::lanes::{Group, Ints, each, group_count, groups, keep_blend, out_of_line, prefetch};
use crate::geometry::{LIFT, RayBatch, V3, Vectors};
use crate::scene::Material;
use fearless_simd::prelude::*;
use glam::Vec3A;

/// What a group's materials call for.
#[derive(Clone, Copy, Default)]
struct Needs {
    uv: bool,
    bulge: bool,
}

impl Surfaces {
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, simd: S, context: &Context, batch: &RayBatch, hits: &Nearest) {
        out_of_line!(simd, {
            let world = context.world;
            self.entering = 0;
            // Scattered hits miss the cache twice each, one miss after the other, unless they are announced.
            let mut firsts = 0;
            for group in groups(simd, hits.found) {
                let first = group.bits.trailing_zeros() as usize + group.first;
                firsts |= 1 << first | group.lanes_where(hits.primitive.load(group).simd_ne(hits.primitive[first]));
            }
            if firsts.count_ones() > 2 * group_count::<S>(firsts) {
                let surface =
                    |lane: usize| (world.surface_of(hits.instance[lane] as u32), hits.primitive[lane] as usize);
                for (surface, primitive) in each(firsts).map(surface) {
                    for corner in surface.primitives.get(primitive).into_iter().flat_map(|primitive| primitive.corners)
                    {
                        prefetch(surface.vertices.as_ptr().wrapping_add(corner as usize));
                    }
                }
            }
            let mut fetched = None;
            let mut triangle = Corners { vectors: [Vec3A::ZERO; 8] };
            let mut size = 0.0;
            let mut corners = Corners { vectors: [Vectors::<S>::splat(simd, Vec3A::ZERO); 8] };
            for group in groups(simd, hits.found) {
                let instances = hits.instance.load(group);
                let primitives = hits.primitive.load(group);
                let mut rest = group.bits << group.first;
                let mut on_triangles = 0;
                let mut needs = Needs::default();
                let mut magnitude = group.splat(0.0);
                let mut on_terrain = 0;
                // Neighbouring rays mostly hit the same primitive, so each is fetched once for all its rays.
                while rest != 0 {
                    let lane = rest.trailing_zeros() as usize;
                    let instance = hits.instance[lane];
                    let primitive = hits.primitive[lane];
                    let same = instances.simd_eq(instance) & primitives.simd_eq(primitive);
                    let lanes = group.lanes_where(same);
                    rest &= !lanes;
                    let instance = instance as u32;
                    let primitive = primitive as u32;
                    let object = world.object_of(instance, primitive);
                    self.object.store_where(group, same, Ints::<S>::splat(simd, object.number as i32));
                    self.material.store_where(group, same, Ints::<S>::splat(simd, object.material as i32));
                    let material = &world.materials[object.material as usize].source;
                    needs.bulge |= matches!(material, Material::Pbr(_));

                    let placement = world.tree.instances[instance as usize].placement.as_ref();
                    if let Some(quadric) = world.tree.blas_of(instance).quadrics().get(primitive as usize) {
                        needs.uv |= material.textures().next().is_some();
                        let patch = on_quadric(group.within(lanes), quadric, placement, batch, hits, needs.uv);
                        self.settle(group.within(lanes), &patch, V3::grey(group.splat(0.0)), context, batch, hits);
                    } else if let Some(radius) = world.surface_of(instance).radius(primitive as usize) {
                        out_of_line!(simd, {
                            let corners = triangle::corners(world, instance, primitive, placement);
                            let radius =
                                radius * placement.map_or(1.0, |placement| placement.world_from_local.x_axis.length());
                            let patch = on_capsule(group.within(lanes), corners, radius, batch, hits);
                            self.settle(group.within(lanes), &patch, V3::grey(group.splat(0.0)), context, batch, hits);
                        });
                    } else {
                        if fetched != Some([instance, primitive]) {
                            fetched = Some([instance, primitive]);
                            (triangle, size) = triangle::corners(world, instance, primitive, placement);
                        }
                        if on_triangles == 0 {
                            for (all, one) in corners.vectors.iter_mut().zip(triangle.vectors) {
                                *all = V3::splat(simd, one);
                            }
                        } else if lanes.count_ones() <= 2 {
                            // On a fine mesh, writing single places is cheaper than blending whole registers.
                            for place in each(lanes).map(|lane| lane % Group::<S>::WIDTH) {
                                for (all, one) in corners.vectors.iter_mut().zip(triangle.vectors) {
                                    [all.x[place], all.y[place], all.z[place]] = one.to_array();
                                }
                            }
                        } else {
                            for (all, one) in corners.vectors.iter_mut().zip(triangle.vectors) {
                                let old = *all;
                                keep_blend::<S>();
                                *all = V3::splat(simd, one).or_else(same, old);
                            }
                        }
                        magnitude = same.select(group.splat(size), magnitude);
                        on_triangles |= lanes;
                        on_terrain |= if world.surface_of(instance).terrain.is_some() { lanes } else { 0 };
                    }
                }
                if on_triangles != 0 {
                    let group = group.within(on_triangles);
                    let (u, v) = (hits.u.load(group), hits.v.load(group));
                    let patch = on_triangle(group, &corners, magnitude, u, v, context.mipmaps);
                    let bulge = if needs.bulge { bulge::<S>(&corners, u, v) } else { V3::grey(group.splat(0.0)) };
                    self.settle(group, &patch, bulge, context, batch, hits);
                    if on_terrain != 0 {
                        let [corner, first, second, ..] = corners.vectors;
                        out_of_line!(simd, {
                            self.smooth_terrain(
                                group.within(on_terrain),
                                [corner, corner + first, corner + second],
                                context,
                                hits,
                            )
                        });
                    }
                }
            }
        })
    }

    /// Turns a patch toward its rays and keeps it.
    #[inline(always)]
    fn settle<S: Simd>(
        &mut self,
        group: Group<S>,
        patch: &Patch<S>,
        bulge: Vectors<S>,
        context: &Context,
        batch: &RayBatch,
        hits: &Nearest,
    ) {
        let mask = group.mask();
        let direction = batch.packet.direction.load(group);
        let facing = patch.outward.dot(direction);
        let entering = facing.simd_lt(0.0);
        let face = patch.outward.or_else(entering, -patch.outward);
        let normal = patch.normal.or_else(patch.normal.dot(face).simd_ge(0.0), -patch.normal);
        self.entering |= group.lanes_where(entering);
        self.point.store_where(group, mask, patch.point);
        self.face.store_where(group, mask, face);
        self.normal.store_where(group, mask, normal);
        self.lift.store_where(group, mask, patch.magnitude * LIFT);
        // On the hollow side of a curved surface the flat triangle is already clear of its neighbours.
        self.bulge.store_where(group, mask, bulge.or_else(bulge.dot(face).simd_gt(0.0), V3::grey(group.splat(0.0))));
        self.coordinates[0].uv[0].store_where(group, mask, patch.uv[0]);
        self.coordinates[0].uv[1].store_where(group, mask, patch.uv[1]);
        if context.mipmaps {
            let width = batch.width.load(group) + batch.spread.load(group) * hits.distance.load(group);
            // How u and v change as the ray moves sideways, and its hit slides along the surface.
            let slide = patch.outward.scaled(facing.recip());
            let [u, v] = patch.gradients;
            let u = (u - slide.scaled(u.dot(direction))).scaled(width);
            let v = (v - slide.scaled(v.dot(direction))).scaled(width);
            self.coordinates[0].footprint.store_where(group, mask, V3::new(u.dot(u), u.dot(v), v.dot(v)));
            self.curvature.store_where(group, mask, patch.curvature);
        }
    }
}
