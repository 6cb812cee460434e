//! Turns the members of a BLAS into primitives in the BLAS's space.

use super::plan::Member;
use super::repeats;
use super::terrain::TerrainMesh;
use crate::accel::{Blas, Effort, Primitives, Triangle};
use crate::geometry::{Quadric, QuadricKind};
use crate::limits;
use crate::scene::{Shape, cofactors};
use glam::{DAffine3, DVec3, Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;
use std::ops::Range;

#[derive(Clone, Copy)]
pub(crate) struct Vertex {
    pub position: Vec3,
    /// Of unit length, or zero for flat shading.
    pub normal: Vec3,
    pub uv: Vec2,
}

#[derive(Clone, Copy)]
pub(crate) struct Primitive {
    /// A triangle's vertices.
    pub corners: [u32; 3],
    /// Which of the BLAS's members it belongs to.
    pub member: u32,
}

/// What few materials need of a triangle's corners. It is read from the mesh itself.
pub(crate) struct Extras {
    pub colors: [Vec4; 3],
    /// The first ones again, if the mesh has no others.
    pub second_uvs: [Vec2; 3],
    /// In the BLAS's space; zero if the mesh has none.
    pub tangents: [Vec4; 3],
}

/// What a BLAS's tree does not keep of its primitives.
pub(crate) struct Surface {
    /// Empty in a BLAS of quadrics, and for a terrain.
    pub vertices: Vec<Vertex>,
    pub primitives: Vec<Primitive>,
    /// If the BLAS is a terrain, which has no list of primitives either.
    pub terrain: Option<TerrainMesh>,
    pub(super) dropped: u64,
    pub members: Vec<Member>,
    /// Where the vertices of each member start, if they are meshes.
    first_vertices: Vec<u32>,
    /// Each member's, if they are strokes.
    radii: Vec<f32>,
    deforms: bool,
}

impl Surface {
    /// The members are all meshes, all strokes, all quadrics, or one terrain.
    pub(super) fn bake(members: Vec<Member>, time: f64, effort: Effort) -> (Self, Blas) {
        let deforms = members[0].shape.deforms();
        let mut surface = Self {
            vertices: Vec::new(),
            primitives: Vec::new(),
            terrain: None,
            dropped: 0,
            radii: members.iter().filter_map(Member::radius).collect(),
            members,
            first_vertices: Vec::new(),
            deforms,
        };
        let Member { shape, local_from_shape, transmits, .. } = &surface.members[0];
        let blas = match shape {
            Shape::Terrain(terrain) => {
                surface.terrain = Some(TerrainMesh::new(terrain.clone(), *local_from_shape, *transmits));
                Blas::new(Primitives::Triangles { count: 0, corners: &|_| None }, &|_| false, effort)
            }
            Shape::Mesh(_) | Shape::Strokes { .. } => surface.bake_meshes(time, effort),
            _ => surface.bake_quadrics(),
        };
        (surface, blas)
    }

    pub fn deforms(&self) -> bool {
        self.deforms
    }

    pub fn is_strokes(&self) -> bool {
        !self.radii.is_empty()
    }

    /// The radius of a primitive, if it is a stroke.
    #[inline]
    pub fn radius(&self, id: usize) -> Option<f32> {
        self.is_strokes().then(|| self.radii[self.primitives[id].member as usize])
    }

    /// The primitives of each member that has triangles or is a quadric.
    pub fn member_ranges(&self) -> impl Iterator<Item = Range<u32>> {
        let first =
            |member: usize| self.primitives.partition_point(|primitive| (primitive.member as usize) < member) as u32;
        let members = 0..if self.is_strokes() { 0 } else { self.members.len() };
        members.map(move |member| first(member)..first(member + 1)).filter(|range| !range.is_empty())
    }

    /// The first or the second texture coordinates of a triangle's corners.
    pub fn uvs(&self, id: usize, are_second: bool) -> [Vec2; 3] {
        let second = are_second.then(|| self.extras(id)).flatten().map(|extras| extras.second_uvs);
        second.unwrap_or_else(|| self.primitives[id].corners.map(|corner| self.vertices[corner as usize].uv))
    }

    pub(super) fn deform(&mut self, blas: &mut Blas, time: f64) {
        place_vertices(&self.members, time, &mut self.vertices);
        self.dropped = (0..self.primitives.len()).filter(|&id| self.triangle(id).is_none()).count() as u64;
        blas.deform(self.primitives.len(), &|id| self.triangle(id), &|id| self.transmits(id));
    }

    pub(super) fn plant_kd(&self, blas: &mut Blas) {
        // A kd-tree cannot keep the blocks of a terrain from one frame to the next.
        if self.terrain.is_none() {
            blas.plant_kd(&|id| self.triangle(id), &|id| self.primitives[id].member);
        }
    }

    fn bake_meshes(&mut self, time: f64, effort: Effort) -> Blas {
        let mut first = 0;
        for mesh in self.members.iter().filter_map(Member::mesh) {
            self.first_vertices.push(first);
            first += mesh.vertex_count() as u32;
        }
        let blank = Vertex { position: Vec3::ZERO, normal: Vec3::ZERO, uv: Vec2::ZERO };
        let list_primitives = || {
            let meshes = || self.members.iter().filter_map(Member::mesh);
            let mut primitives = Vec::with_capacity(meshes().map(|mesh| mesh.triangles().len()).sum());
            for (member, (mesh, &first)) in (0..).zip(meshes().zip(&self.first_vertices)) {
                // A mirror image would otherwise be inside out.
                let mirrors =
                    self.members[member as usize].local_from_shape.matrix3.determinant() < 0.0 && !self.is_strokes();
                primitives.extend(mesh.triangles().iter().map(|&[a, b, c]| {
                    let corners =
                        if mirrors { [first + a, first + c, first + b] } else { [first + a, first + b, first + c] };
                    Primitive { corners, member }
                }));
            }
            primitives
        };
        let list_vertices = || {
            let mut vertices = vec![blank; first as usize];
            place_vertices(&self.members, time, &mut vertices);
            vertices
        };
        (self.primitives, self.vertices) = rayon::join(list_primitives, list_vertices);
        // Triangles that coincide at one time may part at another.
        if !self.deforms && !self.is_strokes() {
            self.collapse_copies();
        }
        let blas = self.build(effort);
        self.dropped = blas.absent() as u64;
        blas
    }

    /// Whether it is made of meshes that keep their shape.
    pub fn is_rigid(&self) -> bool {
        !self.deforms && !self.vertices.is_empty()
    }

    /// A tree over its triangles.
    pub(super) fn build(&self, effort: Effort) -> Blas {
        let triangles = |id| self.triangle(id);
        Blas::new(
            Primitives::in_blocks(self.primitives.len(), &triangles, self.is_strokes()),
            &|id| self.transmits(id),
            effort,
        )
    }

    /// `None` unless the BLAS is made of meshes.
    pub fn extras(&self, id: usize) -> Option<Extras> {
        let Primitive { corners, member } = *self.primitives.get(id)?;
        let Member { shape, local_from_shape, .. } = &self.members[member as usize];
        let mesh = shape.mesh()?;
        let own = corners.map(|corner| corner.wrapping_sub(self.first_vertices[member as usize]) as usize);
        let tangent = |tangent: &Vec4| {
            let along = local_from_shape.transform_vector3(tangent.truncate().as_dvec3()).normalize_or_zero();
            along.as_vec3().extend(tangent.w * local_from_shape.matrix3.determinant().signum() as f32)
        };
        Some(Extras {
            colors: own.map(|vertex| mesh.colors.get(vertex).copied().unwrap_or(Vec4::ONE)),
            second_uvs: own
                .map(|vertex| mesh.second_uvs.get(vertex).or(mesh.uvs.get(vertex)).copied().unwrap_or_default()),
            tangents: own.map(|vertex| mesh.tangents.get(vertex).map_or(Vec4::ZERO, tangent)),
        })
    }

    /// A triangle's corners.
    #[inline]
    pub fn corners(&self, id: usize) -> [Vec3; 3] {
        let [a, b, c] = self.primitives[id].corners;
        [self.vertices[a as usize].position, self.vertices[b as usize].position, self.vertices[c as usize].position]
    }

    #[inline]
    fn triangle(&self, id: usize) -> Triangle {
        let corners @ [a, b, c] = self.corners(id);
        let is_in_range = |corner: Vec3| Vec3A::from(corner).abs().cmple(Vec3A::splat(limits::COORDINATE as f32));
        if let Some(radius) = self.radius(id) {
            let capsule = [a, b, Vec3::splat(radius)];
            return (capsule.iter().all(|&part| is_in_range(part).all()) && radius > 0.0).then_some(capsule);
        }
        let has_area = (b.as_dvec3() - a.as_dvec3()).cross(c.as_dvec3() - a.as_dvec3()) != DVec3::ZERO;
        ((is_in_range(a) & is_in_range(b) & is_in_range(c)).all() && has_area).then_some(corners)
    }

    fn transmits(&self, id: usize) -> bool {
        self.members[self.primitives[id].member as usize].transmits
    }

    /// Collapses each triangle that repeats an earlier one. No tree can part such copies, and the
    /// first would win every tie anyway. Those with alpha are layers, and stay.
    fn collapse_copies(&mut self) {
        let identity = |id: u32| {
            let mut corners = self.corners(id as usize).map(|corner| corner.to_array().map(f32::to_bits));
            let least = (0..3).min_by_key(|&corner| corners[corner]).unwrap_or(0);
            corners.rotate_left(least);
            (corners, self.transmits(id as usize))
        };
        let hash = |id: usize| {
            let of_corner = |corner: Vec3| {
                let [x, y, z] = corner.to_array().map(|coordinate| u64::from(coordinate.to_bits()));
                let mixed = (x << 32 | y).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ z;
                (mixed ^ mixed >> 32).wrapping_mul(0xD6E8_FEB8_6659_FD93)
            };
            let [a, b, c] = self.corners(id);
            (of_corner(a).wrapping_add(of_corner(b)).wrapping_add(of_corner(c)) >> 32) as u32
        };
        let hashes: Vec<_> = (0..self.primitives.len()).into_par_iter().with_min_len(4096).map(hash).collect();
        let mut suspects = repeats::suspects(&hashes);
        suspects.retain(|&(_, id)| !self.members[self.primitives[id as usize].member as usize].has_alpha);
        let mut copies = Vec::new();
        for alike in suspects.chunk_by_mut(|a, b| a.0 == b.0).filter(|alike| alike.len() > 1) {
            alike.sort_by_key(|&(_, id)| identity(id));
            copies.extend(
                alike.windows(2).filter(|pair| identity(pair[0].1) == identity(pair[1].1)).map(|pair| pair[1].1),
            );
        }
        for id in copies {
            self.primitives[id as usize].corners = [0; 3];
        }
    }

    fn bake_quadrics(&mut self) -> Blas {
        let mut quadrics = Vec::new();
        for (member, Member { shape, local_from_shape, .. }) in (0..).zip(&self.members) {
            let quadric = unit_shape(shape)
                .and_then(|(kind, shape_from_unit)| Quadric::new(kind, *local_from_shape * shape_from_unit));
            match quadric.filter(|quadric| f64::from(quadric.bounds().magnitude()) <= limits::COORDINATE) {
                Some(quadric) => {
                    quadrics.push(quadric);
                    self.primitives.push(Primitive { corners: [0; 3], member });
                }
                None => self.dropped += 1,
            }
        }
        Blas::new(Primitives::Quadrics(quadrics), &|id| self.transmits(id), Effort::Thorough)
    }
}

/// Fills `vertices` with those of the members, one after another.
fn place_vertices(members: &[Member], time: f64, mut vertices: &mut [Vertex]) {
    const CHUNK: usize = 4096;
    let with_room = members.iter().filter_map(|member| {
        let mesh = member.mesh()?;
        Some((member.local_from_shape, mesh, vertices.split_off_mut(..mesh.vertex_count())?))
    });
    with_room.collect::<Vec<_>>().into_par_iter().for_each(|(local_from_shape, mesh, vertices)| {
        let posed = mesh.vertices_at(time);
        let for_normals = cofactors(local_from_shape.matrix3);
        vertices.par_chunks_mut(CHUNK).enumerate().for_each(|(chunk, vertices)| {
            for (index, vertex) in (chunk * CHUNK..).zip(vertices) {
                let normal = posed.normals.get(index);
                *vertex = Vertex {
                    position: local_from_shape.transform_point3(posed.positions[index].as_dvec3()).as_vec3(),
                    normal: normal.map_or(Vec3::ZERO, |n| (for_normals * n.as_dvec3()).normalize_or_zero().as_vec3()),
                    uv: mesh.uvs.get(index).copied().unwrap_or_default(),
                };
            }
        });
    });
}

/// A sphere or cone as a unit shape and its map. Unit +Z is a sphere's +Y and a cone's second end.
fn unit_shape(shape: &Shape) -> Option<(QuadricKind, DAffine3)> {
    let upright = |axis: DVec3, radius: f64, center: DVec3| {
        let direction = axis.try_normalize()?;
        // Textures meet behind the shape, at -Z.
        let x = DVec3::Z.reject_from_normalized(direction).try_normalize().unwrap_or(DVec3::X);
        Some(DAffine3::from_cols(x * radius, direction.cross(x) * radius, axis, center))
    };
    match *shape {
        Shape::Mesh(_) | Shape::Strokes { .. } | Shape::Terrain(_) => None,
        Shape::Sphere { center, radius } => {
            Some((QuadricKind::Sphere, upright(DVec3::Y * radius.abs(), radius.abs(), center)?))
        }
        Shape::Cone { ends: [base, top], radii, capped } => {
            let [lower, upper] = radii.map(f64::abs);
            let widest = lower.max(upper);
            let waist = ((upper + lower) / (2.0 * widest)) as f32;
            let taper = ((upper - lower) / (2.0 * widest)) as f32;
            let kind = QuadricKind::Cone { waist, taper, capped };
            Some((kind, upright((top - base) / 2.0, widest, (top + base) / 2.0)?)).filter(|_| waist.is_finite())
        }
    }
}
