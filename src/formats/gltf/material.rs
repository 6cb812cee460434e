//! glTF materials, with their extensions.

use super::document::Document;
use super::texture::{self, ImageSource, ImageUse};
use crate::Result;
use crate::formats::image;
use crate::scene::{AlphaMode, Encoding, Maps, Material, Pbr, Scene, Texture};
use glam::{Vec3, Vec4};
use gltf::json::{self, Index, material};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// The materials that a scene uses. They are read twice: first with blank textures, which tells what the meshes and
/// the images must provide, so that those can be decoded side by side; and then with their images.
pub(super) struct Materials {
    /// By index, each with the file's numbers for the sets of texture coordinates that it follows.
    drafts: BTreeMap<usize, (Arc<Material>, Vec<u32>)>,
    /// For primitives that name none, without vertex colours and with.
    unnamed: [Arc<Material>; 2],
    pub images: BTreeSet<ImageUse>,
}

impl Materials {
    /// What is wrong with a material that is not `used` does not matter.
    pub fn draft(document: &Document, used: &BTreeSet<usize>, scene: &mut Scene) -> Result<Self> {
        let blank = Texture::new(1, 1, &[255; 4], Encoding::Raw)?;
        let unnamed = [false, true].map(|has_colors| Arc::new(Material::Pbr(Pbr::unnamed(has_colors))));
        let mut materials = Self { drafts: BTreeMap::new(), unnamed, images: BTreeSet::new() };
        for index in 0..document.root.materials.len() {
            let is_used = used.contains(&index);
            let mut images = |usage: ImageUse| {
                scene.sources.extend(document.image_file(usage.0));
                materials.images.extend(is_used.then_some(usage));
                Some(blank.clone())
            };
            let mut reader = Reader::new(document, &mut images, index, Vec::new());
            let pbr = reader.material(index);
            let Reader { place, uv_sets, .. } = reader;
            if is_used {
                if uv_sets.len() > 2 {
                    let cause = "textures that need a third set of coordinates are left out";
                    scene.warn(document.error(&place, cause).to_string());
                }
                materials.drafts.insert(index, (Arc::new(Material::Pbr(pbr?)), uv_sets));
            }
        }
        Ok(materials)
    }

    /// The draft of a material that is used, and the two sets of texture coordinates that it follows.
    pub fn get(
        &self,
        document: &Document,
        index: Option<Index<json::Material>>,
        has_colors: bool,
        place: &str,
    ) -> Result<(Arc<Material>, [Option<u32>; 2])> {
        let Some(index) = index else { return Ok((Arc::clone(&self.unnamed[usize::from(has_colors)]), [None; 2])) };
        document.get(&document.root.materials, "materials", index, place)?;
        let (material, uv_sets) = &self.drafts[&index.value()];
        Ok((Arc::clone(material), [0, 1].map(|set| uv_sets.get(set).copied())))
    }

    /// Replaces the drafts in `scene`. An image that is missing or damaged is only a warning.
    pub fn finish(
        self,
        document: &Document,
        images: &BTreeMap<ImageUse, Result<Texture>>,
        scene: &mut Scene,
    ) -> Result<()> {
        for cause in images.values().filter_map(|image| image.as_ref().err()) {
            scene.warn(image::going_on_without(cause)?);
        }
        let mut decoded = |usage: ImageUse| images.get(&usage)?.as_ref().ok().cloned();
        let mut finished = HashMap::new();
        for (&index, (draft, uv_sets)) in self.drafts.iter().filter(|(_, (_, uv_sets))| !uv_sets.is_empty()) {
            let pbr = Reader::new(document, &mut decoded, index, uv_sets.clone()).material(index)?;
            finished.insert(Arc::as_ptr(draft), Arc::new(Material::Pbr(pbr)));
        }
        for object in scene.objects_mut() {
            if let Some(material) = finished.get(&Arc::as_ptr(&object.material)) {
                object.material = Arc::clone(material);
            }
        }
        Ok(())
    }
}

struct Reader<'a> {
    document: &'a Document,
    images: ImageSource<'a>,
    place: String,
    /// The sets of texture coordinates that have been asked for.
    uv_sets: Vec<u32>,
}

impl<'a> Reader<'a> {
    fn new(document: &'a Document, images: ImageSource<'a>, index: usize, uv_sets: Vec<u32>) -> Self {
        Self { document, images, place: format!("materials[{index}]"), uv_sets }
    }

    fn number(&self, holder: &Value, key: &str, otherwise: f32) -> Result<f32> {
        Ok(self.document.field(holder, key, &self.place)?.unwrap_or(otherwise))
    }

    fn color(&self, holder: &Value, key: &str) -> Result<Vec3> {
        Ok(self.document.field::<[f32; 3]>(holder, key, &self.place)?.map_or(Vec3::ONE, Vec3::from))
    }

    fn texture(&mut self, holder: &Value, key: &str) -> Result<Option<Texture>> {
        let Some((texture, set)) = texture::texture(self.document, self.images, holder, key, &self.place)? else {
            return Ok(None);
        };
        let place = self.uv_sets.iter().position(|&known| known == set).unwrap_or(self.uv_sets.len());
        self.uv_sets.extend((place == self.uv_sets.len()).then_some(set));
        Ok((place < 2).then_some(Texture { second_uvs: place == 1, ..texture }))
    }

    fn material(&mut self, index: usize) -> Result<Pbr> {
        let (typed, json) = (&self.document.root.materials[index], &self.document.json["materials"][index]);
        let [clearcoat, glow, ior, glossy, sheen, specular, transmission, unlit, volume] = [
            "clearcoat",
            "emissive_strength",
            "ior",
            "pbrSpecularGlossiness",
            "sheen",
            "specular",
            "transmission",
            "unlit",
            "volume",
        ]
        .map(|name| &json["extensions"][format!("KHR_materials_{name}")]);
        let [anisotropy, translucency, dispersion, film] =
            ["anisotropy", "diffuse_transmission", "dispersion", "iridescence"]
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
            sheen_color: self
                .document
                .field::<[f32; 3]>(sheen, "sheenColorFactor", &self.place)?
                .map_or(Vec3::ZERO, Vec3::from),
            sheen_roughness: self.number(sheen, "sheenRoughnessFactor", 0.0)?,
            attenuation_color: self.color(volume, "attenuationColor")?,
            attenuation_distance: self.number(volume, "attenuationDistance", f32::INFINITY)?,
            thickness,
            dispersion: self.number(dispersion, "dispersion", 0.0)?,
            anisotropy: self.number(anisotropy, "anisotropyStrength", 0.0)?,
            anisotropy_rotation_degrees: self.number(anisotropy, "anisotropyRotation", 0.0)?.to_degrees(),
            iridescence: self.number(film, "iridescenceFactor", 0.0)?,
            iridescence_ior: self.number(film, "iridescenceIor", 1.3)?,
            iridescence_nanometres: [
                self.number(film, "iridescenceThicknessMinimum", 100.0)?,
                self.number(film, "iridescenceThicknessMaximum", 400.0)?,
            ],
            diffuse_transmission: self.number(translucency, "diffuseTransmissionFactor", 0.0)?,
            diffuse_transmission_color: self.color(translucency, "diffuseTransmissionColorFactor")?,
            is_sky_dome: false,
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
                sheen_color: self.texture(sheen, "sheenColorTexture")?,
                sheen_roughness: self.texture(sheen, "sheenRoughnessTexture")?,
                clearcoat_normal: self.texture(clearcoat, "clearcoatNormalTexture")?,
                clearcoat_normal_scale: self.number(&clearcoat["clearcoatNormalTexture"], "scale", 1.0)?,
                anisotropy: self.texture(anisotropy, "anisotropyTexture")?,
                iridescence: self.texture(film, "iridescenceTexture")?,
                iridescence_thickness: self.texture(film, "iridescenceThicknessTexture")?,
                diffuse_transmission: self.texture(translucency, "diffuseTransmissionTexture")?,
                diffuse_transmission_color: self.texture(translucency, "diffuseTransmissionColorTexture")?,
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
