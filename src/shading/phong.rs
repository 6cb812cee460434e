//! The Phong materials of AFF and NFF scenes.

use super::interaction::Interaction;
use super::shaded::Shaded;
use crate::bsdf::{Glass, refracted_cosine_squared};
use crate::geometry::V3;
use crate::geometry::lanes::Group;
use crate::scene::Phong;
use fearless_simd::prelude::*;
use glam::Vec3;

#[inline(always)]
pub(super) fn apply<S: Simd>(shaded: &mut Shaded, group: Group<S>, material: &Phong, at: Interaction) {
    let simd = group.simd;
    let mask = group.mask();
    let bsdfs = &mut shaded.bsdfs;
    let out = at.outgoing(group);
    let cosine = out.view.dot(out.normal);
    let weight = at.batch.weight.load(group);
    let tint = weight * at.color(group, &material.texture);
    let specular = weight * V3::splat(simd, material.specular);
    bsdfs.diffuse.set(group, tint * V3::splat(simd, material.diffuse));
    bsdfs.phong.lanes |= group.lanes();
    bsdfs.phong.color.store_where(group, mask, specular);
    bsdfs.phong.exponent.store_where(group, mask, group.splat(material.shine));
    bsdfs.phong.mirror.store_where(group, mask, out.normal.scaled(cosine * 2.0) - out.view);
    shaded.ambient.store_where(group, mask, tint * V3::splat(simd, material.ambient));

    let mut reflected = specular;
    if material.transmit != 0.0 {
        let zero = group.splat(0.0);
        let ratio = at.ratio(group, material.ior);
        let refracts = refracted_cosine_squared::<S>(cosine, ratio).simd_ge(0.0);
        let refracted = weight.scaled(group.splat(material.transmit));
        reflected = specular.or_else(refracts, specular + refracted);
        bsdfs.transmission.set_glass(group, Glass { roughness: zero, ratio, dispersion: zero });
        bsdfs.transmission.color.store_where(group, mask, refracted.or_else(refracts, V3::grey(zero)));
    }
    bsdfs.specular.set_mirror(group, reflected);
    if at.context.cutoff == 0.0 {
        let transmits = material.transmit > 0.0;
        shaded.always[0] |= if transmits || material.specular != Vec3::ZERO { group.lanes() } else { 0 };
        shaded.always[1] |= if transmits { group.lanes() } else { 0 };
    }
}
