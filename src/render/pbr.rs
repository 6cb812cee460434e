//! The metallic-roughness model: glTF's, with the sharp part of its reflections traced and the blurred
//! part taken from the sky.

use super::coat::{Coats, Encounter, Incidence, Response};
use super::texture;
use crate::geometry::lanes::{Floats, Group, Mask};
use crate::geometry::math::{exp2, saturate};
use crate::geometry::{V3, Vectors};
use crate::scene::{Pbr, Texture};
use crate::world::Finish;
use fearless_simd::prelude::*;
use glam::Vec3;

/// Mirror images have faded into the sky's blurred light by this roughness.
const MIRROR_ROUGHNESS: f32 = 0.4;
/// Highlights come from a lamp's middle, so on a smoother surface they would fall between the samples.
const LEAST_ROUGHNESS: f32 = 0.1;
/// The reflectance of varnish that is seen squarely.
pub(super) const VARNISH: f32 = 0.04;

/// A map's colour; white if there is none.
#[inline(always)]
fn color_of<S: Simd>(group: Group<S>, map: &Option<Texture>, at: Encounter) -> Vectors<S> {
    match map {
        Some(map) => texture::read(group, map, at.surfaces, at.frame.mipmaps),
        None => V3::grey(group.splat(1.0)),
    }
}

#[inline(always)]
fn alpha_of<S: Simd>(group: Group<S>, map: &Option<Texture>, at: Encounter) -> Floats<S> {
    match map {
        Some(map) => texture::read_alpha(group, map, at.surfaces, at.frame.mipmaps),
        None => group.splat(1.0),
    }
}

/// Schlick's share of the way from the reflectance head on to that at a grazing angle.
#[inline(always)]
pub(super) fn schlick<S: Simd>(cosine: Floats<S>) -> Floats<S> {
    let slant = -saturate::<S>(cosine) + 1.0;
    (slant * slant) * (slant * slant) * slant
}

/// The square of GGX's alpha.
#[inline(always)]
fn gloss<S: Simd>(roughness: Floats<S>) -> Floats<S> {
    let alpha = roughness.max(LEAST_ROUGHNESS) * roughness.max(LEAST_ROUGHNESS);
    alpha * alpha
}

/// The share of a reflection that is traced.
#[inline(always)]
fn sharpness<S: Simd>(roughness: Floats<S>) -> Floats<S> {
    let share = (-roughness / MIRROR_ROUGHNESS + 1.0).max(0.0);
    share * share
}

/// A smoothed normal can mirror a ray into the surface; it is folded back out.
#[inline(always)]
fn mirrored<S: Simd>(direction: Vectors<S>, normal: Vectors<S>, face: Vectors<S>) -> Vectors<S> {
    let mirror = direction + normal.scaled((-direction.dot(normal)).max(0.0) * 2.0);
    mirror - face.scaled(mirror.dot(face).min(0.0) * 2.0)
}

/// Also tells `coats` how the group answers lamps.
#[inline(always)]
pub(super) fn respond<S: Simd>(
    coats: &mut Coats,
    ray: &Incidence<S>,
    material: &Pbr,
    finish: &Finish,
    at: Encounter,
) -> Response<S> {
    let (group, simd, mask, maps, sky) = (ray.group, ray.group.simd, ray.group.mask(), &*material.maps, &at.frame.sky);
    let (zero, one, face) = (group.splat(0.0), group.splat(1.0), at.surfaces.face.load(group));
    let (black, white, mut weight) = (V3::grey(zero), V3::grey(one), ray.weight);
    let mut color = ray.texel * V3::splat(simd, material.color);
    if finish.is_detailed {
        color = color * at.surfaces.details.color.load(group).max(black);
    }
    let mirror = mirrored::<S>(ray.direction, ray.normal, face);
    let mut response = Response {
        glow: weight * color,
        mirror,
        reflected: black,
        refracted: black,
        frosting: zero,
        always: [false; 2],
    };
    if material.unlit {
        coats.unlit |= group.bits << group.first;
        return response;
    }
    if finish.absorption != Vec3::ZERO {
        let inside = group.within(at.surfaces.entering).mask().select(zero, at.hits.distance.load(group));
        let V3 { x, y, z } = V3::splat(simd, -finish.absorption).scaled(inside);
        weight = weight * V3::new(exp2::<S>(x), exp2::<S>(y), exp2::<S>(z));
    }
    let mut openness = (color_of(group, &maps.occlusion, at).x - 1.0) * maps.occlusion_strength + 1.0;
    if let Some(traced) = at.openness {
        openness = openness.min(traced.load(group));
    }
    response.glow = black;

    if material.clearcoat > 0.0 {
        let normal = if finish.is_detailed { at.surfaces.details.coat_normal.load(group) } else { ray.normal };
        let varnish = color_of(group, &maps.clearcoat, at).x * material.clearcoat;
        let roughness = color_of(group, &maps.clearcoat_roughness, at).y * material.clearcoat_roughness;
        coats.varnished |= group.bits << group.first;
        coats.varnish.store_where(group, mask, weight.scaled(varnish));
        coats.varnish_normal.store_where(group, mask, normal);
        coats.varnish_gloss.store_where(group, mask, gloss::<S>(roughness));
        let grazing = (one - roughness).max(VARNISH);
        let mirrored_share = varnish * ((grazing - VARNISH) * schlick::<S>(-ray.direction.dot(normal)) + VARNISH);
        response.mirror = mirrored::<S>(ray.direction, normal, face);
        response.reflected = weight.scaled(mirrored_share * sharpness::<S>(roughness));
        response.glow = (weight.scaled(mirrored_share) - response.reflected)
            * sky.blurred(group, response.mirror, roughness).scaled(openness);
        weight = weight.scaled(one - mirrored_share);
    }

    let metal_and_roughness = color_of(group, &maps.metallic_roughness, at);
    let (metallic, mut roughness) =
        (metal_and_roughness.z * material.metallic, metal_and_roughness.y * material.roughness);
    if maps.glossiness.is_some() {
        roughness = one - (one - roughness) * alpha_of(group, &maps.glossiness, at);
    }
    let transmission = color_of(group, &maps.transmission, at).x * material.transmission;
    let (glass, strength) = (transmission * (one - metallic), alpha_of(group, &maps.specular, at) * material.specular);
    let sheen = color_of(group, &maps.specular_color, at)
        * V3::splat(simd, material.specular_color * material.head_on_reflectance());
    let sheen = sheen.max(black).min(white).scaled(strength);
    let (head_on, full) = (sheen.lerp(color, metallic), strength + (one - strength) * metallic);

    // Schlick's approximation takes the angle on the side where light is faster.
    let (is_glass, trapped): (Mask<S>, Mask<S>) = (glass.simd_gt(0.0), ray.refracted_squared.simd_lt(0.0));
    let slant =
        schlick::<S>((ray.ratio.simd_gt(1.0) & is_glass).select(ray.refracted_squared.max(0.0).sqrt(), ray.cosine));
    let grazing = is_glass.select(trapped.select(one, full), full * (one - roughness));
    let fresnel = head_on.lerp(head_on.max(V3::grey(grazing)), slant);
    let entered = weight.scaled(one - sheen.largest() - (grazing - sheen.largest()).max(0.0) * slant);
    let paint = entered * color.scaled((one - metallic) * (one - transmission));
    coats.diffuse.store_where(group, mask, paint);
    coats.specular.store_where(group, mask, weight * head_on);
    coats.grazing.store_where(group, mask, weight.scaled(full));
    coats.gloss.store_where(group, mask, gloss::<S>(roughness));

    // Rough glass still refracts one ray, so it keeps its mirror image too. Only one mirrored ray is
    // traced, and if the varnish has normals of its own, that ray is the varnish's.
    let has_two_normals = material.clearcoat > 0.0 && (maps.normal.is_some() || maps.clearcoat_normal.is_some());
    let traced = if has_two_normals { glass } else { sharpness::<S>(roughness).max(glass) };
    let ambient = paint * sky.ambient(group, ray.normal)
        + (weight * fresnel * sky.blurred(group, mirror, roughness)).scaled(one - traced);
    let tint = if material.thin { color } else { V3::new(color.x.sqrt(), color.y.sqrt(), color.z.sqrt()) };
    Response {
        glow: response.glow
            + weight * V3::splat(simd, material.emissive) * color_of(group, &maps.emissive, at)
            + ambient.scaled(openness),
        reflected: response.reflected + (weight * fresnel).scaled(traced),
        refracted: (entered * tint).scaled(glass),
        frosting: roughness * roughness,
        ..response
    }
}
