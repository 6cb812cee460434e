//! Horizons and the sky-view factor, against geometry and brute force.

use super::fields::*;
use crate::support::*;
use umbray::glam::DVec2;
use umbray::terrain::{HeightField, ShadeSettings};

fn toward(field: &HeightField, azimuth: f64, curvature: bool) -> Vec<f32> {
    let mut settings = ShadeSettings::default();
    settings.curvature = curvature;
    field.horizons(&settings).unwrap().toward(azimuth).unwrap()
}

#[test]
fn the_bottom_of_a_conical_pit_sees_30_degrees_and_three_quarters_of_the_sky() {
    for cell in [[1.0, 1.0], [20.0, 30.0]] {
        let distance = |x: usize, y: usize| ((DVec2::new(x as f64, y as f64) - 30.0) * DVec2::from(cell)).length();
        let pit = field([61; 2], cell, |x, y| (distance(x, y) * 30_f64.to_radians().tan()) as f32);
        let settings = ShadeSettings::default();
        let around = pit.horizons(&settings).unwrap().around([30, 30], 48).unwrap();
        assert!(around.iter().all(|degrees| (degrees - 30.0).abs() < 1e-3), "{around:?}");
        assert_near([pit.sky_view(&settings, |_| {}).unwrap().cells()[30 * 61 + 30]], [0.75], 1e-5);
    }
}

#[test]
fn a_slope_has_the_horizon_and_the_sky_of_its_plane() {
    let rise = 0.5_f64;
    let slope = field([101; 2], [10.0; 2], |x, _| (10.0 * x as f64 * rise) as f32);
    for azimuth in [90.0, 10.0, 33.0, 135.0, 160.0, 180.0, 270.0, 315.0_f64] {
        let expected = (rise * azimuth.to_radians().sin()).atan().to_degrees();
        assert_near([toward(&slope, azimuth, false)[50 * 101 + 50]], [expected as f32], 0.01);
    }
    let sky = slope.sky_view(&ShadeSettings::default(), |_| {}).unwrap().cells()[50 * 101 + 50];
    assert_near([sky], [(1.0 + rise.atan().cos() as f32) / 2.0], 1e-3);
}

#[test]
fn along_the_grid_the_horizon_is_that_of_the_highest_cell() {
    for seed in 0..12 {
        let ground = rough(&mut fastrand::Rng::with_seed(seed), 90);
        let columns = ground.size()[0];
        for (azimuth, [east, south]) in [(0.0, [0, -1]), (90.0, [1, 0]), (180.0, [0, 1]), (270.0, [-1, 0])] {
            let step = (DVec2::new(east as f64, south as f64) * ground.cell_metres()).length() as f32;
            for (at, found) in toward(&ground, azimuth, false).into_iter().enumerate() {
                let height = |steps: isize| {
                    ground.height((at % columns) as isize + steps * east, (at / columns) as isize + steps * south)
                };
                let highest =
                    (1..90).map(|steps| (height(steps) - height(0)) / (steps as f32 * step)).fold(f32::NAN, f32::max);
                let expected = if highest.is_nan() { height(0) * 0.0 } else { highest.atan().to_degrees() };
                assert!(
                    (found - expected).abs() < 1e-3 || found.is_nan() && expected.is_nan(),
                    "seed {seed}, cell {at}"
                );
            }
        }
    }
}

#[test]
fn a_far_ridge_sinks_with_the_earths_curve() {
    let plain = field([501, 3], [100.0; 2], |x, _| if x == 500 { 1000.0 } else { 0.0 });
    let sunk = 50_000_f32.powi(2) / (2.0 * 6_371_000.0);
    let expected = [1000.0, 1000.0 - sunk].map(|height| (height / 50_000.0_f32).atan().to_degrees());
    assert_near([false, true].map(|curvature| toward(&plain, 90.0, curvature)[501]), expected, 1e-4);
}

#[test]
fn a_wall_one_cell_thick_is_a_horizon_on_both_diagonals() {
    for (azimuth, mirrored) in [(135.0, false), (225.0, true)] {
        let wall =
            field([41; 2], [1.0; 2], |x, y| if (if mirrored { 40 - x } else { x }) + y == 41 { 10.0 } else { 0.0 });
        let cell = 10 * 41 + if mirrored { 30 } else { 10 };
        assert_near([toward(&wall, azimuth, false)[cell]], [(10.0 / (10.5 * 2_f32.sqrt())).atan().to_degrees()], 0.1);
    }
}
