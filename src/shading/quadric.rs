//! The surface at a point of a sphere or cone.

use super::surface::Patch;
use crate::accel::{Nearest, Placement};
use crate::geometry::lanes::{Group, each};
use crate::geometry::{Quadric, QuadricKind, RayBatch, V3};
use crate::portable::Portable;
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};
use std::f32::consts::{PI, TAU};

#[inline(always)]
pub(super) fn on_quadric<S: Simd>(
    group: Group<S>,
    quadric: &Quadric,
    placement: Option<&Placement>,
    batch: &RayBatch,
    hits: &Nearest,
    needs_uv: bool,
) -> Patch<S> {
    let simd = group.simd;
    let mut quadric = *quadric;
    let size = |quadric: &Quadric| (quadric.local_from_unit.abs() * Vec3A::ONE).max_element();
    let mut magnitude = quadric.center.abs().max_element() + size(&quadric);
    if let Some(placement) = placement {
        magnitude = placement.magnitude(magnitude);
        quadric.center = placement.world_from_local.transform_point3a(quadric.center);
        quadric.local_from_unit = placement.world_from_local.matrix3 * quadric.local_from_unit;
        quadric.unit_from_local *= placement.entry.matrix3;
    }
    let on_cap = hits.u.load(group).simd_gt(0.0);
    let near = batch.packet.origin.load(group) + batch.packet.direction.load(group).scaled(hits.distance.load(group));
    let (unit_point, outward) = quadric.settle(simd, near, on_cap);
    let outward = outward.scaled(group.splat(size(&quadric))).unit();
    let per_radius = (quadric.unit_from_local.abs() * Vec3A::ONE).max_element();
    let mut patch = Patch::<S> {
        point: unit_point.transformed(&quadric.local_from_unit) + V3::splat(simd, quadric.center),
        outward,
        normal: outward,
        magnitude: group.splat(magnitude),
        uv: [group.splat(0.0); 2],
        gradients: [outward; 2],
        curvature: on_cap.select(group.splat(0.0), group.splat(per_radius)),
    };
    if needs_uv {
        let mut gradients = [outward; 2];
        for place in each(group.bits) {
            let point = Vec3::new(unit_point.x[place], unit_point.y[place], unit_point.z[place]);
            for (axis, (value, gradient)) in wrapping(quadric.kind, point, on_cap.test(place)).into_iter().enumerate() {
                let gradient = quadric.unit_from_local.transpose() * gradient;
                patch.uv[axis][place] = value;
                (gradients[axis].x[place], gradients[axis].y[place], gradients[axis].z[place]) = gradient.into();
            }
        }
        patch.gradients = gradients;
    }
    patch
}

/// The texture coordinates of a point of a unit shape, each with its gradient. The side takes
/// longitude, and latitude or height; a cap is cut from the flat image.
fn wrapping(kind: QuadricKind, p: Vec3, on_cap: bool) -> [(f32, Vec3); 2] {
    if on_cap {
        return [(0.5 + p.y / 2.0, Vec3::Y / 2.0), (0.5 + p.x / 2.0, Vec3::X / 2.0)];
    }
    let from_axis_squared = (p.x * p.x + p.y * p.y).max(1e-12);
    let u = (
        0.5 + f64::from(p.y).portable_atan2(p.x.into()) as f32 / TAU,
        Vec3::new(-p.y, p.x, 0.0) / (TAU * from_axis_squared),
    );
    match kind {
        QuadricKind::Sphere => [
            u,
            (
                f64::from(p.z.clamp(-1.0, 1.0)).portable_acos() as f32 / PI,
                Vec3::NEG_Z / (PI * from_axis_squared.sqrt()),
            ),
        ],
        QuadricKind::Cone { .. } => [u, (0.5 - p.z / 2.0, Vec3::NEG_Z / 2.0)],
    }
}
