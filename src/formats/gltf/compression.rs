//! Meshopt and Draco. Both are decoded into further buffers, and the document is rewritten to use those.

use super::document::{Document, items};
use crate::Result;
use draco_core::{DataType, DecodeLimits, DecoderBuffer, MeshDecoder, PointIndex};
use gltf::json::Index;
use rayon::prelude::*;
use serde_json::{Value, json};
use std::collections::BTreeMap;

pub(super) const DRACO: &str = "KHR_draco_mesh_compression";
pub(super) const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];
/// A stream that claims to hold more than this many elements, or bytes for meshopt, in each of its bytes is refused.
const MOST_PER_BYTE: u64 = 1200;

pub(super) fn expand(document: &mut Document) -> Result<()> {
    let views = items(&document.json["bufferViews"]).par_iter().enumerate();
    let packed = views.filter_map(|(index, view)| {
        let extension = MESHOPT.iter().find_map(|name| view["extensions"].get(name))?;
        Some((index, meshopt(document, extension, &format!("bufferViews[{index}]"))))
    });
    let decoded: Vec<_> = packed.collect();
    let has_meshopt = !decoded.is_empty();
    for (index, bytes) in decoded {
        let (view, stride) = (document.add_buffer(bytes?), document.json["bufferViews"][index]["byteStride"].take());
        document.json["bufferViews"][index] = view;
        if !stride.is_null() {
            document.json["bufferViews"][index]["byteStride"] = stride;
        }
    }
    if has_meshopt {
        document.retype()?;
    }

    let meshes = items(&document.json["meshes"]).iter().enumerate();
    let primitives = meshes.flat_map(|(mesh, value)| {
        items(&value["primitives"]).iter().enumerate().map(move |(number, value)| (mesh, number, value))
    });
    let packed: Vec<_> =
        primitives.filter_map(|(mesh, number, value)| Some((mesh, number, value["extensions"].get(DRACO)?))).collect();
    let decode = |(mesh, number, extension)| {
        (mesh, number, draco(document, extension, &format!("meshes[{mesh}].primitives[{number}]")))
    };
    let decoded: Vec<_> = packed.into_par_iter().map(decode).collect();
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
        primitive["extensions"].as_object_mut().map(|extensions| extensions.remove(DRACO));
        document.json["meshes"][mesh]["primitives"][number] = primitive;
    }
    document.retype()
}

/// Adds `item` to an array, which it starts if need be. Returns its index.
pub(super) fn append(array: &mut Value, item: Value) -> usize {
    match &mut *array {
        Value::Array(items) => items.push(item),
        other => *other = json!([item]),
    }
    items(array).len() - 1
}

impl Document {
    /// Returns a view of all of it.
    fn add_buffer(&mut self, bytes: Vec<u8>) -> Value {
        let length = bytes.len();
        self.buffers.push(bytes);
        json!({ "buffer": append(&mut self.json["buffers"], json!({ "byteLength": length })), "byteLength": length })
    }
}

/// A vertex of `N` words, since the decoder takes its stride from a type.
#[derive(Clone)]
struct Vertex<const N: usize>([u32; N]);

impl<const N: usize> Default for Vertex<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

fn vertices<const N: usize>(stream: &[u8], count: usize) -> meshopt::Result<Vec<u32>> {
    Ok(meshopt::decode_vertex_buffer::<Vertex<N>>(stream, count)?.into_iter().flat_map(|vertex| vertex.0).collect())
}

type Decoder = fn(&[u8], usize) -> meshopt::Result<Vec<u32>>;

macro_rules! decoders {
    ($($eights:literal)*) => { [$(decoders!(@ $eights: 1 2 3 4 5 6 7 8)),*] };
    (@ $eights:literal: $($ones:literal)*) => { [$(vertices::<{ 8 * $eights + $ones }>),*] };
}

/// For each stride that the format allows.
const DECODERS: [[Decoder; 8]; 8] = decoders!(0 1 2 3 4 5 6 7);

fn meshopt(document: &Document, extension: &Value, place: &str) -> Result<Vec<u8>> {
    let number = |key| document.require::<u32>(extension, key, place).map(|number| number as usize);
    let (start, length) =
        (document.field::<u32>(extension, "byteOffset", place)?.unwrap_or(0) as usize, number("byteLength")?);
    let (count, stride, buffer) = (number("count")?, number("byteStride")?, document.buffers.get(number("buffer")?));
    let stream = buffer.and_then(|buffer| buffer.get(start..start + length));
    let stream = stream.ok_or_else(|| document.error(place, "its meshopt data reaches past its buffer"))?;
    if count as u64 * stride as u64 > MOST_PER_BYTE * length as u64 {
        return Err(document.error(place, format!("{length} bytes of meshopt data cannot hold {count} elements")));
    }
    let (mode, filter) =
        (document.require::<String>(extension, "mode", place)?, document.field::<String>(extension, "filter", place)?);
    let unfit = |what: &str| {
        document
            .error(place, format!("its meshopt {what} is unknown, or does not suit {count} elements of {stride} bytes"))
    };
    let words = match (mode.as_str(), stride) {
        ("ATTRIBUTES", 4..=256) if stride % 4 == 0 => DECODERS.as_flattened()[stride / 4 - 1](stream, count),
        ("TRIANGLES", 2 | 4) if count % 3 == 0 => meshopt::decode_index_buffer(stream, count),
        ("INDICES", 2 | 4) => meshopt::decode_index_sequence(stream, count),
        _ => return Err(unfit("mode")),
    };
    let mut words: Vec<u32> = words.map_err(|_| document.error(place, "its meshopt data is damaged"))?;
    match (filter.as_deref().filter(|_| mode == "ATTRIBUTES"), stride) {
        (None | Some("NONE"), _) => {}
        (Some("OCTAHEDRAL"), 4) => meshopt::decode_filter_oct::<i8>(bytemuck::cast_slice_mut(&mut words)),
        (Some("OCTAHEDRAL"), 8) => meshopt::decode_filter_oct::<i16>(bytemuck::cast_slice_mut(&mut words)),
        (Some("QUATERNION"), 8) => meshopt::decode_filter_quat(bytemuck::cast_slice_mut(&mut words)),
        (Some("EXPONENTIAL"), _) => meshopt::decode_filter_exp::<1>(bytemuck::cast_slice_mut(&mut words)),
        (Some("COLOR"), 4) => meshopt::decode_filter_color::<u8>(bytemuck::cast_slice_mut(&mut words)),
        (Some("COLOR"), 8) => meshopt::decode_filter_color::<u16>(bytemuck::cast_slice_mut(&mut words)),
        _ => return Err(unfit("filter")),
    }
    Ok(words.into_iter().flat_map(|word| word.to_le_bytes().into_iter().take(stride)).collect())
}

/// An attribute's name, or `None` for the indices; its accessor, but for the view; and its bytes.
type Stream = (Option<String>, Value, Vec<u8>);

fn draco(document: &Document, extension: &Value, place: &str) -> Result<Vec<Stream>> {
    let bytes = document.view(Index::new(document.require(extension, "bufferView", place)?), place)?.0;
    let (mut limits, most) = (DecodeLimits::default(), MOST_PER_BYTE * bytes.len() as u64);
    (limits.max_points, limits.max_faces, limits.max_decoded_bytes) = (most, most, 16 * most);
    let mut mesh = draco_core::Mesh::new();
    let decoded = MeshDecoder::new().decode(&mut DecoderBuffer::new(bytes).with_limits(limits), &mut mesh);
    decoded.map_err(|cause| document.error(place, format!("its Draco data is damaged: {cause}")))?;
    let describe =
        |component: u32, kind: &str, count: usize| json!({ "componentType": component, "type": kind, "count": count });
    let indices = mesh.faces().iter().flatten().flat_map(|point| point.0.to_le_bytes()).collect();
    let mut streams = vec![(None, describe(5125, "SCALAR", 3 * mesh.num_faces()), indices)];
    for (semantic, id) in document.require::<BTreeMap<String, u32>>(extension, "attributes", place)? {
        let read = || {
            let attribute = mesh.attribute_by_unique_id(id)?;
            let (component, size) = match attribute.data_type() {
                DataType::Int8 => (5120, 1),
                DataType::Uint8 => (5121, 1),
                DataType::Int16 => (5122, 2),
                DataType::Uint16 => (5123, 2),
                DataType::Uint32 => (5125, 4),
                DataType::Float32 => (5126, 4),
                _ => return None,
            };
            let (components, mut bytes) = (usize::from(attribute.num_components()), Vec::new());
            let kind = ["SCALAR", "VEC2", "VEC3", "VEC4"].get(components.checked_sub(1)?)?;
            for point in 0..mesh.num_points() as u32 {
                let start = (attribute.mapped_index(PointIndex(point)).0 as usize)
                    .checked_mul(attribute.byte_stride() as usize)?;
                bytes.extend(attribute.buffer().data().get(start..)?.get(..components * size)?);
            }
            Some((describe(component, kind, mesh.num_points()), bytes))
        };
        let (accessor, bytes) =
            read().ok_or_else(|| document.error(place, format!("its Draco data has no usable attribute {id}")))?;
        streams.push((Some(semantic), accessor, bytes));
    }
    Ok(streams)
}
