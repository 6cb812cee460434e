//! A frame's bytes depend only on the scene, the frame number and the picture's settings.

use crate::support::*;
use fastrand::Rng;
use umbray::{Pass, Picture, Renderer, Scene, Settings, SimdPath};

pub const FRAMES: u32 = 6;

/// A shot with still, moving, deforming and vanishing things of every shape and material.
pub fn random_shot(seed: u64) -> Scene {
    let rng = &mut Rng::with_seed(seed);
    let point = |rng: &mut Rng, reach: f64| format!("{:?}", [(); 3].map(|()| (rng.f64() * 2.0 - 1.0) * reach));
    let keyed = |rng: &mut Rng, value: &dyn Fn(&mut Rng) -> String| match rng.u32(..4) {
        0 => format!("{{ keys = [[{}, {}], [1, {}]] }}", rng.f64() * 0.6, value(rng), value(rng)),
        _ => value(rng),
    };
    let high = |rng: &mut Rng| format!("[{}, {}, {}]", rng.f64() * 8.0 - 4.0, 3.0 + rng.f64(), rng.f64() * 8.0 - 4.0);
    let mut text = format!(
        "render = {{ duration = 1, fps = {FRAMES} }}
        camera = {{ eye = {{ keys = [[0, [0, 2, 7]], [1, {}]] }}, fov = 50 }}
        [[light]]\ntype = 'directional'\nsun = [{}, 40]
        [[light]]\ntype = 'point'\nintensity = 9\nposition = {}
        [[light]]\ntype = 'spot'\nintensity = 9\nposition = {}
        [[object]]\nshape = 'plane'\nsize = 20\nposition = [0, -2, 0]
        material = {{ checker = ['#203040', '#e0e0e0'], repeat = 30, roughness = 0.1 }}\n",
        high(rng),
        rng.u32(..360),
        keyed(rng, &high),
        high(rng),
    );
    let materials =
        ["{ color = '#c04020' }", "{ metallic = 1, roughness = 0 }", "{ transmission = 1, color = '#a0e0ff' }"];
    for _ in 0..14 {
        let shape = rng.choice(["sphere", "box", "plane", "cylinder", "cone", "torus", "mesh"]).unwrap();
        text += &format!("[[object]]\nshape = '{shape}'\nmaterial = {}\n", rng.choice(materials).unwrap());
        text += &format!("position = {}\n", keyed(rng, &|rng| point(rng, 2.0)));
        text += &format!("rotation = {}\n", keyed(rng, &|rng| point(rng, 180.0)));
        text += &format!("visible = {}\n", keyed(rng, &|rng| (rng.u32(..4) > 0).to_string()));
        if shape == "mesh" {
            let [first, second] = [(); 2].map(|()| (0..30).map(|_| point(rng, 1.0)).collect::<Vec<_>>().join(", "));
            let triangles: Vec<_> = (0..28).map(|i| [i, i + 1, i + 2]).collect();
            text += &format!(
                "vertices = {{ keys = [[0, [{first}]], [1, [{second}]]] }}\ntriangles = {triangles:?}\nsmooth = true\n"
            );
        }
    }
    shot(&text)
}

/// The frames `order`, rendered one after another.
pub fn sequence(scene: &Scene, settings: &Settings, order: impl IntoIterator<Item = u32>) -> Vec<Picture> {
    let mut renderer = Renderer::new(scene.clone(), settings).unwrap();
    order.into_iter().map(|frame| renderer.render(frame).unwrap()).collect()
}

fn small(adjust: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = settings(1, adjust);
    (settings.size, settings.samples) = (Some([67, 45]), Some(3));
    settings
}

#[test]
fn threads_and_simd_paths_change_nothing() {
    for scene in (0..4).map(random_shot).chain([umbray::load(bundled_shot()).unwrap()]) {
        for pass in [Pass::Color, Pass::Shadow, Pass::Depth] {
            let expected = sequence(&scene, &small(|s| (s.pass, s.threads) = (pass, Some(1))), [1, 4]);
            for (threads, simd) in (2..).zip(SimdPath::available()) {
                let found =
                    sequence(&scene, &small(|s| (s.pass, s.threads, s.simd) = (pass, Some(threads), simd)), [1, 4]);
                assert!(found == expected, "{pass:?} differs with {threads} threads on {simd}");
            }
        }
    }
}

#[test]
fn a_frame_is_the_same_alone_in_a_range_and_out_of_order() {
    for seed in 10..16 {
        let (scene, settings) = (random_shot(seed), small(|_| {}));
        let in_order = sequence(&scene, &settings, 0..FRAMES);
        assert!(in_order.windows(2).all(|pair| pair[0] != pair[1]), "seed {seed} does not move");
        let shuffled = [5, 0, 3, 3, 1];
        for (frame, picture) in shuffled.into_iter().zip(sequence(&scene, &settings, shuffled)) {
            assert!(picture == in_order[frame as usize], "seed {seed}, frame {frame} out of order");
            assert!(sequence(&scene, &settings, [frame])[0] == picture, "seed {seed}, frame {frame} alone");
        }
    }
}
