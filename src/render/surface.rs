//! From hits to the surfaces at them: position, normals, texture coordinates and footprint.

use super::details::Details;
use super::frame::Frame;
use super::wave::Wave;
use crate::accel::{Nearest, Placement};
use crate::geometry::lanes::{
    Column, Column3, Floats, Group, Ints, Lanes, each, group_count, groups, out_of_line, prefetch,
};
use crate::geometry::{LIFT, Quadric, QuadricKind, V3, Vectors};
use crate::scene::Material;
use crate::world::{Finish, Vertex, World};
use fearless_simd::prelude::*;
use glam::{Vec3, Vec3A};
use std::f32::consts::{PI, TAU};

/// What the rays of a wave have hit.
#[derive(Default)]
pub(super) struct Surfaces {
    /// Rebuilt from the primitive, so that its error does not grow with the ray's length.
    pub point: Column3,
    /// The true unit normal, on the ray's side.
    pub face: Column3,
    /// The unit normal for shading, on the same side.
    pub normal: Column3,
    /// How far along `face` a ray must start to be clear of the surface.
    pub lift: Column,
    /// From the flat triangle to the curved surface that its normals suggest. Only for PBR materials.
    pub bulge: Column3,
    pub uv: [Column; 2],
    /// The covariance of the ray's cone in texture space: uu, uv and vv. Only with mipmaps.
    pub footprint: Column3,
    /// How fast the normal turns, per unit of length. Only with mipmaps.
    pub curvature: Column,
    /// Only for the finishes that are detailed.
    pub details: Details,
    pub object: Column<i32>,
    pub finish: Column<i32>,
    /// The rays that came from the outside.
    pub entering: Lanes,
}

/// What a group's materials call for.
#[derive(Clone, Copy, Default)]
struct Needs {
    uv: bool,
    bulge: bool,
}

/// A group's surfaces before they are turned toward their rays.
struct Patch<S: Simd> {
    point: Vectors<S>,
    outward: Vectors<S>,
    normal: Vectors<S>,
    /// The size of the numbers that `point` came from.
    magnitude: Floats<S>,
    uv: [Floats<S>; 2],
    /// How u and v change in space.
    gradients: [Vectors<S>; 2],
    curvature: Floats<S>,
}

/// A triangle in world space, as 8 vectors: a corner, two edges, three normals, and its u and v at
/// the corner and along the edges.
pub(super) struct Corners<V> {
    pub vectors: [V; 8],
}

impl Surfaces {
    #[inline(always)]
    pub fn find<S: Simd>(&mut self, simd: S, frame: &Frame, wave: &Wave, hits: &Nearest) {
        let world = frame.world;
        self.entering = 0;
        // Scattered hits miss the cache twice each, one miss after the other, unless they are announced.
        let mut firsts = 0;
        for group in groups(simd, hits.found) {
            let first = group.bits.trailing_zeros() as usize + group.first;
            firsts |= 1 << first | group.lanes_where(hits.primitive.load(group).simd_ne(hits.primitive[first]));
        }
        if firsts.count_ones() > 2 * group_count::<S>(firsts) {
            let surface = |lane: usize| (world.surface_of(hits.instance[lane] as u32), hits.primitive[lane] as usize);
            for (surface, primitive) in each(firsts).map(surface) {
                for corner in surface.primitives.get(primitive).into_iter().flat_map(|primitive| primitive.corners) {
                    prefetch(surface.vertices.as_ptr().wrapping_add(corner as usize));
                }
            }
        }
        for group in groups(simd, hits.found) {
            let (instances, primitives) = (hits.instance.load(group), hits.primitive.load(group));
            let (mut rest, mut on_triangles, mut needs) = (group.bits << group.first, 0, Needs::default());
            let mut corners = Corners { vectors: [V3::grey(group.splat(0.0)); 8] };
            let (mut magnitude, mut on_ground) = (group.splat(0.0), 0);
            // Neighbouring rays mostly hit the same primitive, so each is fetched once for all its rays.
            while rest != 0 {
                let lane = rest.trailing_zeros() as usize;
                let (instance, primitive) = (hits.instance[lane], hits.primitive[lane]);
                let same = instances.simd_eq(instance) & primitives.simd_eq(primitive);
                let lanes = group.lanes_where(same);
                rest &= !lanes;
                let (instance, primitive) = (instance as u32, primitive as u32);
                let object = world.object_of(instance, primitive);
                self.object.store_where(group, same, Ints::<S>::splat(simd, object.number as i32));
                self.finish.store_where(group, same, Ints::<S>::splat(simd, object.finish as i32));
                let material = &world.finishes[object.finish as usize].material;
                needs.bulge |= matches!(material, Material::Pbr(_));

                let placement = world.tree.instances[instance as usize].placement.as_ref();
                if let Some(quadric) = world.tree.part_of(instance).quadrics().get(primitive as usize) {
                    needs.uv |= material.textures().next().is_some();
                    let patch = on_quadric(group.within(lanes), quadric, placement, wave, hits, needs);
                    self.settle(group.within(lanes), &patch, V3::grey(group.splat(0.0)), frame, wave, hits);
                } else {
                    let (triangle, size) = triangle(world, instance, primitive, placement);
                    for (all, one) in corners.vectors.iter_mut().zip(triangle.vectors) {
                        *all = V3::splat(simd, one).or_else(same, *all);
                    }
                    magnitude = same.select(group.splat(size), magnitude);
                    on_triangles |= lanes;
                    on_ground |= if world.surface_of(instance).ground.is_some() { lanes } else { 0 };
                }
            }
            if on_triangles != 0 {
                let group = group.within(on_triangles);
                let (u, v) = (hits.u.load(group), hits.v.load(group));
                let patch = on_triangle(group, &corners, magnitude, u, v, frame.mipmaps);
                let bulge = if needs.bulge { bulge::<S>(&corners, u, v) } else { V3::grey(group.splat(0.0)) };
                self.settle(group, &patch, bulge, frame, wave, hits);
                if on_ground != 0 {
                    let [corner, first, second, ..] = corners.vectors;
                    out_of_line(
                        simd,
                        #[inline(always)]
                        || {
                            self.smooth_ground(
                                group.within(on_ground),
                                [corner, corner + first, corner + second],
                                frame,
                                hits,
                            )
                        },
                    );
                }
            }
        }
    }

    /// The group's lanes that are among `rest` and have the same finish as the first of those, which it takes
    /// from `rest`.
    #[inline(always)]
    pub fn next_finish<'a, S: Simd>(
        &self,
        all: Group<S>,
        rest: &mut Lanes,
        world: &'a World,
    ) -> (Group<S>, &'a Finish) {
        let finish = self.finish[rest.trailing_zeros() as usize];
        let lanes = all.lanes_where(self.finish.load(all).simd_eq(finish));
        *rest &= !lanes;
        (all.within(lanes), &world.finishes[finish as usize])
    }

    /// Those of `lanes` that have a Phong material.
    pub fn with_phong(&self, frame: &Frame, lanes: Lanes) -> Lanes {
        let is_phong =
            |&lane: &usize| matches!(frame.world.finishes[self.finish[lane] as usize].material, Material::Phong(_));
        each(lanes).filter(is_phong).map(|lane| 1 << lane).sum()
    }

    /// Turns a patch toward its rays and keeps it.
    #[inline(always)]
    fn settle<S: Simd>(
        &mut self,
        group: Group<S>,
        patch: &Patch<S>,
        bulge: Vectors<S>,
        frame: &Frame,
        wave: &Wave,
        hits: &Nearest,
    ) {
        let (mask, direction) = (group.mask(), wave.packet.direction.load(group));
        let facing = patch.outward.dot(direction);
        let entering = facing.simd_lt(0.0);
        let face = patch.outward.or_else(entering, -patch.outward);
        let normal = patch.normal.or_else(patch.normal.dot(face).simd_ge(0.0), -patch.normal);
        self.entering |= group.lanes_where(entering);
        self.point.store_where(group, mask, patch.point);
        self.face.store_where(group, mask, face);
        self.normal.store_where(group, mask, normal);
        self.lift.store_where(group, mask, patch.magnitude * LIFT);
        // On the hollow side of a curved surface the flat triangle is already clear of its neighbours.
        self.bulge.store_where(group, mask, bulge.or_else(bulge.dot(face).simd_gt(0.0), V3::grey(group.splat(0.0))));
        self.uv[0].store_where(group, mask, patch.uv[0]);
        self.uv[1].store_where(group, mask, patch.uv[1]);
        if frame.mipmaps {
            let width = wave.width.load(group) + wave.spread.load(group) * hits.distance.load(group);
            // How u and v change as the ray moves sideways, and its hit slides along the surface.
            let slide = patch.outward.scaled(facing.recip());
            let [u, v] = patch.gradients;
            let (u, v) = (
                (u - slide.scaled(u.dot(direction))).scaled(width),
                (v - slide.scaled(v.dot(direction))).scaled(width),
            );
            self.footprint.store_where(group, mask, V3::new(u.dot(u), u.dot(v), v.dot(v)));
            self.curvature.store_where(group, mask, patch.curvature);
        }
    }
}

/// Also returns the size of the numbers that its position came from.
#[inline(always)]
pub(super) fn triangle(
    world: &World,
    instance: u32,
    primitive: u32,
    placement: Option<&Placement>,
) -> (Corners<Vec3A>, f32) {
    let surface = world.surface_of(instance);
    let [a, b, c] = match &surface.ground {
        None => {
            let [a, b, c] = surface.primitives[primitive as usize].corners;
            [surface.vertices[a as usize], surface.vertices[b as usize], surface.vertices[c as usize]]
        }
        Some(ground) => {
            let vertex = |position: Vec3| Vertex { position, normal: Vec3::ZERO, uv: ground.uv(position) };
            let [a, b, c] = world.tree.part_of(instance).tile_triangle(primitive).unwrap_or_default();
            [vertex(a), vertex(b), vertex(c)]
        }
    };
    let (p, q, r) = (Vec3A::from(a.position), Vec3A::from(b.position), Vec3A::from(c.position));
    let (along_first, along_second) = (b.uv - a.uv, c.uv - a.uv);
    let (u, v) = (Vec3A::new(a.uv.x, along_first.x, along_second.x), Vec3A::new(a.uv.y, along_first.y, along_second.y));
    let mut vectors = [p, q - p, r - p, a.normal.into(), b.normal.into(), c.normal.into(), u, v];
    let mut magnitude = p.abs().max(q.abs()).max(r.abs()).max_element();
    if let Some(placement) = placement {
        let (map, for_normals) = (&placement.world_from_part, placement.entry.matrix3.transpose() * placement.stretch);
        vectors[0] = map.transform_point3a(p);
        vectors[1..3].iter_mut().for_each(|edge| *edge = map.matrix3 * *edge);
        vectors[3..6].iter_mut().for_each(|normal| *normal = (for_normals * *normal).normalize_or_zero());
        // The sign says that the edges' cross product points inward.
        magnitude = placement.magnitude(magnitude) * if placement.mirrors { -1.0 } else { 1.0 };
    }
    (Corners { vectors }, magnitude)
}

#[inline(always)]
fn on_triangle<S: Simd>(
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
        let (per_u, per_v) = (b.cross(dual), dual.cross(a));
        patch.gradients = [per_u.scaled(us.y) + per_v.scaled(us.z), per_u.scaled(vs.y) + per_v.scaled(vs.z)];
        let (turn_a, turn_b) = (n1 - n0, n2 - n0);
        patch.curvature = ((turn_a.dot(turn_a) + turn_b.dot(turn_b)) / (a.dot(a) + b.dot(b))).sqrt() * per_size;
    }
    patch
}

/// The way to the blend of the corners' tangent planes (Hanika, "Hacking the Shadow Terminator").
#[inline(always)]
fn bulge<S: Simd>(corners: &Corners<Vectors<S>>, u: Floats<S>, v: Floats<S>) -> Vectors<S> {
    let [_, first, second, n0, n1, n2, ..] = corners.vectors;
    let offset = first.scaled(u) + second.scaled(v);
    -(n0.scaled(offset.dot(n0) * (-u - v + 1.0))
        + n1.scaled((offset - first).dot(n1) * u)
        + n2.scaled((offset - second).dot(n2) * v))
}

#[inline(always)]
fn on_quadric<S: Simd>(
    group: Group<S>,
    quadric: &Quadric,
    placement: Option<&Placement>,
    wave: &Wave,
    hits: &Nearest,
    needs: Needs,
) -> Patch<S> {
    let (simd, mut quadric) = (group.simd, *quadric);
    let size = |quadric: &Quadric| (quadric.part_from_unit.abs() * Vec3A::ONE).max_element();
    let mut magnitude = quadric.center.abs().max_element() + size(&quadric);
    if let Some(placement) = placement {
        magnitude = placement.magnitude(magnitude);
        quadric.center = placement.world_from_part.transform_point3a(quadric.center);
        quadric.part_from_unit = placement.world_from_part.matrix3 * quadric.part_from_unit;
        quadric.unit_from_part *= placement.entry.matrix3;
    }
    let on_cap = hits.u.load(group).simd_gt(0.0);
    let near = wave.packet.origin.load(group) + wave.packet.direction.load(group).scaled(hits.distance.load(group));
    let (unit_point, outward) = quadric.settle(simd, near, on_cap);
    let outward = outward.scaled(group.splat(size(&quadric))).unit();
    let per_radius = (quadric.unit_from_part.abs() * Vec3A::ONE).max_element();
    let mut patch = Patch::<S> {
        point: unit_point.transformed(&quadric.part_from_unit) + V3::splat(simd, quadric.center),
        outward,
        normal: outward,
        magnitude: group.splat(magnitude),
        uv: [group.splat(0.0); 2],
        gradients: [outward; 2],
        curvature: on_cap.select(group.splat(0.0), group.splat(per_radius)),
    };
    if needs.uv {
        let mut gradients = [outward; 2];
        for place in each(group.bits) {
            let point = Vec3::new(unit_point.x[place], unit_point.y[place], unit_point.z[place]);
            for (axis, (value, gradient)) in wrapping(quadric.kind, point, on_cap.test(place)).into_iter().enumerate() {
                let gradient = quadric.unit_from_part.transpose() * gradient;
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
    let u =
        (0.5 + f64::from(p.y).atan2(p.x.into()) as f32 / TAU, Vec3::new(-p.y, p.x, 0.0) / (TAU * from_axis_squared));
    match kind {
        QuadricKind::Sphere => {
            [u, (f64::from(p.z.clamp(-1.0, 1.0)).acos() as f32 / PI, Vec3::NEG_Z / (PI * from_axis_squared.sqrt()))]
        }
        QuadricKind::Cone { .. } => [u, (0.5 - p.z / 2.0, Vec3::NEG_Z / 2.0)],
    }
}
