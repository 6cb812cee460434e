//! Files that are large enough to be read in pieces, by several threads.

use super::*;
use std::fmt::Write;
use umbray::glam::Vec3;
use umbray::scene::Shape;

const SIDE: u32 = 140;

/// A bumpy sheet with some creases: its points, and its quads.
fn sheet() -> (Vec<Vec3>, Vec<[u32; 4]>) {
    let point =
        |at: u32| Vec3::new((at % SIDE) as f32, (at / SIDE) as f32, (at * at % 7 / 6 + at % 3 / 2) as f32 / 2.0);
    let quads =
        (0..SIDE * (SIDE - 1)).filter(|at| at % SIDE < SIDE - 1).map(|at| [at, at + 1, at + SIDE + 1, at + SIDE]);
    ((0..SIDE * SIDE).map(point).collect(), quads.collect())
}

/// The same sheet in every layout that has its own path through the readers.
fn files() -> Vec<(&'static str, Vec<u8>)> {
    let (points, quads) = sheet();
    let triangles: Vec<_> = quads.iter().flat_map(|&[a, b, c, d]| [vec![a, b, c], vec![a, c, d]]).collect();
    let mixed: Vec<_> = [quads[0].to_vec()].into_iter().chain(triangles[2..].iter().cloned()).collect();
    let words = |point: Vec3| format!("{} {} {}", point.x, point.y, point.z);
    let header = |format: &str, faces: usize| {
        format!(
            "ply\nformat {format} 1.0\nelement vertex {}\nproperty float x\nproperty float y\nproperty float z\n\
             element face {faces}\nproperty list uchar int vertex_indices\nend_header\n",
            points.len()
        )
    };
    let binary = |faces: &[Vec<u32>]| {
        let mut file = header("binary_little_endian", faces.len()).into_bytes();
        file.extend(points.iter().flat_map(Vec3::to_array).flat_map(f32::to_le_bytes));
        for face in faces {
            file.push(face.len() as u8);
            file.extend(face.iter().flat_map(|index| index.to_le_bytes()));
        }
        file
    };
    let mut ply = header("ascii", triangles.len());
    points.iter().for_each(|&point| writeln!(ply, "{}", words(point)).unwrap());
    let mut obj = String::new();
    let mut stl = String::from("solid\n");
    for face in &triangles {
        writeln!(ply, "3 {} {} {}", face[0], face[1], face[2]).unwrap();
        let [a, b, c] = [0, 1, 2].map(|corner| words(points[face[corner] as usize]));
        writeln!(obj, "v {a}\nv {b}\nv {c}\nf -3 \\\n-2 -1").unwrap();
        writeln!(stl, "facet\nouter loop\nvertex {a}\nvertex {b}\nvertex {c}\nendloop\nendfacet").unwrap();
    }
    let stl = stl + "endsolid";
    vec![
        ("a.ply", binary(&triangles)),
        ("b.ply", binary(&mixed)),
        ("c.ply", ply.into()),
        ("a.obj", obj.into()),
        ("a.stl", stl.into()),
    ]
}

#[test]
fn every_layout_and_any_number_of_threads_give_one_mesh() {
    let scratch = Scratch::new();
    let (points, quads) = sheet();
    let expected: Vec<_> =
        quads.iter().flat_map(|&[a, b, c, d]| [a, b, c, a, c, d]).map(|at| points[at as usize]).collect();
    let mut normals = Vec::new();
    for (name, contents) in files() {
        let [one, several] = [1, 5].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let scene = pool.install(|| scratch.load(name, &contents));
            normals.push(render_pass(&scene, 48, Pass::Normal));
            let Shape::Mesh(mesh) = &scene.nodes()[0].objects[0].shape else { panic!("no mesh") };
            (mesh.positions_at(0.0), mesh.triangles().to_vec())
        });
        assert!(one == several, "{name}");
        assert!(one.1.as_flattened().iter().map(|&at| one.0[at as usize]).eq(expected.iter().copied()), "{name}");
    }
    assert!(normals.windows(2).all(|pair| pair[0] == pair[1]));
}

#[test]
fn a_mistake_far_into_a_file_names_its_own_line() {
    let scratch = Scratch::new();
    let obj = "v 0.000000 0.000000 0.000000\n".repeat(30_000);
    assert_mentions(&scratch.refusal("a.obj", format!("{obj}v 1 x 1\n{obj}v y")), &["line 30001", "`x`"]);
}
