//! The passes that need no light, or AOVs: all are filled from the first hit of one ray through each pixel's centre.

use super::motion::Motion;
use crate::accel::Nearest;
use crate::canvas::Band;
use crate::geometry::lanes::{Column3, Floats, each, groups};
use crate::geometry::{Packet, RayBatch, V3, Vectors};
use crate::integrator::alpha;
use crate::integrator::frame::Frame;
use crate::integrator::pass::Pass;
use crate::sampler::{BLOCK, Sampling};
use crate::shading::{Interaction, Surfaces, base_color};
use fearless_simd::prelude::*;
use glam::Mat3A;
use std::ops::Range;

/// What is to be measured.
pub(crate) struct Aovs<'a> {
    pub passes: &'a [Pass],
    /// It is there if the motion pass is wanted.
    pub motion: Option<Motion<'a>>,
    /// From the scene's axes to those of the normal pass, if they differ.
    pub normal_axes: Option<Mat3A>,
}

/// One thread's tracer.
pub(crate) struct AovTracer<'a> {
    pub eye_hits: u64,
    pub eye_node_visits: u64,
    frame: &'a Frame<'a>,
    aovs: &'a Aovs<'a>,
    centers: &'a Sampling,
    /// Whether more is needed of a hit than its distance.
    needs_surfaces: bool,
    /// The rays in hand, and those that pass their surfaces.
    batch: Box<RayBatch>,
    onward: Box<RayBatch>,
    spare_packet: Packet,
    hits: Nearest,
    surfaces: Surfaces,
    values: Column3,
}

/// What a pass holds where nothing is hit.
pub(crate) fn background(pass: Pass) -> f32 {
    if pass == Pass::Depth { f32::INFINITY } else { 0.0 }
}

impl<'a> AovTracer<'a> {
    /// `centers` takes one sample a pixel.
    pub fn new(frame: &'a Frame<'a>, aovs: &'a Aovs<'a>, centers: &'a Sampling) -> Self {
        Self {
            eye_hits: 0,
            eye_node_visits: 0,
            frame,
            aovs,
            centers,
            needs_surfaces: frame.has_pass_through || aovs.passes != [Pass::Depth],
            batch: Box::default(),
            onward: Box::default(),
            spare_packet: Packet::default(),
            hits: Nearest::default(),
            surfaces: Surfaces::default(),
            values: Column3::default(),
        }
    }

    /// Traces the blocks that hold any of `columns`, from pixel row `top` on. `bands` are those rows of each pass.
    #[inline(always)]
    pub fn trace_band<S: Simd>(&mut self, simd: S, top: u32, columns: Range<u32>, bands: &mut [Band]) {
        let eye_rays = &self.frame.eye_rays;
        let width = eye_rays.size[0] as usize;
        for left in (columns.start / BLOCK * BLOCK..columns.end).step_by(BLOCK as usize) {
            let Some(samples) = self.centers.block([left, top]).next() else { continue };
            self.batch.lanes = 0;
            self.batch.depth = 1;
            self.batch.share = 1.0;
            self.hits.after = None;
            eye_rays.generate(simd, samples, &mut self.batch, &mut self.hits.near);
            loop {
                self.find_surfaces(simd);
                self.eye_hits += u64::from(self.hits.found.count_ones());
                for (&pass, band) in self.aovs.passes.iter().zip(&mut *bands) {
                    self.measure(simd, pass);
                    band.draw(each(self.hits.found).map(|lane| {
                        let [column, row] = samples.pattern.pixel[lane].map(usize::from);
                        (row * width + left as usize + column, self.values.lane(lane).into())
                    }));
                }
                let Some((distance, ids)) = self.onward.resumes.take() else { break };
                self.hits.near = distance;
                self.hits.after = Some(ids);
                std::mem::swap(&mut self.batch, &mut self.onward);
            }
        }
    }

    /// Leaves in [`Self::hits`] the rays that a surface stops, and in [`Self::onward`] those that pass one.
    #[inline(always)]
    fn find_surfaces<S: Simd>(&mut self, simd: S) {
        let Self { frame, batch, onward, hits, surfaces, .. } = self;
        let context = &frame.shading;
        hits.reset();
        hits.visits = 0;
        context.world.tree.trace(simd, &mut batch.packet, batch.lanes, hits, &mut self.spare_packet);
        self.eye_node_visits += if hits.after.is_none() { hits.visits } else { 0 };
        if hits.found == 0 || !self.needs_surfaces {
            return;
        }
        surfaces.find(simd, context, batch, hits);
        if context.world.has_details {
            surfaces.add_details(simd, context, batch, hits);
        }
        if frame.has_pass_through {
            onward.lanes = 0;
            onward.depth = 1;
            alpha::split(simd, context, false, surfaces, hits, batch, onward);
        }
    }

    /// Sets [`Self::values`] for the hits.
    #[inline(always)]
    fn measure<S: Simd>(&mut self, simd: S, pass: Pass) {
        let Self { frame, batch, hits, surfaces, values, .. } = self;
        let at = Interaction { context: &frame.shading, batch, hits, surfaces };
        for all in groups(simd, hits.found) {
            match pass {
                Pass::Depth => {
                    let forward = Vectors::<S>::splat(simd, frame.eye_rays.forward);
                    let depth = hits.distance.load(all) * batch.packet.direction.load(all).dot(forward);
                    values.store(all, V3::grey(depth));
                }
                Pass::Normal => match &self.aovs.normal_axes {
                    Some(axes) => values.store(all, surfaces.normal.load(all).transformed(axes)),
                    None => values.store(all, surfaces.normal.load(all)),
                },
                Pass::Id => values.store(all, V3::grey((surfaces.object.load(all) + 1).to_float::<Floats<S>>())),
                Pass::Albedo => {
                    let mut rest = all.bits << all.first;
                    while rest != 0 {
                        let (group, compiled) = surfaces.next_material(all, &mut rest, frame.shading.world);
                        values.store_where(group, group.mask(), base_color(group, compiled, at));
                    }
                }
                Pass::Motion => {
                    let Some(motion) = &self.aovs.motion else { return };
                    for lane in each(all.bits << all.first) {
                        values.set_lane(lane, motion.of_hit(hits, lane, surfaces.point.lane(lane)).extend(0.0));
                    }
                }
                Pass::Color | Pass::Shadow => unreachable!("a lit pass is the Whitted integrator's"),
            }
        }
    }
}
