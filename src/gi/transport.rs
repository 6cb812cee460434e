//! What paths are traced through, and where their light comes from.

use crate::SimdPath;
use crate::accel::{Motion, Query, Transmittance};
use crate::geometry::Packet;
use crate::geometry::lanes::Lanes;
use crate::light::{Emitters, Light, Sky, SkySampler, Source};
use crate::shading::Context;
use crate::world::World;
use fearless_simd::Simd;
use glam::Vec3;

/// The light of a posed scene.
pub(crate) struct Sources {
    /// The distant lights, and the others. A hit sends one shadow ray to each kind.
    pub lights: [Vec<Light>; 2],
    pub emitters: Emitters,
    pub sky: Option<SkySampler>,
}

impl Sources {
    pub fn new(world: &World, sky: &Sky, lights: Vec<Light>) -> Self {
        let lights = lights.into_iter().partition(|light| matches!(light.source, Source::Toward(_)));
        Self { lights: <[_; 2]>::from(lights), emitters: Emitters::new(world), sky: SkySampler::new(sky) }
    }
}

pub(crate) struct Transport<'a> {
    pub shading: Context<'a>,
    pub sources: &'a Sources,
    pub simd: SimdPath,
}

impl Transport<'_> {
    /// Answers `query` for one half of the geometry, or for both.
    #[inline(always)]
    pub(super) fn trace<S: Simd>(
        &self,
        simd: S,
        half: Option<Motion>,
        [packet, spare]: [&mut Packet; 2],
        lanes: Lanes,
        query: &mut impl Query,
    ) {
        let lanes = packet.prepare(simd, lanes);
        for motion in [Motion::Static, Motion::Moving] {
            if half.is_none_or(|half| half == motion) {
                self.shading.world.tree.trace_half(simd, motion, packet, lanes, query, spare);
            }
        }
    }
}

/// Lets light through by alpha alone. What comes through glass is for the rays that it refracts to find.
impl Transmittance for Transport<'_> {
    fn density(&self, instance: u32, primitive: u32) -> Option<Vec3> {
        let world = self.shading.world;
        if world.material_of(instance, primitive).is_glass() { None } else { world.density(instance, primitive) }
    }

    fn density_at(&self, instance: u32, primitive: u32, weights: [f32; 2]) -> Option<Vec3> {
        let world = self.shading.world;
        if world.material_of(instance, primitive).is_glass() {
            None
        } else {
            world.density_at(instance, primitive, weights)
        }
    }
}
