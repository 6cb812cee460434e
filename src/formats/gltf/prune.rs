//! Writing a document again with fewer triangles, and without what only those used.
//!
//! Nodes, skins, cameras and clips all stay, with their numbers. The rest is copied when it is first referred to.

use super::assembly::Cuts;
use super::compression::{self, append};
use super::document::{Document, items};
use super::glb::{Glb, Usage};
use super::mesh::renumber;
use crate::Result;
use crate::scene::Scene;
use gltf::json::Index;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap};

struct Writer<'a> {
    document: &'a Document,
    glb: Glb,
    /// The new number of each item that has been copied, by its array and old number.
    copied: HashMap<(&'static str, usize), Option<usize>>,
    accessors: HashMap<(usize, Usage), usize>,
}

/// `nodes` says which of `cuts` each node has for its mesh.
pub(super) fn glb(document: &Document, nodes: &[Option<(usize, bool)>], cuts: &Cuts) -> Result<Vec<u8>> {
    const REBUILT: [&str; 8] =
        ["accessors", "bufferViews", "buffers", "meshes", "materials", "textures", "images", "samplers"];
    let top = document.json.as_object().into_iter().flatten().filter(|(key, _)| !REBUILT.contains(&key.as_str()));
    let glb = Glb::new(top.map(|(key, value)| (key.clone(), value.clone())).collect());
    let mut writer = Writer { document, glb, copied: HashMap::new(), accessors: HashMap::new() };
    // A pointer names a material by its number, so those must then stay as they are.
    if !document.pointed_at.is_empty() {
        (0..document.root.materials.len()).try_for_each(|material| writer.copy("materials", material).map(drop))?;
    }
    let meshes =
        cuts.iter().map(|(key, cut)| Ok((key, writer.mesh(key.0, cut)?))).collect::<Result<BTreeMap<_, _>>>()?;
    for (index, key) in nodes.iter().enumerate() {
        let mut node = writer.glb.json["nodes"][index].take();
        match (key.and_then(|key| meshes[&key]), node.as_object_mut()) {
            (Some(mesh), Some(fields)) => drop(fields.insert("mesh".into(), json!(mesh))),
            (None, Some(fields)) => {
                fields.retain(|key, _| !["mesh", "skin", "weights"].contains(&key.as_str()));
                fields
                    .get_mut("extensions")
                    .and_then(Value::as_object_mut)
                    .map(|all| all.remove("EXT_mesh_gpu_instancing"));
            }
            (_, None) => {}
        }
        for slot in node.pointer_mut("/extensions/EXT_mesh_gpu_instancing/attributes").into_iter().flat_map(values) {
            writer.accessor(slot, Usage::Other, None)?;
        }
        writer.glb.json["nodes"][index] = node;
    }
    writer.motion()?;

    let json = &mut writer.glb.json;
    for list in ["extensionsUsed", "extensionsRequired"] {
        let is_gone =
            |name: &Value| *name == compression::DRACO || compression::MESHOPT.iter().any(|meshopt| name == meshopt);
        json.get_mut(list)
            .and_then(Value::as_array_mut)
            .into_iter()
            .for_each(|names| names.retain(|name| !is_gone(name)));
    }
    for scene in json.get_mut("scenes").into_iter().flat_map(values).filter_map(Value::as_object_mut) {
        scene.retain(|key, value| key != "nodes" || *value != json!([]));
    }
    writer.glb.finish().map_err(|cause| document.error("the result", cause))
}

/// The items of an array, or the values of an object.
fn values(value: &mut Value) -> Vec<&mut Value> {
    match value {
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        _ => Vec::new(),
    }
}

impl Writer<'_> {
    /// Copies the accessor that `slot` refers to, or only its `elements`, and makes `slot` refer to the copy.
    fn accessor(&mut self, slot: &mut Value, usage: Usage, elements: Option<&[usize]>) -> Result<()> {
        let Some(old) = slot.as_u64().map(|old| old.min(u32::MAX.into()) as usize) else { return Ok(()) };
        if let Some(&new) = self.accessors.get(&(old, usage)).filter(|_| elements.is_none()) {
            *slot = json!(new);
            return Ok(());
        }
        let place = &format!("accessors[{old}]");
        let (mut bytes, size) = self.document.packed(Index::new(old as u32), place)?;
        if let Some(elements) = elements {
            let picked = elements
                .iter()
                .map(|element| bytes.get(element * size..(element + 1) * size))
                .collect::<Option<Vec<_>>>();
            bytes = picked
                .ok_or_else(|| self.document.error(place, "it has fewer elements than its primitive has vertices"))?
                .concat();
        }
        let new = self.glb.add_accessor(&self.document.json["accessors"][old], &bytes, size, usage);
        self.accessors.extend(elements.is_none().then_some(((old, usage), new)));
        *slot = json!(new);
        Ok(())
    }

    /// `None` if nothing is left of it.
    fn mesh(&mut self, index: usize, cut: &[Option<Vec<bool>>]) -> Result<Option<usize>> {
        let (document, mut primitives) = (self.document, Vec::new());
        for (number, (typed, kept)) in document.root.meshes[index].primitives.iter().zip(cut).enumerate() {
            let (mut primitive, place) = (
                document.json["meshes"][index]["primitives"][number].clone(),
                &format!("meshes[{index}].primitives[{number}]"),
            );
            let mut used = None;
            match kept {
                Some(kept) if !kept.contains(&true) => continue,
                Some(kept) if kept.contains(&false) => {
                    let positions = Index::new(document.require(&primitive["attributes"], "POSITION", place)?);
                    let count = document.get(&document.root.accessors, "accessors", positions, place)?.count.0 as usize;
                    let all = document.triangles(typed, count, place)?;
                    let mut triangles: Vec<_> =
                        all.into_iter().zip(kept).filter_map(|(triangle, &kept)| kept.then_some(triangle)).collect();
                    used = Some(renumber(&mut triangles, count).map_err(|cause| document.error(place, cause))?);
                    (primitive["indices"], primitive["mode"]) = (json!(self.glb.add_triangles(&triangles)), json!(4));
                }
                _ => primitive
                    .get_mut("indices")
                    .into_iter()
                    .try_for_each(|slot| self.accessor(slot, Usage::Indices, None))?,
            }
            for (key, value) in primitive.as_object_mut().into_iter().flatten() {
                let sets = match key.as_str() {
                    "attributes" => vec![value],
                    "targets" => values(value),
                    _ => continue,
                };
                for (semantic, slot) in sets.into_iter().filter_map(Value::as_object_mut).flatten() {
                    self.accessor(
                        slot,
                        if semantic == "POSITION" { Usage::Positions } else { Usage::Vertices },
                        used.as_deref(),
                    )?;
                }
            }
            self.follow("", &mut primitive)?;
            primitives.push(primitive);
        }
        let fields =
            document.json["meshes"][index].as_object().into_iter().flatten().filter(|(key, _)| *key != "primitives");
        let mut mesh: Value = fields.map(|(key, value)| (key.clone(), value.clone())).collect();
        Ok((!primitives.is_empty()).then(|| {
            mesh["primitives"] = Value::Array(primitives);
            append(&mut self.glb.json["meshes"], mesh)
        }))
    }

    /// Skins and clips.
    fn motion(&mut self) -> Result<()> {
        for (clip, channel, _) in &self.document.pointed_at {
            self.glb.json["animations"][*clip].get_mut("channels").map(|channels| append(channels, channel.clone()));
        }
        for array in ["skins", "animations"].into_iter().filter(|array| !items(&self.document.json[array]).is_empty()) {
            let mut all = self.glb.json[array].take();
            for (key, value) in values(&mut all).into_iter().filter_map(Value::as_object_mut).flatten() {
                if key == "inverseBindMatrices" {
                    self.accessor(value, Usage::Other, None)?;
                }
                for (key, slot) in
                    values(value).into_iter().filter(|_| key == "samplers").filter_map(Value::as_object_mut).flatten()
                {
                    match key.as_str() {
                        "input" => self.accessor(slot, Usage::Times, None)?,
                        "output" => self.accessor(slot, Usage::Other, None)?,
                        _ => {}
                    }
                }
            }
            self.glb.json[array] = all;
        }
        Ok(())
    }

    /// Copies a material, texture, sampler or image, with all that it refers to. `None` if it is, or needs, a
    /// missing image.
    fn copy(&mut self, array: &'static str, old: usize) -> Result<Option<usize>> {
        if let Some(&new) = self.copied.get(&(array, old)) {
            return Ok(new);
        }
        let mut item = items(&self.document.json[array])
            .get(old)
            .cloned()
            .ok_or_else(|| self.document.error(array, format!("there is no number {old}")))?;
        self.copied.insert((array, old), None);
        let is_whole = if array == "images" { self.embed(old, &mut item)? } else { self.follow(array, &mut item)? };
        let new = is_whole.then(|| append(&mut self.glb.json[array], item));
        self.copied.insert((array, old), new);
        Ok(new)
    }

    /// Copies what `value`, which is under `key`, refers to at any depth, so that unknown extensions keep their
    /// textures. Returns false if it has to go, for want of an image.
    fn follow(&mut self, key: &str, value: &mut Value) -> Result<bool> {
        let Value::Object(fields) = value else {
            return values(value).into_iter().try_for_each(|item| self.follow("", item).map(drop)).map(|()| true);
        };
        let mut gone = Vec::new();
        for (name, field) in
            fields.iter_mut().filter(|(name, _)| !["extras", "attributes", "targets"].contains(&name.as_str()))
        {
            let array = match (name.as_str(), field.as_u64()) {
                ("material", Some(old)) => ("materials", old),
                ("index", Some(old)) if key.ends_with("Texture") => ("textures", old),
                ("sampler", Some(old)) => ("samplers", old),
                ("source", Some(old)) => ("images", old),
                _ => {
                    gone.extend((!self.follow(name, field)?).then(|| name.clone()));
                    continue;
                }
            };
            let Some(new) = self.copy(array.0, array.1 as usize)? else { return Ok(false) };
            *field = json!(new);
        }
        fields.retain(|name, _| !gone.contains(name));
        Ok(true)
    }

    /// Returns whether the image was found.
    fn embed(&mut self, index: usize, image: &mut Value) -> Result<bool> {
        let (Some((bytes, _)), Some(fields)) = (self.document.image(index, &mut Scene::new())?, image.as_object_mut())
        else {
            return Ok(false);
        };
        fields.remove("uri");
        fields.insert(
            "mimeType".into(),
            json!(::image::guess_format(&bytes).map_or("image/ktx2", |format| format.to_mime_type())),
        );
        fields.insert("bufferView".into(), json!(self.glb.add_view(&bytes)));
        Ok(true)
    }
}
