//! Lights.

use super::Track;
use glam::Vec3;

/// A source of light. Its node places and aims it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Light {
    /// Where it shines.
    pub kind: LightKind,
    /// Its colour.
    pub color: Track<Vec3>,
    /// At 1, a white matt surface that faces the light, one unit away, is fully white.
    pub intensity: Track<f64>,
    /// Whether a point or spot light fades with the square of the distance.
    pub falls_off: bool,
    /// The distance at which a point or spot light has faded away altogether.
    pub range: Option<f64>,
    /// Its radius, which softens its shadows: in the scene's units, or in degrees if it is directional.
    pub radius: f64,
}

impl Light {
    /// A white light of intensity 1 that falls off.
    pub fn new(kind: LightKind) -> Self {
        Self { kind, color: Vec3::ONE.into(), intensity: 1.0.into(), falls_off: true, range: None, radius: 0.0 }
    }
}

/// Where a light shines.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum LightKind {
    /// Every way, from a point.
    Point,
    /// In a cone, from a point.
    Spot {
        /// The angle from the axis at which the light has faded away.
        outer_degrees: Track<f64>,
        /// The share of that angle, from 0 to 1, over which it fades.
        softness: f64,
    },
    /// One way, from infinitely far.
    Directional,
}
