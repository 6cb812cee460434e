//! The parts of AFF and NFF that the BART and SPD scenes do not use.

use crate::support::*;
use umbray::{Filter, Pass, Renderer};

const VIEW: &str = "v from 0 0 10 at 0 0 0 up 0 1 0 angle 30 hither 1 resolution 9 9\n";
const GLOWING: &str = "am 1 1 1 fm 1 1 1 0 0 0 0 0 0 1 0 1\n";

/// The depth along the camera's axis in each frame.
fn depths(text: &str) -> Vec<f32> {
    let scene = Scratch::new().load("test.aff", format!("{VIEW}{text}"));
    let mut renderer = Renderer::new(scene, &settings(9, |s| s.pass = Pass::Depth)).unwrap();
    (0..renderer.frames()).map(|frame| (pixel(&renderer.render(frame).unwrap(), 4, 4)[0] * 1e3).round() / 1e3).collect()
}

#[test]
fn the_angle_spans_the_centres_of_the_outer_rows() {
    let top = 10.0 * 15_f64.to_radians().tan();
    let picture = render_pass(&Scratch::new().load("test.nff", format!("{VIEW}s 0 {top} 0 .01")), 9, Pass::Id);
    assert_eq!(pixel(&picture, 4, 0)[0], 1.0);
}

#[test]
fn hither_hides_what_is_nearer() {
    assert_eq!(depths("s 0 0 9.5 .2 s 0 0 0 1"), [9.0]);
}

#[test]
fn nff_dims_colourless_lights_by_their_number() {
    let text = format!("{VIEW}l 0 0 5 l 0 0 6 l 0 0 7 l 0 0 8 .1 0 0 f 1 1 1 .2 0 1 0 1 s 0 0 0 1");
    let scratch = Scratch::new();
    assert_near(center(&scratch.load("test.nff", &text)), [0.18, 0.16, 0.16], 1e-5);
    assert_near(center(&scratch.load("test.aff", &text)), [0.66, 0.64, 0.64], 1e-5);
}

#[test]
fn includes_share_state_and_obey_the_detail_level() {
    let scratch = Scratch::new();
    scratch.write("parts/red.aff", "fm 1 0 0 0 0 0 0 0 0 1 0 1");
    scratch.write("parts/Tri.aff", "i 0 red.aff p 3 -1 -1 0 1 -1 0 0 1 0");
    let text = format!(
        "{VIEW}am 1 1 1 i 1 missing.aff d 1 i 1 parts/Tri.aff xs 1 1 1 0 1 0 0 0 0 -1{{i 0 parts\\tri.aff }} s 0 0 2 1"
    );
    let scene = scratch.load("test.aff", text);
    assert_eq!((scene.summary().triangles, scene.summary().meshes, scene.sources().count()), (2, 1, 3));
    assert_eq!(center(&scene), [1.0, 0.0, 0.0]);
}

#[test]
fn textures_start_at_the_top_left_and_repeat() {
    let scratch = Scratch::new();
    scratch.write("t.ppm", b"P6\n# red green\n2 2\n255\n\xff\0\0\0\xff\0\0\0\xff\xff\xff\xff");
    for (u, v, color) in [(0.25, 0.25, [1.0, 0.0, 0.0]), (1.75, -0.75, [0.0, 1.0, 0.0]), (0.25, 1.0, [0.5, 0.0, 0.5])] {
        let forms = [
            format!("tt t.ppm -1 -1 0 {u} {v} 1 -1 0 {u} {v} 0 1 0 {u} {v}"),
            format!("ttp t.ppm -1 -1 0 0 0 1 {u} {v} 1 -1 0 0 0 1 {u} {v} 0 1 0 0 0 1 {u} {v}"),
            format!("m vertices 3 -1 -1 0 1 -1 0 0 1 0 texturecoords 2 t.ppm 9 9 {u} {v} triangles 1 0 1 2 1 1 1"),
        ];
        for (form, filter) in forms.iter().flat_map(|form| [(form, Filter::Bilinear), (form, Filter::Mipmap)]) {
            let scene = scratch.load("test.aff", format!("{VIEW}{GLOWING}{form}"));
            assert_near(pixel(&render(&scene, &settings(9, |s| s.filter = filter)), 4, 4), color, 1e-5);
        }
    }
}

#[test]
fn a_missing_texture_is_a_warning() {
    let scene = Scratch::new().load("test.aff", format!("{VIEW}{GLOWING}tt gone.ppm -1 -1 0 0 0 1 -1 0 0 0 0 1 0 0 0"));
    assert_mentions(&scene.warnings()[0], &["test.aff: line 3", "gone.ppm"]);
    assert_eq!(center(&scene), [1.0; 3]);
}

#[test]
fn an_animated_triangle_moves_in_straight_lines_and_holds_its_ends() {
    let key = |time: i32, z: i32| format!("{time} -1 -1 {z} 0 0 1 1 -1 {z} 0 0 1 0 1 {z} 0 0 1 ");
    assert_eq!(
        depths(&format!("a -1 4 6 tpa 3 {}{}{}", key(0, 0), key(2, 4), key(3, 1))),
        [10.0, 10.0, 8.0, 6.0, 9.0, 9.0]
    );
}

#[test]
fn visibility_holds_from_each_key_and_hides_all_inside() {
    let text = "a 0 4 5 x outer { x unkeyed { s 0 0 0 1 } } s 0 0 -5 1 k outer { visibility 2 1 0 3 1 }";
    assert_eq!(depths(text), [9.0, 14.0, 14.0, 9.0, 9.0]);
}

#[test]
fn a_track_moves_a_light_and_the_later_definition_wins() {
    let track =
        |y: i32| format!("k lamp {{ transl 4 -1 0 0 4 0 0 0  0 0 0 4 0 0 0  1 0 {y} 4 0 0 0  2 0 {y} 4 0 0 0 }}");
    let text = format!(
        "{VIEW}a 0 1 2 am 0 0 0 la lamp 9 9 9 f 1 1 1 1 0 1 0 1 p 3 -1 -1 0 1 -1 0 0 1 0 {} {}",
        track(99),
        track(3)
    );
    let mut renderer = Renderer::new(Scratch::new().load("test.aff", text), &settings(1, |_| {})).unwrap();
    assert_near([0, 1].map(|frame| pixel(&renderer.render(frame).unwrap(), 0, 0)[0]), [1.0, 0.8], 1e-5);
}

#[test]
fn mistakes_are_reported_with_their_line() {
    let cases: [(&str, &[&str]); 13] = [
        ("s 0 0 0 1\nss 1", &["line 2", "unknown entity `ss`", "`s`"]),
        ("\n\ns 0 0 zero 1", &["line 3", "`zero`"]),
        ("s 0 0 0,5 1", &["line 1", "`0,5`"]),
        ("s 0 0 0\n", &["line 1", "ends", "radius"]),
        ("p 2000000000 0 0 0", &["line 1", "2000000000 corners"]),
        ("m vertices 1 0 0 0\ntriangles 1 0 0 7 ", &["line 2", "no vertex 7"]),
        ("\nx a {\ns 0 0 0 1", &["line 2", "never closed"]),
        ("s 0 0 0 1 }", &["closes no block"]),
        ("k a { rot 1 0 0 1 0 0 0 0 0 }", &["at least 4 keys"]),
        ("k a { translate 4 }", &["`transl`"]),
        ("a 0 1 99999999999", &["frames"]),
        ("l 0 0 nan", &["finite"]),
        ("v from 0 0 1 at 0 0 0 up 0 1 0 angle 45 hither 1\nresolution 999999 999999", &["line 2", "limit"]),
    ];
    for (text, parts) in cases {
        assert_mentions(&Scratch::new().refusal("bad.aff", text), &[&["bad.aff"], parts].concat());
    }
}
