//! glTF textures: their images, samplers and transforms.

use super::document::{Document, Resource, items};
use crate::formats::{image, source};
use crate::scene::{Encoding, Scene, Texture, Wrap};
use crate::{Error, Result};
use glam::{Affine2, Vec2};
use gltf::json::Index;
use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use rayon::prelude::*;
use serde_json::Value;
use std::collections::{BTreeSet, HashMap};

/// The keys under which materials have colours, and those under which they have other numbers.
const COLORS: [&str; 5] =
    ["baseColorTexture", "emissiveTexture", "specularColorTexture", "diffuseTexture", "specularGlossinessTexture"];
const NUMBERS: [&str; 8] = [
    "metallicRoughnessTexture",
    "normalTexture",
    "occlusionTexture",
    "transmissionTexture",
    "specularTexture",
    "clearcoatTexture",
    "clearcoatRoughnessTexture",
    "clearcoatNormalTexture",
];

/// The images that could be found, by their index and whether they are colours.
pub(super) struct Images(HashMap<(usize, bool), Texture>);

/// The image of the texture that `info` refers to. One that only an unknown extension provides has none.
fn image_of(document: &Document, info: &Value, place: &str) -> Result<Option<usize>> {
    let index = Index::new(document.require(info, "index", place)?);
    document.get(&document.root.textures, "textures", index, place)?;
    let (texture, place) = (&document.json["textures"][index.value()], &format!("textures[{index}]"));
    for provider in [texture, &texture["extensions"]["EXT_texture_webp"], &texture["extensions"]["KHR_texture_basisu"]]
    {
        if let Some(source) = document.field(provider, "source", place)? {
            return document
                .get(&document.root.images, "images", Index::new(source), place)
                .map(|_| Some(source as usize));
        }
    }
    Ok(None)
}

impl Images {
    /// Decodes the images that materials use, in parallel. A missing file is only a warning.
    pub fn read(document: &Document, scene: &mut Scene) -> Result<Self> {
        let mut used = BTreeSet::new();
        for (index, material) in items(&document.json["materials"]).iter().enumerate() {
            let extensions = material["extensions"].as_object().into_iter().flat_map(|extensions| extensions.values());
            for holder in [material, &material["pbrMetallicRoughness"]].into_iter().chain(extensions) {
                for (key, info) in COLORS
                    .iter()
                    .chain(&NUMBERS)
                    .filter_map(|key| Some((key, holder.get(key).filter(|info| !info.is_null())?)))
                {
                    used.extend(
                        image_of(document, info, &format!("materials[{index}].{key}"))?
                            .map(|image| (image, COLORS.contains(key))),
                    );
                }
            }
        }
        let mut encoded = Vec::new();
        for key in used {
            encoded.extend(document.image(key.0, scene)?.map(|found| (key, found)));
        }
        let decode = |(key @ (_, is_color), (bytes, place)): ((usize, bool), (Vec<u8>, String))| {
            let decoded = image::decode(&bytes, if is_color { Encoding::Srgb } else { Encoding::Raw });
            Ok((key, decoded.map_err(|cause| document.error(&place, cause))?))
        };
        // Collected in order first, so that the same error is reported on every run.
        encoded.into_par_iter().map(decode).collect::<Vec<_>>().into_iter().collect::<Result<_>>().map(Self)
    }

    /// The texture that `holder` has under `key`, and the set of texture coordinates that it follows.
    pub fn texture(
        &self,
        document: &Document,
        holder: &Value,
        key: &str,
        place: &str,
    ) -> Result<Option<(Texture, u32)>> {
        let (info, place) = (&holder[key], &format!("{place}.{key}"));
        let image = if info.is_null() { None } else { image_of(document, info, place)? };
        let Some(mut texture) = image.and_then(|image| self.0.get(&(image, COLORS.contains(&key))).cloned()) else {
            return Ok(None);
        };
        let index: usize = document.require(info, "index", place)?;
        if let Some(sampler) = document.root.textures[index].sampler {
            let source = document.get(&document.root.samplers, "samplers", sampler, &format!("textures[{index}]"))?;
            for (wrap, mode) in texture.wrap.iter_mut().zip([&source.wrap_s, &source.wrap_t]) {
                *wrap = match document.valid(mode, "wrapping", &format!("samplers[{sampler}]"))? {
                    WrappingMode::ClampToEdge => Wrap::Clamp,
                    WrappingMode::MirroredRepeat => Wrap::Mirror,
                    WrappingMode::Repeat => Wrap::Repeat,
                };
            }
            texture.blocky = source.mag_filter == Some(Checked::Valid(MagFilter::Nearest));
        }
        let moved = &info["extensions"]["KHR_texture_transform"];
        let pair = |key, otherwise| {
            document.field::<[f32; 2]>(moved, key, place).map(|pair| pair.map_or(otherwise, Vec2::from))
        };
        // The angle is counter-clockwise in a picture whose v runs down.
        let angle = -document.field::<f32>(moved, "rotation", place)?.unwrap_or(0.0);
        texture.transform =
            Affine2::from_scale_angle_translation(pair("scale", Vec2::ONE)?, angle, pair("offset", Vec2::ZERO)?);
        Ok(Some((
            texture,
            document.field(moved, "texCoord", place)?.or(document.field(info, "texCoord", place)?).unwrap_or(0),
        )))
    }
}

impl Document {
    /// The encoded bytes of an image that the file lists, and their place; `None`, with a warning, if they are missing.
    pub fn image(&self, index: usize, scene: &mut Scene) -> Result<Option<(Vec<u8>, String)>> {
        let (image, place) = (&self.root.images[index], format!("images[{index}]"));
        let cause = match (image.buffer_view, image.uri.as_deref().map(|uri| self.resolve(uri, &place))) {
            (Some(view), _) => return Ok(Some((self.view(view, &place)?.0.to_vec(), place))),
            (None, Some(Ok(Resource::Embedded(bytes)))) => return Ok(Some((bytes, place))),
            (None, Some(Ok(Resource::File(path)))) => {
                scene.sources.insert(path.clone());
                match source::bytes(&path) {
                    Ok(bytes) => return Ok(Some((bytes, format!("{place}: {}", path.display())))),
                    Err(cause @ Error::Read { .. }) => self.error(&place, cause),
                    Err(other) => return Err(other),
                }
            }
            (None, Some(Err(cause))) => cause,
            (None, None) => return Err(self.error(&place, "it has neither a uri nor a bufferView")),
        };
        scene.warn(format!("{cause}; going on without this texture"));
        Ok(None)
    }
}
