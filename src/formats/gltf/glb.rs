//! Putting a GLB together.

use super::accessor::number;
use super::document::{MESHOPT, append};
use super::meshopt::Mode;
use gltf::json::accessor::ComponentType;
use serde_json::{Value, json};

/// What an accessor is for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Usage {
    /// With the bounds that positions need.
    Positions,
    Vertices,
    Triangles,
    /// Of any other primitive.
    Indices,
    /// With the bounds that key times need.
    Times,
    Other,
}

impl Usage {
    /// The bytes from one element of `size` to the next.
    pub fn stride(self, size: usize) -> usize {
        if self.is_vertices() { size.next_multiple_of(4) } else { size }
    }

    fn is_vertices(self) -> bool {
        matches!(self, Self::Positions | Self::Vertices)
    }

    fn mode(self) -> Mode {
        match self {
            Self::Triangles => Mode::Triangles,
            Self::Indices => Mode::Indices,
            _ => Mode::Attributes,
        }
    }

    /// A view of such elements, but for where its bytes are.
    fn view(self, stride: usize) -> Value {
        match self {
            Self::Positions | Self::Vertices => json!({ "byteStride": stride, "target": 34962 }),
            Self::Triangles | Self::Indices => json!({ "target": 34963 }),
            Self::Times | Self::Other => json!({}),
        }
    }
}

/// Elements as they are before a meshopt filter decodes them, which is how they compress best.
pub(super) struct Filtered {
    pub filter: String,
    pub bytes: Vec<u8>,
}

/// The elements of all accessors of one kind, which meshopt compresses as one view.
struct Stream {
    view: usize,
    usage: Usage,
    stride: usize,
    filter: Option<String>,
    bytes: Vec<u8>,
}

pub(super) struct Glb {
    pub json: Value,
    binary: Vec<u8>,
    /// The meshopt extension that compresses it, if any does.
    meshopt: Option<&'static str>,
    streams: Vec<Stream>,
}

/// An accessor with the types, name and extras of `like`, for the elements of `size` in `bytes`. It has no view.
pub(super) fn describe(like: &Value, bytes: &[u8], size: usize, usage: Usage) -> Value {
    let keys = ["componentType", "type", "normalized", "name", "extras"];
    let mut accessor: Value = keys.into_iter().filter_map(|key| Some((key, like.get(key)?.clone()))).collect();
    accessor["count"] = json!(bytes.len() / size);
    if matches!(usage, Usage::Positions | Usage::Times) {
        use ComponentType::{F32, I8, I16, U8, U16, U32};
        let component = [I8, U8, I16, U16, U32].into_iter().find(|kind| like["componentType"] == kind.as_gl_enum());
        let component = component.unwrap_or(F32);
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
        accessor["min"] = bound(f64::min);
        accessor["max"] = bound(f64::max);
    }
    accessor
}

impl Glb {
    /// `json` has no buffers, views or accessors yet.
    pub fn new(meshopt: Option<&'static str>, json: Value) -> Self {
        Self { json, binary: Vec::new(), meshopt, streams: Vec::new() }
    }

    /// Adds `bytes` to the binary chunk, and says in `view` where they are.
    fn store(&mut self, bytes: &[u8], view: &mut Value) {
        view["buffer"] = json!(0);
        view["byteOffset"] = json!(self.binary.len());
        view["byteLength"] = json!(bytes.len());
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
    }

    pub fn add_view(&mut self, bytes: &[u8]) -> usize {
        let mut view = json!({});
        self.store(bytes, &mut view);
        append(&mut self.json["bufferViews"], view)
    }

    /// Lists an extension without which the file cannot be read.
    pub fn require(&mut self, extension: &str) {
        for list in ["extensionsUsed", "extensionsRequired"] {
            if !self.json[list].as_array().is_some_and(|names| names.iter().any(|name| name == extension)) {
                append(&mut self.json[list], json!(extension));
            }
        }
    }

    /// Adds the accessor that [`describe`] gives, and its elements. If those are `filtered`, it has their stride.
    pub fn add_accessor(
        &mut self,
        like: &Value,
        bytes: &[u8],
        size: usize,
        usage: Usage,
        filtered: Option<Filtered>,
    ) -> usize {
        let mut accessor = describe(like, bytes, size, usage);
        let stride = usage.stride(size);
        let mut padded: Vec<_> =
            bytes.chunks(size).flat_map(|element| element.iter().chain(&[0; 3]).take(stride)).copied().collect();
        let mut view = usage.view(stride);
        if self.meshopt.is_some() && !bytes.is_empty() && usage.mode().suits(bytes.len() / size, stride) {
            let filter = filtered.map(|filtered| {
                padded = filtered.bytes;
                filtered.filter
            });
            let is_alike =
                |stream: &Stream| stream.usage == usage && stream.stride == stride && stream.filter == filter;
            let place = self.streams.iter().position(is_alike).unwrap_or(self.streams.len());
            if place == self.streams.len() {
                let view = append(&mut self.json["bufferViews"], view);
                self.streams.push(Stream { view, usage, stride, filter, bytes: Vec::new() });
            }
            let stream = &mut self.streams[place];
            accessor["bufferView"] = json!(stream.view);
            accessor["byteOffset"] = json!(stream.bytes.len());
            stream.bytes.extend(padded);
        } else {
            self.store(&padded, &mut view);
            accessor["bufferView"] = json!(append(&mut self.json["bufferViews"], view));
        }
        append(&mut self.json["accessors"], accessor)
    }

    /// Adds the indices of `triangles`, in the narrowest type that every viewer reads.
    pub fn add_triangles(&mut self, triangles: &[[u32; 3]]) -> usize {
        let indices = triangles.as_flattened();
        let (component, size) = if indices.iter().all(|&index| index < 65_535) { (5123, 2) } else { (5125, 4) };
        let bytes: Vec<_> = indices.iter().flat_map(|index| index.to_le_bytes().into_iter().take(size)).collect();
        self.add_accessor(
            &json!({ "componentType": component, "type": "SCALAR" }),
            &bytes,
            size,
            Usage::Triangles,
            None,
        )
    }

    /// Stores the streams. Their views lie in a second buffer, which has no data, and which this returns.
    fn compress(&mut self) -> Result<Option<Value>, String> {
        let Some(name) = self.meshopt.filter(|_| !self.streams.is_empty()) else { return Ok(None) };
        let mut offset = 0;
        for Stream { view, usage, stride, filter, bytes } in std::mem::take(&mut self.streams) {
            let encoded = usage.mode().encode(&bytes, stride, i32::from(name == MESHOPT[1]));
            let mut extension =
                json!({ "mode": usage.mode().name(), "byteStride": stride, "count": bytes.len() / stride });
            self.store(&encoded.map_err(|cause| cause.to_string())?, &mut extension);
            if let Some(filter) = filter {
                extension["filter"] = json!(filter);
            }
            let view = &mut self.json["bufferViews"][view];
            view["buffer"] = json!(1);
            view["byteOffset"] = json!(offset);
            view["byteLength"] = json!(bytes.len());
            view["extensions"][name] = extension;
            offset += bytes.len().next_multiple_of(4);
        }
        self.require(name);
        Ok(Some(json!({ "byteLength": offset, "extensions": { name: { "fallback": true } } })))
    }

    pub fn finish(mut self) -> Result<Vec<u8>, String> {
        let fallback = self.compress()?;
        if !self.binary.is_empty() {
            self.json["buffers"] = json!([{ "byteLength": self.binary.len() }]);
            fallback.map(|buffer| append(&mut self.json["buffers"], buffer));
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
