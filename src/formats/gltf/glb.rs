//! Putting a GLB together.

use super::accessor::number;
use super::compression::append;
use gltf::json::accessor::ComponentType;
use serde_json::{Value, json};

/// What an accessor is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Usage {
    /// With the bounds that positions need.
    Positions,
    Vertices,
    Indices,
    /// With the bounds that key times need.
    Times,
    Other,
}

pub(super) struct Glb {
    pub json: Value,
    binary: Vec<u8>,
}

impl Glb {
    /// `json` has no buffers, views or accessors yet.
    pub fn new(json: Value) -> Self {
        Self { json, binary: Vec::new() }
    }

    pub fn add_view(&mut self, bytes: &[u8]) -> usize {
        let view = json!({ "buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len() });
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        append(&mut self.json["bufferViews"], view)
    }

    /// Adds an accessor with the types, name and extras of `like`, whose elements of `size` bytes are `bytes`.
    pub fn add_accessor(&mut self, like: &Value, bytes: &[u8], size: usize, usage: Usage) -> usize {
        let fields = ["componentType", "type", "normalized", "name", "extras"]
            .into_iter()
            .filter_map(|key| Some((key.to_owned(), like.get(key)?.clone())));
        let mut accessor = Value::Object(fields.collect());
        accessor["count"] = json!(bytes.len() / size);
        if matches!(usage, Usage::Positions | Usage::Times) {
            use ComponentType::{F32, I8, I16, U8, U16, U32};
            let component = [I8, U8, I16, U16, U32, F32]
                .into_iter()
                .find(|kind| like["componentType"] == kind.as_gl_enum())
                .unwrap_or(F32);
            let bound = |pick: fn(f64, f64) -> f64| {
                let values = |at: usize| {
                    bytes
                        .chunks(size)
                        .map(move |element| number(&element[at..], component))
                        .filter(|value| value.is_finite())
                };
                let bounds = (0..size).step_by(component.size()).map(|at| values(at).reduce(pick).unwrap_or(0.0));
                bounds.map(|bound| if component == F32 { json!(bound) } else { json!(bound as i64) }).collect()
            };
            (accessor["min"], accessor["max"]) = (bound(f64::min), bound(f64::max));
        }
        let is_vertices = matches!(usage, Usage::Positions | Usage::Vertices);
        let stride = if is_vertices { size.next_multiple_of(4) } else { size };
        let padded: Vec<_> =
            bytes.chunks(size).flat_map(|element| element.iter().chain(&[0; 3]).take(stride)).copied().collect();
        let view = self.add_view(&padded);
        if is_vertices {
            (self.json["bufferViews"][view]["byteStride"], self.json["bufferViews"][view]["target"]) =
                (json!(stride), json!(34962));
        } else if usage == Usage::Indices {
            self.json["bufferViews"][view]["target"] = json!(34963);
        }
        accessor["bufferView"] = json!(view);
        append(&mut self.json["accessors"], accessor)
    }

    /// Adds the indices of `triangles`, in the narrowest type that every viewer reads.
    pub fn add_triangles(&mut self, triangles: &[[u32; 3]]) -> usize {
        let indices = triangles.as_flattened();
        let (component, size) = if indices.iter().all(|&index| index < 65_535) { (5123, 2) } else { (5125, 4) };
        let bytes: Vec<_> = indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(size)).collect();
        self.add_accessor(&json!({ "componentType": component, "type": "SCALAR" }), &bytes, size, Usage::Indices)
    }

    pub fn finish(mut self) -> Result<Vec<u8>, String> {
        if !self.binary.is_empty() {
            self.json["buffers"] = json!([{ "byteLength": self.binary.len() }]);
        }
        // glTF has no empty arrays.
        self.json.as_object_mut().into_iter().for_each(|top| top.retain(|_, value| *value != json!([])));
        let mut text = self.json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let chunks = [(*b"JSON", &text), (*b"BIN\0", &self.binary)].into_iter().filter(|(_, bytes)| !bytes.is_empty());
        let length = u32::try_from(chunks.clone().map(|(_, bytes)| 8 + bytes.len()).sum::<usize>() + 12);
        let mut file = [
            *b"glTF",
            2_u32.to_le_bytes(),
            length.map_err(|_| "as a GLB it would be past that format's limit of 4 GiB")?.to_le_bytes(),
        ]
        .concat();
        for (kind, bytes) in chunks {
            file.extend([(bytes.len() as u32).to_le_bytes(), kind].as_flattened());
            file.extend(bytes);
        }
        Ok(file)
    }
}
