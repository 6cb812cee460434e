//! What casts shadows on a height field, and how they are worked out.

use crate::GpuUse;
use crate::terrain::Sun;
use glam::DVec3;

/// What casts the shadows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ShadeLight {
    /// The sun, with its azimuth from the grid's north. At or below the horizon it lights nothing.
    Sun(Sun),
    /// A light at this point of the field's space.
    Point(DVec3),
}

/// How a shadow map is worked out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// One pass away from the light, whose bounds settle most cells after a step or two of their ray.
    Sweep,
    /// A whole ray from every cell. The map is the same as the sweep's.
    Trace,
    /// Rays as lines in the GPU's occlusion queries, whole blocks of cells at a time. An approximation.
    Query,
    /// The same with one query for each cell, as Min published it.
    QueryEachCell,
    /// For a period: each cell's horizon, a direction at a time. The result is the sweep's, which makes single maps.
    Horizon,
    /// The fastest that is exact: horizons for a period, and the sweep for one map.
    #[default]
    Auto,
}

/// How to work out shadows.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ShadeSettings {
    /// The method.
    pub method: Method,
    /// Whether the ground falls away from each cell as the earth does.
    pub curvature: bool,
    /// Worker threads. Default: one for each core.
    pub threads: Option<usize>,
    /// Only queries use the GPU. If it is off or fails, the sweep takes their place.
    pub gpu: GpuUse,
}
