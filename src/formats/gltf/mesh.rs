//! glTF meshes.

use super::document::Document;
use super::material::Materials;
use crate::Result;
use crate::scene::{Mesh, Object, Scene, Shape};
use gltf::json::accessor::Accessor;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

/// The accessors of a primitive's positions, normals and texture coordinates.
type Attributes = [Option<Index<Accessor>>; 3];

/// A primitive's attributes, indices and mode.
type Geometry = (Attributes, Option<Index<Accessor>>, u32);

struct Vertices {
    positions: Vec<[f32; 3]>,
    normals: Option<Vec<[f32; 3]>>,
    uvs: Option<Vec<[f32; 2]>>,
}

/// Reads meshes as nodes ask for them. Whatever the file shares stays shared.
pub(super) struct Meshes<'a> {
    document: &'a Document<'a>,
    materials: Materials,
    objects: HashMap<usize, Vec<Object>>,
    geometry: HashMap<Geometry, Arc<Mesh>>,
    /// Primitives that follow one another often index the same vertices.
    latest: Option<(Attributes, Rc<Vertices>)>,
}

impl<'a> Meshes<'a> {
    pub fn new(document: &'a Document<'a>, materials: Materials) -> Self {
        Self { document, materials, objects: HashMap::new(), geometry: HashMap::new(), latest: None }
    }

    /// An object for each of the mesh's primitives that has triangles.
    pub fn objects(&mut self, index: Index<json::Mesh>, referrer: &str, scene: &mut Scene) -> Result<&[Object]> {
        let mesh = self.document.get(&self.document.root.meshes, "meshes", index, referrer)?;
        if !self.objects.contains_key(&index.value()) {
            let mut objects = Vec::new();
            for (number, primitive) in mesh.primitives.iter().enumerate() {
                objects.extend(self.object(primitive, &format!("meshes[{index}].primitives[{number}]"), scene)?);
            }
            self.objects.insert(index.value(), objects);
        }
        Ok(&self.objects[&index.value()])
    }

    fn object(&mut self, primitive: &Primitive, place: &str, scene: &mut Scene) -> Result<Option<Object>> {
        let document = self.document;
        let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let mode = document.valid(&primitive.mode, "mode", place)?;
        let has_faces = matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan);
        let unsupported = [
            (!has_faces, "points and lines have no surface, and are left out"),
            (primitive.targets.is_some(), "morph targets are not supported, and are ignored"),
            (attribute(Semantic::Colors(0)).is_some(), "vertex colours are not supported, and are ignored"),
        ];
        for (_, warning) in unsupported.into_iter().filter(|(applies, _)| *applies) {
            scene.warn(format!("{}: {warning}", document.path.display()));
        }
        let Some(positions) = attribute(Semantic::Positions).filter(|_| has_faces) else { return Ok(None) };
        let (material, uv_set) = self.materials.get(document, primitive.material, place)?;
        let attributes = [Some(positions), attribute(Semantic::Normals), attribute(Semantic::TexCoords(uv_set))];
        let key = (attributes, primitive.indices, mode.as_gl_enum());
        if !self.geometry.contains_key(&key) {
            let vertices = self.vertices(attributes, place)?;
            let indices = match primitive.indices {
                Some(indices) => document.indices(indices, place)?,
                None => (0..vertices.positions.len() as u32).collect(),
            };
            let mesh = mesh(&vertices, triangles(&indices, mode)).map_err(|cause| document.error(place, cause))?;
            self.geometry.insert(key, Arc::new(mesh));
        }
        Ok(Some(Object::new(Shape::Mesh(Arc::clone(&self.geometry[&key])), material)))
    }

    fn vertices(&mut self, attributes: Attributes, place: &str) -> Result<Rc<Vertices>> {
        if let Some((_, vertices)) = self.latest.as_ref().filter(|(latest, _)| *latest == attributes) {
            return Ok(Rc::clone(vertices));
        }
        let (document, [positions, normals, uvs]) = (self.document, attributes);
        let vertices = Vertices {
            positions: positions.map(|accessor| document.floats(accessor, place)).transpose()?.unwrap_or_default(),
            normals: normals.map(|accessor| document.floats(accessor, place)).transpose()?,
            uvs: uvs.map(|accessor| document.floats(accessor, place)).transpose()?,
        };
        let counts = [vertices.normals.as_ref().map(Vec::len), vertices.uvs.as_ref().map(Vec::len)];
        if counts.into_iter().flatten().any(|count| count != vertices.positions.len()) {
            return Err(document.error(place, "its attributes have different counts"));
        }
        Ok(Rc::clone(&self.latest.insert((attributes, Rc::new(vertices))).1))
    }
}

fn triangles(indices: &[u32], mode: Mode) -> Vec<[u32; 3]> {
    let windows = indices.windows(3);
    match mode {
        Mode::TriangleStrip => windows.enumerate().map(|(i, w)| [w[0], w[1 + i % 2], w[2 - i % 2]]).collect(),
        Mode::TriangleFan => windows.map(|w| [w[1], w[2], indices[0]]).collect(),
        _ => indices.as_chunks().0.to_vec(),
    }
}

/// A mesh of only those vertices that `triangles` use.
fn mesh(vertices: &Vertices, mut triangles: Vec<[u32; 3]>) -> Result<Mesh> {
    let indices = triangles.as_flattened_mut();
    let (first, last) = indices.iter().fold((u32::MAX, 0), |(first, last), &index| (first.min(index), last.max(index)));
    if !indices.is_empty() && last as usize >= vertices.positions.len() {
        let count = vertices.positions.len();
        return Err(crate::Error::Scene(format!("it uses vertex {last}, but there are only {count}, numbered from 0")));
    }
    let mut renumbered = vec![u32::MAX; last.saturating_sub(first) as usize + 1];
    let mut used = Vec::new();
    for index in indices {
        let new = &mut renumbered[(*index - first) as usize];
        if *new == u32::MAX {
            *new = used.len() as u32;
            used.push(*index as usize);
        }
        *index = *new;
    }
    fn pick<T: Copy, U: From<T>>(all: &[T], used: &[usize]) -> Vec<U> {
        used.iter().map(|&index| all[index].into()).collect()
    }
    let mut mesh = Mesh::new(pick(&vertices.positions, &used), triangles)?;
    if let Some(normals) = &vertices.normals {
        mesh = mesh.with_normals(pick(normals, &used))?;
    }
    vertices.uvs.iter().try_fold(mesh, |mesh, uvs| mesh.with_uvs(pick(uvs, &used)))
}
