//! Damaged, hostile and oddly encoded files, in every format.

use crate::formats::gltf::Model;
use crate::formats::meshes::{OBJ, PLY, STL, binary_ply, binary_stl};
use crate::support::*;
use umbray::{Renderer, limits};

const AFF: &str = "# café
b .1 .2 .3 v from 0 0 9 at 0 0 0 up 0 1 0 angle 40 hither 1 resolution 8 8
l 3 4 5 a 0 1 3
f 1 .5 .2 .8 .2 20 .3 1.4
x spin { s 0 0 0 1 c 1 0 0 .5 2 1 0 .2 }
xs 1 2 1 0 1 0 30 0 0 -2 { p 4 -3 -1 0 3 -1 0 0 0 0 0 2 0 }
m vertices 3 0 0 1 1 0 1 0 1 1 normals 1 0 0 1 triangles 1 0 1 2 0 0 0
tpa 2 0 0 0 2 0 0 1 1 0 2 0 0 1 0 1 2 0 0 1 1 0 0 3 0 0 1 1 0 3 0 0 1 0 1 3 0 0 1
k spin { rot 4 -1 0 1 0 0 0 0 0 0 0 1 0 0 0 0 0 1 0 1 0 90 0 0 0 2 0 1 0 90 0 0 0 visibility 1 .9 0 }
";

const SHOT: &str = "version = 1
# café
camera = { eye = [0, 1, 5], fov = 40 }
light = { type = 'spot', position = [1, 4, 2], intensity = 20 }
[[object]]
name = 'a'
shape = 'cone'
position = { keys = [[0, [0, 0, 0]], [0.1, [1, 0, 0]]], loop = true }
material = { color = '#ff8020', transmission = 0.5 }
[[object]]
parent = 'a'
shape = 'mesh'
vertices = [[0, 0, 1], [1, 0, 1], [0, 1, 1]]
triangles = [[0, 1, 2]]
";

fn samples() -> [(&'static str, Vec<u8>); 10] {
    let mut model = Model::new();
    model.json["nodes"][0]["name"] = "café".into();
    model.json["animations"] =
        [model.clip(0, "translation", "LINEAR", &[0.0, 0.1], &[0.0, 0.0, 0.0, 1.0, 0.0, 0.0])].into();
    let featured = crate::formats::gltf_features::everything();
    [
        ("a.aff", AFF.into()),
        ("a.toml", SHOT.into()),
        ("a.gltf", model.embedded().into()),
        ("a.obj", OBJ.into()),
        ("a.stl", STL.into()),
        ("a.ply", PLY.into()),
        ("a.glb", model.glb()),
        ("b.glb", featured.glb()),
        ("b.stl", binary_stl()),
        ("b.ply", binary_ply(false)),
    ]
}

/// Whether the file gives a picture. If not, the error must name it.
fn renders(scratch: &Scratch, name: &str, contents: &[u8]) -> bool {
    let scene =
        umbray::load(scratch.write(name, contents)).inspect_err(|error| assert_mentions(&error.to_string(), &[name]));
    scene.is_ok_and(|scene| {
        let mut renderer = Renderer::new(scene, &settings(8, |s| s.threads = Some(1))).unwrap();
        let picture = renderer.render(renderer.frames() / 2).unwrap();
        assert!(picture.pixels().as_flattened().iter().all(|value| (0.0..=1.0).contains(value)));
        true
    })
}

#[test]
fn every_truncation_gives_an_error_or_a_picture() {
    let scratch = Scratch::new();
    for (name, whole) in samples() {
        assert!(renders(&scratch, name, &whole));
        assert_mentions(&scratch.refusal(name, ""), &["empty"]);
        let accepted = (0..whole.len()).filter(|&length| renders(&scratch, name, &whole[..length])).count();
        // Only glTF and the binary formats know their own length, so beginnings of the others can be whole files.
        let most = match name {
            // A text STL needs its first facet whole.
            "a.stl" => whole.len() - STL.find("endloop").unwrap(),
            "a.aff" | "a.toml" | "a.ply" => whole.len() / 6,
            "a.obj" => whole.len() / 2,
            // It may end after any of its first three facets, with a warning.
            "b.stl" => 3,
            _ => 0,
        };
        assert!(accepted <= most, "{name}: {accepted}");
    }
}

#[test]
fn seeded_corruptions_give_an_error_or_a_picture() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(7));
    let numbers =
        ["0", "-1", "1e38", "-1e-38", "1e14", "4294967295", "99999999999999999999", "nan", "inf", "2", "1e-20"];
    for (name, whole) in samples() {
        let digits: Vec<_> = (0..whole.len()).filter(|&at| whole[at].is_ascii_digit() || name == "b.stl").collect();
        let mut accepted = 0;
        for _ in 0..1000 {
            let (mut damaged, digit) = (whole.clone(), rng.choice(&digits).copied().unwrap());
            match rng.u32(..3) {
                0 => damaged[rng.usize(..whole.len())] = rng.u8(..),
                1 => damaged[digit] = rng.u8(b'0'..=b'9'),
                _ => drop(damaged.splice(digit..=digit, rng.choice(numbers).unwrap().bytes())),
            }
            accepted += usize::from(renders(&scratch, name, &damaged));
        }
        assert!((50..950).contains(&accepted), "{name}: {accepted}");
    }
}

#[test]
fn text_reads_the_same_in_any_encoding() {
    let scratch = Scratch::new();
    for (name, clean) in &samples()[..6] {
        let text = String::from_utf8(clean.clone()).unwrap();
        let utf16 =
            |mark: &str, bytes: fn(u16) -> [u8; 2]| (mark.to_owned() + &text).encode_utf16().flat_map(bytes).collect();
        let variants: [Vec<u8>; 8] = [
            format!("\u{FEFF}{text}").into(),
            utf16("\u{FEFF}", u16::to_le_bytes),
            utf16("\u{FEFF}", u16::to_be_bytes),
            utf16("", u16::to_le_bytes),
            text.chars().map(|letter| letter as u8).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.trim_end().replace(' ', "\t").into(),
        ];
        let picture = |contents: &[u8]| render(&scratch.load(name, contents), &settings(16, |_| {}));
        for (case, variant) in variants.iter().enumerate() {
            assert!(picture(variant) == picture(clean), "{name}, case {case}");
        }
    }
}

#[test]
fn files_that_include_themselves_are_refused() {
    let scratch = Scratch::new();
    scratch.write("b.aff", "\ni 0 ./a.aff");
    assert_mentions(&scratch.refusal("a.aff", "i 0 b.aff"), &["b.aff: line 2", "itself"]);
    scratch.write("b.toml", "version = 1\nobject.model = 'a.toml'");
    assert_mentions(&scratch.refusal("a.toml", "version = 1\nobject.model = 'b.toml'"), &["b.toml: line 2", "itself"]);
    assert_mentions(&scratch.refusal("a.aff", "\n\ni 0 gone.aff"), &["a.aff: line 3", "gone.aff"]);
}

#[test]
fn includes_that_multiply_are_refused_without_being_expanded() {
    let scratch = Scratch::new();
    for leaf in ["s 0 0 0 1", "d 0"] {
        scratch.write("0.aff", leaf);
        for level in 1..30 {
            scratch.write(&format!("{level}.aff"), format!("i 0 {}.aff\n", level - 1).repeat(10));
        }
        assert_mentions(&scratch.refusal("top.aff", "i 0 29.aff"), &["limit"]);
    }
    scratch.write("0.toml", "version = 1\nobject.shape = 'box'");
    for level in 1..30 {
        scratch.write(
            &format!("{level}.toml"),
            "version = 1\n".to_owned() + &format!("[[object]]\nmodel = '{}.toml'\n", level - 1).repeat(10),
        );
    }
    assert_mentions(&scratch.refusal("top.toml", "version = 1\nobject.model = '29.toml'"), &["limit"]);
}

#[test]
fn nesting_is_allowed_up_to_its_limit() {
    let scratch = Scratch::new();
    let blocks = |depth: usize| format!("{}s 0 0 0 1{}", "x a {".repeat(depth), "}".repeat(depth));
    assert!(renders(&scratch, "a.aff", blocks(limits::NESTING).as_bytes()));
    assert_mentions(&scratch.refusal("a.aff", blocks(1_000_000)), &["nested", "limit"]);
    for level in 0..=limits::INCLUDE_DEPTH {
        scratch.write(&format!("{level}.aff"), format!("i 0 {}.aff", level + 1));
    }
    scratch.write(&format!("{}.aff", limits::INCLUDE_DEPTH + 1), "s 0 0 0 1");
    assert!(umbray::load(scratch.path("1.aff")).is_ok());
    assert_mentions(&umbray::load(scratch.path("0.aff")).unwrap_err().to_string(), &["nested", "limit"]);
    assert_mentions(&scratch.refusal("a.toml", format!("version = 1\nobject = {}", "[".repeat(100_000))), &["line 2"]);
    assert_mentions(&scratch.refusal("a.gltf", "[".repeat(100_000)), &["line 1"]);
}

#[test]
fn a_texture_that_lies_about_its_size_is_refused() {
    let scratch = Scratch::new();
    for (header, cause) in
        [("P6 16000 16000 255 abc", "cut short"), ("P6 99999 99999 255 abc", "limit"), ("P6 2 2 255 abc", "decoded")]
    {
        scratch.write("t.ppm", header);
        assert_mentions(&scratch.refusal("a.aff", "tt t.ppm 0 0 0 0 0 1 0 0 0 0 0 1 0 0 0"), &["t.ppm", cause]);
    }
}

#[test]
fn only_ordinary_files_are_read() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("folder.aff")).unwrap();
    assert_mentions(&scratch.refusal("a.aff", "i 0 folder.aff"), &["it is a folder"]);
    if cfg!(unix) {
        assert_mentions(&scratch.refusal("a.gltf", Model::new().gltf("/dev/zero")), &["not an ordinary file"]);
        scratch.write("a.mtl", "newmtl a\nmap_Kd /dev/zero");
        let warnings = scratch.load("a.obj", format!("mtllib /dev/zero\nmtllib a.mtl\n{OBJ}")).warnings().to_vec();
        assert_eq!(
            warnings.iter().filter(|warning| warning.contains("not an ordinary file")).count(),
            2,
            "{warnings:?}"
        );
    }
}
