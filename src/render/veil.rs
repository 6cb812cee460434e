//! Surfaces that rays pass as if they were not there: the backs of one-sided ones, cut-outs, and
//! blended ones in part. Such a ray goes on as it was, in the same generation.

use super::Pass;
use super::frame::{Frame, Goal};
use super::surface::Surfaces;
use super::texture;
use super::wave::Wave;
use crate::accel::Nearest;
use crate::geometry::lanes::groups;
use crate::geometry::math::saturate;
use crate::scene::{AlphaMode, Material};
use fearless_simd::prelude::*;

/// Leaves in `wave` and `hits` the share of each ray that its surface stops, and puts the rest in `onward`.
#[inline(always)]
pub(super) fn split<S: Simd>(
    simd: S,
    frame: &Frame,
    surfaces: &Surfaces,
    hits: &mut Nearest,
    wave: &mut Wave,
    onward: &mut Wave,
) {
    let mut unseen = 0;
    for all in groups(simd, hits.found) {
        let mut rest = all.bits << all.first;
        while rest != 0 {
            let (group, finish) = surfaces.next_finish(all, &mut rest, frame.world);
            let Material::Pbr(pbr) = &finish.material else { continue };
            let behind = group.within(if pbr.double_sided { 0 } else { !surfaces.entering });
            if behind.bits == 0 && pbr.alpha_mode == AlphaMode::Opaque {
                continue;
            }
            let (none, whole) = (group.splat(0.0), group.splat(1.0));
            let mut cover = whole;
            if pbr.alpha_mode != AlphaMode::Opaque {
                cover =
                    if finish.is_detailed { surfaces.details.alpha.load(group) * pbr.alpha } else { whole * pbr.alpha };
                // A mask is read from the full image, or thin things would wither with distance.
                if let Some(texture) = &pbr.texture {
                    cover *= texture::read_alpha(
                        group,
                        texture,
                        surfaces,
                        frame.mipmaps && pbr.alpha_mode == AlphaMode::Blend,
                    );
                }
                cover = match pbr.alpha_mode {
                    AlphaMode::Mask(cutoff) => cover.simd_ge(cutoff).select(whole, none),
                    _ if frame.goal == Goal::Pass(Pass::Color) => saturate::<S>(cover),
                    _ => cover.simd_ge(0.5).select(whole, none),
                };
            }
            let (cover, weight) = (behind.mask().select(none, cover), wave.weight.load(group));
            let passed = weight.scaled(whole - cover);
            let passing =
                group.lanes_where(passed.abs().largest().simd_gt(frame.cutoff.min(1.0 / 256.0)) | cover.simd_eq(0.0));
            onward.lanes |= passing;
            onward.weight.store_where(group, group.mask(), passed);
            wave.weight.store_where(group, group.within(passing).mask(), weight.scaled(cover));
            unseen |= group.lanes_where(cover.simd_eq(0.0));
        }
    }
    if onward.lanes != 0 {
        (onward.packet.origin, onward.packet.direction) = (wave.packet.origin, wave.packet.direction);
        (onward.width, onward.spread) = (wave.width, wave.spread);
        onward.resumes = Some((hits.distance, [hits.instance, hits.primitive]));
    }
    hits.found &= !unseen;
    wave.lanes &= !unseen;
}
