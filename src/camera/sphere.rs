//! Views from all around: directions spread evenly over the sphere, at one distance.

use crate::Sun;
use crate::portable::Portable;
use crate::scene::{ViewAngles, looking_along};
use glam::{DMat3, DQuat, DVec3};

/// The axes of a camera that stands at `angles` and looks back. At a pole, the azimuth still turns the picture.
pub(super) fn axes_from(angles: ViewAngles, up: DVec3) -> DMat3 {
    let ViewAngles { azimuth_degrees, elevation_degrees } = angles;
    let backward = Sun { azimuth_degrees, elevation_degrees }.direction();
    let above = Sun { azimuth_degrees, elevation_degrees: elevation_degrees + 90.0 }.direction();
    let scene_from_upright = DQuat::from_rotation_arc(DVec3::Y, up);
    looking_along(scene_from_upright * -backward, scene_from_upright * above)
}

/// Point `number` of a Fibonacci lattice of `count`, which winds from the top down. The first is to the south.
pub(super) fn lattice_point(number: u32, count: u32) -> ViewAngles {
    const GOLDEN_ANGLE_DEGREES: f64 = 137.507_764_050_037_85;
    let height = 1.0 - (2.0 * f64::from(number) + 1.0) / f64::from(count);
    ViewAngles {
        azimuth_degrees: (180.0 + GOLDEN_ANGLE_DEGREES * f64::from(number)) % 360.0,
        elevation_degrees: height.portable_asin().to_degrees(),
    }
}
