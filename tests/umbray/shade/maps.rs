//! Shadow maps of height fields, against brute force and trigonometry.

use super::fields::*;
use crate::support::*;
use umbray::glam::{DVec2, DVec3};
use umbray::terrain::{HeightField, Location, Method, ShadeLight, ShadeSettings, ShadowMap};

/// The map, which both methods must give.
#[track_caller]
fn shade(field: &HeightField, light: ShadeLight, curvature: bool) -> Vec<u8> {
    let [swept, traced] = [Method::Sweep, Method::Trace].map(|method| {
        let mut settings = ShadeSettings::default();
        (settings.method, settings.curvature) = (method, curvature);
        field.shade(light, &settings).unwrap()
    });
    assert!(swept == traced, "the methods differ on {field:?} under {light:?}, curvature {curvature}");
    swept.cells().to_vec()
}

/// The rule of the manual, for the square to the south-east of a cell.
fn has_diagonal_wall(field: &HeightField, x: isize, y: isize) -> bool {
    let [before, first, second, after] = [-1, 0, 1, 2].map(|place| field.height(x + place, y + place));
    let cell = field.cell_metres().min_element() as f32;
    let least = (2.0 * (first - before).abs().max((second - after).abs())).max(cell / 20.0).min(cell / 2.0);
    [field.height(x + 1, y), field.height(x, y + 1)].iter().all(|end| end - first > least && end - second > least)
}

/// Tries the ray from every cell against every triangle.
fn brute_force(field: &HeightField, light: ShadeLight) -> Vec<u8> {
    let [columns, rows] = field.size();
    let triangles: Vec<_> = (0..(columns - 1) * (rows - 1))
        .map(|at| (at % (columns - 1), at / (columns - 1)))
        .flat_map(|(x, y)| match has_diagonal_wall(field, x as isize, y as isize) {
            false => [[(x, y), (x + 1, y), (x + 1, y + 1)], [(x, y), (x + 1, y + 1), (x, y + 1)]],
            true => [[(x, y), (x + 1, y), (x, y + 1)], [(x + 1, y), (x + 1, y + 1), (x, y + 1)]],
        })
        .map(|corners| corners.map(|(x, y)| field.point(x, y)))
        .collect();
    let cell = |at: usize| {
        let from = field.point(at % columns, at / columns) + DVec3::Y * 1e-9;
        let way = match light {
            ShadeLight::Sun(sun) => sun.direction() * 1e6,
            ShadeLight::Point(point) => point - from,
            _ => unreachable!(),
        };
        // The ray is under the surface somewhere if it is under some triangle's edge.
        let is_under = |a: DVec3, b: DVec3| {
            let level = |v: DVec3| DVec2::new(v.x, v.z);
            let [along, share] =
                [b - a, way].map(|v| level(a - from).perp_dot(level(v)) / level(way).perp_dot(level(b - a)));
            (1e-12..1.0).contains(&along)
                && (0.0..=1.0).contains(&share)
                && a.lerp(b, share).y > from.y + way.y * along + 1e-7
        };
        match from.y.is_nan() {
            true => ShadowMap::NO_DATA,
            false => u8::from(!triangles.iter().any(|&[a, b, c]| is_under(a, b) || is_under(b, c) || is_under(c, a))),
        }
    };
    (0..columns * rows).map(cell).collect()
}

#[test]
fn both_methods_match_brute_force() {
    let mut counts = [0; 2];
    for seed in 0..150 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let field = rough(random, 34);
        let light = any_light(random, &field);
        if matches!(light, ShadeLight::Point(at) if field.surface_at(at.x, at.z).is_some_and(|ground| ground > at.y)) {
            continue;
        }
        let map = shade(&field, light, false);
        assert!(map == brute_force(&field, light), "seed {seed}: {light:?}");
        map.iter().filter(|&&cell| cell < 2).for_each(|&cell| counts[usize::from(cell)] += 1);
    }
    assert!(counts.iter().all(|&count| count > 10_000), "{counts:?}");
}

#[test]
fn the_methods_agree_on_larger_fields_and_a_round_earth() {
    for seed in 0..60 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let field = rough(random, 400);
        let square = sun(45.0 * f64::from(random.u8(0..8)), 1.0 + 20.0 * random.f64());
        for light in [any_light(random, &field), square, ShadeLight::Point(field.point(1, 1).with_y(200.0))] {
            shade(&field, light, seed % 3 == 0);
        }
    }
}

#[test]
fn the_methods_agree_on_real_ground() {
    let Some(path) = data("terrain/srtm/N42E001.hgt.zip") else { return };
    let field = umbray::load_heights(path, &Default::default()).unwrap();
    for light in [sun(240.0, 10.0), sun(90.0, 3.0), ShadeLight::Point(DVec3::new(900.0, 4000.0, -2500.0))] {
        assert!(shade(&field, light, false).contains(&ShadowMap::SHADOW));
    }
}

/// On cells that are not square, in a raster that is not either.
#[test]
fn a_wall_casts_the_shadow_that_trigonometry_gives() {
    let (size, cell, middle, wall) = ([201, 151], [2.0, 3.0], [100, 75], 50.5);
    for azimuth in [0.0, 90.0, 180.0, 270.0, 179.9, 20.0, 250.0, 360.0, -90.0_f64] {
        let toward = [azimuth.to_radians().sin(), -azimuth.to_radians().cos()];
        let axis = usize::from(toward[1].abs() > toward[0].abs());
        let ground = field(size, cell, |x, y| if [x, y][axis] == middle[axis] { wall } else { 0.0 });
        let map = shade(&ground, sun(azimuth, 20.0), false);
        let cells = (f64::from(wall) / 20_f64.to_radians().tan() * toward[axis].abs() / cell[axis]).floor();
        for place in 0..size[axis] {
            let at = if axis == 0 { middle[1] * size[0] + place } else { place * size[0] + middle[0] };
            let behind = (middle[axis] as f64 - place as f64) * toward[axis].signum();
            assert_eq!(
                map[at] == ShadowMap::SHADOW,
                (1.0..=cells).contains(&behind),
                "azimuth {azimuth}, cell {place}"
            );
        }
    }
}

#[test]
fn a_wall_one_cell_thick_stops_light_on_both_diagonals() {
    for (wall, elevation) in [(10.0, 45.0), (0.2, 2.0)] {
        let rising = field([41; 2], [1.0; 2], |x, y| if x + y == 40 { wall } else { 0.0 });
        let falling = field([41; 2], [1.0; 2], |x, y| if x == y { wall } else { 0.0 });
        for azimuth in [135.0, 315.0, 120.0, 170.0, 290.0] {
            let mut mirrored = shade(&falling, sun(360.0 - azimuth, elevation), false);
            mirrored.chunks_mut(41).for_each(<[u8]>::reverse);
            let map = shade(&rising, sun(azimuth, elevation), false);
            assert!(map == mirrored && map.iter().filter(|&&cell| cell == 0).count() > 150, "{wall} m from {azimuth}");
        }
    }
}

#[test]
fn the_sun_at_or_below_the_horizon_lights_nothing_and_overhead_everything() {
    let ground = field([9, 7], [1.0; 2], |x, y| (x * y % 5) as f32);
    for (elevation, all) in [(0.0, ShadowMap::SHADOW), (-12.0, ShadowMap::SHADOW), (90.0, ShadowMap::LIT)] {
        assert_eq!(shade(&ground, sun(135.0, elevation), false), [all; 63]);
    }
}

#[test]
fn voids_neither_cast_nor_receive() {
    let ground = field([40, 9], [1.0; 2], |x, _| {
        if x == 2 {
            10.0
        } else if x % 6 == 5 {
            f32::NAN
        } else {
            0.0
        }
    });
    let expected = |x: usize| if x % 6 == 5 { ShadowMap::NO_DATA } else { u8::from(!(3..=19).contains(&x)) };
    assert!(shade(&ground, sun(270.0, 30.0), false).iter().enumerate().all(|(at, &cell)| cell == expected(at % 40)));
}

#[test]
fn a_constant_height_changes_nothing() {
    let random = &mut fastrand::Rng::with_seed(1);
    let heights: Vec<_> = (0..60 * 50).map(|_| f32::from(random.u8(..30))).collect();
    let maps = [0.0, -11_000.0, 8000.0]
        .map(|lift| shade(&field([60, 50], [30.0; 2], |x, y| heights[y * 60 + x] + lift), sun(200.0, 9.0), false));
    assert!(maps[0] == maps[1] && maps[0] == maps[2] && maps[0].contains(&ShadowMap::SHADOW));
}

#[test]
fn on_a_round_earth_a_lighthouse_reaches_its_horizon() {
    let sea = field([1001, 3], [100.0; 2], |_, _| 0.0);
    let lamp = ShadeLight::Point(sea.point(0, 1).with_y(50.0));
    let lit = |curvature| shade(&sea, lamp, curvature)[1001..2002].iter().filter(|&&cell| cell == 1).count() as f64;
    assert_eq!(lit(false), 1001.0);
    assert!((lit(true) * 100.0 - (2.0 * 6_371_000.0 * 50.0_f64).sqrt()).abs() < 200.0, "{}", lit(true));
}

#[test]
fn hours_of_sun_follow_the_day_and_the_ground() {
    // An endless wall from east to west, at 50 degrees north in midwinter.
    let ground = field([301, 21], [10.0; 2], |_, y| if y == 10 { 40.0 } else { 0.0 });
    let place = Location { latitude_degrees: 50.0, longitude_degrees: 0.0 };
    let day = ["2026-12-21T00:00Z", "2026-12-22T00:00Z"].map(|text| text.parse().unwrap());
    let hours = ground.sun_hours(place, day, 120.0, &ShadeSettings::default(), |_| {}).unwrap();
    let [north, south] = [8, 12].map(|row| hours.cells()[row * 301 + 150]);
    assert_near([hours.daylight() as f32, north, south], [8.03, 0.0, 8.03], 0.07);
}
