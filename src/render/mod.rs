//! The frame loop, ray generations, shading and passes.

mod coat;
mod details;
mod exposure;
mod frame;
mod frame_list;
mod glance;
mod ground;
mod lamps;
mod lighting;
mod openness;
mod output_pattern;
mod pbr;
mod probe;
mod sampling;
mod scatter;
mod seeding;
mod sequence;
mod settings;
mod shadows;
mod sky;
mod stage;
mod stats;
mod stop;
mod surface;
mod texture;
mod tone;
mod tracer;
mod veil;
mod view;
mod wave;

pub use frame_list::FrameList;
pub use glance::{Lighting, Pick};
pub use output_pattern::OutputPattern;
pub use probe::Cost;
pub use sequence::Progress;
pub use settings::{Background, Filter, Pass, Settings};
pub use stats::{RayCounts, ShadowCounts, Stats, TerrainCounts};
pub use stop::Stop;
pub use view::Viewpoint;

pub(crate) use probe::{Ledger, PixelLedger};
pub(crate) use stage::{Drawn, Moment, Stage, Take};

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
    pub(crate) knowledge: Knowledge,
    stats: Stats,
    most_dropped: u64,
}

impl Renderer {
    /// Checks the settings and builds the scene's trees.
    ///
    /// # Errors
    /// If a setting is out of range or names a camera that the scene lacks, or the GPU must be used and there is none.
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
        self.stage.setup.size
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

    /// What has been left out of the frames rendered so far, and why the GPU was given up if it was.
    pub fn warnings(&self) -> Vec<String> {
        let dropped = format!("primitives dropped for being collapsed, not finite or repeated: {}", self.most_dropped);
        (self.most_dropped > 0).then_some(dropped).into_iter().chain(self.stage.hybrid.session.warning()).collect()
    }

    /// The flag that makes this renderer give up its work.
    pub fn stop(&self) -> Stop {
        self.stage.stop.clone()
    }

    /// The objects that the Z-buffer hid in the latest frame, if that was seeded, by their numbers in the id
    /// pass. A terrain is there once for each hidden block.
    pub fn hidden_objects(&self) -> impl Iterator<Item = u32> {
        self.stage.hybrid.aids.hidden.iter().map(|(number, _)| number + 1)
    }

    /// Goes on with other settings, and keeps its trees, its knowledge of shadows, and an exposure that it has chosen.
    ///
    /// # Errors
    /// As for [`Self::new`], or if they differ in `threads`, `accel` or `gpu`. It is then as it was.
    pub fn adjust(&mut self, settings: &Settings) -> Result<()> {
        let (old, lamps) = (self.stage.setup.settings.clone(), self.stage.setup.lights.count());
        if (old.threads, old.accel, old.gpu) != (settings.threads, settings.accel, settings.gpu) {
            return Err(Error::Setting(
                "other threads, another tree or another use of the GPU need a new renderer".into(),
            ));
        }
        self.stage.adjust(settings)?;
        self.stage.exposure_stops =
            settings.exposure_stops.or(self.scene().exposure_stops).unwrap_or(self.stage.exposure_stops);
        let culling = |settings: &Settings| (settings.shadow_cull, settings.shadow_memory, settings.shadow_eagerness);
        if culling(&old) != culling(settings) || lamps != self.stage.setup.lights.count() {
            self.knowledge = self.stage.knowledge(settings.shadow_cull);
        }
        Ok(())
    }

    /// Renders a frame, numbered from 0.
    ///
    /// # Errors
    /// If there is no such frame, it is [stopped](Self::stop), or the GPU must be used and fails.
    pub fn render(&mut self, frame: u32) -> Result<Picture> {
        self.check_frame(frame)?;
        self.draw(Take::plain(self.stage.moment_of(frame)))
    }

    /// Renders the scene at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite, and as for [`Self::render`].
    pub fn render_at(&mut self, time: f64) -> Result<Picture> {
        self.draw(Take::plain(self.moment_at(time)?))
    }

    /// Where the camera is in a frame.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn viewpoint(&mut self, frame: u32) -> Result<Viewpoint> {
        self.check_frame(frame)?;
        let moment = self.stage.moment_of(frame);
        self.pool.install(|| self.stage.world.advance(moment.time));
        Ok(self.stage.view(moment).into())
    }

    /// What is seen at a point of a frame, in pixels from its top left corner, and what shadows it.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn pick(&mut self, frame: u32, pixel: [f64; 2]) -> Result<Option<Pick>> {
        self.check_frame(frame)?;
        let moment = self.stage.moment_of(frame);
        self.pool.install(|| {
            self.stage.pose(moment);
            Ok(self.stage.pick(moment, pixel))
        })
    }

    pub(crate) fn moment_at(&self, time: f64) -> Result<Moment> {
        if !time.is_finite() {
            return Err(Error::Setting(format!("the time must be a finite number, not {time}")));
        }
        let timeline = self.scene().timeline;
        Ok(Moment { time, turn: (time - timeline.time_of(0)) * timeline.fps() })
    }

    pub(crate) fn check_frame(&self, frame: u32) -> Result<()> {
        match self.frames() {
            frames if frame < frames => Ok(()),
            1 => Err(Error::NotInScene(format!("there is no frame {frame}: the scene is a still, with frame 0 only"))),
            frames => Err(Error::NotInScene(format!("there is no frame {frame}: the frames are 0-{}", frames - 1))),
        }
    }

    pub(crate) fn draw(&mut self, take: Take) -> Result<Picture> {
        let began = Instant::now();
        let (terrain, Drawn { picture, stats, .. }) = self.pool.install(|| {
            let terrain = self.stage.pose(take.moment);
            self.stage.aid(take.moment)?;
            self.stage.draw(take, &mut self.knowledge).map(|drawn| (terrain, drawn))
        })?;
        let seconds = began.elapsed().as_secs_f64();
        self.stage.hybrid.conclude(seconds)?;
        self.most_dropped = self.most_dropped.max(self.world().dropped());
        self.stats.add(&Stats { seconds, terrain, ..stats });
        Ok(picture)
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::{GpuUse, Primary};

    #[test]
    fn a_lost_device_is_a_warning_or_an_error_as_the_settings_say() {
        let Some(_) = crate::gpu::tests::gpu() else { return };
        let scene = Arc::new(crate::load(concat!(env!("CARGO_MANIFEST_DIR"), "/scenes/orrery.toml")).unwrap());
        let renderer = |gpu, primary| {
            Renderer::new(Arc::clone(&scene), &Settings { size: Some([48, 32]), gpu, primary, ..Settings::default() })
                .unwrap()
        };
        let [mut lenient, mut strict] = [GpuUse::Auto, GpuUse::On].map(|gpu| {
            let mut renderer = renderer(gpu, Primary::Raster);
            renderer.render(0).unwrap();
            renderer.stage.hybrid.session.open().unwrap().lose();
            renderer
        });
        for frame in [1, 2] {
            assert!(lenient.render(frame).unwrap() == renderer(GpuUse::Off, Primary::Trace).render(frame).unwrap());
        }
        let warnings = lenient.warnings();
        assert!(
            matches!(&warnings[..], [only] if only.contains("GPU") && only.ends_with("finishing on the CPU")),
            "{warnings:?}"
        );
        assert!(matches!(strict.render(1), Err(Error::Gpu(_))));
    }
}
