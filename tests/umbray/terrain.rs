//! Terrain in the tracer.

use crate::support::*;
use umbray::terrain::HeightField;
use umbray::{Pass, Picture, Renderer, Scene, ShadowCull};

const GROUND: &str = "terrain = { seed = 3, cells = 330, size = 1000, relief = 160 }";

fn with_error(scene: &Scene, side: u32, pass: Pass, pixels: f64) -> (Picture, u64) {
    let settings = settings(side, |settings| (settings.pass, settings.lod_error_pixels) = (pass, pixels));
    let mut renderer = Renderer::new(scene.clone(), &settings).unwrap();
    (renderer.render(0).unwrap(), renderer.stats().terrain.unwrap().blocks)
}

#[test]
fn no_ray_passes_through_a_seam() {
    for (eye, error) in [("-300, 170, 200", 4.0), ("0, 200, 0.01", 9.0), ("250, 165, -31.25", 20.0)] {
        let scene =
            shot(&format!("object = {{ {GROUND} }}\ncamera = {{ eye = [{eye}], target = [0, 0, 0], fov = 100 }}"));
        let [(coarse, few), (fine, many)] = [error, 0.0].map(|error| with_error(&scene, 384, Pass::Id, error));
        assert!(few > 8 && few < many, "{few} of {many} blocks");
        // A miss is a leak if the full mesh is hit all around it.
        let reach = error as u32 + 1;
        for (x, y) in (reach..384 - reach).flat_map(|y| (reach..384 - reach).map(move |x| (x, y))) {
            let mut around = (0..9).map(|at| pixel(&fine, x + at % 3 * reach - reach, y + at / 3 * reach - reach));
            assert!(pixel(&coarse, x, y)[0] > 0.0 || around.any(|id| id[0] == 0.0), "{eye}: pixel {x}, {y}");
        }
    }
}

#[test]
fn the_skyline_moves_no_more_than_the_error_allowed() {
    let scene = shot(&format!("object = {{ {GROUND} }}\ncamera = {{ eye = [0, 150, 900], target = [0, 150, 0] }}"));
    let skyline = |error: f64| {
        let (ids, blocks) = with_error(&scene, 400, Pass::Id, error);
        ((0..400).map(|x| (0..400).find(|&y| pixel(&ids, x, y)[0] > 0.0).unwrap()).collect::<Vec<_>>(), blocks)
    };
    let (truth, all) = skyline(0.0);
    for error in [2, 4, 8] {
        let (line, blocks) = skyline(error.into());
        let worst = line.iter().zip(&truth).map(|(a, b)| a.abs_diff(*b)).max().unwrap();
        assert!(worst <= error && blocks < all, "{worst} pixels where {error} are allowed, with {blocks} blocks");
    }
}

#[test]
fn terrain_shadows_models_is_shadowed_and_shows_in_mirrors() {
    let scratch = Scratch::new();
    // A ridge from north to south, at x = -20.
    let row = "0 0 30 0 0 0 0 0 0\n".repeat(9);
    scratch.write("dem.asc", format!("ncols 9\nnrows 9\nxllcorner 0\nyllcorner 0\ncellsize 10\n{row}"));
    let view = |objects: &str, x: f64| {
        let text = format!(
            "version = 1\nworld = {{ sky = '#0000ff', ambient = 0 }}\nlight = {{ type = 'directional', sun = [270, 45] }}
            camera = {{ eye = [{x}, 5, 3], target = [{x}, 1, 0] }}
            object = [{{ terrain = 'dem.asc', ramp = [[0, '#ff0000']], rock = '#ff0000' }}, {objects}]"
        );
        center(&scratch.load("shot.toml", text))
    };
    let plate = |x: f64, y: f64| {
        format!("{{ shape = 'plane', size = 4, position = [{x}, {y}, 0], material.color = '#00ff00' }}")
    };
    assert!(view("", 25.0)[0] > 0.3 && view("", 0.0)[0] < 0.01);
    assert!(view(&plate(25.0, 1.0), 25.0)[1] > 0.3 && view(&plate(0.0, 1.0), 0.0)[1] < 0.01);
    assert!(view(&plate(15.0, 10.0), 25.0)[0] < 0.01);
    let mirror =
        "{ shape = 'box', size = [4, 1.5, 0.01], position = [25, 1, 0], material = { metallic = 1, roughness = 0 } }";
    let [red, _, blue] = view(mirror, 25.0);
    assert!(red > 0.1 && blue < 0.05);
}

#[test]
fn a_frame_depends_on_its_camera_alone_and_culling_stays_exact() {
    let scene = shot(&format!(
        "render.fps = 12
        light = {{ type = 'directional', sun = [250, 14] }}
        camera = {{ eye = {{ keys = [[0, [600, 900, 2500]], [1, [60, 190, 150]]] }}, target = [0, 70, 0] }}
        object = [{{ {GROUND}, water = 45 }}, {{ shape = 'box', size = [300, 4, 300], position = [0, 70, 0] }}]"
    ));
    let mut run = Renderer::new(scene.clone(), &settings(96, |settings| settings.shadow_eagerness = 1e3)).unwrap();
    for frame in (0..12).chain([3, 11, 0]) {
        let mut alone =
            Renderer::new(scene.clone(), &settings(96, |settings| settings.shadow_cull = ShadowCull::Off)).unwrap();
        assert!(run.render(frame).unwrap().pixels() == alone.render(frame).unwrap().pixels(), "frame {frame}");
    }
}

#[test]
fn a_shot_keys_the_sun_by_date_and_time() {
    let lit_by = |light: &str, frame: u32| {
        let scene = shot(&format!(
            "render.duration = 3\nobject = {{ {GROUND} }}\ncamera = {{ eye = [0, 900, 900] }}\n[[light]]\ntype = 'directional'\n{light}"
        ));
        Renderer::new(scene, &settings(64, |_| {})).unwrap().render(frame).unwrap().to_rgb8()
    };
    let day = "location = [39.742476, -105.1786]
        time = { keys = [[0, '2003-10-17T08:30:30-07:00'], [2, 2003-10-17T16:30:30-07:00]], interpolation = 'linear' }";
    let noon = lit_by("sun = [194.340, 39.888]", 0);
    assert!(differing(&lit_by(day, 24), &noon, 2) < 4 && differing(&lit_by(day, 0), &noon, 2) > 500);
    let local = "version = 1\nlight = { type = 'directional', location = [0, 0], time = '2026-06-21T12:00' }";
    assert_mentions(&Scratch::new().refusal("shot.toml", local), &["UTC offset"]);
}

/// Shots store only the seed.
#[test]
fn a_seed_gives_the_same_ground_in_every_release() {
    let field = HeightField::generate(7, 65, 1000.0, 100.0).unwrap();
    assert_near([0, 777, 2100, 4224].map(|at| field.heights()[at]), [40.491, 30.103, 47.984, 48.486], 1e-3);
}

#[test]
fn the_bundled_flight_stays_above_its_ground() {
    let scene = umbray::load(bundled_shot().with_file_name("flight.toml")).unwrap();
    let mut renderer = Renderer::new(scene, &settings(16, |settings| settings.pass = Pass::Depth)).unwrap();
    for frame in (0..renderer.frames()).step_by(12) {
        assert!((20.0..5000.0).contains(&pixel(&renderer.render(frame).unwrap(), 8, 15)[0]), "frame {frame}");
    }
}
