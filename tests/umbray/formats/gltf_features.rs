//! Skins, morph targets, the extensions, and real files.

use crate::formats::gltf::{Model, SQUARE, bytes_of};
use crate::support::*;
use base64::Engine;
use serde_json::{Value, json};
use std::path::PathBuf;
use umbray::glam::{DVec3, Vec3};
use umbray::scene::{NodeId, Pose, Shape};
use umbray::{LoadOptions, Pass, Scene};

const QUARTER_TURN: [f32; 4] = [0.0, 0.0, std::f32::consts::FRAC_1_SQRT_2, std::f32::consts::FRAC_1_SQRT_2];

impl Model {
    /// The square's lower edge follows a root at the origin. Its upper edge half follows a joint at (0, 1, 0),
    /// which makes a quarter turn about Z in a second.
    pub fn skin(&mut self) {
        let joints =
            self.accessor(json!({ "type": "VEC4", "componentType": 5121, "count": 4 }), &[0, 1, 0, 0].repeat(4));
        let weights = self.floats(
            "VEC4",
            [[1.0, 0.0, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0], [0.5, 0.5, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]].as_flattened(),
        );
        let binds = [Vec3::ZERO, Vec3::NEG_Y].map(|shift| umbray::glam::Mat4::from_translation(shift).to_cols_array());
        let binds = self
            .accessor(json!({ "type": "MAT4", "componentType": 5126, "count": 2 }), &bytes_of(binds.as_flattened()));
        (self.primitive()["attributes"]["JOINTS_0"], self.primitive()["attributes"]["WEIGHTS_0"]) =
            (json!(joints), json!(weights));
        self.json["nodes"]
            .as_array_mut()
            .unwrap()
            .extend([json!({ "children": [3] }), json!({ "translation": [0, 1, 0] })]);
        (self.json["nodes"][0]["skin"], self.json["scenes"][0]["nodes"]) = (json!(0), json!([0, 1, 2]));
        self.json["skins"] = json!([{ "joints": [2, 3], "inverseBindMatrices": binds }]);
        self.json["animations"] = json!([self.clip(
            3,
            "rotation",
            "LINEAR",
            &[0.0, 1.0],
            [[0.0, 0.0, 0.0, 1.0], QUARTER_TURN].as_flattened()
        )]);
    }

    /// One target lifts every vertex by 1 in Z, and the other by 2 in X.
    fn morph(&mut self) {
        let targets = [[0.0, 0.0, 1.0], [2.0, 0.0, 0.0]]
            .map(|shift| json!({ "POSITION": self.floats("VEC3", &shift.repeat(4)) }));
        self.primitive()["targets"] = json!(targets);
    }

    /// Gives the square a material, and coordinates that lay an image on it upright.
    pub fn paint(&mut self, material: Value) {
        self.primitive()["attributes"]["TEXCOORD_0"] =
            json!(self.floats("VEC2", &[0.0, 1.0, 1.0, 1.0, 0.0, 0.0, 1.0, 0.0]));
        (self.primitive()["material"], self.json["materials"]) = (json!(0), json!([material]));
    }

    /// Makes texture 0 an image of one row, whose texels are seen as squares.
    pub fn texture(&mut self, texels: &[[u8; 4]]) {
        self.image(&encoded(texels, image::ImageFormat::Png));
    }

    fn image(&mut self, bytes: &[u8]) {
        self.json["images"] =
            json!([{ "uri": format!("data:;base64,{}", base64::prelude::BASE64_STANDARD.encode(bytes)) }]);
        (self.json["textures"], self.json["samplers"]) =
            (json!([{ "source": 0, "sampler": 0 }]), json!([{ "magFilter": 9728 }]));
    }

    /// Packs the positions and the indices with meshopt.
    fn pack(&mut self) {
        let positions = meshopt::encode_vertex_buffer(SQUARE.as_chunks::<3>().0).unwrap();
        let streams = [
            (positions, "ATTRIBUTES", 12, 4),
            (meshopt::encode_index_buffer(&[0, 1, 2, 1, 3, 2], 4).unwrap(), "TRIANGLES", 2, 6),
        ];
        for (index, (bytes, mode, stride, count)) in streams.into_iter().enumerate() {
            let view = self.view(&bytes);
            let mut extension = self.json["bufferViews"][view].clone();
            (extension["mode"], extension["byteStride"], extension["count"]) =
                (json!(mode), json!(stride), json!(count));
            self.json["bufferViews"][index] =
                json!({ "buffer": 0, "byteLength": 1, "extensions": { "EXT_meshopt_compression": extension } });
        }
        (self.json["accessors"][1]["componentType"], self.json["extensionsRequired"]) =
            (json!(5123), json!(["EXT_meshopt_compression"]));
    }
}

fn encoded(texels: &[[u8; 4]], format: image::ImageFormat) -> Vec<u8> {
    let mut file = std::io::Cursor::new(Vec::new());
    image::RgbaImage::from_raw(texels.len() as u32, 1, texels.concat()).unwrap().write_to(&mut file, format).unwrap();
    file.into_inner()
}

/// A skinned, morphed, packed, textured and cut-out square.
pub fn everything() -> Model {
    Model::with(|m| {
        m.skin();
        m.morph();
        m.pack();
        m.texture(&[[255, 0, 0, 255], [0, 255, 0, 0]]);
        let glass = json!({ "KHR_materials_transmission": { "transmissionFactor": 0.5 }, "KHR_materials_clearcoat": { "clearcoatFactor": 1 } });
        m.paint(json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } }, "normalTexture": { "index": 0 }, "alphaMode": "MASK", "extensions": glass }));
        m.json["meshes"][0]["weights"] = json!([0.5, 0]);
    })
}

/// Where the last mesh's vertices are.
fn vertices(scene: &Scene, time: f64) -> Vec<DVec3> {
    let (index, node) = scene.nodes().iter().enumerate().rfind(|(_, node)| !node.objects.is_empty()).unwrap();
    let Shape::Mesh(mesh) = &node.objects[0].shape else { panic!("no mesh") };
    let mut ids: Vec<NodeId> = Vec::new();
    let mut copy = Scene::new();
    scene.nodes().iter().for_each(|node| ids.push(copy.add(node.parent(), node.clone()).unwrap()));
    mesh.positions_at(time)
        .iter()
        .map(|point| Pose::new(&copy, time).world_from_node(ids[index]).transform_point3(point.as_dvec3()))
        .collect()
}

#[track_caller]
fn assert_points(found: &[DVec3], expected: [[f64; 3]; 4]) {
    assert!(found.iter().zip(expected).all(|(found, expected)| found.abs_diff_eq(expected.into(), 1e-5)), "{found:?}");
}

#[test]
fn only_joints_place_skinned_vertices() {
    let model = Model::with(|m| {
        m.skin();
        m.json["nodes"][0]["translation"] = json!([50, 0, 0]);
    });
    // About (0, 1), a quarter turn takes (1, 1) to (0, 2), and (-1, 1) to (0, 0), which is halfway to (-0.5, 0.5).
    assert_points(
        &vertices(&model.load(), 1.0),
        [[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [-0.5, 0.5, 0.0], [0.0, 2.0, 0.0]],
    );
    let half = 0.5_f64.sqrt();
    assert!(vertices(&model.load(), 0.5)[3].abs_diff_eq(DVec3::new(half, 1.0 + half, 0.0), 1e-5));

    let scratch = Scratch::new();
    scratch.write("a.glb", model.glb());
    let placed = scratch.load("a.toml", "version = 1\nobject = { model = 'a.glb', position = [0, 0, 7] }");
    assert!(vertices(&placed, 1.0)[3].abs_diff_eq(DVec3::new(0.0, 2.0, 7.0), 1e-5));
    assert_eq!(placed.timeline.frames(), 24);
}

#[test]
fn morph_targets_add_by_their_weights_before_the_skin() {
    let first = |change: fn(&mut Model), time| {
        let mut model = Model::with(Model::morph);
        change(&mut model);
        vertices(&model.load(), time)[0] - DVec3::new(-1.0, -1.0, 0.0)
    };
    assert_eq!(first(|m| m.json["meshes"][0]["weights"] = json!([0.5, -1]), 0.0), DVec3::new(-2.0, 0.0, 0.5));
    assert_eq!(
        first(
            |m| m.json["animations"] = json!([m.clip(0, "weights", "LINEAR", &[0.0, 2.0], &[0.0, 1.0, 4.0, 0.0])]),
            0.5
        ),
        DVec3::new(1.5, 0.0, 1.0)
    );
    // Halfway, a spline is at the mean of its ends, plus the duration times (out - in) / 8.
    const SPLINE: [f32; 12] = [9.0, 9.0, 0.0, 1.0, 4.0, 0.0, 0.0, 2.0, 2.0, 1.0, 9.0, 9.0];
    assert_eq!(
        first(|m| m.json["animations"] = json!([m.clip(0, "weights", "CUBICSPLINE", &[0.0, 2.0], &SPLINE)]), 1.0),
        DVec3::new(1.0, 0.0, 2.0)
    );

    let both = Model::with(|m| {
        m.skin();
        m.morph();
        m.json["nodes"][0]["weights"] = json!([0, 1]);
    });
    assert!(vertices(&both.load(), 1.0)[3].abs_diff_eq(DVec3::new(0.0, 4.0, 0.0), 1e-5));
}

#[test]
fn instances_share_a_mesh_and_scenes_can_be_chosen() {
    let model = Model::with(|m| {
        let attributes = json!({ "TRANSLATION": m.floats("VEC3", &[0.0, 0.0, 0.0, 5.0, 0.0, 0.0]), "ROTATION": m.floats("VEC4", &QUARTER_TURN.repeat(2)) });
        m.json["nodes"][0] = json!({ "mesh": 0, "scale": [2, 2, 2], "extensions": { "EXT_mesh_gpu_instancing": { "attributes": attributes } } });
        m.json["scenes"] = json!([{ "nodes": [0] }, { "name": "empty", "nodes": [1] }]);
    });
    assert_eq!((model.load().summary().meshes, model.load().summary().triangles), (1, 4));
    assert_points(
        &vertices(&model.load(), 0.0),
        [[12.0, -2.0, 0.0], [12.0, 2.0, 0.0], [8.0, -2.0, 0.0], [8.0, 2.0, 0.0]],
    );
    let (scratch, mut options) = (Scratch::new(), LoadOptions::default());
    options.scene = Some("empty".into());
    assert_eq!(umbray::load_with(scratch.write("a.glb", model.glb()), &options).unwrap().summary().triangles, 0);
    options.scene = Some("emty".into());
    assert_mentions(
        &umbray::load_with(scratch.path("a.glb"), &options).unwrap_err().to_string(),
        &["did you mean `empty`"],
    );
}

/// The colours on the left and the right half of an unlit square.
fn halves(change: impl FnOnce(&mut Model)) -> [[f32; 3]; 2] {
    let mut model = Model::with(|m| {
        m.texture(&[[255, 0, 0, 255], [0, 0, 255, 255]]);
        m.paint(json!({ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } }, "extensions": { "KHR_materials_unlit": {} } }));
    });
    change(&mut model);
    let picture = render(&model.load(), &settings(64, |s| s.high_range = true));
    [pixel(&picture, 25, 28), pixel(&picture, 39, 28)]
}

/// A KTX2 file of one UASTC block that is green all over.
fn green_ktx2() -> Vec<u8> {
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let header = words(&[0, 1, 4, 4, 0, 0, 1, 1, 0, 104, 44, 0, 0, 0, 0, 0, 0, 160, 0, 16, 0, 16, 0]);
    let description =
        words(&[44, 0, 2 | 40 << 16, 166 | 1 << 8 | 2 << 16, 3 | 3 << 8, 16, 0, 127 << 16, 0, 0, u32::MAX, 0, 0, 0]);
    [b"\xABKTX 20\xBB\r\n\x1A\n".to_vec(), header, description, (0x17_u128 | 0xFF_00_FF_00 << 5).to_le_bytes().into()]
        .concat()
}

#[test]
fn textures_follow_their_transform_set_and_format() {
    const RED: [f32; 3] = [1.0, 0.0, 0.0];
    const BLUE: [f32; 3] = [0.0, 0.0, 1.0];
    const INFO: &str = "/materials/0/pbrMetallicRoughness/baseColorTexture";
    let moved = |transform: Value| {
        halves(|m| m.json.pointer_mut(INFO).unwrap()["extensions"] = json!({ "KHR_texture_transform": transform }))
    };
    assert_eq!(
        [halves(|_| {}), moved(json!({ "offset": [0.5, 0] })), moved(json!({ "scale": [0.4, 1] }))],
        [[RED, BLUE], [BLUE, RED], [RED, RED]]
    );
    // A quarter turn makes u of v, which is below a half in the upper half of the square.
    assert_eq!(moved(json!({ "rotation": std::f64::consts::FRAC_PI_2 })), [RED, RED]);
    let second_set = halves(|m| {
        m.primitive()["attributes"]["TEXCOORD_1"] = json!(m.floats("VEC2", &[1.0, 1.0, 0.0, 1.0, 1.0, 0.0, 0.0, 0.0]));
        m.json.pointer_mut(INFO).unwrap()["texCoord"] = json!(1);
    });
    assert_eq!(second_set, [BLUE, RED]);
    assert_eq!(
        halves(|m| m.primitive()["attributes"]["COLOR_0"] = json!(m.floats("VEC3", &[0.5; 12]))),
        [[0.5, 0.0, 0.0], [0.0, 0.0, 0.5]]
    );

    let provided = |extension: &str, bytes: Vec<u8>| {
        halves(|m| {
            m.image(&bytes);
            (m.json["textures"], m.json["extensionsRequired"]) =
                (json!([{ "sampler": 0, "extensions": { extension: { "source": 0 } } }]), json!([extension]));
        })
    };
    assert_eq!(
        provided("EXT_texture_webp", encoded(&[[0, 0, 255, 255], [255, 0, 0, 255]], image::ImageFormat::WebP)),
        [BLUE, RED]
    );
    assert_eq!(provided("KHR_texture_basisu", green_ktx2()), [[0.0, 1.0, 0.0]; 2]);
}

#[test]
fn a_damaged_ktx2_or_webp_image_gives_an_error_or_a_picture() {
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(3));
    for whole in [green_ktx2(), encoded(&[[9; 4], [200; 4]], image::ImageFormat::WebP)] {
        let corrupted =
            (0..300).map(|_| whole.iter().map(|&byte| if rng.u32(..60) == 0 { rng.u8(..) } else { byte }).collect());
        let load = |bytes: Vec<u8>| {
            scratch.write("image", bytes);
            umbray::load(scratch.write("a.toml", "version = 1\nobject = { shape = 'box', material.texture = 'image' }"))
                .is_ok()
        };
        let accepted = (0..=whole.len())
            .map(|length| whole[..length].to_vec())
            .chain(corrupted)
            .filter(|bytes| load(bytes.clone()))
            .count();
        assert!((1..300).contains(&accepted), "{accepted}");
    }
}

#[test]
fn a_normal_map_tilts_toward_its_red_and_green() {
    for has_tangents in [false, true] {
        let model = Model::with(|m| {
            m.texture(&[[204, 166, 222, 255]]);
            m.paint(json!({ "normalTexture": { "index": 0 } }));
            m.primitive()["attributes"]["NORMAL"] = json!(m.floats("VEC3", &[0.0, 0.0, 1.0].repeat(4)));
            if has_tangents {
                m.primitive()["attributes"]["TANGENT"] = json!(m.floats("VEC4", &[1.0, 0.0, 0.0, 1.0].repeat(4)));
            }
        });
        assert_near(pixel(&render_pass(&model.load(), 9, Pass::Normal), 4, 4), [0.6, 0.302, 0.741], 2e-3);
    }
}

#[test]
fn the_back_of_a_one_sided_face_is_not_there() {
    let id = |is_double_sided: bool, scale: [i32; 3], has_twin: bool| {
        let model = Model::with(|m| {
            m.paint(json!({ "doubleSided": is_double_sided }));
            m.json["nodes"][0]["scale"] = json!(scale);
            if has_twin {
                m.json["nodes"].as_array_mut().unwrap().push(json!({ "mesh": 0 }));
                m.json["scenes"][0]["nodes"] = json!([0, 1, 2]);
            }
        });
        // A camera that is not named would give way if it saw nothing.
        let look = settings(9, |settings| {
            settings.pass = Pass::Id;
            settings.camera = Some("lens".into());
        });
        pixel(&render(&model.load(), &look), 4, 4)[0]
    };
    let turned = [-1, 1, -1];
    assert_eq!(
        [id(false, [1; 3], false), id(false, turned, false), id(true, turned, false), id(false, [-1, 1, 1], false)],
        [1.0, 0.0, 1.0, 1.0]
    );
    // A face that lies exactly on the back of another is still found.
    assert_eq!(id(false, turned, true), 2.0);
}

#[test]
fn meshopt_gives_the_plain_picture() {
    assert!(
        render_pass(&Model::with(Model::pack).load(), 24, Pass::Normal)
            == render_pass(&Model::new().load(), 24, Pass::Normal)
    );
}

#[test]
fn compressed_and_plain_copies_match() {
    let pairs = [
        ("gltf/Box/glTF-Draco/Box.gltf", "gltf/Box/glTF/Box.gltf"),
        ("gltf/BoxMeshopt/BoxMeshopt.glb", "gltf/Box/glTF/Box.gltf"),
        ("gltf/Duck/glTF-Draco/Duck.gltf", "gltf/Duck/glTF-Binary/Duck.glb"),
        ("gltf/Duck/glTF-Quantized/Duck.gltf", "gltf/Duck/glTF-Binary/Duck.glb"),
        ("gltf/CesiumMan/glTF-Draco/CesiumMan.gltf", "gltf/CesiumMan/glTF-Binary/CesiumMan.glb"),
        (
            "gltf/MorphPrimitivesTest/glTF-Draco/MorphPrimitivesTest.gltf",
            "gltf/MorphPrimitivesTest/glTF-Binary/MorphPrimitivesTest.glb",
        ),
        (
            "gltf/AnimatedMorphCube/glTF-Quantized/AnimatedMorphCube.gltf",
            "gltf/AnimatedMorphCube/glTF-Binary/AnimatedMorphCube.glb",
        ),
        ("interiors/dream-apartment/dream-apartment.glb", "interiors/dream-apartment/dream-apartment.decoded.glb"),
        ("cad/GearboxAssy/glTF-Draco/GearboxAssy.gltf", "cad/GearboxAssy/GearboxAssy.decoded.glb"),
    ];
    for (packed, plain) in pairs {
        let Some((packed, plain)) = data(packed).zip(data(plain)) else { return };
        let [ours, theirs] = [&packed, &plain].map(|path| {
            umbray::Renderer::new(umbray::load(path).unwrap(), &settings(96, |s| s.samples = Some(4)))
                .unwrap()
                .render_at(0.7)
                .unwrap()
                .to_rgb8()
        });
        assert!(differing(&ours, &theirs, 16) < 96, "{}: {}", packed.display(), differing(&ours, &theirs, 16));
    }
}

#[test]
fn damaged_draco_data_gives_an_error_or_a_picture() {
    let Some(folder) = data("gltf/Box/glTF-Draco") else { return };
    let (scratch, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(4));
    let [text, whole] = ["Box.gltf", "Box.bin"].map(|name| std::fs::read(folder.join(name)).unwrap());
    let mut accepted = 0;
    for _ in 0..1500 {
        let mut damaged = whole.clone();
        damaged[rng.usize(..whole.len())] = rng.u8(..);
        scratch.write("Box.bin", damaged);
        accepted += usize::from(umbray::load(scratch.write("Box.gltf", &text)).is_ok());
    }
    assert!((100..1400).contains(&accepted), "{accepted}");
}

fn files(folder: PathBuf) -> Vec<PathBuf> {
    folder.read_dir().map_or_else(
        |_| vec![folder.clone()],
        |entries| entries.flat_map(|entry| files(entry.unwrap().path())).collect(),
    )
}

#[test]
fn every_model_of_the_test_data_renders() {
    let Some(folders) = ["gltf", "meshes", "interiors", "cad"].into_iter().map(data).collect::<Option<Vec<_>>>() else {
        return;
    };
    let is_model = |path: &PathBuf| {
        path.extension().is_some_and(|found| {
            ["gltf", "glb", "obj", "stl", "ply"].iter().any(|kind| found.eq_ignore_ascii_case(kind))
        })
    };
    let models: Vec<_> = folders.into_iter().flat_map(files).filter(is_model).collect();
    assert!(models.len() >= 75, "{}", models.len());
    for path in models {
        // The manual lists these as not drawn.
        let is_listed = |message: &str| {
            message.contains("points and lines")
                || ["unsupported KHR_materials_anisotropy", "unsupported KHR_materials_variants"]
                    .iter()
                    .any(|end| message.ends_with(end))
        };
        let scene = match umbray::load(&path) {
            Err(error) if error.to_string().ends_with("does not support KHR_materials_iridescence") => continue,
            loaded => loaded.unwrap_or_else(|error| panic!("{error}")),
        };
        assert!(scene.warnings().iter().all(|warning| is_listed(warning)), "{:?}", scene.warnings());
        let picture = render(&scene, &settings(32, |s| s.background = Some(umbray::Background::Transparent)));
        assert!(
            picture.pixels().iter().any(|pixel| pixel[3] > 0.0 && pixel[..3] != [0.0; 3]),
            "{} shows nothing",
            path.display()
        );
    }
}
