//! What materials make of their hits: ambient light, the answer to lamps, and the next rays.

use super::frame::Frame;
use super::surface::Surfaces;
use super::wave::{Rays, Wave};
use super::{sky, texture};
use crate::accel::Nearest;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, Mask, groups};
use crate::geometry::math::saturate;
use crate::geometry::{V3, Vectors};
use crate::scene::{Material, Pbr, Phong};
use fearless_simd::prelude::*;
use glam::Vec3;

/// Mirror images have faded into the sky's blurred light by this roughness.
const MIRROR_ROUGHNESS: f32 = 0.4;
/// Lamps have no size, so on a smoother surface their highlights would fall between the samples.
const LEAST_ROUGHNESS: f32 = 0.1;

/// How the hits of a wave answer lamps. The colours include each ray's weight.
#[derive(Default)]
pub(super) struct Coats {
    pub diffuse: Column3,
    /// Phong's specular colour, or the reflectance when seen squarely.
    pub specular: Column3,
    /// Phong's exponent, or the square of GGX's alpha.
    pub gloss: Column,
    /// The direction of the mirrored ray.
    pub mirror: Column3,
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
}

/// How a group's rays meet their surfaces.
struct Incidence<S: Simd> {
    group: Group<S>,
    direction: Vectors<S>,
    normal: Vectors<S>,
    weight: Vectors<S>,
    cosine: Floats<S>,
    /// The refractive index on the ray's side over that on the other.
    ratio: Floats<S>,
    /// The square of the refracted ray's cosine; negative if all light is mirrored.
    refracted_squared: Floats<S>,
    texel: Vectors<S>,
}

/// What a material does with them.
struct Response<S: Simd> {
    glow: Vectors<S>,
    diffuse: Vectors<S>,
    specular: Vectors<S>,
    gloss: f32,
    mirror: Vectors<S>,
    reflected: Vectors<S>,
    refracted: Vectors<S>,
    /// Whether each of those rays is spawned even with no weight.
    always: [bool; 2],
}

impl Coats {
    /// Adds what needs no lamp to `radiance`, and launches the mirrored and the refracted rays in `next`.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, at: Encounter, radiance: &mut Column3, mut next: [&mut Wave; 2]) {
        let Encounter { frame, hits, surfaces, .. } = at;
        self.phong = 0;
        for all in groups(simd, hits.found) {
            let mut rest = all.bits << all.first;
            while rest != 0 {
                let finish = surfaces.finish[rest.trailing_zeros() as usize];
                let lanes = all.lanes_where(surfaces.finish.load(all).simd_eq(finish));
                rest &= !lanes;
                let (group, material) = (all.within(lanes), &frame.world.finishes[finish as usize].material);
                let incidence = Incidence::new(group, at, material);
                let response = match material {
                    Material::Phong(material) => {
                        self.phong |= lanes;
                        phong(&incidence, material, frame)
                    }
                    Material::Pbr(material) => pbr(&incidence, material, frame, surfaces.face.load(group)),
                };
                let mask = group.mask();
                radiance.add(group, response.glow);
                self.diffuse.store_where(group, mask, response.diffuse);
                self.specular.store_where(group, mask, response.specular);
                self.gloss.store_where(group, mask, group.splat(response.gloss));
                self.mirror.store_where(group, mask, response.mirror);
                if at.wave.depth < frame.depth {
                    spawn(&incidence, &response, at, &mut next);
                }
            }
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

    #[inline(always)]
    fn mirror(&self) -> Vectors<S> {
        self.direction + self.normal.scaled(self.cosine * 2.0)
    }
}

#[inline(always)]
fn phong<S: Simd>(at: &Incidence<S>, material: &Phong, frame: &Frame) -> Response<S> {
    let simd = at.group.simd;
    let tint = at.weight * at.texel;
    let specular = at.weight * V3::splat(simd, material.specular);
    let refracted = at.weight.scaled(at.group.splat(material.transmit));
    let (exhaustive, transmits) = (frame.cutoff == 0.0, material.transmit > 0.0);
    Response {
        glow: tint
            * V3::splat(simd, material.ambient)
            * sky::ambient(simd, &frame.environment.ambient, frame.up, at.normal),
        diffuse: tint * V3::splat(simd, material.diffuse),
        specular,
        gloss: material.shine,
        mirror: at.mirror(),
        reflected: specular.or_else(at.refracted_squared.simd_ge(0.0), specular + refracted),
        refracted,
        always: [exhaustive && (transmits || material.specular != Vec3::ZERO), exhaustive && transmits],
    }
}

#[inline(always)]
fn pbr<S: Simd>(at: &Incidence<S>, material: &Pbr, frame: &Frame, face: Vectors<S>) -> Response<S> {
    let (group, simd, environment) = (at.group, at.group.simd, &frame.environment);
    let white = Vectors::<S>::splat(simd, Vec3::ONE);
    let color = at.texel * V3::splat(simd, material.color);
    let head_on = V3::grey(group.splat(material.head_on_reflectance())).lerp(color, group.splat(material.metallic));
    let glass = material.transmission * (1.0 - material.metallic);
    // Schlick's approximation takes the angle on the side where light is faster.
    let leaves_glass = at.ratio.simd_gt(1.0) & Mask::<S>::splat(simd, glass > 0.0);
    let slant = -saturate::<S>(leaves_glass.select(at.refracted_squared.max(0.0).sqrt(), at.cosine)) + 1.0;
    let grazing = head_on.max(V3::grey(group.splat(if glass > 0.0 { 1.0 } else { 1.0 - material.roughness })));
    let fresnel = head_on.lerp(grazing, (slant * slant) * (slant * slant) * slant);

    // A smoothed normal can also mirror a ray into the surface; it is folded back out.
    let mirror = at.mirror();
    let mirror = mirror - face.scaled(mirror.dot(face).min(0.0) * 2.0);
    // Rough glass still refracts sharply, so it keeps its mirror image too.
    let sharpness = (1.0 - material.roughness / MIRROR_ROUGHNESS).max(0.0);
    let sharpness = (sharpness * sharpness).max(glass);
    let blurred = sky::sky(simd, &environment.sky, frame.up, mirror)
        .lerp(sky::ambient(simd, &environment.ambient, frame.up, mirror), group.splat(material.roughness.sqrt()));
    let (mirrored, entered) = (at.weight * fresnel, at.weight * (white - fresnel));
    let paint = color.scaled(group.splat((1.0 - material.metallic) * (1.0 - material.transmission)));
    let tint = if material.thin { color } else { V3::new(color.x.sqrt(), color.y.sqrt(), color.z.sqrt()) };
    let alpha = material.roughness.max(LEAST_ROUGHNESS) * material.roughness.max(LEAST_ROUGHNESS);
    Response {
        glow: at.weight * V3::splat(simd, material.emissive)
            + entered * paint * sky::ambient(simd, &environment.ambient, frame.up, at.normal)
            + (mirrored * blurred).scaled(group.splat(1.0 - sharpness)),
        diffuse: entered * paint,
        specular: at.weight * head_on,
        gloss: alpha * alpha,
        mirror,
        reflected: mirrored.scaled(group.splat(sharpness)),
        refracted: (entered * tint).scaled(group.splat(glass)),
        always: [false; 2],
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
        let spread = (spread * ratio + turn * (ratio - 1.0).abs()).min(1.0);
        next[1].launch(refracting, Rays { origin: point - lift, direction, weight: response.refracted, width, spread });
    }
}
