//! What surrounds a scene, and how its colours are encoded.

use glam::Vec3;

/// A colour for every direction, by its height above the horizon.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gradient {
    /// Straight up.
    pub zenith: Vec3,
    /// Level.
    pub horizon: Vec3,
    /// Straight down.
    pub ground: Vec3,
}

impl Gradient {
    /// The same colour everywhere.
    pub fn flat(color: Vec3) -> Self {
        Self { zenith: color, horizon: color, ground: color }
    }

    /// About what matt surfaces under this sky receive, times `strength`.
    pub fn diffused(&self, strength: f32) -> Self {
        let [zenith, ground] = [self.zenith, self.ground].map(|pole| pole.lerp(self.horizon, 0.15) * strength);
        Self { zenith, horizon: ((zenith + ground) / 2.0).lerp(self.horizon * strength, 0.3), ground }
    }
}

/// The light that comes from no lamp.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Environment {
    /// What a ray that leaves the scene sees.
    pub sky: Gradient,
    /// The light that reaches every surface, by the way that it faces. It casts no shadows.
    pub ambient: Gradient,
    /// What the camera, but no mirror, sees in place of the sky.
    pub backdrop: Option<Vec3>,
    /// The distance over which haze, of the horizon's colour, hides 63% of what is behind it.
    pub haze_distance: Option<f64>,
}

impl Environment {
    /// The share of the sky's light that is ambient light, unless a scene says otherwise.
    pub(crate) const AMBIENT_SHARE: f32 = 0.5;
}

impl Default for Environment {
    /// A pale grey studio.
    fn default() -> Self {
        let sky = Gradient {
            zenith: Vec3::new(0.72, 0.76, 0.84),
            horizon: Vec3::new(0.52, 0.54, 0.58),
            ground: Vec3::new(0.2, 0.2, 0.21),
        };
        Self { sky, ambient: sky.diffused(Self::AMBIENT_SHARE), backdrop: None, haze_distance: None }
    }
}

/// Global illumination: how light is found that does not come straight from a light.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gi {
    /// It is not: the sky's ambient light reaches every surface, and no light bounces.
    #[default]
    Off,
    /// From a cache of the light on the surfaces, which has no noise and serves later frames too.
    Cached,
    /// By an unbiased path tracer.
    Path,
}

/// How a scene's colours become pixel values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Colours are linear light. Highlights are rolled off, and pixels written as sRGB.
    Srgb,
    /// Colours are pixel values already, and are only clipped, as in AFF and NFF.
    Raw,
}

/// How linear light is fitted to what a display can show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// The Khronos PBR Neutral tone mapper, which also takes the grey sheen off dark colours.
    Neutral,
    /// Only its shoulder: highlights are rolled off, and darker colours are left as they are.
    Shoulder,
}
