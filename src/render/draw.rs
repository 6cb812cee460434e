//! Drawing a lit pass of a frame: at once, or in many passes over the lens, the shutter's time and the light's paths.

use super::illumination::Illumination;
use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use super::stats::Stats;
use super::tiles::{self, Tally};
use crate::geometry::math::circle_point;
use crate::integrator::{CostTotals, Developer, Frame, Goal, PixelCost};
use crate::sampler::{AccumulationBuffer, PassPoint, Sampling};
use crate::scene::Gi;
use crate::shadow_culling::VisibilityCache;
use crate::{Pass, Picture, Result};
use std::time::Instant;

/// How a frame is drawn, and who hears of it.
#[derive(Clone, Copy)]
pub(crate) struct FrameRequest<'a> {
    pub moment: FrameTime,
    /// In place of the settings' pass. Colour stands in for one that is not lit.
    pub pass: Option<Pass>,
    /// Whether it uses what [`Pipeline::rasterize`] has prepared.
    pub uses_raster: bool,
    /// A counter for each pixel, if shadow costs are to be counted.
    pub count_in: Option<&'a [PixelCost]>,
    /// Whether a counted frame is traced once more without counting, to time it.
    pub timed: bool,
    /// Hears what share of the picture is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

/// A traced frame.
pub(crate) struct Drawn {
    pub picture: Picture,
    /// For this frame alone.
    pub stats: Stats,
    /// Empty unless it was counted.
    pub costs: CostTotals,
    /// How long it takes without counting, if it was timed.
    pub uncounted_seconds: Option<f64>,
}

impl FrameRequest<'_> {
    pub fn plain(moment: FrameTime) -> Self {
        Self { moment, pass: None, uses_raster: true, count_in: None, timed: false, progress: &|_| {} }
    }
}

impl Pipeline {
    /// Renders a lit pass of a frame with the help of `cache`, which learns from it. It must have been posed.
    pub fn draw(&mut self, request: FrameRequest, cache: &mut VisibilityCache) -> Result<Drawn> {
        let began = Instant::now();
        let pass = request.pass.or(Some(self.setup.settings.pass)).filter(|pass| pass.is_lit()).unwrap_or(Pass::Color);
        let illumination = (pass == Pass::Color).then(|| self.illuminate(request.moment)).flatten();
        let is_accumulated = self.setup.is_blurred() || illumination.is_some() && self.setup.gi == Gi::Path;
        let is_deferred = pass == Pass::Color && (is_accumulated || illumination.is_some());
        let developer = Developer { is_deferred, ..self.frame(request.moment).developer };
        let mut job =
            Job { request, goal: Goal::Pass(pass), developer, cache, tally: Tally::default(), trace_seconds: [0.0; 2] };
        let mut pixels = match is_accumulated {
            true => self.accumulate(&mut job, illumination)?,
            false => self.trace_at_once(&mut job, illumination.as_ref())?,
        };
        if is_deferred {
            developer.develop_means(self.setup.settings.simd, &mut pixels);
        }
        let Job { tally: Tally { mut stats, costs, .. }, trace_seconds: [counted, uncounted], .. } = job;
        stats.frames = 1;
        stats.gi.iter_mut().for_each(|gi| gi.bytes = self.radiance.bytes() as u64);
        stats.seconds = began.elapsed().as_secs_f64() - uncounted;
        let content = self.content(pass, request.moment);
        let picture = Picture { size: self.setup.size, pixels, content, transparent: developer.transparent };
        let uncounted_seconds = request.timed.then_some(stats.seconds + uncounted - counted);
        Ok(Drawn { picture, stats, costs, uncounted_seconds })
    }

    fn trace_at_once(&self, job: &mut Job, illumination: Option<&Illumination>) -> Result<Vec<[f32; 4]>> {
        let FrameRequest { moment, uses_raster, count_in, timed, progress, .. } = job.request;
        let raster = if uses_raster { &self.rasterizer.raster } else { &self.no_raster };
        let frame =
            self.lit_by(Frame { goal: job.goal, developer: job.developer, raster, ..self.frame(moment) }, illumination);
        self.begin(job, &frame);
        let began = Instant::now();
        let (pixels, tally) = tiles::trace(&frame, job.cache, count_in, &self.stop, progress);
        if timed {
            let counted = began.elapsed();
            tiles::trace(&frame, job.cache, None, &self.stop, &|_| {});
            job.trace_seconds = [counted, began.elapsed() - counted].map(|time| time.as_secs_f64());
        }
        self.end(job, tally).map(|()| pixels)
    }

    /// It uses nothing that the GPU has prepared, which is for one view at one time.
    fn accumulate(&mut self, job: &mut Job, mut illumination: Option<Illumination>) -> Result<Vec<[f32; 4]>> {
        let start = job.request.moment;
        let mut buffer = AccumulationBuffer::new(self.setup.size, self.setup.samples);
        let disc_points = self.setup.settings.soft_samples.div_ceil(buffer.least_passes());
        while !buffer.round().is_empty() {
            for number in buffer.round() {
                let point = buffer.point(number);
                let moment = self.setup.schedule.during(start, self.setup.shutter * f64::from(point.time));
                self.world.advance(moment.time);
                if self.setup.gi == Gi::Path && illumination.is_some() && moment.time != start.time {
                    illumination = self.illuminate(moment);
                }
                let sampling = &Sampling::pass(number, point.pixel, disc_points);
                let frame =
                    Frame { goal: job.goal, developer: job.developer, sampling, ..self.through_lens(moment, point) };
                let frame = self.lit_by(frame, illumination.as_ref());
                self.begin(job, &frame);
                let tally = tiles::add_pass(&frame, job.cache, job.request.count_in, &self.stop, &mut buffer.wanted());
                self.end(job, tally)?;
                (job.request.progress)(buffer.progress(number + 1));
            }
            buffer.end_round(Frame { goal: job.goal, ..self.frame(start) }.perception());
        }
        self.world.advance(start.time);
        Ok(buffer.into_pixels())
    }

    fn through_lens(&self, moment: FrameTime, PassPoint { lens: [area, angle], .. }: PassPoint) -> Frame<'_> {
        let (mut frame, rig) = (self.frame(moment), &self.setup.rig);
        if rig.aperture > 0.0 {
            let point = circle_point(angle) * (area.sqrt() * rig.aperture as f32 / 2.0);
            frame.eye_rays = frame.eye_rays.through_lens(point, rig.focus(&self.view(moment), moment.time) as f32);
        }
        frame
    }

    fn begin(&self, job: &mut Job, frame: &Frame) {
        let effort = job.cache.begin_frame(&self.world, &frame.lights, self.setup.lights.count());
        job.tally.stats.shadow.add_effort(effort);
    }

    fn end(&self, job: &mut Job, Tally { mut stats, costs, feedback }: Tally) -> Result<()> {
        self.stop.check()?;
        stats.shadow.add_effort(job.cache.end_frame(&self.world, self.setup.size, feedback));
        stats.shadow.proof_bytes = job.cache.memory() as u64;
        job.tally.stats.add(&stats);
        job.tally.costs.add(&costs);
        Ok(())
    }
}

/// A frame that is being drawn.
struct Job<'a> {
    request: FrameRequest<'a>,
    goal: Goal,
    developer: Developer,
    cache: &'a mut VisibilityCache,
    tally: Tally,
    /// If it is traced twice: the seconds with counting, and without.
    trace_seconds: [f64; 2],
}
