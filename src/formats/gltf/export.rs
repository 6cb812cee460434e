//! A scene that was read from OBJ, STL or PLY, as a GLB. It holds all that those readers make, and no more.

use super::document::append;
use super::glb::{Glb, Usage};
use crate::scene::{AlphaMode, Material, Mesh, Pbr, Scene, Shape, Texture, Wrap};
use glam::{Affine2, DAffine3, DMat4, Vec3};
use image::{ExtendedColorType, ImageEncoder, codecs::png::PngEncoder};
use serde_json::{Value, json};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

struct Exporter {
    glb: Glb,
    /// By the address of what they were made from.
    materials: HashMap<usize, usize>,
    images: HashMap<usize, usize>,
    extensions: BTreeSet<&'static str>,
}

pub(super) fn glb(scene: &Scene) -> Result<Vec<u8>, String> {
    let nodes: Vec<_> = (0..scene.nodes().len()).collect();
    let glb = Glb::new(
        None,
        json!({ "asset": { "version": "2.0", "generator": "umbray" }, "scene": 0, "scenes": [{ "nodes": nodes }] }),
    );
    let mut exporter = Exporter { glb, materials: HashMap::new(), images: HashMap::new(), extensions: BTreeSet::new() };
    for node in scene.nodes() {
        let (mut written, mut primitives) = (json!({ "name": node.name }), Vec::new());
        for object in &node.objects {
            let (Shape::Mesh(mesh), Material::Pbr(pbr)) = (&object.shape, &*object.material) else { continue };
            let mut primitive = exporter.primitive(mesh, object.material.textures().next().is_some());
            let key = Arc::as_ptr(&object.material) as usize;
            let material = exporter.materials.get(&key).copied().map_or_else(|| exporter.material(pbr), Ok)?;
            primitive["material"] = json!(*exporter.materials.entry(key).or_insert(material));
            primitives.push(primitive);
        }
        if !primitives.is_empty() {
            written["mesh"] =
                json!(append(&mut exporter.glb.json["meshes"], json!({ "name": node.name, "primitives": primitives })));
        }
        if let Some(map) = Some(node.transform.parent_from_node(0.0)).filter(|map| *map != DAffine3::IDENTITY) {
            written["matrix"] = json!(DMat4::from(map).to_cols_array());
        }
        append(&mut exporter.glb.json["nodes"], written);
    }
    exporter.glb.json["extensionsUsed"] = json!(exporter.extensions);
    exporter.glb.finish()
}

impl Exporter {
    fn primitive(&mut self, mesh: &Mesh, needs_uvs: bool) -> Value {
        let vertices = mesh.vertices_at(0.0);
        let normals: Vec<_> = vertices.normals.iter().map(|normal| normal.normalize_or(Vec3::Y)).collect();
        let no_uvs = vec![0.0; if needs_uvs { 2 * mesh.vertex_count() } else { 0 }];
        let arrays: [(_, &[f32], _); 4] = [
            ("POSITION", bytemuck::cast_slice(&vertices.positions), 3),
            ("NORMAL", bytemuck::cast_slice(&normals), 3),
            ("TEXCOORD_0", if mesh.uvs.is_empty() { &no_uvs } else { bytemuck::cast_slice(&mesh.uvs) }, 2),
            ("COLOR_0", bytemuck::cast_slice(&mesh.colors), 4),
        ];
        let attribute = |(name, numbers, components): (&str, &[f32], usize)| {
            let (like, bytes): (_, Vec<_>) = (
                json!({ "componentType": 5126, "type": format!("VEC{components}") }),
                numbers.iter().flat_map(|number| number.to_le_bytes()).collect(),
            );
            (
                name.to_owned(),
                json!(self.glb.add_accessor(
                    &like,
                    &bytes,
                    4 * components,
                    if name == "POSITION" { Usage::Positions } else { Usage::Vertices },
                    None
                )),
            )
        };
        let attributes: Value =
            arrays.into_iter().filter(|(_, numbers, _)| !numbers.is_empty()).map(attribute).collect();
        json!({ "attributes": attributes, "indices": self.glb.add_triangles(mesh.triangles()) })
    }

    fn material(&mut self, pbr: &Pbr) -> Result<usize, String> {
        let (share, glow) =
            (|value: f32| if value > 0.0 { value.min(1.0) } else { 0.0 }, pbr.emissive.max_element().max(1.0));
        let mut material = json!({
            "pbrMetallicRoughness": {
                "baseColorFactor": pbr.color.extend(pbr.alpha).to_array().map(share),
                "metallicFactor": share(pbr.metallic),
                "roughnessFactor": share(pbr.roughness),
            },
            "emissiveFactor": (pbr.emissive / glow).to_array().map(share),
            "alphaMode": if pbr.alpha_mode == AlphaMode::Opaque { "OPAQUE" } else { "BLEND" },
            "doubleSided": pbr.double_sided,
        });
        if let Some(texture) = &pbr.texture {
            material["pbrMetallicRoughness"]["baseColorTexture"] = self.texture(texture)?;
        }
        if let Some(texture) = &pbr.maps.metallic_roughness {
            material["pbrMetallicRoughness"]["metallicRoughnessTexture"] = self.texture(texture)?;
        }
        if let Some(texture) = &pbr.maps.emissive {
            material["emissiveTexture"] = self.texture(texture)?;
        }
        if let Some(texture) = &pbr.maps.normal {
            material["normalTexture"] = self.texture(texture)?;
            material["normalTexture"]["scale"] = json!(pbr.maps.normal_scale);
        }
        let mut clearcoat = json!({ "clearcoatFactor": share(pbr.clearcoat), "clearcoatRoughnessFactor": share(pbr.clearcoat_roughness) });
        if let Some(texture) = &pbr.maps.clearcoat {
            clearcoat["clearcoatTexture"] = self.texture(texture)?;
        }
        if let Some(texture) = &pbr.maps.clearcoat_roughness {
            clearcoat["clearcoatRoughnessTexture"] = self.texture(texture)?;
        }
        let specular = pbr.maps.specular_color.as_ref().map(|texture| self.texture(texture)).transpose()?;
        let extensions = [
            (specular.is_some(), "KHR_materials_specular", json!({ "specularColorTexture": specular })),
            (glow > 1.0, "KHR_materials_emissive_strength", json!({ "emissiveStrength": glow })),
            (pbr.ior != 1.5, "KHR_materials_ior", json!({ "ior": pbr.ior })),
            (
                pbr.transmission > 0.0,
                "KHR_materials_transmission",
                json!({ "transmissionFactor": share(pbr.transmission) }),
            ),
            (pbr.transmission > 0.0 && !pbr.thin, "KHR_materials_volume", json!({ "thicknessFactor": 1 })),
            (pbr.clearcoat > 0.0, "KHR_materials_clearcoat", clearcoat),
        ];
        for (_, name, extension) in extensions.into_iter().filter(|(applies, ..)| *applies) {
            self.extensions.insert(name);
            material["extensions"][name] = extension;
        }
        Ok(append(&mut self.glb.json["materials"], material))
    }

    fn texture(&mut self, texture: &Texture) -> Result<Value, String> {
        let (key, top) = (Arc::as_ptr(&texture.image) as usize, texture.image.levels[0]);
        if !self.images.contains_key(&key) {
            let texels = texture.image.texels.iter().take((top.width * top.height) as usize);
            let (rgba, mut png): (Vec<_>, _) = (texels.flat_map(|texel| texel.to_le_bytes()).collect(), Vec::new());
            PngEncoder::new(&mut png)
                .write_image(&rgba, top.width, top.height, ExtendedColorType::Rgba8)
                .map_err(|cause| cause.to_string())?;
            let image = json!({ "bufferView": self.glb.add_view(&png), "mimeType": "image/png" });
            self.images.insert(key, append(&mut self.glb.json["images"], image));
        }
        let [wrap_s, wrap_t] = texture.wrap.map(|wrap| if wrap == Wrap::Clamp { 33071 } else { 10497 });
        let sampler = append(&mut self.glb.json["samplers"], json!({ "wrapS": wrap_s, "wrapT": wrap_t }));
        let mut info = json!({ "index": append(&mut self.glb.json["textures"], json!({ "source": self.images[&key], "sampler": sampler })) });
        if texture.transform != Affine2::IDENTITY {
            let [across, _, _, down, right, lower] = texture.transform.to_cols_array();
            self.extensions.insert("KHR_texture_transform");
            info["extensions"]["KHR_texture_transform"] = json!({ "scale": [across, down], "offset": [right, lower] });
        }
        Ok(info)
    }
}
