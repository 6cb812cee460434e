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

use crate::render::{Drawn, Ledger, Moment, PixelLedger, Stage, Take};
use crate::shadow::Knowledge;
use crate::{Error, FrameList, Progress, Renderer, Result, ShadowCull, ShadowMethod, Stats, TerrainShadows};
use maps::{Errors, Showcase};
use std::time::Instant;

/// The modes, in the order of every array of three here.
const MODES: [ShadowCull; 3] = [ShadowCull::Off, ShadowCull::Paper, ShadowCull::Exact];
const MODE_NAMES: [&str; 3] = ["off", "paper", "exact"];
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
        let moments: Vec<_> = frames.frames().iter().map(|&frame| (frame, self.stage.moment_of(frame))).collect();
        self.profile_moments(&moments, &progress)
    }

    /// Like [`Self::profile`], for one still at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite.
    pub fn profile_at(&mut self, time: f64) -> Result<Profile> {
        self.profile_moments(&[(0, self.moment_at(time)?)], &|_| {})
    }

    /// Each moment comes with its frame's number.
    fn profile_moments(&mut self, moments: &[(u32, Moment)], progress: &(dyn Fn(Progress) + Sync)) -> Result<Profile> {
        if moments.is_empty() {
            return Err(Error::Setting("a profile needs at least one frame".into()));
        }
        let chosen = MODES.iter().position(|&mode| mode == self.stage.setup.settings.shadow_cull).unwrap_or(0);
        let start = Stats { triangles: self.stats().triangles, ..Stats::default() };
        let mut study = Study::new(&self.stage, chosen, start);
        self.pool.install(|| {
            for (done, &(frame, moment)) in moments.iter().enumerate() {
                let terrain = self.stage.pose(moment);
                study.totals.iter_mut().for_each(|totals| totals.add(&Stats { terrain, ..Stats::default() }));
                let report =
                    |share: f64| progress(Progress { frame, share: (done as f64 + share) / moments.len() as f64 });
                let is_timed = (moments.len() - 1 - done).is_multiple_of(moments.len().div_ceil(TIMED_FRAMES));
                study.observe(
                    &mut self.stage,
                    frame,
                    Take { moment, is_aided: false, count_in: None, timed: is_timed, progress: &report },
                )?;
            }
            Ok::<_, Error>(())
        })?;
        Ok(study.conclude(&self.stage))
    }
}

/// A profile in the making.
struct Study {
    /// The place in [`MODES`] of the settings' mode.
    chosen: usize,
    knowledge: [Knowledge; 3],
    totals: [Stats; 3],
    /// The time of the timed frames, in each mode, and how many they are.
    seconds: [f64; 3],
    timed_frames: u32,
    wrong_pixels: [u64; 3],
    ledger: Ledger,
    frames: Vec<FrameCost>,
    showcase: Option<Showcase>,
    errors: Option<Errors>,
    /// With the time of all the frames.
    maps: Option<MapCost>,
}

impl Study {
    fn new(stage: &Stage, chosen: usize, start: Stats) -> Self {
        Self {
            chosen,
            knowledge: MODES.map(|mode| stage.knowledge(mode)),
            totals: [(); 3].map(|()| start.clone()),
            seconds: [0.0; 3],
            timed_frames: 0,
            wrong_pixels: [0; 3],
            ledger: Ledger::default(),
            frames: Vec::new(),
            showcase: None,
            errors: None,
            maps: None,
        }
    }

    fn observe(&mut self, stage: &mut Stage, frame: u32, take: Take) -> Result<()> {
        let count = stage.setup.size[0] as usize * stage.setup.size[1] as usize;
        let pixels: [Vec<PixelLedger>; 3] =
            [(); 3].map(|()| std::iter::repeat_with(PixelLedger::default).take(count).collect());
        let [off, paper, exact] = std::array::from_fn(|mode| {
            let progress = &|share| (take.progress)((mode as f64 + share) / 3.0);
            stage.draw(Take { count_in: Some(&pixels[mode]), progress, ..take }, &mut self.knowledge[mode])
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
        self.timed_frames += u32::from(take.timed);
        self.ledger.add(&drawn[self.chosen].ledger);
        let [off, paper, exact] = drawn.each_ref().map(|drawn| report::cost_with_proofs(&drawn.stats));
        let cost = FrameCost { frame, off, paper, exact, paper_wrong_pixels: wrong[1] };

        // The frame that is dearest with no culling is shown, but not the first, in which nothing is known yet.
        let work = off.work();
        if self.frames.len() <= 1 || self.showcase.as_ref().is_none_or(|shown| work > shown.work) {
            self.showcase = Some(Showcase::new(frame, work, stage.setup.size, &bytes[0], &pixels, self.chosen));
        }
        if self.errors.as_ref().is_none_or(|shown| wrong[1] > shown.count) {
            self.errors = Some(Errors::new(frame, wrong[1], stage.setup.size, &bytes[0], &bytes[1]));
        }
        self.frames.push(cost);
        self.observe_aided(stage, take.moment, &bytes[0])
    }

    /// Renders the frame once more with whatever the GPU prepares, and holds it against the `right` picture.
    fn observe_aided(&mut self, stage: &mut Stage, moment: Moment, right: &[u8]) -> Result<()> {
        let (began, settings) = (Instant::now(), &stage.setup.settings);
        let is_approximate =
            settings.shadows != ShadowMethod::Trace || settings.terrain_shadows != TerrainShadows::Trace;
        stage.aid(moment)?;
        if stage.hybrid.aids.counts.is_none() {
            return Ok(());
        }
        let Drawn { picture, stats, .. } = stage.draw(Take::plain(moment), &mut Knowledge::Off)?;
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

    fn conclude(self, stage: &Stage) -> Profile {
        let mode = |mode: usize| ModeCost {
            stats: self.totals[mode].clone(),
            seconds_per_frame: self.seconds[mode] / f64::from(self.timed_frames),
            wrong_pixels: self.wrong_pixels[mode],
        };
        let names = stage.world.scene.object_names();
        let mut profile = Profile {
            mode: MODE_NAMES[self.chosen],
            size: stage.setup.size,
            off: mode(0),
            paper: mode(1),
            exact: mode(2),
            lights: report::lights(&self.ledger, stage.lamp_names(), self.totals[0].rays.eye),
            receivers: report::receivers(&self.ledger, &names),
            blockers: report::blockers(&self.ledger, &names),
            generations: report::generations(&self.ledger),
            moving: self.ledger.moving,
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
