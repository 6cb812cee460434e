//! Closest hits and occlusion for a caller's own rays.

use crate::support::*;
use umbray::glam::DVec3;
use umbray::{Error, Renderer, SimdPath};

const FAR: DVec3 = DVec3::new(5e5, 0.0, -4e6);

fn random_point(random: &mut fastrand::Rng) -> DVec3 {
    DVec3::new(random.f64(), random.f64(), random.f64()) * 2.0 - 1.0
}

/// A glass ball of radius 1 in a closed room that reaches 4 from it, far from the origin.
fn room(simd: SimdPath) -> Renderer {
    let at = format!("position = {FAR}");
    let ball = format!("{{ shape = 'sphere', radius = 1, material.transmission = 1, {at} }}");
    let scene = shot(&format!("object = [{ball}, {{ shape = 'box', scale = 8, {at} }}]"));
    Renderer::new(scene, &settings(8, |settings| settings.simd = simd)).unwrap()
}

/// The distance, object and normal for a unit ray in the room and outside the ball, worked out on paper.
fn expected(origin: DVec3, direction: DVec3) -> (f64, u32, DVec3) {
    let along = -origin.dot(direction);
    let half_chord_squared = 1.0 - origin.length_squared() + along * along;
    if along > 0.0 && half_chord_squared > 0.0 {
        let distance = along - half_chord_squared.sqrt();
        return (distance, 1, origin + direction * distance);
    }
    let to_walls = (direction.signum() * 4.0 - origin) / direction;
    let axis = DVec3::AXES[to_walls.min_position()];
    (to_walls.min_element(), 2, -axis * direction.signum())
}

#[test]
fn hits_and_occlusion_are_those_worked_out_on_paper_on_every_path() {
    let mut random = fastrand::Rng::with_seed(7);
    let starts: Vec<_> =
        (0..3000).map(|_| random_point(&mut random) * 3.0).filter(|start| start.length() > 1.1).collect();
    let directions: Vec<_> = starts.iter().map(|_| random_point(&mut random) * 100.0).collect();
    let origins: Vec<_> = starts.iter().map(|start| start + FAR).collect();
    let first = room(SimdPath::best()).intersect(0, &origins, &directions).unwrap();
    for simd in SimdPath::available() {
        let mut renderer = room(simd);
        assert!(renderer.intersect(0, &origins, &directions).unwrap() == first, "{simd}");
        let mut hidden = |share: f64| {
            let end = |ray: usize| origins[ray] + directions[ray].normalize() * first[ray].unwrap().distance * share;
            let targets: Vec<_> = (0..origins.len()).map(end).collect();
            renderer.occluded(0, &origins, &targets).unwrap().into_iter().filter(|&hidden| hidden).count()
        };
        assert_eq!(
            [hidden(0.0), hidden(0.99), hidden(1.0), hidden(1.01), hidden(1e9)],
            [0, 0, 0, origins.len(), origins.len()]
        );
    }
    for ((start, direction), hit) in starts.iter().zip(&directions).zip(first) {
        let (distance, object, normal) = expected(*start, direction.normalize());
        let hit = hit.unwrap();
        assert!((hit.distance - distance).abs() < 1e-4 && hit.object == object, "{hit:?} for {distance}");
        assert_near(hit.normal.into(), normal.as_vec3().into(), 1e-3);
    }
}

#[test]
fn rays_from_far_away_keep_their_accuracy_and_others_miss() {
    let mut renderer = room(SimdPath::best());
    let origins = [FAR + DVec3::new(1e9, 3.9, 0.0), FAR + DVec3::new(1e9, 4.1, 0.0), FAR + DVec3::X * 5.0];
    let hits = renderer.intersect(0, &origins, &[DVec3::NEG_X * 1e-200, DVec3::NEG_X, DVec3::X]).unwrap();
    assert!((hits[0].unwrap().distance - (1e9 - 4.0)).abs() < 1e-5);
    assert_eq!(hits[1..], [None, None]);
    assert_eq!(renderer.intersect(0, &[], &[]).unwrap(), []);
}

#[test]
fn rays_see_the_frame_that_is_asked_for_and_leave_pictures_as_they_were() {
    let scene = shot(
        "render = { fps = 1, duration = 2 }\ncamera = { eye = [0, 300, 900] }
        object = [
            { shape = 'box', position = { keys = [[0, [0, 500, 0]], [1, [0, 503, 0]]] } },
            { terrain = { cells = 129, size = 1000 } },
        ]",
    );
    let mut renderer = Renderer::new(scene, &settings(16, |_| {})).unwrap();
    let before = renderer.render(0).unwrap();
    let mut drop_from =
        |frame, x| renderer.intersect(frame, &[DVec3::new(x, 5000.0, 0.0)], &[DVec3::NEG_Y]).unwrap()[0].unwrap();
    assert_near([drop_from(1, 0.0).distance as f32, drop_from(0, 0.0).distance as f32], [4496.5, 4499.5], 1e-3);
    assert_eq!(drop_from(0, 9.0).object, 2);
    assert!(renderer.render(0).unwrap() == before);
}

#[test]
fn bad_rays_are_refused_by_name() {
    let mut renderer = room(SimdPath::best());
    let mut refusal =
        |origins: &[DVec3], directions: &[DVec3]| renderer.intersect(0, origins, directions).unwrap_err().to_string();
    assert_mentions(&refusal(&[FAR, DVec3::NAN], &[DVec3::X; 2]), &["origins[1]", "finite"]);
    assert_mentions(&refusal(&[FAR], &[DVec3::ZERO]), &["directions[0]", "zero"]);
    assert_mentions(&refusal(&[FAR], &[]), &["1 origins", "0 directions"]);
    assert_mentions(&renderer.occluded(0, &[FAR], &[DVec3::INFINITY]).unwrap_err().to_string(), &["targets[0]"]);
    renderer.stop().set(true);
    assert!(matches!(renderer.occluded(0, &[FAR], &[FAR]), Err(Error::Stopped)));
}
