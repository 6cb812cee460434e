//! Exact culling on what users bring: area lights, instances, many lights, the studio's ground, things that rest.

use super::{EAGER, assert_exact, eager, run, with};
use crate::support::*;
use fastrand::Rng;
use umbray::{Accel, FrameList, Renderer, Scene, Settings, ShadowCull, SimdPath};

/// So many uses of a [`part`] are instanced.
const USES: usize = 30;

/// A shot of one mesh. Its unused vertices make it too large to be copied for each use.
fn part(vertices: &[[f64; 3]], triangles: &[[usize; 3]]) -> String {
    let unused = "[0,0,0],".repeat(10_000);
    let vertices: String = vertices.iter().map(|vertex| format!("{vertex:?},")).collect();
    format!("version = 1\n[[object]]\nshape = 'mesh'\nvertices = [{vertices}{unused}]\ntriangles = {triangles:?}")
}

/// A cube with no lid and a stray fin, wound any way.
fn open_box(rng: &mut Rng) -> String {
    let corners: Vec<_> = (0..8).map(|i| [1, 2, 4].map(|bit| if i & bit == 0 { -0.5 } else { 0.5 })).collect();
    let quads = [[0, 1, 3, 2], [4, 5, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5], [0, 1, 5, 4]];
    let mut triangles: Vec<_> = quads.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect();
    triangles.push([0, 3, 7]);
    triangles.iter_mut().for_each(|triangle| rng.shuffle(triangle));
    part(&corners, &triangles)
}

/// A bumpy ball of triangles smaller than a pixel, with this share of them missing.
fn ball(rng: &mut Rng, missing: f64) -> String {
    const SIDE: usize = 20;
    let point = |i: usize| {
        let [around, down] = [(i % SIDE) as f64 / SIDE as f64, (i / SIDE) as f64 / (SIDE - 1) as f64 / 2.0]
            .map(|turns| turns * std::f64::consts::TAU);
        let radius = 0.5 + 0.1 * (5.0 * around).sin() * (4.0 * down).sin();
        [around.cos() * down.sin(), down.cos(), around.sin() * down.sin()].map(|at| at * radius)
    };
    let quad = |i: usize| {
        let next = i / SIDE * SIDE + (i + 1) % SIDE;
        [[i, next, next + SIDE], [i, next + SIDE, i + SIDE]]
    };
    let triangles: Vec<_> = (0..SIDE * (SIDE - 1)).flat_map(quad).filter(|_| rng.f64() >= missing).collect();
    part(&(0..SIDE * SIDE).map(point).collect::<Vec<_>>(), &triangles)
}

/// Eight frames. Half of the things stand on a lattice, so that faces touch and lie edge on to the lights.
fn mixed_shot(seed: u64) -> Scene {
    let rng = &mut Rng::with_seed(seed);
    let scratch = Scratch::new();
    scratch.write("box.toml", open_box(rng));
    scratch.write("ball.toml", ball(rng, 0.02));
    image::RgbaImage::from_fn(4, 4, |x, y| [200, 200, 200, 255 * ((x + y) % 2) as u8].into())
        .save(scratch.path("holes.png"))
        .unwrap();
    let place = |rng: &mut Rng, low: f64| {
        let point = [8.0 * rng.f64() - 4.0, low + 2.0 * rng.f64(), 8.0 * rng.f64() - 4.0];
        format!("{:?}", if rng.bool() { point.map(f64::round) } else { point })
    };
    // One in five rests, moves, and rests again.
    let path = |rng: &mut Rng, low: f64| match rng.u32(..5) {
        0 => format!("{{ keys = [[{}, {}], [5, {}]] }}", rng.u32(..5), place(rng, low), place(rng, low)),
        _ => place(rng, low),
    };
    let scale = rng.choice([1.0, 1.0, 1e-3, 300.0]).unwrap();
    let has_studio = seed % 4 == 1;
    let mut text = format!(
        "version = 1\nrender = {{ duration = 8, fps = 1 }}\nworld.studio = {has_studio}
        [[camera]]\nparent = 'all'\neye = {{ keys = [[0, [3, 9, 8]], [7, {}]] }}\nfov = 55
        [[object]]\nname = 'all'\nscale = {scale}\nposition = [{}, 0, 0]\n",
        place(rng, 4.0),
        rng.choice([0.0, 30.0]).unwrap() * scale,
    );
    text += match seed % 4 {
        1 => "",
        2 => "[[object]]\nparent = 'all'\nterrain = { cells = 33, size = 14, relief = 1.5 }\nposition = [0, -1.5, 0]\n",
        _ => "[[object]]\nparent = 'all'\nshape = 'box'\nsize = [14, 1, 14]\nposition = [0, -1, 0]\n",
    };
    for radius in [0, rng.u32(1..8)] {
        let sun = [45 * rng.u32(..8), rng.choice([20, 45, 90]).unwrap()];
        text += &format!("[[light]]\ntype = 'directional'\nintensity = 0.2\nsun = {sun:?}\nradius = {radius}\n");
    }
    for lamp in 0..9 {
        let kind = rng.choice(["point", "point", "spot"]).unwrap();
        let radius = rng.choice([0.0, 0.0, 0.0, 0.03, 0.4]).unwrap() * scale;
        text += &format!(
            "[[light]]\nparent = 'all'\ntype = '{kind}'\nfalloff = false\nintensity = 0.1\nradius = {radius}\nposition = {}\n",
            path(rng, if lamp < 2 { 0.0 } else { 4.0 })
        );
    }
    let materials = [
        "{ transmission = 1, color = '#c0e0ff' }",
        "{ texture = 'holes.png', cutout = 0.5 }",
        "{ metallic = 1, roughness = 0 }",
        "{ diffuse_transmission = 0.5 }",
    ];
    let shapes = ["box", "plane", "plane", "torus", "sphere", "cone"].map(|shape| format!("shape = '{shape}'"));
    let models = ["box", "ball"].map(|name| format!("model = '{name}.toml'"));
    // Every third scene has no instances, which would keep cones from being listed.
    let uses = if seed % 3 == 2 { 0 } else { 2 * USES };
    for thing in models.iter().cycle().take(uses).chain(shapes.iter().cycle().take(12)) {
        let material = materials.get(rng.usize(..10)).unwrap_or(&"{}");
        let turn = if rng.bool() { [0, 90 * rng.u32(..4), 0] } else { [(); 3].map(|()| rng.u32(..360)) };
        let size = rng.choice(["1", "1", "0.3", "[-1, 0.5, 1]", "[2, 0.05, 1]"]).unwrap();
        text += &format!(
            "[[object]]\nparent = 'all'\n{thing}\nmaterial = {material}\nrotation = {turn:?}\nscale = {size}\nposition = {}\n",
            path(rng, 0.0)
        );
    }
    scratch.load("mixed.toml", text)
}

#[test]
fn mixed_scenes_are_exact_in_any_order_and_under_a_small_cap() {
    let seeds = std::env::var("UMBRAY_SEEDS").map_or(12, |count| count.parse().unwrap());
    let paths = SimdPath::available();
    for seed in 0..seeds {
        let scene = mixed_shot(seed);
        let mut settings = eager(40);
        settings.depth = Some(3);
        settings.samples = [None, Some(1), Some(2), None, Some(1)][seed as usize % 5];
        settings.accel = if seed % 7 == 6 { Accel::Kd } else { Accel::Bvh };
        settings.simd = paths[seed as usize % paths.len()];
        let mut frames: Vec<_> = (0..8).collect();
        if seed % 2 == 1 {
            Rng::with_seed(seed).shuffle(&mut frames);
        }
        if seed % 5 < 2 {
            settings.shadow_memory = 150_000;
        }
        let culled = assert_exact(&format!("seed {seed}"), &scene, &settings, &frames);
        assert!(culled > 0.05, "seed {seed}: only {culled} culled");
    }
}

#[test]
fn mixed_scenes_are_exact_through_a_lens_and_a_shutter() {
    for seed in 20..24 {
        let scene = mixed_shot(seed);
        let settings = settings(24, |s| {
            s.shadow_eagerness = EAGER;
            s.high_range = true;
            s.depth = Some(2);
            s.samples = Some(4);
            s.aperture = scene.bounds().map(|[min, max]| min.distance(max) / 100.0).filter(|_| seed != 20);
            s.shutter = Some(0.7).filter(|_| seed != 21);
        });
        assert!(assert_exact(&format!("seed {seed}"), &scene, &settings, &[0, 4, 3]) > 0.0);
    }
}

/// So many instances of a ball over a floor, under so many lamps. Nothing moves but the camera.
fn showroom(instances: usize, lamps: usize) -> Scene {
    let rng = &mut Rng::with_seed(1);
    let scratch = Scratch::new();
    scratch.write("ball.toml", ball(rng, 0.0));
    let mut text = String::from(
        "version = 1\nrender = { duration = 8, fps = 1 }\ncamera = { eye = { keys = [[0, [0, 7, 6]], [8, [2, 7, 6]]] }, fov = 50 }
        [[object]]\nshape = 'plane'\nsize = 40\n",
    );
    let mut place = |height: f64| [10.0 * rng.f64() - 5.0, height, 10.0 * rng.f64() - 5.0];
    for _ in 0..lamps {
        text += &format!("[[light]]\ntype = 'point'\nposition = {:?}\n", place(5.0));
    }
    let scale = (USES as f64 / instances as f64).sqrt();
    for _ in 0..instances {
        text += &format!("[[object]]\nmodel = 'ball.toml'\nscale = {scale}\nposition = {:?}\n", place(scale));
    }
    scratch.load("showroom.toml", text)
}

#[test]
fn ten_times_the_lights_or_instances_stay_under_the_cap_and_still_save_work() {
    const CAP: usize = 1 << 20;
    // With ten times the balls, more of the tests are of a ball's shadow on itself, which no silhouette settles.
    for (instances, lamps, most_left) in [(USES, 3, 0.67), (10 * USES, 3, 0.8), (USES, 30, 0.67)] {
        let scene = showroom(instances, lamps);
        let settings = settings(96, |s| (s.shadow_eagerness, s.shadow_memory) = (EAGER, CAP));
        let mut renderer = Renderer::new(scene, &settings).unwrap();
        let profile = renderer.profile(&FrameList::first(8), |_| {}).unwrap();
        let held = profile.exact.stats.shadow.proof_bytes;
        assert!(held > 0 && held <= CAP as u64 && profile.exact.wrong_pixels == 0, "{instances}, {lamps}: {held}");
        let [off, exact] = [&profile.off, &profile.exact].map(|mode| mode.stats.shadow.primitive_tests.unwrap());
        assert!((exact as f64) < most_left * off as f64, "{instances}, {lamps}: {exact} of {off}");
    }
}

#[test]
fn what_mixed_scenes_learn_does_not_depend_on_threads() {
    let scene = mixed_shot(0);
    let [one, three] = [1, 3].map(|threads| {
        let settings: Settings = settings(72, |s| (s.threads, s.shadow_eagerness) = (Some(threads), 100.0));
        run(&scene, &with(&settings, ShadowCull::Exact), &[0, 1, 2, 3]).1.shadow
    });
    assert!(one.culled > 0 && one == three, "{one:?} {three:?}");
}
