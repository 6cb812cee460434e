//! The shadow profile.

use crate::cli::succeed;
use crate::support::*;
use serde_json::Value;
use umbray::{Accel, FrameList, Profile, Renderer, ShadowCull};

const HOSTILE: &str = "<script>alert(\"x\")</script> & 'co'";

/// A lamp shut in a fine ring of blocks lights next to nothing.
fn study(mode: ShadowCull, accel: Accel) -> Profile {
    let scene = shot(&format!(
        "render = {{ duration = 5, fps = 1 }}\ncamera = {{ eye = [0, 7, 7] }}
        light = [{{ name = 'sun', type = 'directional', sun = [40, 60] }}, {{ name = '''{HOSTILE} ''', type = 'point', position = [0, 1, 0] }}]
        object = [
            {{ name = 'floor', shape = 'plane', size = 30 }},
            {{ name = 'cage', shape = 'torus', radius = 0.2, tube = 0.6, position = [0, 1, 0] }},
            {{ name = 'ball', shape = 'sphere', position = {{ keys = [[0, [2, 1, 0]], [5, [2, 1, 2]]] }} }},
        ]"
    ));
    let mut renderer = Renderer::new(scene, &settings(128, |s| (s.shadow_cull, s.accel) = (mode, accel))).unwrap();
    renderer.profile(&FrameList::first(5), |_| {}).unwrap()
}

#[test]
fn every_breakdown_adds_up_to_the_total() {
    for (mode, accel) in
        [(ShadowCull::Off, Accel::Bvh), (ShadowCull::Paper, Accel::Kd), (ShadowCull::Exact, Accel::Bvh)]
    {
        let profile = study(mode, accel);
        let stats = &profile.chosen().stats;
        let (visits, tests) = (stats.shadow.node_visits.unwrap(), stats.shadow.primitive_tests.unwrap());
        let lights: Vec<_> = profile.lights.iter().map(|light| light.cost).collect();
        let receivers: Vec<_> = profile.receivers.iter().map(|object| object.cost).collect();
        for costs in [&lights, &receivers, &profile.generations] {
            let sum = |of: fn(&umbray::Cost) -> u64| costs.iter().map(of).sum::<u64>();
            assert_eq!(
                [sum(|cost| cost.rays), sum(|cost| cost.node_visits), sum(|cost| cost.primitive_tests)],
                [stats.rays.shadow, visits, tests]
            );
        }
        assert_eq!(profile.blockers.iter().map(|object| object.primitive_tests).sum::<u64>(), tests);
        assert_eq!(profile.lights.iter().map(|light| light.culled).sum::<u64>(), stats.shadow.culled);
        assert_eq!(
            profile.frames.iter().map(|frame| frame.off.node_visits).sum::<u64>(),
            profile.off.stats.shadow.node_visits.unwrap()
        );
        assert_eq!((profile.off.wrong_pixels, profile.exact.wrong_pixels), (0, 0));
        assert!(visits > 0 && tests > 0 && profile.moving.work() > 0 && profile.paper.stats.shadow.edge_tests > 0);
    }
}

#[test]
fn one_ray_is_counted_once_for_each_test() {
    // Two triangles, one over the other, are one leaf. Every ray from the lower is tested against
    // both, or stops at the upper.
    let scene = shot(
        "camera = { eye = [0, 0.5, 0], height = 1 }\nlight = { type = 'directional', sun = [0, 90] }
        [[object]]\nshape = 'mesh'\ntriangles = [[0, 1, 2], [3, 4, 5]]\nmaterial = { transmission = 0.1 }
        vertices = [[-9, 0, 9], [9, 0, 9], [0, 0, -9], [-9, 1, 9], [9, 1, 9], [0, 1, -9]]",
    );
    let profile = Renderer::new(scene, &settings(16, |s| s.depth = Some(1))).unwrap().profile_at(0.0).unwrap();
    assert_eq!(
        (profile.lights[0].cost.rays, profile.lights[0].cost.primitive_tests, profile.lights[0].reach),
        (256, 512, 1.0)
    );
}

#[test]
fn a_dear_light_that_reaches_nothing_is_the_first_advice() {
    let profile = study(ShadowCull::Off, Accel::Bvh);
    assert!(
        profile.lights[0].name.contains(HOSTILE) && profile.lights[0].reach < 0.01 && profile.lights[1].reach > 0.9
    );
    assert_eq!((profile.receivers[0].name.as_str(), profile.blockers[0].name.as_str()), ("floor", "cage"));
    assert_mentions(&profile.advice[0], &[HOSTILE, "reaches 0%"]);
}

#[test]
fn the_page_stands_alone_and_names_stay_text() {
    let page = study(ShadowCull::Exact, Accel::Bvh).to_html("<b>title</b>");
    assert!(!page.contains("<script") && !page.contains("<b>") && !page.contains("http") && !page.contains("NaN"));
    assert_mentions(&page, &["&#60;script&#62;alert(&#34;x&#34;)&#60;/script&#62; &#38; &#39;co&#39;", "<svg"]);
    let images: Vec<_> = page.split("src=\"").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(images.len() >= 4);
    for source in images {
        use base64::Engine;
        let png =
            base64::prelude::BASE64_STANDARD.decode(source.strip_prefix("data:image/png;base64,").unwrap()).unwrap();
        assert_eq!(image::load_from_memory(&png).unwrap().width(), 128);
    }
}

#[test]
fn the_command_writes_a_page_a_table_and_json() {
    let scratch = Scratch::new();
    assert_mentions(
        &succeed(&scratch, "profile shot.toml -o out/report.html").out,
        &["node visits", "paper", "default key"],
    );
    assert_eq!(scratch.list("out"), ["report.html"]);
    let outcome = succeed(&scratch, "profile shot.toml --time 0.1 --shadow-cull paper --accel kd --stats -");
    let stats: Value = serde_json::from_str(&outcome.out).unwrap();
    assert_eq!(stats["shadow"], stats["profile"]["paper"]["stats"]["shadow"]);
    assert!(stats["frames"] == 1 && stats["shadow"]["primitive_tests"].is_u64() && outcome.err.contains("node visits"));
    // A camera that sees nothing has a report too.
    succeed(&scratch, "profile shot.toml --target 0,9,9 --size 1x1");
    assert_mentions(&std::fs::read_to_string(scratch.path("shot.html")).unwrap(), &["No shadow ray"]);
}

/// A block on a floor, with these keys for the light and the block.
fn block_under(light: &str, block: &str) -> Profile {
    let scene = shot(&format!(
        "render = {{ duration = 1 }}\ncamera.eye = [3, 2, 5]
        [[light]]\nname = 'lamp'\ntype = 'point'\nintensity = 12\n{light}
        [[object]]\nname = 'floor'\nshape = 'plane'\nsize = 20
        [[object]]\nname = 'block'\nshape = 'torus'\nposition = [0, 0.6, 0]\n{block}"
    ));
    Renderer::new(scene, &settings(160, |_| {})).unwrap().profile(&FrameList::first(24), |_| {}).unwrap()
}

#[test]
fn advice_names_the_cause_and_following_it_saves_about_what_it_says() {
    let (still, swinging) = ("position = [2, 3, 2]", "position = { keys = [[0, [2, 3, 2]], [1, [1.5, 3, 2]]] }");
    let work = |profile: &Profile| profile.frames.iter().map(|frame| frame.exact.work()).sum::<u64>() as f64;
    let followed = block_under(still, "");
    assert_eq!(followed.causes().moving_light + followed.causes().area_light + followed.causes().moving_blockers, 0);
    for (profile, cause, words) in [
        (block_under(swinging, ""), "moving light", "\"lamp\" moves"),
        (block_under(&format!("{still}\nradius = 0.3"), ""), "area light", "\"lamp\" has a size"),
    ] {
        assert_eq!([profile.lights[0].causes.main(), profile.receivers[0].causes.main()], [Some(cause); 2]);
        assert_eq!(profile.causes().named().iter().map(|(_, work)| work).sum::<u64>(), profile.lights[0].cost.work());
        assert_mentions(&profile.advice[0], &[words]);
        let promised: f64 =
            profile.advice[0].rsplit("about ").next().unwrap().split('%').next().unwrap().parse().unwrap();
        let saved = 100.0 * (1.0 - work(&followed) / work(&profile));
        assert!(saved > promised / 2.0 && saved < promised + 25.0, "{cause}: {saved} of {promised}");
    }
    let turning = block_under(still, "scale = 3\nrotation = { keys = [[0, [0, 0, 0]], [1, [9, 0, 0]]] }");
    assert!(turning.causes().moving_receiver > 0 && turning.advice.concat().contains("take the keys"));
}

#[test]
fn the_grounds_rays_are_counted() {
    let scene = shot("world.studio = true\ncamera.eye = [0, 3, 5]\nobject.shape = 'torus'");
    let [with, without] = [true, false].map(|on| render(&scene, &settings(48, |s| s.ground = Some(on))).to_rgb8());
    let in_shadow = differing(&with, &without, 0) as u64;
    let profile = Renderer::new(scene, &settings(48, |_| {})).unwrap().profile_at(0.0).unwrap();
    let ground = profile.receivers.iter().find(|object| object.name == "the ground").unwrap();
    assert!(in_shadow > 0 && ground.cost.rays > in_shadow);
    assert_eq!(ground.causes.unsupported_receiver, ground.cost.work());
    assert_eq!(profile.receivers.iter().map(|object| object.cost.rays).sum::<u64>(), profile.exact.stats.rays.shadow);
}
