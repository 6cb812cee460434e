//! The surface at a hit on a point or a line.

use super::surface::Patch;
use super::triangle::Corners;
use crate::accel::Nearest;
use crate::geometry::lanes::Group;
use crate::geometry::{LIFT, RayBatch, V3};
use fearless_simd::prelude::*;
use glam::Vec3A;

/// `corners` are the stroke's as a triangle, with their magnitude. One that has normals is shaded as a piece of the
/// surface that it was sampled from, and any other as a ball or a rod.
#[inline(always)]
pub(super) fn on_capsule<S: Simd>(
    group: Group<S>,
    (corners, magnitude): (Corners<Vec3A>, f32),
    radius: f32,
    batch: &RayBatch,
    hits: &Nearest,
) -> Patch<S> {
    let simd = group.simd;
    let [start, along, _, first_normal, second_normal, _, us, vs] = corners.vectors;
    let u = hits.u.load(group);
    let direction = batch.packet.direction.load(group);
    let center = V3::splat(simd, start) + V3::splat(simd, along).scaled(u);
    let outward = (batch.packet.origin.load(group) + direction.scaled(hits.distance.load(group)) - center).unit();
    let has_normals = first_normal != Vec3A::ZERO;
    let mut normal = outward;
    if has_normals {
        normal = V3::splat(simd, first_normal).lerp(V3::splat(simd, second_normal), u).unit();
    }
    let normal = normal.or_else(normal.dot(direction).simd_lt(0.0), -normal);
    // Rays start clear of its neighbours, which overlap it.
    let lift = radius * if has_normals { 1.5 } else { 0.5 };
    Patch {
        point: center + outward.scaled(group.splat(radius)),
        outward: normal,
        normal,
        magnitude: group.splat(magnitude.abs().max(lift / LIFT)),
        uv: [u * us.y + us.x, u * vs.y + vs.x],
        gradients: [V3::grey(group.splat(0.0)); 2],
        curvature: group.splat(if has_normals { 0.0 } else { radius.recip() }),
    }
}
