//! What the GPU is asked to prepare for a frame.

use super::fit::{Ball, Receiver};
use super::projection::RasterCamera;
use crate::light::Source;
use crate::world::World;

/// How eye rays find their first hit. It never changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Primary {
    /// Seeded under [`GpuUse::On`], and in a long render on a real GPU if some frames show that to be faster.
    #[default]
    Auto,
    /// By tracing alone.
    Trace,
    /// A Z-buffer names a triangle for each pixel, whose distance bounds the ray.
    Raster,
}

/// What is drawn into the Z-buffer to hide objects from the seeding. It never changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occluders {
    /// Each mesh, simplified to about a hundred triangles.
    #[default]
    StandIns,
    /// Each mesh's oriented box, which hides too much.
    Boxes,
}

/// How lights' shadows are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowMethod {
    /// By rays.
    #[default]
    Trace,
    /// From ordinary shadow maps, fitted to what is seen. An approximation.
    Map,
    /// From Kwon's view-dependent maps where they suit, and else from ordinary ones. An approximation.
    ViewMap,
}

/// How a terrain's shadows on itself are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TerrainShadows {
    /// By rays.
    #[default]
    Trace,
    /// From a map of its cells, made with occlusion queries. An approximation.
    Query,
}

/// What is wanted for one frame.
pub(crate) struct Request<'a> {
    pub world: &'a World,
    pub camera: RasterCamera,
    /// The lights that are points, each with its number.
    pub lights: &'a [(usize, Source)],
    pub seeds: Option<Occluders>,
    pub maps: Option<(MapSettings, &'a [Receiver])>,
    pub wants_terrain_maps: bool,
}

#[derive(Clone, Copy)]
pub(crate) struct MapSettings {
    pub method: ShadowMethod,
    /// Texels along a side, and along that of the filter.
    pub side: u32,
    pub filter: u32,
    /// In texels of a receiver's slope.
    pub bias: f32,
    pub ball: Ball,
}
