//! MTL, and the images that it names.

use super::*;
use umbray::glam::Vec3;
use umbray::scene::AlphaMode;

const RED: [u8; 4] = [220, 10, 10, 255];
const FRONT: [f64; 3] = [0.1, 0.2, 5.0];

/// A square of the material `a` of `library`, in the folder `model`.
fn painted(scratch: &Scratch, library: &str) -> Scene {
    scratch.write("model/a.mtl", library);
    scratch.load("model/a.obj", format!("mtllib a.mtl\n{SQUARE}usemtl a\n{FACE}"))
}

#[test]
fn blender_keeps_its_material_in_the_old_keys() {
    let scratch = Scratch::new();
    let written = |header: &str, rest: &str| {
        let library = format!("{header}\nnewmtl a\nNs 490\nKd .1 .7 .1\nKs .5 .5 .5\nKe 0 0 0\nNi 1.45\n{rest}");
        first_material(&painted(&scratch, &library))
    };
    for header in ["# Blender 4.1.0 MTL File: 'None'", ""] {
        let metal = written(header, "Ka .25 .25 .25\nd 1\nillum 3");
        assert_eq!((metal.metallic, metal.color), (0.25, Vec3::new(0.1, 0.7, 0.1)));
        assert_near([metal.roughness], [0.3], 1e-6);
    }
    assert_eq!(written("# Blender MTL File", "Ka 1 1 1\nd 1\nillum 2").metallic, 0.0);
    let sheer = written("# Blender MTL File", "Ka 1 1 1\nd .75\nillum 6");
    assert_eq!((sheer.metallic, sheer.transmission, sheer.alpha_mode), (1.0, 0.0, AlphaMode::Blend));
    for header in ["# Blender MTL File", ""] {
        assert_eq!(written(header, "d .75\nillum 9").color, Vec3::new(0.1, 0.7, 0.1));
    }
}

#[test]
fn an_even_map_looks_like_its_number() {
    let scratch = Scratch::new();
    write_image(&scratch, "model/low.png", [51, 51, 51, 255]);
    write_image(&scratch, "model/high.png", [204, 204, 204, 255]);
    write_image(&scratch, "model/packed.png", [204, 51, 204, 255]);
    let cases = [
        ("", "map_Pr low.png\nPm 0\nmap_Pm high.png", "Pr .2\nPm .8"),
        ("", "map_Pr packed.png\nmap_Pm packed.png", "Pr .2\nPm .8"),
        ("", "Pm 1\nmap_Pr -imfchan r packed.png", "Pm 1\nPr .8"),
        ("", "Pm 1\nmap_Ns high.png", "Pm 1\nPr .2"),
        ("", "map_Pc high.png\nmap_Pcr low.png", "Pc .8\nPcr .2"),
        ("# Blender", "map_Ns low.png\nmap_refl high.png", "Pr .2\nPm .8"),
    ];
    for (header, maps, numbers) in cases {
        let [mapped, plain] = [maps, numbers]
            .map(|rest| picture(&painted(&scratch, &format!("{header}\nnewmtl a\nKd .8 .1 .1\n{rest}"))));
        assert_eq!(differing(&mapped, &plain, 1), 0, "{maps}");
    }
}

#[test]
fn a_texture_s_alpha_cuts_it_out_unless_it_was_never_filled() {
    let scratch = Scratch::new();
    let half = RgbaImage::from_fn(8, 8, |x, _| Rgba([220, 10, 10, if x < 4 { 0 } else { 255 }]));
    half.save(scratch.write("model/half.png", "")).unwrap();
    write_image(&scratch, "model/unfilled.png", [220, 10, 10, 0]);
    write_image(&scratch, "model/solid.png", RED);
    let is_there = |maps: &str| {
        let scene = painted(&scratch, &format!("newmtl a\n{maps}"));
        [-0.5, 0.5].map(|x| seen_from(&scene, [x, 0.0, 5.0], Pass::Id)[0] > 0.0)
    };
    assert_eq!(is_there("map_Kd half.png"), [false, true]);
    assert_eq!(is_there("map_Kd solid.png\nmap_d half.png"), [false, true]);
    assert_eq!(is_there("map_Kd unfilled.png"), [true, true]);
    assert_eq!(is_there("map_Kd solid.png\nmap_d solid.png"), [true, true]);
}

#[test]
fn textures_are_found_where_they_have_ended_up() {
    let cases = [
        ("bark.png", "model/textures/bark.png"),
        ("bark.png", "model/assets/2k/Bark.PNG"),
        ("bark.png", "Textures/bark.png"),
        ("bark.png", "bark.png"),
        (r"D:\art\wood\bark.png", "model/wood/bark.png"),
        ("/home/someone/old bark.png", "model/maps/old bark.png"),
        (r"..\..\maps\bark.dds", "model/bark.png"),
    ];
    for (named, real) in cases {
        let scratch = Scratch::new();
        write_image(&scratch, real, RED);
        let scene = painted(&scratch, &format!("newmtl a\nmap_Kd {named}"));
        assert_warns_once(&scene, &[named, "is used"]);
        assert_eq!(hue_from(&scene, FRONT), 0, "{real}");
    }
    let scratch = Scratch::new();
    write_image(&scratch, "model/other/bark.png", RED);
    scratch.write("model/other/other.obj", "");
    assert_warns_once(&painted(&scratch, "newmtl a\nmap_Kd bark.png"), &["without this texture"]);
}

#[test]
fn options_may_stand_on_either_side_of_a_name() {
    let scratch = Scratch::new();
    write_image(&scratch, "model/Material #2 red.png", RED);
    for statement in ["NAME -s 2 3 1 -bm 1", "-s 2 3 -clamp on NAME", "-s 2,0 3,0 \"NAME\" -o 0 0 # note"] {
        let scene =
            painted(&scratch, &format!("newmtl a\nmap_Kd {}", statement.replace("NAME", "Material #2 red.png")));
        assert_eq!(scene.warnings(), [""; 0], "{statement}");
        assert_eq!(first_material(&scene).texture.unwrap().transform.matrix2.to_cols_array(), [2.0, 0.0, 0.0, 3.0]);
    }
}

#[test]
fn old_picture_formats_are_read_and_damaged_pictures_left_out() {
    let scratch = Scratch::new();
    for name in ["a.tif", "a.tga", "a.bmp", "a.gif"] {
        write_image(&scratch, &format!("model/{name}"), RED);
    }
    // One DXT1 block, all of its first colour.
    let mut header = [0_u32; 31];
    header[..4].copy_from_slice(&[124, 0x1007, 4, 4]);
    header[18..21].copy_from_slice(&[32, 4, u32::from_le_bytes(*b"DXT1")]);
    let words = header.into_iter().chain([0xF800, 0]).flat_map(u32::to_le_bytes);
    scratch.write("model/a.dds", Vec::from_iter(b"DDS ".iter().copied().chain(words)));
    for name in ["a.tif", "a.tga", "a.bmp", "a.gif", "a.dds"] {
        assert_eq!(hue_from(&painted(&scratch, &format!("newmtl a\nKd 0 1 0\nmap_Kd {name}")), FRONT), 0, "{name}");
    }
    for (contents, cause) in [("", "empty"), ("II*\0junk", "decoded"), ("version https://git-lfs.x/v1", "git lfs")] {
        scratch.write("model/bad.png", contents);
        let scene = painted(&scratch, "newmtl a\nKd 0 .8 0\nmap_Kd bad.png\nnewmtl unused\nmap_Kd gone.png");
        assert_warns_once(&scene, &["bad.png", cause]);
        assert_eq!(hue_from(&scene, FRONT), 1);
    }
}

#[test]
fn odd_values_are_read_with_a_warning() {
    let cases = [
        ("Kd 0,8 0,1 0,1", "decimal points"),
        ("Kd 204 25 25", "0 to 255"),
        ("Kd .8 .1 .1\nNs high", "line 3"),
        ("Kd .8 .1 .1\nd 0", "opaque"),
    ];
    for (statements, warning) in cases {
        let scene = painted(&Scratch::new(), &format!("newmtl a\n{statements}"));
        assert_warns_once(&scene, &[warning]);
        assert_eq!(hue_from(&scene, FRONT), 0, "{statements}");
    }
}

#[test]
fn a_material_is_found_when_the_names_have_come_apart() {
    let scratch = Scratch::new();
    scratch.write("a.mtl", "newmtl Red_Paint\nKd .8 0 0");
    let cases = [
        ("mtllib a.mtl", "no `usemtl`"),
        ("mtllib a.mtl\nusemtl red paint", "`Red_Paint` is used"),
        ("mtllib old.mtl\nusemtl Red_Paint", "old.mtl is missing"),
        ("usemtl Red_Paint", "no `mtllib`"),
    ];
    for (statements, warning) in cases {
        let scene = scratch.load("a.obj", format!("{statements}\n{SQUARE}{FACE}"));
        assert_warns_once(&scene, &[warning]);
        assert_eq!(hue_from(&scene, FRONT), 0, "{statements}");
    }
    scratch.write("a.mtl", "newmtl a\nnewmtl b");
    assert_warns_once(&scratch.load("a.obj", format!("mtllib a.mtl\n{SQUARE}{FACE}")), &["none of the 2 materials"]);
}
