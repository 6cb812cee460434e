//! The picture that a model gets with no flags.

use super::*;
use crate::formats::gltf::Model;
use serde_json::{Value, json};
use umbray::{Background, Renderer};

/// The least and greatest column, then row, in which anything is seen in any frame.
fn covered(scene: &Scene, size: [u32; 2], orbit: Option<u32>) -> [u32; 4] {
    let look = settings(1, |settings| {
        settings.size = Some(size);
        settings.pass = Pass::Id;
        settings.orbit = orbit;
    });
    let mut renderer = Renderer::new(scene.clone(), &look).unwrap();
    let mut span = [u32::MAX, 0, u32::MAX, 0];
    for frame in 0..renderer.frames() {
        for (at, _) in (0..).zip(renderer.render(frame).unwrap().pixels()).filter(|(_, pixel)| pixel[0] > 0.0) {
            let [x, y] = [at % size[0], at / size[0]];
            span = [span[0].min(x), span[1].max(x), span[2].min(y), span[3].max(y)];
        }
    }
    span
}

#[test]
fn the_geometry_fills_nine_tenths_of_the_picture() {
    let objects = [
        "shape = 'sphere'",
        "shape = 'plane'\nsize = [3, 1]",
        "shape = 'torus'\ntube = 0.2\nrotation = [30, 0, 50]",
        "shape = 'cylinder'\nradius = 0.3\nrotation = [0, 0, 45]\nscale = [1, 3, 1]",
        "shape = 'sphere'\nposition = { keys = [[0, [0, 0, 0]], [0.2, [4, 1, 0]]] }",
    ];
    for object in objects {
        let scene = shot(&format!("[[object]]\n{object}"));
        for size @ [width, height] in [[100, 100], [160, 100], [100, 160]] {
            let [left, right, top, bottom] = covered(&scene, size, None);
            let margins = [[left, width - 1 - right, width], [top, height - 1 - bottom, height]];
            let is_tight = |[before, after, side]: [u32; 3]| before.max(after).abs_diff(side / 20) <= 1;
            assert!(margins.into_iter().any(is_tight), "{object}: {margins:?}");
            assert!(margins.iter().all(|&[before, after, side]| before.min(after) + 1 >= side / 20), "{object}");
            assert!(margins.iter().all(|&[before, after, _]| before.abs_diff(after) <= 3), "{object}: {margins:?}");
        }
        let [left, right, top, bottom] = covered(&scene, [100, 100], Some(10));
        assert!((3..=8).contains(&left.min(top).min(99 - right).min(99 - bottom)), "{object}");
    }
}

/// A square that is framed, and `other` nodes. Mesh 1 is a cube of side 2 that faces inward, made of `material`.
fn with_other(material: Value, other: &[Value]) -> Model {
    Model::with(|model| {
        let corners: Vec<_> = (0..8).flat_map(|at| [0, 1, 2].map(|axis| (at >> axis & 1) as f32 * 2.0 - 1.0)).collect();
        let faces = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
        let indices = faces.map(|[a, b, c, d]| [a, c, b, a, d, c]);
        let positions = model.floats("VEC3", &corners);
        let indices =
            model.accessor(json!({ "type": "SCALAR", "componentType": 5121, "count": 36 }), indices.as_flattened());
        let cube =
            json!({ "primitives": [{ "attributes": { "POSITION": positions }, "indices": indices, "material": 0 }] });
        model.json["meshes"].as_array_mut().unwrap().push(cube);
        model.json["materials"] = json!([material]);
        model.json["nodes"] = [&[json!({ "mesh": 0 })], other].concat().into();
        model.json["scenes"][0]["nodes"] = (0..=other.len()).collect();
    })
}

#[test]
fn what_cannot_be_seen_is_not_framed() {
    let alone = picture(&with_other(json!({}), &[]).load());
    for (mode, alpha) in [("BLEND", 0.0), ("MASK", 0.3)] {
        let material = json!({ "alphaMode": mode, "pbrMetallicRoughness": { "baseColorFactor": [1, 1, 1, alpha] } });
        assert_eq!(picture(&with_other(material, &[json!({ "mesh": 1, "translation": [9, -4, 0] })]).load()), alone);
    }
    let stray = Scratch::new().load("a.obj", format!("{SQUARE}v 0 90 0\nv 0 80 0\n{FACE}f 5 5 6"));
    assert_eq!(
        covered(&stray, [40, 40], None),
        covered(&Scratch::new().load("a.obj", [SQUARE, FACE].concat()), [40, 40], None)
    );
}

#[test]
fn a_single_sided_sheet_is_seen_from_where_it_faces() {
    let half = 0.5_f32.sqrt();
    for rotation in [[0.0, 1.0, 0.0, 0.0], [half, 0.0, 0.0, half]] {
        let mut model = with_other(json!({}), &[]);
        model.primitive()["material"] = json!(0);
        model.json["nodes"][0]["rotation"] = json!(rotation);
        let [left, right, top, bottom] = covered(&model.load(), [40, 40], None);
        assert!(right >= left.saturating_add(34) || bottom >= top.saturating_add(34));
    }
}

#[test]
fn a_sky_dome_casts_no_shadow_and_is_not_framed_but_a_room_does() {
    let lighting = |scene: &Scene| {
        let look = settings(9, |settings| settings.pass = Pass::Shadow);
        let mut renderer = Renderer::new(scene.clone(), &look).unwrap();
        (renderer.viewpoint(0).unwrap(), pixel(&renderer.render(0).unwrap(), 4, 4))
    };
    let alone = lighting(&with_other(json!({}), &[]).load());
    let unlit = json!({ "KHR_materials_unlit": {} });
    let skies = [
        json!({ "extensions": unlit }),
        json!({ "extensions": unlit, "doubleSided": true }),
        json!({ "emissiveFactor": [0.3, 0.5, 0.9] }),
        json!({}),
    ];
    for material in skies {
        let scene = with_other(material, &[json!({ "mesh": 1, "name": "sky", "scale": [30, 30, 30] })]).load();
        assert_mentions(scene.notes().next().unwrap(), &["`sky`", "sky dome"]);
        assert_eq!(lighting(&scene), alone);
    }
    for (material, size) in [(json!({}), 2), (json!({ "doubleSided": true }), 30)] {
        let room = with_other(material, &[json!({ "mesh": 1, "scale": [size, size, size] })]).load();
        assert_eq!(room.notes().count(), 0);
    }
}

#[test]
fn a_model_s_camera_that_sees_nothing_gives_way_to_one_that_does() {
    let framed = picture(&with_other(json!({}), &[]).load());
    for place in [[0, 0, -5], [40, 0, 5], [0, -9, 2]] {
        let scene = Model::with(|model| model.json["nodes"][1]["translation"] = json!(place)).load();
        assert_eq!(picture(&scene), framed);
        assert_mentions(
            &Renderer::new(scene.clone(), &settings(8, |_| {})).unwrap().warnings()[0],
            &["nothing", "framed"],
        );
        let mut chosen = Renderer::new(scene, &settings(8, |settings| settings.camera = Some("0".into()))).unwrap();
        assert_eq!(chosen.viewpoint(0).unwrap().eye, DVec3::from(place.map(f64::from)));
        assert_mentions(&chosen.warnings()[0], &["nothing"]);
    }
    // This one comes round to it.
    let mut model = Model::new();
    model.json["animations"] =
        json!([model.clip(1, "translation", "LINEAR", &[0.0, 1.0], &[40.0, 0.0, 5.0, 0.0, 0.0, 5.0])]);
    assert_eq!(Renderer::new(model.load(), &settings(8, |_| {})).unwrap().warnings(), [""; 0]);
}

#[test]
fn an_unlit_colour_comes_out_as_it_is_given() {
    for tone in ["neutral", "shoulder"] {
        for color in [[134, 134, 134], [255, 255, 255], [255, 0, 10], [3, 20, 250]] {
            let [r, g, b] = color;
            let scene = shot(&format!(
                "render.tone = '{tone}'\nobject = {{ shape = 'sphere', material = {{ color = '#{r:02x}{g:02x}{b:02x}', unlit = true }} }}"
            ));
            let picture = render(&scene, &settings(3, |settings| settings.background = Some(Background::Transparent)));
            assert_eq!(picture.to_rgb8()[12..15], color);
            assert_eq!(picture.pixels()[4][3], 1.0);
        }
    }
}

#[test]
fn a_surface_that_shows_in_colour_shows_in_the_other_passes() {
    for (alpha, shows) in [(0.498, true), (0.1, true), (0.0, false)] {
        let scene = shot(&format!("object = {{ shape = 'box', material.alpha = {alpha} }}"));
        let [depth, id] = [Pass::Depth, Pass::Id].map(|pass| seen_from(&scene, [0.0, 0.1, 5.0], pass)[0]);
        assert_eq!([depth, id], if shows { [4.5, 1.0] } else { [f32::INFINITY, 0.0] });
    }
}
