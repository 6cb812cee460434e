//! glTF meshes.

use super::document::Document;
use super::material::Materials;
use crate::scene::{Influence, Mesh, Morph, Object, Scene, Shape, Skeleton, Skin, Track, Vertices, pick};
use crate::{Error, Result};
use gltf::json::accessor::Accessor;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{self, Index};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

type Slot = Option<Index<Accessor>>;

/// The accessors of a primitive's vertices.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Attributes {
    positions: Slot,
    normals: Slot,
    tangents: Slot,
    colors: Slot,
    uvs: [Slot; 2],
    /// Joints and weights, four by four.
    influences: Vec<[Slot; 2]>,
    /// The shifts of positions and normals.
    targets: Vec<[Slot; 2]>,
}

/// Their contents. What a primitive lacks is empty.
struct Arrays {
    positions: Vec<[f32; 3]>,
    normals: Vec<[f32; 3]>,
    tangents: Vec<[f32; 4]>,
    colors: Vec<[f32; 4]>,
    uvs: [Vec<[f32; 2]>; 2],
    influences: Vec<[Vec<[f32; 4]>; 2]>,
    targets: Vec<[Vec<[f32; 3]>; 2]>,
}

/// A primitive's mesh at rest, and what may deform it.
struct Geometry {
    mesh: Arc<Mesh>,
    influences: Arc<Vec<Vec<Influence>>>,
    targets: Arc<Vec<Vertices>>,
}

/// How a node deforms its mesh.
pub(super) struct Deformers {
    pub weights: Vec<Track<f64>>,
    pub skeleton: Option<Arc<Skeleton>>,
    /// When the last key is.
    pub duration: f64,
}

/// Reads meshes as nodes ask for them. Whatever the file shares stays shared.
pub(super) struct Meshes<'a> {
    document: &'a Document,
    materials: Materials,
    /// By attributes, indices and mode.
    geometry: HashMap<(Attributes, Slot, u32), Rc<Geometry>>,
    /// Meshes that are morphed but hold still, by their geometry's address and their weights.
    morphed: HashMap<(usize, Vec<u64>), Arc<Mesh>>,
    /// Primitives that follow one another often index the same vertices.
    latest: Option<(Attributes, Rc<Arrays>)>,
}

impl<'a> Meshes<'a> {
    pub fn new(document: &'a Document, materials: Materials) -> Self {
        Self { document, materials, geometry: HashMap::new(), morphed: HashMap::new(), latest: None }
    }

    /// An object for each of the mesh's primitives that has triangles, with that primitive's number.
    pub fn objects(
        &mut self,
        index: Index<json::Mesh>,
        deformers: &Deformers,
        referrer: &str,
        scene: &mut Scene,
    ) -> Result<Vec<(usize, Object)>> {
        let (document, mut objects) = (self.document, Vec::new());
        for (number, primitive) in
            document.get(&document.root.meshes, "meshes", index, referrer)?.primitives.iter().enumerate()
        {
            let place = &format!("meshes[{index}].primitives[{number}]");
            let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
            let mode = document.valid(&primitive.mode, "mode", place)?;
            if !matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan) {
                scene.warn(format!("{}: points and lines have no surface, and are left out", document.path.display()));
                continue;
            }
            let (positions @ Some(_), colors) = (attribute(Semantic::Positions), attribute(Semantic::Colors(0))) else {
                continue;
            };
            let (material, uv_sets) = self.materials.get(document, primitive.material, colors.is_some(), place)?;
            let influences = (0..).map(|set| [attribute(Semantic::Joints(set)), attribute(Semantic::Weights(set))]);
            let attributes = Attributes {
                positions,
                normals: attribute(Semantic::Normals),
                tangents: attribute(Semantic::Tangents),
                colors,
                uvs: [
                    attribute(Semantic::TexCoords(uv_sets[0].unwrap_or(0))),
                    uv_sets[1].and_then(|set| attribute(Semantic::TexCoords(set))),
                ],
                influences: influences.take_while(|pair| pair.iter().all(Option::is_some)).collect(),
                targets: primitive.targets.iter().flatten().map(|target| [target.positions, target.normals]).collect(),
            };
            let geometry = self.geometry(attributes, primitive, mode, place)?;
            objects.push((number, Object::new(Shape::Mesh(self.deformed(&geometry, deformers, place)?), material)));
        }
        Ok(objects)
    }

    fn deformed(&mut self, geometry: &Rc<Geometry>, deformers: &Deformers, place: &str) -> Result<Arc<Mesh>> {
        let Geometry { mesh, influences, targets } = &**geometry;
        let morph = Morph { targets: Arc::clone(targets), weights: deformers.weights.clone() };
        let skeleton = deformers.skeleton.clone().filter(|_| !influences.is_empty());
        let skin = skeleton.map(|skeleton| Skin { skeleton, influences: Arc::clone(influences) });
        if let Some(Skin { skeleton, .. }) = &skin {
            let count = skeleton.joints.len();
            if let Some((joint, _)) = influences
                .iter()
                .flatten()
                .flatten()
                .find(|&&(joint, weight)| weight != 0.0 && usize::from(joint) >= count)
            {
                return Err(self
                    .document
                    .error(place, format!("it uses joint {joint}, but its skin has only {count}, numbered from 0")));
            }
        } else if targets.is_empty() {
            return Ok(Arc::clone(mesh));
        }
        let key =
            (Rc::as_ptr(geometry) as usize, morph.weights.iter().map(|weight| weight.at(0.0).to_bits()).collect());
        let is_shared = skin.is_none() && !morph.moves();
        let deform = || Arc::new(Mesh::clone(mesh).with_deformers(Some(morph), skin, deformers.duration));
        Ok(if is_shared { Arc::clone(self.morphed.entry(key).or_insert_with(deform)) } else { deform() })
    }

    fn geometry(
        &mut self,
        attributes: Attributes,
        primitive: &Primitive,
        mode: Mode,
        place: &str,
    ) -> Result<Rc<Geometry>> {
        let key = (attributes, primitive.indices, mode.as_gl_enum());
        if let Some(known) = self.geometry.get(&key) {
            return Ok(Rc::clone(known));
        }
        let arrays = self.arrays(&key.0, place)?;
        let triangles = self.document.triangles(primitive, arrays.positions.len(), place)?;
        let geometry = arrays.geometry(triangles).map_err(|cause| self.document.error(place, cause))?;
        Ok(Rc::clone(self.geometry.entry(key).or_insert(Rc::new(geometry))))
    }

    fn arrays(&mut self, attributes: &Attributes, place: &str) -> Result<Rc<Arrays>> {
        if let Some((_, arrays)) = self.latest.as_ref().filter(|(latest, _)| latest == attributes) {
            return Ok(Rc::clone(arrays));
        }
        fn read<const N: usize>(document: &Document, slot: Slot, place: &str) -> Result<Vec<[f32; N]>> {
            slot.map_or(Ok(Vec::new()), |accessor| document.floats(accessor, place))
        }
        fn pair<const N: usize>(document: &Document, [a, b]: [Slot; 2], place: &str) -> Result<[Vec<[f32; N]>; 2]> {
            Ok([read(document, a, place)?, read(document, b, place)?])
        }
        let (document, Attributes { positions, normals, tangents, colors, uvs, influences, targets }) =
            (self.document, attributes);
        let slots = [positions, normals, tangents, colors]
            .into_iter()
            .chain(uvs)
            .chain(influences.iter().chain(targets).flatten());
        let counts = slots
            .flatten()
            .map(|&index| Ok(document.get(&document.root.accessors, "accessors", index, place)?.count.0));
        if counts.collect::<Result<Vec<_>>>()?.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(document.error(place, "its attributes have different counts"));
        }
        let arrays = Arrays {
            positions: read(document, *positions, place)?,
            normals: read(document, *normals, place)?,
            tangents: read(document, *tangents, place)?,
            colors: colors.map_or(Ok(Vec::new()), |accessor| document.colors(accessor, place))?,
            uvs: pair(document, *uvs, place)?,
            influences: influences.iter().map(|&slots| pair(document, slots, place)).collect::<Result<_>>()?,
            targets: targets.iter().map(|&slots| pair(document, slots, place)).collect::<Result<_>>()?,
        };
        Ok(Rc::clone(&self.latest.insert((attributes.clone(), Rc::new(arrays))).1))
    }
}

impl Document {
    /// The triangles of a primitive that has faces, and so many vertices.
    pub fn triangles(&self, primitive: &Primitive, vertices: usize, place: &str) -> Result<Vec<[u32; 3]>> {
        let indices = primitive
            .indices
            .map_or_else(|| Ok((0..vertices as u32).collect()), |indices| self.indices(indices, place))?;
        let windows = indices.windows(3);
        Ok(match self.valid(&primitive.mode, "mode", place)? {
            Mode::TriangleStrip => windows.enumerate().map(|(i, w)| [w[0], w[1 + i % 2], w[2 - i % 2]]).collect(),
            Mode::TriangleFan => windows.map(|w| [w[1], w[2], indices[0]]).collect(),
            _ => indices.as_chunks().0.to_vec(),
        })
    }
}

/// Numbers the vertices that `triangles` use from 0, of the `count` that there are. Returns their old numbers.
pub(super) fn renumber(triangles: &mut [[u32; 3]], count: usize) -> Result<Vec<usize>> {
    let indices = triangles.as_flattened_mut();
    let (first, last) = indices.iter().fold((u32::MAX, 0), |(first, last), &index| (first.min(index), last.max(index)));
    if !indices.is_empty() && last as usize >= count {
        return Err(Error::Scene(format!("it uses vertex {last}, but there are only {count}, numbered from 0")));
    }
    let (mut renumbered, mut used) = (vec![u32::MAX; last.saturating_sub(first) as usize + 1], Vec::new());
    for index in indices {
        let new = &mut renumbered[(*index - first) as usize];
        if *new == u32::MAX {
            *new = used.len() as u32;
            used.push(*index as usize);
        }
        *index = *new;
    }
    Ok(used)
}

impl Arrays {
    /// A mesh of only those vertices that `triangles` use.
    fn geometry(&self, mut triangles: Vec<[u32; 3]>) -> Result<Geometry> {
        let used = &renumber(&mut triangles, self.positions.len())?;
        let mut mesh = Mesh::new(pick(&self.positions, used), triangles)?;
        if !self.normals.is_empty() {
            mesh = mesh.with_normals(pick(&self.normals, used))?;
            mesh.tangents = pick(&self.tangents, used);
        }
        (mesh.uvs, mesh.second_uvs, mesh.colors) =
            (pick(&self.uvs[0], used), pick(&self.uvs[1], used), pick(&self.colors, used));
        let set = |[joints, weights]: &[Vec<[f32; 4]>; 2]| {
            used.iter().map(|&vertex| std::array::from_fn(|i| (joints[vertex][i] as u16, weights[vertex][i]))).collect()
        };
        let target = |[positions, normals]: &[Vec<[f32; 3]>; 2]| Vertices {
            positions: pick(positions, used),
            normals: pick(normals, used),
        };
        Ok(Geometry {
            mesh: Arc::new(mesh),
            influences: Arc::new(self.influences.iter().map(set).collect()),
            targets: Arc::new(self.targets.iter().map(target).collect()),
        })
    }
}
