//! The studio's ground: a shadow catcher.

use super::ambient_occlusion::ambient_visibility;
use super::estimate::{Estimate, grey};
use super::shadows::Shadows;
use crate::geometry::lanes::{Column, Column3, Lanes, groups, out_of_line};
use crate::geometry::{RayBatch, Vectors};
use crate::gi::Interpolator;
use crate::light::{Light, Source};
use crate::sampler::{Dimension, SamplePacket};
use fearless_simd::prelude::*;
use glam::Vec3;

/// How much of the ground's light comes from the brightest light.
const KEY_LIGHT_SHARE: f32 = 0.5;

/// A level plane under the scene, which is not seen but for the shadow on it.
#[derive(Clone, Copy)]
pub(crate) struct ShadowCatcher {
    /// The point of it under the scene's middle.
    pub middle: Vec3,
    pub up: Vec3,
    pub radius: f32,
    /// The one light whose shadow it shows.
    pub key_light: Option<Light>,
    /// How far ambient occlusion looks, if it is traced.
    pub occlusion_distance: Option<f32>,
}

impl ShadowCatcher {
    /// Whether it is darkened only where [`Self::shadow_of`] says.
    pub fn has_one_hard_shadow(&self) -> bool {
        self.occlusion_distance.is_none() && self.key_light.is_some_and(|light| !light.is_soft())
    }

    /// Where the key light casts the shadow of `point`, if that is well below the light.
    pub fn shadow_of(&self, point: Vec3) -> Option<Vec3> {
        /// Under a lower light, the place would be poorly rounded.
        const LEAST_SINE: f32 = 0.01;
        let (toward, is_above) = match self.key_light?.source {
            Source::At(position) => (position - point, (position - self.middle).dot(self.up) > 0.0),
            Source::Toward(direction) => (direction, true),
        };
        let rise = toward.dot(self.up);
        (is_above && rise > LEAST_SINE * toward.length())
            .then(|| point - toward * ((point - self.middle).dot(self.up) / rise))
    }

    /// No coordinate of its points, or of the light that its rays go to, is larger.
    pub fn origin_magnitude(&self) -> f32 {
        let light = match self.key_light.map(|light| light.source) {
            Some(Source::At(position)) => position.abs().max_element(),
            _ => 0.0,
        };
        light.max(self.middle.abs().max_element() + self.radius)
    }

    /// The share of the background that the shadow leaves to each of the eye rays `missed`. With a `cache`, that
    /// knows how much of the sky is hidden.
    #[inline(always)]
    pub fn light<S: Simd>(
        &self,
        simd: S,
        (batch, missed): (&RayBatch, Lanes),
        shadows: &mut Shadows,
        cache: Option<&mut Interpolator>,
        samples: SamplePacket,
    ) -> Column {
        out_of_line!(simd, {
            let up = Vectors::<S>::splat(simd, self.up);
            let middle = Vectors::<S>::splat(simd, self.middle);
            let mut points = Column3::default();
            let mut widths = Column::<f32>::default();
            let mut landed = 0;
            let mut left = Column::filled(1.0);
            for group in groups(simd, missed) {
                let origin = batch.packet.origin.load(group);
                let direction = batch.packet.direction.load(group);
                let height = (origin - middle).dot(up);
                let fall = -direction.dot(up);
                let point = origin + direction.scaled(height / fall);
                let is_near = (point - middle).abs().largest().simd_lt(self.radius);
                landed |= group.lanes_where(height.simd_gt(0.0) & fall.simd_gt(0.0) & is_near);
                points.store(group, point);
                if cache.is_some() {
                    let width = batch.width.load(group) + batch.spread.load(group) * height / fall;
                    widths.store(group, width / fall.max(0.1).sqrt());
                }
            }
            if landed == 0 {
                return left;
            }
            let mut lit = Column::filled(1.0);
            let mut open = Column::filled(1.0);
            if let Some(light) = &self.key_light {
                lit = key_visibility(simd, light, &points, landed, shadows, samples);
            }
            if let Some(cache) = cache {
                open = cache.sky_on_ground(&points, &widths, self.up, landed);
            } else if let Some(distance) = self.occlusion_distance {
                let normals = Column3(self.up.to_array().map(Column::filled));
                open = ambient_visibility(simd, shadows, [&points, &normals], landed, distance, samples, 1);
            }
            for group in groups(simd, landed) {
                let lit = lit.load(group);
                let open = open.load(group);
                left.store_where(
                    group,
                    group.mask(),
                    (lit * KEY_LIGHT_SHARE + open * (1.0 - KEY_LIGHT_SHARE)).min(1.0),
                );
            }
            left
        })
    }
}

/// The share of a light that reaches each of `points`.
#[inline(always)]
fn key_visibility<S: Simd>(
    simd: S,
    light: &Light,
    points: &Column3,
    lanes: Lanes,
    shadows: &mut Shadows,
    samples: SamplePacket,
) -> Column {
    let mut lit = Column::<f32>::default();
    shadows.rays.aim_from(simd, light, points, lanes);
    if !light.is_soft() {
        shadows.answer_for_ground(simd, light, lanes);
        for group in groups(simd, shadows.occlusion.clear) {
            lit.store_where(group, group.mask(), grey::<S>(shadows.occlusion.transmitted(group)));
        }
        return lit;
    }
    let mut estimate = Estimate::new(simd, samples, Dimension::Light(light.number), 1, lanes);
    let penumbra = shadows.begin_disc(simd, light, lanes, estimate.least_rays());
    while estimate.lanes != 0 {
        for group in groups(simd, estimate.lanes & penumbra) {
            shadows.rays.aim_at_disc(group, light, estimate.point(group));
        }
        shadows.answer_disc(simd, light, estimate.lanes, 1, None);
        estimate.record(simd, &shadows.occlusion);
    }
    for group in groups(simd, lanes) {
        lit.store(group, grey::<S>(estimate.mean(group)));
    }
    lit
}
