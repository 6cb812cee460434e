//! Adaptive sampling: it keeps what is thin, spares what is even, and depends on nothing but the picture.

use crate::one_picture::{FRAMES, random_shot, sequence};
use crate::support::*;
use umbray::{Accel, Picture, Renderer, Scene, Settings, ShadowCull, SimdPath};

const SIDE: u32 = 96;

/// A pixel is one unit wide.
const STRAIGHT_DOWN: &str = "camera = { eye = [0, 200, 0], target = [0, 0, 0], up = [0, 0, -1], height = 96 }";

fn with_samples(scene: &Scene, samples: Option<u32>, adjust: impl FnOnce(&mut Settings)) -> Picture {
    let mut settings = settings(SIDE, adjust);
    settings.samples = samples;
    render(scene, &settings)
}

fn error(a: &Picture, b: &Picture) -> f64 {
    let (a, b) = (a.to_rgb8(), b.to_rgb8());
    let squares: f64 = a.iter().zip(&b).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
    (squares / a.len() as f64).sqrt()
}

/// The errors of adaptive sampling and of eight samples, against many.
fn errors(scene: &Scene, adjust: impl Fn(&mut Settings) + Copy) -> [f64; 2] {
    let truth = with_samples(scene, Some(128), |settings| {
        adjust(settings);
        settings.soft_samples = 512;
    });
    [None, Some(8)].map(|samples| error(&with_samples(scene, samples, adjust), &truth))
}

/// A white floor under wires a fifth of a pixel wide, which lie at every offset from the pixels' centres.
fn wires(degrees: f64, color: &str, more: &str) -> Scene {
    let wire = |number: u32| {
        let x = f64::from(number) * 7.13 - 40.0;
        format!(
            "[[object]]\nparent = 'all'\nshape = 'box'\nsize = [0.2, 0.01, 300]\nposition = [{x}, 3, 0]\nmaterial = {{ color = '{color}', roughness = 1 }}\n"
        )
    };
    shot(&format!(
        "{STRAIGHT_DOWN}\n{more}
        [[object]]\nshape = 'plane'\nsize = 400\nmaterial = {{ color = '#ffffff', roughness = 1 }}
        [[object]]\nname = 'all'\nrotation = [0, {degrees}, 0]\n{}",
        (0..12).map(wire).collect::<String>()
    ))
}

const OVERHEAD: &str = "light = { type = 'directional', sun = [0, 90], intensity = 0.5 }";

#[test]
fn wires_a_fifth_of_a_pixel_wide_are_kept_as_well_as_by_eight_samples() {
    for degrees in [0.0, 90.0, 0.7, 3.0, 20.0, 45.0, 135.0] {
        for color in ["#000000", "#d0d0d0"] {
            let [adaptive, eight] = errors(&wires(degrees, color, OVERHEAD), |_| {});
            assert!(adaptive <= 1.1 * eight + 0.1, "at {degrees} degrees, {color}: {adaptive} against {eight}");
        }
    }
}

#[test]
fn wires_are_kept_behind_glass_and_in_their_shadows() {
    let glass = "[[object]]\nshape = 'plane'\nsize = 400\nposition = [0, 9, 0]\nmaterial = { transmission = 1, roughness = 0, thin = true }";
    let slanted = "light = { type = 'directional', sun = [90, 45], intensity = 0.7 }";
    for (degrees, more) in [(0.0, &*format!("{OVERHEAD}\n{glass}")), (2.0, slanted), (30.0, slanted)] {
        let [adaptive, eight] = errors(&wires(degrees, "#000000", more), |_| {});
        assert!(adaptive <= 1.15 * eight + 0.1, "at {degrees} degrees, {more}: {adaptive} against {eight}");
    }
}

fn still_life() -> Scene {
    shot(
        "camera = { eye = [0, 3, 6], target = [0, 0.4, 0] }
        light = { type = 'directional', sun = [120, 50], intensity = 0.6 }
        [[object]]\nshape = 'plane'\nsize = 60
        [[object]]\nshape = 'sphere'\nradius = 0.6\nposition = [-0.8, 0.6, 0]\nmaterial.color = '#c04020'
        [[object]]\nshape = 'box'\nposition = [0.8, 0.5, 0]\nrotation = [0, 25, 0]",
    )
}

#[test]
fn edges_soft_shadows_and_ambient_occlusion_cost_fewer_rays_and_little_more_error() {
    let scene = still_life();
    let cases: [fn(&mut Settings); 3] = [
        |_| {},
        |settings| settings.light_size_degrees = 15.0,
        |settings| (settings.ambient_occlusion, settings.occlusion_distance) = (true, Some(2.0)),
    ];
    for (case, adjust) in cases.into_iter().enumerate() {
        let [adaptive, eight] = errors(&scene, adjust);
        assert!(adaptive <= 1.25 * eight, "case {case}: {adaptive} against {eight}");
        let [adaptive, eight] = [None, Some(8)].map(|samples| {
            let mut settings = settings(SIDE, adjust);
            settings.samples = samples;
            let mut renderer = Renderer::new(scene.clone(), &settings).unwrap();
            renderer.render(0).unwrap();
            renderer.stats().rays
        });
        assert_eq!(eight.eye, u64::from(8 * SIDE * SIDE));
        assert!(
            2 * adaptive.eye < eight.eye && 2 * adaptive.shadow < eight.shadow,
            "case {case}: {adaptive:?} against {eight:?}"
        );
    }
}

#[test]
fn an_edge_that_slides_across_a_pixel_changes_the_picture_evenly() {
    let brightness = |step: u32| {
        let x = f64::from(step) / 10.0 - 20.0;
        let scene = shot(&format!(
            "{STRAIGHT_DOWN}\nworld.background = '#000000'
            object = {{ shape = 'plane', size = 40, position = [{x}, 0, 0], rotation = [0, 2, 0], material = {{ color = '#000000', emissive = [0.5, 0.5, 0.5] }} }}"
        ));
        let picture = with_samples(&scene, None, |settings| settings.high_range = true);
        // The rows that the right edge runs through, which is near the middle.
        let rows = picture.pixels().chunks(SIDE as usize).skip(33).take(30);
        rows.flat_map(|row| &row[40..56]).map(|pixel| pixel[0]).sum::<f32>() / 30.0 / pixel(&picture, 30, 48)[0]
    };
    let widths: Vec<_> = (0..12).map(brightness).collect();
    assert!(widths.windows(2).all(|pair| (pair[1] - pair[0] - 0.1).abs() < 0.03), "{widths:?}");
}

#[test]
fn the_bytes_depend_on_neither_threads_simd_paths_trees_culling_nor_order() {
    for seed in 20..24 {
        let scene = random_shot(seed);
        let mut settings = Settings::default();
        settings.size = Some([75, 45]);
        settings.light_size_degrees = if seed % 2 == 0 { 0.0 } else { 7.0 };
        settings.ambient_occlusion = seed >= 22;
        settings.soft_samples = 16;
        settings.threads = Some(1);
        settings.shadow_cull = ShadowCull::Off;
        let expected = sequence(&scene, &settings, 0..FRAMES);
        for (threads, simd) in (2..).zip(SimdPath::available()) {
            settings.threads = Some(threads);
            settings.simd = simd;
            settings.shadow_cull = ShadowCull::Exact;
            settings.shadow_eagerness = 1e3;
            settings.accel = if threads == 3 { Accel::Kd } else { Accel::Bvh };
            let order = [4, 1, 2];
            for (frame, found) in order.into_iter().zip(sequence(&scene, &settings, order)) {
                assert!(found == expected[frame as usize], "seed {seed}, frame {frame}, {threads} threads, {simd}");
            }
        }
    }
}
