//! The frame loop, ray generations, shading and passes.

mod coat;
mod details;
mod exposure;
mod frame;
mod frame_list;
mod ground;
mod lamps;
mod lighting;
mod openness;
mod output_pattern;
mod pbr;
mod probe;
mod sampling;
mod scatter;
mod sequence;
mod settings;
mod shadows;
mod sky;
mod stats;
mod surface;
mod texture;
mod tone;
mod tracer;
mod veil;
mod view;
mod wave;

pub use frame_list::FrameList;
pub use output_pattern::OutputPattern;
pub use probe::Cost;
pub use sequence::Progress;
pub use settings::{Background, Filter, Pass, Settings};
pub use stats::{RayCounts, ShadowCounts, Stats, TerrainCounts};

pub(crate) use frame::{Drawn, Stage, Take};
pub(crate) use probe::{Ledger, PixelLedger};

use crate::scene::Scene;
use crate::shadow::Knowledge;
use crate::world::World;
use crate::{Error, Picture, Result};
use std::sync::Arc;
use std::time::Instant;

/// Renders the frames of one scene with one set of settings.
///
/// It keeps its trees and its knowledge of shadows from frame to frame. Even so, a frame's pixels never
/// depend on which frames came before, unless [`ShadowCull::Paper`](crate::ShadowCull::Paper) is chosen.
pub struct Renderer {
    pub(crate) pool: rayon::ThreadPool,
    pub(crate) stage: Stage,
    knowledge: Knowledge,
    stats: Stats,
    most_dropped: u64,
}

impl Renderer {
    /// Checks the settings and builds the scene's trees.
    ///
    /// # Errors
    /// If a setting is out of range or names a camera that the scene lacks.
    pub fn new(scene: impl Into<Arc<Scene>>, settings: &Settings) -> Result<Self> {
        let (scene, began) = (scene.into(), Instant::now());
        settings.check()?;
        let pool = crate::threads::pool(settings.threads)?;
        let triangles = scene.summary().triangles;
        let stage = pool.install(|| {
            let mut stage = Stage::new(scene, settings)?;
            stage.exposure_stops = match settings.exposure_stops.or(stage.world.scene.exposure_stops) {
                Some(stops) => stops,
                None => exposure::choose(&mut stage),
            };
            Ok::<_, Error>(stage)
        })?;
        let stats = Stats { triangles, seconds: began.elapsed().as_secs_f64(), ..Stats::default() };
        Ok(Self {
            pool,
            most_dropped: stage.world.dropped(),
            knowledge: stage.knowledge(settings.shadow_cull),
            stage,
            stats,
        })
    }

    fn world(&self) -> &World {
        &self.stage.world
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        &self.world().scene
    }

    /// The width and height of the pictures.
    pub fn size(&self) -> [u32; 2] {
        self.stage.size
    }

    /// How many frames there are: those of the turntable, or else the scene's.
    pub fn frames(&self) -> u32 {
        self.stage.frames()
    }

    /// The power of two by which the lights are scaled, whether it was set or chosen.
    pub fn exposure_stops(&self) -> f32 {
        self.stage.exposure_stops
    }

    /// Totals over the frames rendered so far.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// What has been left out of the frames rendered so far.
    pub fn warnings(&self) -> Vec<String> {
        let dropped = format!("primitives dropped for being collapsed, not finite or repeated: {}", self.most_dropped);
        (self.most_dropped > 0).then_some(dropped).into_iter().collect()
    }

    /// Renders a frame, numbered from 0.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn render(&mut self, frame: u32) -> Result<Picture> {
        self.check_frame(frame)?;
        Ok(self.draw(self.scene().timeline.time_of(frame), frame.into(), &|_| {}))
    }

    /// Renders the scene at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite.
    pub fn render_at(&mut self, time: f64) -> Result<Picture> {
        let turn = self.turn_at(time)?;
        Ok(self.draw(time, turn, &|_| {}))
    }

    /// How far a turntable has turned at `time`, in frames.
    pub(crate) fn turn_at(&self, time: f64) -> Result<f64> {
        if !time.is_finite() {
            return Err(Error::Setting(format!("the time must be a finite number, not {time}")));
        }
        let timeline = self.scene().timeline;
        Ok((time - timeline.time_of(0)) * timeline.fps())
    }

    pub(crate) fn check_frame(&self, frame: u32) -> Result<()> {
        match self.frames() {
            frames if frame < frames => Ok(()),
            1 => Err(Error::NotInScene(format!("there is no frame {frame}: the scene is a still, with frame 0 only"))),
            frames => Err(Error::NotInScene(format!("there is no frame {frame}: the frames are 0-{}", frames - 1))),
        }
    }

    /// `frame` says how far a turntable has turned. `progress` hears what share of the picture is done.
    fn draw(&mut self, time: f64, frame: f64, progress: &(dyn Fn(f64) + Sync)) -> Picture {
        let began = Instant::now();
        let (terrain, Drawn { picture, stats, .. }) = self.pool.install(|| {
            let take = Take { time, turn: frame, count_in: None, timed: false, progress };
            (self.stage.pose(time, frame), self.stage.draw(take, &mut self.knowledge))
        });
        self.most_dropped = self.most_dropped.max(self.world().dropped());
        self.stats.add(&Stats { seconds: began.elapsed().as_secs_f64(), terrain, ..stats });
        picture
    }
}
