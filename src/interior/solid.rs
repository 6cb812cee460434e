//! A model's still triangles under one tree, and following rays through them.

use super::{CullSettings, winding};
use crate::accel::{Accel, Blas, Effort, Instance, Nearest, Primitives, TwoLevel};
use crate::geometry::lanes::{Column, Lanes, each};
use crate::geometry::{Aabb, Packet};
use crate::scene::{AlphaMode, Material, Mesh, NodeId, Pose, Scene, Shape};
use crate::{Error, Result, limits};
use fearless_simd::{Level, dispatch};
use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// What a triangle does to a line of sight.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Opaque,
    /// It is not there when seen from behind, in viewers that honour that.
    OneSided,
    Glass,
}

pub(super) struct Solid {
    /// About the model's middle, in units of its longest side.
    pub triangles: Vec<[Vec3; 3]>,
    pub kinds: Vec<Kind>,
    /// The triangles of each object that is judged, by its number.
    pub objects: Vec<Option<Range<usize>>>,
    pub viewpoints: Vec<Vec3>,
    tree: TwoLevel,
}

/// Up to 64 rays, and the scratch space to trace them.
#[derive(Default)]
pub(super) struct Rays {
    packet: Packet,
    spare: Packet,
    hits: Nearest,
    lanes: Lanes,
}

/// A ray's meeting with a triangle.
#[derive(Clone, Copy)]
pub(super) struct Hit {
    pub lane: usize,
    pub triangle: usize,
    pub distance: f32,
}

impl Solid {
    pub fn new(scene: &Scene, is_pinned: &dyn Fn(usize) -> bool, settings: &CullSettings) -> Result<Self> {
        if scene.summary().triangles > limits::MESH_ELEMENTS as u64 {
            return Err(Error::Scene(format!(
                "with its instances it has more than the limit of {} triangles",
                limits::MESH_ELEMENTS
            )));
        }
        /// With its tree, and the rays' marks.
        const BYTES_PER_TRIANGLE: u64 = 200;
        let count = scene.summary().triangles;
        let what = format_args!("finding the interior of {count} triangles");
        crate::memory::check(count * BYTES_PER_TRIANGLE, what, "no flag lowers that, but culling it in parts does")?;
        let (pose, [min, max]) = (Pose::new(scene, 0.0), scene.bounds().unwrap_or([DVec3::ZERO; 2]));
        let local = |point: DVec3| ((point - (min + max) / 2.0) / (max - min).max_element()).as_vec3();
        let (mut triangles, mut kinds, mut objects, mut moves) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut is_consistent = FxHashMap::<*const Mesh, bool>::default();
        for (index, node) in scene.nodes().iter().enumerate() {
            moves.push(
                node.is_animated()
                    || !node.visible.at(0.0)
                    || node.parent().is_some_and(|parent| moves[parent.index()]),
            );
            for object in &node.objects {
                let (Shape::Mesh(mesh), false) = (&object.shape, moves[index] || is_pinned(objects.len())) else {
                    objects.push(None);
                    continue;
                };
                let (first, map, vertices) =
                    (triangles.len(), pose.world_from_node(NodeId::at(index)), mesh.vertices_at(0.0));
                let order = if map.matrix3.determinant() < 0.0 { [0, 2, 1] } else { [0, 1, 2] };
                let place = |corners: &[u32; 3]| {
                    order.map(|i| local(map.transform_point3(vertices.positions[corners[i] as usize].as_dvec3())))
                };
                triangles.extend(mesh.triangles().iter().filter(|_| !mesh.deforms()).map(place));
                objects.push((!mesh.deforms()).then_some(first..triangles.len()));
                let (is_glass, is_one_sided) = match &*object.material {
                    Material::Pbr(pbr) => (
                        pbr.transmission > 0.0
                            || pbr.is_sky_dome
                            || pbr.alpha_mode != AlphaMode::Opaque
                                && (pbr.alpha < 1.0 || pbr.texture.is_some() || !mesh.colors.is_empty()),
                        !pbr.double_sided,
                    ),
                    Material::Phong(phong) => (phong.transmit > 0.0, false),
                };
                // Bad winding says nothing about which side was meant to be seen.
                let is_one_sided = is_one_sided
                    && *is_consistent.entry(Arc::as_ptr(mesh)).or_insert_with(|| winding::is_consistent(mesh));
                let kind = if is_one_sided { Kind::OneSided } else { Kind::Opaque };
                kinds.resize(triangles.len(), if is_glass && !settings.opaque_glass { Kind::Glass } else { kind });
            }
        }
        let is_sound =
            |corners: &[Vec3; 3]| corners.iter().all(|corner| corner.abs().max_element() < 1.0 && corner.is_finite());
        triangles.iter_mut().filter(|corners| !is_sound(corners)).for_each(|corners| *corners = [Vec3::ZERO; 3]);
        let corners = |id: usize| Some(triangles[id]).filter(|&[a, b, c]| (b - a).cross(c - a) != Vec3::ZERO);
        let part = Blas::new(
            Primitives::Triangles { count: triangles.len(), corners: &corners },
            &|_| false,
            Effort::Thorough,
        );
        let tree = TwoLevel::new(vec![part], vec![Instance::direct(0, false)], Accel::Bvh);
        Ok(Self {
            triangles,
            kinds,
            objects,
            viewpoints: settings.viewpoints.iter().map(|&point| local(point)).collect(),
            tree,
        })
    }

    pub fn bounds(&self) -> Aabb {
        self.tree.bounds()
    }

    /// Twice a triangle's area, toward its front.
    pub fn normal(&self, triangle: usize) -> Vec3 {
        let [a, b, c] = self.triangles[triangle];
        (b - a).cross(c - a)
    }

    /// How far a point of a triangle is from its nearest edge.
    pub fn depth_inside(&self, triangle: usize, point: Vec3) -> f32 {
        let [a, b, c] = self.triangles[triangle];
        let normal = self.normal(triangle).as_dvec3().normalize_or_zero().as_vec3();
        let from_edge = |start: Vec3, end: Vec3| normal.cross(end - start).normalize_or_zero().dot(point - start);
        from_edge(a, b).min(from_edge(b, c)).min(from_edge(c, a))
    }

    /// The corners of a triangle whose edges have each moved inward by `margin`, or as far as they can.
    pub fn inset(&self, triangle: usize, margin: f32) -> [Vec3; 3] {
        let corners @ [a, b, c] = self.triangles[triangle];
        let sides = Vec3::new(b.distance(c), c.distance(a), a.distance(b));
        let incenter = a + ((b - a) * sides.y + (c - a) * sides.z) / sides.element_sum();
        let inradius = self.normal(triangle).length() / sides.element_sum();
        corners.map(|corner| corner + (incenter - corner) * (margin / inradius).min(1.0))
    }

    /// Whether a viewer who looks along `sight` sees through the triangle as if it were not there.
    pub fn is_turned_away(&self, triangle: usize, sight: Vec3) -> bool {
        self.kinds[triangle] == Kind::OneSided && self.normal(triangle).dot(sight) > 0.0
    }

    /// Follows `rays` from hit to hit while `goes_on` says so, and forgets them. Returns those that got away.
    pub fn follow(&self, rays: &mut Rays, mut goes_on: impl FnMut(Hit) -> bool) -> Lanes {
        let (mut lanes, mut escaped) = (std::mem::take(&mut rays.lanes), 0);
        (rays.hits.near, rays.hits.after) = (Column::default(), None);
        while lanes != 0 {
            self.trace(rays, lanes);
            let hits = &mut rays.hits;
            escaped |= lanes & !hits.found;
            let hit =
                |lane: usize| Hit { lane, triangle: hits.primitive[lane] as usize, distance: hits.distance[lane] };
            lanes = each(hits.found).filter(|&lane| goes_on(hit(lane))).map(|lane| 1 << lane).sum();
            (hits.near, hits.after) = (hits.distance, Some([hits.instance, hits.primitive]));
        }
        escaped
    }

    fn trace(&self, Rays { packet, spare, hits, .. }: &mut Rays, lanes: Lanes) {
        hits.reset();
        dispatch!(Level::new(), simd => self.tree.trace(simd, packet, lanes, hits, spare));
    }
}

impl Rays {
    pub fn set(&mut self, lane: usize, origin: Vec3, direction: Vec3) {
        self.packet.origin.set_lane(lane, origin);
        self.packet.direction.set_lane(lane, direction);
        self.lanes |= 1 << lane;
    }
}
