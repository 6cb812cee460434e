//! Hidden-interior removal, on models whose answer is known.

use crate::cli::{run, stats, succeed, umbray};
use crate::formats::gltf::Model;
use crate::support::*;
use serde_json::{Value, json};
use std::path::Path;
use std::process::Command;
use umbray::glam::DVec3;
use umbray::{CullLevel, CullSettings, GpuUse, Pass, Removal};

const FACES: [[u8; 4]; 6] = [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];

fn corners() -> Vec<f32> {
    (0..8).flat_map(|corner| [0, 1, 2].map(|axis| (corner >> axis & 1) as f32 - 0.5)).collect()
}

fn triangles(faces: &[[u8; 4]]) -> Vec<u8> {
    faces.iter().flat_map(|&[a, b, c, d]| [a, b, c, a, c, d]).collect()
}

/// A model of `nodes`. Its meshes are all cubes of side 1: 0 and 1 are one-sided, 2 is glass, 3 is badly wound,
/// 4 has no +Z face and is two-sided, and 5 is inside out.
fn cubes(nodes: Value) -> Model {
    Model::with(|m| {
        let (positions, whole) = (m.floats("VEC3", &corners()), triangles(&FACES));
        let flipped = |is_flipped: fn(usize) -> bool| {
            whole
                .chunks(3)
                .enumerate()
                .flat_map(|(at, t)| if is_flipped(at) { [t[0], t[2], t[1]] } else { [t[0], t[1], t[2]] })
                .collect()
        };
        let kinds: [(Vec<u8>, u32); 6] = [
            (whole.clone(), 0),
            (whole.clone(), 0),
            (whole.clone(), 1),
            (flipped(|at| at % 3 == 0), 0),
            (triangles(&FACES[..5]), 2),
            (flipped(|_| true), 0),
        ];
        m.json["meshes"] = Value::from_iter(kinds.map(|(indices, material)| {
            let indices = m.accessor(json!({ "type": "SCALAR", "componentType": 5121, "count": indices.len() }), &indices);
            json!({ "primitives": [{ "attributes": { "POSITION": positions }, "indices": indices, "material": material }] })
        }));
        m.json["materials"] = json!([{ "name": "paint" }, { "extensions": { "KHR_materials_transmission": { "transmissionFactor": 1 } } }, { "doubleSided": true }]);
        m.json["extensionsUsed"] = json!(["KHR_materials_transmission"]);
        let children: Vec<_> =
            nodes.as_array().unwrap().iter().filter_map(|node| node["children"].as_array()).flatten().collect();
        m.json["scenes"] = json!([{ "nodes": Vec::from_iter((0..nodes.as_array().unwrap().len()).filter(|node| !children.contains(&&json!(node)))) }]);
        m.json["nodes"] = nodes;
    })
}

fn cull(model: &Model, adjust: impl FnOnce(&mut CullSettings)) -> Removal {
    let mut settings = CullSettings::default();
    (settings.grid, settings.effort) = (16, 0.02);
    adjust(&mut settings);
    umbray::cull(Scratch::new().write("a.glb", model.glb()), &settings).unwrap()
}

fn removed(nodes: Value, adjust: impl FnOnce(&mut CullSettings)) -> [u64; 2] {
    let removal = cull(&cubes(nodes), adjust);
    [removal.counts().triangles_removed, removal.counts().parts_removed]
}

fn nested(outer: u32) -> Value {
    json!([{ "mesh": outer, "scale": [4, 4, 4] }, { "name": "core", "mesh": 1 }])
}

#[test]
fn a_box_hides_another_unless_it_can_be_seen_through() {
    assert_eq!([0, 3, 2, 5].map(|outer| removed(nested(outer), |_| {})), [[12, 1], [12, 1], [0, 0], [0, 0]]);
    assert_eq!(removed(nested(2), |s| s.opaque_glass = true), [12, 1]);
    assert_eq!(cull(&cubes(nested(0)), |s| s.level = CullLevel::Part).removed_parts(), [("core".into(), 12)]);
    // From a cabin, all of the core's faces are in the space around the viewpoint.
    assert_eq!(removed(nested(0), |s| s.viewpoints = vec![DVec3::new(1.2, 0.3, 0.1)]), [0, 0]);
}

#[test]
fn touching_cubes_lose_the_faces_between_them() {
    let pair = json!([{ "mesh": 0 }, { "mesh": 1, "translation": [1, 0, 0] }]);
    assert_eq!([removed(pair.clone(), |_| {}), removed(pair, |s| s.level = CullLevel::Part)], [[4, 0], [0, 0]]);
}

#[test]
fn a_small_window_shows_the_face_behind_it() {
    // Four slats close the open side of a box, but for a window that is a fifth of a grid step wide.
    let slat = |x: f64, y: f64| json!({ "mesh": 0, "translation": [x * 1.025, y * 1.025, 2], "scale": [if x == 0.0 { 4.1 } else { 2.0 }, if y == 0.0 { 4.1 } else { 2.0 }, 0.001] });
    let nodes = json!([{ "name": "core", "mesh": 1 }, { "mesh": 4, "scale": [4, 4, 4] }, slat(1.0, 0.0), slat(-1.0, 0.0), slat(0.0, 1.0), slat(0.0, -1.0)]);
    let went: Vec<_> = cull(&cubes(nodes), |s| s.effort = 1.0).removed_triangles().take(12).collect();
    assert_eq!(went, [[true; 10].as_slice(), &[false; 2]].concat());
}

#[test]
fn a_sheet_thinner_than_a_step_keeps_both_sides_and_hides_what_is_in_it() {
    let nodes = json!([{ "mesh": 0, "scale": [4, 0.004, 4] }, { "mesh": 1, "scale": [1, 0.002, 1] }]);
    assert_eq!(removed(nodes, |_| {}), [12, 1]);
}

#[test]
fn what_moves_is_kept_and_hides_nothing() {
    for node in [0, 1] {
        let mut model = cubes(nested(0));
        // The second clip competes with the first, and still counts.
        let clips = [0, node].map(|node| model.clip(node, "translation", "LINEAR", &[0.0, 1.0], &[0.0; 6]));
        model.json["animations"] = json!(clips[usize::from(node == 1)..]);
        assert_eq!(cull(&model, |_| {}).counts().triangles_removed, 0);
    }
}

#[test]
fn a_mesh_keeps_what_any_instance_shows() {
    let row = json!([{ "mesh": 0 }, { "mesh": 0, "translation": [1, 0, 0] }, { "mesh": 0, "scale": [0.5, 0.5, 0.5] }]);
    assert_eq!(removed(row, |_| {}), [12, 1]);
}

#[test]
fn a_shot_culls_a_model_as_it_loads() {
    let scratch = Scratch::new();
    scratch.write("a.glb", cubes(nested(0)).glb());
    let [whole, culled] = ["false", "'part'"]
        .map(|level| scratch.load("a.toml", format!("version = 1\nobject = {{ model = 'a.glb', cull = {level} }}")));
    assert_eq!([whole.summary().triangles, culled.summary().triangles], [24, 12]);
    assert!(render_pass(&whole, 32, Pass::Normal) == render_pass(&culled, 32, Pass::Normal));
}

/// Has the Khronos validator and assimp read a GLB.
fn assert_valid(path: &Path) {
    let Some(modules) = std::env::var_os("UMBRAY_GLTF_VALIDATOR") else {
        return skip("the glTF validator is missing (set UMBRAY_GLTF_VALIDATOR)");
    };
    if has_programs(&["node", "assimp"]) {
        let script = "require(process.argv[1]).validateBytes(new Uint8Array(require('fs').readFileSync(process.argv[2])))
            .then(report => console.log(JSON.stringify(report.issues.messages.filter(message => message.severity == 0))))";
        assert_eq!(
            run(Command::new("node").args(["-e", script]).arg(modules).arg(path)).out.trim(),
            "[]",
            "{}",
            path.display()
        );
        // assimp reads no file that requires meshopt.
        if !json_of(path)["extensionsRequired"].to_string().contains("meshopt") {
            assert_eq!(run(Command::new("assimp").arg("info").arg(path).arg("-r")).status, 0, "{}", path.display());
        }
    }
}

fn json_of(path: &Path) -> Value {
    let bytes = std::fs::read(path).unwrap();
    serde_json::from_slice(&bytes[20..][..u32::from_le_bytes(bytes[12..16].try_into().unwrap()) as usize]).unwrap()
}

#[test]
fn the_glb_keeps_everything_else_and_drops_what_is_unused() {
    let (scratch, extras) = (Scratch::new(), json!({ "serial": "A-1", "source": 7 }));
    let mut model = cubes(json!([
        { "name": "case", "mesh": 0, "scale": [4, 4, 4], "children": [1], "extras": extras },
        { "name": "core", "mesh": 4, "scale": [0.2, 0.2, 0.2] },
        { "name": "flag", "mesh": 1, "translation": [9, 0, 0] },
        { "name": "twin", "mesh": 1, "translation": [-9, 0, 0] },
    ]));
    model.texture(&[[1, 2, 3, 255]]);
    model.json["materials"][0] = json!({ "name": "paint", "emissiveTexture": { "index": 0 }, "extras": extras });
    let uvs = model.floats("VEC2", &[0.5; 16]);
    (0..2).for_each(|mesh| model.json["meshes"][mesh]["primitives"][0]["attributes"]["TEXCOORD_0"] = json!(uvs));
    model.json["animations"] =
        json!([model.clip(2, "translation", "LINEAR", &[0.0, 1.0], &[9.0, 0.0, 0.0, 9.0, 2.0, 0.0])]);
    scratch.write("a.glb", model.glb());

    let printed = succeed(&scratch, "cull a.glb -o b.glb --removed c.glb --effort 0.02 --grid 16").out;
    assert_mentions(&printed, &["10 of 46", "1 of 4", "core"]);
    let (kept, gone) = (json_of(&scratch.path("b.glb")), umbray::load(scratch.path("c.glb")).unwrap());
    assert_eq!(
        (&kept["nodes"][0], &kept["nodes"][1]["name"], &kept["nodes"][1]["mesh"]),
        (&model.json["nodes"][0], &json!("core"), &Value::Null)
    );
    assert_eq!(
        (&kept["nodes"][2]["mesh"], &kept["materials"]),
        (&kept["nodes"][3]["mesh"], &json!([model.json["materials"][0]]))
    );
    assert_eq!(gone.summary().triangles, 10);
    let picture = |name: &str| {
        umbray::Renderer::new(umbray::load(scratch.path(name)).unwrap(), &settings(32, |_| {}))
            .unwrap()
            .render(12)
            .unwrap()
    };
    assert!(picture("a.glb") == picture("b.glb"));
    ["b.glb", "c.glb"].into_iter().for_each(|name| assert_valid(&scratch.path(name)));
}

#[test]
fn the_input_is_never_overwritten() {
    let (scratch, model) = (Scratch::new(), cubes(nested(0)).glb());
    scratch.write("a.glb", &model);
    for (flags, status) in [
        ("-o a.glb", 1),
        ("-o b.glb --removed ./a.glb", 1),
        ("-o b.glb --removed b.glb", 2),
        ("-o b.gltf", 2),
        ("-o b.glb --grid 9999", 2),
    ] {
        assert_eq!(umbray(&scratch, &format!("cull a.glb {flags}")).status, status, "{flags}");
    }
    assert_eq!((std::fs::read(scratch.path("a.glb")).unwrap(), scratch.list("").len()), (model, 2));
}

#[test]
fn real_models_stay_valid_and_look_the_same() {
    let models = [
        "gltf/CesiumMan/glTF-Draco/CesiumMan.gltf",
        "gltf/Duck/glTF-Quantized/Duck.gltf",
        "gltf/BoxMeshopt/BoxMeshopt.glb",
        "gltf/SimpleInstancing/glTF/SimpleInstancing.gltf",
        "gltf/MorphPrimitivesTest/glTF-Binary/MorphPrimitivesTest.glb",
        "gltf/SimpleSparseAccessor/glTF/SimpleSparseAccessor.gltf",
        "gltf/MultipleScenes/glTF/MultipleScenes.gltf",
        "gltf/MeshPrimitiveModes/glTF/MeshPrimitiveModes.gltf",
        "gltf/LightsPunctualLamp/glTF/LightsPunctualLamp.gltf",
        "meshes/cornell/CornellBox-Original.obj",
        "meshes/stl/Spider_binary.stl",
    ];
    for name in models {
        let (Some(path), scratch) = (data(name), Scratch::new()) else { return };
        let mut quick = CullSettings::default();
        (quick.grid, quick.effort) = (32, 0.1);
        umbray::cull(&path, &quick).unwrap().save(scratch.path("a.glb")).unwrap();
        let [before, after] = [path, scratch.path("a.glb")]
            .map(|path| render(&umbray::load(path).unwrap(), &settings(48, |_| {})).to_rgb8());
        assert!(differing(&before, &after, 2) <= 2, "{name}: {}", differing(&before, &after, 2));
        assert_valid(&scratch.path("a.glb"));
    }
}

#[test]
fn the_gpu_and_the_cpu_agree_on_an_assembly() {
    let (Some(path), scratch) = (data("cad/Buggy/glTF-Draco/Buggy.gltf").filter(|_| has_gpu()), Scratch::new()) else {
        return;
    };
    let [cpu, gpu] = [GpuUse::Off, GpuUse::On].map(|gpu| {
        let mut settings = CullSettings::default();
        (settings.gpu, settings.grid, settings.effort) = (gpu, 64, 0.1);
        umbray::cull(&path, &settings).unwrap()
    });
    let differing = cpu.removed_triangles().zip(gpu.removed_triangles()).filter(|(a, b)| a != b).count() as u64;
    assert!(differing * 1000 <= cpu.counts().triangles && cpu.counts().triangles_removed > 100_000, "{differing}");
    gpu.save(scratch.path("a.glb")).unwrap();
    assert_valid(&scratch.path("a.glb"));
    assert_eq!(
        stats(&scratch, "render a.glb --size 8x8")["triangles"],
        gpu.counts().triangles - gpu.counts().triangles_removed
    );
}
