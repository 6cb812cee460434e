//! Depth of field and motion blur, against geometry.

use crate::cli::umbray;
use crate::support::*;
use umbray::{Gi, Picture, Renderer, Settings, ShadowCull};

const SIDE: u32 = 80;

/// A dark scene with these camera keys. At a distance of 10, a unit is 10 pixels.
fn dark(camera: &str, rest: &str) -> umbray::Scene {
    shot(&format!(
        "world.sky = '#000000'\nmaterials.white = {{ color = '#ffffff', unlit = true }}
        camera = {{ fov = 43.60282, {camera} }}\n{rest}"
    ))
}

fn adaptive(adjust: impl FnOnce(&mut Settings)) -> Settings {
    settings(SIDE, |settings| {
        settings.samples = None;
        adjust(settings);
    })
}

/// The mean and the variance of the columns, weighted by `weight` of their red.
fn moments(picture: &Picture, weight: impl Fn(f32) -> f32) -> [f32; 2] {
    let moment = |power: i32| {
        let columns = (0..SIDE).cycle().map(|column| column as f32 + 0.5 - SIDE as f32 / 2.0);
        picture.pixels().iter().zip(columns).map(|(pixel, x)| weight(pixel[0]) * x.powi(power)).sum::<f32>()
    };
    let mean = moment(1) / moment(0);
    [mean, moment(2) / moment(0) - mean * mean]
}

/// How much more the blurred picture's light is spread than the sharp one's, as a variance; and how far it has moved.
fn spread(scene: &umbray::Scene, weight: fn(f32) -> f32, adjust: impl FnOnce(&mut Settings)) -> [f32; 2] {
    let pinhole = adaptive(|settings| (settings.aperture, settings.shutter) = (Some(0.0), Some(0.0)));
    let [sharp, blurred] = [pinhole, adaptive(adjust)].map(|settings| moments(&render(scene, &settings), weight));
    [blurred[1] - sharp[1], blurred[0] - sharp[0]]
}

#[test]
fn a_blur_circle_is_as_wide_as_the_lens_makes_it() {
    let ball = "object = { shape = 'sphere', radius = 0.3, material = 'white' }";
    // A lens of 3, focused halfway, spreads a point over 3 at its own distance. A disc's variance is a 16th of its square.
    let by_flags = spread(
        &dark("eye = [0, 0, 10]", ball),
        |red| red,
        |settings| (settings.aperture, settings.focus) = (Some(3.0), Some(5.0)),
    );
    let keyed = "eye = [0, 0, 10], aperture = 3, focus = { keys = [[0, 20], [1, 10]] }";
    let by_keys = spread(&dark(keyed, ball), |red| red, |_| {});
    assert_near([4.0 * by_flags[0].sqrt() / 30.0, 4.0 * by_keys[0].sqrt() / 15.0], [1.0; 2], 0.04);
    let on_target = spread(&dark("eye = [0, 0, 10]", ball), |red| red, |settings| settings.aperture = Some(0.5));
    assert!(on_target[0].abs() < 0.2, "{on_target:?}");
}

#[test]
fn a_streak_is_as_long_as_the_way_gone_while_the_shutter_is_open() {
    // Everything goes 6 in a frame, so 30 pixels in half of one. A segment's variance is a 12th of its square.
    let going = |from: &str, to: &str| format!("{{ keys = [[0, {from}], [1, {to}]], interpolation = 'linear' }}");
    let ball = |position: &str| {
        format!("object = {{ shape = 'sphere', radius = 0.3, position = {position}, material = 'white' }}")
    };
    let vertices = going("[[-1, 0, 0], [-0.5, 0, 0], [-1, 0.5, 0]]", "[[5, 0, 0], [5.5, 0, 0], [5, 0.5, 0]]");
    let shadow = format!(
        "light = {{ type = 'directional', direction = [0, -1, -1], intensity = 0.7 }}
        object = [{{ shape = 'plane', size = 50, rotation = [90, 0, 0], material = {{ color = '#ffffff', specular = 0 }} }},
                  {{ shape = 'sphere', radius = 0.3, position = {} }}]",
        going("[-1, 9, 9]", "[5, 9, 9]")
    );
    let tracking =
        format!("eye = {}, target = {}", going("[0, 0, 10]", "[-6, 0, 10]"), going("[0, 0, 0]", "[-6, 0, 0]"));
    let cases = [
        ("eye = [0, 0, 10]", ball(&going("[-1, 0, 0]", "[5, 0, 0]"))),
        (&tracking, ball("[-1, 0, 0]")),
        (
            "eye = [0, 0, 10]",
            format!(
                "object = {{ shape = 'mesh', triangles = [[0, 1, 2]], vertices = {vertices}, material = 'white' }}"
            ),
        ),
        ("eye = [0, 0, 10]", shadow),
    ];
    for (number, (camera, rest)) in cases.into_iter().enumerate() {
        let scene = dark(camera, &format!("render = {{ fps = 1, shutter = 0.5 }}\n{rest}"));
        let weight: fn(f32) -> f32 = if number == 3 { |red| (0.494_97 - red).max(0.0) } else { |red| red };
        let [variance, shift] = spread(&scene, weight, |_| {});
        assert_near([(12.0 * variance).sqrt() / 30.0, shift / 15.0], [1.0; 2], 0.04);
    }
}

#[test]
fn blurred_bytes_do_not_depend_on_threads_order_or_culling() {
    let scene = umbray::load(bundled_shot()).unwrap();
    for gi in [Gi::Off, Gi::Cached] {
        let last = |order: &[u32], threads: usize, shadow_cull: ShadowCull| {
            let mut scene = scene.clone();
            scene.samples = None;
            let mut settings = adaptive(|settings| (settings.aperture, settings.shutter) = (Some(0.1), Some(0.5)));
            settings.size = Some([20, 12]);
            settings.gi = Some(gi);
            settings.threads = Some(threads);
            settings.shadow_cull = shadow_cull;
            settings.shadow_eagerness = 8.0;
            let mut renderer = Renderer::new(scene, &settings).unwrap();
            order.iter().map(|&frame| renderer.render(frame).unwrap()).last().unwrap()
        };
        assert!(last(&[9], 1, ShadowCull::Off) == last(&[30, 8, 9], 2, ShadowCull::Exact), "{gi:?}");
    }
}

#[test]
fn senseless_values_are_refused_by_their_flags() {
    let scratch = Scratch::new();
    let cases = [
        ("--aperture", "-1"),
        ("--aperture", "nan"),
        ("--focus", "0"),
        ("--shutter", "1.5"),
        ("--shutter", "-0.1"),
        ("--point-size", "0"),
    ];
    for (flag, value) in cases {
        let outcome = umbray(&scratch, &format!("render shot.toml {flag} {value}"));
        assert!(outcome.status == 2 && outcome.err.contains(flag), "{flag} {value}: {}", outcome.err);
    }
    assert_mentions(&scratch.refusal("a.toml", "version = 1\nrender.shutter = 2"), &["shutter", "line 2"]);
}
