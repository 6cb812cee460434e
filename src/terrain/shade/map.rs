//! A shadow map, and what the GPU did for it.

use super::settings::ShadeLight;
use crate::GpuCounts;
use crate::gpu::Session;

/// A byte for each cell of a field, north row first.
#[derive(Clone, Debug, PartialEq)]
pub struct ShadowMap {
    pub(super) cells: Vec<u8>,
    pub(crate) light: ShadeLight,
    pub(super) report: GpuReport,
}

/// What the GPU did for a map, or why it did not.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct GpuReport {
    /// `None` if it was not used.
    pub counts: Option<GpuCounts>,
    /// Says why the CPU did the work in its place.
    pub warning: Option<String>,
}

impl GpuReport {
    pub(crate) fn of(session: &Session, occlusion_queries: u64) -> Self {
        Self {
            counts: session.counts().map(|counts| GpuCounts { occlusion_queries, ..counts }),
            warning: session.warning(),
        }
    }
}

impl ShadowMap {
    /// The ray from the cell's centre toward the light passes below the surface.
    pub const SHADOW: u8 = 0;
    /// It does not.
    pub const LIT: u8 = 1;
    /// The cell is a void.
    pub const NO_DATA: u8 = 255;

    /// The bytes.
    pub fn cells(&self) -> &[u8] {
        &self.cells
    }

    /// What the GPU did.
    pub fn gpu(&self) -> &GpuReport {
        &self.report
    }
}
