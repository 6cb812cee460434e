//! Seeded damage to the files that use what the other tests here cover.

use super::*;
use crate::formats::meshes::binary_ply;

const MTL: &str = "# Blender\nnewmtl a\nNs 490\nKa .5 .5 .5\nKd 0,8 0 0\nd .9\nillum 6\nmap_Kd -s 2 2 a.tif -clamp on
map_Pr -imfchan r a.gif\nmap_d a.tga\nnewmtl b\nKs 1\nNi 1.3\nTf 1 .5 0\nillum 7\nmap_Bump -bm 2 a.bmp\n";
const PLY: &str = "ply\nformat ascii 1.0\ncomment TextureFile a.tif\ncomment TextureFile a.gif\nelement vertex 4
property float x\nproperty float y\nproperty float z\nproperty float red\nproperty float green\nproperty float blue
element face 2\nproperty list uchar int vertex_indices\nproperty list uchar float texcoord\nproperty int texnumber
property uint rgb\nend_header\n0 0 0 9 9 9\n1 0 0 9 9 9\n1 1 0 9 9 9\n0 1 0 9 9 9
4 0 1 2 3 8 0 0 1 0 1 1 0 1 0 255\n3 2 1 0 6 0 0 1 0 1 1 1 65280\n";
const STRIPS: &str = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\nproperty float z
element tristrips 1\nproperty list int int vertex_indices\nend_header\n0 0 0\n1 0 0\n0 1 0\n1 1 1\n8 0 1 2 3 -1 2 1 0\n";

#[test]
fn cuts_and_mutations_give_a_picture_or_an_error() {
    let scratch = Scratch::new();
    let obj =
        format!("mtllib a.mtl\n{SQUARE}vn 0 0 1\ns 1\nusemtl a\n{FACE}g b\ns off\nusemtl b\nf 4//1 3//1 -3 1\nf 1 2\n");
    // Each file, and the model that uses it.
    let mut files =
        vec![("a.obj", "a.obj"), ("a.mtl", "a.obj"), ("a.ply", "a.ply"), ("b.ply", "b.ply"), ("c.ply", "c.ply")];
    for (name, text) in [("a.obj", &*obj), ("a.mtl", MTL), ("a.ply", PLY), ("b.ply", STRIPS)] {
        scratch.write(name, text);
    }
    scratch.write("c.ply", binary_ply(true));
    for name in ["a.tif", "a.gif", "a.tga", "a.bmp"] {
        write_image(&scratch, name, [120, 130, 250, 200]);
        files.push((name, "a.obj"));
    }
    let mut rng = fastrand::Rng::with_seed(11);
    let words = ["-1", "0", "1e38", "nan", "4294967295", "99999999999999999999", ",", " ", "\n", "\\\n", "-", "é", "/"];
    let look = settings(4, |settings| settings.threads = Some(1));
    for (name, model) in files {
        assert!(umbray::load(scratch.path(model)).is_ok());
        let whole = std::fs::read(scratch.path(name)).unwrap();
        for round in 0..400 {
            let mut damaged = whole.clone();
            let at = rng.usize(..whole.len());
            match round % 3 {
                0 => damaged.truncate(at),
                1 => damaged[at] = rng.u8(..),
                _ => drop(damaged.splice(at..=at, rng.choice(words).unwrap().bytes())),
            }
            scratch.write(name, damaged);
            match umbray::load(scratch.path(model)) {
                Ok(mut scene) => {
                    // Making the studio would take most of the time.
                    scene.studio = false;
                    assert!(render(&scene, &look).pixels().as_flattened().iter().all(|value| value.is_finite()));
                }
                // Nothing that is wrong with its library or its textures loses a model.
                Err(error) => assert!(name == model && error.to_string().contains(name), "{name}: {error}"),
            }
        }
        scratch.write(name, whole);
    }
}
