//! Points and lines.

use crate::formats::gltf::Model;
use crate::support::*;
use serde_json::json;
use umbray::glam::DVec3;
use umbray::{Accel, Background, LoadOptions, Picture, Scene, SimdPath};

/// From the front, 4 units across in 64 pixels.
fn from_the_front(scene: &Scene, adjust: impl FnOnce(&mut umbray::Settings)) -> Picture {
    render(
        scene,
        &settings(64, |settings| {
            settings.eye = Some(DVec3::Z * 100.0);
            settings.target = Some(DVec3::ZERO);
            settings.fov_degrees = Some(2.0 * 0.02_f64.atan().to_degrees());
            settings.background = Some(Background::Transparent);
            adjust(settings);
        }),
    )
}

fn covered(picture: &Picture) -> f32 {
    picture.pixels().iter().map(|pixel| pixel[3]).sum::<f32>() / 256.0
}

fn sized(scratch: &Scratch, name: &str, contents: impl AsRef<[u8]>, size: f64) -> Scene {
    let mut options = LoadOptions::default();
    options.point_size = Some(size);
    umbray::load_with(scratch.write(name, contents), &options).unwrap()
}

#[test]
fn a_scan_closes_up_into_a_surface_of_its_colours() {
    let point = |at: u32| {
        format!(
            "{} {} 0 255 {} 0\n",
            (at % 101) as f32 / 50.0 - 1.0,
            (at / 101) as f32 / 50.0 - 1.0,
            if at % 101 > 50 { 255 } else { 0 }
        )
    };
    let header = "ply\nformat ascii 1.0\nelement vertex 10201\nproperty float x\nproperty float y\nproperty float z\n\
                  property uchar red\nproperty uchar green\nproperty uchar blue\nend_header\n";
    let scratch = Scratch::new();
    let ply = scratch.load("scan.ply", header.to_owned() + &(0..10_201).map(point).collect::<String>());
    let obj = scratch.load("scan.obj", (0..10_201).map(|at| "v ".to_owned() + &point(at)).collect::<String>());
    for scene in [ply, obj] {
        let picture = from_the_front(&scene, |_| {});
        assert_eq!((scene.summary().points, scene.warnings()), (10_201, &[][..]));
        assert_near([covered(&picture)], [4.0], 0.01);
        assert_eq!([pixel(&picture, 24, 30), pixel(&picture, 40, 30)], [[1.0, 0.0, 0.0], [1.0, 1.0, 0.0]]);
        assert!(from_the_front(&scene, |settings| settings.accel = Accel::Kd) == picture);
        assert!(
            SimdPath::available()
                .into_iter()
                .all(|path| from_the_front(&scene, |settings| settings.simd = path) == picture)
        );
    }
}

#[test]
fn every_format_and_mode_covers_the_area_of_its_capsules() {
    const WIDTH: f32 = 0.25;
    let disc = std::f32::consts::PI * WIDTH * WIDTH / 4.0;
    let scratch = Scratch::new();
    let area = |name: &str, contents: &[u8]| {
        covered(&from_the_front(&sized(&scratch, name, contents, WIDTH.into()), |settings| settings.samples = Some(16)))
    };
    let gltf = |mode: u32| {
        let mut model = Model::new();
        let indices = model.accessor(json!({ "type": "SCALAR", "componentType": 5121, "count": 4 }), &[0, 1, 3, 2]);
        model.primitive()["indices"] = json!(indices);
        model.primitive()["mode"] = json!(mode);
        area("a.glb", &model.glb())
    };
    let side = 2.0 * WIDTH;
    // At each corner, two sides overlap by a square and leave a quarter of a disc outside.
    let corner = disc / 4.0 - WIDTH * WIDTH / 4.0;
    let expected = [4.0 * disc, 2.0 * (side + disc), 4.0 * (side + corner), 3.0 * side + 2.0 * corner + disc];
    assert_near([0, 1, 2, 3].map(gltf), expected, 0.02);
    let obj = b"v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nl 1 2\np -1 -2";
    let ply = b"ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\nproperty float z\n\
                element edge 1\nproperty int vertex1\nproperty int vertex2\nend_header\n-1 0 0\n1 0 0\n0 1\n";
    assert_near([area("a.obj", obj), area("a.ply", ply)], [side + 3.0 * disc, side + disc], 0.02);
    assert_mentions(&scratch.refusal("b.ply", [&ply[..ply.len() - 2], b"7"].concat()), &["edge 0", "vertex 7"]);
    assert_mentions(&scratch.refusal("b.obj", "v 0 0 0\nl 1 3"), &["line 2", "vertex 3"]);
}
