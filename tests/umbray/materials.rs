//! Alpha, glass, varnish, panoramas, soft shadows and the studio, against values worked out on paper.

use crate::formats::gltf::Model;
use crate::support::*;
use serde_json::json;
use umbray::glam::Vec3;
use umbray::scene::{Material, Panorama, Pbr};
use umbray::{Accel, Background, LoadOptions, Pass, Primary, Renderer, Scene, Settings, ShadowCull, SimdPath};

const FLOOR: &str =
    "[[object]]\nshape = 'plane'\nsize = 40\nmaterial = { color = '#ffffff', roughness = 1, ior = 1 }\n";

/// A white floor in the dark, seen through one pixel from low on the +Z side, with the sun straight overhead.
fn under(text: &str) -> String {
    format!(
        "version = 1\nworld.sky = '#000000'\ncamera = {{ eye = [0, 0.5, 5], fov = 0.1 }}\nlight = {{ type = 'directional', sun = [0, 90] }}\n{FLOOR}{text}"
    )
}

fn one_pixel(scene: &Scene, adjust: impl FnOnce(&mut Settings)) -> [f32; 3] {
    let mut settings = settings(1, adjust);
    settings.high_range = true;
    pixel(&render(scene, &settings), 0, 0)
}

/// The scene with each of its PBR materials changed.
fn changed(model: &Scene, change: impl Fn(&mut Pbr)) -> Scene {
    let mut scene = Scene::new();
    scene.environment = model.environment;
    let edit = |material: &mut Material| {
        if let Material::Pbr(pbr) = material {
            change(pbr)
        }
    };
    scene
        .graft(None, model, |node| {
            node.objects.iter_mut().for_each(|object| edit(std::sync::Arc::make_mut(&mut object.material)))
        })
        .unwrap();
    scene
}

#[test]
fn cut_outs_and_blends_cast_what_they_cover() {
    let scratch = Scratch::new();
    image::RgbaImage::from_fn(64, 1, |x, _| [255, 255, 255, if x < 32 { 64 } else { 255 }].into())
        .save(scratch.path("half.png"))
        .unwrap();
    let light = |x: f32, keys: &str| {
        let sheet = format!(
            "[[object]]\nshape = 'plane'\nposition = [{x}, 2, 0]\nmaterial = {{ texture = 'half.png', {keys} }}"
        );
        one_pixel(&scratch.load("a.toml", under(&sheet)), |_| {})[0]
    };
    let found = [
        light(0.25, "cutout = 0.5"),
        light(-0.25, "cutout = 0.5"),
        light(0.25, "cutout = 0.2"),
        light(0.25, "alpha = 1"),
        light(-0.25, "alpha = 0.4"),
    ];
    assert_near(found.map(|light| light / light_on_floor()), [1.0, 0.0, 0.0, 0.749, 0.6], 2e-3);
}

fn light_on_floor() -> f32 {
    one_pixel(&Scratch::new().load("a.toml", under("")), |_| {})[0]
}

#[test]
fn blended_layers_compose_and_use_no_generations() {
    let layer = |z: i32, color: &str| {
        format!(
            "[[object]]\nshape = 'plane'\nrotation = [90, 0, 0]\nposition = [0, 0, {z}]\nmaterial = {{ color = '{color}', alpha = 0.5, unlit = true }}\n"
        )
    };
    let scene = shot(&format!(
        "world.sky = '#0000ff'\ncamera.eye = [0.1, 0.2, 9]\n{}{}",
        layer(0, "#00ff00"),
        layer(1, "#ff0000")
    ));
    assert_near(one_pixel(&scene, |s| s.depth = Some(1)), [0.5, 0.25, 0.25], 1e-6);
    assert_eq!(
        render(&scene, &settings(1, |s| (s.background, s.high_range) = (Some(Background::Transparent), true))).pixels(),
        [[0.5, 0.25, 0.0, 0.75]]
    );
}

#[test]
fn solid_glass_absorbs_along_the_way() {
    let slab = shot(
        "world.sky = '#ffffff'\ncamera.eye = [0, 0, 9]\nobject = { shape = 'box', size = [9, 9, 3], material = { transmission = 1, ior = 1 } }",
    );
    let tinted =
        changed(&slab, |pbr| (pbr.attenuation_color, pbr.attenuation_distance) = (Vec3::new(1.0, 0.5, 0.25), 1.5));
    assert_near(one_pixel(&tinted, |_| {}), [1.0, 0.25, 0.0625], 2e-3);
}

#[test]
fn reflectance_head_on_follows_the_extensions() {
    let black = shot(
        "world = { sky = '#ffffff', ambient = 0 }\ncamera.eye = [0, 0, 9]\nlight = { type = 'point', position = [0, 9, 0], intensity = 0 }
        object = { shape = 'sphere', material = { color = '#000000', roughness = 0 } }",
    );
    let mirrored = |change: fn(&mut Pbr)| one_pixel(&changed(&black, change), |_| {});
    assert_near(mirrored(|_| {}), [0.04; 3], 1e-4);
    assert_near(mirrored(|pbr| pbr.ior = 3.0), [0.25; 3], 1e-4);
    assert_near(
        mirrored(|pbr| (pbr.specular, pbr.specular_color) = (0.5, Vec3::new(50.0, 1.0, 0.0))),
        [0.5, 0.02, 0.0],
        1e-4,
    );
    assert_near(mirrored(|pbr| pbr.clearcoat = 1.0), [0.04 + 0.96 * 0.04; 3], 1e-4);
}

#[test]
fn specular_glossiness_and_emissive_strength_are_read() {
    let glossy = json!({ "KHR_materials_pbrSpecularGlossiness": { "diffuseFactor": [0, 0, 0, 1], "specularFactor": [0.9, 0.6, 0.3], "glossinessFactor": 0.5 } });
    let metal = json!({ "baseColorFactor": [0.9, 0.6, 0.3, 1], "roughnessFactor": 0.5 });
    let color = |material| center(&Model::with(|m| m.paint(material)).load());
    assert_near(color(json!({ "extensions": glossy })), color(json!({ "pbrMetallicRoughness": metal })), 1e-4);
    let glow = color(
        json!({ "emissiveFactor": [1, 0, 0], "extensions": { "KHR_materials_emissive_strength": { "emissiveStrength": 8 } } }),
    );
    assert_near([glow[0] - color(json!({}))[0]], [8.0], 1e-4);
}

#[test]
fn models_are_tone_mapped_as_khronos_says() {
    let shown = |color: [f32; 3]| {
        // It reflects nothing, so its own light is all that there is.
        let glowing = json!({
            "emissiveFactor": color,
            "pbrMetallicRoughness": { "baseColorFactor": [0, 0, 0, 1], "metallicFactor": 0 },
            "extensions": { "KHR_materials_specular": { "specularFactor": 0 } },
        });
        pixel(&render(&Model::with(|m| m.paint(glowing)).load(), &settings(9, |_| {})), 4, 4)
    };
    assert_near(shown([0.54, 0.34, 0.14]), [0.5, 0.3, 0.1], 1e-6);
    assert_near(shown([0.04, 0.5, 0.5]), [0.01, 0.47, 0.47], 1e-6);
    assert_near(shown([1.0; 3]), [1.0 - 0.24 * 0.24 / (0.96 + 0.24 - 0.76); 3], 1e-6);
}

#[test]
fn a_panorama_is_seen_mirrored_and_lights_what_faces_it() {
    // Red above the horizon, and green below it on the +X side.
    let pixels: Vec<_> =
        (0..128 * 64).map(|at| [f32::from(at < 128 * 32), f32::from(at >= 128 * 32 && at % 128 >= 64), 0.0]).collect();
    let look = |eye: &str, object: &str| {
        let mut scene = shot(&format!("camera = {{ eye = {eye}, fov = 1 }}\n{object}"));
        scene.panorama = Some(Panorama::new(128, 64, &pixels).unwrap());
        one_pixel(&scene, |_| {})
    };
    assert_near(look("[-3, 3, 0]", ""), [0.0, 1.0, 0.0], 0.01);
    assert_near(
        look(
            "[1, 9, 0]",
            "object = { shape = 'plane', material = { color = '#ffffff', metallic = 1, roughness = 0 } }",
        ),
        [1.0, 0.0, 0.0],
        0.01,
    );
    let matt = "object = { shape = 'sphere', material = { color = '#ffffff', roughness = 1, ior = 1 } }";
    assert_near(look("[9, 0, 0]", matt), [0.5, 0.5, 0.0], 0.04);
    assert_near(look("[0, 0, 9]", matt), [0.5, 0.25, 0.0], 0.04);
}

#[test]
fn the_sun_in_a_panorama_casts_a_shadow() {
    let (scratch, mut options) = (Scratch::new(), LoadOptions::default());
    let sky = image::Rgb32FImage::from_fn(256, 128, |_, y| [if y < 3 { 500.0 } else { 0.1 }; 3].into());
    for name in ["sky.hdr", "sky.exr"] {
        sky.save(scratch.path(name)).unwrap();
        options.environment = Some(scratch.path(name));
        let light = |roof: &str| {
            let path = scratch
                .write("a.toml", format!("version = 1\ncamera = {{ eye = [0, 0.5, 5], fov = 0.1 }}\n{FLOOR}{roof}"));
            one_pixel(&umbray::load_with(path, &options).unwrap(), |s| s.eye = Some([0.0, 5.0, 5.0].into()))[0]
        };
        // A cap of 3/128 of a half turn sends sin² of that.
        let sun = 500.0 * (3.0 * std::f32::consts::PI / 128.0).sin().powi(2);
        assert_near(
            [light(""), light("[[object]]\nshape = 'plane'\nposition = [0, 2, 0]")],
            [sun + 0.1, 0.1],
            0.1 * sun,
        );
    }
}

#[test]
fn a_penumbra_is_the_share_of_the_lamp_that_is_seen() {
    let lit = |edge: f64| {
        let text = under(&format!("[[object]]\nshape = 'plane'\nsize = 4\nposition = [{}, 1, 0]", edge + 2.0));
        let scene = Scratch::new().load(
            "a.toml",
            text.replace("type = 'directional', sun = [0, 90]", "type = 'point', position = [0, 2, 0], radius = 1"),
        );
        one_pixel(&scene, |s| (s.pass, s.soft_samples) = (Pass::Shadow, 1024))[0]
    };
    // An edge at 0.25 hides the lamp from half its radius on: a segment of (2π/3 - sin 2π/3) / 2π.
    assert_near([-0.6, 0.0, 0.25, 0.6].map(lit), [0.0, 0.5, 1.0 - 0.1955, 1.0], 0.01);
}

#[test]
fn a_ball_hides_its_solid_angle_of_the_ambient_light() {
    let text = under("[[object]]\nshape = 'sphere'\nradius = 1\nposition = [0, 2, 0]")
        .replace("world.sky = '#000000'", "world.ambient = '#ffffff'\nworld.sky = '#000000'");
    let scene = Scratch::new().load("a.toml", text);
    let light = |distance: Option<f64>| {
        one_pixel(&scene, |s| {
            (s.ambient_occlusion, s.occlusion_distance, s.soft_samples) = (distance.is_some(), distance, 1024)
        })[0]
    };
    assert_near([light(Some(9.0)) / light(None), light(Some(0.9)) / light(None)], [0.75, 1.0], 0.01);
}

#[test]
fn the_ground_shows_only_a_shadow() {
    let scene = Model::with(|m| m.json["scenes"][0]["nodes"] = json!([0])).load();
    let picture = |adjust: fn(&mut Settings)| render(&scene, &settings(64, adjust));
    let (with, without) = (picture(|_| {}), picture(|s| s.ground = Some(false)));
    let ratios: Vec<_> =
        with.pixels().iter().zip(without.pixels()).map(|(a, b)| a[0] / b[0]).filter(|&ratio| ratio != 1.0).collect();
    assert!(ratios.len() > 30 && ratios.iter().all(|&ratio| ratio == 0.5), "{ratios:?}");
    assert!(
        picture(|s| s.background = Some(Background::Transparent))
            .pixels()
            .iter()
            .all(|pixel| pixel[3] == 0.0 || pixel[3] == 1.0)
    );
    assert!(picture(|s| s.pass = Pass::Id) == picture(|s| (s.pass, s.ground) = (Pass::Id, Some(false))));
}

/// Still and moving cut-outs, blends, stained glass and a skin, under a sharp lamp and a soft one.
fn veiled_scene() -> Scene {
    let scratch = Scratch::new();
    image::RgbaImage::from_fn(8, 8, |x, y| {
        [x as u8 * 30, 200, y as u8 * 30, if (x + y) % 3 == 0 { 0 } else { 230 }].into()
    })
    .save(scratch.path("t.png"))
    .unwrap();
    scratch.write("skin.glb", crate::formats::gltf_features::everything().glb());
    let sheets = ["cutout = 0.5", "alpha = 0.8", "transmission = 1, thin = true"].into_iter().enumerate().map(|(place, keys)| {
        format!("[[object]]\nshape = 'box'\nsize = [2, 0.2, 3]\nposition = [{}, 1, 0]\nmaterial = {{ texture = 't.png', {keys} }}\n", place as f64 * 2.2 - 2.2)
    });
    let head = "version = 1\nrender = { fps = 6, duration = 1 }\ncamera = { eye = [0, 5, 7], fov = 50, near = 6.5 }\nworld.studio = true
        light = [{ type = 'point', position = [1, 5, -1], intensity = 20 }, { type = 'directional', sun = [200, 50], radius = 5 }]
        [[object]]\nmodel = 'skin.glb'\nposition = [0, 2, -1]\n[[object]]\nshape = 'plane'\nsize = 8\n";
    scratch.load("a.toml", head.to_owned() + &sheets.collect::<String>())
}

#[test]
fn no_shortcut_changes_cut_outs_glass_skins_or_soft_shadows() {
    let scene = veiled_scene();
    let frames = |adjust: &dyn Fn(&mut Settings)| {
        let mut settings = settings(48, |s| {
            (s.samples, s.soft_samples, s.ambient_occlusion, s.shadow_cull) = (Some(2), 4, true, ShadowCull::Off)
        });
        adjust(&mut settings);
        let mut renderer = Renderer::new(scene.clone(), &settings).unwrap();
        ((0..6).map(|frame| renderer.render(frame).unwrap()).collect::<Vec<_>>(), renderer.stats().clone())
    };
    let (expected, _) = frames(&|_| {});
    assert!(expected[0] != expected[5]);
    let (culled, stats) = frames(&|s| (s.shadow_cull, s.shadow_eagerness) = (ShadowCull::Exact, 1e6));
    assert!(culled == expected && stats.shadow.culled > 0);
    assert!(frames(&|s| s.accel = Accel::Kd).0 == expected);
    for simd in SimdPath::available() {
        assert!(frames(&|s| (s.simd, s.threads) = (simd, Some(3))).0 == expected, "{simd}");
    }
    if has_gpu() {
        assert!(frames(&|s| s.primary = Primary::Raster).0 == expected);
    }
}

#[test]
fn sheen_brightens_a_rim_and_adds_no_light_to_white() {
    let ball = |world: &str, material: &str| {
        let scene = shot(&format!(
            "camera = {{ eye = [0, 0, 9], height = 2 }}\n{world}
            object = {{ shape = 'sphere', radius = 1, material = {{ ior = 1, roughness = 1, {material} }} }}"
        ));
        let picture = render(&scene, &settings(41, |settings| settings.high_range = true));
        [20, 33, 39].map(|x| pixel(&picture, x, 20)[0])
    };
    let furnace =
        "world = { sky = '#ffffff', ambient = 1 }\nlight = { type = 'point', position = [0, 9, 0], intensity = 0 }";
    for roughness in [0.0, 0.3, 1.0] {
        let white = ball(furnace, &format!("color = '#ffffff', sheen = '#ffffff', sheen_roughness = {roughness}"));
        assert_near(white, [1.0; 3], 0.01);
    }
    // Lit from the eye, at a sine s and a cosine c, a roughness of 0.5 gives 6 s^4 c / (8 (2c - c^2)).
    let headlight = "world.ambient = 0\nlight = { type = 'directional', direction = [0, 0, -1] }";
    let expected = [0.0, 26.0 / 41.0, 38.0 / 41.0].map(|s: f32| 0.75 * s.powi(4) / (2.0 - (1.0 - s * s).sqrt()));
    assert_near(ball(headlight, "color = '#000000', sheen = '#ffffff'"), expected, 0.02);
}
