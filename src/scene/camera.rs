//! Cameras.

use super::Track;

/// A lens. Its node places and aims it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Camera {
    /// Another name that selects it, besides its node's.
    pub name: Option<String>,
    /// How much it sees.
    pub projection: Projection,
    /// Nothing nearer than this, along the line of sight, is seen.
    pub near: f64,
    /// Whether the view spans the *centres* of the top and bottom pixel rows, as in NFF, and not their edges.
    pub spans_pixel_centers: bool,
    /// The width over the height that the picture has unless a size is given.
    pub aspect: Option<f64>,
    /// The diameter of its lens, in the scene's units. Default: a pinhole.
    pub aperture: Option<f64>,
    /// The distance along its line of sight at which things are sharp. Default: that of its target.
    pub focus: Option<Track<f64>>,
}

impl Camera {
    /// The vertical field of view of a camera that states none.
    pub const DEFAULT_FOV_DEGREES: f64 = 35.0;

    /// A camera that sees from its own position on.
    pub fn new(projection: Projection) -> Self {
        Self {
            name: None,
            projection,
            near: 0.0,
            spans_pixel_centers: false,
            aspect: None,
            aperture: None,
            focus: None,
        }
    }
}

/// How a camera's rays spread.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Projection {
    /// From one point.
    Perspective {
        /// The vertical field of view, above 0 and below 180.
        fov_degrees: Track<f64>,
    },
    /// In parallel.
    Orthographic {
        /// The height of the view, in the scene's units.
        height: Track<f64>,
    },
}

/// What a file asks of the framing camera. Each field has the meaning of its namesake in
/// [`Settings`](crate::Settings), which overrides it.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CameraChoice {
    /// The camera's name or number, or `auto`.
    pub camera: Option<String>,
    /// Where the framing camera stands.
    pub view: Option<ViewAngles>,
    /// How many views there are from all around.
    pub views: Option<u32>,
    /// How the framing camera's rays spread.
    pub projection: Option<ProjectionKind>,
    /// The diameter of the lens, for a camera that has none of its own.
    pub aperture: Option<f64>,
    /// Likewise, the distance at which things are sharp.
    pub focus: Option<Track<f64>>,
}

/// Where the framing camera stands, as seen from the scene. With +Y up, north is -Z and east +X.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ViewAngles {
    /// Clockwise from north.
    pub azimuth_degrees: f64,
    /// Above the horizon, from -90 to 90.
    pub elevation_degrees: f64,
}

/// How the framing camera's rays spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProjectionKind {
    /// From one point.
    Perspective,
    /// In parallel.
    Orthographic,
}
