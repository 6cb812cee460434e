//! The world's geometry on the GPU. It is uploaded once; only deformed vertices and new terrain blocks follow.

use super::{obb, projection};
use crate::geometry::{Quadric, QuadricKind};
use crate::gpu::raster::{Draw, Drawing, Sheet};
use crate::gpu::{Gpu, Outcome};
use crate::portable::Portable;
use crate::scene::Mesh;
use crate::terrain::quadtree::{Quadtree, SIDE, TRIANGLES};
use crate::world::{Primitive, Surface, TerrainMesh, World};
use glam::{Affine3A, DAffine3, DMat3, DMat4, DVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::f32::consts::{PI, TAU};
use std::ops::Range;

const STAND_IN_TRIANGLES: usize = 100;
const BLOCK_VERTICES: usize = (SIDE + 1) * (SIDE + 1);

/// Some triangles of a sheet.
#[derive(Clone)]
struct Span {
    first_vertex: u32,
    triangles: Range<u32>,
}

/// The mesh of one object, a quadric, or a block of terrain.
#[derive(Clone)]
struct Piece {
    span: Span,
    stand_in: Range<u32>,
    primitives: Range<u32>,
    /// `None` if nothing of it is finite.
    local_from_box: Option<DAffine3>,
}

/// A piece where it stands in this frame.
pub(super) struct Item {
    pub instance: u32,
    pub first_primitive: u32,
    pub world_from_box: DAffine3,
    /// Whether its triangles only approach the true surface.
    pub is_quadric: bool,
    is_terrain: bool,
    world_from_mesh: DAffine3,
    span: Span,
    stand_in: Range<u32>,
}

impl Item {
    /// Whether its stand-in has far fewer triangles than it has.
    pub fn is_simplified(&self) -> bool {
        (1..self.span.triangles.len() / 4).contains(&self.stand_in.len())
    }
}

/// What is drawn of an item.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Whole,
    StandIn,
    Box,
}

pub(super) struct GpuScene {
    pub has_stand_ins: bool,
    /// It starts with the twelve triangles of a box.
    meshes: Sheet,
    /// By BLAS.
    pieces: Vec<Vec<Piece>>,
    /// Slots of a block's vertices, and the triangles for each set of seams.
    blocks: Sheet,
    capacity: usize,
    /// By BLAS and the block's number.
    slots: FxHashMap<(u32, usize), usize>,
}

#[derive(Default)]
struct Builder {
    positions: Vec<Vec3>,
    triangles: Vec<[u32; 3]>,
    quadrics: FxHashMap<Option<(u32, u32, bool)>, Span>,
}

impl Builder {
    fn add(&mut self, triangles: impl IntoIterator<Item = [u32; 3]>) -> Range<u32> {
        let first = self.triangles.len() as u32;
        self.triangles.extend(triangles);
        first..self.triangles.len() as u32
    }

    fn add_meshes(&mut self, surface: &Surface, has_stand_ins: bool) -> Vec<Piece> {
        if surface.is_strokes() {
            return Vec::new();
        }
        let first_vertex = self.positions.len() as u32;
        self.positions.extend(surface.vertices.iter().map(|vertex| vertex.position));
        let positions = &self.positions[first_vertex as usize..];
        let prepare = |member: &[Primitive]| {
            let triangles: Vec<_> = member.iter().map(|primitive| primitive.corners).collect();
            let stand_in =
                (has_stand_ins && triangles.len() > STAND_IN_TRIANGLES).then(|| simplified(&triangles, positions));
            (box_around(surface, member), triangles, stand_in)
        };
        let members: Vec<_> = surface.primitives.par_chunk_by(|a, b| a.member == b.member).map(prepare).collect();
        let mut next = 0;
        let piece = |(local_from_box, triangles, stand_in): (_, Vec<_>, Option<Vec<_>>)| {
            let primitives = next..next + triangles.len() as u32;
            let triangles = self.add(triangles);
            next = primitives.end;
            Piece {
                stand_in: stand_in.map_or(triangles.clone(), |few| self.add(few)),
                span: Span { first_vertex, triangles },
                primitives,
                local_from_box,
            }
        };
        members.into_iter().map(piece).collect()
    }

    /// A unit quadric, as rings about its axis whose triangles lie inside it.
    fn add_quadric(&mut self, kind: QuadricKind) -> Span {
        const AROUND: u32 = 48;
        let (key, profile): (_, Vec<_>) = match kind {
            QuadricKind::Sphere => (
                None,
                (0..=AROUND / 2).map(|ring| (PI * ring as f32 / (AROUND / 2) as f32).portable_sin_cos()).collect(),
            ),
            QuadricKind::Cone { waist, taper, capped } => {
                let rings = [(0.0, 1.0), (waist + taper, 1.0), (waist - taper, -1.0), (0.0, -1.0)];
                (Some((waist.to_bits(), taper.to_bits(), capped)), rings[if capped { 0..4 } else { 1..3 }].into())
            }
        };
        if !self.quadrics.contains_key(&key) {
            let first_vertex = self.positions.len() as u32;
            let ring = |&(radius, z): &(f32, f32)| {
                (0..AROUND)
                    .map(move |step| (glam::Vec2::from_angle(TAU * step as f32 / AROUND as f32) * radius).extend(z))
            };
            self.positions.extend(profile.iter().flat_map(ring));
            let quad = |a: u32| {
                let b = a - a % AROUND + (a + 1) % AROUND;
                [[a, b, b + AROUND], [a, b + AROUND, a + AROUND]]
            };
            let triangles = self.add((0..(profile.len() as u32 - 1) * AROUND).flat_map(quad));
            self.quadrics.insert(key, Span { first_vertex, triangles });
        }
        self.quadrics[&key].clone()
    }
}

fn box_around(surface: &Surface, primitives: &[Primitive]) -> Option<DAffine3> {
    // A triangle that was dropped as a copy has been collapsed onto the BLAS's first vertex.
    let corners =
        primitives.iter().filter(|primitive| primitive.corners != [0; 3]).flat_map(|primitive| primitive.corners);
    obb::around(corners.map(|corner| surface.vertices[corner as usize].position.as_dvec3()))
}

/// By the quadric error metric of Garland and Heckbert. The result uses some of the same vertices.
fn simplified(triangles: &[[u32; 3]], positions: &[Vec3]) -> Vec<[u32; 3]> {
    const MOST_ERROR: f32 = 0.05;
    let sound = triangles
        .iter()
        .filter(|corners| **corners != [0; 3] && corners.iter().all(|&corner| positions[corner as usize].is_finite()));
    let corners: Vec<_> = sound.flatten().copied().collect();
    let points: Vec<_> = corners.iter().map(|&corner| positions[corner as usize]).collect();
    // Vertices that differ only in their normals would hold the surface apart.
    let mut welds = Mesh::welds(&points);
    let mut sources = Vec::new();
    for corner in 0..welds.len() {
        let first = welds[corner] as usize;
        welds[corner] = if first == corner { sources.len() as u32 } else { welds[first] };
        sources.extend((first == corner).then_some(corner));
    }
    let welded: Vec<_> = sources.iter().map(|&corner| points[corner].to_array()).collect();
    let kept = meshopt::simplify_decoder(
        &welds,
        &welded,
        3 * STAND_IN_TRIANGLES,
        MOST_ERROR,
        meshopt::SimplifyOptions::empty(),
        None,
    );
    kept.as_chunks().0.iter().map(|triangle| triangle.map(|vertex| corners[sources[vertex as usize]])).collect()
}

impl GpuScene {
    pub fn new(gpu: &Gpu, world: &World, has_stand_ins: bool) -> Outcome<Self> {
        let mut builder =
            Builder { positions: projection::corners().map(|corner| corner.as_vec3()).into(), ..Builder::default() };
        let faces = [[0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4], [2, 3, 7, 6], [0, 1, 3, 2], [4, 5, 7, 6]];
        builder.add(faces.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]));
        let mut pieces = Vec::new();
        for (surface, blas) in world.surfaces.iter().zip(&world.tree.blases) {
            let quadric = |(number, quadric): (u32, &Quadric)| {
                let span = builder.add_quadric(quadric.kind);
                let map = Affine3A { matrix3: quadric.local_from_unit, translation: quadric.center };
                Piece {
                    stand_in: span.triangles.clone(),
                    span,
                    primitives: number..number + 1,
                    local_from_box: Some(map.as_daffine3()),
                }
            };
            let quadrics: Vec<_> = (0..).zip(blas.quadrics()).map(quadric).collect();
            pieces.push(if quadrics.is_empty() { builder.add_meshes(surface, has_stand_ins) } else { quadrics });
        }
        let number = |[x, y]: [usize; 2]| (y * (SIDE + 1) + x) as u32;
        let seamed: Vec<_> = (0..16)
            .flat_map(|seams| (0..TRIANGLES).map(move |index| Quadtree::triangle(index, seams).map(number)))
            .collect();
        Ok(Self {
            has_stand_ins,
            meshes: Sheet { positions: gpu.upload(&builder.positions)?, triangles: gpu.upload(&builder.triangles)? },
            pieces,
            blocks: Sheet { positions: gpu.buffer(0)?, triangles: gpu.upload(&seamed)? },
            capacity: 0,
            slots: FxHashMap::default(),
        })
    }

    /// Follows the world to its present pose, and lists what is in it.
    pub fn update(&mut self, gpu: &Gpu, world: &World) -> Outcome<Vec<Item>> {
        for (surface, pieces) in world
            .surfaces
            .iter()
            .zip(&mut self.pieces)
            .filter(|(surface, pieces)| surface.deforms() && !pieces.is_empty())
        {
            let positions: Vec<_> = surface.vertices.iter().map(|vertex| vertex.position).collect();
            gpu.write(&self.meshes.positions, pieces[0].span.first_vertex as usize, &positions);
            pieces.par_iter_mut().for_each(|piece| {
                piece.local_from_box = box_around(
                    surface,
                    &surface.primitives[piece.primitives.start as usize..piece.primitives.end as usize],
                );
            });
        }
        self.update_blocks(gpu, world)?;
        let mut items = Vec::new();
        for (number, instance) in (0..).zip(&world.tree.instances) {
            let Some(world_from_local) = instance.world_from_local().map(|map| map.as_daffine3()) else { continue };
            let is_quadric = !world.tree.blas_of(number).quadrics().is_empty();
            let is_terrain = world.surface_of(number).terrain.is_some();
            items.extend(self.pieces[instance.blas as usize].iter().filter_map(
                |Piece { span, stand_in, primitives, local_from_box }| {
                    let world_from_box = world_from_local * (*local_from_box)?;
                    let world_from_mesh = if is_quadric { world_from_box } else { world_from_local };
                    let span = span.clone();
                    let stand_in = stand_in.clone();
                    let first_primitive = primitives.start;
                    Some(Item {
                        instance: number,
                        first_primitive,
                        world_from_box,
                        is_quadric,
                        is_terrain,
                        world_from_mesh,
                        span,
                        stand_in,
                    })
                },
            ));
        }
        Ok(items)
    }

    fn update_blocks(&mut self, gpu: &Gpu, world: &World) -> Outcome<()> {
        let grounds: Vec<(u32, &TerrainMesh)> =
            (0..).zip(&world.surfaces).filter_map(|(blas, surface)| Some((blas, surface.terrain.as_ref()?))).collect();
        let keys = grounds.iter().flat_map(|&(blas, ground)| {
            ground.chosen.iter().map(move |&(block, _)| (blas, ground.terrain.quadtree.number(block)))
        });
        let count = keys.clone().count();
        if count > self.capacity {
            self.capacity = count + count / 2;
            self.blocks.positions = gpu.buffer(self.capacity * size_of::<[Vec3; BLOCK_VERTICES]>())?;
            self.slots = FxHashMap::default();
        }
        self.slots = keys.filter_map(|key| Some((key, *self.slots.get(&key)?))).collect();
        let mut is_free = vec![true; self.capacity];
        self.slots.values().for_each(|&slot| is_free[slot] = false);
        let mut free = (0..self.capacity).filter(|&slot| is_free[slot]);
        for (blas, ground) in grounds {
            let field = &ground.terrain.field;
            let tree = &ground.terrain.quadtree;
            let piece = |&(block, seams): &(_, u8)| {
                let slot = *self.slots.entry((blas, tree.number(block))).or_insert_with(|| {
                    let slot = free.next().unwrap_or_default();
                    gpu.write(&self.blocks.positions, slot * BLOCK_VERTICES, ground.vertices(block).as_flattened());
                    slot
                });
                let nth = |number: usize| (number * TRIANGLES) as u32..((number + 1) * TRIANGLES) as u32;
                let span = Span { first_vertex: (slot * BLOCK_VERTICES) as u32, triangles: nth(seams.into()) };
                let local_from_box = Some(ground.local_from_field * upright_box(tree.corners(field, block)));
                Piece { stand_in: span.triangles.clone(), span, primitives: nth(tree.number(block)), local_from_box }
            };
            self.pieces[blas as usize] = ground.chosen.iter().map(piece).collect();
        }
        Ok(())
    }

    /// The draws for those of `items` that may show.
    pub fn drawings<'a>(
        &self,
        items: impl Iterator<Item = &'a Item>,
        clip_from_world: &DMat4,
        form: Form,
    ) -> [Drawing<'_>; 2] {
        let mut drawings = [(&self.meshes, Vec::new()), (&self.blocks, Vec::new())];
        for item in items.filter(|item| projection::may_show(clip_from_world, &item.world_from_box)) {
            let (sheet, world_from_mesh, first_vertex, triangles) = match form {
                Form::Whole => (item.is_terrain, item.world_from_mesh, item.span.first_vertex, &item.span.triangles),
                Form::StandIn => (item.is_terrain, item.world_from_mesh, item.span.first_vertex, &item.stand_in),
                Form::Box => (false, item.world_from_box, 0, &(0..12)),
            };
            let clip_from_mesh = (*clip_from_world * DMat4::from(world_from_mesh)).as_mat4();
            let instance = item.instance;
            let first_primitive = item.first_primitive;
            let draw =
                Draw { clip_from_mesh, first_vertex, first_triangle: triangles.start, instance, first_primitive };
            drawings[usize::from(sheet)].1.push((draw, triangles.len() as u32));
        }
        drawings
    }
}

/// The map from the box that runs from -1 to 1 to the one with these corners, made a little thick if it is flat.
pub(super) fn upright_box([min, max]: [DVec3; 2]) -> DAffine3 {
    DAffine3::from_mat3_translation(
        DMat3::from_diagonal((max - min) / 2.0 + (max - min).max_element() * 1e-4),
        (min + max) / 2.0,
    )
}
