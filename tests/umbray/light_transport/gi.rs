//! Both kinds of global illumination, against values worked out on paper.

use crate::cli::{succeed, umbray};
use crate::support::*;
use umbray::scene::Panorama;
use umbray::{Gi, Picture, Scene};

/// Lambert's and nothing else.
pub const MATT: &str = "roughness = 1, specular = 0";

pub fn lit(scene: &Scene, side: u32, gi: Gi, paths: u32) -> Picture {
    render(
        scene,
        &settings(side, |settings| {
            settings.gi = Some(gi);
            settings.samples = Some(if gi == Gi::Path { paths } else { 1 });
        }),
    )
}

/// Every pixel has this byte, to 4.
#[track_caller]
fn assert_even(scene: &Scene, byte: u8, paths: u32) {
    for gi in [Gi::Cached, Gi::Path] {
        let bytes = lit(scene, 16, gi, paths).to_rgb8();
        let range = [bytes.iter().min().unwrap(), bytes.iter().max().unwrap()];
        assert!(range.iter().all(|found| found.abs_diff(byte) <= 4), "{gi:?} gives {range:?}, not {byte}");
    }
}

/// The light along the camera's axis, by each method.
fn on_axis(scene: &Scene) -> [f32; 2] {
    [Gi::Cached, Gi::Path].map(|gi| {
        let settings = settings(1, |settings| {
            settings.gi = Some(gi);
            settings.samples = Some(if gi == Gi::Path { 1024 } else { 1 });
            settings.soft_samples = 1024;
            settings.high_range = true;
        });
        pixel(&render(scene, &settings), 0, 0)[0]
    })
}

#[test]
fn white_boxes_vanish_in_an_even_sky() {
    let scene = shot(
        "world.sky = '#bcbcbc'
        camera = { eye = [2, 2, 3] }
        materials.white = { color = '#ffffff' }
        object = [
            { shape = 'box', size = [3, 0.2, 3], position = [0, -0.6, 0], material = 'white' },
            { shape = 'box', position = [-0.55, 0, 0], material = 'white' },
            { shape = 'box', position = [0.65, 0, 0], rotation = [0, 10, 0], material = 'white' },
        ]",
    );
    assert_even(&scene, 0xbc, 512);
}

#[test]
fn paths_that_are_trapped_in_glass_do_not_gather_a_light_at_every_bounce() {
    let brightness = |depth: u32| {
        let scene = shot(&format!(
            "render.depth = {depth}\nworld.sky = '#000000'\ncamera = {{ eye = [0, 1.2, 2], target = [0, 0, 0], fov = 30 }}
            light = {{ type = 'directional', sun = [70, 20] }}
            object = {{ shape = 'torus', rotation = [0, 25, 0], material = {{ transmission = 1, roughness = 0.05 }} }}"
        ));
        lit(&scene, 48, Gi::Path, 32).to_rgb8().into_iter().map(f64::from).sum::<f64>()
    };
    // Polished glass under a black sky shows its highlights, and little else.
    let [short, long] = [5, 60].map(brightness);
    assert!(short > 0.0 && long < 1.1 * short, "{long} against {short}");
}

#[test]
fn no_material_adds_light_or_loses_much() {
    let layers = [
        "metallic = 1, roughness = 1",
        "metallic = 1, roughness = 0.4, anisotropy = 0.6",
        "roughness = 0.3, clearcoat = 1, clearcoat_roughness = 0.4",
        "sheen = '#ffffff'",
        "iridescence = 1, roughness = 0.3",
        "diffuse_transmission = 0.5",
        "transmission = 1, thin = true, roughness = 0.5",
        "transmission = 1, dispersion = 2",
    ];
    for layers in layers {
        let scene = shot(&format!(
            "world.sky = '#ffffff'\ncamera = {{ eye = [0.3, 0, 5], target = [0.3, 0, 0], fov = 0.1 }}
            object = {{ shape = 'sphere', material = {{ color = '#ffffff', {layers} }} }}"
        ));
        let least = if layers.contains("iridescence") { 0.85 } else { 0.9 };
        assert!(on_axis(&scene).iter().all(|light| (least..1.02).contains(light)), "{layers}: {:?}", on_axis(&scene));
    }
}

#[test]
fn a_sealed_room_with_thin_walls_stays_black_in_the_sun() {
    // The floor and the table run on outside.
    let scene = shot(
        "world.sky = '#ffffff'
        camera = { eye = [1, 1.5, 1.2], target = [-1, 0.5, -1], fov = 90 }
        light = { type = 'directional', sun = [300, 40], intensity = 20 }
        materials.white = { color = '#f0f0f0' }
        object = [
            { shape = 'plane', size = 30, material = 'white' },
            { shape = 'box', size = [3.3, 3, 3.1], position = [0, 1, 0], rotation = [0, 20, 0], material = 'white' },
            { shape = 'box', size = [9, 0.05, 0.6], position = [0, 0.7, -0.6], material = 'white' },
        ]",
    );
    for gi in [Gi::Cached, Gi::Path] {
        assert_eq!(lit(&scene, 48, gi, 16).to_rgb8().into_iter().max(), Some(0), "{gi:?}");
    }
}

#[test]
fn walls_that_glow_a_fifth_and_return_half_settle_at_two_fifths() {
    let scene = shot(&format!(
        "camera = {{ eye = [0.5, 0.3, 0.8], target = [-1, -1, -1], fov = 80 }}
        object = {{ shape = 'box', size = 3, material = {{ color = '#bcbcbc', emissive = '#ffffff', glow = 0.2, {MATT} }} }}"
    ));
    assert_even(&scene, 170, 1024);
}

#[test]
fn what_glows_lights_a_floor_by_its_form_factor() {
    let under = |lamp: &str| {
        on_axis(&shot(&format!(
            "world.sky = '#000000'\ncamera = {{ eye = [0, 0.5, 5], fov = 0.1 }}
            materials.glow = {{ color = '#000000', emissive = '#ffffff', glow = 400, {MATT} }}
            object = [
                {{ shape = 'plane', size = 40, material = {{ color = '#ffffff', {MATT} }} }},
                {{ {lamp}, position = [0, 2, 0], material = 'glow' }},
            ]"
        )))
    };
    assert_near(under("shape = 'sphere', radius = 0.1"), [400.0 * 0.01 / 4.0; 2], 0.02);
    assert_near(under("shape = 'plane', size = 0.1"), [400.0 * 0.01 / 4.0 / std::f32::consts::PI; 2], 0.01);
}

#[test]
fn a_lamp_in_a_ball_bounces_as_in_an_integrating_sphere() {
    let scene = shot(&format!(
        "camera = {{ eye = [0.2, 0, 0.3], target = [1, 1, 0], fov = 1 }}
        light = {{ type = 'point', position = [0, 0, 0], intensity = 0.25 }}
        object = {{ shape = 'sphere', radius = 1, material = {{ color = '#e1e1e1', {MATT} }} }}"
    ));
    let albedo = 0.753;
    assert_near(on_axis(&scene), [0.25 * albedo / (1.0 - albedo); 2], 0.03);
}

#[test]
fn an_uneven_panorama_is_sampled_without_bias() {
    let mut scene = shot(&format!(
        "camera = {{ eye = [0, 0.5, 5], fov = 0.1 }}
        object = {{ shape = 'plane', size = 40, material = {{ color = '#ffffff', {MATT} }} }}"
    ));
    // A ring of light from 22.5 to 45 degrees off the zenith.
    let pixels: Vec<_> = (0..256 * 128).map(|pixel| [f32::from((16..32).contains(&(pixel / 256))); 3]).collect();
    scene.panorama = Some(Panorama::new(256, 128, &pixels).unwrap());
    assert_near(on_axis(&scene), [0.5 - 22.5_f32.to_radians().sin().powi(2); 2], 0.015);
}

#[test]
fn a_camera_indoors_gets_one_hint() {
    let scratch = Scratch::new();
    let room = |eye: &str| {
        format!("version = 1\nrender.size = [8, 8]\ncamera.eye = {eye}\nobject = {{ shape = 'box', size = 4 }}")
    };
    scratch.write("inside.toml", room("[1, 0, 1]"));
    scratch.write("outside.toml", room("[5, 0, 5]"));
    let hints =
        |arguments: &str| succeed(&scratch, &format!("render {arguments} -o #.png")).err.matches("--gi cached").count();
    let found = ["inside.toml --orbit 2", "outside.toml", "inside.toml --gi off", "inside.toml --gi cached"].map(hints);
    assert_eq!(found, [1, 0, 0, 0]);
    assert_mentions(&succeed(&scratch, "profile inside.toml --gi cached").out, &["Its cache fills", "records"]);
    assert_mentions(&umbray(&scratch, "render inside.toml --gi-quality 0").err, &["--gi-quality"]);
}

#[test]
fn a_floor_takes_no_light_from_the_roof_above_it() {
    let scene = shot(
        "world.sky = '#ffffff'
        camera = { eye = [0, 0.1, 0], target = [3, 0, 0], fov = 60 }
        object = [{ shape = 'plane', size = 90 }, { shape = 'box', size = [60, 0.4, 60] }]",
    );
    assert_eq!(lit(&scene, 12, Gi::Cached, 1).to_rgb8().into_iter().max(), Some(0));
}
