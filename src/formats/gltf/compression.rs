//! Meshopt and Draco. Both are decoded into further buffers, and the document is rewritten to use those.

use super::document::{DRACO, Document, MESHOPT, append, items};
use super::{draco, meshopt};
use crate::Result;
use crate::scene::Scene;
use rayon::prelude::*;
use serde_json::{Value, json};
use std::path::Path;

/// The document in `bytes`, which are those of `path`, with all that is compressed in it decoded.
pub(super) fn read(path: &Path, bytes: Vec<u8>, scene: &mut Scene) -> Result<Document> {
    let mut document = Document::parse(path, bytes, scene)?;
    expand_views(&mut document)?;
    expand_primitives(&mut document)?;
    document.allow_unstored();
    Ok(document)
}

fn expand_views(document: &mut Document) -> Result<()> {
    let views = items(&document.json["bufferViews"]).par_iter().with_max_len(1).enumerate();
    let packed = views.filter_map(|(index, view)| {
        let (name, extension) = MESHOPT.iter().find_map(|&name| Some((name, view["extensions"].get(name)?)))?;
        let bytes = meshopt::decode(document, extension, &format!("bufferViews[{index}]"));
        Some((index, name, extension.clone(), bytes))
    });
    let decoded: Vec<_> = packed.collect();
    if decoded.is_empty() {
        return Ok(());
    }
    for (index, name, extension, bytes) in decoded {
        let stride = document.json["bufferViews"][index]["byteStride"].take();
        document.json["bufferViews"][index] = document.add_buffer(bytes?);
        if !stride.is_null() {
            document.json["bufferViews"][index]["byteStride"] = stride;
        }
        document.compressed.meshopt = Some(name);
        document.compressed.views.insert(index, extension);
    }
    document.retype()
}

fn expand_primitives(document: &mut Document) -> Result<()> {
    let meshes = items(&document.json["meshes"]).iter().enumerate();
    let primitives = meshes.flat_map(|(mesh, value)| {
        items(&value["primitives"]).iter().enumerate().map(move |(number, value)| (mesh, number, value))
    });
    let packed: Vec<_> =
        primitives.filter_map(|(mesh, number, value)| Some((mesh, number, value["extensions"].get(DRACO)?))).collect();
    let decode = |(mesh, number, extension)| {
        let place = &format!("meshes[{mesh}].primitives[{number}]");
        let data = draco::data(document, extension, place);
        (mesh, number, data.and_then(|data| draco::decode(document, data, extension, place)))
    };
    let decoded: Vec<_> = packed.into_par_iter().with_max_len(1).map(decode).collect();
    if decoded.is_empty() {
        return Ok(());
    }
    for (mesh, number, streams) in decoded {
        let mut primitive = document.json["meshes"][mesh]["primitives"][number].take();
        if !primitive["attributes"].is_object() {
            return Err(document.error(&format!("meshes[{mesh}]"), "a primitive has no attributes"));
        }
        for (semantic, mut accessor, bytes) in streams? {
            let slot = match semantic {
                None => &mut primitive["indices"],
                Some(semantic) => &mut primitive["attributes"][semantic],
            };
            if slot.as_u64().is_some_and(|old| document.json["accessors"][old as usize]["normalized"] == true)
                && accessor["componentType"] != 5126
            {
                accessor["normalized"] = json!(true);
            }
            let view = document.add_buffer(bytes);
            accessor["bufferView"] = json!(append(&mut document.json["bufferViews"], view));
            *slot = json!(append(&mut document.json["accessors"], accessor));
        }
        primitive["mode"] = json!(4);
        let extension = primitive["extensions"].as_object_mut().and_then(|extensions| extensions.remove(DRACO));
        document.compressed.primitives.extend(extension.map(|extension| ([mesh, number], extension)));
        document.json["meshes"][mesh]["primitives"][number] = primitive;
    }
    document.retype()
}

impl Document {
    /// Returns a view of all of it.
    fn add_buffer(&mut self, bytes: Vec<u8>) -> Value {
        let length = bytes.len();
        self.buffers.push(bytes);
        json!({ "buffer": append(&mut self.json["buffers"], json!({ "byteLength": length })), "byteLength": length })
    }
}
