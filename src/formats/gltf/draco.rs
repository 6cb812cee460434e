//! Decoding the primitives of `KHR_draco_mesh_compression`, and encoding them again with fewer triangles.

use super::document::{Document, MOST_PER_BYTE};
use crate::Result;
use crate::portable::Portable;
use draco_core::{
    DataType, DecodeLimits, DecoderBuffer, EncoderBuffer, EncoderOptions, GeometryAttributeType, Mesh, MeshDecoder,
    MeshEncoder, PointAttribute, PointIndex,
};
use gltf::json::Index;
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// An attribute's name, or `None` for the indices; its accessor, but for the view; and its bytes.
pub(super) type Stream = (Option<String>, Value, Vec<u8>);

/// The compressed bytes of the primitive that has `extension`.
pub(super) fn data<'a>(document: &'a Document, extension: &Value, place: &str) -> Result<&'a [u8]> {
    Ok(document.view(Index::new(document.require(extension, "bufferView", place)?), place)?.0)
}

fn mesh(document: &Document, data: &[u8], place: &str) -> Result<Mesh> {
    let most = MOST_PER_BYTE * data.len() as u64;
    let mut limits = DecodeLimits::default();
    limits.max_points = most;
    limits.max_faces = most;
    limits.max_decoded_bytes = 16 * most;
    let mut mesh = Mesh::new();
    let decoded = MeshDecoder::new().decode(&mut DecoderBuffer::new(data).with_limits(limits), &mut mesh);
    decoded.map_err(|cause| document.error(place, format!("its Draco data is damaged: {cause}")))?;
    Ok(mesh)
}

/// The indices, and the attributes that `extension` names.
pub(super) fn decode(document: &Document, data: &[u8], extension: &Value, place: &str) -> Result<Vec<Stream>> {
    let mesh = mesh(document, data, place)?;
    let describe =
        |component: u32, kind: &str, count: usize| json!({ "componentType": component, "type": kind, "count": count });
    let faces: Vec<_> = mesh.faces().iter().map(|face| face.map(|point| point.0.to_le_bytes())).collect();
    let indices = faces.into_flattened().into_flattened();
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
            let components = usize::from(attribute.num_components());
            let mut bytes = Vec::with_capacity(mesh.num_points() * components * size);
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

/// `data` with only the triangles that are `kept`.
///
/// The encoder takes its grid from all of an attribute's values, used or not. So with all of them left in place, and
/// the bits that they had, they are quantized to what they are already.
pub(super) fn cut(document: &Document, data: &[u8], kept: &[bool], place: &str) -> Result<Vec<u8>> {
    let mut mesh = mesh(document, data, place)?;
    let faces = mesh.faces().iter().zip(kept).filter(|(_, kept)| **kept);
    let indices: Vec<_> = faces.flat_map(|(face, _)| face.map(|point| point.0)).collect();
    mesh.set_num_faces(indices.len() / 3);
    mesh.set_faces_from_flat_indices(&indices);
    let mut options = EncoderOptions::new();
    for id in 0..mesh.num_attributes() {
        quantization_bits(mesh.attribute(id)).into_iter().for_each(|bits| options.set_attribute_quantization(id, bits));
    }
    let encode = |level: i32| {
        let mut options = options.clone();
        options.set_compression_level(level);
        let mut encoder = MeshEncoder::new();
        encoder.set_mesh(mesh.clone());
        let mut encoded = EncoderBuffer::new();
        encoder.encode(&options, &mut encoded).map(|()| encoded.data().to_vec())
    };
    // A cut leaves ragged edges, on which the highest level is not always the best.
    let smallest = match rayon::join(|| encode(7), || encode(10)) {
        (Ok(usual), Ok(highest)) => Ok(if highest.len() < usual.len() { highest } else { usual }),
        (usual, highest) => usual.or(highest),
    };
    smallest.map_err(|cause| document.error(place, format!("it cannot be encoded with Draco again: {cause}")))
}

/// The bits that an attribute was quantized to, which the decoder does not tell. `None` if it was not.
fn quantization_bits(attribute: &PointAttribute) -> Option<i32> {
    const MOST_BITS: i32 = 20;
    let components = usize::from(attribute.num_components());
    if attribute.data_type() != DataType::Float32 || components == 0 {
        return None;
    }
    let numbers = attribute.buffer().data().as_chunks().0.iter().take(attribute.size() * components);
    let numbers: Vec<_> = numbers.map(|&bytes| f64::from(f32::from_le_bytes(bytes))).collect();
    if !numbers.iter().all(|number| number.is_finite()) {
        return None;
    }
    let is_whole = |steps: f64| (steps - steps.round()).abs() < 0.05;
    if attribute.attribute_type() == GeometryAttributeType::Normal && components == 3 {
        // Normals are whole steps on an octahedron.
        let fits = |bits: &i32| {
            let steps = f64::from((1 << (bits - 1)) - 1);
            numbers.chunks(3).all(|normal| {
                let length: f64 = normal.iter().map(|component| component.abs()).sum();
                normal.iter().all(|component| is_whole(component / length * steps))
            })
        };
        // So few steps that the slack would bend a normal are not tried.
        return (6..=MOST_BITS).find(fits);
    }
    let sorted = |component: usize| {
        let mut values: Vec<_> = numbers.iter().copied().skip(component).step_by(components).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    let axes: Vec<_> = (0..components).map(sorted).filter(|values| values.len() > 1).collect();
    let range = axes.iter().map(|values| values[values.len() - 1] - values[0]).fold(0.0, f64::max);
    let fits = |bits: &i32| {
        let step = range / f64::from((1 << bits) - 1);
        axes.iter().all(|values| values.iter().all(|value| is_whole((value - values[0]) / step)))
    };
    // A grid that several meshes share is wider than these values. Its step is at most their least gap.
    let finer_than_gaps = || {
        let gaps = axes.iter().flat_map(|values| values.windows(2)).map(|pair| pair[1] - pair[0]);
        let steps = range / gaps.fold(range, f64::min);
        Some((steps.portable_log2().ceil() as i32 + 1).max(14)).filter(|&bits| bits <= MOST_BITS)
    };
    (8..=MOST_BITS).find(fits).or_else(finer_than_gaps)
}
