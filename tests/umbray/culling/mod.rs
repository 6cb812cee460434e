//! Exact culling and the kd-tree change no pixel. The paper's culling is right where it should be.

mod mixed;

use crate::one_picture::{FRAMES, random_shot};
use crate::support::*;
use fastrand::Rng;
use umbray::{Accel, Pass, Picture, Renderer, Scene, Settings, ShadowCull, SimdPath, Stats};

/// So eager that every patch which is seen is proved, and split once a frame.
const EAGER: f32 = 1e6;

fn run(scene: &Scene, settings: &Settings, frames: &[u32]) -> (Vec<Picture>, Stats) {
    let mut renderer = Renderer::new(scene.clone(), settings).unwrap();
    (frames.iter().map(|&frame| renderer.render(frame).unwrap()).collect(), renderer.stats().clone())
}

fn with(settings: &Settings, shadow_cull: ShadowCull) -> Settings {
    let mut settings = settings.clone();
    settings.shadow_cull = shadow_cull;
    settings
}

fn eager(side: u32) -> Settings {
    settings(side, |s| (s.shadow_eagerness, s.high_range) = (EAGER, true))
}

/// Checks that `settings` give what the BVH gives with no culling. Returns the share of queries culled.
#[track_caller]
fn assert_exact(name: &str, scene: &Scene, settings: &Settings, frames: &[u32]) -> f64 {
    let mut plain = with(settings, ShadowCull::Off);
    plain.accel = Accel::Bvh;
    let ((expected, off), (found, culled)) = (run(scene, &plain, frames), run(scene, settings, frames));
    for ((expected, found), frame) in expected.iter().zip(&found).zip(frames) {
        let wrong = expected.pixels().iter().zip(found.pixels()).filter(|(a, b)| a != b).count();
        assert_eq!(wrong, 0, "{name}: pixels differ in frame {frame}");
    }
    assert_eq!((off.rays, off.shadow.culled), (culled.rays, 0), "{name}");
    culled.shadow.culled as f64 / culled.rays.shadow.max(1) as f64
}

/// Twelve frames of a floor, with this much else.
fn on_a_floor(text: &str) -> Scene {
    shot(&format!("render = {{ duration = 12, fps = 1 }}\n{text}\n[[object]]\nshape = 'plane'\nsize = 8"))
}

const ABOVE: &str = "camera = { eye = [0, 7, 9], fov = 50 }\n";
const LAMP: &str = "light = { type = 'point', position = [1, 5, -1], intensity = 20 }\n";

/// The cases that sampled shadows get wrong.
fn hard_cases() -> [(&'static str, Scene); 8] {
    let slab = "[[object]]\nshape = 'box'\nsize = [2, 0.1, 1]\n";
    let wire = "[[object]]\nshape = 'box'\nsize = [0.002, 0.002, 3]\nposition = [0.2, 1, 0]\nrotation = [0, 20, 0]";
    let zoom = "camera = { eye = [0, 7, 9], fov = { keys = [[0, 50], [7, 50], [8, 4], [11, 0.3]] } }\n";
    let late =
        |from: &str, to: &str| format!("{{ keys = [[0, {from}], [6, {from}], [7, {to}], [10, {to}], [11, {from}]] }}");
    [
        ("an occluder thinner than a pixel", format!("{ABOVE}{LAMP}{wire}")),
        ("a zoom", format!("{zoom}{LAMP}{wire}")),
        ("a light that starts to move", format!("{ABOVE}light = {{ type = 'point', position = {} }}\n{slab}position = [0, 1, 0]", late("[1, 5, 0]", "[-4, 3, 1]"))),
        ("a sun that starts to move", format!("{ABOVE}light = {{ type = 'directional', sun = {} }}\n{slab}position = [0, 1, 0]", late("[0, 90]", "[90, 20]"))),
        ("an object that rests and then moves", format!("{ABOVE}{LAMP}{slab}position = {}", late("[0, 1, 0]", "[-2, 2, 1]"))),
        ("an object that appears", format!("{ABOVE}{LAMP}{slab}position = [0, 1, 0]\nvisible = {}", late("false", "true"))),
        (
            "a floor seen from both sides",
            format!(
                "camera = {{ eye = {}, fov = 50 }}
                light = [{{ type = 'point', position = [0, 4, 0] }}, {{ type = 'point', position = [1, -4, 0] }}]
                {slab}position = [0, -1, 0]",
                late("[0, 7, 9]", "[0, -7, 9]")
            ),
        ),
        (
            "a light that goes out and comes back",
            format!(
                "{ABOVE}light = [{{ type = 'point', position = [3, 4, 0], visible = {} }}, {{ type = 'point', position = [-3, 4, 0] }}]
                {slab}position = [0, 1, 0]",
                late("true", "false")
            ),
        ),
    ]
    .map(|(name, text)| (name, on_a_floor(&text)))
}

#[test]
fn the_hard_cases_are_exact_in_order_and_out_of_it() {
    let in_order: Vec<_> = (0..12).collect();
    for (name, scene) in hard_cases() {
        for frames in [&in_order[..], &[0, 1, 2, 3, 9, 4, 11, 8, 8, 8, 8, 0, 7, 10, 5]] {
            let culled = assert_exact(name, &scene, &eager(96), frames);
            assert!(culled > 0.3, "{name}: only {culled} culled");
        }
        assert!(assert_exact(name, &scene, &settings(200, |_| {}), &in_order) > 0.1, "{name}, at the usual eagerness");
    }
}

#[test]
fn random_animations_are_exact_on_both_trees_and_every_path() {
    let frames: Vec<_> = (0..FRAMES).chain([2, 0, 5]).collect();
    let (mut culled, paths) = (0.0, SimdPath::available());
    for seed in 20..36 {
        let mut settings = eager(72);
        (settings.accel, settings.simd) =
            (if seed % 3 == 0 { Accel::Kd } else { Accel::Bvh }, paths[seed as usize % paths.len()]);
        culled += assert_exact(&format!("seed {seed}"), &random_shot(seed), &settings, &frames) / 16.0;
    }
    assert!(culled > 0.2, "{culled}");
}

/// Blocks on a lattice, so that faces touch, coincide and lie edge on to the lamps; sheets of glass;
/// and a camera that closes in on a corner until a pixel is smaller than the rounding errors.
fn lattice(seed: u64) -> Scene {
    let rng = &mut Rng::with_seed(seed);
    let cell = |rng: &mut Rng, low: i32| [rng.i32(-3..=3), rng.i32(low..=low + 2), rng.i32(-3..=3)].map(f64::from);
    let (turn, place) = rng.choice([([0, 0, 0], 0), ([0, 0, 0], 9), ([35, 45, 10], 0), ([1, 0, 0], 20)]).unwrap();
    let (scale, corner) = (rng.choice([1.0, 1e-3, 300.0]).unwrap(), cell(rng, 0).map(|at| at + 0.5));
    let mut text = format!(
        "render = {{ duration = 14, fps = 1 }}
        [[camera]]\nparent = 'all'\neye = [4, 9, 7]\ntarget = [{}, -0.5, {}]
        fov = {{ keys = [[0, 60], [4, 60], [5, 5], [7, 0.3], [9, 0.02], [11, 0.002]], interpolation = 'step' }}
        [[object]]\nname = 'all'\nrotation = {turn:?}\nscale = {scale}\nposition = [{}, 0, 0]
        [[object]]\nparent = 'all'\nshape = 'box'\nsize = [9, 1, 9]\nposition = [0, -1, 0]
        [[light]]\nparent = 'all'\ntype = 'directional'\ndirection = [{}, -1, {}]\n",
        corner[0],
        corner[2],
        f64::from(place) * scale,
        rng.i32(-1..=1),
        rng.i32(-1..=1),
    );
    // More lamps than a bank holds; one of them is level with the tops of blocks.
    for lamp in 0..9 {
        let position = cell(rng, if lamp == 0 { 0 } else { 3 }).map(|at| at + 0.5);
        text += &format!("[[light]]\nparent = 'all'\ntype = 'point'\nfalloff = false\nposition = {position:?}\n");
    }
    for block in 0..24 {
        let position = if block == 0 { [corner[0] - 0.5, 0.0, corner[2] - 0.5] } else { cell(rng, 0) };
        let shape = rng.choice(["box", "box", "box", "plane", "torus"]).unwrap();
        let material = rng
            .choice(["{}", "{}", "{ transmission = 1, color = '#c0e0ff' }", "{ transmission = 0.5, thin = true }"])
            .unwrap();
        text +=
            &format!("[[object]]\nparent = 'all'\nshape = '{shape}'\nposition = {position:?}\nmaterial = {material}\n");
    }
    shot(&text)
}

#[test]
fn touching_faces_glass_and_extreme_zooms_are_exact() {
    let seeds = std::env::var("UMBRAY_SEEDS").map_or(12, |count| count.parse().unwrap());
    let (frames, mut culled) = ((0..14).collect::<Vec<_>>(), 0.0);
    for seed in 0..seeds {
        let mut settings = eager(48);
        (settings.depth, settings.accel) = (Some(3), if seed % 6 == 5 { Accel::Kd } else { Accel::Bvh });
        culled += assert_exact(&format!("seed {seed}"), &lattice(seed), &settings, &frames) / seeds as f64;
    }
    assert!(culled > 0.3, "{culled}");
}

#[test]
fn fine_meshes_and_glass_are_proved_as_sheets() {
    // The ring's triangles are far smaller than the patches of the first frames.
    for (material, blocked) in [("{}", true), ("{ transmission = 1 }", false)] {
        let scene = on_a_floor(&format!(
            "camera = {{ eye = [1, 0.5, 0], target = [1, 0, 0], height = 0.2 }}\nlight = {{ type = 'directional', sun = [0, 90] }}
            [[object]]\nshape = 'torus'\nradius = 1\ntube = 0.5\nposition = [0, 2, 0]\nmaterial = {material}"
        ));
        let mut renderer = Renderer::new(scene, &eager(64)).unwrap();
        (0..6).for_each(|frame| drop(renderer.render(frame)));
        let before = renderer.stats().clone();
        renderer.render(6).unwrap();
        let after = renderer.stats();
        assert_eq!(after.shadow.culled - before.shadow.culled, 64 * 64, "{material}");
        assert_eq!(
            [after.rays.shadow_blocked, after.rays.shadow_dimmed],
            if blocked { [7 * 4096, 0] } else { [0, 7 * 4096] }
        );
    }
}

#[test]
fn the_benchmark_scenes_are_exact_on_both_trees() {
    for (name, _, count) in crate::formats::bart::SCENES {
        let Some(path) = data(name) else { return };
        let (scene, frames) =
            (umbray::load(path).unwrap(), (0..count).step_by(count as usize / 25).collect::<Vec<_>>());
        let mut settings = settings(96, |s| s.shadow_eagerness = 30.0);
        assert!(assert_exact(name, &scene, &settings, &frames) > 0.3);
        settings.accel = Accel::Kd;
        assert_exact(name, &scene, &settings, &frames[10..16]);
    }
    for name in ["balls", "gears", "mount", "rings", "teapot", "tetra", "tree"] {
        let Some(path) = data(&format!("spd/{name}.nff")) else { return };
        let (scene, mut settings) = (umbray::load(path).unwrap(), eager(96));
        assert!(assert_exact(name, &scene, &settings, &[0; 5]) > 0.0);
        (settings.accel, settings.orbit) = (Accel::Kd, Some(40));
        assert_exact(name, &scene, &settings, &[0, 1, 2]);
    }
}

#[test]
fn the_memory_stays_under_its_cap() {
    let scene = lattice(0);
    let frames = [[0; 8], [5; 8]].concat();
    let mut settings = eager(96);
    let unbounded = run(&scene, &settings, &frames).1.shadow.proof_bytes;
    for cap in [0, 20_000, unbounded / 4] {
        settings.shadow_memory = cap as usize;
        assert_eq!(assert_exact("capped", &scene, &settings, &frames) > 0.0, cap > 0);
        assert!(run(&scene, &settings, &frames).1.shadow.proof_bytes <= cap);
    }
}

#[test]
fn a_still_makes_no_proofs_and_neither_does_a_light_that_never_rests() {
    let scene = on_a_floor(&format!(
        "{ABOVE}light = {{ type = 'directional', sun = {{ keys = [[0, [0, 40]], [12, [90, 60]]] }} }}"
    ));
    for frames in [&[0][..], &[0, 1, 2, 3, 4]] {
        assert_eq!(run(&scene, &eager(64), frames).1.shadow.proof_node_visits, 0);
    }
}

#[test]
fn what_is_learned_does_not_depend_on_threads_or_trees() {
    let (scene, frames) = (lattice(1), [0, 1, 2, 3, 5, 6, 0]);
    for mode in [ShadowCull::Paper, ShadowCull::Exact] {
        let outcome = |threads, accel| {
            run(&scene, &with(&settings(160, |s| (s.threads, s.accel) = (Some(threads), accel)), mode), &frames)
        };
        let ((one, one_stats), (three, three_stats), (kd, kd_stats)) =
            (outcome(1, Accel::Bvh), outcome(3, Accel::Bvh), outcome(2, Accel::Kd));
        assert!(one == three && one == kd, "{mode:?}");
        assert!(one_stats.shadow.culled > 0 && one_stats.shadow == three_stats.shadow, "{mode:?}");
        assert!(mode == ShadowCull::Exact || one_stats.shadow == kd_stats.shadow);
    }
}

/// How many pixels the paper's culling gets wrong in each frame, and how many queries it culls.
fn paper_errors(scene: &Scene) -> (Vec<usize>, u64) {
    errors_with(scene, ShadowCull::Paper, &[])
}

fn errors_with(scene: &Scene, mode: ShadowCull, mends: &[umbray::PaperMend]) -> (Vec<usize>, u64) {
    let settings = settings(96, |s| (s.pass, s.paper_mends) = (Pass::Shadow, mends.into()));
    let frames: Vec<_> = (0..scene.timeline.frames()).collect();
    let ((right, _), (paper, stats)) =
        (run(scene, &with(&settings, ShadowCull::Off), &frames), run(scene, &with(&settings, mode), &frames));
    (right.iter().zip(&paper).map(|(a, b)| differing(&a.to_rgb8(), &b.to_rgb8(), 0)).collect(), stats.shadow.culled)
}

#[test]
fn the_papers_slips_are_mended() {
    // A tile lies under a roof, seen from above through a camera that is below the roof.
    let stage = |camera: &str, light: &str, more: &str| {
        shot(&format!(
            "render = {{ duration = 6, fps = 1 }}\ncamera = {{ height = 4, {camera} }}\nlight = {light}
            [[object]]\nshape = 'mesh'\nvertices = [[-1, 0, 1], [1, 0, 1], [0, 0, -1]]\ntriangles = [[0, 1, 2]]\n{more}"
        ))
    };
    let jump = |from: &str, to: &str| format!("{{ keys = [[0, {from}], [3, {to}]], interpolation = 'step' }}");
    let (above, noon) = ("eye = [0, 2, 0]", "{ type = 'directional', sun = [0, 90] }");
    let roof = |keys: &str| format!("[[object]]\nshape = 'box'\nsize = [3, 0.1, 3]\n{keys}\n");
    let (high_roof, moving_roof) =
        (roof("position = [0, 3, 0]"), roof(&format!("position = {}", jump("[0, 3, 0]", "[9, 3, 0]"))));
    let mut cases = vec![
        ("a full shadow is a hit", stage(above, noon, &high_roof)),
        ("a moving object's shadow is not kept", stage(above, noon, &moving_roof)),
        (
            "a light that moves",
            stage(above, &format!("{{ type = 'directional', sun = {} }}", jump("[0, 90]", "[0, 20]")), &high_roof),
        ),
        (
            "the other side",
            stage(
                &format!("eye = {}", jump("[0, 2, 0]", "[0, -2, 0]")),
                &format!("[{noon}, {{ type = 'point', position = [0, -3, 0] }}]"),
                &high_roof,
            ),
        ),
    ];
    // A lid hides, from one side, the part of the tile that it shadows. Then the camera looks under it.
    for [x, z] in [[-1.3, 0.0], [1.3, 0.0], [0.0, -1.3], [0.0, 1.3]] {
        let lid = format!("[[object]]\nshape = 'plane'\nsize = 2\nposition = [{x}, 1, {z}]");
        cases.push((
            "an occluder on any side",
            stage(&format!("eye = {}", jump("[0, 2, 0]", "[0, 0.5, 0]")), noon, &lid),
        ));
    }
    // Cut by the border at first, it must be trusted once it is in full view.
    let pan = format!("eye = {}, target = {}", jump("[2, 2, 0]", "[0, 2, 0]"), jump("[2, 0, 0]", "[0, 0, 0]"));
    cases.push(("a primitive that comes into full view", stage(&pan, noon, "")));
    // The published steps get each of these wrong, or cull nothing, and one mend alone puts it right.
    use umbray::PaperMend::*;
    let literal = |case: usize, mends: &[_]| errors_with(&cases[case].1, ShadowCull::PaperLiteral, mends);
    assert_eq!(literal(0, &[]).0, [0; 6]);
    for (case, mend) in [(1, MovingShadows), (2, MovingLights), (4, FourWays), (6, FourWays)] {
        assert!(literal(case, &[]).0[5] > 0 && literal(case, &[mend]).0 == [0; 6], "{case}: {mend:?}");
    }
    assert_eq!([5, 7].map(|case| literal(case, &[]).0[5]), [0; 2]);
    assert!(literal(8, &[]).1 == 0 && literal(8, &[Recovery]).1 > 0);
    for (name, scene) in cases {
        let (wrong, culled) = paper_errors(&scene);
        assert_eq!(errors_with(&scene, ShadowCull::PaperLiteral, umbray::PaperMend::ALL), (wrong.clone(), culled));
        assert_eq!(wrong, [0; 6], "{name}");
        assert!(culled > 0 || name.contains("any side"), "{name}");
    }
}

#[test]
fn the_paper_misses_a_thin_shadow_until_a_zoom_resets_it() {
    let scene = shot(
        "render = { duration = 6, fps = 1 }\nlight = { type = 'directional', sun = [0, 90] }
        camera = { eye = [0, 2, 0], height = { keys = [[0, 24], [3, 3]], interpolation = 'step' } }
        [[object]]\nshape = 'mesh'\nvertices = [[-1, 0, 1], [1, 0, 1], [0, 0, -1]]\ntriangles = [[0, 1, 2]]
        [[object]]\nshape = 'box'\nsize = [0.1, 0.1, 3]\nposition = [0, 3, 0]",
    );
    let (wrong, _) = paper_errors(&scene);
    assert_eq!(wrong.iter().map(|&count| count > 0).collect::<Vec<_>>(), [false, false, false, true, false, false]);
}
