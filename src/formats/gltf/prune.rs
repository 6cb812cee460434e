//! Writing a document again with fewer triangles, and without what only those used.
//!
//! Nodes, skins, cameras and clips all stay, with their numbers. The rest is copied when it is first referred to.

use super::document::{DRACO, Document, MESHOPT, append, items};
use super::glb::{self, Filtered, Glb, Usage};
use super::tidy::LooseChannel;
use super::{draco, meshopt};
use crate::Result;
use crate::scene::renumber;
use gltf::json::Index;
use gltf::json::mesh::{Mode, Primitive};
use gltf::json::validation::Checked;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap};

/// For each mesh of the result, by the file's mesh and whether it is whole: the triangles that each primitive
/// keeps. `None` keeps them all, or its points and lines.
pub(super) type Cuts = BTreeMap<(usize, bool), Vec<Option<Vec<bool>>>>;

struct Writer<'a> {
    document: &'a Document,
    glb: Glb,
    /// The new number of each item that has been copied, by its array and old number.
    copied: HashMap<(&'static str, usize), Option<usize>>,
    accessors: HashMap<(usize, Usage), usize>,
    /// The bytes of meshopt views before their filters, by the old view.
    unfiltered: HashMap<usize, Vec<u8>>,
    /// The new view of each piece of Draco data.
    draco_views: HashMap<Vec<u8>, usize>,
}

/// `nodes` says which of `cuts` each node has for its mesh.
pub(super) fn glb(document: &Document, nodes: &[Option<(usize, bool)>], cuts: &Cuts) -> Result<Vec<u8>> {
    const REBUILT: [&str; 8] =
        ["accessors", "bufferViews", "buffers", "meshes", "materials", "textures", "images", "samplers"];
    let top = document.json.as_object().into_iter().flatten().filter(|(key, _)| !REBUILT.contains(&key.as_str()));
    let mut json: Value = top.map(|(key, value)| (key.clone(), value.clone())).collect();
    // These are listed again if they are still used.
    for list in ["extensionsUsed", "extensionsRequired"] {
        if let Some(names) = json.get_mut(list).and_then(Value::as_array_mut) {
            names.retain(|name| name != DRACO && !MESHOPT.iter().any(|meshopt| name == meshopt));
        }
    }
    let mut writer = Writer {
        document,
        glb: Glb::new(document.compressed.meshopt, json),
        copied: HashMap::new(),
        accessors: HashMap::new(),
        unfiltered: HashMap::new(),
        draco_views: HashMap::new(),
    };
    // A pointer names a material by its number, so those must then stay as they are.
    if !document.loose_channels.is_empty() {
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

fn usage_of(semantic: &str) -> Usage {
    if semantic == "POSITION" { Usage::Positions } else { Usage::Vertices }
}

/// Some of the elements of `size` in `bytes`, if they are all there.
fn picked(bytes: &[u8], size: usize, elements: &[u32]) -> Option<Vec<u8>> {
    let rows = elements.iter().map(|&element| bytes.get(element as usize * size..)?.get(..size));
    Some(rows.collect::<Option<Vec<_>>>()?.concat())
}

impl Writer<'_> {
    /// Copies the accessor that `slot` refers to, or only its `elements`, and makes `slot` refer to the copy.
    fn accessor(&mut self, slot: &mut Value, usage: Usage, elements: Option<&[u32]>) -> Result<()> {
        let Some(old) = slot.as_u64().map(|old| old.min(u32::MAX.into()) as usize) else { return Ok(()) };
        if let Some(&new) = self.accessors.get(&(old, usage)).filter(|_| elements.is_none()) {
            *slot = json!(new);
            return Ok(());
        }
        let place = &format!("accessors[{old}]");
        let (mut bytes, size) = self.document.packed(Index::new(old as u32), place)?;
        if let Some(elements) = elements {
            let too_few = || self.document.error(place, "it has fewer elements than its primitive has vertices");
            bytes = picked(&bytes, size, elements).ok_or_else(too_few)?;
        }
        let like = &self.document.json["accessors"][old];
        let filtered = self.filtered(like, usage.stride(size), elements).filter(|_| like["sparse"].is_null());
        let new = self.glb.add_accessor(like, &bytes, size, usage, filtered);
        self.accessors.extend(elements.is_none().then_some(((old, usage), new)));
        *slot = json!(new);
        Ok(())
    }

    /// An accessor's `elements`, or all, if they are whole rows of `stride` bytes of a view with a meshopt filter.
    fn filtered(&mut self, accessor: &Value, stride: usize, elements: Option<&[u32]>) -> Option<Filtered> {
        let view = accessor["bufferView"].as_u64()? as usize;
        let mut extension = self.document.compressed.views.get(&view)?.clone();
        let filter = extension.get_mut("filter")?.take().as_str()?.to_owned();
        let offset = accessor["byteOffset"].as_u64().unwrap_or(0) as usize;
        let stated_stride = self.document.json["bufferViews"][view]["byteStride"].as_u64();
        let is_packed = extension["byteStride"] == stride && stated_stride.is_none_or(|stated| stated == stride as u64);
        if filter == "NONE" || extension["mode"] != "ATTRIBUTES" || !is_packed || !offset.is_multiple_of(stride) {
            return None;
        }
        let decode = || meshopt::decode(self.document, &extension, "").unwrap_or_default();
        let rows = self.unfiltered.entry(view).or_insert_with(decode).get(offset..)?;
        let bytes = match elements {
            Some(elements) => picked(rows, stride, elements)?,
            None => rows.get(..accessor["count"].as_u64()? as usize * stride)?.to_vec(),
        };
        Some(Filtered { filter, bytes })
    }

    /// Makes `primitive`, which is a copy of `typed`, refer to copies of its data, with only the triangles `kept`.
    fn plain_primitive(
        &mut self,
        primitive: &mut Value,
        typed: &Primitive,
        kept: Option<&[bool]>,
        place: &str,
    ) -> Result<()> {
        let document = self.document;
        let mut used = None;
        if let Some(kept) = kept {
            let positions = Index::new(document.require(&primitive["attributes"], "POSITION", place)?);
            let count = document.get(&document.root.accessors, "accessors", positions, place)?.count.0 as usize;
            let all = document.triangles(typed, count, place)?;
            let mut triangles: Vec<_> =
                all.into_iter().zip(kept).filter_map(|(triangle, &kept)| kept.then_some(triangle)).collect();
            used = Some(renumber(&mut triangles, count).map_err(|cause| document.error(place, cause))?);
            primitive["indices"] = json!(self.glb.add_triangles(&triangles));
            primitive["mode"] = json!(4);
        } else if let Some(slot) = primitive.get_mut("indices") {
            let is_list = typed.mode == Checked::Valid(Mode::Triangles);
            self.accessor(slot, if is_list { Usage::Triangles } else { Usage::Indices }, None)?;
        }
        self.attributes(primitive, "attributes", used.as_deref())?;
        self.attributes(primitive, "targets", used.as_deref())
    }

    /// Copies the vertices that are `used`, or all, of the set or sets of attributes under `key`.
    fn attributes(&mut self, primitive: &mut Value, key: &str, used: Option<&[u32]>) -> Result<()> {
        let Some(value) = primitive.get_mut(key) else { return Ok(()) };
        let sets = if value.is_array() { values(value) } else { vec![value] };
        for (semantic, slot) in sets.into_iter().filter_map(Value::as_object_mut).flatten() {
            self.accessor(slot, usage_of(semantic), used)?;
        }
        Ok(())
    }

    /// Like [`Self::plain_primitive`], for one whose attributes were all in the Draco data of `extension`.
    fn draco_primitive(
        &mut self,
        primitive: &mut Value,
        extension: &Value,
        kept: Option<&[bool]>,
        place: &str,
    ) -> Result<()> {
        let document = self.document;
        let whole = draco::data(document, extension, place)?;
        let data = kept.map_or_else(|| Ok(whole.to_vec()), |kept| draco::cut(document, whole, kept, place))?;
        for (semantic, mut like, bytes) in draco::decode(document, &data, extension, place)? {
            let usage = semantic.as_deref().map_or(Usage::Triangles, usage_of);
            let slot = match semantic {
                None => &mut primitive["indices"],
                Some(semantic) => &mut primitive["attributes"][semantic],
            };
            if slot.as_u64().is_some_and(|old| document.json["accessors"][old as usize]["normalized"] == true) {
                like["normalized"] = json!(true);
            }
            let size = bytes.len().checked_div(like["count"].as_u64().unwrap_or(0) as usize).unwrap_or(4);
            let mut accessor = glb::describe(&like, &bytes, size, usage);
            // assimp fails on Draco data whose indices are declared to have 32 bits.
            if usage == Usage::Triangles && bytes.as_chunks().0.iter().all(|&index| u32::from_le_bytes(index) < 65_535)
            {
                accessor["componentType"] = json!(5123);
            }
            *slot = json!(append(&mut self.glb.json["accessors"], accessor));
        }
        let view = *self.draco_views.entry(data).or_insert_with_key(|data| self.glb.add_view(data));
        primitive["extensions"][DRACO] = json!({ "bufferView": view, "attributes": extension["attributes"] });
        self.glb.require(DRACO);
        self.attributes(primitive, "targets", None)
    }

    /// `None` if nothing is left of it.
    fn mesh(&mut self, index: usize, cut: &[Option<Vec<bool>>]) -> Result<Option<usize>> {
        let document = self.document;
        let mut primitives = Vec::new();
        for (number, (typed, kept)) in document.root.meshes[index].primitives.iter().zip(cut).enumerate() {
            if kept.as_ref().is_some_and(|kept| !kept.contains(&true)) {
                continue;
            }
            let kept = kept.as_deref().filter(|kept| kept.contains(&false));
            let mut primitive = document.json["meshes"][index]["primitives"][number].clone();
            let place = &format!("meshes[{index}].primitives[{number}]");
            // Draco reorders the vertices, which nothing outside it would follow.
            let holds_all = |extension: &&Value| {
                extension["attributes"].as_object().is_some_and(|held| held.len() == typed.attributes.len())
                    && (kept.is_none() || typed.targets.is_none())
            };
            match document.compressed.primitives.get(&[index, number]).filter(holds_all) {
                Some(extension) => self.draco_primitive(&mut primitive, extension, kept, place)?,
                None => self.plain_primitive(&mut primitive, typed, kept, place)?,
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
        for LooseChannel { clip, channel, .. } in &self.document.loose_channels {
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
        let is_whole = if array == "images" { self.embed(old, &mut item) } else { self.follow(array, &mut item)? };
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
    fn embed(&mut self, index: usize, image: &mut Value) -> bool {
        let (Ok((bytes, _)), Some(fields)) = (self.document.image(index), image.as_object_mut()) else { return false };
        if bytes.is_empty() {
            return false;
        }
        fields.remove("uri");
        fields.insert(
            "mimeType".into(),
            json!(::image::guess_format(&bytes).map_or("image/ktx2", |format| format.to_mime_type())),
        );
        fields.insert("bufferView".into(), json!(self.glb.add_view(&bytes)));
        true
    }
}
