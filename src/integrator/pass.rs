//! What is worked out for each sample: the picture, or an AOV.

/// What the pixels hold: the picture, or an AOV. Depth, normal and id take one sample at each pixel's centre.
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
}

/// What the integrator works out for each sample.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    Pass(Pass),
    /// The light that falls on the first hit, whatever its colour.
    Illumination,
}
