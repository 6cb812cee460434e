//! Scale, distance from the origin, and broken geometry must not show in the picture.

use crate::support::*;
use std::sync::Arc;
use umbray::glam::{DVec3, Vec3};
use umbray::scene::{Camera, Light, LightKind, Mesh, Node, Object, Projection, Rotation, Shape};
use umbray::{Pass, Renderer, Scene};

#[test]
fn the_picture_is_the_same_at_any_scale_and_far_from_the_origin() {
    let model = umbray::load(bundled_shot()).unwrap();
    let picture = |scale: f64, offset: DVec3| {
        let (mut scene, mut top) = (Scene::new(), Node::new("top"));
        (top.transform.scale, top.transform.translation) = (DVec3::splat(scale).into(), offset.into());
        scene.environment = model.environment;
        let top = scene.add(None, top).unwrap();
        scene.graft(Some(top), &model, |_| {}).unwrap();
        // Lamps fall off with the square of the distance.
        render(&scene, &settings(128, |s| s.exposure_stops = Some(2.0 * scale.log2() as f32))).to_rgb8()
    };
    let plain = picture(1.0, DVec3::ZERO);
    for (scale, offset) in
        [(1e-4, DVec3::ZERO), (1e4, DVec3::ZERO), (1e-8, DVec3::ZERO), (1.0, DVec3::new(5e5, -2e5, 4e6))]
    {
        let wrong = differing(&plain, &picture(scale, offset), 6);
        assert!(wrong <= 24, "{wrong} pixels differ at scale {scale} and offset {offset}");
    }
}

#[test]
fn surfaces_never_shadow_themselves() {
    for (scale, x) in [(1.0, 0.0), (1e-4, 0.0), (1e4, 0.0), (1.0, 5e5)] {
        let at = |p: [f64; 3]| format!("{} {} {}", x + p[0] * scale, p[1] * scale, p[2] * scale);
        let shapes = [
            format!("p 3 {} {} {}", at([-90.0, -70.0, -31.0]), at([80.0, -60.0, 27.0]), at([0.0, 99.0, 3.0])),
            format!("s {} {}", at([0.1, 0.0, 0.0]), 2.0 * scale),
            format!("c {} {} {} {}", at([-2.0, -1.0, 0.0]), 1.5 * scale, at([2.0, 1.5, 0.0]), 1.0 * scale),
        ];
        for shape in shapes {
            // With the light at the eye, all that is seen is lit.
            let eye = at([0.3, 0.2, 9.0]);
            let view =
                format!("v from {eye} at {} up 0 1 0 angle 30 hither {} resolution 9 9", at([0.0; 3]), scale * 2.0);
            let scene = Scratch::new().load("test.aff", format!("{view} l {eye} x turn {{ {shape} }}"));
            let mut renderer = Renderer::new(scene, &settings(96, |_| {})).unwrap();
            renderer.render(0).unwrap();
            let rays = renderer.stats().rays;
            assert!(rays.shadow > 1000 && rays.shadow_blocked == 0, "{shape}: {rays:?}");
        }
    }
}

#[test]
fn a_small_thing_on_a_vast_floor_keeps_its_shadow() {
    let shadow = |floor: f64| {
        let scene = shot(&format!(
            "camera = {{ eye = [0, 0.02, 0.03] }}\nlight = {{ type = 'directional', sun = [100, 25] }}
            object = [{{ shape = 'plane', size = {floor} }}, {{ shape = 'box', size = 0.004, position = [0, 0.002, 0] }}]"
        ));
        render_pass(&scene, 64, Pass::Shadow).to_rgb8()
    };
    assert!(differing(&shadow(1.0), &shadow(1e4), 0) <= 2);
}

fn with_mesh(mesh: Mesh) -> Scene {
    let (mut scene, mut node) = (Scene::new(), Node::new("mesh"));
    node.objects.push(Object::new(Shape::Mesh(Arc::new(mesh)), Arc::default()));
    scene.add(None, node).unwrap();
    let mut camera = Node::new("camera");
    camera.transform.translation = DVec3::new(0.0, 0.0, 5.0).into();
    camera.camera = Some(Camera::new(Projection::Orthographic { height: 2.0.into() }));
    scene.add(None, camera).unwrap();
    scene
}

#[test]
fn a_coarse_smooth_sphere_has_no_stepped_terminator() {
    let (around, down) = (12, 8);
    let point = |i: u32| {
        let (ring, turn) = ((i / around) as f32 / down as f32, (i % around) as f32 / around as f32);
        let (ring, turn) = ((ring * std::f32::consts::PI).sin_cos(), (turn * std::f32::consts::TAU).sin_cos());
        Vec3::new(ring.0 * turn.0, ring.1, ring.0 * turn.1)
    };
    let points: Vec<_> = (0..around * (down + 1)).map(point).collect();
    let quad = |i: u32| (i, i / around * around + (i + 1) % around);
    let triangles = (0..around * down).map(quad).flat_map(|(a, b)| [[a, a + around, b + around], [a, b + around, b]]);
    let mut scene = with_mesh(Mesh::new(points.clone(), triangles.collect()).unwrap().with_normals(points).unwrap());
    let (mut sun, toward) = (Node::new("sun"), Vec3::new(1.0, 0.4, 0.15).normalize());
    sun.transform.rotation = Rotation::LookAt { target: (-toward.as_dvec3()).into(), up: DVec3::Y };
    sun.light = Some(Light::new(LightKind::Directional));
    scene.add(None, sun).unwrap();
    let (normals, shadow) = (render_pass(&scene, 128, Pass::Normal), render_pass(&scene, 128, Pass::Shadow));
    let facing = |(normal, _): &(&[f32; 4], _)| Vec3::from_slice(&normal[..3]).dot(toward) > 0.03;
    let lit: Vec<_> =
        normals.pixels().iter().zip(shadow.pixels()).filter(facing).map(|(_, shadow)| shadow[0]).collect();
    assert!(lit.len() > 5000);
    assert_eq!(lit.iter().filter(|&&share| share < 1.0).count(), 0);
}

#[test]
fn broken_and_repeated_triangles_are_dropped_and_counted() {
    let points = vec![Vec3::ZERO, Vec3::X, Vec3::Y, Vec3::X * 2.0, Vec3::NAN, Vec3::splat(1e30)];
    let sound = with_mesh(Mesh::new(points[..3].to_vec(), vec![[0, 1, 2]]).unwrap());
    let triangles = [vec![[0, 1, 2], [0, 0, 1], [0, 1, 3], [0, 1, 4], [0, 1, 5]], vec![[1, 2, 0]; 5000]].concat();
    let mut renderer = Renderer::new(with_mesh(Mesh::new(points, triangles).unwrap()), &settings(16, |_| {})).unwrap();
    assert_eq!(renderer.render(0).unwrap(), render(&sound, &settings(16, |_| {})));
    assert_mentions(&renderer.warnings()[0], &["5004", "dropped"]);
}

#[test]
fn instances_look_like_copies_even_in_a_mirror_image() {
    let scratch = Scratch::new();
    scratch
        .write("ring.toml", "version = 1\nobject = { shape = 'torus', tube = 0.2, material = { transmission = 1 } }");
    let picture = |hidden_uses: usize| {
        // Enough uses, far behind the camera, make the mesh an instance instead of being copied.
        let hidden = "[[object]]\nmodel = 'ring.toml'\nposition = [0, 0, 90]\nscale = 0.001\n".repeat(hidden_uses);
        let text = format!(
            "version = 1\ncamera.eye = [0, 2, 2]\nlight = {{ type = 'directional', sun = [70, 50] }}
            [[object]]\nshape = 'plane'\nsize = 9\nposition = [0, -1, 0]\nmaterial = {{ checker = ['#102030', '#f0f0f0'], repeat = 5 }}
            [[object]]\nmodel = 'ring.toml'\nscale = [-1, 1.5, 0.8]\nrotation = [20, 30, 0]\n{hidden}"
        );
        render(&scratch.load("test.toml", text), &settings(96, |_| {})).to_rgb8()
    };
    assert!(differing(&picture(0), &picture(2000), 8) <= 20);
}
