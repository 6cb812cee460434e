//! Views from all around, the cameras that are written for them, and the passes that go with them.

use crate::cli::{succeed, umbray};
use crate::support::*;
use serde_json::Value;
use umbray::glam::{DMat4, DVec2, DVec3, Vec4};
use umbray::{Pass, ProjectionKind, Renderer, Scene, Settings, SimdPath, ViewAngles};

/// A box that is far from the origin, and whose file has a camera that looks away from it.
const BRICK: &str = "version = 1
camera = { name = 'away', eye = [0, 0, 0], target = [0, 0, 1] }
object = { name = 'brick', shape = 'box', scale = [4, 1, 2], position = [100, 20, -300] }";
const MIDDLE: DVec3 = DVec3::new(100.0, 20.0, -300.0);
const HALF: DVec3 = DVec3::new(2.0, 0.5, 1.0);

const ALL: [Pass; 7] = [Pass::Motion, Pass::Color, Pass::Depth, Pass::Normal, Pass::Id, Pass::Shadow, Pass::Albedo];

pub fn json(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_slice(&std::fs::read(scratch.path(name)).unwrap()).unwrap()
}

/// A pixel's point at a depth, from nothing but the numbers of a `transforms.json`.
fn unproject(document: &Value, frame: &Value, pixel: DVec2, depth: f64) -> DVec3 {
    let number = |key: &str| frame.get(key).unwrap_or(&document[key]).as_f64().unwrap();
    let rows: [[f64; 4]; 4] = serde_json::from_value(frame["transform_matrix"].clone()).unwrap();
    let aside = DVec2::new((pixel.x - number("cx")) / number("fl_x"), (number("cy") - pixel.y) / number("fl_y"));
    let scale = if document["projection"] == "orthographic" { 1.0 } else { depth };
    DMat4::from_cols_array_2d(&rows).transpose().transform_point3((aside * scale).extend(-depth))
}

/// Each pixel's centre, and its values.
fn exr(scratch: &Scratch, folder: &str, file: &Value) -> Vec<(DVec2, DVec3)> {
    let picture = image::open(scratch.path(folder).join(file.as_str().unwrap())).unwrap().into_rgba32f();
    let read = |(x, y, pixel): (u32, u32, &image::Rgba<f32>)| {
        (DVec2::new(x.into(), y.into()) + 0.5, Vec4::from(pixel.0).truncate().as_dvec3())
    };
    picture.enumerate_pixels().map(read).collect()
}

fn renderer(scene: Scene, side: u32, adjust: impl FnOnce(&mut Settings)) -> Renderer {
    Renderer::new(scene, &settings(side, adjust)).unwrap()
}

#[test]
fn depth_unprojects_onto_the_model_in_every_view_and_projection() {
    let scratch = Scratch::new();
    scratch.write("brick.toml", BRICK);
    let cameras = ["--views 9", "--view 90,90", "--view -30,-20", "--camera auto --orbit 3"];
    for (camera, projection) in cameras.iter().flat_map(|camera| [(camera, "perspective"), (camera, "orthographic")]) {
        let files = "-o out/{pass}/##.png --data-format exr --cameras poses/{name}.json";
        let flags = format!("{camera} --projection {projection} --size 40x56 --pass color,depth,normal {files}");
        succeed(&scratch, &format!("render brick.toml {flags}"));
        let document = json(&scratch, "poses/brick.json");
        assert_eq!(document["objects"]["1"], "brick");
        assert_eq!(document["frames"][0]["file_path"], "../out/color/00.png");
        for frame in document["frames"].as_array().unwrap() {
            let normals = exr(&scratch, "poses", &frame["normal_file_path"]);
            let mut seen = 0;
            for ((pixel, depth), (_, normal)) in
                exr(&scratch, "poses", &frame["depth_file_path"]).into_iter().zip(normals)
            {
                if depth.x.is_finite() {
                    let point = unproject(&document, frame, pixel, depth.x) - MIDDLE;
                    assert!((point.abs() - HALF).max_element().abs() < 1e-4, "{flags}: {point}");
                    assert!((point.dot(normal) - HALF.dot(normal.abs())).abs() < 1e-4, "{flags}: {normal} at {point}");
                    assert!(pixel.min_element() > 1.0 && pixel.x < 39.0 && pixel.y < 55.0, "{flags}: it is cut off");
                    seen += 1;
                }
            }
            assert!(seen > 100, "{flags}: {seen} pixels");
        }
    }
}

#[test]
fn an_stl_stands_upright_but_its_cameras_and_normals_are_in_its_own_axes() {
    let scratch = Scratch::new();
    let facet = "facet normal 0 0 0\nouter loop\nvertex 0 0 7\nvertex 3 0 7\nvertex 0 2 7\nendloop\nendfacet";
    scratch.write("m.stl", format!("solid\n{facet}\nendsolid\n"));
    succeed(&scratch, "render m.stl --view 180,60 --size 24x24 --pass depth,normal -o {pass}.exr --cameras c.json");
    let document = json(&scratch, "c.json");
    let frame = &document["frames"][0];
    assert!(frame["eye"][2].as_f64().unwrap() > 9.0);
    let pixels =
        exr(&scratch, "", &frame["depth_file_path"]).into_iter().zip(exr(&scratch, "", &frame["normal_file_path"]));
    let seen: Vec<_> = pixels.filter(|((_, depth), _)| depth.x.is_finite()).collect();
    assert!(seen.len() > 50);
    for ((pixel, depth), (_, normal)) in seen {
        assert!((unproject(&document, frame, pixel, depth.x).z - 7.0).abs() < 1e-4 && normal == DVec3::Z);
    }
}

#[test]
fn a_pass_that_is_drawn_for_its_png_has_the_bytes_of_its_picture() {
    let scratch = Scratch::new();
    for background in [None, Some(umbray::Background::Transparent)] {
        let mut renderer = renderer(shot(BUSY), 21, |settings| settings.background = background);
        let mut outputs = umbray::Outputs::new(scratch.path("{pass}.png"));
        outputs.passes = ALL.into();
        let frames = "3".parse().unwrap();
        umbray::Film::with_outputs(&renderer, &frames, &outputs)
            .unwrap()
            .render(&mut renderer, &frames, |_| {})
            .unwrap();
        for (pass, picture) in ALL.into_iter().zip(renderer.render_passes(3, &ALL).unwrap()) {
            let written = image::open(scratch.path(&format!("{}.png", pass.name()))).unwrap().into_bytes();
            assert!(written == if background.is_some() { picture.to_rgba8() } else { picture.to_rgb8() }, "{pass:?}");
        }
    }
}

#[test]
fn a_turntable_and_a_zoom_give_each_frames_camera() {
    let scratch = Scratch::new();
    let zoom = "camera = { eye = [0, 0, 5], fov = { keys = [[0, 90], [1, 30]] } }\nobject = { shape = 'box' }";
    scratch.write("zoom.toml", format!("version = 1\nrender = {{ fps = 1, duration = 2 }}\n{zoom}"));
    succeed(&scratch, "render zoom.toml --size 16x8 -o z#.png --cameras z.json");
    let document = json(&scratch, "z.json");
    let focal = |frame: usize| document["frames"][frame]["fl_y"].as_f64().unwrap() as f32;
    assert_near([focal(0), focal(1)], [4.0, 4.0 / 15_f32.to_radians().tan()], 1e-4);
    assert_near([document["camera_angle_x"].as_f64().unwrap() as f32], [2.0 * 2_f32.atan()], 1e-6);

    succeed(&scratch, "render zoom.toml --size 16x8 --orbit 4 -o v#.png --cameras v.json");
    let frame = &json(&scratch, "v.json")["frames"][1];
    let point = |key: &str| serde_json::from_value::<[f32; 3]>(frame[key].clone()).unwrap();
    assert_near(point("eye"), [5.0, 0.0, 0.0], 1e-6);
    assert_near(point("target"), [0.0; 3], 1e-6);
    assert_near([frame["fov_degrees"].as_f64().unwrap() as f32], [90.0], 1e-6);
}

#[test]
fn views_cover_the_sphere_evenly_from_one_distance() {
    let scene = Scratch::new().load("brick.toml", BRICK);
    let all = renderer(scene.clone(), 8, |settings| settings.views = Some(50));
    let cameras = all.cameras(&(0..all.frames()).collect::<Vec<_>>()).unwrap();
    let ways: Vec<_> = cameras.iter().map(|camera| camera.viewpoint.eye - MIDDLE).collect();
    assert!(ways.len() == 50 && ways.iter().all(|way| (way.length() - ways[0].length()).abs() < 1e-9));
    // Each has a fiftieth of the sphere, which is a square of half a radian.
    for way in &ways {
        let nearest =
            ways.iter().filter(|other| *other != way).map(|other| other.angle_between(*way)).fold(9.0, f64::min);
        assert!((0.4..0.6).contains(&nearest), "{nearest}");
    }
    let view = Some(ViewAngles { azimuth_degrees: 90.0, elevation_degrees: 30.0 });
    let east = renderer(scene, 8, |settings| settings.view = view).cameras(&[0]).unwrap()[0];
    assert_near(
        (east.viewpoint.eye - east.viewpoint.target).normalize().as_vec3().into(),
        [0.75_f32.sqrt(), 0.5, 0.0],
        1e-6,
    );
}

#[test]
fn a_shot_has_keys_for_the_framing_camera_and_flags_override_them() {
    let keyed = |keys: &str| Scratch::new().load("brick.toml", format!("{BRICK}\n[render]\n{keys}"));
    let by_keys = renderer(keyed("views = 5\nprojection = 'orthographic'"), 8, |_| {});
    let by_fields = renderer(keyed(""), 8, |settings| {
        settings.views = Some(5);
        settings.projection = Some(ProjectionKind::Orthographic);
    });
    assert_eq!(by_keys.cameras(&[0, 4]).unwrap(), by_fields.cameras(&[0, 4]).unwrap());
    assert_eq!(renderer(keyed("views = 5"), 8, |settings| settings.orbit = Some(3)).frames(), 3);

    let eye = |scene: Scene, camera: Option<&str>| {
        renderer(scene, 8, |settings| settings.camera = camera.map(String::from)).viewpoint(0).unwrap().eye
    };
    assert_eq!(eye(keyed("view = [10, 20]"), Some("away")), DVec3::ZERO);
    assert!(eye(keyed("camera = 'auto'"), None).distance(MIDDLE) < 20.0);
    assert_eq!(eye(keyed(""), Some("auto")), eye(keyed("camera = 'auto'"), None));
    let named_auto =
        shot("camera = [{ eye = [0, 0, 9] }, { name = 'auto', eye = [7, 0, 0] }]\nobject = { shape = 'box' }");
    assert_eq!(eye(named_auto, Some("auto")), DVec3::X * 7.0);
    let refusal = Scratch::new().refusal("bad.toml", "version = 1\nrender.view = [0, 91]");
    assert_mentions(&refusal, &["line 2", "`view`", "-90 to 90"]);
}

#[test]
fn views_are_of_one_instant() {
    let scratch = Scratch::new();
    succeed(&scratch, "render shot.toml --views 3 --time 0.1 --frames 1-2 -o #.png --cameras c.json");
    let frames = &json(&scratch, "c.json")["frames"];
    assert!(frames[0]["time"] == 0.1 && frames[1]["time"] == 0.1 && frames[1]["frame"] == 2);
    let later = std::fs::read(scratch.path("1.png")).unwrap();
    let again = succeed(&scratch, "render shot.toml --views 3 -o #.png --resume");
    assert_mentions(&again.err, &["0 of 3 frames"]);
    assert_ne!(later, std::fs::read(scratch.path("1.png")).unwrap());
}

#[test]
fn cameras_that_contradict_each_other_are_wrong_usage() {
    let scratch = Scratch::new();
    for (flags, word) in [
        ("--views 0", "views"),
        ("--views 3 --orbit 3", "orbit"),
        ("--views 3 --view 0,0", "view"),
        ("--view 0,95", "elevation"),
        ("--view 0,0 --camera main", "frames the scene"),
        ("--projection orthographic --fov 30", "fov"),
        ("--frames 0 -o a.png --cameras a.png", "of their own"),
    ] {
        let outcome = umbray(&scratch, &format!("render shot.toml {flags}"));
        assert_eq!(outcome.status, 2, "{flags}");
        assert_mentions(&outcome.err, &[word]);
    }
}

const BUSY: &str = "render = { fps = 10, duration = 1 }
camera = { eye = { keys = [[0, [0, 1, 6]], [1, [2, 1, 5]]] } }
[[object]]
name = 'floor'
shape = 'plane'
size = 8
position = [0, -1, 0]
[[object]]
name = 'ball'
shape = 'sphere'
position = { keys = [[0, [-2, 0, 0]], [1, [0, 1, 0]]] }
material = { color = '#ff8000', roughness = 0.1 }
[[object]]
name = 'box'
shape = 'box'
rotation = { keys = [[0, [0, 0, 0]], [1, [40, 80, 0]]] }
scale = { keys = [[0, 1], [1, 2]] }";

#[test]
fn a_pass_has_the_same_pixels_alone_or_with_others() {
    let mut together = renderer(shot(BUSY), 37, |settings| settings.samples = None);
    together.render_passes(7, &ALL).unwrap();
    let pictures = together.render_passes(3, &ALL).unwrap();
    assert_eq!(together.stats().frames, 2);
    for ((pass, picture), simd) in ALL.into_iter().zip(pictures).zip(SimdPath::available().into_iter().cycle()) {
        let mut alone = renderer(shot(BUSY), 37, |settings| {
            settings.samples = None;
            settings.pass = pass;
            settings.simd = simd;
            settings.threads = Some(3);
        });
        assert!(alone.render(3).unwrap() == picture, "{pass:?}");
    }
    let mut unlit = renderer(shot(BUSY), 37, |_| {});
    unlit.render_passes(0, &[Pass::Depth, Pass::Normal, Pass::Id, Pass::Albedo, Pass::Motion]).unwrap();
    assert_eq!(unlit.stats().rays.eye, 37 * 37);
}

#[test]
fn a_pass_has_the_same_file_alone_or_with_others_and_is_resumed_as_such() {
    let scratch = Scratch::new();
    let outcome = succeed(&scratch, "render shot.toml --frames 1-2 --pass depth,color,motion -o all/a.png");
    assert_mentions(&outcome.err, &["all/a_{pass}_####.png"]);
    for pass in ["color", "depth", "motion"] {
        succeed(&scratch, &format!("render shot.toml --frames 2 --pass {pass} -o one/{{pass}}.png"));
        let read = |name: String| std::fs::read(scratch.path(&name)).unwrap();
        assert!(read(format!("one/{pass}.png")) == read(format!("all/a_{pass}_0002.png")), "{pass}");
    }
    std::fs::remove_file(scratch.path("all/a_depth_0001.png")).unwrap();
    let resumed = succeed(&scratch, "render shot.toml --frames 1-2 --pass color,depth -o all/a.png --resume");
    assert_mentions(&resumed.err, &["1 of 2 frames"]);
    assert_eq!(scratch.list("all").len(), 6);
    succeed(&scratch, "render shot.toml --pass color,normal -o video/{pass}.gif");
    assert_eq!(scratch.list("video"), ["color.gif", "normal.gif"]);
}

#[test]
fn albedo_is_the_colour_whatever_the_light() {
    let albedo = render_pass(
        &shot("object = { shape = 'sphere', material = { color = '#ff8000', metallic = 1 } }"),
        9,
        Pass::Albedo,
    );
    assert_eq!(albedo.to_rgb8()[3 * 40..][..3], [255, 128, 0]);
    assert_eq!(pixel(&albedo, 0, 0), [0.0; 3]);
}

/// Checks the motion pass of `frame` against `carry`, which takes an object's point to its place in the `next` frame.
fn check_motion(renderer: &mut Renderer, [frame, next]: [u32; 2], carry: impl Fn(u32, DVec3) -> DVec3) {
    let [camera, next_camera] = renderer.cameras(&[frame, next]).unwrap()[..] else { panic!() };
    let pictures = renderer.render_passes(frame, &[Pass::Depth, Pass::Id, Pass::Motion]).unwrap();
    let side = renderer.size()[0];
    let mut farthest = 0.0_f32;
    for (x, y) in (0..side * side).map(|at| (at % side, at / side)) {
        let [depth, id, motion] = [0, 1, 2].map(|pass| pixel(&pictures[pass], x, y));
        let center = DVec2::new(x.into(), y.into()) + 0.5;
        let mut expected = DVec2::ZERO;
        if depth[0].is_finite() {
            let aside = (center - camera.principal_point()) / camera.focal_pixels;
            let point =
                camera.world_from_camera.transform_point3(DVec3::new(aside.x, -aside.y, -1.0) * f64::from(depth[0]));
            expected = next_camera.project(carry(id[0] as u32, point)).unwrap() - center;
        }
        assert_near(motion, expected.as_vec2().extend(0.0).into(), 2e-3);
        farthest = farthest.max(motion[0].hypot(motion[1]));
    }
    assert!(farthest > 0.5, "nothing moves");
}

#[test]
fn motion_carries_each_point_to_its_place_in_the_next_frame() {
    let scene = shot(BUSY);
    let poses = [0.4, 0.5].map(|time| umbray::scene::Pose::new(&scene, time));
    let mut moving = renderer(scene.clone(), 48, |_| {});
    let names = moving.object_names();
    check_motion(&mut moving, [4, 5], |id, point| {
        let node = scene.find(&names[id as usize - 1]).unwrap();
        (poses[1].world_from_node(node) * poses[0].world_from_node(node).inverse()).transform_point3(point)
    });
    let brick = Scratch::new().load("brick.toml", BRICK);
    check_motion(&mut renderer(brick, 32, |settings| settings.views = Some(4)), [3, 0], |_, point| point);
}

#[test]
fn motion_follows_a_mesh_that_deforms() {
    use umbray::glam::Vec3;
    use umbray::scene::{Interpolation, Material, Mesh, Node, Object, Pbr, Shape, Timeline, Track};
    let corners = vec![Vec3::new(-1.0, -1.0, 0.0), Vec3::new(1.0, -1.0, 0.0), Vec3::Y];
    let sheared = corners.iter().map(|&corner| corner + Vec3::new(corner.y, 0.0, corner.x) / 2.0).collect();
    let blend = Track::keyed(&[(0.0, 0.0), (1.0, 1.0)], Interpolation::Linear).unwrap();
    let mesh = Mesh::new(corners, vec![[0, 1, 2]]).unwrap().with_shape(sheared).unwrap().with_blend(blend);
    let mut node = Node::new("sail");
    node.objects.push(Object::new(Shape::Mesh(mesh.into()), Material::Pbr(Pbr::default()).into()));
    let mut scene = Scene::new();
    scene.add(None, node).unwrap();
    scene.timeline = Timeline::at_rate(2, 1.0).unwrap();
    check_motion(&mut renderer(scene, 32, |_| {}), [0, 1], |_, point| point + DVec3::new(point.y, 0.0, point.x) / 2.0);
}
