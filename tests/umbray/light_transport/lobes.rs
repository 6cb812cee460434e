//! What the rarer material extensions do to a picture.

use crate::cli::{succeed, umbray};
use crate::formats::gltf::Model;
use crate::support::*;
use serde_json::json;
use umbray::LoadOptions;

/// The middle row of a picture, from 5 away, of a sheet or `shape` before a wall that is white on the right.
fn row_through(shape: &str, material: &str, side: u32) -> Vec<[f32; 3]> {
    let scene = shot(&format!(
        "world.sky = '#000000'\ncamera = {{ eye = [0, 0, 5], fov = 20 }}
        light = {{ type = 'point', position = [0, 9, 0], intensity = 0 }}
        object = [
            {{ {shape}, material = {{ transmission = 1, {material} }} }},
            {{ shape = 'box', size = [40, 40, 0.1], position = [20, 0, -3], material = {{ color = '#ffffff', unlit = true }} }},
        ]"
    ));
    let picture = render(&scene, &settings(side, |settings| settings.high_range = true));
    (0..side).map(|column| pixel(&picture, column, side / 2)).collect()
}

#[test]
fn rough_glass_blurs_what_is_behind_it() {
    for (shape, thin) in
        [("shape = 'plane', size = 4, rotation = [90, 0, 0]", true), ("shape = 'box', size = [4, 4, 0.1]", false)]
    {
        let between = |roughness: f32| {
            let row = row_through(shape, &format!("thin = {thin}, roughness = {roughness}"), 32);
            row.iter().filter(|[red, ..]| (0.12..0.75).contains(red)).count()
        };
        assert!(between(0.0) == 0 && between(0.35) >= 6, "{shape}: {} and {}", between(0.0), between(0.35));
    }
}

#[test]
fn a_prism_bends_blue_more_than_red() {
    let slab = "shape = 'box', size = [9, 4, 2], rotation = [0, 40, 0]";
    let whites = |dispersion: f32| {
        let row = row_through(slab, &format!("dispersion = {dispersion}"), 96);
        [0, 1, 2].map(|channel| row.iter().filter(|color| color[channel] > 0.4).count() as i32)
    };
    let ([red, green, blue], [plain, ..]) = (whites(15.0), whites(0.0));
    assert!(green == plain && (red - green) * (green - blue) > 0, "{red}, {green}, {blue} for {plain}");
}

#[test]
fn a_leaf_passes_its_share_of_the_light_behind_it() {
    let scene = shot(
        "world.sky = '#000000'\ncamera = { eye = [0, 5, 0.1] }\nlight = { type = 'directional', direction = [0, 1, 0] }
        object = { shape = 'plane', size = 9, material = { specular = 0, diffuse_transmission = 0.4, diffuse_transmission_color = [0, 1, 0] } }",
    );
    assert_near(center(&scene), [0.0, 0.4, 0.0], 1e-3);
}

#[test]
fn anisotropy_stretches_a_highlight_along_its_tangent() {
    let extents = |degrees: f32| {
        let scene = shot(&format!(
            "world.sky = '#000000'\ncamera = {{ eye = [0, 5, 0], up = [0, 0, -1], fov = 60 }}
            light = {{ type = 'point', position = [0, 5, 0], intensity = 25 }}
            object = {{ shape = 'plane', size = 20, material = {{ metallic = 1, roughness = 0.2, anisotropy = 0.6, anisotropy_rotation = {degrees} }} }}"
        ));
        let picture = render(&scene, &settings(33, |_| {}));
        let bright = |x: u32, y: u32| pixel(&picture, x, y)[0] > 0.5;
        [(0..33).filter(|&x| bright(x, 16)).count(), (0..33).filter(|&y| bright(16, y)).count()]
    };
    let ([across, down], turned) = (extents(0.0), extents(90.0));
    assert!(across > 3 * down && turned == [down, across], "{across} by {down}, and {turned:?}");
}

#[test]
fn a_variant_is_listed_and_chosen_by_its_name() {
    let mut model = Model::new();
    let unlit = |color: [f32; 4]| json!({ "pbrMetallicRoughness": { "baseColorFactor": color }, "extensions": { "KHR_materials_unlit": {} } });
    model.json["materials"] = json!([unlit([1.0, 0.0, 0.0, 1.0]), unlit([0.0, 0.0, 1.0, 1.0])]);
    model.json["extensionsRequired"] = json!(["KHR_materials_variants"]);
    model.json["extensions"] =
        json!({ "KHR_materials_variants": { "variants": [{ "name": "plain" }, { "name": "navy" }] } });
    model.primitive()["material"] = json!(0);
    model.primitive()["extensions"] =
        json!({ "KHR_materials_variants": { "mappings": [{ "material": 1, "variants": [1] }] } });
    let scratch = Scratch::new();
    scratch.write("sofa.glb", model.glb());
    let placed = |keys: &str| format!("version = 1\ncamera.eye = [0, 0, 5]\nobject = {{ model = 'sofa.glb'{keys} }}");
    scratch.write("plain.toml", placed(""));
    scratch.write("navy.toml", placed(", variant = 'navy'"));
    let blue = |file: &str, variant: Option<&str>| {
        let mut options = LoadOptions::default();
        options.variant = variant.map(String::from);
        center(&umbray::load_with(scratch.path(file), &options).unwrap())[2]
    };
    let cases = [
        ("sofa.glb", None),
        ("sofa.glb", Some("plain")),
        ("sofa.glb", Some("navy")),
        ("navy.toml", None),
        ("plain.toml", Some("navy")),
    ];
    assert_eq!(cases.map(|(file, variant)| blue(file, variant)), [0.0, 0.0, 1.0, 1.0, 1.0]);
    assert_mentions(&succeed(&scratch, "info sofa.glb").out, &["plain, navy"]);
    for file in ["sofa.glb", "plain.toml"] {
        assert_mentions(&umbray(&scratch, &format!("render {file} --variant nevy")).err, &["did you mean `navy`"]);
    }
}
