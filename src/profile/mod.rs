//! Where the shadow time goes: every frame is rendered with each kind of culling, and counted.

mod advice;
mod chart;
mod maps;
mod overlay;
mod page;
mod report;
mod table;

pub use overlay::Overlay;
pub use report::{BlockerCost, FrameCost, LightCost, MapCost, ModeCost, ObjectCost, Profile};

use crate::integrator::{CostTotals, PixelCost};
use crate::render::{Drawn, FrameRequest, FrameTime, Pipeline};
use crate::shadow_culling::VisibilityCache;
use crate::{Error, FrameList, Progress, Renderer, Result, ShadowCull, ShadowMethod, Stats, TerrainShadows};
use maps::{Errors, Showcase};
use report::{MODE_NAMES, MODES};
use std::time::Instant;

/// Counting slows a render, so this many frames are also rendered without it, to be timed.
const TIMED_FRAMES: usize = 12;

impl Renderer {
    /// Renders `frames` with no culling, the paper's and the exact one, and finds what their shadows
    /// cost. Lights and objects are judged under the culling that the settings name.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn profile(&mut self, frames: &FrameList, progress: impl Fn(Progress) + Sync) -> Result<Profile> {
        frames.frames().iter().try_for_each(|&frame| self.check_frame(frame))?;
        let moments: Vec<_> = frames.frames().iter().map(|&frame| (frame, self.pipeline.time_of(frame))).collect();
        self.profile_moments(&moments, &progress)
    }

    /// Like [`Self::profile`], for one still at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite.
    pub fn profile_at(&mut self, time: f64) -> Result<Profile> {
        self.profile_moments(&[(0, self.time_at(time)?)], &|_| {})
    }

    /// Each moment comes with its frame's number.
    fn profile_moments(
        &mut self,
        moments: &[(u32, FrameTime)],
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Profile> {
        if moments.is_empty() {
            return Err(Error::Setting("a profile needs at least one frame".into()));
        }
        /// Three pictures with their counters, and the report's maps.
        const BYTES_PER_PIXEL: u64 = 220;
        let [width, height] = self.size();
        let bytes = u64::from(width) * u64::from(height) * BYTES_PER_PIXEL;
        crate::memory::check(bytes, format_args!("a profile of {width}x{height}"), "lower --size")?;
        self.expect(moments.len());
        let chosen = modes(&self.pipeline)
            .iter()
            .position(|&mode| mode == self.pipeline.setup.settings.shadow_cull)
            .unwrap_or(0);
        let start = Stats { triangles: self.stats().triangles, ..Stats::default() };
        let mut profiler = Profiler::new(&self.pipeline, chosen, start);
        self.pool.install(|| {
            for (done, &(frame, moment)) in moments.iter().enumerate() {
                let terrain = self.pipeline.pose(moment);
                profiler.totals.iter_mut().for_each(|totals| totals.add(&Stats { terrain, ..Stats::default() }));
                let report =
                    |share: f64| progress(Progress { frame, share: (done as f64 + share) / moments.len() as f64 });
                let is_timed = (moments.len() - 1 - done).is_multiple_of(moments.len().div_ceil(TIMED_FRAMES));
                profiler.observe(
                    &mut self.pipeline,
                    frame,
                    FrameRequest {
                        uses_raster: false,
                        timed: is_timed,
                        progress: &report,
                        ..FrameRequest::plain(moment)
                    },
                )?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(profiler.conclude(&self.pipeline))
    }
}

/// [`MODES`], with the paper's literal culling in the paper's place if that is chosen.
fn modes(pipeline: &Pipeline) -> [ShadowCull; 3] {
    let is_literal = pipeline.setup.settings.shadow_cull == ShadowCull::PaperLiteral;
    MODES.map(|mode| if is_literal && mode == ShadowCull::Paper { ShadowCull::PaperLiteral } else { mode })
}

/// A profile in the making.
struct Profiler {
    /// The place in [`MODES`] of the settings' mode.
    chosen: usize,
    cache: [VisibilityCache; 3],
    totals: [Stats; 3],
    /// The time of the timed frames, in each mode, and how many they are.
    seconds: [f64; 3],
    timed_frames: u32,
    wrong_pixels: [u64; 3],
    /// Of the chosen mode, and of exact culling.
    costs: CostTotals,
    exact_costs: CostTotals,
    frames: Vec<FrameCost>,
    showcase: Option<Showcase>,
    errors: Option<Errors>,
    /// With the time of all the frames.
    maps: Option<MapCost>,
}

impl Profiler {
    fn new(pipeline: &Pipeline, chosen: usize, start: Stats) -> Self {
        Self {
            chosen,
            cache: modes(pipeline).map(|mode| pipeline.cache(mode)),
            totals: [(); 3].map(|()| start.clone()),
            seconds: [0.0; 3],
            timed_frames: 0,
            wrong_pixels: [0; 3],
            costs: CostTotals::default(),
            exact_costs: CostTotals::default(),
            frames: Vec::new(),
            showcase: None,
            errors: None,
            maps: None,
        }
    }

    fn observe(&mut self, pipeline: &mut Pipeline, frame: u32, request: FrameRequest) -> Result<()> {
        let count = pipeline.setup.size[0] as usize * pipeline.setup.size[1] as usize;
        let pixels: [Vec<PixelCost>; 3] =
            [(); 3].map(|()| std::iter::repeat_with(PixelCost::default).take(count).collect());
        let [off, paper, exact] = std::array::from_fn(|mode| {
            let progress = &|share| (request.progress)((mode as f64 + share) / 3.0);
            pipeline.draw(FrameRequest { count_in: Some(&pixels[mode]), progress, ..request }, &mut self.cache[mode])
        });
        let drawn: [Drawn; 3] = [off?, paper?, exact?];
        let bytes = drawn.each_ref().map(|drawn| drawn.picture.to_rgb8());
        let wrong =
            bytes.each_ref().map(|ours| ours.chunks(3).zip(bytes[0].chunks(3)).filter(|(a, b)| a != b).count() as u64);
        for (mode, drawn) in drawn.iter().enumerate() {
            self.totals[mode].add(&drawn.stats);
            self.seconds[mode] += drawn.uncounted_seconds.unwrap_or(0.0);
            self.wrong_pixels[mode] += wrong[mode];
        }
        self.timed_frames += u32::from(request.timed);
        self.costs.add(&drawn[self.chosen].costs);
        self.exact_costs.add(&drawn[2].costs);
        let [off, paper, exact] = drawn.each_ref().map(|drawn| report::cost_with_proofs(&drawn.stats));
        let cost = FrameCost { frame, off, paper, exact, paper_wrong_pixels: wrong[1] };

        // The frame that is dearest with no culling is shown, but not the first, in which nothing is known yet.
        let work = off.work();
        if self.frames.len() <= 1 || self.showcase.as_ref().is_none_or(|shown| work > shown.work) {
            self.showcase = Some(Showcase::new(frame, work, pipeline.setup.size, &bytes[0], &pixels, self.chosen));
        }
        if self.errors.as_ref().is_none_or(|shown| wrong[1] > shown.count) {
            self.errors = Some(Errors::new(frame, wrong[1], pipeline.setup.size, &bytes[0], &bytes[1]));
        }
        self.frames.push(cost);
        self.observe_rasterized(pipeline, request.moment, &bytes[0])
    }

    /// Renders the frame once more with whatever the GPU prepares, and holds it against the `right` picture.
    fn observe_rasterized(&mut self, pipeline: &mut Pipeline, moment: FrameTime, right: &[u8]) -> Result<()> {
        let began = Instant::now();
        let settings = &pipeline.setup.settings;
        let is_approximate =
            settings.shadows != ShadowMethod::Trace || settings.terrain_shadows != TerrainShadows::Trace;
        pipeline.rasterize(moment)?;
        if pipeline.rasterizer.raster.counts.is_none() {
            return Ok(());
        }
        let Drawn { picture, stats, .. } = pipeline.draw(FrameRequest::plain(moment), &mut VisibilityCache::Off)?;
        self.totals.iter_mut().for_each(|totals| totals.add(&Stats { gpu: stats.gpu.clone(), ..Stats::default() }));
        if is_approximate {
            let maps = self.maps.get_or_insert_default();
            maps.seconds_per_frame += began.elapsed().as_secs_f64();
            let is_wrong = |(ours, right): &(&[u8], &[u8])| {
                ours.iter().zip(*right).any(|(a, b)| a.abs_diff(*b) > MapCost::TOLERANCE)
            };
            maps.wrong_pixels += picture.to_rgb8().chunks(3).zip(right.chunks(3)).filter(is_wrong).count() as u64;
        }
        Ok(())
    }

    fn conclude(self, pipeline: &Pipeline) -> Profile {
        let mode = |mode: usize| ModeCost {
            stats: self.totals[mode].clone(),
            seconds_per_frame: self.seconds[mode] / f64::from(self.timed_frames),
            wrong_pixels: self.wrong_pixels[mode],
        };
        let pixels =
            pipeline.setup.size.iter().map(|&side| u64::from(side)).product::<u64>() * self.frames.len() as u64;
        let names = pipeline.world.scene.object_names();
        let mut profile = Profile {
            mode: MODE_NAMES[self.chosen],
            size: pipeline.setup.size,
            off: mode(0),
            paper: mode(1),
            exact: mode(2),
            lights: report::lights(&self.costs, &self.exact_costs, pipeline.light_names(), pixels),
            receivers: report::receivers(&self.costs, &self.exact_costs, &names),
            blockers: report::blockers(&self.costs, &names),
            generations: report::generations(&self.costs),
            moving: self.costs.moving,
            advice: Vec::new(),
            maps: self
                .maps
                .map(|maps| MapCost { seconds_per_frame: maps.seconds_per_frame / self.frames.len() as f64, ..maps }),
            frames: self.frames,
            showcase: self.showcase,
            errors: self.errors,
        };
        profile.advice = advice::advise(&profile);
        profile
    }
}
