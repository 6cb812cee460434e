//! glTF materials, with their extensions.

use super::document::Document;
use super::texture::Images;
use crate::Result;
use crate::scene::{AlphaMode, Maps, Material, Pbr, Scene, Texture};
use glam::{Vec3, Vec4};
use gltf::json::{self, Index, material};
use serde_json::Value;
use std::sync::Arc;

/// A material, and the file's numbers for the two sets of texture coordinates that it follows.
pub(super) type Painted = (Arc<Material>, [Option<u32>; 2]);

pub(super) struct Materials {
    listed: Vec<Painted>,
    /// For primitives that name none, without vertex colours and with.
    unnamed: [Painted; 2],
}

impl Materials {
    pub fn read(document: &Document, scene: &mut Scene) -> Result<Self> {
        let (images, mut listed) = (&Images::read(document, scene)?, Vec::new());
        for index in 0..document.root.materials.len() {
            let mut reader = Reader { document, images, place: format!("materials[{index}]"), uv_sets: Vec::new() };
            let material = Arc::new(Material::Pbr(reader.material(index)?));
            if reader.uv_sets.len() > 2 {
                scene.warn(
                    document
                        .error(&reader.place, "textures that need a third set of coordinates are left out")
                        .to_string(),
                );
            }
            listed.push((material, [0, 1].map(|set| reader.uv_sets.get(set).copied())));
        }
        Ok(Self {
            listed,
            unnamed: [false, true]
                .map(|has_colors| (Arc::new(Material::Pbr(Pbr::unnamed(has_colors))), [Some(0), None])),
        })
    }

    pub fn get(
        &self,
        document: &Document,
        index: Option<Index<json::Material>>,
        has_colors: bool,
        place: &str,
    ) -> Result<Painted> {
        let Some(index) = index else { return Ok(self.unnamed[usize::from(has_colors)].clone()) };
        document.get(&document.root.materials, "materials", index, place)?;
        Ok(self.listed[index.value()].clone())
    }
}

struct Reader<'a> {
    document: &'a Document,
    images: &'a Images,
    place: String,
    /// The sets of texture coordinates that have been asked for.
    uv_sets: Vec<u32>,
}

impl Reader<'_> {
    fn number(&self, holder: &Value, key: &str, otherwise: f32) -> Result<f32> {
        Ok(self.document.field(holder, key, &self.place)?.unwrap_or(otherwise))
    }

    fn color(&self, holder: &Value, key: &str) -> Result<Vec3> {
        Ok(self.document.field::<[f32; 3]>(holder, key, &self.place)?.map_or(Vec3::ONE, Vec3::from))
    }

    fn texture(&mut self, holder: &Value, key: &str) -> Result<Option<Texture>> {
        let Some((texture, set)) = self.images.texture(self.document, holder, key, &self.place)? else {
            return Ok(None);
        };
        let place = self.uv_sets.iter().position(|&known| known == set).unwrap_or(self.uv_sets.len());
        self.uv_sets.extend((place == self.uv_sets.len()).then_some(set));
        Ok((place < 2).then_some(Texture { second_uvs: place == 1, ..texture }))
    }

    fn material(&mut self, index: usize) -> Result<Pbr> {
        let (typed, json) = (&self.document.root.materials[index], &self.document.json["materials"][index]);
        let [clearcoat, glow, ior, glossy, specular, transmission, unlit, volume] = [
            "clearcoat",
            "emissive_strength",
            "ior",
            "pbrSpecularGlossiness",
            "specular",
            "transmission",
            "unlit",
            "volume",
        ]
        .map(|name| &json["extensions"][format!("KHR_materials_{name}")]);
        let core = &json["pbrMetallicRoughness"];
        let (paint, factor, texture) = if glossy.is_null() {
            (core, "baseColorFactor", "baseColorTexture")
        } else {
            (glossy, "diffuseFactor", "diffuseTexture")
        };
        let color = self.document.field::<[f32; 4]>(paint, factor, &self.place)?.map_or(Vec4::ONE, Vec4::from);
        let thickness = self.number(volume, "thicknessFactor", 0.0)?;
        let mut pbr = Pbr {
            color: color.truncate(),
            texture: self.texture(paint, texture)?,
            metallic: self.number(core, "metallicFactor", 1.0)?,
            roughness: self.number(core, "roughnessFactor", 1.0)?,
            transmission: self.number(transmission, "transmissionFactor", 0.0)?,
            // 0 stands for an endless index, which mirrors everything.
            ior: Some(self.number(ior, "ior", 1.5)?).filter(|&ior| ior != 0.0).unwrap_or(1e4),
            thin: thickness <= 0.0,
            emissive: Vec3::from(typed.emissive_factor.0) * self.number(glow, "emissiveStrength", 1.0)?,
            alpha: color.w,
            alpha_mode: match self.document.valid(&typed.alpha_mode, "alphaMode", &self.place)? {
                material::AlphaMode::Opaque => AlphaMode::Opaque,
                material::AlphaMode::Mask => AlphaMode::Mask(self.number(json, "alphaCutoff", 0.5)?),
                material::AlphaMode::Blend => AlphaMode::Blend,
            },
            double_sided: typed.double_sided,
            unlit: !unlit.is_null(),
            specular: self.number(specular, "specularFactor", 1.0)?,
            specular_color: self.color(specular, "specularColorFactor")?,
            clearcoat: self.number(clearcoat, "clearcoatFactor", 0.0)?,
            clearcoat_roughness: self.number(clearcoat, "clearcoatRoughnessFactor", 0.0)?,
            attenuation_color: self.color(volume, "attenuationColor")?,
            attenuation_distance: self.number(volume, "attenuationDistance", f32::INFINITY)?,
            thickness,
            maps: Box::new(Maps {
                normal: self.texture(json, "normalTexture")?,
                normal_scale: self.number(&json["normalTexture"], "scale", 1.0)?,
                metallic_roughness: self.texture(paint, "metallicRoughnessTexture")?,
                glossiness: self.texture(glossy, "specularGlossinessTexture")?,
                emissive: self.texture(json, "emissiveTexture")?,
                occlusion: self.texture(json, "occlusionTexture")?,
                occlusion_strength: self.number(&json["occlusionTexture"], "strength", 1.0)?,
                transmission: self.texture(transmission, "transmissionTexture")?,
                specular: self.texture(specular, "specularTexture")?,
                specular_color: self.texture(specular, "specularColorTexture")?,
                clearcoat: self.texture(clearcoat, "clearcoatTexture")?,
                clearcoat_roughness: self.texture(clearcoat, "clearcoatRoughnessTexture")?,
                clearcoat_normal: self.texture(clearcoat, "clearcoatNormalTexture")?,
                clearcoat_normal_scale: self.number(&clearcoat["clearcoatNormalTexture"], "scale", 1.0)?,
            }),
        };
        if !glossy.is_null() {
            (pbr.metallic, pbr.roughness) = (0.0, 1.0 - self.number(glossy, "glossinessFactor", 1.0)?);
            pbr.specular_color = self.color(glossy, "specularFactor")? / pbr.head_on_reflectance().max(1e-6);
            pbr.maps.specular_color.clone_from(&pbr.maps.glossiness);
        }
        Ok(pbr)
    }
}
