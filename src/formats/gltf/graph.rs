//! glTF nodes, with their skins, instances, cameras and lights.

use super::animation::Motion;
use super::document::Document;
use super::material::Materials;
use super::mesh::{Deformers, Meshes};
use super::texture;
use crate::Result;
use crate::scene::{
    Camera, Environment, Light, LightKind, Node, NodeId, Projection, Rotation, Scene, Skeleton, Transform,
};
use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4, Mat4, Quat, Vec3};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::{self, Index};
use serde::Deserialize;
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};
use std::f64::consts::PI;
use std::sync::Arc;

/// Where in the file an object of the scene comes from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    pub node: usize,
    pub primitive: usize,
}

struct Graph<'a> {
    document: &'a Document,
    motions: HashMap<usize, Motion>,
    parents: Vec<Option<usize>>,
    skeletons: HashMap<usize, Arc<Skeleton>>,
    meshes: Meshes<'a>,
    origins: Vec<Origin>,
}

/// A node of the scene that is being read.
struct Visit {
    node: usize,
    /// The place of its parent's visit.
    parent: Option<usize>,
    /// Whether it and all above it are visible.
    is_visible: bool,
}

/// Adds the nodes of the file's scene that is `wanted`, or of its default one. Returns the origin of each object.
pub(super) fn read(
    document: &Document,
    motions: HashMap<usize, Motion>,
    wanted: Option<&str>,
    with_strokes: bool,
    scene: &mut Scene,
) -> Result<Vec<Origin>> {
    let root = &document.root;
    let visits = document.walk(wanted)?;
    let mut meshes = BTreeSet::new();
    for (node, mesh) in visits.iter().filter_map(|visit| Some((visit.node, root.nodes[visit.node].mesh?))) {
        document.get(&root.meshes, "meshes", mesh, &format!("nodes[{node}]"))?;
        meshes.insert(mesh.value());
    }
    let primitives = meshes.iter().flat_map(|&mesh| &root.meshes[mesh].primitives);
    let used = primitives.filter_map(|primitive| Some(primitive.material?.value())).collect();
    let materials = Materials::draft(document, &used, scene)?;
    let add_nodes = || {
        let mut graph = Graph {
            document,
            motions,
            parents: document.parents(),
            skeletons: HashMap::new(),
            meshes: Meshes::read(document, &meshes, &materials, with_strokes)?,
            origins: Vec::new(),
        };
        let mut ids = Vec::with_capacity(visits.len());
        for visit in &visits {
            ids.push(graph.add(visit, visit.parent.map(|parent| ids[parent]), scene)?);
        }
        Ok(graph.origins)
    };
    let (images, origins): (_, Result<_>) = rayon::join(|| texture::decode(document, &materials.images), add_nodes);
    let origins = origins?;
    materials.finish(document, &images, scene)?;
    Ok(origins)
}

impl Document {
    /// The parent of each node.
    pub fn parents(&self) -> Vec<Option<usize>> {
        let mut parents = vec![None; self.root.nodes.len()];
        for (parent, node) in self.root.nodes.iter().enumerate() {
            for child in node.children.iter().flatten().filter(|child| child.value() < self.root.nodes.len()) {
                parents[child.value()] = Some(parent);
            }
        }
        parents
    }

    /// The nodes of a scene, depth first.
    fn walk(&self, wanted: Option<&str>) -> Result<Vec<Visit>> {
        let mut visits: Vec<Visit> = Vec::new();
        let mut reached = vec![false; self.root.nodes.len()];
        // With a list, since a skeleton can be deeper than the call stack.
        let mut pending: Vec<_> = self.top_nodes(wanted)?.into_iter().rev().map(|index| (index, None)).collect();
        while let Some((index, parent)) = pending.pop() {
            let above = parent.map(|parent: usize| &visits[parent]);
            let referrer = above.map_or("the scene".into(), |above| format!("nodes[{}]", above.node));
            let source = self.get(&self.root.nodes, "nodes", index, &referrer)?;
            let node = index.value();
            if std::mem::replace(&mut reached[node], true) {
                let cause = "it has two parents, or is its own ancestor in a cycle";
                return Err(self.error(&format!("nodes[{node}]"), cause));
            }
            let is_hidden = self.json["nodes"][node]["extensions"]["KHR_node_visibility"]["visible"] == false;
            let is_visible = !is_hidden && above.is_none_or(|above| above.is_visible);
            pending.extend(source.children.iter().flatten().rev().map(|&child| (child, Some(visits.len()))));
            visits.push(Visit { node, parent, is_visible });
        }
        Ok(visits)
    }

    /// In a file with no scenes, all that have no parent.
    fn top_nodes(&self, wanted: Option<&str>) -> Result<Vec<Index<json::Node>>> {
        let root = &self.root;
        let wanted = wanted.map(|wanted| self.find("scene", &self.names("scenes"), wanted)).transpose()?;
        let first = (!root.scenes.is_empty()).then(|| Index::new(0));
        if let Some(index) = wanted.map(|index| Index::new(index as u32)).or(root.scene).or(first) {
            return Ok(self.get(&root.scenes, "scenes", index, "scene")?.nodes.clone());
        }
        let orphans = (0..).zip(self.parents()).filter(|(_, parent)| parent.is_none());
        Ok(orphans.map(|(node, _)| Index::new(node)).collect())
    }
}

impl Graph<'_> {
    fn transform(&self, index: usize) -> Transform {
        transform(&self.document.json["nodes"][index], self.motions.get(&index).cloned().unwrap_or_default())
    }

    fn add(&mut self, visit: &Visit, parent: Option<NodeId>, scene: &mut Scene) -> Result<NodeId> {
        let document = self.document;
        let index = visit.node;
        let source = &document.root.nodes[index];
        let place = &format!("nodes[{index}]");
        let name = source.name.as_deref().unwrap_or_default();
        let mut node = Node::new(name);
        node.transform = self.transform(index);
        node.visible = visit.is_visible.into();
        if let Some(index) = source.camera {
            let source = document.get(&document.root.cameras, "cameras", index, place)?;
            node.camera =
                Some(Camera { name: source.name.clone(), ..camera(document, source, &format!("cameras[{index}]"))? });
        }
        let punctual = source.extensions.as_ref().and_then(|extensions| extensions.khr_lights_punctual.as_ref());
        node.light = punctual.map(|punctual| light(document, punctual.light, place)).transpose()?;
        // A light that gives none must not take the place of the default lights.
        let shines = |light: &Light| light.intensity.at(0.0) > 0.0 && light.color.at(0.0).max_element() > 0.0;
        node.light.take_if(|light| !visit.is_visible || !shines(light));
        if node.light.is_some() {
            // Lights in physical units need metering, and should not drown in the studio's ambient light.
            scene.exposure_stops = None;
            scene.studio = false;
            scene.environment.sky = Environment::default().sky;
            scene.environment.ambient = scene.environment.sky.diffused(Environment::AMBIENT_SHARE / 4.0);
        }
        let add =
            |scene: &mut Scene, parent, node| scene.add(parent, node).map_err(|cause| document.error(place, cause));
        let Some(mesh) = source.mesh else { return add(scene, parent, node) };

        let at_rest =
            source.weights.as_ref().or(document.root.meshes.get(mesh.value()).and_then(|mesh| mesh.weights.as_ref()));
        let weights = self.motions.get(&index).and_then(|motion| motion.weights.clone());
        let deformers = Deformers {
            weights: weights
                .unwrap_or_else(|| at_rest.into_iter().flatten().map(|&weight| f64::from(weight).into()).collect()),
            skeleton: source.skin.map(|skin| self.skeleton(skin, place)).transpose()?,
            duration: scene.timeline.time_of(scene.timeline.frames() - 1),
        };
        let (primitives, objects): (Vec<_>, Vec<_>) =
            self.meshes.objects(mesh.value(), &deformers)?.into_iter().unzip();
        let origins = primitives.iter().map(|&primitive| Origin { node: index, primitive });
        let instances = self.instances(index, place)?;
        if source.skin.is_none() && instances.is_none() {
            self.origins.extend(origins);
            node.objects = objects;
            return add(scene, parent, node);
        }
        // Only its joints place a skinned mesh, so it hangs from nothing.
        let (id, instances) = (add(scene, parent, node)?, instances.unwrap_or(vec![DAffine3::IDENTITY]));
        Scene::check_counts(instances.len(), instances.len().saturating_mul(objects.len()), 0)
            .map_err(|cause| document.error(place, cause))?;
        for instance in instances {
            let mut carrier = Node::new(name);
            carrier.transform = Transform::fixed(instance);
            carrier.visible = visit.is_visible.into();
            carrier.objects = objects.clone();
            self.origins.extend(origins.clone());
            add(scene, source.skin.is_none().then_some(id), carrier)?;
        }
        Ok(id)
    }

    /// The places of a node's instances, if it has `EXT_mesh_gpu_instancing`.
    fn instances(&self, index: usize, place: &str) -> Result<Option<Vec<DAffine3>>> {
        let (document, node) = (self.document, &self.document.json["nodes"][index]);
        let attributes = &node["extensions"]["EXT_mesh_gpu_instancing"]["attributes"];
        let accessor = |key| document.field::<u32>(attributes, key, place).map(|index| index.map(Index::new));
        let vectors = |key| accessor(key)?.map(|index| document.floats::<3>(index, place)).transpose();
        let (shifts, scales) = (vectors("TRANSLATION")?, vectors("SCALE")?);
        let turns = accessor("ROTATION")?.map(|index| document.floats::<4>(index, place)).transpose()?;
        let counts: Vec<_> =
            [shifts.as_ref().map(Vec::len), scales.as_ref().map(Vec::len), turns.as_ref().map(Vec::len)]
                .into_iter()
                .flatten()
                .collect();
        if counts.windows(2).any(|pair| pair[0] != pair[1]) {
            return Err(document.error(place, "its instances' attributes have different counts"));
        }
        let instance = |number: usize| {
            let vector = |all: &Option<Vec<[f32; 3]>>, otherwise| {
                all.as_ref().map_or(otherwise, |all| Vec3::from(all[number]).as_dvec3())
            };
            let turn = turns
                .as_ref()
                .map_or(DVec4::W, |all| DVec4::from(Quat::from_array(all[number]).as_dquat()).normalize_or(DVec4::W));
            DAffine3::from_scale_rotation_translation(
                vector(&scales, DVec3::ONE),
                DQuat::from_vec4(turn),
                vector(&shifts, DVec3::ZERO),
            )
        };
        Ok(counts.first().map(|&count| (0..count).map(instance).collect()))
    }

    fn skeleton(&mut self, index: Index<json::Skin>, referrer: &str) -> Result<Arc<Skeleton>> {
        if let Some(known) = self.skeletons.get(&index.value()) {
            return Ok(Arc::clone(known));
        }
        let (document, place) = (self.document, &format!("skins[{index}]"));
        let skin = document.get(&document.root.skins, "skins", index, referrer)?;
        let binds = skin.inverse_bind_matrices.map(|accessor| document.floats::<16>(accessor, place)).transpose()?;
        if binds.as_ref().is_some_and(|binds| binds.len() < skin.joints.len()) {
            return Err(document.error(place, "it has fewer inverse bind matrices than joints"));
        }
        let (mut skeleton, mut bones) = (Skeleton::default(), HashMap::new());
        for (number, &joint) in skin.joints.iter().enumerate() {
            document.get(&document.root.nodes, "nodes", joint, place)?;
            let upward = std::iter::successors(Some(joint.value()), |&node| self.parents[node]);
            let new: Vec<_> =
                upward.take_while(|node| !bones.contains_key(node)).take(self.parents.len() + 1).collect();
            if new.len() > self.parents.len() {
                return Err(document.error(place, "a joint is its own ancestor in a cycle"));
            }
            for node in new.into_iter().rev() {
                skeleton.bones.push((self.parents[node].map(|parent| bones[&parent]), self.transform(node)));
                bones.insert(node, skeleton.bones.len() - 1);
            }
            let bind = binds.as_ref().map_or(DAffine3::IDENTITY, |binds| {
                DAffine3::from_mat4(Mat4::from_cols_array(&binds[number]).as_dmat4())
            });
            skeleton.joints.push((bones[&joint.value()], bind));
        }
        Ok(Arc::clone(self.skeletons.entry(index.value()).or_insert(Arc::new(skeleton))))
    }
}

fn transform(node: &Value, motion: Motion) -> Transform {
    let vector = |key: &str| <[f64; 3]>::deserialize(&node[key]).ok().map(DVec3::from);
    let rotation =
        <[f64; 4]>::deserialize(&node["rotation"]).map_or(DVec4::W, |q| DVec4::from(q).normalize_or(DVec4::W));
    let mut own =
        (vector("scale").unwrap_or(DVec3::ONE), DQuat::from_vec4(rotation), vector("translation").unwrap_or_default());
    if let Ok(columns) = <[f64; 16]>::deserialize(&node["matrix"]) {
        let matrix = DAffine3::from_mat4(DMat4::from_cols_array(&columns));
        if motion.translation.is_none() && motion.rotation.is_none() && motion.scale.is_none() {
            return Transform::fixed(matrix);
        }
        // glTF forbids animating a node that has a matrix, but exporters do it.
        own = matrix.to_scale_rotation_translation();
    }
    Transform {
        scale: motion.scale.unwrap_or(own.0.into()),
        rotation: Rotation::Quaternion(motion.rotation.unwrap_or(own.1.into())),
        translation: motion.translation.unwrap_or(own.2.into()),
        matrix: None,
    }
}

fn camera(document: &Document, camera: &json::Camera, place: &str) -> Result<Camera> {
    let kind = document.valid(&camera.type_, "type", place)?;
    let (projection, near, aspect) = match (kind, &camera.perspective, &camera.orthographic) {
        (json::camera::Type::Perspective, Some(lens), _) if lens.yfov > 0.0 && f64::from(lens.yfov) < PI => (
            Projection::Perspective { fov_degrees: f64::from(lens.yfov).to_degrees().into() },
            lens.znear,
            lens.aspect_ratio,
        ),
        (json::camera::Type::Orthographic, _, Some(lens)) if lens.ymag != 0.0 => (
            Projection::Orthographic { height: (2.0 * f64::from(lens.ymag.abs())).into() },
            lens.znear,
            Some(lens.xmag / lens.ymag),
        ),
        _ => return Err(document.error(place, "it needs a yfov between 0 and pi, or a ymag other than 0")),
    };
    let aspect = aspect.map(f64::from).filter(|aspect| *aspect > 0.0 && aspect.is_finite());
    Ok(Camera { near: near.into(), aspect, ..Camera::new(projection) })
}

fn light(document: &Document, index: Index<punctual::Light>, referrer: &str) -> Result<Light> {
    let listed = document.root.extensions.as_ref().and_then(|extensions| extensions.khr_lights_punctual.as_ref());
    let light = document.get(listed.map_or(&[], |listed| &listed.lights), "lights", index, referrer)?;
    let kind = match document.valid(&light.type_, "type", &format!("lights[{index}]"))? {
        punctual::Type::Directional => LightKind::Directional,
        punctual::Type::Point => LightKind::Point,
        punctual::Type::Spot => {
            let cone = light.spot.as_ref().map(|spot| (spot.inner_cone_angle.into(), spot.outer_cone_angle.into()));
            let (inner, outer): (f64, f64) = cone.unwrap_or((0.0, PI / 4.0));
            LightKind::Spot {
                outer_degrees: outer.to_degrees().into(),
                softness: (1.0 - inner / outer.max(1e-9)).clamp(0.0, 1.0),
            }
        }
    };
    Ok(Light {
        color: Vec3::from(light.color).into(),
        // Pi lux make a white matt surface as bright as one candela per square metre.
        intensity: (f64::from(light.intensity) / PI).into(),
        range: light.range.map(f64::from).filter(|&range| range > 0.0),
        ..Light::new(kind)
    })
}
