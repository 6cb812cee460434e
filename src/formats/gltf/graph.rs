//! glTF nodes, with their cameras and lights.

use super::animation::Motion;
use super::document::Document;
use super::material::Materials;
use super::mesh::Meshes;
use crate::Result;
use crate::scene::{Camera, Environment, Light, LightKind, Node, Projection, Rotation, Scene, Transform};
use glam::{DAffine3, DMat4, DQuat, DVec3, DVec4, Vec3};
use gltf::json::extensions::scene::khr_lights_punctual as punctual;
use gltf::json::{self, Index};
use serde::Deserialize;
use serde_json::Value;
use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

pub(super) fn read(document: &Document, mut motions: HashMap<usize, Motion>, scene: &mut Scene) -> Result<()> {
    let root = &document.root;
    let mut meshes = Meshes::new(document, Materials::read(document, scene)?);
    let mut reached = vec![false; root.nodes.len()];
    // Depth first with a list, since a skeleton can be deeper than the call stack.
    let mut pending: Vec<_> =
        top_nodes(document)?.into_iter().rev().map(|index| (index, None, "the scene".to_owned())).collect();
    while let Some((index, parent, referrer)) = pending.pop() {
        let (source, place) = (document.get(&root.nodes, "nodes", index, &referrer)?, format!("nodes[{index}]"));
        if std::mem::replace(&mut reached[index.value()], true) {
            return Err(document.error(&place, "it has two parents, or is its own ancestor in a cycle"));
        }
        let mut node = Node::new(source.name.clone().unwrap_or_default());
        node.transform =
            transform(&document.exact_nodes[index.value()], motions.remove(&index.value()).unwrap_or_default());
        if let Some(mesh) = source.mesh {
            node.objects = meshes.objects(mesh, &place, scene)?.to_vec();
        }
        if let Some(index) = source.camera {
            let source = document.get(&root.cameras, "cameras", index, &place)?;
            node.camera =
                Some(Camera { name: source.name.clone(), ..camera(document, source, &format!("cameras[{index}]"))? });
        }
        if let Some(extension) =
            source.extensions.as_ref().and_then(|extensions| extensions.khr_lights_punctual.as_ref())
        {
            node.light = Some(light(document, extension.light, &place)?);
            // Lights in physical units need metering, and should not drown in the studio's ambient light.
            scene.exposure_stops = None;
            scene.environment.ambient = scene.environment.sky.diffused(Environment::AMBIENT_SHARE / 4.0);
        }
        if source.skin.is_some() {
            scene.warn(format!(
                "{}: skins are not supported; skinned meshes keep their rest pose",
                document.path.display()
            ));
        }
        let id = scene.add(parent, node).map_err(|cause| document.error(&place, cause))?;
        pending.extend(source.children.iter().flatten().rev().map(|&child| (child, Some(id), place.clone())));
    }
    Ok(())
}

/// The nodes of the default scene; in a file with no scenes, all that have no parent.
fn top_nodes(document: &Document) -> Result<Vec<Index<json::Node>>> {
    let root = &document.root;
    match root.scene.or((!root.scenes.is_empty()).then(|| Index::new(0))) {
        Some(index) => Ok(document.get(&root.scenes, "scenes", index, "scene")?.nodes.clone()),
        None => {
            let children: HashSet<_> = root.nodes.iter().flat_map(|node| node.children.iter().flatten()).collect();
            Ok((0..root.nodes.len() as u32).map(Index::new).filter(|index| !children.contains(index)).collect())
        }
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
            return Transform { matrix: Some(Box::new(matrix)), ..Transform::default() };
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
