//! glTF textures: their images, samplers and transforms.

use super::document::{Document, Resource};
use crate::formats::search::Search;
use crate::formats::{image, source};
use crate::scene::{Encoding, Scene, Texture, Wrap};
use crate::{Error, Result};
use glam::{Affine2, Vec2};
use gltf::json::Index;
use gltf::json::texture::{MagFilter, WrappingMode};
use gltf::json::validation::Checked;
use rayon::prelude::*;
use serde_json::Value;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;

/// The keys under which materials have colours. Under the others they have plain numbers.
const COLORS: [&str; 7] = [
    "diffuseTransmissionColorTexture",
    "baseColorTexture",
    "emissiveTexture",
    "sheenColorTexture",
    "specularColorTexture",
    "diffuseTexture",
    "specularGlossinessTexture",
];

/// An image's index, and whether it holds colours.
pub(super) type ImageUse = (usize, bool);

/// Gives the texture for a use of an image, if there is one.
pub(super) type ImageSource<'a> = &'a mut dyn FnMut(ImageUse) -> Option<Texture>;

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

/// Decodes images and builds their mipmaps, in parallel.
pub(super) fn decode(document: &Document, uses: &BTreeSet<ImageUse>) -> BTreeMap<ImageUse, Result<Texture>> {
    let decode = |(index, is_color): ImageUse| {
        let (bytes, place) = document.image(index)?;
        let encoding = if is_color { Encoding::Srgb } else { Encoding::Raw };
        image::check_memory(
            &bytes,
            image::TEXTURE_BYTES_PER_PIXEL,
            format_args!("{}: {place}", document.path.display()),
        )?;
        image::decode(&bytes, encoding).map_err(|cause| document.error(&place, cause))
    };
    let uses: Vec<_> = uses.iter().copied().collect();
    uses.into_par_iter().with_max_len(1).map(|usage| (usage, decode(usage))).collect()
}

/// The texture that `holder` has under `key`, and the set of texture coordinates that it follows.
pub(super) fn texture(
    document: &Document,
    images: ImageSource,
    holder: &Value,
    key: &str,
    place: &str,
) -> Result<Option<(Texture, u32)>> {
    let info = &holder[key];
    // Some exporters write -1 for none.
    if info.is_null() || info["index"] == -1 {
        return Ok(None);
    }
    let place = &format!("{place}.{key}");
    let image = image_of(document, info, place)?;
    let Some(mut texture) = image.and_then(|image| images((image, COLORS.contains(&key)))) else { return Ok(None) };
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
    let pair =
        |key, otherwise| document.field::<[f32; 2]>(moved, key, place).map(|pair| pair.map_or(otherwise, Vec2::from));
    // The angle is counter-clockwise in a picture whose v runs down.
    let angle = -document.field::<f32>(moved, "rotation", place)?.unwrap_or(0.0);
    texture.transform =
        Affine2::from_scale_angle_translation(pair("scale", Vec2::ONE)?, angle, pair("offset", Vec2::ZERO)?);
    Ok(Some((
        texture,
        document.field(moved, "texCoord", place)?.or(document.field(info, "texCoord", place)?).unwrap_or(0),
    )))
}

impl Document {
    /// The file of an image that the document lists, if it is in one.
    pub fn image_file(&self, index: usize) -> Option<PathBuf> {
        let image = &self.root.images[index];
        let uri = image.uri.as_deref().filter(|uri| image.buffer_view.is_none() && !uri.starts_with("data:"))?;
        match self.resolve(uri, "") {
            Ok(Resource::File(named)) => Some(self.moved_images.get(&index).cloned().unwrap_or(named)),
            _ => None,
        }
    }

    /// Looks nearby for the images' files that are not where they should be.
    pub fn find_moved_images(&self, scene: &mut Scene) -> HashMap<usize, PathBuf> {
        let mut search = Search::new(&self.path);
        let mut moved = HashMap::new();
        for (index, image) in self.root.images.iter().enumerate() {
            if let Some(uri) = &image.uri
                && self.image_file(index).is_some_and(|file| !file.exists())
            {
                moved.extend(Some((index, search.image(uri, scene))).filter(|(_, file)| file.exists()));
            }
        }
        moved
    }

    /// The encoded bytes of an image that the document lists, and their place.
    pub fn image(&self, index: usize) -> Result<(Cow<'_, [u8]>, String)> {
        let image = &self.root.images[index];
        let place = format!("images[{index}]");
        if let Some(view) = image.buffer_view {
            return Ok((self.view(view, &place)?.0.into(), place));
        }
        let uri = image.uri.as_deref().ok_or_else(|| self.error(&place, "it has neither a uri nor a bufferView"))?;
        match self.resolve(uri, &place)? {
            Resource::Embedded(bytes) => Ok((bytes.into(), place)),
            Resource::File(named) => {
                let file = self.moved_images.get(&index).unwrap_or(&named);
                let bytes = source::bytes(file).map_err(|cause| match cause {
                    Error::Memory(_) => cause,
                    _ => self.error(&place, cause),
                })?;
                Ok((bytes.into(), format!("{place}: {}", file.display())))
            }
        }
    }
}
