//! A terrain in the world: its blocks for the camera of the moment.

use crate::accel::{Blas, TILE, Triangle};
use crate::gpu::Gpu;
use crate::scene::Terrain;
use crate::terrain::detail::{Chooser, Viewer};
use crate::terrain::quadtree::{Block, Quadtree, SIDE, Seams, TRIANGLES};
use glam::{DAffine3, DMat3, DVec2, DVec3, Mat3A, Vec2, Vec3, Vec3A};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const _: () = assert!(TILE == TRIANGLES);

pub(crate) struct TerrainMesh {
    pub terrain: Arc<Terrain>,
    /// Turns the terrain's normals into the BLAS's space.
    pub for_normals: Mat3A,
    /// A point's texture coordinates are its dot products with these, plus the offset.
    uv_axes: [Vec3A; 2],
    uv_offset: Vec2,
    pub local_from_field: DAffine3,
    /// The blocks of the moment.
    pub chosen: Vec<(Block, Seams)>,
    transmits: bool,
    chooser: Chooser,
    /// The triangles of each block, as it was last built, by its number.
    counts: Vec<AtomicU32>,
}

impl TerrainMesh {
    pub(super) fn new(terrain: Arc<Terrain>, local_from_field: DAffine3, transmits: bool) -> Self {
        let field = &terrain.field;
        let field_from_local = local_from_field.inverse();
        let rows = field_from_local.matrix3.transpose();
        let span = field.extent() + field.cell_metres();
        let offset = DVec2::new(field_from_local.translation.x, field_from_local.translation.z) / span + 0.5;
        let for_normals: DMat3 = rows * rows.x_axis.length().recip();
        Self {
            for_normals: for_normals.as_mat3().into(),
            uv_axes: [(rows.x_axis / span.x).as_vec3a(), (rows.z_axis / span.y).as_vec3a()],
            uv_offset: offset.as_vec2(),
            counts: std::iter::repeat_with(AtomicU32::default).take(terrain.quadtree.block_count()).collect(),
            terrain,
            local_from_field,
            transmits,
            chooser: Chooser::default(),
            chosen: Vec::new(),
        }
    }

    /// The texture coordinates of a point in the BLAS's space.
    #[inline(always)]
    pub fn uv(&self, point: Vec3) -> Vec2 {
        Vec2::new(self.uv_axes[0].dot(point.into()), self.uv_axes[1].dot(point.into())) + self.uv_offset
    }

    /// Gives `blas` the blocks that `viewer` needs. Returns how many there are, and their triangles.
    pub(super) fn refine(
        &mut self,
        blas: &mut Blas,
        scene_from_local: DAffine3,
        viewer: &Viewer,
        gpu: Option<&Gpu>,
    ) -> [u64; 2] {
        let Terrain { field, quadtree, .. } = &*self.terrain;
        let chosen = self.chooser.choose(field, quadtree, scene_from_local * self.local_from_field, viewer, gpu);
        let keys: Vec<_> = chosen.iter().map(|&(block, seams)| (quadtree.number(block) as u32, seams)).collect();
        blas.set_tiles(&keys, self.transmits, &|place| {
            let triangles = self.triangles(chosen[place]);
            self.counts[keys[place].0 as usize].store(triangles.iter().flatten().count() as u32, Relaxed);
            triangles
        });
        self.chosen = chosen;
        [keys.len() as u64, keys.iter().map(|key| u64::from(self.counts[key.0 as usize].load(Relaxed))).sum()]
    }

    /// A vertex depends on its cell alone, so blocks that share one agree on it to the bit.
    pub fn vertices(&self, block: Block) -> [[Vec3; SIDE + 1]; SIDE + 1] {
        let Terrain { field, quadtree, .. } = &*self.terrain;
        let place =
            |[column, row]: [usize; 2]| -> DVec3 { self.local_from_field.transform_point3(field.point(column, row)) };
        let mut vertices = [[Vec3::ZERO; SIDE + 1]; SIDE + 1];
        for (y, row) in vertices.iter_mut().enumerate() {
            for (x, vertex) in row.iter_mut().enumerate() {
                *vertex = place(quadtree.cell(block, [x, y])).as_vec3();
            }
        }
        vertices
    }

    fn triangles(&self, (block, seams): (Block, Seams)) -> [Triangle; TILE] {
        let vertices = self.vertices(block);
        let mirrors = self.local_from_field.matrix3.determinant() < 0.0;
        std::array::from_fn(|index| {
            let [a, b, c] = Quadtree::triangle(index, seams);
            let (a, b, c) = (vertices[a[1]][a[0]], vertices[b[1]][b[0]], vertices[c[1]][c[0]]);
            (a != b && b != c && c != a && (a + b + c).is_finite()).then_some(if mirrors {
                [a, c, b]
            } else {
                [a, b, c]
            })
        })
    }
}
