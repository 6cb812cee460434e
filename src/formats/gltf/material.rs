//! glTF materials and their textures.

use super::document::{Document, Resource};
use crate::color::srgb_byte;
use crate::formats::{image, source};
use crate::scene::{Encoding, Material, Pbr, Scene, Texture, Wrap};
use crate::{Error, Result};
use glam::{Vec3, Vec4};
use gltf::json::material::AlphaMode;
use gltf::json::texture::{Info, WrappingMode};
use gltf::json::{self, Index};
use rayon::prelude::*;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

/// A material, and the set of texture coordinates that its texture uses.
pub(super) type Painted = (Arc<Material>, u32);

pub(super) struct Materials {
    listed: Vec<Painted>,
    unnamed: Painted,
}

/// The images that could be found, by index.
type Images = HashMap<usize, Texture>;

impl Materials {
    pub fn read(document: &Document, scene: &mut Scene) -> Result<Self> {
        let images = images(document, scene)?;
        let mut listed = Vec::new();
        for (index, material) in document.root.materials.iter().enumerate() {
            let (place, pbr) = (&format!("materials[{index}]"), &material.pbr_metallic_roughness);
            if document.valid(&material.alpha_mode, "alphaMode", place)? != AlphaMode::Opaque {
                scene.warn(format!(
                    "{}: alpha masks and blending are not supported; such surfaces are opaque",
                    document.path.display()
                ));
            }
            let texture =
                |info: &Option<Info>| info.as_ref().map_or(Ok(None), |info| texture(document, &images, info, place));
            // Only the base colour is mapped. A map of metal and roughness acts through its mean,
            // because the factors alone would make the whole surface a rough metal.
            let mean = texture(&pbr.metallic_roughness_texture)?
                .map_or(Vec3::ONE, |map| map.image.mean().map(|light| f32::from(srgb_byte(light)) / 255.0));
            let pbr_material = Pbr {
                color: Vec4::from(pbr.base_color_factor.0).truncate(),
                texture: texture(&pbr.base_color_texture)?,
                metallic: pbr.metallic_factor.0 * mean.z,
                roughness: pbr.roughness_factor.0 * mean.y,
                emissive: if material.emissive_texture.is_none() {
                    material.emissive_factor.0.into()
                } else {
                    Vec3::ZERO
                },
                ..Pbr::default()
            };
            listed.push((
                Arc::new(Material::Pbr(pbr_material)),
                pbr.base_color_texture.as_ref().map_or(0, |info| info.tex_coord),
            ));
        }
        Ok(Self { listed, unnamed: (Arc::default(), 0) })
    }

    pub fn get(&self, document: &Document, index: Option<Index<json::Material>>, place: &str) -> Result<Painted> {
        let Some(index) = index else { return Ok(self.unnamed.clone()) };
        document.get(&document.root.materials, "materials", index, place)?;
        Ok(self.listed[index.value()].clone())
    }
}

/// A texture's image. One that only an extension provides has none.
fn image_of(document: &Document, info: &Info, place: &str) -> Result<Option<usize>> {
    let source = document.get(&document.root.textures, "textures", info.index, place)?.source;
    if source.value() == u32::MAX as usize {
        return Ok(None);
    }
    document
        .get(&document.root.images, "images", source, &format!("textures[{}]", info.index))
        .map(|_| Some(source.value()))
}

fn texture(document: &Document, images: &Images, info: &Info, place: &str) -> Result<Option<Texture>> {
    let Some(mut texture) = image_of(document, info, place)?.and_then(|image| images.get(&image).cloned()) else {
        return Ok(None);
    };
    if let Some(index) = document.root.textures[info.index.value()].sampler {
        let sampler = document.get(&document.root.samplers, "samplers", index, &format!("textures[{}]", info.index))?;
        for (wrap, mode) in texture.wrap.iter_mut().zip([&sampler.wrap_s, &sampler.wrap_t]) {
            *wrap = match document.valid(mode, "wrapping", &format!("samplers[{index}]"))? {
                WrappingMode::ClampToEdge => Wrap::Clamp,
                WrappingMode::MirroredRepeat => Wrap::Mirror,
                WrappingMode::Repeat => Wrap::Repeat,
            };
        }
    }
    Ok(Some(texture))
}

/// Decodes the images that materials use, in parallel. A missing file is only a warning.
fn images(document: &Document, scene: &mut Scene) -> Result<Images> {
    let mut used = BTreeSet::new();
    for (index, material) in document.root.materials.iter().enumerate() {
        let pbr = &material.pbr_metallic_roughness;
        for info in [&pbr.base_color_texture, &pbr.metallic_roughness_texture].into_iter().flatten() {
            used.extend(image_of(document, info, &format!("materials[{index}]"))?);
        }
    }
    let mut encoded = Vec::new();
    for index in used {
        let (image, place) = (&document.root.images[index], format!("images[{index}]"));
        let mut without = |cause: &dyn std::fmt::Display| scene.warn(format!("{cause}; going on without this texture"));
        match (image.buffer_view, image.uri.as_deref().map(|uri| document.resolve(uri, &place))) {
            (Some(view), _) => encoded.push((index, document.view(view, &place)?.0.to_vec(), place)),
            (None, Some(Ok(Resource::Embedded(bytes)))) => encoded.push((index, bytes, place)),
            (None, Some(Ok(Resource::File(path)))) => {
                match source::bytes(&path) {
                    Ok(bytes) => encoded.push((index, bytes, format!("{place}: {}", path.display()))),
                    Err(cause @ Error::Read { .. }) => without(&document.error(&place, cause)),
                    Err(other) => return Err(other),
                }
                scene.sources.insert(path);
            }
            (None, Some(Err(cause))) => without(&cause),
            (None, None) => return Err(document.error(&place, "it has neither a uri nor a bufferView")),
        }
    }
    let decode = |(index, bytes, place): (usize, Vec<u8>, String)| {
        Ok((index, image::decode(&bytes, Encoding::Srgb).map_err(|cause| document.error(&place, cause))?))
    };
    // Collected in order first, so that the same error is reported on every run.
    encoded.into_par_iter().map(decode).collect::<Vec<_>>().into_iter().collect()
}
