//! The clear-sky model of the European Solar Radiation Atlas (ESRA), with Muneer's model of the diffuse light on a
//! slope. Together they are the model of GRASS's `r.sun`.

use crate::portable::Portable;
use crate::terrain::{Moment, Sun};
use crate::{Error, Result};
use glam::{DVec3, Vec3};
use std::f64::consts::TAU;

/// In kW/m².
const SOLAR_CONSTANT: f64 = 1.367;
/// The height over which the air's pressure falls by a factor of e.
const SCALE_HEIGHT_METRES: f64 = 8434.5;
/// Muneer's weight of the sky's gradient, for a slope in shadow.
const GRADIENT_IN_SHADOW: f64 = 0.252_27;
/// Below this elevation, in radians, the light around the sun is spread otherwise.
const LOW_SUN: f64 = 0.1;

/// The air and the ground under a cloudless sky.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ClearSky {
    /// The Linke turbidity factor, from 1 to 10: about 2 in mountains, 3 in the country and 4 in a city. Default 3.
    pub linke_turbidity: f64,
    /// The share of the light that the ground around reflects. Default 0.2.
    pub albedo: f64,
}

impl Default for ClearSky {
    fn default() -> Self {
        Self { linke_turbidity: 3.0, albedo: 0.2 }
    }
}

/// All that the model needs of a slope.
#[derive(Clone, Copy)]
pub(super) struct Slope {
    pub normal: Vec3,
    /// How its diffuse light answers to a sky that is brighter toward the zenith.
    gradient_response: f32,
}

impl Slope {
    pub fn new(normal: DVec3) -> Self {
        let tilt = normal.y.portable_acos();
        let gradient_response = tilt.portable_sin() - tilt * normal.y - TAU / 4.0 * (1.0 - normal.y);
        Self { normal: normal.as_vec3(), gradient_response: gradient_response as f32 }
    }
}

/// Irradiance as a linear function of a [`Slope`], so that it can be summed over suns before the slope is known.
#[derive(Clone, Copy, Default)]
pub(super) struct Irradiance {
    along_normal: Vec3,
    per_gradient_response: f32,
    constant: f32,
}

impl Irradiance {
    /// `sky` reaches a slope as an even sky does, and `ground` as even ground does.
    fn new(directed: DVec3, sky: f64, gradient: f64, ground: f64) -> Self {
        Self {
            along_normal: (directed + DVec3::Y * (sky - ground) / 2.0).as_vec3(),
            per_gradient_response: (sky * gradient) as f32,
            constant: ((sky + ground) / 2.0) as f32,
        }
    }

    #[inline]
    pub fn on(&self, slope: &Slope) -> f32 {
        self.along_normal.dot(slope.normal) + self.per_gradient_response * slope.gradient_response + self.constant
    }

    /// This plus `other` times `factor`.
    pub fn plus(self, other: Self, factor: f32) -> Self {
        Self {
            along_normal: self.along_normal + other.along_normal * factor,
            per_gradient_response: self.per_gradient_response + other.per_gradient_response * factor,
            constant: self.constant + other.constant * factor,
        }
    }
}

impl ClearSky {
    pub(super) fn check(&self) -> Result<()> {
        if !(1.0..=10.0).contains(&self.linke_turbidity) {
            Err(Error::Setting("the Linke turbidity must be from 1 to 10".into()))
        } else if !(0.0..=1.0).contains(&self.albedo) {
            Err(Error::Setting("the albedo must be from 0 to 1".into()))
        } else {
            Ok(())
        }
    }

    /// In kW/m² at `height_metres` above the sea: in shadow, and in the sun.
    pub(super) fn irradiance(&self, moment: Moment, sun: Sun, height_metres: f64) -> [Irradiance; 2] {
        let toward = sun.direction();
        let day_angle = TAU * (moment.unix_seconds / 86_400.0 + 0.5) / 365.2425;
        let above_air = SOLAR_CONSTANT * (1.0 + 0.033_44 * (day_angle - 0.048_869).portable_cos());
        let beam_share = self.beam_transmittance(sun.elevation_degrees, height_metres);
        let beam = above_air * beam_share;
        let diffuse = above_air * self.diffuse_share(toward.y);

        let elevation = sun.elevation_degrees.to_radians();
        let around_sun = match elevation >= LOW_SUN {
            true => toward / toward.y,
            false => toward.with_y(0.0).normalize() / (LOW_SUN - 0.008 * elevation),
        };
        let directed = toward * beam + around_sun * (diffuse * beam_share);
        let gradient = 0.002_63 - 0.712 * beam_share - 0.6883 * beam_share * beam_share;
        [
            Irradiance::new(DVec3::ZERO, diffuse, GRADIENT_IN_SHADOW, self.albedo * diffuse),
            Irradiance::new(
                directed,
                diffuse * (1.0 - beam_share),
                gradient,
                self.albedo * (diffuse + beam * toward.y),
            ),
        ]
    }

    /// The elevation is the apparent one.
    fn beam_transmittance(&self, elevation_degrees: f64, height_metres: f64) -> f64 {
        let path = elevation_degrees.to_radians().portable_sin()
            + 0.505_72 * (elevation_degrees + 6.079_95).portable_powf(-1.6364);
        let air_mass = (-height_metres / SCALE_HEIGHT_METRES).portable_exp() / path;
        let inverse_rayleigh_thickness = match air_mass <= 20.0 {
            true => polynomial(air_mass, &[6.6296, 1.7513, -0.1202, 0.0065, -0.000_13]),
            false => 10.4 + 0.718 * air_mass,
        };
        (-0.8662 * self.linke_turbidity * air_mass / inverse_rayleigh_thickness).portable_exp()
    }

    /// The diffuse light on level ground, as a share of the beam above the air.
    fn diffuse_share(&self, sine_of_elevation: f64) -> f64 {
        let of_turbidity = |coefficients: [f64; 3]| polynomial(self.linke_turbidity, &coefficients);
        let at_zenith = of_turbidity([-0.015_843, 0.030_543, 0.000_379_7]);
        let coefficients = [
            of_turbidity([0.264_63, -0.061_581, 0.003_140_8]).max(0.0022 / at_zenith),
            of_turbidity([2.0402, 0.018_945, -0.011_161]),
            of_turbidity([-1.3025, 0.039_231, 0.008_507_9]),
        ];
        at_zenith * polynomial(sine_of_elevation, &coefficients)
    }
}

/// The constant coefficient comes first.
fn polynomial(x: f64, coefficients: &[f64]) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}
