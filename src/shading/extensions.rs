//! The parts of a PBR material that most lack: those of glTF's `KHR_materials` extensions.

use super::interaction::Interaction;
use super::shaded::Shaded;
use crate::bsdf::{Glass, Outgoing};
use crate::geometry::lanes::{Floats, Group};
use crate::geometry::math::{exp2, in_tangent_plane, on_circle};
use crate::geometry::{V3, Vectors};
use crate::scene::Pbr;
use crate::world::CompiledMaterial;
use fearless_simd::prelude::*;
use glam::Vec3;

/// Sets them up for a group's hits, whose base has this `roughness`. Returns the weight that reaches the base.
#[inline(always)]
pub(super) fn apply<S: Simd>(
    shaded: &mut Shaded,
    group: Group<S>,
    (material, compiled): (&Pbr, &CompiledMaterial),
    roughness: Floats<S>,
    at: Interaction,
) -> Vectors<S> {
    let simd = group.simd;
    let maps = &*material.maps;
    let Shaded { bsdfs, layers, two_normals, .. } = shaded;
    let out = at.outgoing(group);
    let mut weight = at.batch.weight.load(group);
    if compiled.absorption != Vec3::ZERO {
        let inside = group.within(at.surfaces.entering).mask().select(group.splat(0.0), at.hits.distance.load(group));
        let V3 { x, y, z } = V3::splat(simd, -compiled.absorption).scaled(inside);
        weight = weight * V3::new(exp2::<S>(x), exp2::<S>(y), exp2::<S>(z));
    }
    if material.clearcoat > 0.0 {
        let normal = if compiled.is_detailed { at.surfaces.details.clearcoat_normal.load(group) } else { out.normal };
        let cover = at.color(group, &maps.clearcoat).x * material.clearcoat;
        let roughness = at.color(group, &maps.clearcoat_roughness).y * material.clearcoat_roughness;
        weight = bsdfs.clearcoat.set(group, Outgoing { normal, ..out }, weight, cover, roughness);
        *two_normals |= if maps.normal.is_some() || maps.clearcoat_normal.is_some() { group.lanes() } else { 0 };
    }
    if material.sheen_color != Vec3::ZERO {
        let color = at.color(group, &maps.sheen_color) * V3::splat(simd, material.sheen_color);
        let roughness = at.alpha(group, &maps.sheen_roughness) * material.sheen_roughness;
        weight = bsdfs.sheen.set(group, out, weight, color, roughness);
    }
    if material.anisotropy > 0.0 {
        let (tangent, strength) = brushing(group, material, at);
        bsdfs.specular.stretch(group, tangent, roughness, strength);
    }
    if material.iridescence > 0.0 {
        let [thinnest, thickest] = material.iridescence_nanometres;
        let share = at.color(group, &maps.iridescence).x * material.iridescence;
        let nanometres = at.color(group, &maps.iridescence_thickness).y * (thickest - thinnest) + thinnest;
        layers.iridescent |= group.lanes();
        layers.film.store_where(group, group.mask(), V3::new(share, group.splat(material.iridescence_ior), nanometres));
    }
    if material.diffuse_transmission > 0.0 {
        let share = at.alpha(group, &maps.diffuse_transmission) * material.diffuse_transmission;
        let color = V3::splat(simd, material.diffuse_transmission_color);
        layers.translucency.store_where(group, group.mask(), share);
        bsdfs.translucent.set(group, at.color(group, &maps.diffuse_transmission_color) * color);
    }
    if material.transmission > 0.0 {
        bsdfs.transmission.set_glass(group, glass(group, material, roughness, at));
    }
    weight
}

#[inline(always)]
fn glass<S: Simd>(group: Group<S>, material: &Pbr, roughness: Floats<S>, at: Interaction) -> Glass<S> {
    if material.thin || material.ior == 1.0 {
        // The less that a sheet's facets bend light, the less it blurs.
        let roughness = roughness * (2.0 * material.ior - 2.0).abs().min(1.0).sqrt();
        return Glass { roughness, ratio: group.splat(1.0), dispersion: group.splat(0.0) };
    }
    // glTF's dispersion is 20 over the Abbe number, which is of the whole step from red to blue.
    let blue = material.ior + (material.ior - 1.0) * material.dispersion / 40.0;
    let ratio = at.ratio(group, material.ior);
    Glass { roughness, ratio, dispersion: at.ratio(group, blue) - ratio }
}

/// The unit tangent along which an anisotropic surface is rougher, and by how much.
#[inline(always)]
fn brushing<S: Simd>(group: Group<S>, material: &Pbr, at: Interaction) -> (Vectors<S>, Floats<S>) {
    let normal = at.surfaces.normal.load(group);
    let [along, against] = &at.surfaces.details.axes;
    let (along, against) = (along.load(group), against.load(group));
    // With no texture coordinates, it is brushed around the up axis.
    let around = V3::splat(group.simd, at.context.sky.up).cross(normal);
    let along = along.or_else(along.dot(along).simd_gt(0.0), around);
    let along = along - normal.scaled(along.dot(normal));
    let any = in_tangent_plane::<S>(normal, group.splat(1.0), group.splat(0.0));
    let along = along.unit().or_else(along.dot(along).simd_gt(1e-12), any);
    let across = normal.cross(along);
    let across = across.or_else(across.dot(against).simd_ge(0.0), -across);

    let mut texel = V3::new(group.splat(1.0), group.splat(0.5), group.splat(1.0));
    if material.maps.anisotropy.is_some() {
        texel = at.color(group, &material.maps.anisotropy);
    }
    let (x, y) = (texel.x * 2.0 - 1.0, texel.y * 2.0 - 1.0);
    let [cosine, sine] = on_circle::<S>(group.splat(material.anisotropy_rotation_degrees / 360.0));
    let tangent = along.scaled(x * cosine - y * sine) + across.scaled(x * sine + y * cosine);
    (tangent.unit().or_else(tangent.dot(tangent).simd_gt(1e-12), along), texel.z * material.anisotropy)
}
