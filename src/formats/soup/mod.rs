//! What the readers of OBJ, STL and PLY share: a polygon soup, and the steps that make meshes of it.

mod adjacency;
pub(super) mod colors;
mod doubled;
mod faces;
mod normals;
mod strokes;
mod vertices;

pub(super) use faces::Faces;
pub(super) use normals::{CREASED, FLAT};
pub(super) use vertices::Vertices;

use crate::scene::{Material, Mesh, Node, Object, Pbr, Scene, Shape, Transform, pick, renumber};
use crate::{Error, Place, Result};
use adjacency::Adjacency;
use glam::{DAffine3, DVec3, Vec2, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::path::Path;
use std::sync::Arc;

/// Faces as a file has them. Every corner names a vertex that is there.
#[derive(Default)]
pub(super) struct Soup {
    pub vertices: Vertices,
    pub faces: Faces,
    /// For each face, the number of the part that it belongs to. Empty if all are of part 0.
    pub parts: Vec<u32>,
    /// For each face. Empty if all are [`CREASED`].
    pub smoothing_groups: Vec<u32>,
    /// Whether the parts have materials of their own.
    pub has_materials: bool,
}

/// A soup's meshes, in the order of their parts, and what had to be mended in it.
pub(super) struct Meshes {
    pivot: DVec3,
    pieces: Vec<Piece>,
    warnings: Vec<String>,
}

struct Piece {
    part: u32,
    /// Whether other faces cover its back, so that only its front is to be seen.
    is_backed: bool,
    mesh: Mesh,
}

/// Where the faces of a part go, and what they are made of.
pub(super) struct Part<'a> {
    /// Parts that follow one another with the same number share a node.
    pub node: usize,
    pub name: &'a str,
    pub material: Option<Arc<Material>>,
}

/// Texture coordinates whose v runs up, as ours, whose v runs down.
pub(super) fn uv(u: f64, v: f64) -> Vec2 {
    Vec2::new(u as f32, (1.0 - v) as f32)
}

impl Soup {
    /// Cuts the faces into triangles, makes up the normals that are missing, and sorts the triangles into parts.
    pub fn into_meshes(self, path: &Path) -> Result<Meshes> {
        self.build().map_err(|cause| Error::format(path, Place::Whole, cause))
    }

    fn build(self) -> Result<Meshes> {
        let Self { mut vertices, mut faces, mut parts, mut smoothing_groups, has_materials } = self;
        let mut meshes = Meshes { pivot: vertices.pivot, pieces: Vec::new(), warnings: Vec::new() };
        if let count @ 1.. = faces.count_short() {
            meshes.warnings.push(format!("faces with fewer than 3 corners are left out: {count} of {}", faces.count()));
        }
        if vertices.clear_non_finite() {
            meshes.warnings.push("normals or texture coordinates that are not numbers are made up".into());
        }
        doubled::align_polygons(&mut faces, &vertices.positions);
        let faces::Triangulation { mut triangles, faces: owners } = faces.triangulate(&vertices.positions);
        if triangles.is_empty() {
            return Ok(meshes);
        }
        Mesh::check_size(vertices.positions.len(), triangles.len())?;
        if !owners.is_empty() {
            parts = pick(&parts, &owners);
            smoothing_groups = pick(&smoothing_groups, &owners);
        }

        let lacks_normals = vertices.normals.is_empty() || vertices.normals.contains(&Vec3::ZERO);
        let sides_may_differ = has_materials || !vertices.uvs.is_empty() || !vertices.colors.is_empty();
        let adjacency = (lacks_normals || sides_may_differ).then(|| Adjacency::new(&vertices.positions, &triangles));
        let backed = adjacency.as_ref().filter(|_| sides_may_differ).map(doubled::find_backed).unwrap_or_default();
        if let Some(adjacency) = adjacency.filter(|_| lacks_normals) {
            let Vertices { normals, uvs, colors, .. } = &vertices;
            let split =
                normals::Inputs { adjacency, smoothing_groups: &smoothing_groups, normals, uvs, colors }.split();
            let (sources, normals) = split.apply(&mut triangles);
            vertices.normals = Vec::new();
            if !sources.iter().copied().eq(0..vertices.positions.len() as u32) {
                vertices = vertices.pick(&sources);
            }
            vertices.normals = normals;
        }

        let part = parts.first().copied().unwrap_or(0);
        let is_one_piece = backed.is_empty() && parts.iter().all(|&other| other == part);
        // Making normals has left out the unused vertices.
        meshes.pieces = if is_one_piece && (lacks_normals || uses_all(&triangles, vertices.positions.len())) {
            vec![Piece { part, is_backed: false, mesh: vertices.into_mesh(triangles)? }]
        } else {
            sort_into_pieces(&vertices, triangles, &parts, &backed)?
        };
        Ok(meshes)
    }
}

fn uses_all(triangles: &[[u32; 3]], vertex_count: usize) -> bool {
    let mut is_used = vec![false; vertex_count];
    triangles.as_flattened().iter().for_each(|&vertex| is_used[vertex as usize] = true);
    !is_used.contains(&false)
}

fn sort_into_pieces(
    vertices: &Vertices,
    triangles: Vec<[u32; 3]>,
    parts: &[u32],
    backed: &[bool],
) -> Result<Vec<Piece>> {
    let part_count = parts.iter().max().map_or(1, |&last| last as usize + 1);
    let mut lists = vec![Vec::new(); 2 * part_count];
    for (number, triangle) in triangles.into_iter().enumerate() {
        let part = parts.get(number).copied().unwrap_or(0) as usize;
        lists[2 * part + usize::from(backed.get(number) == Some(&true))].push(triangle);
    }
    let piece = |(list, mut triangles): (usize, Vec<[u32; 3]>)| {
        let used = renumber(&mut triangles, vertices.positions.len())?;
        let mesh = vertices.pick(&used).into_mesh(triangles)?;
        Ok(Piece { part: (list / 2) as u32, is_backed: list % 2 == 1, mesh })
    };
    lists.into_par_iter().enumerate().filter(|(_, triangles)| !triangles.is_empty()).map(piece).collect()
}

impl Meshes {
    /// Adds them to `scene`, as `describe` says for each part.
    pub fn add_to<'a>(self, scene: &mut Scene, path: &Path, describe: impl Fn(u32) -> Part<'a>) -> Result<()> {
        self.warnings.iter().for_each(|warning| scene.warn_about(path, warning));
        let unnamed = [false, true].map(|has_colors| Arc::new(Material::Pbr(Pbr::unnamed(has_colors))));
        let mut one_sided = FxHashMap::default();
        let mut nodes: Vec<(usize, Node)> = Vec::new();
        for Piece { part, is_backed, mesh } in self.pieces {
            let Part { node: number, name, material } = describe(part);
            let mut material = material.unwrap_or_else(|| Arc::clone(&unnamed[usize::from(!mesh.colors.is_empty())]));
            if let (true, Material::Pbr(pbr)) = (is_backed, &*material) {
                let front = || Arc::new(Material::Pbr(Pbr { double_sided: false, ..pbr.clone() }));
                material = Arc::clone(one_sided.entry(Arc::as_ptr(&material)).or_insert_with(front));
            }
            let object = Object::new(Shape::Mesh(Arc::new(mesh)), material);
            match nodes.last_mut().filter(|(latest, _)| *latest == number) {
                Some((_, node)) => node.objects.push(object),
                None => {
                    let mut node = Node::new(name);
                    node.transform = Transform::fixed(DAffine3::from_translation(self.pivot));
                    node.objects.push(object);
                    nodes.push((number, node));
                }
            }
        }
        for (_, node) in nodes {
            scene.add(None, node).map_err(|cause| Error::format(path, Place::Whole, cause))?;
        }
        Ok(())
    }

    /// Adds them as one node with the file's name. Part `n` is made of material `n`, if there is one.
    pub fn add_as_one(self, scene: &mut Scene, path: &Path, materials: &[Option<Arc<Material>>]) -> Result<()> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        let part = |part: u32| Part { node: 0, name: &name, material: materials.get(part as usize).cloned().flatten() };
        self.add_to(scene, path, part)
    }
}
