//! Pictures whose values can be worked out with pencil and paper.

use crate::support::*;
use umbray::glam::Vec3;
use umbray::{Background, Filter, Pass, Renderer, Scene};

/// An AFF scene seen from 10 along +Z.
fn aff(text: &str) -> Scene {
    Scratch::new().load("test.aff", format!("v from 0 0 10 at 0 0 0 up 0 1 0 angle 30 hither 1 resolution 9 9\n{text}"))
}

/// A square of side 20 that faces +Z.
fn wall(z: f32) -> String {
    format!("p 4 -10 -10 {z} 10 -10 {z} 10 10 {z} -10 10 {z}\n")
}

/// A shot in the dark, seen straight down on a white matt floor.
fn floor(text: &str) -> Scene {
    shot(&format!(
        "world.sky = '#000000'
        camera = {{ eye = [0, 10, 0], height = 9 }}
        [[object]]
        shape = 'plane'
        size = 40
        material = {{ color = '#ffffff', roughness = 1, ior = 1 }}
        {text}"
    ))
}

#[test]
fn phong_sums_ambient_diffuse_and_highlight() {
    let scene = aff(&format!("am .5 .5 .5 l 0 3 4 1 .5 1 fm .2 0 0 .5 .5 .5 0 0 .25 2 0 1 {}", wall(0.0)));
    assert_near(center(&scene), [0.1 + 0.5 * 0.8, 0.5 * 0.8 * 0.5, 0.5 * 0.8 + 0.25 * 0.64], 1e-4);
}

#[test]
fn both_sides_of_a_surface_are_lit() {
    assert_near(center(&aff("am 0 0 0 l 0 0 5 f 1 1 1 .5 0 1 0 1 p 3 -9 -9 0 0 9 0 9 -9 0")), [0.5; 3], 1e-5);
}

#[test]
fn each_pane_dims_a_shadow_ray_once() {
    // The ray to the light passes through the diagonal that the halves of each pane share.
    let pane = |y: i32| format!("p 4 -1 {y} {0} 1 {y} {0} 1 {y} {1} -1 {y} {1}\n", y - 1, y + 1);
    let text = format!("am 0 0 0 l 0 8 8 f 1 1 1 1 0 1 0 1 {} f 1 1 1 0 0 1 .5 1 {} {}", wall(0.0), pane(3), pane(5));
    assert_near(center(&aff(&text)), [0.25 * 0.5_f32.sqrt(); 3], 1e-4);
}

#[test]
fn depth_and_cutoff_end_a_hall_of_mirrors() {
    let scene = aff(&format!("am 1 1 1 fm .1 .1 .1 0 0 0 .5 .5 .5 1 0 1 {} {}", wall(0.0), wall(11.0)));
    for (depth, cutoff, sum, reflections) in
        [(1, 0.0, 0.1, 0), (4, 0.0, 0.1875, 3), (9, 0.25, 0.15, 1), (9, 0.24, 0.175, 2)]
    {
        let mut renderer =
            Renderer::new(scene.clone(), &settings(1, |s| (s.depth, s.cutoff) = (Some(depth), cutoff))).unwrap();
        assert_near(pixel(&renderer.render(0).unwrap(), 0, 0), [sum; 3], 1e-6);
        assert_eq!(renderer.stats().rays.reflect, reflections);
    }
}

#[test]
fn a_slab_shifts_a_ray_as_snell_says() {
    // At 45 degrees into a slab 2 thick of index 1.5, the shift is 2 sin(45 - r) / cos r.
    let inside = (45_f32.to_radians().sin() / 1.5).asin();
    let shift = 2.0 * (45_f32.to_radians() - inside).sin() / inside.cos();
    let slab = format!(
        "f 1 1 1 0 0 1 1 1.5 xs .3 .3 1 0 1 0 45 0 0 0 {{ {} xs 1 1 1 0 1 0 180 0 0 0 {{ {} }} }}",
        wall(1.0),
        wall(1.0)
    );
    for (x, seen) in [(-shift, 1.0), (shift, 0.0), (0.0, 0.0)] {
        assert_near(
            center(&aff(&format!("am 1 1 1 {slab} fm 1 1 1 0 0 0 0 0 0 1 0 1 s {x} 0 -9 .01"))),
            [seen; 3],
            1e-5,
        );
    }
}

#[test]
fn light_that_cannot_leave_glass_is_mirrored() {
    // Seen from behind, a surface is being left; at 60 degrees that is beyond the critical angle.
    let scene = aff(&format!("b 1 1 1 am 0 0 0 f 1 1 1 0 .1 1 .6 1.5 xs 1 1 1 0 1 0 120 0 0 0 {{ {} }}", wall(0.0)));
    let mut renderer = Renderer::new(scene, &settings(1, |_| {})).unwrap();
    assert_near(pixel(&renderer.render(0).unwrap(), 0, 0), [0.7; 3], 1e-6);
    assert_eq!((renderer.stats().rays.reflect, renderer.stats().rays.refract), (1, 0));
}

#[test]
fn lamps_fall_off_as_their_kind_does() {
    let sun = floor("[[light]]\ntype = 'directional'\nsun = [0, 30]");
    assert_near(center(&sun), [0.5; 3], 1e-3);
    let bulb = "[[light]]\nposition = [0, 2, 0]\nintensity = 2\n";
    let picture = render(&floor(&format!("{bulb}type = 'point'")), &settings(9, |_| {}));
    assert_near([pixel(&picture, 4, 4)[0], pixel(&picture, 6, 4)[0]], [0.5, 0.25 * 0.5_f32.sqrt()], 1e-3);
    // One unit aside is 26.6 degrees off the axis, and two units 45.
    let picture = render(&floor(&format!("{bulb}type = 'spot'\nangle = 40")), &settings(9, |_| {}));
    assert_near([pixel(&picture, 5, 4)[0], pixel(&picture, 6, 4)[0]], [0.4 * 0.8_f32.sqrt(), 0.0], 1e-3);
}

#[test]
fn the_sun_casts_shadows_away_from_its_azimuth() {
    let post = "[[object]]\nshape = 'box'\nsize = [0.5, 7, 0.5]";
    // Seen from above, north is at the top and east on the right.
    for (azimuth, shaded) in [(0.0, [4, 7]), (90.0, [1, 4]), (180.0, [4, 1]), (270.0, [7, 4])] {
        let keyed = floor(&format!("{post}\n[[light]]\ntype = 'directional'\nsun = [{azimuth}, 45]"));
        let sun = umbray::Sun { azimuth_degrees: azimuth, elevation_degrees: 45.0 };
        let flagged = render(&floor(post), &settings(9, |s| (s.pass, s.sun) = (Pass::Shadow, Some(sun))));
        assert_eq!(flagged, render_pass(&keyed, 9, Pass::Shadow));
        assert_eq!(flagged.pixels().iter().filter(|pixel| pixel[0] == 0.0).count(), 3);
        assert_eq!(pixel(&flagged, shaded[0], shaded[1]), [0.0; 3]);
    }
}

#[test]
fn clear_glass_neither_makes_nor_loses_light() {
    let scene = shot(
        "world.sky = '#ffffff'\ncamera = { eye = [0, 0, 3] }
        light = { type = 'point', position = [0, 9, 0], intensity = 0 }
        object = { shape = 'sphere', material = { transmission = 1 } }",
    );
    let picture = render(&scene, &settings(32, |s| (s.high_range, s.depth, s.cutoff) = (true, Some(40), 1e-5)));
    assert!(picture.pixels().iter().all(|pixel| (pixel[0] - 1.0).abs() < 2e-3));
}

#[test]
fn coloured_glass_tints_its_shadow() {
    let scene = floor(
        "[[light]]\ntype = 'directional'\nsun = [90, 45]
        [[object]]\nshape = 'sphere'\nposition = [2, 2, 0]\nmaterial = { color = '#ff0000', transmission = 1 }",
    );
    let [red, green, _] = center(&scene);
    assert!(red > 0.5 && green < 1e-3, "{red} {green}");
}

#[test]
fn quadrics_have_their_depth_and_normal() {
    let slope = 0.5_f32.sqrt();
    let cases = [
        ("s 0.6 0 0 1", 9.2, [-0.6, 0.0, 0.8]),
        ("c 0 -1 0 2 0 1 0 2", 8.0, [0.0, 0.0, 1.0]),
        ("c 0 -1 0 2 0 1 0 0", 9.0, [0.0, slope, slope]),
        ("xs 1 1 3 0 0 1 0 0 0 1 { s 0 0 0 1 }", 6.0, [0.0, 0.0, 1.0]),
        // Into the open end of a funnel, and onto its inside.
        ("c 1 0 2 2 1 0 0 0", 9.0, [slope, 0.0, slope]),
    ];
    for (shape, depth, normal) in cases {
        assert_near(pixel(&render_pass(&aff(shape), 9, Pass::Depth), 4, 4), [depth; 3], 1e-4);
        assert_near(pixel(&render_pass(&aff(shape), 9, Pass::Normal), 4, 4), normal, 1e-4);
    }
    assert_eq!(pixel(&render_pass(&aff("c 0 0 2 1 0 0 0 1"), 9, Pass::Depth), 4, 4), [f32::INFINITY; 3]);
}

#[test]
fn the_passes_say_what_is_where() {
    let scene = aff("l 0 0 9 l 0 0 -9 s -2 0 0 .5 s 2 0 0 .5 p 3 -1 -1 0 1 -1 0 0 1 0");
    let row = |pass| [1, 4, 7, 8].map(|x| pixel(&render_pass(&scene, 9, pass), x, 4)[0]);
    assert_eq!(row(Pass::Id), [1.0, 3.0, 2.0, 0.0]);
    assert_eq!(row(Pass::Shadow), [0.5, 0.5, 0.5, 1.0]);
    assert_eq!(render_pass(&scene, 9, Pass::Shadow).to_rgb8()[3 * 40], 128);
    // Depth is along the camera's axis, so a wall that faces it has one depth.
    assert!(render_pass(&aff(&wall(2.0)), 9, Pass::Depth).pixels().iter().all(|pixel| (pixel[0] - 8.0).abs() < 1e-5));
}

#[test]
fn an_edge_is_antialiased_and_alpha_is_coverage() {
    let scene = aff("am 1 1 1 fm 1 .5 0 0 0 0 0 0 0 1 0 1 p 3 0 -99 0 0 99 0 -99 0 0");
    let picture = render(&scene, &settings(9, |s| (s.samples, s.background) = (None, Some(Background::Transparent))));
    assert_eq!(picture.to_rgba8()[4 * 39..4 * 42], [255, 128, 0, 255, 255, 128, 0, 128, 0, 0, 0, 0]);
}

#[test]
fn a_background_comes_out_as_it_was_given() {
    for scene in [aff("s 0 0 0 .1"), shot("object.shape = 'sphere'")] {
        let picture =
            render(&scene, &settings(9, |s| s.background = Some(Background::Color(Vec3::new(1.0, 0.2, 0.0)))));
        assert_eq!(picture.to_rgb8()[..3], [255, 51, 0]);
    }
}

#[test]
fn mipmaps_turn_a_distant_pattern_into_its_mean_and_keep_a_near_one() {
    let checks = |repeat: u32, filter| {
        let scene = shot(&format!(
            "world = {{ sky = '#000000', ambient = '#ffffff' }}\ncamera = {{ eye = [0, 1, 1], fov = 20 }}
            light = {{ type = 'point', position = [0, 9, 0], intensity = 0 }}
            object = {{ shape = 'plane', size = 2, material = {{ checker = ['#000000', '#ffffff'], repeat = {repeat}, ior = 1, roughness = 1 }} }}"
        ));
        let picture = render(&scene, &settings(32, |s| (s.filter, s.high_range) = (filter, true)));
        picture.pixels().iter().filter(|pixel| (pixel[0] - 0.5).abs() > 0.02).count()
    };
    assert_eq!(checks(200, Filter::Mipmap), 0);
    assert!(checks(200, Filter::Bilinear) > 1000);
    assert!(checks(2, Filter::Mipmap) > 980);
}

#[test]
fn a_scene_with_no_camera_or_lights_is_framed_and_lit_all_round() {
    let scene = shot(
        "object = { shape = 'box', size = [9, 1, 3], position = { keys = [[0, [90, 0, 0]], [0.3, [95, 4, 0]]] } }",
    );
    for orbit in [None, Some(8)] {
        let settings = settings(48, |s| (s.orbit, s.background) = (orbit, Some(Background::Transparent)));
        let mut renderer = Renderer::new(scene.clone(), &settings).unwrap();
        for frame in 0..renderer.frames() {
            let picture = renderer.render(frame).unwrap();
            let covered: Vec<_> = picture.pixels().iter().enumerate().filter(|(_, pixel)| pixel[3] > 0.0).collect();
            assert!(covered.len() > 60, "frame {frame}: {} pixels", covered.len());
            assert!(
                covered
                    .iter()
                    .all(|(at, pixel)| (1..47).contains(&(at % 48)) && (1..47).contains(&(at / 48)) && pixel[0] > 0.05)
            );
        }
    }
}

#[test]
fn a_turntable_turns_once_without_repeating_a_frame() {
    let scene = shot("camera.eye = [0, 0, 9]\nobject = { shape = 'sphere', position = [0, 0, 2], radius = 3 }");
    let mut renderer = Renderer::new(scene, &settings(9, |s| (s.orbit, s.pass) = (Some(4), Pass::Depth))).unwrap();
    let depths = [0, 1, 2, 3].map(|frame| pixel(&renderer.render(frame).unwrap(), 4, 4)[0]);
    assert_near(depths, [4.0, 9.0 - 5_f32.sqrt(), 8.0, 9.0 - 5_f32.sqrt()], 1e-4);
    assert!(renderer.render(4).is_err());
}
