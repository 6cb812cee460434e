//! The Phong materials of AFF and NFF scenes.

use super::bsdf::Bsdfs;
use super::interaction::{Incidence, Interaction, Response};
use crate::geometry::V3;
use crate::scene::Phong;
use fearless_simd::prelude::*;
use glam::Vec3;

/// Also sets the group's `bsdfs`.
#[inline(always)]
pub(super) fn respond<S: Simd>(
    bsdfs: &mut Bsdfs,
    ray: &Incidence<S>,
    material: &Phong,
    at: Interaction,
) -> Response<S> {
    let group = ray.group;
    let simd = ray.group.simd;
    let mask = ray.group.mask();
    let tint = ray.weight * ray.texel;
    let mirror = ray.direction + ray.normal.scaled(ray.cosine * 2.0);
    let specular = ray.weight * V3::splat(simd, material.specular);
    bsdfs.phong |= group.bits << group.first;
    bsdfs.diffuse.store_where(group, mask, tint * V3::splat(simd, material.diffuse));
    bsdfs.specular.store_where(group, mask, specular);
    bsdfs.alpha_squared.store_where(group, mask, group.splat(material.shine));
    bsdfs.mirror.store_where(group, mask, mirror);

    let mut radiance = tint * V3::splat(simd, material.ambient) * at.context.sky.ambient(group, ray.normal);
    if let Some(ambient_visibility) = at.ambient_visibility {
        radiance = radiance.scaled(ambient_visibility.load(group));
    }
    let refracted = ray.weight.scaled(group.splat(material.transmit));
    let exhaustive = at.context.cutoff == 0.0;
    let transmits = material.transmit > 0.0;
    Response {
        radiance,
        mirror,
        reflected: specular.or_else(ray.refracted_squared.simd_ge(0.0), specular + refracted),
        refracted,
        blur: group.splat(0.0),
        always: [exhaustive && (transmits || material.specular != Vec3::ZERO), exhaustive && transmits],
    }
}
