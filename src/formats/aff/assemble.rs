//! Replaying AFF entities into a scene graph.

use super::entity::{Entity, Motion, View};
use super::includes::Files;
use crate::formats::{image, source};
use crate::scene::{
    Camera, Encoding, Environment, Gradient, Light, LightKind, Material, Node, Object, Phong, Projection, Rotation,
    Scene, Texture,
};
use crate::{Error, Place, Result, limits};
use glam::{DVec3, Vec3};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A node whose motion may be defined later on.
struct Draft<'a> {
    parent: Option<usize>,
    node: Node,
    motion: Option<&'a str>,
}

/// The file that names a texture, and the name.
type TextureName<'a> = (usize, &'a str);

/// The state that includes share.
#[derive(Default)]
struct Assembly<'a> {
    scene: Scene,
    drafts: Vec<Draft<'a>>,
    /// The open blocks, each with the file and line that opened it.
    open: Vec<(usize, &'a Path, usize)>,
    detail: u64,
    material: Option<&'a Phong>,
    /// Each material entity with each texture, by the entity's address.
    materials: HashMap<(Option<*const Phong>, Option<TextureName<'a>>), Arc<Material>>,
    textures: HashMap<PathBuf, Option<Texture>>,
    motions: HashMap<&'a str, &'a Motion>,
    lights: Vec<(Option<&'a str>, DVec3, Option<Vec3>)>,
    view: Option<View>,
    background: Vec3,
    ambient: Option<Vec3>,
}

/// With `spd_lights`, lights that state no colour are dimmed by their number, as Haines advises.
pub(super) fn scene(files: &Files, spd_lights: bool) -> Result<Scene> {
    let mut assembly = Assembly::default();
    assembly.drafts.push(Draft { parent: None, node: Node::new(stem(&files.main().path)), motion: None });
    assembly.replay(files, 0)?;
    if let Some(&(_, path, line)) = assembly.open.last() {
        return Err(Error::format(path, Place::Line(line), "this block is never closed with `}`"));
    }
    assembly.scene.sources.extend(files.all.iter().map(|file| file.path.clone()));
    assembly.finish(spd_lights).map_err(|cause| Error::format(&files.main().path, Place::Whole, cause))
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into()
}

impl<'a> Assembly<'a> {
    fn replay(&mut self, files: &'a Files, index: usize) -> Result<()> {
        let file = &*files.all[index];
        // The node that holds this file's shapes in the open block. It gives them the file's name.
        let mut holder: Option<usize> = None;
        for (entity, line) in &file.entities {
            let here = |cause: String| Error::format(&file.path, Place::Line(*line), cause);
            let block = self.open.last().map_or(0, |open| open.0);
            match entity {
                Entity::View(view) => self.view = Some(**view),
                Entity::Background(color) => self.background = *color,
                Entity::Ambient(color) => self.ambient = Some(*color),
                Entity::Light { motion, position, color } => self.lights.push((motion.as_deref(), *position, *color)),
                Entity::Frames(timeline) => self.scene.timeline = *timeline,
                Entity::Detail(level) => self.detail = *level,
                Entity::Include { level, name } if *level <= self.detail => {
                    self.replay(files, files.included(index, name))?
                }
                Entity::Include { .. } => {}
                Entity::Material(phong) => self.material = Some(phong),
                Entity::Motion(name, motion) => drop(self.motions.insert(name, motion)),
                Entity::Shape { shape, origin, texture } => {
                    let material =
                        self.material_with(texture.as_deref().map(|name| (index, name)), &file.path, *line)?;
                    let fits = |&holder: &usize| {
                        let draft = &self.drafts[holder];
                        draft.parent == Some(block) && draft.node.transform.translation.at(0.0) == *origin
                    };
                    let at = holder.filter(fits).unwrap_or_else(|| {
                        let mut node = Node::new(stem(&file.path));
                        node.transform.translation = (*origin).into();
                        self.push(block, node, None)
                    });
                    holder = Some(at);
                    self.drafts[at].node.objects.push(Object::new(shape.clone(), material));
                }
                Entity::OpenFixed(_) | Entity::OpenAnimated(_) if self.open.len() == limits::NESTING => {
                    return Err(here(format!("blocks are nested deeper than the limit of {}", limits::NESTING)));
                }
                Entity::OpenFixed(matrix) => {
                    let mut node = Node::new("");
                    node.transform.matrix = Some(Box::new(*matrix));
                    let at = self.push(block, node, None);
                    self.open.push((at, &file.path, *line));
                }
                Entity::OpenAnimated(name) => {
                    let at = self.push(block, Node::new(name), Some(name));
                    self.open.push((at, &file.path, *line));
                }
                Entity::Close => drop(self.open.pop().ok_or_else(|| here("this `}` closes no block".into()))?),
            }
        }
        Ok(())
    }

    fn push(&mut self, parent: usize, node: Node, motion: Option<&'a str>) -> usize {
        self.drafts.push(Draft { parent: Some(parent), node, motion });
        self.drafts.len() - 1
    }

    /// The material in force, with a texture that is named in the given file.
    fn material_with(
        &mut self,
        texture: Option<TextureName<'a>>,
        referrer: &Path,
        line: usize,
    ) -> Result<Arc<Material>> {
        let key = (self.material.map(std::ptr::from_ref), texture);
        if let Some(material) = self.materials.get(&key) {
            return Ok(Arc::clone(material));
        }
        let mut phong = self.material.cloned().unwrap_or_default();
        if let Some((_, name)) = texture {
            let path = source::locate(referrer, name);
            if !self.textures.contains_key(&path) {
                let texture = match image::read(&path, Encoding::Raw) {
                    Ok(texture) => Some(texture),
                    Err(error @ Error::Read { .. }) => {
                        self.scene
                            .warn(format!("{}: line {line}: going on without the texture {error}", referrer.display()));
                        None
                    }
                    Err(error) => return Err(Error::format(referrer, Place::Line(line), format!("texture {error}"))),
                };
                self.scene.sources.insert(path.clone());
                self.textures.insert(path.clone(), texture);
            }
            phong.texture = self.textures[&path].clone();
        }
        Ok(Arc::clone(self.materials.entry(key).or_insert(Arc::new(Material::Phong(phong)))))
    }

    fn finish(self, spd_lights: bool) -> Result<Scene> {
        let Self { mut scene, drafts, motions, lights, view, .. } = self;
        let count = lights.len() as f32;
        let white = Vec3::splat(if spd_lights && count > 0.0 { count.sqrt() / (2.0 * count) } else { 1.0 });
        let ambient = Gradient::flat(self.ambient.unwrap_or(white));
        scene.environment =
            Environment { sky: Gradient::flat(self.background), ambient, backdrop: None, haze_distance: None };
        (scene.encoding, scene.default_lights) = (Encoding::Raw, self.ambient.is_none());

        if let Some(view) = view {
            let motion = motions.get("camera");
            scene.size = Some(view.resolution);
            if motion.is_none_or(|motion| motion.rotation.is_none()) {
                scene.up = upright(view.up);
            }
            scene.add(None, camera(&view, motion.copied()))?;
        }
        for (number, (motion, position, color)) in lights.into_iter().enumerate() {
            let mut node = Node::new(motion.map_or_else(|| format!("light {}", number + 1), Into::into));
            let track = motion.and_then(|name| motions.get(name)?.translation.clone());
            node.transform.translation = track.unwrap_or(position.into());
            node.light =
                Some(Light { color: color.unwrap_or(white).into(), falls_off: false, ..Light::new(LightKind::Point) });
            scene.add(None, node)?;
        }
        let mut ids = Vec::with_capacity(drafts.len());
        for Draft { parent, mut node, motion } in drafts {
            if let Some(motion) = motion.and_then(|name| motions.get(name)) {
                animate(&mut node, motion);
                node.transform.scale = motion.scale.clone().unwrap_or(node.transform.scale);
                node.visible = motion.visible.clone().unwrap_or(node.visible);
            }
            ids.push(scene.add(parent.map(|parent| ids[parent]), node)?);
        }
        Ok(scene)
    }
}

/// The axis nearest to a camera's `up`, which may lean with the view.
fn upright(up: DVec3) -> DVec3 {
    let axes = [DVec3::X, DVec3::NEG_X, DVec3::NEG_Y, DVec3::NEG_Z, DVec3::Z, DVec3::Y];
    axes.into_iter().max_by(|a, b| a.dot(up).total_cmp(&b.dot(up))).unwrap_or(DVec3::Y)
}

fn animate(node: &mut Node, motion: &Motion) {
    if let Some(track) = &motion.translation {
        node.transform.translation = track.clone();
    }
    if let Some(track) = &motion.rotation {
        node.transform.rotation = Rotation::Quaternion(track.clone());
    }
}

fn camera(view: &View, motion: Option<&Motion>) -> Node {
    let mut node = Node::new("camera");
    node.transform.translation = view.from.into();
    node.transform.rotation = Rotation::LookAt { target: view.at.into(), up: view.up };
    motion.inspect(|motion| animate(&mut node, motion));
    let lens = Camera::new(Projection::Perspective { fov_degrees: view.angle_degrees.into() });
    node.camera = Some(Camera { near: view.hither, spans_pixel_centers: true, ..lens });
    node
}
