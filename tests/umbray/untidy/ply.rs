//! PLY.

use super::*;

/// Two triangles, left and right of x = 0, with further properties: their declarations, and the values in each row.
fn pair(comments: &str, vertex: (&str, [&str; 4]), face: (&str, [&str; 2])) -> String {
    let [a, b, c, d] = vertex.1;
    format!(
        "ply\nformat ascii 1.0\n{comments}element vertex 4\nproperty float x\nproperty float y\nproperty float z\n{}\
         element face 2\nproperty list uchar int vertex_indices\n{}end_header\n\
         -2 0 0 {a}\n0 -1 0 {b}\n0 1 0 {c}\n2 0 0 {d}\n3 0 1 2 {}\n3 1 3 2 {}\n",
        vertex.0, face.0, face.1[0], face.1[1]
    )
}

fn rgb(kind: &str) -> String {
    format!("property {kind} red\nproperty {kind} green\nproperty {kind} blue\n")
}

fn hues(scene: &Scene) -> [usize; 2] {
    [-0.1, 0.1].map(|x| hue_from(scene, [x, 0.0, 5.0]))
}

#[test]
fn colours_of_any_type_and_range_are_the_same_colours() {
    let load = |declared: &str, color| Scratch::new().load("a.ply", pair("", (declared, [color; 4]), ("", [""; 2])));
    let clean = picture(&load(&rgb("uchar"), "204 51 0"));
    let cases = [
        ("float", "0.8 0.2 0", false),
        ("ushort", "52428 13107 0", false),
        ("int", "204 51 0", false),
        ("char", "-52 51 0", false),
        ("float", "204 51 0", true),
        ("double", "52428 13107 0", true),
        ("ushort", "204 51 0", true),
        ("uint", "3435973836 858993459 0", true),
        ("uchar", "0.8 0.2 0", true),
    ];
    for (kind, color, is_guessed) in cases {
        let scene = load(&rgb(kind), color);
        assert_eq!(differing(&picture(&scene), &clean, 1), 0, "{kind} {color}");
        assert_eq!(scene.warnings().len(), usize::from(is_guessed), "{kind} {color}");
    }
    assert_eq!(picture(&load("property uint rgb\n", "13382400")), clean);
}

#[test]
fn faces_have_colours_unless_the_vertices_have_the_real_ones() {
    let bytes = rgb("uchar");
    let load = |vertex, face| hues(&Scratch::new().load("a.ply", pair("", vertex, (&bytes, face))));
    assert_eq!(load(("", [""; 4]), ["220 0 0", "0 0 220"]), [0, 2]);
    assert_eq!(load((&bytes, ["255 255 255"; 4]), ["220 0 0", "0 0 220"]), [0, 2]);
    assert_eq!(load((&bytes, ["0 200 0", "0 220 0", "0 220 0", "0 200 0"]), ["192 192 192"; 2]), [1, 1]);
}

#[test]
fn each_face_has_the_texture_that_it_names() {
    let scratch = Scratch::new();
    write_image(&scratch, "red.png", [220, 0, 0, 255]);
    write_image(&scratch, "blue one.png", [0, 0, 220, 255]);
    let declared = "property list uchar float texcoord\nproperty int texnumber\n";
    let comments = "comment TextureFile red.png\ncomment texturefile blue one.png\n";
    let scene = scratch.load("a.ply", pair(comments, ("", [""; 4]), (declared, ["6 0 0 1 0 1 1 1", "0 0"])));
    assert_eq!((hues(&scene), scene.warnings()), ([2, 0], &[][..]));
}

#[test]
fn values_that_the_header_does_not_list_are_not_passed_over_in_silence() {
    let scene = Scratch::new().load("a.ply", pair("", ("", [""; 4]), ("", ["", "\n3 0 1 3"])));
    assert_warns_once(&scene, &["more than its header lists"]);
}

#[test]
fn a_cloud_of_points_alone_is_read_as_points() {
    let cloud = pair("", ("", [""; 4]), ("", [""; 2])).replace("face 2", "face 0");
    for (name, contents) in [("a.ply", &*cloud), ("a.obj", SQUARE)] {
        let summary = Scratch::new().load(name, contents).summary();
        assert_eq!((summary.points, summary.triangles), (4, 0), "{name}");
    }
}
