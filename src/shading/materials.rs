//! Applying materials to their hits: emitted and ambient light, the BSDFs, and the next generation of rays.

use super::bsdf::Bsdfs;
use super::interaction::{Incidence, Interaction, Response};
use super::{pbr, phong};
use crate::geometry::lanes::{Column3, Lanes, groups, out_of_line};
use crate::geometry::{RayBatch, Rays};
use crate::scene::Material;
use fearless_simd::prelude::*;

impl Bsdfs {
    /// Adds what needs no light to `radiance`, and launches the mirrored and the refracted rays in `next`.
    #[inline(always)]
    pub fn apply<S: Simd>(&mut self, simd: S, at: Interaction, radiance: &mut Column3, mut next: [&mut RayBatch; 2]) {
        out_of_line!(simd, {
            self.phong = 0;
            self.clearcoated = 0;
            self.cloth = 0;
            self.unlit = 0;
            for all in groups(simd, at.hits.found) {
                let mut rest = all.bits << all.first;
                while rest != 0 {
                    let (group, compiled) = at.surfaces.next_material(all, &mut rest, at.context.world);
                    let incidence = Incidence::new(group, at, &compiled.source);
                    let response = match &compiled.source {
                        Material::Phong(material) => phong::respond(self, &incidence, material, at),
                        Material::Pbr(material) => pbr::respond(self, &incidence, material, compiled, at),
                    };
                    radiance.add(group, response.radiance);
                    if at.batch.depth < at.context.depth {
                        spawn(&incidence, &response, at, &mut next);
                    } else if matches!(compiled.source, Material::Pbr(_)) {
                        // Thick glass would otherwise be black wherever its rays run out of generations.
                        let blurred = at.context.sky.blurred(group, response.mirror, group.splat(0.5));
                        radiance.add(group, (response.reflected + response.refracted) * blurred);
                    }
                }
            }
        })
    }
}

#[inline(always)]
fn spawn<S: Simd>(incidence: &Incidence<S>, response: &Response<S>, at: Interaction, next: &mut [&mut RayBatch; 2]) {
    let Incidence { group, direction, normal, cosine, ratio, refracted_squared, .. } = *incidence;
    let matters = |strong: Lanes, always: bool| if always { Lanes::MAX } else { strong };
    let reflecting = group.lanes_where(response.reflected.abs().largest().simd_gt(at.context.cutoff));
    let refracting = group.lanes_where(response.refracted.abs().largest().simd_gt(at.context.cutoff));
    let reflecting = group.within(matters(reflecting, response.always[0]));
    let refracting =
        group.within(matters(refracting, response.always[1]) & group.lanes_where(refracted_squared.simd_ge(0.0)));
    if reflecting.bits | refracting.bits == 0 {
        return;
    }
    let point = at.surfaces.point.load(group);
    let lift = at.surfaces.face.load(group).scaled(at.surfaces.lift.load(group));
    let spread = at.batch.spread.load(group);
    let width = at.batch.width.load(group) + spread * at.hits.distance.load(group);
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
        let spread = (spread * ratio + turn * (ratio - 1.0).abs() + response.blur).min(1.0);
        next[1].launch(refracting, Rays { origin: point - lift, direction, weight: response.refracted, width, spread });
    }
}
