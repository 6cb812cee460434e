//! Decoding and encoding the buffer views of `EXT_meshopt_compression` and `KHR_meshopt_compression`.

use super::document::{Document, MOST_PER_BYTE};
use super::meshopt_filters;
use crate::Result;
use serde_json::Value;

/// A vertex of `N` words, since the decoder takes its stride from a type.
#[derive(Clone)]
struct Vertex<const N: usize>([u32; N]);

impl<const N: usize> Default for Vertex<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

/// The vertex codec for one stride.
struct Codec {
    /// Takes a stream and its count.
    decode: fn(&[u8], usize) -> meshopt::Result<Vec<u32>>,
    /// Takes the words of the vertices, and the codec's version.
    encode: fn(&[u32], i32) -> meshopt::Result<Vec<u8>>,
}

const fn codec<const N: usize>() -> Codec {
    Codec {
        decode: |stream, count| {
            let vertices = meshopt::decode_vertex_buffer::<Vertex<N>>(stream, count)?;
            Ok(vertices.into_iter().map(|vertex| vertex.0).collect::<Vec<_>>().into_flattened())
        },
        encode: |words, version| meshopt::encode_vertex_buffer_level(words.as_chunks::<N>().0, 2, Some(version)),
    }
}

macro_rules! codecs {
    ($($eights:literal)*) => { [$(codecs!(@ $eights: 1 2 3 4 5 6 7 8)),*] };
    (@ $eights:literal: $($ones:literal)*) => { [$(codec::<{ 8 * $eights + $ones }>()),*] };
}

/// For each stride that the format allows.
static CODECS: [[Codec; 8]; 8] = codecs!(0 1 2 3 4 5 6 7);

/// What a view holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Attributes,
    Triangles,
    Indices,
}

impl Mode {
    pub fn name(self) -> &'static str {
        match self {
            Self::Attributes => "ATTRIBUTES",
            Self::Triangles => "TRIANGLES",
            Self::Indices => "INDICES",
        }
    }

    /// Whether it can hold `count` elements of `stride` bytes.
    pub fn suits(self, count: usize, stride: usize) -> bool {
        match self {
            Self::Attributes => (4..=256).contains(&stride) && stride.is_multiple_of(4),
            Self::Triangles => matches!(stride, 2 | 4) && count.is_multiple_of(3),
            Self::Indices => matches!(stride, 2 | 4),
        }
    }

    /// Compresses elements that it [suits](Self::suits). Only `KHR_meshopt_compression` has `version` 1.
    pub fn encode(self, bytes: &[u8], stride: usize, version: i32) -> meshopt::Result<Vec<u8>> {
        let words: Vec<u32> = match stride {
            2 => bytes.as_chunks().0.iter().map(|&index| u16::from_le_bytes(index).into()).collect(),
            _ => bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect(),
        };
        let vertex_count = || words.iter().max().map_or(0, |&last| last as usize + 1);
        match self {
            Self::Attributes => (CODECS.as_flattened()[stride / 4 - 1].encode)(&words, version),
            Self::Triangles => meshopt::encode_index_buffer(&words, vertex_count()),
            Self::Indices => meshopt::encode_index_sequence(&words, vertex_count()),
        }
    }
}

/// The bytes of the view that has `extension`.
pub(super) fn decode(document: &Document, extension: &Value, place: &str) -> Result<Vec<u8>> {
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
    let modes = [Mode::Attributes, Mode::Triangles, Mode::Indices];
    let mode = modes.into_iter().find(|known| known.name() == mode && known.suits(count, stride));
    let mode = mode.ok_or_else(|| unfit("mode"))?;
    let words = match mode {
        Mode::Attributes => (CODECS.as_flattened()[stride / 4 - 1].decode)(stream, count),
        Mode::Triangles => meshopt::decode_index_buffer(stream, count),
        Mode::Indices => meshopt::decode_index_sequence(stream, count),
    };
    let mut words: Vec<u32> = words.map_err(|_| document.error(place, "its meshopt data is damaged"))?;
    match (filter.as_deref().filter(|_| mode == Mode::Attributes), stride) {
        (None | Some("NONE"), _) => {}
        (Some("OCTAHEDRAL"), 4) => meshopt_filters::octahedral::<1>(bytemuck::cast_slice_mut(&mut words)),
        (Some("OCTAHEDRAL"), 8) => meshopt_filters::octahedral::<2>(bytemuck::cast_slice_mut(&mut words)),
        (Some("QUATERNION"), 8) => meshopt_filters::quaternion(bytemuck::cast_slice_mut(&mut words)),
        (Some("EXPONENTIAL"), _) => meshopt::decode_filter_exp::<1>(bytemuck::cast_slice_mut(&mut words)),
        (Some("COLOR"), 4) => meshopt_filters::color::<1>(bytemuck::cast_slice_mut(&mut words)),
        (Some("COLOR"), 8) => meshopt_filters::color::<2>(bytemuck::cast_slice_mut(&mut words)),
        _ => return Err(unfit("filter")),
    }
    Ok(match stride {
        2 => words.into_iter().map(|word| (word as u16).to_le_bytes()).collect::<Vec<_>>().into_flattened(),
        _ => words.into_iter().map(u32::to_le_bytes).collect::<Vec<_>>().into_flattened(),
    })
}
