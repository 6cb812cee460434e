//! What is worked out for each sample: the picture, or an AOV.

/// What the pixels hold: the picture, or an AOV. All but colour and shadow take one sample at each pixel's centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pass {
    /// The picture.
    Color,
    /// The distance along the camera's axis, in the scene's units; infinity where nothing is hit.
    Depth,
    /// The shading normal, in the scene's axes, on the side that is seen; zero where nothing is hit.
    Normal,
    /// The object's number, from 1; 0 where nothing is hit.
    Id,
    /// The share of the lights that reach the first hit; 1 where nothing is hit.
    Shadow,
    /// The surface's base colour, with its texture and no light; zero where nothing is hit.
    Albedo,
    /// How far the point goes by the next frame, in pixels to the right and down; zero where nothing is hit.
    Motion,
}

impl Pass {
    /// The word for it in `--pass`, and in the names of files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Color => "color",
            Self::Depth => "depth",
            Self::Normal => "normal",
            Self::Id => "id",
            Self::Shadow => "shadow",
            Self::Albedo => "albedo",
            Self::Motion => "motion",
        }
    }

    /// How many of a pixel's first values mean something, alpha apart.
    pub fn channels(self) -> usize {
        match self {
            Self::Depth | Self::Id | Self::Shadow => 1,
            Self::Motion => 2,
            Self::Color | Self::Normal | Self::Albedo => 3,
        }
    }

    /// Whether it depends on the lights.
    pub(crate) fn is_lit(self) -> bool {
        matches!(self, Self::Color | Self::Shadow)
    }

    /// Whether it holds measurements of the geometry, which a byte can hardly hold.
    pub(crate) fn is_data(self) -> bool {
        matches!(self, Self::Depth | Self::Normal | Self::Id | Self::Motion)
    }
}

/// What the integrator works out for each sample.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Pass(Pass),
    /// The light that falls on the first hit, whatever its colour.
    Illumination,
}
