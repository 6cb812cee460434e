//! The metallic-roughness model: glTF's, with the sharp part of its reflections traced and the blurred
//! part taken from the sky.

use super::bsdf::Bsdfs;
use super::interaction::{Incidence, Interaction, Response};
use super::microfacet::{CLEARCOAT_F0, schlick};
use super::{sheen, texture};
use crate::geometry::lanes::{Floats, Group, Mask};
use crate::geometry::math::exp2;
use crate::geometry::{V3, Vectors};
use crate::scene::{Pbr, Texture};
use crate::world::CompiledMaterial;
use fearless_simd::prelude::*;
use glam::Vec3;

/// Mirror images have faded into the sky's blurred light by this roughness.
const MIRROR_ROUGHNESS: f32 = 0.4;
/// Highlights come from a light's middle, so on a smoother surface they would fall between the samples.
const LEAST_ROUGHNESS: f32 = 0.1;
/// A map's colour; white if there is none.
#[inline(always)]
fn color_of<S: Simd>(group: Group<S>, map: &Option<Texture>, at: Interaction) -> Vectors<S> {
    match map {
        Some(map) => texture::read(group, map, &at.surfaces.coordinates, at.context.mipmaps),
        None => V3::grey(group.splat(1.0)),
    }
}

#[inline(always)]
fn alpha_of<S: Simd>(group: Group<S>, map: &Option<Texture>, at: Interaction) -> Floats<S> {
    match map {
        Some(map) => texture::read_alpha(group, map, &at.surfaces.coordinates, at.context.mipmaps),
        None => group.splat(1.0),
    }
}

/// The square of GGX's alpha.
#[inline(always)]
fn alpha_squared<S: Simd>(roughness: Floats<S>) -> Floats<S> {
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

/// Also sets the group's `bsdfs`.
#[inline(always)]
pub(crate) fn respond<S: Simd>(
    bsdfs: &mut Bsdfs,
    ray: &Incidence<S>,
    material: &Pbr,
    compiled: &CompiledMaterial,
    at: Interaction,
) -> Response<S> {
    let group = ray.group;
    let simd = ray.group.simd;
    let mask = ray.group.mask();
    let maps = &*material.maps;
    let sky = &at.context.sky;
    let zero = group.splat(0.0);
    let one = group.splat(1.0);
    let face = at.surfaces.face.load(group);
    let black = V3::grey(zero);
    let white = V3::grey(one);
    let mut weight = ray.weight;
    let mut color = ray.texel * V3::splat(simd, material.color);
    if compiled.is_detailed {
        color = color * at.surfaces.details.color.load(group).max(black);
    }
    let mirror = mirrored::<S>(ray.direction, ray.normal, face);
    let mut response =
        Response { radiance: black, mirror, reflected: black, refracted: black, blur: zero, always: [false; 2] };
    if material.unlit {
        bsdfs.unlit |= group.bits << group.first;
        bsdfs.diffuse.store_where(group, mask, weight * color);
        return response;
    }
    if compiled.absorption != Vec3::ZERO {
        let inside = group.within(at.surfaces.entering).mask().select(zero, at.hits.distance.load(group));
        let V3 { x, y, z } = V3::splat(simd, -compiled.absorption).scaled(inside);
        weight = weight * V3::new(exp2::<S>(x), exp2::<S>(y), exp2::<S>(z));
    }
    let mut ambient_visibility = (color_of(group, &maps.occlusion, at).x - 1.0) * maps.occlusion_strength + 1.0;
    if let Some(traced) = at.ambient_visibility {
        ambient_visibility = ambient_visibility.min(traced.load(group));
    }

    if material.clearcoat > 0.0 {
        let normal = if compiled.is_detailed { at.surfaces.details.clearcoat_normal.load(group) } else { ray.normal };
        let clearcoat = color_of(group, &maps.clearcoat, at).x * material.clearcoat;
        let roughness = color_of(group, &maps.clearcoat_roughness, at).y * material.clearcoat_roughness;
        bsdfs.clearcoated |= group.bits << group.first;
        bsdfs.clearcoat.store_where(group, mask, weight.scaled(clearcoat));
        bsdfs.clearcoat_normal.store_where(group, mask, normal);
        bsdfs.clearcoat_alpha_squared.store_where(group, mask, alpha_squared::<S>(roughness));
        let grazing = (one - roughness).max(CLEARCOAT_F0);
        let mirrored_share =
            clearcoat * ((grazing - CLEARCOAT_F0) * schlick::<S>(-ray.direction.dot(normal)) + CLEARCOAT_F0);
        response.mirror = mirrored::<S>(ray.direction, normal, face);
        response.reflected = weight.scaled(mirrored_share * sharpness::<S>(roughness));
        response.radiance = (weight.scaled(mirrored_share) - response.reflected)
            * sky.blurred(group, response.mirror, roughness).scaled(ambient_visibility);
        weight = weight.scaled(one - mirrored_share);
    }

    if material.sheen_color != Vec3::ZERO {
        let color = color_of(group, &maps.sheen_color, at) * V3::splat(simd, material.sheen_color);
        let roughness = alpha_of(group, &maps.sheen_roughness, at) * material.sheen_roughness;
        let albedo = sheen::albedo(group, ray.cosine, roughness);
        bsdfs.cloth |= group.bits << group.first;
        bsdfs.sheen.store_where(group, mask, (weight * color).scaled(albedo.max(1.0).recip()));
        bsdfs.sheen_exponent.store_where(group, mask, sheen::exponent::<S>(roughness));
        let returned = color.scaled(albedo.min(1.0));
        response.radiance =
            response.radiance + (weight * returned * sky.ambient(group, ray.normal)).scaled(ambient_visibility);
        // What the fibres send back does not reach the base.
        weight = weight.scaled(one - returned.largest());
    }

    let metal_and_roughness = color_of(group, &maps.metallic_roughness, at);
    let metallic = metal_and_roughness.z * material.metallic;
    let mut roughness = metal_and_roughness.y * material.roughness;
    if maps.glossiness.is_some() {
        roughness = one - (one - roughness) * alpha_of(group, &maps.glossiness, at);
    }
    let transmission = color_of(group, &maps.transmission, at).x * material.transmission;
    let glass = transmission * (one - metallic);
    let strength = alpha_of(group, &maps.specular, at) * material.specular;
    let dielectric_f0 = color_of(group, &maps.specular_color, at)
        * V3::splat(simd, material.specular_color * material.head_on_reflectance());
    let dielectric_f0 = dielectric_f0.max(black).min(white).scaled(strength);
    let f0 = dielectric_f0.lerp(color, metallic);
    let full = strength + (one - strength) * metallic;

    // Schlick's approximation takes the angle on the side where light is faster.
    let (is_glass, trapped): (Mask<S>, Mask<S>) = (glass.simd_gt(0.0), ray.refracted_squared.simd_lt(0.0));
    let slant =
        schlick::<S>((ray.ratio.simd_gt(1.0) & is_glass).select(ray.refracted_squared.max(0.0).sqrt(), ray.cosine));
    let grazing = is_glass.select(trapped.select(one, full), full * (one - roughness));
    let fresnel = f0.lerp(f0.max(V3::grey(grazing)), slant);
    let entered = weight.scaled(one - dielectric_f0.largest() - (grazing - dielectric_f0.largest()).max(0.0) * slant);
    let albedo = entered * color.scaled((one - metallic) * (one - transmission));
    bsdfs.diffuse.store_where(group, mask, albedo);
    bsdfs.specular.store_where(group, mask, weight * f0);
    bsdfs.grazing.store_where(group, mask, weight.scaled(full));
    bsdfs.alpha_squared.store_where(group, mask, alpha_squared::<S>(roughness));

    // Rough glass still refracts one ray, so it keeps its mirror image too. Only one mirrored ray is
    // traced, and if the clearcoat has normals of its own, that ray is the clearcoat's.
    let has_two_normals = material.clearcoat > 0.0 && (maps.normal.is_some() || maps.clearcoat_normal.is_some());
    let traced = if has_two_normals { glass } else { sharpness::<S>(roughness).max(glass) };
    let ambient = albedo * sky.ambient(group, ray.normal)
        + (weight * fresnel * sky.blurred(group, mirror, roughness)).scaled(one - traced);
    let tint = if material.thin { color } else { V3::new(color.x.sqrt(), color.y.sqrt(), color.z.sqrt()) };
    Response {
        radiance: response.radiance
            + weight * V3::splat(simd, material.emissive) * color_of(group, &maps.emissive, at)
            + ambient.scaled(ambient_visibility),
        reflected: response.reflected + (weight * fresnel).scaled(traced),
        refracted: (entered * tint).scaled(glass),
        blur: roughness * roughness,
        ..response
    }
}
