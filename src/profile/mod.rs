//! Where the shadow time goes: every frame is rendered with each kind of culling, and counted.

mod advice;
mod chart;
mod maps;
mod page;
mod report;
mod table;

pub use report::{BlockerCost, FrameCost, LightCost, ModeCost, ObjectCost, Profile};

use crate::render::{Drawn, Ledger, PixelLedger, Stage, Take};
use crate::scene::Scene;
use crate::shadow::Knowledge;
use crate::{Error, FrameList, Progress, Renderer, Result, ShadowCull, Stats};
use maps::{Errors, Showcase};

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
        let timeline = self.scene().timeline;
        let moments: Vec<_> =
            frames.frames().iter().map(|&frame| (frame, timeline.time_of(frame), frame.into())).collect();
        self.profile_moments(&moments, &progress)
    }

    /// Like [`Self::profile`], for one still at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite.
    pub fn profile_at(&mut self, time: f64) -> Result<Profile> {
        self.profile_moments(&[(0, time, self.turn_at(time)?)], &|_| {})
    }

    /// Each moment is a frame's number, its time, and how far a turntable has turned.
    fn profile_moments(
        &mut self,
        moments: &[(u32, f64, f64)],
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<Profile> {
        if moments.is_empty() {
            return Err(Error::Setting("a profile needs at least one frame".into()));
        }
        let chosen = MODES.iter().position(|&mode| mode == self.stage.settings.shadow_cull).unwrap_or(0);
        let start = Stats { triangles: self.stats().triangles, ..Stats::default() };
        let mut study = Study::new(&self.stage, chosen, start);
        self.pool.install(|| {
            for (done, &(frame, time, turn)) in moments.iter().enumerate() {
                let terrain = self.stage.pose(time, turn);
                study.totals.iter_mut().for_each(|totals| totals.add(&Stats { terrain, ..Stats::default() }));
                let report =
                    |share: f64| progress(Progress { frame, share: (done as f64 + share) / moments.len() as f64 });
                let is_timed = (moments.len() - 1 - done).is_multiple_of(moments.len().div_ceil(TIMED_FRAMES));
                study.observe(
                    &self.stage,
                    frame,
                    Take { time, turn, count_in: None, timed: is_timed, progress: &report },
                );
            }
        });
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
        }
    }

    fn observe(&mut self, stage: &Stage, frame: u32, take: Take) {
        let count = stage.size[0] as usize * stage.size[1] as usize;
        let pixels: [Vec<PixelLedger>; 3] =
            [(); 3].map(|()| std::iter::repeat_with(PixelLedger::default).take(count).collect());
        let drawn: [Drawn; 3] = std::array::from_fn(|mode| {
            let progress = &|share| (take.progress)((mode as f64 + share) / 3.0);
            stage.draw(Take { count_in: Some(&pixels[mode]), progress, ..take }, &mut self.knowledge[mode])
        });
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
            self.showcase = Some(Showcase::new(frame, work, stage.size, &bytes[0], &pixels, self.chosen));
        }
        if self.errors.as_ref().is_none_or(|shown| wrong[1] > shown.count) {
            self.errors = Some(Errors::new(frame, wrong[1], stage.size, &bytes[0], &bytes[1]));
        }
        self.frames.push(cost);
    }

    fn conclude(self, stage: &Stage) -> Profile {
        let mode = |mode: usize| ModeCost {
            stats: self.totals[mode].clone(),
            seconds_per_frame: self.seconds[mode] / f64::from(self.timed_frames),
            wrong_pixels: self.wrong_pixels[mode],
        };
        let names = object_names(&stage.world.scene);
        let mut profile = Profile {
            mode: MODE_NAMES[self.chosen],
            size: stage.size,
            off: mode(0),
            paper: mode(1),
            exact: mode(2),
            lights: report::lights(&self.ledger, stage.lamp_names(), self.totals[0].rays.eye),
            receivers: report::receivers(&self.ledger, &names),
            blockers: report::blockers(&self.ledger, &names),
            generations: report::generations(&self.ledger),
            moving: self.ledger.moving,
            advice: Vec::new(),
            frames: self.frames,
            showcase: self.showcase,
            errors: self.errors,
        };
        profile.advice = advice::advise(&profile);
        profile
    }
}

/// For each object, by its number, the name of its node or of the nearest one above that has a name.
fn object_names(scene: &Scene) -> Vec<&str> {
    let mut names: Vec<&str> = Vec::with_capacity(scene.nodes().len());
    for node in scene.nodes() {
        names.push(node.parent().filter(|_| node.name.is_empty()).map_or(&node.name, |parent| names[parent.index()]));
    }
    scene.nodes().iter().zip(names).flat_map(|(node, name)| node.objects.iter().map(move |_| name)).collect()
}
