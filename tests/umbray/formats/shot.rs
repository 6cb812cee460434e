//! Shot files.

use crate::support::*;
use umbray::glam::DVec3;
use umbray::scene::Pose;
use umbray::{LoadOptions, Pass, Renderer, Scene};

fn position(scene: &Scene, name: &str, time: f64) -> [f32; 3] {
    Pose::new(scene, time).world_from_node(scene.find(name).unwrap()).translation.as_vec3().into()
}

#[test]
fn parents_carry_children_in_any_order_and_spins_go_all_the_way_round() {
    let scene = shot(
        "[[object]]\nname = 'moon'\nparent = 'arm'\nposition = [2, 0, 0]
        [[object]]\nname = 'arm'\nposition = [0, 1, 0]\nscale = 2
        rotation = { keys = [[0, [0, 0, 0]], [4, [0, 360, 0]]], interpolation = 'linear', loop = true }
        [[light]]\nname = 'lamp'\nparent = 'moon'\ntype = 'point'\nposition = [0, 1, 0]",
    );
    assert_near(position(&scene, "moon", 1.0), [0.0, 1.0, -4.0], 1e-6);
    assert_near(position(&scene, "lamp", 6.0), [-4.0, 3.0, 0.0], 1e-6);
}

#[test]
fn angles_turn_about_x_then_y_then_z() {
    let scene =
        shot("object = [{ name = 'a', rotation = [90, 90, 0] }, { name = 'b', parent = 'a', position = [0, 1, 0] }]");
    assert_near(position(&scene, "b", 0.0), [1.0, 0.0, 0.0], 1e-6);
}

#[test]
fn a_shot_lasts_its_duration_or_until_its_last_key() {
    let keyed = "object = { shape = 'box', scale = { keys = [[0, 1], [2, 3]] } }\n";
    assert_eq!(shot(keyed).timeline.frames(), 48);
    assert_eq!(shot(&format!("{keyed}render = {{ duration = 0.1, fps = 30 }}")).timeline.frames(), 3);
    assert_eq!(shot("object.shape = 'box'").timeline.frames(), 1);
    let (scratch, mut options) = (Scratch::new(), LoadOptions::default());
    options.fps = Some(5.0);
    let scene =
        umbray::load_with(scratch.write("a.toml", format!("version = 1\n{keyed}render.fps = 30")), &options).unwrap();
    assert_eq!((scene.timeline.frames(), scene.timeline.time_of(5)), (10, 1.0));
}

#[test]
fn shapes_have_their_sizes() {
    let cases = [
        ("shape = 'sphere', radius = 2", [2.0, 2.0, 2.0]),
        ("shape = 'box', size = [2, 4, 6]", [1.0, 2.0, 3.0]),
        ("shape = 'plane', size = [2, 4]", [1.0, 0.0, 2.0]),
        ("shape = 'cylinder', radius = 1, height = 6", [1.0, 3.0, 1.0]),
        ("shape = 'cone', top_radius = 2", [2.0, 0.5, 2.0]),
        ("shape = 'torus', radius = 3, tube = 1", [4.0, 1.0, 4.0]),
    ];
    for (keys, corner) in cases {
        let [min, max] = shot(&format!("object = {{ {keys} }}")).bounds().unwrap();
        assert!(
            max.abs_diff_eq(corner.into(), 1e-5) && min.abs_diff_eq(-DVec3::from(corner), 1e-5),
            "{keys}: {min} to {max}"
        );
    }
}

#[test]
fn cameras_meshes_and_visibility_are_keyed() {
    let scene = shot(
        "render = { duration = 4, fps = 1 }
        camera = [{ name = 'front', eye = [0, 0, 9] }, { name = 'dolly', eye = { keys = [[0, [0, 0, 9]], [3, [0, 0, 6]]], interpolation = 'linear' } }]
        [[object]]\nshape = 'mesh'\ntriangles = [[0, 1, 2]]\nvisible = { keys = [[0, true], [3, false]] }
        vertices = { keys = [[0, [[-1, -1, 0], [1, -1, 0], [0, 1, 0]]], [2, [[-1, -1, 2], [1, -1, 2], [0, 1, 2]]]] }",
    );
    for (camera, expected) in [(None, [9.0, 8.0, 7.0]), (Some("dolly"), [9.0, 7.0, 5.0]), (Some("1"), [9.0, 7.0, 5.0])]
    {
        let mut renderer =
            Renderer::new(scene.clone(), &settings(9, |s| (s.pass, s.camera) = (Pass::Depth, camera.map(Into::into))))
                .unwrap();
        let [a, b, c, gone] = [0, 1, 2, 3].map(|frame| pixel(&renderer.render(frame).unwrap(), 4, 4)[0]);
        assert_near([a, b, c], expected, 1e-5);
        assert_eq!(gone, f32::INFINITY);
    }
}

#[test]
fn a_model_is_read_once_and_loses_its_camera_and_lights() {
    let scratch = Scratch::new();
    scratch.write(
        "parts/m.nff",
        "v from 0 0 1 at 0 0 0 up 0 1 0 angle 45 hither 1 resolution 9 9 l 1 1 1 p 3 0 0 0 1 0 0 0 1 0",
    );
    let text = "version = 1\nobject = [{ model = 'parts/m.nff' }, { model = 'parts/m.nff', lights = true, material.metallic = 1 }]";
    let summary = scratch.load("a.toml", text).summary();
    assert_eq!(
        (summary.triangles, summary.meshes, summary.materials, summary.lights, summary.cameras.len()),
        (2, 1, 2, 1, 0)
    );
}

#[test]
fn mistakes_name_their_line_and_the_nearest_key() {
    let cases: [(&str, &[&str]); 16] = [
        ("[[object]]\nshape = 'box'\npostion = [0, 0, 0]", &["line 4", "`postion`", "did you mean `position`"]),
        ("[[lights]]", &["line 2", "did you mean `light`"]),
        ("[materials.a]\ncolour = '#ffffff'", &["line 3", "did you mean `color`"]),
        ("[[object]]\nshape = 'shpere'", &["line 3", "did you mean `sphere`"]),
        ("[[object]]\nshape = 'box'\nradius = 1", &["line 4", "`radius`"]),
        ("materials.brass = {}\n[[object]]\nshape = 'box'\nmaterial = 'bras'", &["line 5", "did you mean `brass`"]),
        ("[[object]]\nposition = [0, 0]", &["line 3", "`position` must be [x, y, z], not [0, 0]"]),
        ("[[object]]\nposition = { key = [] }", &["line 3", "did you mean `keys`"]),
        ("[[object]]\nscale = { keys = [\n[1, 1],\n[0, 2]] }", &["line 5", "earlier"]),
        ("[[object]]\nposition = [nan, 0, 0]", &["line 3", "finite"]),
        ("[[object]]\nname = 'a'\nparent = 'b'\n[[object]]\nname = 'b'\nparent = 'a'", &["line 7", "cycle"]),
        ("[[object]]\nmodel = 'gone.glb'", &["line 3", "gone.glb"]),
        ("[[light]]\ntype = 'point'", &["line 2", "needs a `position`"]),
        ("[render]\nduration = 1e12", &["line 3", "frames"]),
        ("world.sky = [255, 0, 0]", &["line 2", "from 0 to 1"]),
        ("[render\n", &["line 2", "not valid TOML"]),
    ];
    for (text, parts) in cases {
        assert_mentions(
            &Scratch::new().refusal("bad.toml", format!("version = 1\n{text}")),
            &[&["bad.toml"], parts].concat(),
        );
    }
}

#[test]
fn the_version_is_required_and_a_newer_one_is_refused_first() {
    assert_mentions(&Scratch::new().refusal("a.toml", "object.shape = 'box'"), &["version = 1"]);
    assert_mentions(&Scratch::new().refusal("a.toml", "hologram = 3\nversion = 2"), &["line 2", "newer"]);
}

/// `version-1.toml` uses every key of that version. It must never be edited: it stands for users' files.
#[test]
fn version_1_opens_whole() {
    let scene = umbray::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/shots/version-1.toml")).unwrap();
    let summary = scene.summary();
    assert_eq!(scene.warnings(), [""; 0]);
    assert_eq!((summary.objects, summary.spheres, summary.cones, summary.lights, summary.textures), (8, 1, 2, 5, 2));
    assert_eq!(
        (scene.size, scene.samples, scene.depth, scene.exposure_stops),
        (Some([32, 24]), Some(2), Some(4), Some(-1.0))
    );
    assert_eq!((scene.timeline.frames(), &summary.cameras[..]), (20, &["main".to_owned(), "plan".to_owned()][..]));
    assert_near(position(&scene, "ball", 0.5), [0.0, 1.5, -2.0], 1e-6);
}

#[test]
fn the_examples_in_the_manual_are_valid() {
    let examples: Vec<_> = include_str!("../../../docs/shot-files.md").split("```toml\n").skip(1).collect();
    assert!(!examples.is_empty());
    for example in examples.iter().map(|rest| rest.split("```").next().unwrap()) {
        let scene = shot(example.strip_prefix("version = 1").unwrap_or(example));
        assert!(!scene.nodes().is_empty());
    }
}
