//! glTF and GLB.

use crate::support::*;
use serde_json::{Value, json};
use umbray::scene::Pose;
use umbray::{LoadOptions, Pass, Renderer, Scene};

pub const SQUARE: [f32; 12] = [-1.0, -1.0, 0.0, 1.0, -1.0, 0.0, -1.0, 1.0, 0.0, 1.0, 1.0, 0.0];

/// A model under construction: a square that faces a camera 5 away.
pub struct Model {
    pub json: Value,
    bytes: Vec<u8>,
}

impl Model {
    pub fn new() -> Self {
        let json = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0, 1] }],
            "nodes": [{ "name": "square", "mesh": 0 }, { "camera": 0, "translation": [0, 0, 5] }],
            "cameras": [{ "name": "lens", "type": "perspective", "perspective": { "yfov": 0.8, "znear": 0.1 } }],
            "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "indices": 1 }] }],
            "accessors": [], "bufferViews": [],
        });
        let mut model = Self { json, bytes: Vec::new() };
        model.floats("VEC3", &SQUARE);
        model.accessor(json!({ "type": "SCALAR", "componentType": 5121, "count": 6 }), &[0, 1, 2, 1, 3, 2]);
        model
    }

    pub fn view(&mut self, bytes: &[u8]) -> usize {
        let views = self.json["bufferViews"].as_array_mut().unwrap();
        views.push(json!({ "buffer": 0, "byteOffset": self.bytes.len(), "byteLength": bytes.len() }));
        self.bytes.extend(bytes);
        self.bytes.resize(self.bytes.len().next_multiple_of(4), 0);
        views.len() - 1
    }

    pub fn accessor(&mut self, mut accessor: Value, bytes: &[u8]) -> usize {
        accessor["bufferView"] = json!(self.view(bytes));
        let accessors = self.json["accessors"].as_array_mut().unwrap();
        accessors.push(accessor);
        accessors.len() - 1
    }

    pub fn floats(&mut self, kind: &str, numbers: &[f32]) -> usize {
        let count = numbers.len() / kind.strip_prefix("VEC").map_or(1, |size| size.parse().unwrap());
        self.accessor(json!({ "type": kind, "componentType": 5126, "count": count }), &bytes_of(numbers))
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    /// A clip that animates one property of `node`.
    pub fn clip(&mut self, node: usize, path: &str, interpolation: &str, times: &[f32], values: &[f32]) -> Value {
        let kind = match path {
            "rotation" => "VEC4",
            "weights" => "SCALAR",
            _ => "VEC3",
        };
        let (input, output) = (self.floats("SCALAR", times), self.floats(kind, values));
        json!({
            "samplers": [{ "input": input, "output": output, "interpolation": interpolation }],
            "channels": [{ "sampler": 0, "target": { "node": node, "path": path } }],
        })
    }

    pub fn glb(&self) -> Vec<u8> {
        let mut json = self.json.clone();
        json["buffers"] = json!([{ "byteLength": self.bytes.len() }]);
        let mut text = json.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |number: usize| (number as u32).to_le_bytes();
        let header = [*b"glTF", word(2), word(28 + text.len() + self.bytes.len()), word(text.len()), *b"JSON"];
        [header.as_flattened(), &text, &word(self.bytes.len()), b"BIN\0", &self.bytes].concat()
    }

    /// The JSON of a `.gltf` whose buffer is at `uri`.
    pub fn gltf(&self, uri: &str) -> String {
        let mut json = self.json.clone();
        json["buffers"] = json!([{ "byteLength": self.bytes.len(), "uri": uri }]);
        format!("{json:#}")
    }

    pub fn embedded(&self) -> String {
        use base64::Engine;
        self.gltf(&format!(
            "data:application/octet-stream;base64,{}",
            base64::prelude::BASE64_STANDARD.encode(&self.bytes)
        ))
    }

    pub fn load(&self) -> Scene {
        Scratch::new().load("test.glb", self.glb())
    }

    pub fn with(change: impl FnOnce(&mut Self)) -> Self {
        let mut model = Self::new();
        change(&mut model);
        model
    }
}

pub fn bytes_of(numbers: &[f32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

#[test]
fn the_camera_sees_what_trigonometry_says() {
    let depth = render_pass(&Model::new().load(), 100, Pass::Depth);
    let side = (100.0 / (5.0 * 0.4_f64.tan()) / 2.0).round() as usize * 2;
    assert_eq!(depth.pixels().iter().filter(|pixel| (pixel[0] - 5.0).abs() < 1e-5).count(), side * side);
}

#[test]
fn every_way_to_store_a_mesh_gives_one_picture() {
    let expected = render_pass(&Model::new().load(), 24, Pass::Normal);
    let changes: [fn(&mut Model); 6] = [
        |m| *m.primitive() = json!({ "attributes": { "POSITION": 0 }, "mode": 5 }),
        |m| {
            m.primitive()["indices"] = json!(
                m.accessor(json!({ "type": "SCALAR", "componentType": 5123, "count": 4 }), &[0, 0, 1, 0, 3, 0, 2, 0])
            );
            m.primitive()["mode"] = json!(6);
        },
        |m| {
            let padded: Vec<_> = SQUARE.chunks(3).flat_map(|p| [9.0, p[0], p[1], p[2], 9.0]).collect();
            let accessor = json!({ "type": "VEC3", "componentType": 5126, "count": 4, "byteOffset": 4 });
            m.primitive()["attributes"]["POSITION"] = json!(m.accessor(accessor, &bytes_of(&padded)));
            m.json["bufferViews"][2]["byteStride"] = json!(20);
        },
        |m| {
            let accessor = json!({ "type": "VEC3", "componentType": 5120, "count": 4, "normalized": true });
            m.primitive()["attributes"]["POSITION"] =
                json!(m.accessor(accessor, &SQUARE.map(|x| (x * 128.0) as i8 as u8)));
            m.json["extensionsRequired"] = json!(["KHR_mesh_quantization"]);
        },
        |m| {
            let indices = json!({ "bufferView": m.view(&[0, 1, 2, 3]), "componentType": 5121 });
            let sparse = json!({ "count": 4, "indices": indices, "values": { "bufferView": 0 } });
            m.json["accessors"][0] = json!({ "type": "VEC3", "componentType": 5126, "count": 4, "sparse": sparse });
        },
        |m| m.json["nodes"][0]["matrix"] = json!([-1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1]),
    ];
    for (case, change) in changes.into_iter().enumerate() {
        assert!(render_pass(&Model::with(change).load(), 24, Pass::Normal) == expected, "case {case}");
    }
    assert!(render_pass(&Scratch::new().load("a.gltf", Model::new().embedded()), 24, Pass::Normal) == expected);
}

#[test]
fn files_are_found_however_their_names_are_written() {
    let (scratch, model) = (Scratch::new(), Model::new());
    scratch.write("Data/my 100% würfel.bin", &model.bytes);
    for uri in ["Data/my%20100%25%20w%C3%BCrfel.bin", "Data/my 100% würfel.bin", "data\\MY 100% WÜRFEL.BIN"] {
        assert_eq!(scratch.load("a.gltf", model.gltf(uri)).summary().triangles, 2, "{uri}");
    }
    assert_mentions(&scratch.refusal("a.gltf", model.gltf("gone.bin")), &["a.gltf", "buffers[0]", "gone.bin"]);
    assert_mentions(&scratch.refusal("a.gltf", model.gltf("https://example.invalid/a.bin")), &["network"]);
}

#[test]
fn base_colour_is_the_factor_times_the_decoded_texture() {
    let scratch = Scratch::new();
    image::RgbImage::from_pixel(2, 2, [188, 255, 0].into()).save(scratch.path("t.png")).unwrap();
    let painted = |uri: &str, factor: [f32; 4]| {
        let model = Model::with(|m| {
            m.primitive()["material"] = json!(0);
            m.primitive()["attributes"]["TEXCOORD_0"] = json!(m.floats("VEC2", &[0.5; 8]));
            let pbr = json!({ "baseColorFactor": factor, "baseColorTexture": { "index": 0 }, "metallicFactor": 0 });
            m.json["materials"] = json!([{ "pbrMetallicRoughness": pbr }]);
            (m.json["textures"], m.json["images"]) = (json!([{ "source": 0 }]), json!([{ "uri": uri }]));
        });
        scratch.load("a.glb", model.glb())
    };
    let untextured = painted("gone.png", [0.503, 0.25, 0.0, 1.0]);
    assert_mentions(&untextured.warnings()[0], &["gone.png"]);
    assert_near(center(&painted("t.png", [1.0, 0.25, 1.0, 1.0])), center(&untextured), 1e-3);
}

#[test]
fn bright_lights_are_metered_once_for_the_whole_shot() {
    let lit = |candela: f64| {
        Model::with(|m| {
            m.json["extensions"] =
                json!({ "KHR_lights_punctual": { "lights": [{ "type": "point", "intensity": candela }] } });
            m.json["nodes"][1]["extensions"] = json!({ "KHR_lights_punctual": { "light": 0 } });
        })
    };
    // 25 pi candela, 5 away, make a white surface fully white.
    let [dim, bright] = [1.0, 128.0]
        .map(|factor| Renderer::new(lit(25.0 * std::f64::consts::PI * factor).load(), &settings(16, |_| {})));
    let (mut dim, mut bright) = (dim.unwrap(), bright.unwrap());
    assert_eq!((dim.exposure_stops(), bright.exposure_stops()), (0.0, -7.0));
    assert_eq!(dim.render(0).unwrap(), bright.render(0).unwrap());
}

#[test]
fn the_three_interpolations_have_their_values() {
    let x_at = |interpolation: &str, values: &[f32], time: f64| {
        let scene = Model::with(|m| {
            m.json["animations"] = json!([m.clip(0, "translation", interpolation, &[1.0, 3.0], values)])
        })
        .load();
        assert_eq!(scene.timeline.frames(), 73);
        Pose::new(&scene, time).world_from_node(scene.find("square").unwrap()).translation.x
    };
    let line = [2.0, 0.0, 0.0, 6.0, 0.0, 0.0];
    assert_eq!([0.0, 1.5, 3.0].map(|time| x_at("LINEAR", &line, time)), [2.0, 3.0, 6.0]);
    assert_eq!([0.0, 2.9, 3.0].map(|time| x_at("STEP", &line, time)), [2.0, 2.0, 6.0]);
    // Halfway: the mean of the ends, plus the duration times (out - in) / 8.
    let spline: Vec<_> = [9.0, 2.0, 3.0, -1.0, 6.0, 9.0].into_iter().flat_map(|x| [x, 0.0, 0.0]).collect();
    assert_eq!(x_at("CUBICSPLINE", &spline, 2.0), 5.0);
}

#[test]
fn spline_rotations_stay_rotations() {
    let keys = [[0.0; 4], [0.0, 0.0, 0.0, 1.0], [0.0; 4], [0.0; 4], [0.0, 1.0, 0.0, 0.0], [0.0; 4]];
    let scene = Model::with(|m| {
        m.json["animations"] = json!([m.clip(0, "rotation", "CUBICSPLINE", &[0.0, 1.0], keys.as_flattened())])
    })
    .load();
    let turned = Pose::new(&scene, 0.5).world_from_node(scene.find("square").unwrap()).x_axis;
    assert_near(turned.as_vec3().into(), [0.0, 0.0, -1.0], 1e-6);
}

#[test]
fn clips_play_together_unless_they_compete() {
    let model = Model::with(|m| {
        let clips =
            [(0, 1.0), (0, 3.0), (1, 2.0)].map(|(node, end)| m.clip(node, "scale", "LINEAR", &[0.0, end], &[1.0; 6]));
        m.json["animations"] = json!(clips);
        m.json["animations"][1]["name"] = json!("Walk");
    });
    let scratch = Scratch::new();
    let frames = |animation: Option<&str>| {
        let mut options = LoadOptions::default();
        (options.animation, options.fps) = (animation.map(Into::into), Some(10.0));
        umbray::load_with(scratch.write("a.glb", model.glb()), &options).map(|scene| scene.timeline.frames())
    };
    assert_eq!([None, Some("Walk"), Some("0")].map(|name| frames(name).unwrap()), [21, 31, 11]);
    assert_mentions(&frames(Some("walk")).unwrap_err().to_string(), &["a.glb", "did you mean `Walk`"]);
    let shot = scratch.load("a.toml", "version = 1\nobject = { model = 'a.glb', animation = 'Walk' }");
    assert_eq!(shot.summary().animations, ["0", "Walk", "2"]);
}

#[test]
fn odd_but_valid_files_load() {
    let changes: [fn(&mut Model); 4] = [
        |m| m.json["scenes"] = json!([{}]),
        |m| drop(m.json.as_object_mut().unwrap().remove("scenes")),
        |m| m.json["animations"] = json!([m.clip(0, "scale", "LINEAR", &[0.0], &[2.0; 3])]),
        |m| {
            m.json["animations"] = json!([m.clip(0, "scale", "LINEAR", &[0.0, 1.0], &[2.0; 6])]);
            m.json["animations"][0]["channels"][0]["target"] = json!({ "path": "pointer" });
        },
    ];
    let covered = changes.map(|change| pixel(&render_pass(&Model::with(change).load(), 9, Pass::Id), 4, 4)[0]);
    assert_eq!(covered, [0.0, 1.0, 1.0, 1.0]);
}

#[test]
fn mistakes_name_their_element() {
    let cases: [(&str, Value, &[&str]); 9] = [
        ("/nodes/0/mesh", json!(7), &["nodes[0]", "meshes[7]"]),
        ("/nodes/0", json!({ "children": [0] }), &["nodes[0]", "cycle"]),
        ("/nodes/1/translation", json!("up"), &["nodes[1].translation"]),
        ("/accessors/0/count", json!(2), &["primitives[0]", "vertex 3"]),
        ("/accessors/0/count", json!(400_000_000), &["accessors[0]", "reach past"]),
        (
            "/accessors/0",
            json!({ "type": "VEC3", "componentType": 5126, "count": 4_000_000_000_u64 }),
            &["accessors[0]", "limit"],
        ),
        ("/bufferViews/0/byteOffset", json!(u64::MAX), &["bufferViews[0]"]),
        ("/cameras/0/perspective/yfov", json!(0), &["cameras[0]", "yfov"]),
        ("/asset/version", json!("1.0"), &["version 2"]),
    ];
    for (pointer, value, parts) in cases {
        let model = Model::with(|m| *m.json.pointer_mut(pointer).unwrap() = value);
        assert_mentions(&Scratch::new().refusal("bad.glb", model.glb()), &[&["bad.glb"], parts].concat());
    }
}

#[test]
fn a_lacking_extension_is_refused_if_required_and_else_a_warning() {
    let required = Model::with(|m| m.json["extensionsRequired"] = json!(["EXT_hologram"]));
    assert_mentions(&Scratch::new().refusal("a.glb", required.glb()), &["EXT_hologram"]);
    assert_mentions(
        &Model::with(|m| m.json["extensionsUsed"] = json!(["EXT_hologram"])).load().warnings()[0],
        &["EXT_hologram"],
    );
}
