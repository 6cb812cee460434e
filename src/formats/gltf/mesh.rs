//! glTF meshes.

use super::document::Document;
use super::material::Materials;
use crate::Result;
use crate::scene::{Influence, Material, Mesh, Morph, Object, Shape, Skeleton, Skin, Track, Vertices, pick, renumber};
use gltf::json::Index;
use gltf::json::accessor::Accessor;
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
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

/// What decides a primitive's geometry: its attributes, indices and mode.
type Key = (Attributes, Slot, u32);

/// A primitive that has vertices.
struct Surface {
    /// Its place in its mesh.
    number: usize,
    material: Arc<Material>,
    /// A place in [`Meshes::geometry`].
    geometry: usize,
    is_strokes: bool,
}

/// The meshes that a scene uses. Whatever the file shares stays shared.
pub(super) struct Meshes<'a> {
    document: &'a Document,
    /// By mesh.
    surfaces: HashMap<usize, Vec<Surface>>,
    geometry: Vec<Arc<Geometry>>,
    /// Meshes that are morphed but hold still, by their geometry's address and their weights.
    morphed: HashMap<(usize, Vec<u64>), Arc<Mesh>>,
}

fn place_of(mesh: usize, primitive: usize) -> String {
    format!("meshes[{mesh}].primitives[{primitive}]")
}

impl<'a> Meshes<'a> {
    /// Decodes the meshes that are `used`, which the document has, in parallel.
    pub fn read(
        document: &'a Document,
        used: &BTreeSet<usize>,
        materials: &Materials,
        with_strokes: bool,
    ) -> Result<Self> {
        let mut surfaces = HashMap::<usize, Vec<Surface>>::new();
        let mut known = HashMap::<Key, usize>::new();
        let mut jobs = Vec::new();
        for &mesh in used {
            for (number, primitive) in document.root.meshes[mesh].primitives.iter().enumerate() {
                let place = place_of(mesh, number);
                let mode = document.valid(&primitive.mode, "mode", &place)?;
                let is_strokes = !matches!(mode, Mode::Triangles | Mode::TriangleStrip | Mode::TriangleFan);
                if is_strokes && !with_strokes {
                    continue;
                }
                let has_colors = primitive.attributes.contains_key(&Checked::Valid(Semantic::Colors(0)));
                let (material, uv_sets) = materials.get(document, primitive.material, has_colors, &place)?;
                let attributes = Attributes::of(primitive, uv_sets);
                if attributes.positions.is_none() {
                    continue;
                }
                let key = (attributes.clone(), primitive.indices, mode.as_gl_enum());
                let geometry = *known.entry(key).or_insert(jobs.len());
                if geometry == jobs.len() {
                    jobs.push((attributes, primitive, place));
                }
                surfaces.entry(mesh).or_default().push(Surface { number, material, geometry, is_strokes });
            }
        }
        // Primitives that follow one another often index the same vertices.
        let decode = |alike: &[(Attributes, &Primitive, String)]| {
            let arrays = Arrays::read(document, &alike[0].0, &alike[0].2)?;
            let geometry = |(_, primitive, place): &(Attributes, &Primitive, String)| {
                let triangles = document.triangles(primitive, arrays.positions.len(), place)?;
                arrays.geometry(triangles).map(Arc::new).map_err(|cause| document.error(place, cause))
            };
            Ok(alike.par_iter().map(geometry).collect::<Vec<_>>())
        };
        // Collected in order first, so that the same error is reported on every run.
        let decoded: Vec<Result<_>> = jobs.par_chunk_by(|a, b| a.0 == b.0).map(decode).collect();
        let geometry = decoded.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect::<Result<_>>()?;
        Ok(Self { document, surfaces, geometry, morphed: HashMap::new() })
    }

    /// An object for each of the mesh's primitives, with that primitive's number.
    pub fn objects(&mut self, mesh: usize, deformers: &Deformers) -> Result<Vec<(usize, Object)>> {
        let surfaces = self.surfaces.remove(&mesh).unwrap_or_default();
        let mut objects = Vec::new();
        for &Surface { number, ref material, geometry, is_strokes } in &surfaces {
            let geometry = Arc::clone(&self.geometry[geometry]);
            let mesh = self.deformed(&geometry, deformers, &place_of(mesh, number))?;
            let shape = if is_strokes { Shape::Strokes { mesh, radius: 0.0 } } else { Shape::Mesh(mesh) };
            objects.push((number, Object::new(shape, Arc::clone(material))));
        }
        self.surfaces.insert(mesh, surfaces);
        Ok(objects)
    }

    fn deformed(&mut self, geometry: &Arc<Geometry>, deformers: &Deformers, place: &str) -> Result<Arc<Mesh>> {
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
            (Arc::as_ptr(geometry) as usize, morph.weights.iter().map(|weight| weight.at(0.0).to_bits()).collect());
        let is_shared = skin.is_none() && !morph.moves();
        let deform = || Arc::new(Mesh::clone(mesh).with_deformers(Some(morph), skin, deformers.duration));
        Ok(if is_shared { Arc::clone(self.morphed.entry(key).or_insert_with(deform)) } else { deform() })
    }
}

impl Attributes {
    /// With the sets of texture coordinates that its material follows.
    fn of(primitive: &Primitive, uv_sets: [Option<u32>; 2]) -> Self {
        let attribute = |semantic| primitive.attributes.get(&Checked::Valid(semantic)).copied();
        let influences = (0..).map(|set| [attribute(Semantic::Joints(set)), attribute(Semantic::Weights(set))]);
        Self {
            positions: attribute(Semantic::Positions),
            normals: attribute(Semantic::Normals),
            tangents: attribute(Semantic::Tangents),
            colors: attribute(Semantic::Colors(0)),
            uvs: [
                attribute(Semantic::TexCoords(uv_sets[0].unwrap_or(0))),
                uv_sets[1].and_then(|set| attribute(Semantic::TexCoords(set))),
            ],
            influences: influences.take_while(|pair| pair.iter().all(Option::is_some)).collect(),
            targets: primitive.targets.iter().flatten().map(|target| [target.positions, target.normals]).collect(),
        }
    }
}

impl Arrays {
    fn read(document: &Document, attributes: &Attributes, place: &str) -> Result<Self> {
        fn read<const N: usize>(document: &Document, slot: Slot, place: &str) -> Result<Vec<[f32; N]>> {
            slot.map_or(Ok(Vec::new()), |accessor| document.floats(accessor, place))
        }
        fn pair<const N: usize>(document: &Document, [a, b]: [Slot; 2], place: &str) -> Result<[Vec<[f32; N]>; 2]> {
            Ok([read(document, a, place)?, read(document, b, place)?])
        }
        let Attributes { positions, normals, tangents, colors, uvs, influences, targets } = attributes;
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
        Ok(Self {
            positions: read(document, *positions, place)?,
            normals: read(document, *normals, place)?,
            tangents: read(document, *tangents, place)?,
            colors: colors.map_or(Ok(Vec::new()), |accessor| document.colors(accessor, place))?,
            uvs: pair(document, *uvs, place)?,
            influences: influences.iter().map(|&slots| pair(document, slots, place)).collect::<Result<_>>()?,
            targets: targets.iter().map(|&slots| pair(document, slots, place)).collect::<Result<_>>()?,
        })
    }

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
            used.iter()
                .map(|&vertex| {
                    std::array::from_fn(|i| (joints[vertex as usize][i] as u16, weights[vertex as usize][i]))
                })
                .collect()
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

impl Document {
    /// The triangles of a primitive with so many vertices. A stroke is one that repeats its end.
    pub fn triangles(&self, primitive: &Primitive, vertices: usize, place: &str) -> Result<Vec<[u32; 3]>> {
        let indices = primitive
            .indices
            .map_or_else(|| Ok((0..vertices as u32).collect()), |indices| self.indices(indices, place))?;
        let windows = indices.windows(3);
        Ok(match self.valid(&primitive.mode, "mode", place)? {
            Mode::TriangleStrip => windows.enumerate().map(|(i, w)| [w[0], w[1 + i % 2], w[2 - i % 2]]).collect(),
            Mode::TriangleFan => windows.map(|w| [w[1], w[2], indices[0]]).collect(),
            Mode::Triangles => indices.as_chunks().0.to_vec(),
            Mode::Points => indices.iter().map(|&point| [point; 3]).collect(),
            Mode::Lines => indices.as_chunks().0.iter().map(|&[start, end]| [start, end, end]).collect(),
            mode @ (Mode::LineStrip | Mode::LineLoop) => {
                let ends = indices.iter().skip(1).chain(indices.first().filter(|_| mode == Mode::LineLoop));
                indices.iter().zip(ends).map(|(&start, &end)| [start, end, end]).collect()
            }
        })
    }
}
