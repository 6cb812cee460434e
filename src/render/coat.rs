//! What materials make of their hits: ambient light, the answer to lamps, and the next rays.

use super::frame::Frame;
use super::surface::Surfaces;
use super::wave::{Rays, Wave};
use super::{pbr, texture};
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, Mask, groups};
use crate::geometry::{V3, Vectors};
use crate::scene::{Material, Phong};
use fearless_simd::prelude::*;
use glam::Vec3;

/// How the hits of a wave answer lamps. The colours include each ray's weight.
#[derive(Default)]
pub(super) struct Coats {
    pub diffuse: Column3,
    /// Phong's specular colour, or the reflectance when seen squarely.
    pub specular: Column3,
    /// Phong's exponent, or the square of GGX's alpha.
    pub gloss: Column,
    /// The direction of the mirrored ray. Only for Phong.
    pub mirror: Column3,
    /// The reflectance at a grazing angle. Only for PBR.
    pub grazing: Column3,
    /// The lanes that have varnish, with its weight, normal and gloss.
    pub varnished: Lanes,
    pub varnish: Column3,
    pub varnish_normal: Column3,
    pub varnish_gloss: Column,
    /// The lanes that no lamp changes.
    pub unlit: Lanes,
    /// The lanes with a Phong material; the others are PBR.
    pub phong: Lanes,
}

/// A wave with its hits.
#[derive(Clone, Copy)]
pub(super) struct Encounter<'a> {
    pub frame: &'a Frame<'a>,
    pub wave: &'a Wave,
    pub hits: &'a Nearest,
    pub surfaces: &'a Surfaces,
    /// The share of the ambient light that reaches each hit, if that is traced.
    pub openness: Option<&'a Column>,
}

/// How a group's rays meet their surfaces.
pub(super) struct Incidence<S: Simd> {
    pub group: Group<S>,
    pub direction: Vectors<S>,
    pub normal: Vectors<S>,
    pub weight: Vectors<S>,
    pub cosine: Floats<S>,
    /// The refractive index on the ray's side over that on the other.
    pub ratio: Floats<S>,
    /// The square of the refracted ray's cosine; negative if all light is mirrored.
    pub refracted_squared: Floats<S>,
    pub texel: Vectors<S>,
}

/// What a material does with them, lamps apart.
pub(super) struct Response<S: Simd> {
    pub glow: Vectors<S>,
    pub mirror: Vectors<S>,
    pub reflected: Vectors<S>,
    pub refracted: Vectors<S>,
    /// How much roughness widens the refracted ray's cone.
    pub frosting: Floats<S>,
    /// Whether each of those rays is spawned even with no weight.
    pub always: [bool; 2],
}

impl Coats {
    /// Adds what needs no lamp to `radiance`, and launches the mirrored and the refracted rays in `next`.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, at: Encounter, radiance: &mut Column3, mut next: [&mut Wave; 2]) {
        (self.phong, self.varnished, self.unlit) = (0, 0, 0);
        for all in groups(simd, at.hits.found) {
            let mut rest = all.bits << all.first;
            while rest != 0 {
                let (group, finish) = at.surfaces.next_finish(all, &mut rest, at.frame.world);
                let incidence = Incidence::new(group, at, &finish.material);
                let response = match &finish.material {
                    Material::Phong(material) => self.phong(&incidence, material, at),
                    Material::Pbr(material) => pbr::respond(self, &incidence, material, finish, at),
                };
                radiance.add(group, response.glow);
                if at.wave.depth < at.frame.depth {
                    spawn(&incidence, &response, at, &mut next);
                } else if matches!(finish.material, Material::Pbr(_)) {
                    // Thick glass would otherwise be black wherever its rays run out of generations.
                    let blurred = at.frame.sky.blurred(group, response.mirror, group.splat(0.5));
                    radiance.add(group, (response.reflected + response.refracted) * blurred);
                }
            }
        }
    }

    #[inline(always)]
    fn phong<S: Simd>(&mut self, ray: &Incidence<S>, material: &Phong, at: Encounter) -> Response<S> {
        let (group, simd, mask) = (ray.group, ray.group.simd, ray.group.mask());
        let (tint, mirror) = (ray.weight * ray.texel, ray.direction + ray.normal.scaled(ray.cosine * 2.0));
        let specular = ray.weight * V3::splat(simd, material.specular);
        self.phong |= group.bits << group.first;
        self.diffuse.store_where(group, mask, tint * V3::splat(simd, material.diffuse));
        self.specular.store_where(group, mask, specular);
        self.gloss.store_where(group, mask, group.splat(material.shine));
        self.mirror.store_where(group, mask, mirror);

        let mut glow = tint * V3::splat(simd, material.ambient) * at.frame.sky.ambient(group, ray.normal);
        if let Some(openness) = at.openness {
            glow = glow.scaled(openness.load(group));
        }
        let refracted = ray.weight.scaled(group.splat(material.transmit));
        let (exhaustive, transmits) = (at.frame.cutoff == 0.0, material.transmit > 0.0);
        Response {
            glow,
            mirror,
            reflected: specular.or_else(ray.refracted_squared.simd_ge(0.0), specular + refracted),
            refracted,
            frosting: group.splat(0.0),
            always: [exhaustive && (transmits || material.specular != Vec3::ZERO), exhaustive && transmits],
        }
    }
}

impl<S: Simd> Incidence<S> {
    #[inline(always)]
    fn new(group: Group<S>, at: Encounter, material: &Material) -> Self {
        let (direction, normal) = (at.wave.packet.direction.load(group), at.surfaces.normal.load(group));
        let (ior, cosine) = match material {
            Material::Phong(phong) => (phong.ior, -direction.dot(normal)),
            // A smoothed normal can face away from the ray near a silhouette.
            Material::Pbr(pbr) => (if pbr.thin { 1.0 } else { pbr.ior }, (-direction.dot(normal)).max(0.0)),
        };
        let entering = Mask::<S>::from_bitmask(group.simd, at.surfaces.entering >> group.first);
        let ratio = entering.select(group.splat(ior.recip()), group.splat(ior));
        let texel = match material.texture() {
            Some(texture) => texture::read(group, texture, at.surfaces, at.frame.mipmaps),
            None => V3::splat(group.simd, Vec3::ONE),
        };
        let refracted_squared = ratio * ratio * (cosine * cosine - 1.0) + 1.0;
        Self { group, direction, normal, weight: at.wave.weight.load(group), cosine, ratio, refracted_squared, texel }
    }
}

#[inline(always)]
fn spawn<S: Simd>(incidence: &Incidence<S>, response: &Response<S>, at: Encounter, next: &mut [&mut Wave; 2]) {
    let Incidence { group, direction, normal, cosine, ratio, refracted_squared, .. } = *incidence;
    let matters = |strong: Lanes, always: bool| if always { Lanes::MAX } else { strong };
    let reflecting = group.lanes_where(response.reflected.abs().largest().simd_gt(at.frame.cutoff));
    let refracting = group.lanes_where(response.refracted.abs().largest().simd_gt(at.frame.cutoff));
    let reflecting = group.within(matters(reflecting, response.always[0]));
    let refracting =
        group.within(matters(refracting, response.always[1]) & group.lanes_where(refracted_squared.simd_ge(0.0)));
    if reflecting.bits | refracting.bits == 0 {
        return;
    }
    let (point, lift) =
        (at.surfaces.point.load(group), at.surfaces.face.load(group).scaled(at.surfaces.lift.load(group)));
    let spread = at.wave.spread.load(group);
    let width = at.wave.width.load(group) + spread * at.hits.distance.load(group);
    let turn = at.surfaces.curvature.load(group) * width;
    if reflecting.bits != 0 {
        let spread = (spread + turn * 2.0).min(1.0);
        next[0].launch(
            reflecting,
            Rays { origin: point + lift, direction: response.mirror, weight: response.reflected, width, spread },
        );
    }
    if refracting.bits != 0 {
        let direction = direction.scaled(ratio) + normal.scaled(ratio * cosine - refracted_squared.sqrt());
        let spread = (spread * ratio + turn * (ratio - 1.0).abs() + response.frosting).min(1.0);
        next[1].launch(refracting, Rays { origin: point - lift, direction, weight: response.refracted, width, spread });
    }
}
