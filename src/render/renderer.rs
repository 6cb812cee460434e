//! The library's renderer.

use super::draw::FrameRequest;
use super::exposure;
use super::footprint::{self, Footprint};
use super::passes::Wanted;
use super::picking::Pick;
use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use super::settings::Settings;
use super::stats::Stats;
use crate::canvas::Rendered;
use crate::scene::Scene;
use crate::shadow_culling::VisibilityCache;
use crate::world::World;
use crate::{Error, ImageFormat, Pass, Picture, Primary, Result, Stop, Viewpoint};
use std::sync::Arc;
use std::time::Instant;

/// Renders the frames of one scene with one set of settings.
///
/// It keeps its trees and its visibility cache from frame to frame. Even so, a frame's pixels never
/// depend on which frames came before, unless [`ShadowCull::Paper`](crate::ShadowCull::Paper)
/// or its literal form is chosen.
pub struct Renderer {
    pub(crate) pool: Arc<rayon::ThreadPool>,
    pub(crate) pipeline: Pipeline,
    pub(crate) cache: VisibilityCache,
    stats: Stats,
    most_dropped: u64,
    /// The largest footprint for which there has been room.
    granted_bytes: u64,
}

impl Renderer {
    /// Checks the settings and builds the scene's trees.
    ///
    /// # Errors
    /// If a setting is out of range or names a camera that the scene lacks, the trees would not fit in memory, or the GPU
    /// must be used and there is none.
    pub fn new(scene: impl Into<Arc<Scene>>, settings: &Settings) -> Result<Self> {
        settings.check()?;
        Self::in_pool(scene.into(), settings, crate::threads::pool(settings.threads)?.into())
    }

    /// On threads that are there already. The settings have been checked.
    pub(crate) fn in_pool(scene: Arc<Scene>, settings: &Settings, pool: Arc<rayon::ThreadPool>) -> Result<Self> {
        let began = Instant::now();
        footprint::check_trees(&scene)?;
        let triangles = scene.summary().triangles;
        let pipeline = pool.install(|| {
            let mut pipeline = Pipeline::new(scene, settings)?;
            pipeline.exposure_stops = match settings.exposure_stops.or(pipeline.world.scene.exposure_stops) {
                Some(stops) => stops,
                None => exposure::choose(&mut pipeline),
            };
            Ok::<_, Error>(pipeline)
        })?;
        let stats = Stats { triangles, seconds: began.elapsed().as_secs_f64(), ..Stats::default() };
        Ok(Self {
            pool,
            most_dropped: pipeline.world.dropped(),
            cache: pipeline.cache(settings.shadow_cull),
            pipeline,
            stats,
            granted_bytes: 0,
        })
    }

    fn world(&self) -> &World {
        &self.pipeline.world
    }

    /// The scene.
    pub fn scene(&self) -> &Scene {
        &self.world().scene
    }

    /// The width and height of the pictures.
    pub fn size(&self) -> [u32; 2] {
        self.pipeline.setup.size
    }

    /// How many frames there are: the views, those of the turntable, or else the scene's.
    pub fn frames(&self) -> u32 {
        self.pipeline.frames()
    }

    /// The power of two by which the lights are scaled, whether it was set or chosen.
    pub fn exposure_stops(&self) -> f32 {
        self.pipeline.exposure_stops
    }

    /// Whether the first frame's camera stands among walls, with no light of the scene's own, and without global
    /// illumination. The sky's light then shines through them, and the picture is flat.
    pub fn wants_gi(&self) -> bool {
        self.pool.install(|| self.pipeline.wants_gi())
    }

    /// Totals over the frames rendered so far.
    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    /// What has been left out of the frames rendered so far, and why the GPU was given up if it was.
    pub fn warnings(&self) -> Vec<String> {
        let dropped = format!("primitives dropped for being collapsed, not finite or repeated: {}", self.most_dropped);
        (self.most_dropped > 0)
            .then_some(dropped)
            .into_iter()
            .chain(self.pipeline.setup.rig.warning.clone())
            .chain(self.pipeline.rasterizer.session.warning())
            .collect()
    }

    /// The flag that makes this renderer give up its work.
    pub fn stop(&self) -> Stop {
        self.pipeline.stop.clone()
    }

    /// Makes it watch `stop` from now on, in place of its own flag. Several renderers can share one.
    pub fn watch(&mut self, stop: &Stop) {
        self.pipeline.stop = stop.clone();
    }

    /// The objects that the Z-buffer hid in the latest frame, if that was seeded, by their numbers in the id
    /// pass. A terrain is there once for each hidden block.
    pub fn hidden_objects(&self) -> impl Iterator<Item = u32> {
        self.pipeline.rasterizer.raster.hidden.iter().map(|(number, _)| number + 1)
    }

    /// Goes on with other settings, and keeps its trees, its visibility cache, and an exposure that it has chosen.
    ///
    /// # Errors
    /// As for [`Self::new`], or if they differ in `threads`, `accel` or `gpu`. It is then as it was.
    pub fn adjust(&mut self, settings: &Settings) -> Result<()> {
        let old = self.pipeline.setup.settings.clone();
        let lights = self.pipeline.setup.lights.count();
        if (old.threads, old.accel, old.gpu) != (settings.threads, settings.accel, settings.gpu) {
            return Err(Error::Setting(
                "other threads, another tree or another use of the GPU need a new renderer".into(),
            ));
        }
        self.pipeline.adjust(settings)?;
        self.pipeline.exposure_stops =
            settings.exposure_stops.or(self.scene().exposure_stops).unwrap_or(self.pipeline.exposure_stops);
        let culling = |settings: &Settings| (settings.shadow_cull, settings.shadow_memory, settings.shadow_eagerness);
        if culling(&old) != culling(settings)
            || old.paper_mends != settings.paper_mends
            || lights != self.pipeline.setup.lights.count()
        {
            self.cache = self.pipeline.cache(settings.shadow_cull);
        }
        Ok(())
    }

    /// Renders a frame, numbered from 0.
    ///
    /// # Errors
    /// If there is no such frame, it would not fit in memory, it is [stopped](Self::stop), or the GPU must be used and fails.
    pub fn render(&mut self, frame: u32) -> Result<Picture> {
        self.check_frame(frame)?;
        self.draw(FrameRequest::plain(self.pipeline.time_of(frame)))
    }

    /// Renders several passes of a frame, in the order given. Each has the pixels that it has alone. One ray through
    /// each pixel serves all that need no light.
    ///
    /// # Errors
    /// If a pass is given twice, and as for [`Self::render`].
    pub fn render_passes(&mut self, frame: u32, passes: &[Pass]) -> Result<Vec<Picture>> {
        self.check_frame(frame)?;
        if let Some((_, pass)) = passes.iter().enumerate().find(|&(place, pass)| passes[..place].contains(pass)) {
            return Err(Error::Setting(format!("the passes have `{}` twice", pass.name())));
        }
        self.draw_pictures(FrameRequest::plain(self.pipeline.time_of(frame)), passes)
    }

    /// Renders the scene at any time, in seconds.
    ///
    /// # Errors
    /// If the time is not finite, and as for [`Self::render`].
    pub fn render_at(&mut self, time: f64) -> Result<Picture> {
        self.draw(FrameRequest::plain(self.time_at(time)?))
    }

    /// Where the camera is in a frame.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn viewpoint(&mut self, frame: u32) -> Result<Viewpoint> {
        self.check_frame(frame)?;
        let moment = self.pipeline.time_of(frame);
        self.pool.install(|| self.pipeline.world.advance(moment.time));
        Ok(self.pipeline.view(moment).into())
    }

    /// What is seen at a point of a frame, in pixels from its top left corner, and what shadows it.
    ///
    /// # Errors
    /// If there is no such frame.
    pub fn pick(&mut self, frame: u32, pixel: [f64; 2]) -> Result<Option<Pick>> {
        self.check_frame(frame)?;
        let moment = self.pipeline.time_of(frame);
        self.pool.install(|| {
            self.pipeline.pose(moment);
            Ok(self.pipeline.pick(moment, pixel))
        })
    }

    pub(crate) fn time_at(&self, time: f64) -> Result<FrameTime> {
        if !time.is_finite() {
            return Err(Error::Setting(format!("the time must be a finite number, not {time}")));
        }
        Ok(self.pipeline.setup.schedule.at(time))
    }

    pub(crate) fn check_frame(&self, frame: u32) -> Result<()> {
        match self.frames() {
            frames if frame < frames => Ok(()),
            1 => Err(Error::NotInScene(format!("there is no frame {frame}: the scene is a still, with frame 0 only"))),
            frames => Err(Error::NotInScene(format!("there is no frame {frame}: the frames are 0-{}", frames - 1))),
        }
    }

    /// Fails if there is no room for frames of these passes. See [`Footprint`].
    pub(crate) fn check_memory(&mut self, passes: &[(Pass, Option<ImageFormat>)], overlaps: bool) -> Result<()> {
        let setup = &self.pipeline.setup;
        let footprint =
            Footprint { scene: self.scene(), settings: &setup.settings, size: setup.size, passes, overlaps };
        // The allocator may still hold the last frame's memory, which would then be counted twice.
        let bytes = footprint.bytes();
        if bytes > self.granted_bytes {
            footprint.check()?;
            self.granted_bytes = bytes;
        }
        Ok(())
    }

    /// Makes the trees suit so many more frames.
    pub(crate) fn expect(&mut self, frames: usize) {
        self.pool.install(|| self.pipeline.expect(self.stats.frames + frames as u64));
    }

    pub(crate) fn draw(&mut self, request: FrameRequest) -> Result<Picture> {
        Ok(self.draw_pictures(request, &[self.pipeline.setup.settings.pass])?.remove(0))
    }

    fn draw_pictures(&mut self, request: FrameRequest, passes: &[Pass]) -> Result<Vec<Picture>> {
        self.check_memory(&passes.iter().map(|&pass| (pass, None)).collect::<Vec<_>>(), false)?;
        let wanted: Vec<_> = passes.iter().map(|&pass| Wanted { pass, is_for_png: false }).collect();
        Ok(self.draw_passes(request, &wanted)?.into_iter().filter_map(Rendered::into_picture).collect())
    }

    pub(crate) fn draw_passes(&mut self, request: FrameRequest, passes: &[Wanted]) -> Result<Vec<Rendered>> {
        let began = Instant::now();
        let (terrain, (pictures, stats)) = self.pool.install(|| {
            self.pipeline.expect(self.stats.frames + 1);
            let terrain = self.pipeline.pose(request.moment);
            let is_lit = passes.iter().any(|wanted| wanted.pass.is_lit());
            if is_lit || self.pipeline.setup.settings.primary == Primary::Raster {
                self.pipeline.rasterize(request.moment)?;
            }
            self.pipeline.draw_passes(request, passes, &mut self.cache).map(|drawn| (terrain, drawn))
        })?;
        let seconds = began.elapsed().as_secs_f64();
        self.pipeline.rasterizer.conclude(seconds)?;
        self.most_dropped = self.most_dropped.max(self.world().dropped());
        self.stats.add(&Stats { seconds, terrain, ..stats });
        Ok(pictures)
    }
}

#[cfg(all(test, feature = "gpu"))]
mod tests {
    use super::*;
    use crate::GpuUse;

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
            renderer.pipeline.rasterizer.session.open().unwrap().lose();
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
