//! What materials make of a ray batch's hits.

use crate::bsdf::Bsdfs;
use crate::geometry::lanes::{Column, Column3, Lanes};

/// Its colours include each ray's weight.
#[derive(Default)]
pub(crate) struct Shaded {
    pub bsdfs: Bsdfs,
    /// The lanes that have a BSDF.
    pub lit: Lanes,
    /// The lanes that no light changes, and those that glow. Both have their colour in `emitted`.
    pub unlit: Lanes,
    pub glowing: Lanes,
    pub emitted: Column3,
    /// The lanes with an occlusion map, and the share of the ambient light that it leaves.
    pub occluded: Lanes,
    pub occlusion: Column,
    /// The lanes whose clearcoat has other normals than their base.
    pub two_normals: Lanes,
    /// What Phong materials make of the ambient light.
    pub ambient: Column3,
    /// The lanes that spawn a mirrored ray, and a refracted one, even if it has no weight.
    pub always: [Lanes; 2],
    pub(super) layers: Layers,
}

/// What rare extensions add to the base of a PBR material.
#[derive(Default)]
pub(super) struct Layers {
    /// The lanes under a thin film: its share, refractive index and nanometres.
    pub iridescent: Lanes,
    pub film: Column3,
    /// The share of the diffuse light that is transmitted, for the BSDF's translucent lanes.
    pub translucency: Column,
}
