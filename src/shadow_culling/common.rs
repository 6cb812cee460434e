//! What the kinds of culling have in common.

use crate::accel::Nearest;
use crate::geometry::lanes::Lanes;
use crate::light::{Light, Source};
use glam::Vec3;

/// A light, as far as shadows are concerned.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LightKey {
    pub source: Source,
    /// Numbers that change whenever the region that it lights does.
    pub region: [f32; 5],
}

impl LightKey {
    /// A place for each of `count` lights, filled for those among `shining` that are points. Nothing is known of the
    /// others' shadows.
    pub(super) fn of_all(shining: &[Light], count: usize) -> Vec<Option<Self>> {
        let mut keys = vec![None; count];
        for light in shining.iter().filter(|light| !light.is_soft()) {
            let (axis, cosine) = light.cone.map_or((Vec3::ZERO, 0.0), |cone| (cone.backward, cone.outer_cosine));
            let region = [axis.x, axis.y, axis.z, cosine, light.per_range_squared];
            keys[light.number] = Some(Self { source: light.source, region });
        }
        keys
    }
}

/// What learning cost.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Effort {
    pub proof_node_visits: u64,
    pub proof_primitive_tests: u64,
    pub edge_tests: u64,
}

impl std::ops::AddAssign for Effort {
    fn add_assign(&mut self, other: Self) {
        self.proof_node_visits += other.proof_node_visits;
        self.proof_primitive_tests += other.proof_primitive_tests;
        self.edge_tests += other.edge_tests;
    }
}

/// The hits of a ray batch.
#[derive(Clone, Copy)]
pub(crate) struct Receivers<'a> {
    pub hits: &'a Nearest,
    /// The rays that came from the outside.
    pub entering: Lanes,
}
