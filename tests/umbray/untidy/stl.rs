//! STL.

use super::*;
use crate::cli::succeed;
use crate::formats::meshes::{STL, binary_stl};

#[test]
fn a_wrong_count_and_padding_lose_no_facet() {
    let scratch = Scratch::new();
    let clean = picture(&scratch.load("a.stl", binary_stl()));
    let counts = [0, 1, 5, 12, 4_u32.swap_bytes(), u32::MAX];
    let paddings: [&[u8]; 6] = [b"\n", &[0; 228], &[0; 100], &[0x1A; 77], &[0xFF; 150], &[b'x'; 64]];
    let both = (0, &[0; 228][..]);
    for (count, padding) in
        counts.map(|count| (count, &[][..])).into_iter().chain(paddings.map(|pad| (4, pad))).chain([both])
    {
        let mut file = [&binary_stl(), padding].concat();
        file[80..84].copy_from_slice(&count.to_le_bytes());
        let scene = scratch.load("a.stl", file);
        assert_warns_once(&scene, &[if count == 4 { "passed over" } else { "header counts" }]);
        assert_eq!((scene.summary().triangles, picture(&scene)), (4, clean.clone()), "{count}, {padding:?}");
    }
    let mut rng = fastrand::Rng::with_seed(3);
    assert_mentions(&scratch.refusal("a.stl", Vec::from_iter((0..5084).map(|_| rng.u8(..)))), &["not text STL"]);
}

#[test]
fn keywords_may_be_spelt_in_any_usual_way() {
    let scratch = Scratch::new();
    let clean = picture(&scratch.load("a.stl", STL));
    let variants = [
        STL.replace("end", "end "),
        STL.replace("end", "End_"),
        STL.replace("outer loop", "outerloop").replace("facet normal", "facetnormal"),
        STL.replace("solid ", "solid"),
        STL.replace("solid café", "solid a facet of vertex 1"),
        STL.replacen("solid café\n", "", 1),
        STL.replace("endloop\nendfacet\n", ""),
        STL.replace("normal 0 0 1", "normal"),
        STL.replace('\n', " "),
        STL.replacen("endfacet\n", "endfacet\nendsolid\nsolid second\n", 1),
        format!("{STL}\0\0\0"),
    ];
    for text in variants {
        let scene = scratch.load("a.stl", &text);
        assert_eq!((picture(&scene), scene.warnings()), (clean.clone(), &[][..]), "{text}");
    }
    assert_warns_once(&scratch.load("a.stl", STL.replace("vertex 2", "vertex 2,0")), &["decimal points"]);
}

#[test]
fn a_text_that_is_cut_short_keeps_its_whole_facets() {
    for (end, facets) in [("endsolid", 4), ("ENDLOOP", 3), (" 2 0\nENDLOOP", 3), ("EX 1 1 0", 3)] {
        let scene = Scratch::new().load("a.stl", &STL[..STL.find(end).unwrap()]);
        assert_warns_once(&scene, &["endsolid", "cut short"]);
        assert_eq!(scene.summary().triangles, facets);
    }
}

#[test]
fn it_stands_on_z_unless_coordinates_are_given() {
    let scratch = Scratch::new();
    scratch.write("a.stl", STL);
    let run = |flags: &str| {
        let said = succeed(&scratch, &format!("render a.stl --size 16x16 --samples 1 -o a.ppm {flags}")).err;
        (std::fs::read(scratch.path("a.ppm")).unwrap(), said)
    };
    let (framed, said) = run("");
    assert_mentions(&said, &["--up y"]);
    assert!(framed == run("--up z").0 && framed != run("--up y").0);
    assert_eq!(run("--eye 1,2,6"), run("--eye 1,2,6 --up y"));
    let in_shot = scratch.load("a.toml", "version = 1\nobject.model = 'a.stl'");
    assert_eq!(in_shot.bounds().unwrap()[1], DVec3::new(2.0, 2.0, 0.0));
}
