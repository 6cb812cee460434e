//! The scene graph: nodes that carry objects, lights and cameras, and the tracks that move them.
//!
//! Space is right-handed. Colours are linear, except in a scene whose [`Encoding`] is `Raw`.

mod camera;

mod deform;
mod environment;
mod indexing;
mod light;
mod looping;
mod material;
mod mesh;
mod node;
mod panorama;
mod placed_terrain;
mod pose;
pub(crate) mod solids;
mod strokes;
mod subject;
mod summary;
mod terrain;
mod texture;
mod timeline;
mod track;

pub use camera::{Camera, CameraChoice, Projection, ProjectionKind, ViewAngles};
pub use environment::{Encoding, Environment, Gi, Gradient, Tone};
pub use light::{Light, LightKind};
pub use material::{AlphaMode, Maps, Material, Pbr, Phong};
pub use mesh::Mesh;
pub use node::{Node, NodeId, Object, Rotation, Shape, Transform};
pub use panorama::Panorama;
pub use pose::Pose;
pub use summary::Summary;
pub use terrain::{Look, Terrain};
pub use texture::{Texture, Wrap};
pub use timeline::Timeline;
pub use track::{Interpolation, Keyable, Track};

pub(crate) use deform::Vertices;
pub(crate) use deform::{Influence, Morph, Skeleton, Skin, cofactors};
pub(crate) use indexing::{GRAIN, first_equals, pick, position_hash, renumber};
pub(crate) use node::looking_along;
pub(crate) use panorama::OctahedralMap;
pub(crate) use pose::pivot;
pub(crate) use texture::Mipmap;
pub(crate) use track::tcb;

use crate::{Error, Result, limits};
use glam::{DMat3, DVec3, Vec3};
use std::collections::BTreeSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

/// Everything that is in the pictures. Read one with [`load`](crate::load), or build one node by node.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scene {
    /// The frames, and the time of each.
    pub timeline: Timeline,
    /// The sky and the ambient light.
    pub environment: Environment,
    /// A picture of the surroundings, in place of the environment's sky and ambient light.
    pub panorama: Option<Panorama>,
    /// Whether it stands in a studio: on a ground that shows only its shadow, among soft boxes that mirrors show.
    pub studio: bool,
    /// How linear light is fitted to a display.
    pub tone: Tone,
    /// A point and the normal of the plane on which most shadows fall, for view-dependent shadow maps.
    /// With `None` it is fitted to each frame.
    pub shadow_plane: Option<[DVec3; 2]>,
    /// How colours become pixels.
    pub encoding: Encoding,
    /// The power of two by which the lights are scaled. With `None` one is chosen to suit the scene.
    pub exposure_stops: Option<f32>,
    /// Which way is up, for the sky, turntables and default views.
    pub up: DVec3,
    /// Whether studio lights are added if the scene has no lights.
    pub default_lights: bool,
    /// The width and height that the file asks for.
    pub size: Option<[u32; 2]>,
    /// The samples per pixel that the file asks for.
    pub samples: Option<u32>,
    /// The ray generations that the file asks for.
    pub depth: Option<u32>,
    /// The global illumination that the file asks for.
    pub gi: Option<Gi>,
    /// The factor that it asks for the cache's rays.
    pub gi_quality: Option<f32>,
    /// The share of a frame's time for which the file asks that the shutter be open.
    pub shutter: Option<f64>,
    /// The camera that the file asks for.
    pub camera_choice: CameraChoice,
    /// See [`Self::file_from_scene`].
    pub(crate) file_from_scene: Option<DMat3>,
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: BTreeSet<String>,
    pub(crate) sources: BTreeSet<PathBuf>,
    /// The options that it was read with, in words that stay the same from release to release.
    pub(crate) choices: Vec<String>,
    /// When its files began to be read.
    pub(crate) read_at: Option<std::time::SystemTime>,
    pub(crate) animations: Vec<String>,
    /// How long its file says that its animation is, in seconds.
    pub(crate) stated_duration: Option<f64>,
    /// Whether it is a model's file, whose camera may be any that its editor had.
    pub(crate) is_model: bool,
    /// The names of its file's material variants.
    pub(crate) variants: Vec<String>,
    nodes: Vec<Node>,
    object_count: usize,
    light_count: usize,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            timeline: Timeline::still(),
            environment: Environment::default(),
            panorama: None,
            studio: false,
            tone: Tone::Shoulder,
            shadow_plane: None,
            choices: Vec::new(),
            read_at: None,
            encoding: Encoding::Srgb,
            exposure_stops: Some(0.0),
            up: DVec3::Y,
            default_lights: true,
            size: None,
            samples: None,
            depth: None,
            gi: None,
            gi_quality: None,
            shutter: None,
            camera_choice: CameraChoice::default(),
            file_from_scene: None,
            warnings: Vec::new(),
            notes: BTreeSet::new(),
            sources: BTreeSet::new(),
            animations: Vec::new(),
            stated_duration: None,
            is_model: false,
            variants: Vec::new(),
            nodes: Vec::new(),
            object_count: 0,
            light_count: 0,
        }
    }
}

impl Scene {
    /// An empty scene for a model file, which says nothing of its surroundings.
    pub(crate) fn for_model() -> Self {
        let sky = Gradient {
            zenith: Vec3::new(0.8, 0.82, 0.86),
            horizon: Vec3::new(0.66, 0.68, 0.72),
            ground: Vec3::new(0.46, 0.47, 0.5),
        };
        Self {
            is_model: true,
            studio: true,
            tone: Tone::Neutral,
            environment: Environment { sky, ..Environment::default() },
            ..Self::default()
        }
    }

    /// An empty, still scene under the default sky.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `node` under `parent`, or at the top.
    ///
    /// # Errors
    /// If the parent is not in this scene, or the scene would be past a [limit](crate::limits).
    pub fn add(&mut self, parent: Option<NodeId>, mut node: Node) -> Result<NodeId> {
        if parent.is_some_and(|parent| parent.index() >= self.nodes.len()) {
            return Err(Error::Scene("a node's parent is not in the scene".into()));
        }
        let objects = self.object_count + node.objects.len();
        let lights = self.light_count + usize::from(node.light.is_some());
        Self::check_counts(self.nodes.len() + 1, objects, lights)?;
        (self.object_count, self.light_count, node.parent) = (objects, lights, parent);
        self.nodes.push(node);
        Ok(NodeId::at(self.nodes.len() - 1))
    }

    pub(crate) fn check_counts(nodes: usize, objects: usize, lights: usize) -> Result<()> {
        let counts =
            [("nodes", nodes, limits::NODES), ("objects", objects, limits::NODES), ("lights", lights, limits::LIGHTS)];
        match counts.into_iter().find(|(_, count, limit)| count > limit) {
            Some((what, _, limit)) => Err(Error::Scene(format!("the scene has more than the limit of {limit} {what}"))),
            None => Ok(()),
        }
    }

    /// Fails if there is no room for so many nodes and objects, which the file at `path` is about to expand to.
    pub(crate) fn check_memory(path: &Path, nodes: usize, objects: usize) -> Result<()> {
        let bytes = nodes as u64 * size_of::<Node>() as u64 + objects as u64 * size_of::<Object>() as u64;
        let what = format_args!("{}: expanding the files that it includes", path.display());
        crate::memory::check(bytes, what, "no flag lowers that, but including fewer copies does")
    }

    /// Adds the nodes of `model` under `parent`, each as `edit` leaves it. Meshes are shared.
    ///
    /// # Errors
    /// As for [`Self::add`].
    pub fn graft(&mut self, parent: Option<NodeId>, model: &Scene, mut edit: impl FnMut(&mut Node)) -> Result<()> {
        let first = self.nodes.len();
        Self::check_counts(first + model.nodes.len(), self.object_count + model.object_count, 0)?;
        model.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        let clips: Vec<_> = model.animations.iter().filter(|clip| !self.animations.contains(clip)).cloned().collect();
        self.animations.extend(clips);
        let variants: Vec<_> = model.variants.iter().filter(|name| !self.variants.contains(name)).cloned().collect();
        self.variants.extend(variants);
        self.notes.extend(model.notes.iter().cloned());
        self.sources.extend(model.sources.iter().cloned());
        for mut node in model.nodes.iter().cloned() {
            let parent = node.parent.map(|parent| NodeId::at(first + parent.index())).or(parent);
            edit(&mut node);
            self.add(parent, node)?;
        }
        Ok(())
    }

    /// The same scene with each node as `edit` leaves it, and all of them under `root` if there is one.
    pub(crate) fn rebuilt(&self, root: Option<Node>, edit: impl FnMut(&mut Node)) -> Result<Self> {
        let mut scene = Self { nodes: Vec::new(), object_count: 0, light_count: 0, ..self.clone() };
        let root = root.map(|root| scene.add(None, root)).transpose()?;
        scene.graft(root, self, edit).map(|()| scene)
    }

    /// The nodes, each after its parent.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The id of each of [`Self::nodes`].
    pub fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId::at)
    }

    pub(crate) fn object_count(&self) -> usize {
        self.object_count
    }

    pub(crate) fn objects_mut(&mut self) -> impl Iterator<Item = &mut Object> {
        self.nodes.iter_mut().flat_map(|node| &mut node.objects)
    }

    /// The first node of that name.
    pub fn find(&self, name: &str) -> Option<NodeId> {
        self.nodes.iter().position(|node| node.name == name).map(NodeId::at)
    }

    /// The cameras, each with its node and a name that selects it: the node's, its own, or its number.
    pub fn cameras(&self) -> impl Iterator<Item = (NodeId, &Camera, String)> {
        let carriers =
            self.nodes.iter().enumerate().filter_map(|(index, node)| Some((index, node, node.camera.as_ref()?)));
        carriers.enumerate().map(|(number, (index, node, camera))| {
            let name = [Some(&node.name), camera.name.as_ref()].into_iter().flatten().find(|name| !name.is_empty());
            (NodeId::at(index), camera, name.cloned().unwrap_or_else(|| number.to_string()))
        })
    }

    /// Whether its file was taken to have Z up, and has been stood upright.
    pub fn was_z_up(&self) -> bool {
        self.choices.iter().any(|choice| choice == "z_up=true")
    }

    /// The way back to the file's axes, if it was stood upright only [for being STL](crate::LoadOptions::stl_z_up).
    /// [Cameras](crate::Renderer::cameras), the normal pass and ray queries are in the file's axes all the same.
    pub fn file_from_scene(&self) -> Option<DMat3> {
        self.file_from_scene
    }

    /// What the reader passed over or had to assume.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What the reader worked out, such as the size of a terrain's cells.
    pub fn notes(&self) -> impl Iterator<Item = &str> {
        self.notes.iter().map(String::as_str)
    }

    /// Every file that the scene was read from.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().map(PathBuf::as_path)
    }

    /// For each object, by its number, the name of its node or of the nearest one above that has a name.
    pub(crate) fn object_names(&self) -> Vec<&str> {
        let mut names: Vec<&str> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            names.push(
                node.parent().filter(|_| node.name.is_empty()).map_or(&node.name, |parent| names[parent.index()]),
            );
        }
        self.nodes.iter().zip(names).flat_map(|(node, name)| node.objects.iter().map(move |_| name)).collect()
    }

    /// The time of the last key of any track, or 0.
    pub(crate) fn last_key_time(&self) -> f64 {
        let focus = self.camera_choice.focus.as_ref().map_or(0.0, Track::last_key_time);
        self.nodes.iter().map(Node::last_key_time).fold(focus, f64::max)
    }

    pub(crate) fn warn_about(&mut self, path: &Path, warning: impl Display) {
        self.warn(format!("{}: {warning}", path.display()));
    }

    /// Adds a warning, unless it has been given.
    pub(crate) fn warn(&mut self, warning: String) {
        const MOST: usize = 100;
        if self.warnings.len() < MOST && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }
}
