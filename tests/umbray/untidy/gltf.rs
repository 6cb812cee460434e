//! glTF.

use super::*;
use crate::formats::gltf::Model;
use serde_json::{Value, json};

fn with_floats(value: &mut Value) {
    match value {
        Value::Number(number) => *value = json!(number.as_f64()),
        Value::Array(items) => items.iter_mut().for_each(with_floats),
        Value::Object(fields) => fields.values_mut().for_each(with_floats),
        _ => {}
    }
}

#[test]
fn json_that_other_viewers_take_is_taken() {
    let clean = crate::formats::gltf_features::everything();
    let mut floats = crate::formats::gltf_features::everything();
    with_floats(&mut floats.json);
    assert_eq!(picture(&floats.load()), picture(&clean.load()));

    let model = Model::with(|model| model.json["accessors"][0]["min"] = json!(["BOUND", 0, 0]));
    let scene = Scratch::new().load("a.gltf", model.embedded().replace("\"BOUND\"", "-Infinity"));
    assert_warns_once(&scene, &["Infinity"]);
    assert_eq!(picture(&scene), picture(&Model::new().load()));
}

#[test]
fn a_broken_image_is_a_warning_if_it_is_used_and_nothing_if_not() {
    let scratch = Scratch::new();
    scratch.write("empty.png", "");
    scratch.write("junk.png", b"\x89PNG\r\n\x1a\njunk");
    write_image(&scratch, "textures/moved.png", [220, 0, 0, 255]);
    let load = |image: &Value, material: usize| {
        let model = Model::with(|model| {
            let paint = json!({ "metallicFactor": 0, "baseColorFactor": [1, 1, 1, 1] });
            model.json["materials"] = json!([{ "pbrMetallicRoughness": paint }, { "pbrMetallicRoughness": paint }]);
            model.json["materials"][1]["pbrMetallicRoughness"]["baseColorTexture"] = json!({ "index": 0 });
            model.json["textures"] = json!([{ "source": 0 }]);
            model.json["images"] = json!([image]);
            model.primitive()["material"] = json!(material);
        });
        scratch.load("a.gltf", model.embedded())
    };
    for image in [json!({ "uri": "empty.png" }), json!({ "uri": "junk.png" }), json!({ "bufferView": 9 }), json!({})] {
        let [unused, used] = [0, 1].map(|material| load(&image, material));
        assert_eq!(unused.warnings(), [""; 0]);
        assert_warns_once(&used, &["images[0]", "without this texture"]);
        assert_eq!(picture(&used), picture(&unused));
    }
    assert_eq!(hue_from(&load(&json!({ "uri": "C:\\art\\moved.png" }), 1), [0.0, 0.0, 5.0]), 0);
}

#[test]
fn a_channel_with_no_node_is_a_warning() {
    for node in [Value::Null, json!(-1), json!(7)] {
        let mut model = Model::new();
        model.json["animations"] = json!([model.clip(0, "translation", "LINEAR", &[0.0, 1.0], &[1.0; 6])]);
        model.json["animations"][0]["channels"][0]["target"]["node"] = node;
        let scene = model.load();
        assert_warns_once(&scene, &["channels", "no node"]);
        assert_eq!(scene.timeline.frames(), 1);
    }
}

#[test]
fn what_gives_no_light_or_is_hidden_changes_nothing() {
    let hidden = json!({ "KHR_node_visibility": { "visible": false } });
    let lit = json!({ "KHR_lights_punctual": { "light": 0 } });
    let cases = [
        (json!({ "type": "point", "intensity": 0 }), json!({})),
        (json!({ "type": "directional", "color": [0, 0, 0] }), json!({})),
        (json!({ "type": "point" }), hidden.clone()),
    ];
    for (light, above) in cases {
        let model = Model::with(|model| {
            model.json["extensions"] = json!({ "KHR_lights_punctual": { "lights": [light] } });
            model.json["scenes"][0]["nodes"] = json!([0, 1, 2, 4]);
            model.json["nodes"].as_array_mut().unwrap().extend([
                json!({ "children": [3], "extensions": above }),
                json!({ "translation": [0, 0, 2], "extensions": lit }),
                json!({ "children": [5], "extensions": hidden }),
                json!({ "mesh": 0, "translation": [0.5, 0, 1] }),
            ]);
        });
        assert_eq!(picture(&model.load()), picture(&Model::new().load()));
    }
}
