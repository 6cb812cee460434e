//! The radiance cache: that it is only a memo, that it is steady, and that what moves takes part.

use super::gi::{MATT, lit};
use crate::support::*;
use umbray::glam::DVec3;
use umbray::{Gi, Renderer, Scene, Settings, ShadowCull, SimdPath};

/// A room with a hole of this `width` in its ceiling, under the sky and a sun, and whatever is in `more`.
fn room(width: f32, more: &str) -> Scene {
    let (side, middle) = ((4.0 - width) / 2.0, (4.0 + width) / 4.0);
    shot(&format!(
        "render = {{ duration = 1, fps = 4 }}
        world.sky = '#ffffff'
        camera = {{ eye = [0, 1.2, 1.8], target = [0, 1, -2], fov = 60 }}
        light = {{ type = 'directional', sun = [20, 70], intensity = 2 }}
        materials.wall = {{ color = '#d8d8d8', {MATT} }}
        object = [
            {{ shape = 'plane', size = 4, material = 'wall' }},
            {{ shape = 'box', size = [4, 2.5, 0.01], position = [0, 1.25, -2], material = 'wall' }},
            {{ shape = 'box', size = [4, 2.5, 0.01], position = [0, 1.25, 2], material = 'wall' }},
            {{ shape = 'box', size = [0.01, 2.5, 4], position = [-2, 1.25, 0], material = 'wall' }},
            {{ shape = 'box', size = [0.01, 2.5, 4], position = [2, 1.25, 0], material = 'wall' }},
            {{ shape = 'box', size = [{side}, 0.01, 4], position = [-{middle}, 2.5, 0], material = 'wall' }},
            {{ shape = 'box', size = [{side}, 0.01, 4], position = [{middle}, 2.5, 0], material = 'wall' }},
            {{ shape = 'box', size = [4, 0.01, {side}], position = [0, 2.5, -{middle}], material = 'wall' }},
            {{ shape = 'box', size = [4, 0.01, {side}], position = [0, 2.5, {middle}], material = 'wall' }},
            {more}
        ]"
    ))
}

fn cached(side: u32, adjust: impl FnOnce(&mut Settings)) -> Settings {
    settings(side, |settings| {
        settings.gi = Some(Gi::Cached);
        adjust(settings);
    })
}

fn mean(bytes: &[u8]) -> f32 {
    bytes.iter().map(|&byte| f32::from(byte)).sum::<f32>() / bytes.len() as f32
}

const MOVER: &str = "{ shape = 'sphere', material = { color = '#e02020', roughness = 0.1 }, \
                       position = { keys = [[0, [-1, 0.5, -1]], [0.5, [1, 0.5, -1]]] } },";

#[test]
fn a_frame_has_the_same_bytes_however_it_is_reached() {
    for (gi, more) in [(Gi::Cached, ""), (Gi::Cached, MOVER), (Gi::Path, MOVER)] {
        let scene = room(1.5, more);
        let frames = |order: &[u32], adjust: &dyn Fn(&mut Settings)| {
            let settings = settings(24, |settings| {
                settings.gi = Some(gi);
                settings.gi_quality = Some(0.25);
                settings.samples = (gi == Gi::Path).then_some(2);
                settings.orbit = Some(40);
                adjust(settings);
            });
            let mut renderer = Renderer::new(scene.clone(), &settings).unwrap();
            let last = order.iter().map(|&frame| renderer.render(frame).unwrap()).last().unwrap();
            (last, renderer.stats().gi.unwrap().bytes as usize)
        };
        let (alone, wanted) = frames(&[3], &|settings| settings.threads = Some(1));
        assert!(frames(&[0, 2, 3], &|settings| settings.threads = Some(2)).0 == alone, "{gi:?} in a range");
        assert!(frames(&[3], &|settings| settings.shadow_cull = ShadowCull::Off).0 == alone, "{gi:?} unculled");
        let (capped, held) = frames(&[2, 3], &|settings| settings.gi_memory = wanted / 10);
        assert!(capped == alone && held <= wanted / 10, "{gi:?} in {held} bytes");
        for path in SimdPath::available().into_iter().skip(1) {
            assert!(frames(&[3], &|settings| settings.simd = path).0 == alone, "{gi:?} on {path}");
        }
    }
}

#[test]
fn later_frames_of_a_scene_at_rest_fill_few_records_and_take_no_more_memory() {
    let mut renderer = Renderer::new(room(1.5, MOVER), &cached(32, |_| {})).unwrap();
    let mut after = |frame: u32| renderer.render(frame).map(|_| renderer.stats().gi.unwrap()).unwrap();
    let [first, second] = [after(2), after(3)];
    assert!(
        first.records > 0 && (second.records, second.bytes) == (first.records, first.bytes),
        "{first:?} {second:?}"
    );

    let settings = cached(16, |settings| {
        settings.orbit = Some(30);
        settings.gi_quality = Some(0.25);
        settings.gi_memory = 200_000;
    });
    let mut renderer = Renderer::new(room(1.5, ""), &settings).unwrap();
    (0..30).for_each(|frame| drop(renderer.render(frame).unwrap()));
    assert!((1..=200_000).contains(&renderer.stats().gi.unwrap().bytes));
}

#[test]
fn a_small_window_lights_a_room_as_paths_say() {
    let scene = room(0.6, MOVER);
    let [cached, truth] = [Gi::Cached, Gi::Path].map(|gi| mean(&lit(&scene, 24, gi, 1024).to_rgb8()));
    assert!(truth > 20.0 && (cached - truth).abs() < 3.0, "{cached} for {truth}");
}

#[test]
fn a_lid_that_closes_darkens_the_room() {
    let lid = "{ shape = 'box', size = [2, 0.02, 2], position = { keys = [[0, [3, 2.51, 0]], [0.5, [0, 2.51, 0]]] } },";
    for shutter in [0.0, 0.1] {
        let mut renderer =
            Renderer::new(room(1.5, lid), &cached(16, |settings| settings.shutter = Some(shutter))).unwrap();
        let [open, closed] = [0, 3].map(|frame| mean(&renderer.render(frame).unwrap().to_rgb8()));
        assert!(open > 60.0 && closed == 0.0, "{open} and {closed}");
    }
}

#[test]
fn a_point_of_a_wall_keeps_its_light_as_the_camera_slides_past() {
    const SIDE: u32 = 96;
    let scene = room(1.5, "");
    let mut renderer = Renderer::new(scene, &cached(SIDE, |_| {})).unwrap();
    // The wall is 3 away, so a pixel of it is 1/32 wide, and the point moves by whole pixels.
    let seen = (-4..=4).map(|step: i32| {
        let x = f64::from(step) / 4.0;
        renderer
            .adjust(&cached(SIDE, |settings| {
                settings.eye = Some(DVec3::new(x, 1.25, 1.005));
                settings.target = Some(DVec3::new(x, 1.25, -2.0));
                settings.fov_degrees = Some(2.0 * 0.5_f64.atan().to_degrees());
            }))
            .unwrap();
        let picture = renderer.render(0).unwrap();
        [40, 48, 56]
            .map(|row| 255.0 * (1.055 * pixel(&picture, (48 - 8 * step) as u32, row)[1].powf(1.0 / 2.4) - 0.055))
    });
    let seen: Vec<_> = seen.collect();
    for point in 0..3 {
        let values = seen.iter().map(|values| values[point]);
        let range = values.clone().fold(0.0, f32::max) - values.fold(f32::MAX, f32::min);
        assert!(seen[0][point] > 60.0 && range < 0.4, "{seen:?}");
    }
}
