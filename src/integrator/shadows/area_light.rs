//! Answering the several rays that each hit sends to an area light, from a shortlist of what their cones meet.

use super::batch::{Shadows, reach, with_query};
use crate::accel::{Counted, Motion};
use crate::geometry::lanes::{Column, Lanes, out_of_line};
use crate::integrator::causes::Reasons;
use crate::integrator::cost::{Answers, CostCounter, GROUND};
use crate::integrator::ray_counts::count;
use crate::light::Light;
use crate::shading::Surfaces;
use fearless_simd::prelude::*;

/// With fewer rays from each hit, a shortlist costs more than it saves.
const LEAST_RAYS: u32 = 4;
/// So it does for a cone that meets more triangles.
const MOST_TRIANGLES: u8 = 12;

impl Shadows<'_> {
    /// Gets ready for [`Self::answer_disc`] to be asked about the `lanes` of [`Self::rays`], at least `times` times. They
    /// must still be aimed at the light's middle. Returns the lanes whose rays need to be aimed at the disc.
    #[inline(always)]
    pub fn begin_disc<S: Simd>(&mut self, simd: S, light: &Light, lanes: Lanes, times: u32) -> Lanes {
        let Self { world, rays, occlusion, shortlist, occluders, .. } = self;
        let cache = occluders.as_mut().filter(|_| times >= LEAST_RAYS);
        self.has_shortlist = cache.is_some();
        let Some(cache) = cache else { return lanes };
        shortlist.begin(&rays.packet, light.size);
        occlusion.reset(lanes, reach(light));
        let covering = cache.covering(light.number);
        with_query!(self.counter, occlusion, |query| {
            shortlist.gather(simd, &world.tree, lanes, MOST_TRIANGLES, covering, query)
        });
        shortlist.penumbra()
    }

    /// Like [`Self::answer`], for an area light. With no `surfaces`, the rays are from the shadow catcher.
    #[inline(always)]
    pub fn answer_disc<S: Simd>(
        &mut self,
        simd: S,
        light: &Light,
        asked: Lanes,
        depth: u32,
        surfaces: Option<&Surfaces>,
    ) {
        match surfaces {
            _ if self.has_shortlist => {}
            Some(surfaces) => return self.answer(simd, light, asked, depth, surfaces),
            None => return self.answer_for_ground(simd, light, asked),
        }
        out_of_line!(simd, {
            self.occlusion.reset(asked & !self.shortlist.umbra, reach(light));
            let doubtful = asked & self.shortlist.penumbra();
            let usable = if doubtful == 0 { 0 } else { self.rays.packet.prepare(simd, doubtful) };
            let unlisted = usable & self.shortlist.unlisted(Motion::Static);
            let walking = unlisted & !self.try_occluders(simd, light, unlisted);
            self.trace(simd, Motion::Static, walking);
            if let Some(cache) = self.occluders.as_mut().filter(|_| unlisted != 0) {
                cache.of(light.number).clone_from(&self.occlusion.occluders);
            }
            self.test_shortlist(simd, Motion::Static, usable);
            let past_static = self.occlusion.clear;
            self.counter.iter_mut().for_each(|counter| counter.leave_static(asked));
            self.test_shortlist(simd, Motion::Moving, usable);
            self.trace(simd, Motion::Moving, usable & self.shortlist.unlisted(Motion::Moving));
            let culled = asked & !walking;
            self.culled += count(culled);
            self.count(asked);
            if let Some(counter) = &mut self.counter {
                let ground = Column::filled(GROUND as i32);
                let objects = surfaces.map_or(&ground, |surfaces| &surfaces.object);
                let on_ground = Reasons { unsupported_receiver: asked, ..Reasons::default() };
                let reasons = Reasons { is_area_light: true, ..surfaces.map_or(on_ground, |_| self.reasons) };
                let answers = Answers { asked, culled, past_static, clear: self.occlusion.clear, reasons };
                counter.settle(light.number, depth, answers, objects, &self.pixels);
            }
        })
    }

    #[inline(always)]
    fn test_shortlist<S: Simd>(&mut self, simd: S, motion: Motion, lanes: Lanes) {
        let Self { world, rays, occlusion, shortlist, .. } = self;
        with_query!(self.counter, occlusion, |query| shortlist.test(
            simd,
            &world.tree,
            motion,
            &rays.packet,
            lanes,
            query
        ));
    }
}
