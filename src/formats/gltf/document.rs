//! A glTF file's JSON and buffers, and checked access to its elements.

use super::tidy::{self, LooseChannel};
use crate::error::suggestion;
use crate::formats::source;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use gltf::json::validation::Checked;
use gltf::json::{Index, Root, buffer};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

/// An accessor with no buffer view starts as zeros, so nothing in the file bounds its count. All such
/// together may have this many elements, and sixteen more for each byte of the buffers.
const MOST_UNSTORED: u64 = 1 << 24;

/// A compressed stream that claims to hold more than this many elements, or bytes for meshopt, in each of its bytes is
/// refused.
pub(super) const MOST_PER_BYTE: u64 = 1200;

pub(super) const DRACO: &str = "KHR_draco_mesh_compression";
pub(super) const MESHOPT: [&str; 2] = ["EXT_meshopt_compression", "KHR_meshopt_compression"];

const SUPPORTED_EXTENSIONS: [&str; 26] = [
    DRACO,
    MESHOPT[0],
    MESHOPT[1],
    "EXT_mesh_gpu_instancing",
    "EXT_texture_webp",
    "KHR_lights_punctual",
    "KHR_materials_anisotropy",
    "KHR_materials_clearcoat",
    "KHR_materials_diffuse_transmission",
    "KHR_materials_dispersion",
    "KHR_materials_emissive_strength",
    "KHR_materials_ior",
    "KHR_materials_iridescence",
    "KHR_materials_pbrSpecularGlossiness",
    "KHR_materials_sheen",
    "KHR_materials_specular",
    "KHR_materials_transmission",
    "KHR_materials_unlit",
    "KHR_materials_variants",
    "KHR_materials_volume",
    "KHR_mesh_quantization",
    "KHR_node_visibility",
    "KHR_texture_basisu",
    "KHR_texture_transform",
    // These two describe a file, and change nothing in it.
    "KHR_xmp",
    "KHR_xmp_json_ld",
];

/// The extensions of what has been decoded, for writing it again in the same way.
#[derive(Default)]
pub(super) struct Compressed {
    /// Which of [`MESHOPT`] it uses.
    pub meshopt: Option<&'static str>,
    /// Meshopt's, by buffer view.
    pub views: HashMap<usize, Value>,
    /// Draco's, by mesh and primitive.
    pub primitives: HashMap<[usize; 2], Value>,
}

pub(super) struct Document {
    pub path: PathBuf,
    pub root: Root,
    /// The same, with the extensions and double precision that `root` lacks.
    pub json: Value,
    pub buffers: Vec<Vec<u8>>,
    pub compressed: Compressed,
    /// Those that have been taken out of the clips.
    pub loose_channels: Vec<LooseChannel>,
    /// The files of those images that were found elsewhere than their URIs say.
    pub moved_images: HashMap<usize, PathBuf>,
    /// How many more elements may be made up for accessors that have no buffer view.
    pub unstored: AtomicU64,
}

/// What a URI leads to.
pub(super) enum Resource {
    Embedded(Vec<u8>),
    File(PathBuf),
}

impl Document {
    /// The document in `bytes`, which are those of `path`.
    pub fn parse(path: &Path, bytes: Vec<u8>, scene: &mut Scene) -> Result<Self> {
        let whole = |cause: &dyn Display| Error::format(path, Place::Whole, cause);
        let (text, mut chunk) = split(bytes).map_err(|cause| whole(&cause))?;
        let parsed = serde_json::from_str(&text).or_else(|cause| {
            let Some(mended) = tidy::without_non_finite(&text) else { return Err(cause) };
            scene.warn_about(path, "its JSON has NaN or Infinity, which is read as no value");
            serde_json::from_str(&mended)
        });
        let mut json: Value = parsed.map_err(|cause| {
            let what = if cause.is_eof() { "the JSON is cut short" } else { "not valid JSON" };
            Error::format(path, Place::Line(cause.line()), format!("{what}: {cause}"))
        })?;
        match json["asset"]["version"].as_str() {
            Some(version) if version.starts_with("2.") => {}
            Some(version) => {
                return Err(whole(&format!("it is glTF {}, and only version 2 is read", source::excerpt(version))));
            }
            None => return Err(whole(&"it is not glTF: there is no asset.version")),
        }
        check_extensions(path, &json, scene)?;
        tidy::normalize(&mut json);
        let loose_channels = tidy::fill_gaps(&mut json);
        if let count @ 1.. = loose_channels.iter().filter(|loose| !loose.has_pointer).count() {
            scene.warn_about(path, format!("animation channels that target no node are left out: {count}"));
        }
        let mut document = Self {
            path: path.into(),
            loose_channels,
            root: typed(path, &json)?,
            json,
            buffers: Vec::new(),
            compressed: Compressed::default(),
            moved_images: HashMap::new(),
            unstored: AtomicU64::new(0),
        };
        for (index, buffer) in document.root.buffers.iter().enumerate() {
            let place = format!("buffers[{index}]");
            let bytes = match buffer.uri.as_deref().map(|uri| document.resolve(uri, &place)).transpose()? {
                Some(Resource::Embedded(bytes)) => bytes,
                Some(Resource::File(file)) => {
                    scene.sources.insert(file.clone());
                    source::bytes(&file).map_err(|cause| document.error(&place, cause))?
                }
                // Any other buffer without a URI is the fallback for compressed data.
                None => match chunk.take() {
                    Some(chunk) => chunk,
                    None => {
                        document.buffers.push(Vec::new());
                        continue;
                    }
                },
            };
            if (bytes.len() as u64) < buffer.byte_length.0 {
                let name = buffer.uri.as_deref().map_or("the binary chunk".into(), source::excerpt);
                return Err(document
                    .error(&place, format!("{name} is cut short: {} bytes of {}", bytes.len(), buffer.byte_length.0)));
            }
            document.buffers.push(bytes);
        }
        document.moved_images = document.find_moved_images(scene);
        Ok(document)
    }

    /// Sets [`Self::unstored`], once all buffers are there.
    pub fn allow_unstored(&mut self) {
        let stored: u64 = self.buffers.iter().map(|bytes| bytes.len() as u64).sum();
        self.unstored = AtomicU64::new(MOST_UNSTORED + 16 * stored);
    }

    /// Brings `root` up to date with `json`.
    pub fn retype(&mut self) -> Result<()> {
        typed(&self.path, &self.json).map(|root| self.root = root)
    }

    /// What `value`, which is at `place`, says under `key`.
    pub fn field<T: DeserializeOwned>(&self, value: &Value, key: &str, place: &str) -> Result<Option<T>> {
        Option::deserialize(&value[key]).map_err(|cause| self.error(&format!("{place}.{key}"), cause))
    }

    /// Like [`Self::field`], for one that must be there.
    pub fn require<T: DeserializeOwned>(&self, value: &Value, key: &str, place: &str) -> Result<T> {
        self.field(value, key, place)?.ok_or_else(|| self.error(place, format!("it has no {key}")))
    }

    /// The number of the item that `wanted` names, or is the number of.
    pub fn find(&self, kind: &str, names: &[String], wanted: &str) -> Result<usize> {
        let found = names
            .iter()
            .position(|name| name == wanted)
            .or_else(|| wanted.parse().ok().filter(|&number| number < names.len()));
        found.ok_or_else(|| {
            let advice = suggestion(wanted, names.iter().map(String::as_str));
            Error::NotInScene(format!("{}: there is no {kind} `{wanted}`; {advice}", self.path.display()))
        })
    }

    /// The name of each item of one of the top arrays, or else its number.
    pub fn names(&self, array: &str) -> Vec<String> {
        Self::names_in(&self.json[array])
    }

    /// The same for any array.
    pub fn names_in(array: &Value) -> Vec<String> {
        let name = |(number, item): (usize, &Value)| {
            item["name"].as_str().filter(|name| !name.is_empty()).map_or(number.to_string(), String::from)
        };
        items(array).iter().enumerate().map(name).collect()
    }

    pub fn error(&self, place: &str, cause: impl Display) -> Error {
        Error::format(&self.path, Place::Element(place.into()), cause)
    }

    /// The element of the array `name` that `place` refers to.
    pub fn get<'b, T>(&self, items: &'b [T], name: &str, index: Index<T>, place: &str) -> Result<&'b T> {
        let missing =
            || self.error(place, format!("it refers to {name}[{index}], but there are {} {name}", items.len()));
        items.get(index.value()).ok_or_else(missing)
    }

    pub fn valid<T: Copy>(&self, value: &Checked<T>, what: &str, place: &str) -> Result<T> {
        match value {
            Checked::Valid(value) => Ok(*value),
            Checked::Invalid => Err(self.error(place, format!("its {what} is not one that glTF defines"))),
        }
    }

    /// The bytes of a buffer view, and its stride if it has one.
    pub fn view(&self, index: Index<buffer::View>, place: &str) -> Result<(&[u8], Option<usize>)> {
        let view = self.get(&self.root.buffer_views, "bufferViews", index, place)?;
        let place = format!("bufferViews[{index}]");
        self.get(&self.root.buffers, "buffers", view.buffer, &place)?;
        let (buffer, start) = (&self.buffers[view.buffer.value()], view.byte_offset.map_or(0, |offset| offset.0));
        match start.checked_add(view.byte_length.0).filter(|&end| end <= buffer.len() as u64) {
            Some(end) => Ok((
                &buffer[start as usize..end as usize],
                view.byte_stride.map(|stride| stride.0).filter(|&stride| stride > 0),
            )),
            None => {
                Err(self
                    .error(&place, format!("it reaches past the {} bytes of buffers[{}]", buffer.len(), view.buffer)))
            }
        }
    }

    pub fn resolve(&self, uri: &str, place: &str) -> Result<Resource> {
        if let Some(data) = uri.strip_prefix("data:") {
            let (header, data) = data.split_once(',').ok_or_else(|| self.error(place, "its data URI has no comma"))?;
            if !header.ends_with(";base64") {
                return Ok(Resource::Embedded(percent_encoding::percent_decode_str(data).collect()));
            }
            let bytes = STANDARD_NO_PAD.decode(data.trim_end_matches('='));
            return bytes
                .map(Resource::Embedded)
                .map_err(|cause| self.error(place, format!("its data URI is not base64: {cause}")));
        }
        let name = uri.strip_prefix("file://").unwrap_or(uri);
        if name.contains("://") {
            return Err(self.error(
                place,
                format!("`{}` is not a local file, and umbray never uses the network", source::excerpt(uri)),
            ));
        }
        // Some exporters write a name with `%` in it as it is.
        let decoded = source::locate(&self.path, &percent_encoding::percent_decode_str(name).decode_utf8_lossy());
        let literal = Some(source::locate(&self.path, name)).filter(|literal| !decoded.exists() && literal.exists());
        Ok(Resource::File(literal.unwrap_or(decoded)))
    }
}

/// The items of an array; none if it is anything else.
pub(super) fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

/// Adds `item` to an array, which it starts if need be. Returns its index.
pub(super) fn append(array: &mut Value, item: Value) -> usize {
    match &mut *array {
        Value::Array(items) => items.push(item),
        other => *other = Value::Array(vec![item]),
    }
    items(array).len() - 1
}

fn typed(path: &Path, json: &Value) -> Result<Root> {
    serde_path_to_error::deserialize(json)
        .map_err(|cause| Error::format(path, Place::Element(cause.path().to_string()), cause.inner()))
}

/// The JSON text, and a GLB's binary chunk.
fn split(mut bytes: Vec<u8>) -> Result<(String, Option<Vec<u8>>), String> {
    const HEADERS: usize = 20;
    if bytes.is_empty() {
        return Err("the file is empty".into());
    } else if !bytes.starts_with(&b"glTF"[..bytes.len().min(4)]) {
        return Ok((source::decode(bytes)?, None));
    }
    let length = bytes.get(8..12).and_then(|field| Some(u32::from_le_bytes(field.try_into().ok()?) as usize));
    let Some(length) = length.filter(|length| (HEADERS..=bytes.len()).contains(length)) else {
        return Err(format!(
            "the GLB is cut short: it has {} bytes of {}",
            bytes.len(),
            length.unwrap_or(0).max(HEADERS)
        ));
    };
    let glb = gltf::Glb::from_slice(&bytes[..length]).map_err(|cause| format!("the GLB is damaged: {cause}"))?;
    let json = glb.json.iter().rposition(|&byte| byte != 0).map_or(&[][..], |last| &glb.json[..=last]);
    let text = source::decode(json.to_vec())?;
    // The chunk stays in the file's own memory.
    let start = HEADERS + glb.json.len() + 8;
    let Some(end) = glb.bin.map(|chunk| start + chunk.len()) else { return Ok((text, None)) };
    bytes.truncate(end);
    bytes.drain(..start);
    Ok((text, Some(bytes)))
}

fn check_extensions(path: &Path, json: &Value, scene: &mut Scene) -> Result<()> {
    let lacking = |list: &str| {
        let names = Vec::<String>::deserialize(&json[list]).unwrap_or_default();
        let names: Vec<_> = names.into_iter().filter(|name| !SUPPORTED_EXTENSIONS.contains(&name.as_str())).collect();
        (!names.is_empty()).then(|| names.join(", "))
    };
    if let Some(names) = lacking("extensionsRequired") {
        return Err(Error::format(
            path,
            Place::Element("extensionsRequired".into()),
            format!("umbray does not support {names}"),
        ));
    }
    if let Some(names) = lacking("extensionsUsed") {
        scene.warn(format!("{}: going on without the unsupported {names}", path.display()));
    }
    Ok(())
}
