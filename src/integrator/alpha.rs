//! Alpha pass-through: surfaces that rays pass as if they were not there. They are the backs of one-sided ones,
//! cut-outs, and blended ones in part. Such a ray goes on as it was, in the same generation.

use crate::accel::Nearest;
use crate::geometry::RayBatch;
use crate::geometry::lanes::{groups, out_of_line};
use crate::scene::{AlphaMode, Material};
use crate::shading::{Context, Surfaces, coverage};
use fearless_simd::prelude::*;

/// A blended surface that covers this much can be made out in colour, so the other passes show it too.
const LEAST_COVER: f32 = 0.02;

/// Leaves in `batch` and `hits` the share of each ray that its surface stops, and puts the rest in `onward`.
/// Unless it `blends`, a surface stops all of a ray or none.
#[inline(always)]
pub(crate) fn split<S: Simd>(
    simd: S,
    context: &Context,
    blends: bool,
    surfaces: &Surfaces,
    hits: &mut Nearest,
    batch: &mut RayBatch,
    onward: &mut RayBatch,
) {
    out_of_line!(simd, {
        let mut unseen = 0;
        for all in groups(simd, hits.found) {
            let mut rest = all.bits << all.first;
            while rest != 0 {
                let (group, compiled) = surfaces.next_material(all, &mut rest, context.world);
                let Material::Pbr(pbr) = &compiled.source else { continue };
                let behind = group.within(if pbr.double_sided { 0 } else { !surfaces.entering });
                if behind.bits == 0 && pbr.alpha_mode == AlphaMode::Opaque {
                    continue;
                }
                let (none, whole) = (group.splat(0.0), group.splat(1.0));
                let mut cover = coverage(group, (pbr, compiled), surfaces, context.mipmaps && blends);
                if !blends {
                    cover = cover.simd_ge(LEAST_COVER).select(whole, none);
                }
                let cover = behind.mask().select(none, cover);
                let weight = batch.weight.load(group);
                let passed = weight.scaled(whole - cover);
                let passing = group.lanes_where(
                    passed.abs().largest().simd_gt(context.cutoff.min(1.0 / 256.0) * batch.share) | cover.simd_eq(0.0),
                );
                onward.lanes |= passing;
                onward.weight.store_where(group, group.mask(), passed);
                batch.weight.store_where(group, group.within(passing).mask(), weight.scaled(cover));
                unseen |= group.lanes_where(cover.simd_eq(0.0));
            }
        }
        if onward.lanes != 0 {
            onward.packet.origin = batch.packet.origin;
            onward.packet.direction = batch.packet.direction;
            onward.width = batch.width;
            onward.spread = batch.spread;
            onward.resumes = Some((hits.distance, [hits.instance, hits.primitive]));
        }
        hits.found &= !unseen;
        batch.lanes &= !unseen;
    })
}
