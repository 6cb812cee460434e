//! What lasts from frame to frame, and the steps before one is drawn: posing and rasterizing.

use super::schedule::FrameTime;
use super::settings::Settings;
use super::setup::Setup;
use super::stats::TerrainCounts;
use crate::camera::{Calibration, View};
use crate::gi::RadianceCache;
use crate::picture::Content;
use crate::raster::{MapSettings, RasterCamera, RasterOutput, Rasterizer, Request};
use crate::scene::{Encoding, Panorama, Pose, Scene};
use crate::shadow_culling::{ShadowCull, VisibilityCache};
use crate::terrain::detail::Viewer;
use crate::world::World;
use crate::{Pass, Result, ShadowMethod, Stop, TerrainShadows};
use glam::{DVec2, DVec3};
use std::sync::Arc;
use std::time::Instant;

pub(crate) struct Pipeline {
    pub world: World,
    pub setup: Setup,
    pub exposure_stops: f32,
    pub rasterizer: Rasterizer,
    pub stop: Stop,
    /// For frames that do without the GPU's.
    pub(super) no_raster: RasterOutput,
    pub(super) radiance: RadianceCache,
    /// The world as the shutter opens, for the radiance cache, once one is needed.
    pub(super) frozen: Option<World>,
    pub(super) studio: Option<Panorama>,
    /// The least and greatest coordinates of the scene.
    bounds: [DVec3; 2],
    /// Likewise, without what is invisible and without a sky dome.
    subject: [DVec3; 2],
    /// The point of the shadow catcher that is under the subject's middle.
    pub(super) footing: DVec3,
}

impl Pipeline {
    pub fn new(scene: Arc<Scene>, settings: &Settings) -> Result<Self> {
        let bounds = scene.bounds().unwrap_or([DVec3::NEG_ONE, DVec3::ONE]);
        let subject = scene.subject_bounds().unwrap_or(bounds);
        let middle = (subject[0] + subject[1]) / 2.0;
        let down = -scene.up.normalize_or(DVec3::Y);
        let footing = middle + down * scene.reach(middle, &[down]).map_or(1.0, |reach| reach[0]);
        let setup = Setup::new(&scene, settings, subject)?;
        let rasterizer = Rasterizer::new(settings.gpu)?;
        let (studio, world) = rayon::join(
            || (scene.studio && scene.panorama.is_none()).then(|| Panorama::studio(&scene.environment.sky)),
            || World::new(Arc::clone(&scene), scene.timeline.time_of(0), settings.accel, setup.samples_per_frame()),
        );
        Ok(Self {
            world,
            setup,
            exposure_stops: 0.0,
            rasterizer,
            stop: Stop::default(),
            no_raster: RasterOutput::default(),
            radiance: RadianceCache::new(settings.gi_memory),
            frozen: None,
            studio,
            bounds,
            subject,
            footing,
        })
    }

    /// Takes on other settings, but for those that the world and the GPU were set up with.
    pub fn adjust(&mut self, settings: &Settings) -> Result<()> {
        let setup = Setup::new(&self.world.scene, settings, self.subject)?;
        if settings.gi_memory != self.setup.settings.gi_memory {
            self.radiance = RadianceCache::new(settings.gi_memory);
        }
        self.setup = setup;
        Ok(())
    }

    /// Makes the trees suit a render of so many frames in all.
    pub fn expect(&mut self, frames: u64) {
        self.world.suit(frames.saturating_mul(self.setup.samples_per_frame()));
    }

    pub fn frames(&self) -> u32 {
        self.setup.schedule.frames()
    }

    pub fn time_of(&self, frame: u32) -> FrameTime {
        self.setup.schedule.time_of(frame)
    }

    /// The name of each light, by its number.
    pub fn light_names(&self) -> Vec<String> {
        self.setup.lights.names(&self.world.scene)
    }

    /// A new visibility cache.
    pub fn cache(&self, mode: ShadowCull) -> VisibilityCache {
        let Settings { shadow_memory, shadow_eagerness, paper_mends, .. } = &self.setup.settings;
        VisibilityCache::new(mode, &self.world, *shadow_memory, *shadow_eagerness, paper_mends)
    }

    /// The middle and radius of a ball around the scene.
    pub(super) fn ball(&self) -> (DVec3, f64) {
        ((self.bounds[0] + self.bounds[1]) / 2.0, self.bounds[0].distance(self.bounds[1]) / 2.0)
    }

    pub(super) fn subject_radius(&self) -> f64 {
        self.subject[0].distance(self.subject[1]) / 2.0
    }

    /// The world must have been posed.
    pub fn view(&self, FrameTime { time, turn }: FrameTime) -> View {
        self.setup.rig.view(&self.world.scene, &self.world.pose, time, turn)
    }

    /// The camera at `moment`, which is the time of `pose`.
    pub(super) fn calibration(&self, pose: &Pose, moment: FrameTime) -> Calibration {
        let view = self.setup.rig.view(&self.world.scene, pose, moment.time, moment.turn);
        Calibration::new(view, self.setup.size, self.depth_range(&view))
    }

    /// Puts the world at `moment`, with terrain detail for the camera then.
    pub fn pose(&mut self, moment: FrameTime) -> Option<TerrainCounts> {
        self.world.advance(moment.time);
        let began = Instant::now();
        let [blocks, triangles] = self.world.refine(&self.viewer(moment), self.rasterizer.session.open())?;
        Some(TerrainCounts { blocks, triangles, seconds: began.elapsed().as_secs_f64() })
    }

    /// The camera, for the terrain's detail.
    pub(super) fn viewer(&self, moment: FrameTime) -> Viewer {
        let view = self.view(moment);
        let size = self.setup.size;
        let View { eye, axes, parallel, .. } = view;
        let pitch = view.pitch(size[1]);
        let half_view = DVec2::from(size.map(f64::from)) * pitch / 2.0;
        let tolerance = self.setup.settings.lod_error_pixels;
        Viewer { eye, axes, half_view, pitch, parallel, tolerance }
    }

    pub fn camera(&self, moment: FrameTime) -> RasterCamera {
        let view = self.view(moment);
        let size = self.setup.size;
        let (middle, radius) = self.ball();
        let View { eye, axes, parallel, .. } = view;
        let near = view.near.max(radius * 1e-6);
        RasterCamera {
            eye: eye - self.world.origin,
            axes,
            pitch: view.pitch(size[1]),
            parallel,
            size,
            near,
            far: near + 2.0 * (eye.distance(middle) + radius),
        }
    }

    /// Has the GPU prepare what the settings ask of it. The world must have been posed.
    pub fn rasterize(&mut self, moment: FrameTime) -> Result<()> {
        let settings = &self.setup.settings;
        let world = &self.world;
        let seeds = self.rasterizer.wants_seeds(settings.primary, settings.gpu).then_some(settings.occluders);
        let lights = self.setup.lights.all(world, moment.time, 0.0).into_iter().filter(|light| !light.is_soft());
        let lights: Vec<_> = lights.map(|light| (light.number, light.source)).collect();
        let receivers = (settings.shadows != ShadowMethod::Trace).then(|| self.receivers(moment));
        let Settings {
            shadows: method, shadow_map_size: side, shadow_map_filter: filter, shadow_map_bias: bias, ..
        } = *settings;
        let everything = world.tree.bounds();
        let ball = (everything.center().as_dvec3(), f64::from(everything.min.distance(everything.max)) / 2.0);
        let maps = receivers.as_deref().map(|receivers| (MapSettings { method, side, filter, bias, ball }, receivers));
        let wants_terrain_maps = settings.terrain_shadows == TerrainShadows::Query
            && world.surfaces.iter().any(|surface| surface.terrain.is_some());
        self.rasterizer.prepare(&Request {
            world,
            camera: self.camera(moment),
            lights: &lights,
            seeds,
            maps,
            wants_terrain_maps,
        })
    }

    /// The least and greatest depths that the scene's bounds allow.
    fn depth_range(&self, view: &View) -> [f32; 2] {
        let (middle, radius) = self.ball();
        let depth = (view.eye - middle).dot(view.axes.z_axis);
        [(depth - radius).max(0.0) as f32, (depth + radius) as f32]
    }

    pub(super) fn content(&self, pass: Pass, moment: FrameTime) -> Content {
        let view = self.view(moment);
        match pass {
            Pass::Color | Pass::Albedo if self.world.scene.encoding == Encoding::Raw => Content::DisplayColor,
            Pass::Color | Pass::Albedo => Content::Light,
            Pass::Motion => Content::Motion,
            Pass::Depth => {
                let [near, far] = self.depth_range(&view);
                Content::Depth { near, far }
            }
            Pass::Normal => Content::Normal,
            Pass::Id => Content::Id,
            Pass::Shadow => Content::Share,
        }
    }
}
