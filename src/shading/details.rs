//! What only some materials need of a surface: vertex colours, a second set of texture coordinates,
//! tangents and normal maps.

use super::context::Context;
use super::surface::Surfaces;
use super::{texture, triangle};
use crate::accel::Nearest;
use crate::geometry::lanes::{Floats, Group, groups, out_of_line};
use crate::geometry::{RayBatch, V3, Vectors};
use crate::portable::PortableVector;
use crate::scene::{Material, Texture};
use crate::world::{CompiledMaterial, Extras};
use fearless_simd::prelude::*;
use glam::{Vec2, Vec3, Vec3A, Vec4};

/// The value of a triangle's three corners at its hits.
#[inline(always)]
fn blend<S: Simd>([a, b, c]: [f32; 3], [u, v]: [Floats<S>; 2]) -> Floats<S> {
    u * (b - a) + v * (c - a) + a
}

#[inline(always)]
fn blend_vectors<S: Simd>([a, b, c]: [Vec3; 3], at: [Floats<S>; 2]) -> Vectors<S> {
    V3::new(blend::<S>([a.x, b.x, c.x], at), blend::<S>([a.y, b.y, c.y], at), blend::<S>([a.z, b.z, c.z], at))
}

impl Surfaces {
    /// Fills in [`Self::details`], and bends the normals, where the material calls for it.
    #[inline(always)]
    pub(crate) fn add_details<S: Simd>(&mut self, simd: S, context: &Context, batch: &RayBatch, hits: &Nearest) {
        out_of_line!(simd, {
            for all in groups(simd, hits.found) {
                let mut rest = all.bits << all.first;
                while rest != 0 {
                    let (group, compiled) = self.next_material(all, &mut rest, context.world);
                    if !compiled.is_detailed {
                        continue;
                    }
                    let mut unread = group.bits << group.first;
                    while unread != 0 {
                        let lane = unread.trailing_zeros() as usize;
                        let same = hits.instance.load(all).simd_eq(hits.instance[lane])
                            & hits.primitive.load(all).simd_eq(hits.primitive[lane]);
                        unread &= !group.lanes_where(same);
                        self.read_corners(group.within(group.lanes_where(same)), lane, compiled, context, batch, hits);
                    }
                    if let Material::Pbr(pbr) = &compiled.source {
                        let clearcoat =
                            self.bent(group, &pbr.maps.clearcoat_normal, pbr.maps.clearcoat_normal_scale, context);
                        self.details.clearcoat_normal.store_where(group, group.mask(), clearcoat);
                        self.normal.store_where(
                            group,
                            group.mask(),
                            self.bent(group, &pbr.maps.normal, pbr.maps.normal_scale, context),
                        );
                    }
                }
            }
        })
    }

    /// For a group whose hits are all on the primitive that `lane` has hit.
    #[inline(always)]
    fn read_corners<S: Simd>(
        &mut self,
        group: Group<S>,
        lane: usize,
        compiled: &CompiledMaterial,
        context: &Context,
        batch: &RayBatch,
        hits: &Nearest,
    ) {
        let world = context.world;
        let instance = hits.instance[lane] as u32;
        let primitive = hits.primitive[lane] as u32;
        let details = &mut self.details;
        let mask = group.mask();
        let zero = group.splat(0.0);
        let [first_set, second_set] = &mut self.coordinates;
        let Some(Extras { colors, second_uvs, tangents }) = world.surface_of(instance).extras(primitive as usize)
        else {
            // Quadrics and terrain are white, and have one set of coordinates and no tangents.
            details.color.store_where(group, mask, V3::grey(group.splat(1.0)));
            details.alpha.store_where(group, mask, group.splat(1.0));
            second_set.footprint.store_where(group, mask, first_set.footprint.load(group));
            for axis in 0..2 {
                second_set.uv[axis].store_where(group, mask, first_set.uv[axis].load(group));
                details.axes[axis].store_where(group, mask, V3::grey(zero));
            }
            return;
        };
        let at = [hits.u.load(group), hits.v.load(group)];
        details.color.store_where(group, mask, blend_vectors::<S>(colors.map(Vec4::truncate), at));
        details.alpha.store_where(group, mask, blend::<S>(colors.map(|color| color.w), at));
        second_set.uv[0].store_where(group, mask, blend::<S>(second_uvs.map(|uv| uv.x), at));
        second_set.uv[1].store_where(group, mask, blend::<S>(second_uvs.map(|uv| uv.y), at));

        let placement = world.tree.instances[instance as usize].placement.as_ref();
        let [_, first, second, .., us, vs] = triangle::corners(world, instance, primitive, placement).0.vectors;
        let second_steps = [second_uvs[1] - second_uvs[0], second_uvs[2] - second_uvs[0]];
        let stretch = second_steps[0].perp_dot(second_steps[1]).abs() / first.portable_cross(second).length();
        let width = batch.width.load(group) + batch.spread.load(group) * hits.distance.load(group);
        let variance = width * width * stretch / self.face.load(group).dot(batch.packet.direction.load(group)).abs();
        second_set.footprint.store_where(group, mask, V3::new(variance, zero, variance));

        let Material::Pbr(pbr) = &compiled.source else { return };
        let map = [&pbr.maps.normal, &pbr.maps.clearcoat_normal, &pbr.maps.anisotropy].into_iter().flatten().next();
        if map.is_none() && pbr.anisotropy == 0.0 {
            return;
        }
        let (along, against) = if tangents[0] == Vec4::ZERO {
            let steps = if map.is_some_and(|map| map.second_uvs) {
                second_steps
            } else {
                [Vec2::new(us.y, vs.y), Vec2::new(us.z, vs.z)]
            };
            let [a, b] = steps.map(|step| map.map_or(step, |map| map.transform.transform_vector2(step) * map.repeat));
            let unit = |axis: Vec3A| (axis.as_dvec3() / f64::from(a.perp_dot(b))).normalize_or_zero().as_vec3();
            (
                V3::splat(group.simd, unit(first * b.y - second * a.y)),
                V3::splat(group.simd, unit(first * b.x - second * a.x)),
            )
        } else {
            let to_world = |tangent: Vec4| {
                placement.map_or(tangent.truncate(), |placement| {
                    (placement.world_from_local.matrix3 * tangent.truncate()).normalize_or_zero()
                })
            };
            let along = blend_vectors::<S>(tangents.map(to_world), at);
            let sign = tangents[0].w * if placement.is_some_and(|placement| placement.mirrors) { -1.0 } else { 1.0 };
            let outward = self.normal.load(group).or_else(group.within(self.entering).mask(), -self.normal.load(group));
            (along, outward.cross(along).scaled(group.splat(sign)))
        };
        details.axes[0].store_where(group, mask, along);
        details.axes[1].store_where(group, mask, against);
    }

    /// The shading normal as `map` tilts it.
    #[inline(always)]
    fn bent<S: Simd>(&self, group: Group<S>, map: &Option<Texture>, scale: f32, context: &Context) -> Vectors<S> {
        let normal = self.normal.load(group);
        let Some(map) = map else { return normal };
        let texel = texture::read(group, map, &self.coordinates, context.mipmaps).scaled(group.splat(2.0))
            - V3::splat(group.simd, Vec3::ONE);
        let along = self.details.axes[0].load(group);
        let against = self.details.axes[1].load(group);
        let along = (along - normal.scaled(along.dot(normal))).unit();
        let across = normal.cross(along);
        let tilt = along.scaled(texel.x) + across.scaled(texel.y * group.splat(1.0).copysign(across.dot(against)));
        // From behind, bumps are dents.
        let tilt = tilt.scaled(group.within(self.entering).mask().select(group.splat(scale), group.splat(-scale)));
        (tilt + normal.scaled(texel.z.max(0.01))).unit()
    }
}
