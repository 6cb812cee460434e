//! glTF's metallic-roughness model: from a material's numbers and maps to the lobes of its BSDF.

use super::albedo::base_color;
use super::extensions;
use super::interaction::Interaction;
use super::shaded::Shaded;
use crate::bsdf::{Fresnel, iridescence, refracted_cosine_squared};
use crate::geometry::lanes::{Floats, Group, Mask, out_of_line};
use crate::geometry::{V3, Vectors};
use crate::scene::Pbr;
use crate::world::CompiledMaterial;
use fearless_simd::prelude::*;
use glam::Vec3;

/// What lies under a material's clearcoat and sheen.
#[derive(Clone, Copy)]
pub(super) struct Base<S: Simd> {
    /// What those leave of the ray's weight.
    weight: Vectors<S>,
    color: Vectors<S>,
    /// The reflectance of what is not metal, head on and at a graze.
    f0: Vectors<S>,
    f90: Floats<S>,
    metallic: Floats<S>,
    roughness: Floats<S>,
    transmission: Floats<S>,
}

/// Reads a material at a group's hits, and sets up all but its base. `None` if it is unlit.
#[inline(always)]
pub(super) fn read<S: Simd>(
    shaded: &mut Shaded,
    group: Group<S>,
    material: &Pbr,
    compiled: &CompiledMaterial,
    at: Interaction,
) -> Option<Base<S>> {
    let simd = group.simd;
    let maps = &*material.maps;
    let one = group.splat(1.0);
    let mut weight = at.batch.weight.load(group);
    let color = base_color(group, compiled, at);
    if material.unlit {
        shaded.unlit |= group.lanes();
        shaded.emitted.store_where(group, group.mask(), weight * color);
        return None;
    }
    if maps.occlusion.is_some() {
        shaded.occluded |= group.lanes();
        let left = (at.color(group, &maps.occlusion).x - 1.0) * maps.occlusion_strength + 1.0;
        shaded.occlusion.store_where(group, group.mask(), left);
    }
    let metal_and_roughness = at.color(group, &maps.metallic_roughness);
    let mut roughness = metal_and_roughness.y * material.roughness;
    if maps.glossiness.is_some() {
        roughness = one - (one - roughness) * at.alpha(group, &maps.glossiness);
    }
    if compiled.is_extended {
        weight = out_of_line!(simd, extensions::apply(shaded, group, (material, compiled), roughness, at));
    }
    if material.emissive != Vec3::ZERO {
        shaded.glowing |= group.lanes();
        let emitted = weight * V3::splat(simd, material.emissive) * at.color(group, &maps.emissive);
        shaded.emitted.store_where(group, group.mask(), emitted);
    }
    let f90 = at.alpha(group, &maps.specular) * material.specular;
    let f0 =
        at.color(group, &maps.specular_color) * V3::splat(simd, material.specular_color * compiled.head_on_reflectance);
    Some(Base {
        weight,
        color,
        f0: f0.max(V3::grey(group.splat(0.0))).min(V3::grey(one)).scaled(f90),
        f90,
        metallic: metal_and_roughness.z * material.metallic,
        roughness,
        transmission: at.color(group, &maps.transmission).x * material.transmission,
    })
}

impl<S: Simd> Base<S> {
    #[inline(always)]
    pub fn or_else(self, keep: Mask<S>, other: Self) -> Self {
        Self {
            weight: self.weight.or_else(keep, other.weight),
            color: self.color.or_else(keep, other.color),
            f0: self.f0.or_else(keep, other.f0),
            f90: keep.select(self.f90, other.f90),
            metallic: keep.select(self.metallic, other.metallic),
            roughness: keep.select(self.roughness, other.roughness),
            transmission: keep.select(self.transmission, other.transmission),
        }
    }

    /// Sets its lobes. Each gets only what those above it leave, so together they add no light.
    #[inline(always)]
    pub fn apply(self, shaded: &mut Shaded, group: Group<S>, at: Interaction) {
        let Self { weight, color, metallic, roughness, transmission, .. } = self;
        let Shaded { bsdfs, layers, .. } = shaded;
        let one = group.splat(1.0);
        let white = V3::grey(one);
        let facing = at.outgoing(group).facing();
        let albedo = bsdfs.specular.albedo_at(group, facing, roughness);

        let mut dielectric = Fresnel { f0: self.f0, f90: V3::grey(self.f90) };
        let glass = group.within(bsdfs.transmission.lanes);
        if glass.bits != 0 {
            // Schlick's approximation takes the angle on the side where light is faster.
            let ratio = bsdfs.transmission.ratio.load(group);
            let refracted_squared = refracted_cosine_squared::<S>(facing, ratio);
            let within =
                dielectric.at(refracted_squared.max(0.0).sqrt()).or_else(refracted_squared.simd_ge(0.0), white);
            let is_inside = glass.mask() & ratio.simd_gt(1.0) & transmission.simd_gt(0.0);
            dielectric = Fresnel {
                f0: within.or_else(is_inside, dielectric.f0),
                f90: within.or_else(is_inside, dielectric.f90),
            };
        }
        let mut fresnel = dielectric.lerp(Fresnel { f0: color.min(white), f90: white }, metallic);
        let mut reflected = albedo.of(dielectric).largest();
        let filmed = group.within(layers.iridescent);
        if filmed.bits != 0 {
            let V3 { x: share, y: ior, z: nanometres } = layers.film.load(group);
            let film = out_of_line!(group.simd, iridescence::reflectance(group, facing, fresnel.f0, ior, nanometres));
            let mixed = fresnel.lerp(Fresnel { f0: film, f90: film }, share);
            fresnel.f0 = mixed.f0.or_else(filmed.mask(), fresnel.f0);
            fresnel.f90 = mixed.f90.or_else(filmed.mask(), fresnel.f90);
            reflected = filmed.mask().select(albedo.of(fresnel).largest(), reflected);
        }
        bsdfs.specular.set(group, weight, fresnel, roughness, albedo);

        let entered = weight.scaled((one - reflected).max(0.0) * (one - metallic));
        if glass.bits != 0 {
            // The two surfaces of a solid share its colour.
            let is_sheet = bsdfs.transmission.ratio.load(group).simd_eq(1.0);
            let tint = color.or_else(is_sheet, V3::new(color.x.sqrt(), color.y.sqrt(), color.z.sqrt()));
            bsdfs.transmission.color.store_where(group, glass.mask(), (entered * tint).scaled(transmission));
        }
        let mut scattered = entered.scaled(one - transmission);
        let translucent = group.within(bsdfs.translucent.lanes);
        if translucent.bits != 0 {
            let through = scattered.scaled(layers.translucency.load(group));
            bsdfs.translucent.set(translucent, through * bsdfs.translucent.color.load(group));
            scattered = (scattered - through).or_else(translucent.mask(), scattered);
        }
        bsdfs.diffuse.set(group, scattered * color);
    }
}
