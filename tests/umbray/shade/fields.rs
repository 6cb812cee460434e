//! Fields and lights that the tests of shadows share.

use umbray::Sun;
use umbray::glam::DVec3;
use umbray::terrain::{HeightField, ShadeLight};

pub fn sun(azimuth_degrees: f64, elevation_degrees: f64) -> ShadeLight {
    ShadeLight::Sun(Sun { azimuth_degrees, elevation_degrees })
}

pub fn field(size: [usize; 2], cell: [f64; 2], mut height: impl FnMut(usize, usize) -> f32) -> HeightField {
    let heights = (0..size[0] * size[1]).map(|at| height(at % size[0], at / size[0])).collect();
    HeightField::new(size, heights, cell.into()).unwrap()
}

/// Rough ground with towers, and in every other field some voids.
pub fn rough(random: &mut fastrand::Rng, most: usize) -> HeightField {
    let (size, cell) = ([0; 2].map(|_| random.usize(2..most)), [0; 2].map(|_| 5.0 + 20.0 * random.f64()));
    let (voids, roughness) = (if random.bool() { 0.05 } else { 0.0 }, 20.0 * random.f32().powi(2));
    field(size, cell, |x, y| match random.f32() {
        chance if chance < voids => f32::NAN,
        chance => {
            let tower = if chance > 0.99 { 90.0 } else { 0.0 };
            40.0 * (x as f32 / 7.0).sin() * (y as f32 / 5.0).cos() + roughness * random.f32() + tower
        }
    })
}

pub fn any_light(random: &mut fastrand::Rng, field: &HeightField) -> ShadeLight {
    let corner = field.point(0, 0);
    let mut across = || 3.0 * random.f64() - 1.5;
    match DVec3::new(corner.x * across(), 120.0 + 60.0 * across(), corner.z * across()) {
        point if random.u8(0..3) == 0 => ShadeLight::Point(point),
        _ => sun(360.0 * random.f64(), 0.5 + 50.0 * random.f64().powi(2)),
    }
}
