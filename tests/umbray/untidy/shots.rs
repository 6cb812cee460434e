//! Shot files and flags as people type them, and clips that repeat.

use super::*;
use crate::cli::{stats, succeed, umbray};
use crate::formats::gltf::Model;
use serde_json::json;
use umbray::Renderer;

#[test]
fn an_error_names_the_real_cause() {
    let scratch = Scratch::new();
    let cases: [(&[u8], &[&str]); 11] = [
        (br#"object.model = "models\m.stl""#, &["line 2", "forward slashes", "single quotes"]),
        (br#"object.model = "C:\Users\m.stl""#, &["forward slashes"]),
        (br#"object.model = "models\table.stl""#, &["forward slashes"]),
        (b"object.name = \"\x95\x5C\x8E\x86\"", &["Shift-JIS", "UTF-8"]),
        (b"object.model = '\x88\xD6\x8E\x71.stl'", &["Shift-JIS", "UTF-8"]),
        ("object.shape\u{A0}= 'box'".as_bytes(), &["no-break space", "U+00A0"]),
        ("object.shape = \u{201C}box\u{201D}".as_bytes(), &["curly quote"]),
        ("object.shape = 'box\u{200B}'".as_bytes(), &["U+200B", "did you mean `box`"]),
        (b"world.sky = #ff8020", &["in quotes"]),
        (b"camera.eye = [[0, [3, 2, 5]], [1, [5, 2, 3]], [2, [5, 2, 0]]]", &["`eye`", "{ keys = ["]),
        (b"camera = { eye = [1, 1, 1], fov = [[0, 30], [1, 40]] }", &["`fov`", "{ keys = ["]),
    ];
    for (text, parts) in cases {
        assert_mentions(&scratch.refusal("a.toml", [b"version = 1\n", text].concat()), parts);
    }
    for (flags, part) in [("--eye 1\u{FF0C}2,3", "U+FF0C"), ("\u{2013}size 32x16", "U+2013")] {
        assert_mentions(&umbray(&scratch, &format!("render shot.toml {flags}")).err, &[part]);
    }
    assert_mentions(&umbray(&scratch, "render \u{202A}shot.toml").err, &["U+202A"]);
}

#[test]
fn only_what_is_near_or_means_the_same_is_suggested() {
    let refusal = |key: &str| Scratch::new().refusal("a.toml", format!("version = 1\ncamera.{key} = 1"));
    for (key, meant) in [("look_at", "target"), ("position", "eye"), ("traget", "target"), ("fov_y", "fov")] {
        assert_mentions(&refusal(key), &[&format!("did you mean `{meant}`")]);
    }
    for key in ["zoom", "lens", "x"] {
        assert!(!refusal(key).contains("did you mean") && refusal(key).contains("target"), "{}", refusal(key));
    }
}

#[test]
fn shots_that_double_are_refused_before_they_are_expanded() {
    let scratch = Scratch::new();
    scratch
        .write("a.obj", format!("{SQUARE}{}", String::from_iter((0..300).map(|group| format!("g {group}\n{FACE}")))));
    scratch.write("0.toml", "version = 1\nobject.model = 'a.obj'");
    for level in 1..=18 {
        let twice = format!("[[object]]\nmodel = '{}.toml'\n", level - 1).repeat(2);
        scratch.write(&format!("{level}.toml"), format!("version = 1\n{twice}"));
    }
    // An expansion would have failed in one of the inner files.
    assert_mentions(&umbray::load(scratch.path("18.toml")).unwrap_err().to_string(), &["18.toml", "limit", "nodes"]);
}

/// A square that moves and morphs for a second, and ends `end` above where it began.
fn hop(end: f32) -> Vec<u8> {
    let mut model = Model::new();
    let shifts = model.floats("VEC3", &[0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.5, 0.0]);
    model.primitive()["targets"] = json!([{ "POSITION": shifts }]);
    let times = [0.0, 0.5, 1.0];
    let mut clip = model.clip(0, "translation", "LINEAR", &times, &[0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, end, 0.0]);
    let morph = model.clip(0, "weights", "LINEAR", &times, &[0.0, 1.0, 0.0]);
    clip["samplers"].as_array_mut().unwrap().push(morph["samplers"][0].clone());
    clip["channels"].as_array_mut().unwrap().push(json!({ "sampler": 1, "target": morph["channels"][0]["target"] }));
    model.json["animations"] = json!([clip]);
    model.glb()
}

#[test]
fn a_clip_loops_in_a_longer_shot() {
    let scratch = Scratch::new();
    scratch.write("hop.glb", hop(0.0));
    let load = |key: &str| {
        let shot =
            format!("version = 1\nrender.duration = 3\ncamera.eye = [0, 0, 7]\n[[object]]\nmodel = 'hop.glb'\n{key}");
        scratch.load("a.toml", shot)
    };
    let frames = |scene: Scene| {
        let mut renderer = Renderer::new(scene, &settings(24, |settings| settings.pass = Pass::Depth)).unwrap();
        [7, 31, 55, 24].map(|frame| renderer.render(frame).unwrap())
    };
    let [first, second, third, start] = frames(load("loop = true"));
    assert!(first == second && first == third && first != start);
    let [once, after, ..] = frames(load(""));
    assert!(once == first && after == start);
    assert_mentions(load("").notes().next().unwrap(), &["hop.glb", "loop = true"]);
    assert_eq!(load("loop = false").notes().count(), 0);
}

#[test]
fn a_video_that_loops_does_not_repeat_its_first_frame() {
    let scratch = Scratch::new();
    scratch.write("closed.glb", hop(0.0));
    scratch.write("open.glb", hop(0.5));
    let frames =
        |rest: &str| stats(&scratch, &format!("render --size 8x8 --samples 1 --fps 4 {rest}"))["frames"].clone();
    assert_eq!(frames("closed.glb -o a.gif"), 4);
    assert_eq!(frames("closed.glb -o a.apng"), 4);
    assert_eq!(frames("closed.glb -o a#.png"), 5);
    assert_eq!(frames("closed.glb -o b.gif --frames 0-4"), 5);
    assert_eq!(frames("open.glb -o c.gif"), 5);
}

#[test]
fn a_picture_that_does_not_get_the_name_given_has_a_note() {
    let scratch = Scratch::new();
    scratch.write("hop.glb", hop(0.0));
    let said = |rest: &str| succeed(&scratch, &format!("render hop.glb --size 8x8 --samples 1 --fps 2 {rest}")).err;
    assert_mentions(&said("-o still.png"), &["still_####.png", "--time"]);
    assert_mentions(&said("--time 0 -o part#2.png"), &["part02.png"]);
    assert_eq!(said("--frames 1 -o f#.png"), "");
}
