//! Files that are not what their names say.

use super::*;
use crate::formats::gltf::Model;
use crate::formats::meshes::{OBJ, PLY, STL, binary_ply, binary_stl};
use std::io::{Cursor, Write};

#[test]
fn the_error_says_what_the_file_is_and_what_to_do() {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    archive.start_file("source/chair.obj", zip::write::SimpleFileOptions::default()).unwrap();
    archive.write_all(OBJ.as_bytes()).unwrap();
    let archive = archive.finish().unwrap().into_inner();
    let fbx = [b"Kaydara FBX Binary  \0\x1A\0", &[0; 111][..]].concat();
    let cases: [(&str, &[u8], [&str; 2]); 7] = [
        ("fbx", &fbx, ["FBX", "convert"]),
        ("fbx", b"; FBX 7.4.0 project file\nFBXHeaderExtension: {\n}", ["FBX", "convert"]),
        ("zip", &archive, ["unpack", "source/chair.obj"]),
        ("glb", b"version https://git-lfs.github.com/spec/v1\noid sha256:54\nsize 9\n", ["Git LFS", "git lfs pull"]),
        ("glb", b"<!DOCTYPE html>\n<html><body>Not found</body></html>", ["web page", "download"]),
        ("step", b"ISO-10303-21;\nHEADER;", ["STEP", "export a mesh"]),
        ("dae", b"<?xml version='1.0'?>\n<COLLADA>", ["COLLADA", "convert"]),
    ];
    let scratch = Scratch::new();
    for (own, contents, parts) in cases {
        for extension in [own, "obj", "stl", "ply", "gltf"] {
            let name = format!("a.{extension}");
            assert_mentions(&scratch.refusal(&name, contents), &parts);
            let refusal = umbray::cull(scratch.path(&name), &Default::default()).err().unwrap();
            assert_mentions(&refusal.to_string(), &parts);
        }
    }
}

#[test]
fn a_renamed_model_is_read_as_what_it_is() {
    let scratch = Scratch::new();
    let files = [
        ("obj", OBJ.into()),
        ("stl", STL.into()),
        ("stl", binary_stl()),
        ("ply", PLY.into()),
        ("ply", binary_ply(false)),
        ("glb", Model::new().glb()),
    ];
    for (real, contents) in files {
        let clean = picture(&scratch.load(&format!("a.{real}"), &contents));
        for extension in ["obj", "stl", "ply", "glb", "download"].into_iter().filter(|&other| other != real) {
            let scene = scratch.load(&format!("a.{extension}"), &contents);
            assert_warns_once(&scene, &[&format!("really a .{real} file")]);
            assert_eq!(picture(&scene), clean);
        }
    }
}
