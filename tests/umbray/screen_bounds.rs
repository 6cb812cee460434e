//! Sparing the rays of the empty parts of a picture loses nothing of the scene or of its shadow on the ground.

use crate::support::*;
use umbray::{Background, Pass, Renderer, Scene, Settings};

const SIDE: u32 = 256;

const CAMERAS: [&str; 4] = [
    "eye = [9, 7, 14], target = [0, 0, 0]",
    "eye = [9, 7, 14], target = [0, 0, 0], height = 18",
    "eye = [0.2, 25, 0.1], target = [0, 0, 0]",
    // Among the objects.
    "eye = [-2, 1.2, 1], target = [1, 0, -1], fov = 100",
];

const LIGHTS: [&str; 4] = [
    "type = 'directional', sun = [40, 50]",
    "type = 'directional', sun = [250, 6]",
    "type = 'point', position = [2, 9, 1], intensity = 80",
    // Lower than the tops of some objects.
    "type = 'point', position = [0, 1.6, 0], intensity = 9",
];

/// Small things far apart: still and moving, of triangles and of quadrics.
fn scattered(camera: &str, light: &str) -> Scene {
    shot(&format!(
        "camera = {{ {camera} }}\nlight = {{ {light} }}
        object = [
            {{ shape = 'torus', radius = 1, tube = 0.1, position = [-3, 1.5, -1], rotation = [60, 0, 20] }},
            {{ shape = 'sphere', radius = 0.3, position = [3, 0.3, 2] }},
            {{ shape = 'cylinder', radius = 0.05, height = 3, position = [1, 1.5, -3], rotation = [0, 0, 25] }},
            {{ shape = 'box', size = [2, 0.1, 0.3], position = [-1, 1, 3], rotation = {{ keys = [[0, [20, 30, 40]], [1, [0, 0, 0]]] }} }},
        ]"
    ))
}

#[test]
fn the_picture_covers_every_pixel_whose_ray_hits() {
    for camera in CAMERAS {
        let settings = settings(SIDE, |settings| settings.background = Some(Background::Transparent));
        let mut renderer = Renderer::new(scattered(camera, LIGHTS[0]), &settings).unwrap();
        let passes = renderer.render_passes(0, &[Pass::Color, Pass::Id]).unwrap();
        let covered: Vec<_> = passes[0].pixels().iter().map(|pixel| pixel[3] > 0.0).collect();
        let hit: Vec<_> = passes[1].pixels().iter().map(|pixel| pixel[0] > 0.0).collect();
        assert!(hit.iter().filter(|&&hit| hit).count() > 200, "{camera}");
        assert!(covered == hit, "{camera}");
    }
}

#[test]
fn a_hard_shadow_on_the_ground_is_that_of_a_minute_area_light() {
    for (camera, light) in CAMERAS.into_iter().flat_map(|camera| LIGHTS.map(|light| (camera, light))) {
        let scene = scattered(camera, light);
        let picture = |ground: bool, degrees: f64| {
            let adjust =
                |settings: &mut Settings| (settings.ground, settings.light_size_degrees) = (Some(ground), degrees);
            render(&scene, &settings(SIDE, adjust)).to_rgb8()
        };
        // All of the ground is traced for an area light.
        let (hard, soft) = (picture(true, 0.0), picture(true, 1e-4));
        assert!(differing(&hard, &picture(false, 0.0), 8) > 20, "{camera}, {light}");
        assert!(differing(&hard, &soft, 8) <= 1, "{camera}, {light}");
    }
}

#[test]
fn the_empty_ground_asks_for_no_light() {
    let settings = settings(SIDE, |settings| settings.ground = Some(true));
    let mut renderer = Renderer::new(scattered(CAMERAS[2], LIGHTS[0]), &settings).unwrap();
    renderer.render(0).unwrap();
    assert!(renderer.stats().rays.shadow < u64::from(SIDE * SIDE / 3));
}
