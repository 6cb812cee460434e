//! Direct light: each light's shadow rays, and what gets through.

use super::estimate::{Estimate, grey};
use super::pass::{Goal, Pass};
use super::shadows::Shadows;
use crate::bsdf::Lobes;
use crate::geometry::V3;
use crate::geometry::lanes::{Column3, Lanes, groups, out_of_line};
use crate::light::{Light, ShadowRays};
use crate::sampler::{Dimension, SamplePacket};
use crate::shading::{Interaction, Shaded};
use crate::shadow_culling::Receivers;
use fearless_simd::prelude::*;

/// The least light that counts as reaching a sample: about one step of a byte.
const VISIBLE: f32 = 1.0 / 255.0;

/// Light of this share of the cutoff is not worth a shadow ray (Ward, "Adaptive Shadow Testing for Ray Tracing").
const NEGLIGIBLE_SHARE: f32 = 0.25;

/// The hits of a ray batch, ready to be lit.
pub(super) struct DirectLight<'a> {
    pub at: Interaction<'a>,
    pub shaded: &'a Shaded,
    pub samples: SamplePacket<'a>,
    pub goal: Goal,
}

impl DirectLight<'_> {
    /// Adds the light with no shadow ray to those of `lanes` that it gives no more than `negligible`, and returns
    /// them. Away from a highlight, that is most hits on mirrors and glass.
    #[inline(always)]
    fn add_unshadowed<S: Simd>(
        &self,
        simd: S,
        light: &Light,
        rays: &ShadowRays,
        lanes: Lanes,
        negligible: f32,
        value: &mut Column3,
    ) -> Lanes {
        if lanes == 0 {
            return 0;
        }
        out_of_line!(simd, {
            let mut added = 0;
            for group in groups(simd, lanes) {
                let (arriving, toward) = rays.arriving(group, light);
                let gain = arriving * self.shaded.bsdfs.evaluate(group, self.at.outgoing(group), toward, Lobes::All);
                let faint = group.lanes_where(gain.abs().largest().simd_le(negligible));
                value.add(group.within(faint), gain);
                added |= faint;
            }
            added
        })
    }

    /// Adds to `value` what `lights` give.
    #[inline(always)]
    pub fn add<S: Simd>(&self, simd: S, lights: &[Light], shadows: &mut Shadows, value: &mut Column3) {
        out_of_line!(simd, {
            let Self { at, shaded: &Shaded { ref bsdfs, lit: lanes, .. }, samples, goal } = *self;
            if lanes == 0 {
                return;
            }
            shadows.begin_batch(simd, Receivers { hits: at.hits, entering: at.surfaces.entering }, at.surfaces);
            // The lights share what may be wrong.
            let negligible = at.context.cutoff * at.batch.share * NEGLIGIBLE_SHARE / lights.len() as f32;
            let specular =
                if goal == Goal::Pass(Pass::Color) && negligible > 0.0 { bsdfs.specular_only(simd, lanes) } else { 0 };
            for light in lights {
                let asking = shadows.rays.aim(
                    simd,
                    light,
                    at.surfaces.origins(),
                    [lanes, bsdfs.phong.lanes, bsdfs.backlit(Lobes::All)],
                );
                let asking =
                    asking & !self.add_unshadowed(simd, light, &shadows.rays, asking & specular, negligible, value);
                if asking == 0 {
                    continue;
                }
                let mut estimate = None;
                if light.is_soft() {
                    let fresh = Estimate::new(simd, samples, Dimension::Light(light.number), at.batch.depth, asking);
                    let estimate = estimate.insert(fresh);
                    let penumbra = shadows.begin_disc(simd, light, asking, estimate.least_rays());
                    while estimate.lanes != 0 {
                        for group in groups(simd, estimate.lanes & penumbra) {
                            shadows.rays.aim_at_disc(group, light, estimate.point(group));
                        }
                        shadows.answer_disc(simd, light, estimate.lanes, at.batch.depth, Some(at.surfaces));
                        estimate.record(simd, &shadows.occlusion);
                    }
                } else {
                    shadows.answer(simd, light, asking, at.batch.depth, at.surfaces);
                }
                let reached = estimate.as_ref().map_or(shadows.occlusion.clear, |estimate| estimate.reached);
                for group in groups(simd, reached) {
                    let visibility = match &estimate {
                        Some(estimate) => estimate.mean(group),
                        None => shadows.occlusion.transmitted(group),
                    };
                    let (unshadowed, toward) = shadows.rays.arriving(group, light);
                    let arriving = unshadowed * visibility;
                    let gain = match goal {
                        Goal::Pass(Pass::Color) => {
                            arriving * bsdfs.evaluate(group, at.outgoing(group), toward, Lobes::All)
                        }
                        Goal::Illumination => V3::grey(arriving.largest() * toward.dot(at.surfaces.normal.load(group))),
                        Goal::Pass(_) => V3::grey(grey::<S>(visibility)),
                    };
                    value.add(group, gain);
                    if let Some(counter) = &mut shadows.counter {
                        let brightened = group.lanes_where(gain.largest().simd_gt(VISIBLE));
                        counter.reach(light.number, brightened & samples.pattern.firsts);
                    }
                }
            }
        })
    }
}
