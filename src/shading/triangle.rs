//! The surface at a point of a triangle.

use super::surface::Patch;
use crate::accel::Placement;
use crate::geometry::lanes::{Floats, Group};
use crate::geometry::{V3, Vectors};
use crate::world::{Vertex, World};
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};

/// A triangle in world space, as 8 vectors: a corner, two edges, three normals, and its u and v at
/// the corner and along the edges.
pub(crate) struct Corners<V> {
    pub vectors: [V; 8],
}

/// Also returns the size of the numbers that its position came from.
#[inline(always)]
pub(crate) fn corners(
    world: &World,
    instance: u32,
    primitive: u32,
    placement: Option<&Placement>,
) -> (Corners<Vec3A>, f32) {
    let surface = world.surface_of(instance);
    let [a, b, c] = match &surface.terrain {
        None => {
            let [a, b, c] = surface.primitives[primitive as usize].corners;
            [surface.vertices[a as usize], surface.vertices[b as usize], surface.vertices[c as usize]]
        }
        Some(ground) => {
            let vertex = |position: Vec3| Vertex { position, normal: Vec3::ZERO, uv: ground.uv(position) };
            let [a, b, c] = world.tree.blas_of(instance).tile_triangle(primitive).unwrap_or_default();
            [vertex(a), vertex(b), vertex(c)]
        }
    };
    let (p, q, r) = (Vec3A::from(a.position), Vec3A::from(b.position), Vec3A::from(c.position));
    let along_first = b.uv - a.uv;
    let along_second = c.uv - a.uv;
    let u = Vec3A::new(a.uv.x, along_first.x, along_second.x);
    let v = Vec3A::new(a.uv.y, along_first.y, along_second.y);
    let mut vectors = [p, q - p, r - p, a.normal.into(), b.normal.into(), c.normal.into(), u, v];
    let mut magnitude = p.abs().max(q.abs()).max(r.abs()).max_element();
    if let Some(placement) = placement {
        let map = &placement.world_from_local;
        let for_normals = placement.entry.matrix3.transpose() * placement.stretch;
        vectors[0] = map.transform_point3a(p);
        vectors[1..3].iter_mut().for_each(|edge| *edge = map.matrix3 * *edge);
        vectors[3..6].iter_mut().for_each(|normal| *normal = (for_normals * *normal).normalize_or_zero());
        // The sign says that the edges' cross product points inward.
        magnitude = placement.magnitude(magnitude) * if placement.mirrors { -1.0 } else { 1.0 };
    }
    (Corners { vectors }, magnitude)
}

#[inline(always)]
pub(super) fn on_triangle<S: Simd>(
    group: Group<S>,
    corners: &Corners<Vectors<S>>,
    signed_magnitude: Floats<S>,
    u: Floats<S>,
    v: Floats<S>,
    mipmaps: bool,
) -> Patch<S> {
    let [corner, first, second, n0, n1, n2, us, vs] = corners.vectors;
    let weights = V3::new(group.splat(1.0), u, v);
    // Scaled to about 1, so that the cross product's square can neither overflow nor vanish.
    let per_size = first.abs().max(second.abs()).largest().recip();
    let (a, b) = (first.scaled(per_size), second.scaled(per_size));
    let across = a.cross(b);
    let outward = across.unit().scaled(group.splat(1.0).copysign(signed_magnitude));
    let blended = n0.scaled(-u - v + 1.0) + n1.scaled(u) + n2.scaled(v);
    let mut patch = Patch::<S> {
        point: corner + (first.scaled(u) + second.scaled(v)),
        outward,
        normal: blended.unit().or_else(blended.dot(blended).simd_gt(1e-12), outward),
        magnitude: signed_magnitude.abs(),
        uv: [us.dot(weights), vs.dot(weights)],
        gradients: [outward; 2],
        curvature: group.splat(0.0),
    };
    if mipmaps {
        let dual = across.scaled(per_size / across.dot(across));
        let per_u = b.cross(dual);
        let per_v = dual.cross(a);
        patch.gradients = [per_u.scaled(us.y) + per_v.scaled(us.z), per_u.scaled(vs.y) + per_v.scaled(vs.z)];
        let turn_a = n1 - n0;
        let turn_b = n2 - n0;
        patch.curvature = ((turn_a.dot(turn_a) + turn_b.dot(turn_b)) / (a.dot(a) + b.dot(b))).sqrt() * per_size;
    }
    patch
}

/// The way to the blend of the corners' tangent planes (Hanika, "Hacking the Shadow Terminator").
#[inline(always)]
pub(super) fn bulge<S: Simd>(corners: &Corners<Vectors<S>>, u: Floats<S>, v: Floats<S>) -> Vectors<S> {
    let [_, first, second, n0, n1, n2, ..] = corners.vectors;
    let offset = first.scaled(u) + second.scaled(v);
    -(n0.scaled(offset.dot(n0) * (-u - v + 1.0))
        + n1.scaled((offset - first).dot(n1) * u)
        + n2.scaled((offset - second).dot(n2) * v))
}
