//! Hours of sun and irradiation over a period.

use super::fields::*;
use crate::support::*;
use umbray::terrain::{ClearSky, HeightField, Location, Method, Period, ShadeSettings, ValueMap};

fn at_latitude(latitude_degrees: f64) -> Location {
    Location { latitude_degrees, longitude_degrees: 0.0 }
}

fn period(from: &str, to: &str, step_minutes: f64) -> Period {
    Period::new(from.parse().unwrap(), to.parse().unwrap(), 60.0 * step_minutes)
}

fn insolation(field: &HeightField, latitude: f64, period: &Period, sky: Option<ClearSky>) -> ValueMap {
    field.insolation(at_latitude(latitude), period, sky, &ShadeSettings::default(), |_| {}).unwrap()
}

fn bits(map: &ValueMap) -> Vec<u32> {
    map.cells().iter().map(|value| value.to_bits()).collect()
}

#[test]
fn horizons_give_exactly_the_hours_of_a_shadow_map_for_each_step() {
    for seed in 0..24 {
        let random = &mut fastrand::Rng::with_seed(seed);
        // Some are long and thin, and some have cells so large that the earth's curve tells.
        let mut ground = rough(random, 50);
        if seed % 4 == 0 {
            let size = if seed % 8 == 0 { [400, 3] } else { [2, 400] };
            ground = field(size, [300.0; 2], |_, _| 200.0 * random.f32().powi(8));
        }
        let place = at_latitude(random.choice([-80.0, -35.0, 0.0, 20.0, 47.0, 66.0, 89.0]).unwrap());
        let year = period("2026-01-01T00:00Z", "2027-01-01T00:00Z", 150.0 + 100.0 * random.f64());
        let [by_horizons, by_maps] = [(Method::Horizon, 3), (Method::Sweep, 1)].map(|(method, threads)| {
            let mut settings = ShadeSettings::default();
            settings.method = method;
            settings.threads = Some(threads);
            settings.curvature = seed % 3 == 0;
            ground.insolation(place, &year, None, &settings, |_| {}).unwrap()
        });
        assert!(bits(&by_horizons) == bits(&by_maps), "seed {seed}");
        assert_eq!(by_horizons.daylight(), by_maps.daylight());
    }
}

/// Its wedges are full, and its suns a hair apart.
#[test]
fn the_methods_agree_at_short_steps_and_on_irradiation() {
    let ground = rough(&mut fastrand::Rng::with_seed(5), 40);
    let evening = period("2026-03-01T16:00Z", "2026-03-01T17:00Z", 0.02);
    let by = |method: Method, sky: Option<ClearSky>| {
        let mut settings = ShadeSettings::default();
        settings.method = method;
        ground.insolation(at_latitude(47.0), &evening, sky, &settings, |_| {}).unwrap()
    };
    assert!(bits(&by(Method::Horizon, None)) == bits(&by(Method::Trace, None)));
    let [by_horizons, by_maps] = [Method::Horizon, Method::Trace].map(|method| by(method, Some(ClearSky::default())));
    let mut pairs = by_horizons.cells().iter().zip(by_maps.cells());
    assert!(pairs.all(|(a, b)| (a / b - 1.0).abs() < 2e-3 || a.is_nan() && b.is_nan()));
}

#[test]
fn only_the_hours_of_each_day_count() {
    let level = field([2; 2], [10.0; 2], |_, _| 0.0);
    // At midsummer near the pole, the sun never sets.
    let mut days = period("2026-06-20T10:00+02:00", "2026-06-23T00:00+02:00", 25.0);
    days.utc_offset_seconds = 7200;
    for (hours, expected) in [([9.0, 15.0], 17.0), ([22.0, 2.0], 10.0), ([0.0, 24.0], 62.0)] {
        days.hours = Some(hours.map(|hour| 3600.0 * hour));
        let map = insolation(&level, 85.0, &days, None);
        assert_near([map.cells()[0], map.daylight().unwrap() as f32], [expected; 2], 1e-4);
    }
    days.hours = Some([3600.0; 2]);
    assert!(days.steps().is_err());
}

#[test]
fn the_steps_add_up_to_the_sum() {
    let ground = field([30, 20], [10.0; 2], |x, y| ((x * y) % 17) as f32);
    let day = period("2026-03-01T00:00Z", "2026-03-02T00:00Z", 45.0);
    for sky in [None, Some(ClearSky::default())] {
        let mut sums = vec![0.0; 600];
        let add = |_, step: ValueMap| {
            sums.iter_mut().zip(step.cells()).for_each(|(sum, value)| *sum += value);
            Ok(())
        };
        ground.insolation_by_step(at_latitude(47.0), &day, sky, &ShadeSettings::default(), add).unwrap();
        assert!(insolation(&ground, 47.0, &day, sky).cells().iter().zip(sums).all(|(a, b)| (a - b).abs() < 1e-4));
    }
}

/// With the sun overhead at the sea, the air mass is 1 and the inverse of the Rayleigh thickness 8.267. So the beam is
/// exp(-0.8662 x 3 / 8.267) = 0.7303 of the 1.378 kW/m² above the air in late March, and the diffuse light 0.0792 x 1.
#[test]
fn level_ground_under_the_zenith_gets_what_the_model_gives_on_paper() {
    let noon = period("2026-03-20T12:04:30Z", "2026-03-20T12:10:30Z", 6.0);
    let kilowatts = |height: f32| {
        10.0 * insolation(&field([2; 2], [10.0; 2], |_, _| height), 0.0, &noon, Some(ClearSky::default())).cells()[0]
    };
    assert_near([kilowatts(0.0)], [1.378 * (0.7303 + 0.0792)], 0.004);
    assert!(kilowatts(3000.0) > 1.05 * kilowatts(0.0));
}
