//! A model as a glTF document, for taking triangles out of it and leaving the rest as it is.

use super::document::{Document, items};
use super::graph::{self, Origin};
use super::prune::{self, Cuts};
use super::{compression, export};
use crate::formats::{self, image, signature, source};
use crate::gpu::Session;
use crate::interior::{Kept, ModelFile};
use crate::scene::{Object, Scene, Summary};
use crate::{CullSettings, Error, Place, Removal, Result, check_writable, write_atomically};
use std::collections::{BTreeMap, HashMap};
use std::path::Path;

pub(crate) struct Assembly {
    /// The file's default scene, at rest.
    pub scene: Scene,
    document: Document,
    origins: Vec<Origin>,
    /// By node: whether any clip moves it, or another scene shows it.
    is_pinned: Vec<bool>,
}

impl Assembly {
    /// Reads glTF as it is, and OBJ, STL or PLY as the glTF that shows the same.
    pub fn read(path: &Path) -> Result<Self> {
        let (document, mut scene) = read_as(&formats::extension(path), path).or_else(|failure| {
            let (format, warning) = signature::renamed(path, failure)?;
            read_as(format, path).map(|(document, mut scene)| {
                scene.warn(warning);
                (document, scene)
            })
        })?;
        let origins = graph::read(&document, HashMap::new(), None, false, &mut scene)?;
        // Images that no material here uses are inputs too, and are copied if an extension uses them.
        for image in 0..document.root.images.len() {
            scene.sources.extend(document.image_file(image));
            if let Err(cause) = document.image(image) {
                scene.warn(image::going_on_without(&cause)?);
            }
        }

        let (root, mut is_pinned) = (&document.root, vec![false; document.root.nodes.len()]);
        let animated = root.animations.iter().flat_map(|clip| &clip.channels).map(|channel| channel.target.node);
        let shown = root.scene.map_or(0, |scene| scene.value());
        let elsewhere = root
            .scenes
            .iter()
            .enumerate()
            .filter(|(number, _)| *number != shown)
            .flat_map(|(_, scene)| scene.nodes.iter().copied());
        let mut pending: Vec<_> = animated
            .chain(elsewhere)
            .map(|node| node.value())
            .chain(document.loose_channels.iter().filter_map(|loose| loose.node))
            .collect();
        while let Some(node) = pending.pop() {
            if is_pinned.get_mut(node).is_some_and(|is_pinned| !std::mem::replace(is_pinned, true)) {
                pending.extend(root.nodes[node].children.iter().flatten().map(|child| child.value()));
            }
        }
        for (is_pinned, node) in is_pinned.iter_mut().zip(&root.nodes) {
            let mesh = node.mesh.and_then(|mesh| root.meshes.get(mesh.value()));
            *is_pinned |= node.skin.is_some()
                || mesh.is_some_and(|mesh| mesh.primitives.iter().any(|primitive| primitive.targets.is_some()));
        }
        Ok(Self { scene, document, origins, is_pinned })
    }

    /// Whether an object of the scene, by its number, has to stay as it is.
    pub fn is_pinned(&self, object: usize) -> bool {
        self.is_pinned[self.origins[object].node]
    }

    /// The answers as the file can hold them. A node stays if any of its instances does, or if it has points or
    /// lines; and a mesh that anything else uses stays whole.
    pub fn realize(&self, kept: &Kept) -> Kept {
        let (nodes, cuts) = self.plan(kept);
        let shared: BTreeMap<_, Vec<_>> = cuts
            .into_iter()
            .map(|(key, cut)| (key, cut.into_iter().map(|kept| kept.map(Into::into)).collect()))
            .collect();
        let objects = self.scene.nodes().iter().flat_map(|node| &node.objects);
        let answer = |(origin, object): (&Origin, &Object)| {
            Some(
                shared[&nodes[origin.node]?][origin.primitive]
                    .clone()
                    .unwrap_or_else(|| vec![true; object.shape.triangles()].into()),
            )
        };
        self.origins.iter().zip(objects).map(answer).collect()
    }

    /// The mesh of the result that each node has, and what is in those.
    fn plan(&self, kept: &Kept) -> (Vec<Option<(usize, bool)>>, Cuts) {
        let (root, mut cuts) = (&self.document.root, Cuts::new());
        let mesh_of =
            |node: usize| root.nodes[node].mesh.map(|mesh| mesh.value()).filter(|&mesh| mesh < root.meshes.len());
        let (mut nodes, mut is_judged) = (vec![None; root.nodes.len()], vec![false; root.nodes.len()]);
        for (&Origin { node, primitive }, kept) in self.origins.iter().zip(kept) {
            is_judged[node] = true;
            let Some(mesh) = mesh_of(node) else { continue };
            let has_lines = items(&self.document.json["meshes"][mesh]["primitives"])
                .iter()
                .any(|primitive| primitive["mode"].as_u64().is_some_and(|mode| mode < 4));
            if let Some(kept) = kept {
                nodes[node] = Some((mesh, false));
                let cut = &mut cuts
                    .entry((mesh, false))
                    .or_insert_with(|| vec![None; root.meshes[mesh].primitives.len()])[primitive];
                cut.get_or_insert_with(|| kept.to_vec());
            } else if has_lines {
                is_judged[node] = false;
            }
        }
        for (node, mesh) in (0..nodes.len())
            .filter(|&node| !is_judged[node] || self.is_pinned[node])
            .filter_map(|node| Some((node, mesh_of(node)?)))
        {
            nodes[node] = Some((mesh, false));
            cuts.insert((mesh, false), vec![None; root.meshes[mesh].primitives.len()]);
        }
        (nodes, cuts)
    }

    /// A GLB of the model with only what is `kept`, or with `is_inverted` only the rest.
    pub fn write(&self, kept: &Kept, is_inverted: bool) -> Result<Vec<u8>> {
        let (mut nodes, mut cuts) = self.plan(kept);
        if is_inverted {
            let flip = |kept: &Option<Vec<bool>>| Some(kept.iter().flatten().map(|kept| !kept).collect());
            cuts = cuts.iter().map(|(key, cut)| (*key, cut.iter().map(flip).collect())).collect();
            for (key, node) in nodes.iter_mut().zip(&self.document.root.nodes).filter(|(key, _)| key.is_none()) {
                *key = node
                    .mesh
                    .map(|mesh| (mesh.value(), true))
                    .filter(|&(mesh, _)| mesh < self.document.root.meshes.len());
                cuts.extend(key.map(|key| (key, vec![None; self.document.root.meshes[key.0].primitives.len()])));
            }
        }
        prune::glb(&self.document, &nodes, &cuts)
    }
}

impl ModelFile for Assembly {
    fn scene(&self) -> &Scene {
        &self.scene
    }

    fn is_pinned(&self, object: usize) -> bool {
        self.is_pinned(object)
    }

    fn realize(&self, kept: &Kept) -> Kept {
        self.realize(kept)
    }

    fn save(&self, path: &Path, kept: &Kept, is_inverted: bool) -> Result<()> {
        check_writable([path.into()], self.scene.sources())?;
        write_atomically(path, &self.write(kept, is_inverted)?)
    }
}

/// Reads a glTF, OBJ, STL or PLY model, and finds what cannot be seen of it from outside.
///
/// # Errors
/// As for [`load`](crate::load); or if a setting is out of range, or the GPU must be used and cannot be.
pub fn cull(path: impl AsRef<Path>, settings: &CullSettings) -> Result<Removal> {
    let path = path.as_ref();
    settings.check()?;
    crate::threads::pool(settings.threads)?.install(|| {
        let mut session = Session::new(settings.gpu)?;
        Removal::find(Box::new(Assembly::read(path)?), settings, &mut session).map_err(|error| match error {
            Error::Scene(cause) => Error::format(path, Place::Whole, cause),
            other => other,
        })
    })
}

/// The document for a file of the format with that extension, and a scene with nothing but its warnings and sources.
fn read_as(format: &str, path: &Path) -> Result<(Document, Scene)> {
    const UNKNOWN: &str = "not a kind of model that can be culled: .gltf, .glb, .obj, .stl or .ply";
    let mut scene = Scene::for_model();
    let bytes = match format {
        "gltf" | "glb" => source::bytes(path)?,
        "obj" | "stl" | "ply" => {
            let model = formats::load(path)?;
            scene.warnings.clone_from(&model.warnings);
            scene.sources.clone_from(&model.sources);
            let Summary { points, lines, triangles, .. } = model.summary();
            if points + lines > 0 && triangles == 0 {
                return Err(Error::format(path, Place::Whole, "it has only points or lines, which hide nothing"));
            } else if points + lines > 0 {
                scene.warn_about(path, "its points and lines are left out");
            }
            export::glb(&model).map_err(|cause| Error::format(path, Place::Whole, cause))?
        }
        _ => return source::check(path).and(Err(Error::format(path, Place::Whole, UNKNOWN))),
    };
    scene.sources.insert(path.into());
    Ok((compression::read(path, bytes, &mut scene)?, scene))
}
