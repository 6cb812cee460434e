//! Occlusion queries, seeding and shadow maps; and doing without a GPU.

use crate::cli::{program, run, stats, succeed};
use crate::one_picture::{FRAMES, random_shot, sequence};
use crate::shade::{any_light, field, rough, sun};
use crate::support::*;
use umbray::glam::DVec3;
use umbray::terrain::{HeightField, Method, ShadeLight, ShadeSettings};
use umbray::{
    GpuUse, Occluders, Pass, Primary, RasterOptions, Renderer, Scene, Settings, ShadowMethod, Sun, TerrainShadows,
};

/// The cells on which `method` differs from tracing, and its queries.
fn against_trace(field: &HeightField, light: ShadeLight, method: Method, curvature: bool) -> (usize, u64) {
    let [ours, truth] = [(method, GpuUse::On), (Method::Trace, GpuUse::Off)].map(|choice| {
        let mut settings = ShadeSettings::default();
        ((settings.method, settings.gpu), settings.curvature) = (choice, curvature);
        field.shade(light, &settings).unwrap()
    });
    (
        ours.cells().iter().zip(truth.cells()).filter(|(a, b)| a != b).count(),
        ours.gpu().counts.as_ref().unwrap().occlusion_queries,
    )
}

#[test]
fn queries_agree_with_rays_for_suns_and_lamps_over_voids() {
    if !has_gpu() {
        return;
    }
    let (random, mut wrong, mut all) = (&mut fastrand::Rng::with_seed(11), 0, 0);
    for case in 0..24 {
        let field = rough(random, 70);
        let method = if case % 4 == 0 { Method::QueryEachCell } else { Method::Query };
        (wrong, all) = (
            wrong + against_trace(&field, any_light(random, &field), method, case % 3 == 0).0,
            all + field.heights().len(),
        );
    }
    assert!(wrong * 1000 < all, "{wrong} of {all}");
}

#[test]
fn a_shadow_runs_across_many_windows() {
    let wall = field([4500, 3], [1.0; 2], |column, _| if column == 2 { 760.0 } else { 0.0 });
    assert!(!has_gpu() || against_trace(&wall, sun(270.0, 10.0), Method::Query, false).0 == 0);
}

#[test]
fn queries_agree_on_real_ground_and_are_few() {
    let Some((puget, canyon)) = data("terrain/puget/ps_height_1k.png")
        .zip(data("terrain/derived/grand_canyon_N36W113.tif"))
        .filter(|_| has_gpu())
    else {
        return;
    };
    let (mut scaled, mut middle) = (RasterOptions::default(), RasterOptions::default());
    (scaled.cell_metres, scaled.z_scale, middle.window) = (Some(160.0), Some(0.1), Some([2600, 2800, 300, 300]));
    let (puget, canyon) =
        (umbray::load_heights(puget, &scaled).unwrap(), umbray::load_heights(canyon, &middle).unwrap());
    let (wrong, queries) = against_trace(&puget, sun(240.0, 10.0), Method::Query, false);
    assert!(wrong < 1000 && queries * 4 < 1025 * 1025, "{wrong} {queries}");
    for (azimuth, elevation) in [(0.0, 5.0), (90.0, 10.0), (180.0, 20.0), (270.0, 5.0), (179.9, 45.0), (135.0, 8.0)] {
        assert!(against_trace(&canyon, sun(azimuth, elevation), Method::Query, false).0 < 90, "{azimuth}");
    }
}

const HILLS: &str = "render = { fps = 2, duration = 2 }
camera = { eye = { keys = [[0, [0, 700, 1500]], [2, [600, 500, 300]]] }, target = [0, 100, -400], fov = 30 }
light = { type = 'directional', sun = [250, 15] }
[[object]]\nterrain = { seed = 3, cells = 400, size = 4000 }
[[object]]\nshape = 'sphere'\nradius = 90\nposition = [-300, 450, -300]\n";

#[test]
fn terrain_takes_its_own_shadows_from_queries_and_models_from_rays() {
    if !has_gpu() {
        return;
    }
    let (scene, traced) = (shot(HILLS), settings(96, |s| (s.pass, s.lod_error_pixels) = (Pass::Shadow, 0.0)));
    let mut queried = traced.clone();
    queried.terrain_shadows = TerrainShadows::Query;
    let (truth, found) = (sequence(&scene, &traced, 0..4), sequence(&scene, &queried, 0..4));
    let without_ball = sequence(&shot(HILLS.split("[[object]]\nshape").next().unwrap()), &queried, [0]);
    for (truth, found) in truth.iter().zip(&found) {
        assert!(differing(&truth.to_rgb8(), &found.to_rgb8(), 160) < 96 * 96 / 50 && truth != found);
    }
    assert!(differing(&without_ball[0].to_rgb8(), &found[0].to_rgb8(), 160) > 50);
    assert!(sequence(&scene, &queried, [3])[0] == found[3], "tiles from earlier frames have changed one");
}

/// Returns the share of the hit pixels that got the right seed.
#[track_caller]
fn assert_seeds_change_nothing(name: &str, scene: &Scene, samples: u32, frames: &[u32]) -> f64 {
    let mut traced = settings(1, |s| (s.samples, s.gpu) = (Some(samples), GpuUse::Off));
    traced.size = Some([83, 150]);
    let mut seeded = traced.clone();
    (seeded.primary, seeded.gpu) = (Primary::Raster, GpuUse::On);
    let mut renderer = Renderer::new(scene.clone(), &seeded).unwrap();
    for (&frame, expected) in frames.iter().zip(sequence(scene, &traced, frames.iter().copied())) {
        assert!(renderer.render(frame).unwrap() == expected, "{name}, frame {frame}");
    }
    (renderer.stats().gpu.as_ref().unwrap().seeded_pixels * u64::from(samples)) as f64
        / renderer.stats().rays.eye_hits as f64
}

#[test]
fn seeds_change_nothing_on_made_scenes() {
    if !has_gpu() {
        return;
    }
    for seed in 20..24 {
        assert!(assert_seeds_change_nothing("a random shot", &random_shot(seed), 3, &Vec::from_iter(0..FRAMES)) > 0.3);
    }
    assert!(assert_seeds_change_nothing("terrain", &shot(HILLS), 1, &[0, 1, 3]) > 0.8);
    let parallel = shot(
        "camera = { eye = [3, 4, 5], height = 3, near = 6.8 }\nobject = [{ shape = 'box' }, { shape = 'torus', radius = 1 }]",
    );
    assert!(assert_seeds_change_nothing("a parallel view", &parallel, 1, &[0]) > 0.9);
}

#[test]
fn seeds_change_nothing_on_real_scenes() {
    let spd = ["balls", "gears", "mount", "rings", "teapot", "tetra", "tree"]
        .map(|name| (format!("spd/{name}.nff"), &[0][..], 0.0));
    let others: [(&str, &[u32], f64); 5] = [
        ("bart/kitchen/kitchen.aff", &[0, 1, 400, 700], 0.95),
        ("bart/robots/Robot.aff", &[0, 300], 0.9),
        ("bart/museum/museum5.aff", &[0, 150], 0.5),
        ("cad/GearboxAssy/GearboxAssy.decoded.glb", &[0], 0.8),
        ("terrain/geotiff/vinschgau.tif", &[0], 0.8),
    ];
    for (name, frames, least) in
        spd.into_iter().chain(others.map(|(name, frames, least)| (name.to_owned(), frames, least)))
    {
        let Some(path) = data(&name).filter(|_| has_gpu()) else { return };
        let share = assert_seeds_change_nothing(&name, &umbray::load(path).unwrap(), 1, frames);
        assert!(share >= least, "{name}: {share}");
    }
}

#[test]
fn the_z_buffer_hides_what_is_behind_and_a_parent_takes_its_children() {
    if !has_gpu() {
        return;
    }
    let behind: String = (0..20)
        .map(|at| {
            format!("[[object]]\nparent = 'rows'\nshape = 'torus'\nposition = [{}, 0, {}]\n", at % 4 - 2, -3 - at / 4)
        })
        .collect();
    let scene = shot(&format!(
        "camera.eye = [0, 0, 12]\n[[object]]\nshape = 'box'\nsize = [5, 3, 0.2]\n[[object]]\nshape = 'box'\nposition = [0, 3, -4]
        [[object]]\nshape = 'box'\nposition = [0, 0, 30]\n[[object]]\nname = 'rows'\n{behind}"
    ));
    for occluders in [Occluders::StandIns, Occluders::Boxes] {
        let mut renderer =
            Renderer::new(scene.clone(), &settings(128, |s| (s.primary, s.occluders) = (Primary::Raster, occluders)))
                .unwrap();
        for _ in 0..2 {
            renderer.render(0).unwrap();
            let mut hidden: Vec<_> = renderer.hidden_objects().collect();
            hidden.sort_unstable();
            assert_eq!(hidden, Vec::from_iter(4..24));
        }
        assert_eq!(renderer.stats().gpu.as_ref().map(|gpu| (gpu.objects, gpu.objects_culled)), Some((46, 42)));
    }
}

fn wrong_pixels(scene: &Scene, adjust: impl Fn(&mut Settings)) -> [usize; 2] {
    let [truth, map, viewed] = [ShadowMethod::Trace, ShadowMethod::Map, ShadowMethod::ViewMap].map(|shadows| {
        let mut settings = settings(1, &adjust);
        (settings.size, settings.shadows, settings.shadow_map_size, settings.gpu) =
            (Some([320, 180]), shadows, 256, GpuUse::On);
        render(scene, &settings).to_rgb8()
    });
    [differing(&map, &truth, 8), differing(&viewed, &truth, 8)]
}

#[test]
fn the_view_dependent_map_is_twice_as_right_and_no_light_breaks_it() {
    if !has_gpu() {
        return;
    }
    let mut scene = umbray::load(bundled_shot().with_file_name("avenue.toml")).unwrap();
    let [map, viewed] = wrong_pixels(&scene, |_| {});
    assert!(2 * viewed <= map, "{map} {viewed}");
    // From behind the eye, from ahead, from overhead, and grazing.
    for (azimuth_degrees, elevation_degrees) in [(180.0, 20.0), (0.0, 15.0), (0.0, 90.0), (100.0, 4.0), (260.0, 1.0)] {
        let [map, viewed] = wrong_pixels(&scene, |s| s.sun = Some(Sun { azimuth_degrees, elevation_degrees }));
        assert!(
            viewed <= map + map / 5 && viewed < 320 * 180 / 8,
            "{azimuth_degrees},{elevation_degrees}: {map} {viewed}"
        );
    }
    scene.shadow_plane = Some([DVec3::ZERO, DVec3::Y]);
    assert!(wrong_pixels(&scene, |_| {})[1].abs_diff(viewed) < viewed / 10);
}

/// 150 posts on a field 80 units deep, seen from just above their tops.
fn field_of_posts(seed: u64) -> Scene {
    let rng = &mut fastrand::Rng::with_seed(seed);
    let mut text = String::from(
        "camera = { eye = [0, 2.5, 4], target = [0, 0, -14], fov = 40 }
        [[light]]\ntype = 'directional'\nsun = [0, 40]\n[[object]]\nshape = 'plane'\nsize = 200\n",
    );
    for _ in 0..150 {
        let height = 1.0 + rng.f64();
        let position = [30.0 * rng.f64() - 15.0, height / 2.0, -80.0 * rng.f64()];
        text += &format!("[[object]]\nshape = 'box'\nsize = [0.3, {height}, 0.3]\nposition = {position:?}\n");
    }
    shot(&text)
}

#[test]
fn the_view_dependent_map_is_twice_as_right_among_upright_things() {
    if !has_gpu() {
        return;
    }
    let suns = [(150.0, 35.0), (180.0, 20.0), (230.0, 50.0), (100.0, 30.0), (20.0, 40.0)];
    let wrong = (0..).zip(suns).map(|(seed, (azimuth_degrees, elevation_degrees))| {
        wrong_pixels(&field_of_posts(seed), |s| s.sun = Some(Sun { azimuth_degrees, elevation_degrees }))
    });
    let wrong: Vec<_> = wrong.collect();
    assert!(wrong.iter().all(|&[map, viewed]| map > 0 && 2 * viewed <= map), "{wrong:?}");
}

#[test]
fn maps_serve_point_lights_spots_and_several_at_once() {
    let scene = shot(
        "camera = { eye = [0, 6, 7], fov = 50 }
        light = [{ type = 'point', position = [0, 1.5, 0], intensity = 3 }, { type = 'spot', position = [4, 6, 2], intensity = 30 }]
        object = [{ shape = 'plane', size = 9 }, { shape = 'box', position = [2, 0.5, 0] }, { shape = 'sphere', position = [-1.5, 0.5, 1] }]",
    );
    assert!(!has_gpu() || wrong_pixels(&scene, |_| {}).iter().all(|&wrong| (1..320 * 180 / 50).contains(&wrong)));
}

#[test]
fn a_profile_reports_the_error_of_maps() {
    if has_gpu() {
        let scratch = Scratch::new();
        std::fs::copy(bundled_shot().with_file_name("avenue.toml"), scratch.path("a.toml")).unwrap();
        let found = stats(&scratch, "profile a.toml --size 96x54 --samples 1 --shadows map --shadow-map-size 64");
        assert!(found["profile"]["maps"]["wrong_pixels"].as_u64().unwrap() > 0 && found["gpu"]["adapter"].is_string());
        assert_mentions(&std::fs::read_to_string(scratch.path("a.html")).unwrap(), &["Shadow maps"]);
    }
}

#[test]
fn with_no_adapter_the_cpu_finishes_unless_the_gpu_is_on() {
    let scratch = Scratch::new();
    scratch.write("dem.asc", "ncols 3 nrows 2 xllcorner 0 yllcorner 0 cellsize 1\n9 0 0\n9 0 0");
    // wgpu is told to use a backend that it has not been built with.
    let bare = |arguments: &str| run(program(&scratch, arguments).env("WGPU_BACKEND", "gl"));
    for (command, flags) in [
        ("render shot.toml --frames 0-3x3 -o a#.ppm", "--primary raster --shadows map"),
        ("shade dem.asc --sun 270,20 -o a3.ppm.tif", "--method query"),
    ] {
        let read = || {
            std::fs::read(scratch.path(if command.starts_with("render") { "a3.ppm" } else { "a3.ppm.tif" })).unwrap()
        };
        assert!(!bare(command).err.contains("warning"));
        let (expected, outcome) = (read(), bare(&format!("{command} {flags}")));
        assert_eq!(
            (outcome.status, outcome.err.matches("finishing on the CPU").count(), read()),
            (0, 1, expected),
            "{}",
            outcome.err
        );
        let outcome = bare(&format!("{command} --gpu on"));
        assert!(outcome.status == 1 && outcome.err.contains("error: cannot use the GPU"), "{}", outcome.err);
    }
    assert_mentions(&bare("info --json").out, &["\"gpu_adapter\": null"]);
}

#[test]
fn past_a_limit_of_the_gpu_the_cpu_finishes() {
    if has_gpu() {
        let scratch = Scratch::new();
        assert_mentions(
            &succeed(&scratch, "render shot.toml --frames 0 --size 65000x1 --samples 1 --primary raster").err,
            &["limit", "finishing on the CPU"],
        );
        assert_mentions(&succeed(&scratch, "info").out, &[&umbray::gpu_adapter().unwrap()]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_cpu_only_run_never_starts_wgpu() {
    let scratch = Scratch::new();
    let loads_vulkan = |flags: &str| {
        run(program(&scratch, &format!("render shot.toml --frames 0 {flags}")).env("LD_DEBUG", "libs"))
            .err
            .contains("libvulkan")
    };
    assert!(!loads_vulkan("") && !loads_vulkan("--gpu off --primary raster"));
    assert!(!has_gpu() || loads_vulkan("--primary raster"));
}
