//! OBJ.

use super::*;

const ROOF: &str = "v -1 0 0\nv 0 -1 1\nv 0 1 1\nv 1 0 0\n";

#[test]
fn what_is_broken_but_plain_is_drawn_with_one_warning() {
    let scratch = Scratch::new();
    let vertices = "v -1.5 0 0\nv 0 -1 0.25\nv 0 1 0.25\nv 1.5 0 0\n";
    let clean = picture(&scratch.load("a.obj", format!("{vertices}f 1 2 3\nf 2 4 3")));
    let mut cases = vec![
        (format!("{}f 1 2 3\nf 2 4 3", vertices.replace('.', ",")), "decimal points"),
        (format!("{vertices}f 1 2\nf 1 2 3\nf 4\nf\nf 2 4 3"), "3 of 5"),
        (format!("{vertices}f 1 2 3\nweld 1\nweld 2\nf 2 4 3"), "`weld`"),
    ];
    for nan in ["nan", "-nan(ind)", "1.#QNAN", "-1.#IND00", "1.#INF", "inf"] {
        cases.push((format!("{vertices}vn {nan} {nan} {nan}\nf 1//1 2//1 3//1\nf 2 4 3"), "not numbers"));
    }
    for (text, warning) in cases {
        let scene = scratch.load("a.obj", &text);
        assert_warns_once(&scene, &["a.obj", warning]);
        assert_eq!(picture(&scene), clean, "{text}");
    }
    // These are only unusual.
    let separated = vertices.replace("-1.5 0 0", "-1.5D+00, 0, 0");
    for text in [format!("f 1 2 3\nf 2 4 3\n{vertices}"), format!("{separated}f 1 2 3\nf 2 4 3\n\x1A\0\0")] {
        assert_eq!(picture(&scratch.load("a.obj", text)), clean);
    }
}

#[test]
fn smoothing_groups_decide_where_the_edges_are() {
    let normal = |text: String| seen_from(&Scratch::new().load("a.obj", text), [1e-4, 0.0, 9.0], Pass::Normal);
    let slope = [0.5_f32.sqrt(), 0.0, 0.5_f32.sqrt()];
    assert_near(normal(format!("{ROOF}s 1\nf 1 2 3\nf 2 4 3")), [0.0, 0.0, 1.0], 1e-3);
    assert_near(normal(format!("{ROOF}s on\nusemtl a\nf 1 2 3\ng b\nusemtl b\nf 2 4 3")), [0.0, 0.0, 1.0], 1e-3);
    assert_near(normal(format!("{ROOF}s 1\nf 1 2 3\ns 2\nf 2 4 3")), slope, 1e-3);
    assert_near(normal(format!("{ROOF}o a\ns 1\nf 1 2 3\no b\ns 1\nf 2 4 3")), slope, 1e-3);
    let gentle = ROOF.replace(" 1\n", " 0.1\n");
    assert_near(normal(format!("{gentle}s off\nf 1 2 3\nf 2 4 3")), [0.0995, 0.0, 0.995], 1e-3);
    // The file's own normals count for more.
    assert_near(normal(format!("{ROOF}vn 0 .6 .8\ns 1\nf 1 2 3\nf 2//1 4//1 3//1")), [0.0, 0.6, 0.8], 1e-3);
}

#[test]
fn each_side_of_a_sheet_shows_its_own_material() {
    let scratch = Scratch::new();
    scratch.write("a.mtl", "newmtl red\nKd .8 0 0\nnewmtl blue\nKd 0 0 .8");
    let tilted = "v -1 -1 .02\nv 1 -1 .43\nv 1 1 -.02\nv -1 1 -.43\n";
    let twisted = "v -1 -1 .3\nv 1 -1 -.3\nv 1 1 .3\nv -1 1 -.3\n";
    let cases = [
        (tilted, "f 1 2 3 4", "f 4 3 2 1"),
        (tilted, "f 1 2 3\nf 1 3 4", "f 4 3 2\nf 4 2 1"),
        (tilted, "s 1\nf 1 2 3 4", &format!("g back\n{tilted}f 8 7 6 5")),
        (twisted, "f 1 2 3 4", "f 4 3 2 1"),
    ];
    for (vertices, front, back) in cases {
        let scene = scratch.load("a.obj", format!("mtllib a.mtl\n{vertices}usemtl red\n{front}\nusemtl blue\n{back}"));
        for step in 0..12 {
            let [x, y] = [f64::from(step % 4) * 0.47 - 0.7, f64::from(step / 4) * 0.61 - 0.6];
            assert_eq!([5.0, -5.0].map(|z| hue_from(&scene, [x, y, z])), [0, 2], "{back} at {x}, {y}");
        }
    }
    // Of two that face the same way, one is seen all over.
    let doubled = scratch.load("a.obj", format!("mtllib a.mtl\n{tilted}usemtl red\nf 1 2 3 4\nusemtl blue\nf 2 3 4 1"));
    let single = scratch.load("a.obj", format!("mtllib a.mtl\n{tilted}usemtl blue\nf 1 2 3 4"));
    assert_eq!(differing(&picture(&doubled), &picture(&single), 1), 0);
}

#[test]
fn a_face_that_is_only_wound_wrongly_keeps_both_sides() {
    let scratch = Scratch::new();
    scratch.write("a.mtl", "newmtl red\nKd .8 0 0");
    let vertices = "v -2 -2 0\nv 2 -2 0\nv 0 2 0\nv 0 -2 0\nv 1 0 0\nv -1 0 0\n";
    let scene =
        scratch.load("a.obj", format!("mtllib a.mtl\n{vertices}usemtl red\nf 1 4 6\nf 4 2 5\nf 6 5 3\nf 4 6 5"));
    assert_eq!([5.0, -5.0].map(|z| hue_from(&scene, [0.0, -0.5, z])), [0, 0]);
}

#[test]
fn vertex_colours_in_bytes_are_told_by_the_whole_file() {
    let load = |colors: [&str; 3]| {
        let [a, b, c] = colors;
        picture(&Scratch::new().load("a.obj", format!("v -1 -1 0 {a}\nv 1 -1 0 {b}\nv 0 1 0 {c}\nf 1 2 3")))
    };
    assert_eq!(differing(&load(["255 0 0", "1 1 0", "0 0 255"]), &load(["1 0 0", ".004 .004 0", "0 0 1"]), 1), 0);
}
