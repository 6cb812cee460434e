//! OBJ with MTL, STL and PLY.

use crate::support::*;
use umbray::glam::{DVec3, Vec3};
use umbray::scene::{AlphaMode, Material, Pbr, Shape};
use umbray::{LoadOptions, Pass, Scene};

/// An L of area 3, which faces +Z and is concave at its fourth corner.
const CORNERS: [[f32; 3]; 6] =
    [[2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [1.0, 1.0, 0.0], [1.0, 2.0, 0.0], [0.0, 2.0, 0.0], [0.0; 3]];
const TRIANGLES: [[usize; 3]; 4] = [[0, 1, 2], [0, 2, 5], [5, 2, 4], [2, 3, 4]];

pub const OBJ: &str = "# café\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nv 0 0 0\nvn 0 0 1\nvt 0.5 0.5\nf 1 2/1 3//1 \\\n 4/1/1 -2 -1\n";
pub const PLY: &str = "ply\nformat ascii 1.0\ncomment café\nelement vertex 6\nproperty float x\nproperty float y\nproperty float z
element face 1\nproperty list uchar int vertex_indices\nend_header\n2 0 0\n2 1 0\n1 1 0\n1 2 0\n0 2 0\n0 0 0\n6 0 1 2 3 4 5\n";
pub const STL: &str = "solid café
facet normal 0 0 1\nouter loop\nvertex 2 0 0\nvertex 2 1 0\nvertex 1 1 0\nendloop\nendfacet
facet normal 0 0 1\nouter loop\nvertex 2 0 0\nvertex 1 1 0\nvertex 0 0 0\nendloop\nendfacet
facet normal nan nan nan\nouter loop\nvertex 0 0 0\nvertex 1 1 0\nvertex 0 2 0\nendloop\nendfacet
FACET NORMAL 0 0 1\nOUTER LOOP\nVERTEX 1 1 0\nVERTEX 1 2 0\nVERTEX 0 2 0\nENDLOOP\nENDFACET
endsolid café\n";

/// Its header starts as a text file's does.
pub fn binary_stl() -> Vec<u8> {
    let mut file = format!("{:80}\u{4}\0\0\0", "solid from a binary exporter").into_bytes();
    for triangle in TRIANGLES {
        file.extend(
            [[0.0; 3]]
                .iter()
                .chain(&triangle.map(|corner| CORNERS[corner]))
                .flatten()
                .flat_map(|number| number.to_le_bytes())
                .chain([0; 2]),
        );
    }
    file
}

pub fn binary_ply(is_big_endian: bool) -> Vec<u8> {
    let header = PLY[..PLY.find("2 0 0").unwrap()]
        .replace("ascii", if is_big_endian { "binary_big_endian" } else { "binary_little_endian" });
    let word = |bits: u32| if is_big_endian { bits.to_be_bytes() } else { bits.to_le_bytes() };
    let vertices = CORNERS.as_flattened().iter().flat_map(|number| word(number.to_bits()));
    header.bytes().chain(vertices).chain([6]).chain((0..6).flat_map(word)).collect()
}

fn area(scene: &Scene) -> f32 {
    let Shape::Mesh(mesh) = &scene.nodes()[0].objects[0].shape else { panic!("no mesh") };
    let corners =
        mesh.triangles().iter().map(|triangle| triangle.map(|corner| mesh.positions_at(0.0)[corner as usize]));
    corners.map(|[a, b, c]| (b - a).cross(c - a).z.abs() / 2.0).sum()
}

#[test]
fn every_format_holds_the_same_concave_face() {
    let scratch = Scratch::new();
    let files = [
        ("a.obj", OBJ.into()),
        ("a.stl", STL.into()),
        ("a.ply", PLY.into()),
        ("b.stl", binary_stl()),
        ("b.ply", binary_ply(false)),
        ("c.PLY", binary_ply(true)),
    ];
    let expected = render(&scratch.load("a.obj", OBJ), &settings(32, |_| {})).to_rgb8();
    for (name, contents) in files {
        let scene = scratch.load(name, contents);
        assert_eq!((area(&scene), scene.warnings()), (3.0, &[][..]), "{name}");
        assert_eq!(differing(&render(&scene, &settings(32, |_| {})).to_rgb8(), &expected, 0), 0, "{name}");
    }
}

/// What is seen of the scene straight down -Z at (x, y).
fn seen(scene: &Scene, x: f64, y: f64, pass: Pass) -> [f32; 3] {
    let look = settings(1, |s| {
        (s.eye, s.target, s.pass, s.high_range) = (Some(DVec3::new(x, y, 9.0)), Some(DVec3::new(x, y, 0.0)), pass, true)
    });
    pixel(&render(scene, &look), 0, 0)
}

#[test]
fn missing_normals_are_smooth_but_for_creases() {
    let roof = |rise: f32| {
        Scratch::new().load("a.obj", format!("v -1 0 0\nv 0 -1 {rise}\nv 0 1 {rise}\nv 1 0 0\nf 1 2 3\nf 2 4 3"))
    };
    assert_near(seen(&roof(0.2), 1e-4, 0.0, Pass::Normal), [0.0, 0.0, 1.0], 1e-3);
    assert_near(seen(&roof(1.0), 1e-4, 0.0, Pass::Normal), [0.5_f32.sqrt(), 0.0, 0.5_f32.sqrt()], 1e-3);
}

#[test]
fn vertex_colours_are_srgb() {
    let scratch = Scratch::new();
    let ply = "ply\nformat ascii 1.0\nelement vertex 3\nproperty double x\nproperty float y\nproperty short z\nproperty uchar red\nproperty uchar green
property uchar blue\nelement face 1\nproperty list uchar uint vertex_index\nend_header\n-1 -1 0 255 188 0\n1 -1 0 255 188 0\n0 1 0 255 188 0\n3 0 1 2";
    for scene in [
        scratch.load("a.ply", ply),
        scratch.load("a.obj", "v -1 -1 0 1 .7373 0\nv 1 -1 0 1 .7373 0\nv 0 1 0 1 .7373 0\nf 1 2 3"),
    ] {
        let [red, green, blue] = seen(&scene, 0.0, 0.0, Pass::Color);
        assert!(((green - blue) / (red - blue) - 0.5).abs() < 0.02, "{red} {green} {blue}");
    }
}

#[test]
fn z_can_be_up_and_a_far_model_keeps_its_detail() {
    let (scratch, mut options) = (Scratch::new(), LoadOptions::default());
    options.z_up = true;
    let path =
        scratch.write("a.obj", "v 500000.001 4000000 0\nv 500000.002 4000000 0\nv 500000.001 4000001 3\nf 1 2 3");
    let expected = [DVec3::new(500_000.001, 0.0, -4_000_001.0), DVec3::new(500_000.002, 3.0, -4_000_000.0)];
    for scene in [
        umbray::load_with(path, &options).unwrap(),
        scratch.load("a.toml", "version = 1\nobject = { model = 'a.obj', up = 'z' }"),
    ] {
        assert!(
            scene.bounds().unwrap().iter().zip(expected).all(|(found, expected)| found.abs_diff_eq(expected, 1e-6))
        );
    }
}

#[test]
fn mtl_gives_colours_textures_glass_and_mirrors() {
    let scratch = Scratch::new();
    scratch.write("Maps/none", "");
    image::RgbImage::from_fn(1, 2, |_, y| [[255, 0, 0], [0, 0, 255]][y as usize].into())
        .save(scratch.path("Maps/two rows.png"))
        .unwrap();
    let library = "# café\nnewmtl red paint\nKd .8 .1 .1\nKs .5\nNs 30\nd .5\nnewmtl glass\nillum 7\nNi 1.33\nnewmtl mirror\nillum 5\nKd 0 0 0\nKs .9 .9 .9
newmtl image\nmap_Kd -clamp on -s 1 1 1 maps\\Two Rows.PNG\n";
    let faces: String = ["red paint", "glass", "mirror", "image"]
        .iter()
        .map(|name| format!("usemtl {name}\nf 1/1 2/1 3/2\n"))
        .collect();
    let utf16 =
        format!("\u{FEFF}{}", library.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for contents in [library.as_bytes().to_vec(), utf16, library.chars().map(|letter| letter as u8).collect()] {
        scratch.write("my library.mtl", contents);
        let scene = scratch
            .load("a.obj", format!("mtllib my library.mtl\nv -1 -1 0\nv 1 -1 0\nv 0 1 0\nvt 0 0\nvt 0 1\n{faces}"));
        let pbr = |place: usize| {
            if let Material::Pbr(pbr) = &*scene.nodes()[0].objects[place].material {
                Pbr::clone(pbr)
            } else {
                panic!("not PBR")
            }
        };
        let [glass, image, mirror, paint] = [0, 1, 2, 3].map(pbr);
        assert_eq!(
            (paint.color, paint.roughness, paint.alpha, paint.alpha_mode),
            (Vec3::new(0.8, 0.1, 0.1), 0.5, 0.5, AlphaMode::Blend)
        );
        assert_eq!((glass.transmission, glass.ior, mirror.metallic, image.texture.is_some()), (1.0, 1.33, 1.0, true));
    }
    // v runs upward, so the top of the triangle has the image's first row.
    let scene = scratch.load(
        "b.obj",
        "mtllib my library.mtl\nv -1 -1 0\nv 1 -1 0\nv 0 1 0\nvt 0 0\nvt 0 1\nusemtl image\nf 1/1 2/1 3/2",
    );
    let look = settings(16, |s| (s.eye, s.target) = (Some(DVec3::Z * 3.0), Some(DVec3::ZERO)));
    let ([top_red, _, top_blue], [red, _, blue]) =
        (pixel(&render(&scene, &look), 8, 3), pixel(&render(&scene, &look), 8, 14));
    assert!(top_red > 5.0 * top_blue && blue > 5.0 * red);
}

#[test]
fn mistakes_name_their_place() {
    let (scratch, huge) = (Scratch::new(), PLY.replace("vertex 6", "vertex 99999999999"));
    let cases: [(&str, &[u8], &[&str]); 8] = [
        ("a.obj", b"v 0 0 0\nf 1 2 3", &["line 2", "vertex 2"]),
        ("a.obj", b"v 0,5,1 0 0", &["line 1", "`0,5,1` is not a number"]),
        ("a.obj", b"Dear reader,", &["no vertices"]),
        ("a.stl", &binary_stl()[..200], &["cut short", "200 bytes of 284"]),
        ("a.stl", b"solid\nfacet normal 0 0 1\nouter loop\nvertex 0 x 0", &["line 4", "`x`"]),
        ("a.ply", huge.as_bytes(), &["vertex 8", "cut short"]),
        ("a.ply", &PLY.replace("property list", "propertyy list").into_bytes(), &["propertyy", "not valid PLY"]),
        ("a.ply", &PLY.replace("4 5\n", "4 6\n").into_bytes(), &["face 0", "vertex 6"]),
    ];
    for (name, contents, parts) in cases {
        assert_mentions(&scratch.refusal(name, contents), &[&[name], parts].concat());
    }
    assert_mentions(&scratch.load("a.obj", format!("mtllib gone.mtl\n{OBJ}")).warnings()[0], &["gone.mtl"]);
}
