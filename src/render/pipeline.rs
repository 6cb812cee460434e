//! What lasts from frame to frame, and the steps of one: pose, rasterize, draw.

use super::schedule::{FrameTime, Schedule};
use super::settings::{Background, Filter, Settings};
use super::stats::{Stats, TerrainCounts};
use super::tiles::{self, Traced};
use crate::camera::{Calibration, EyeRays, Rig, View, chosen_camera};
use crate::color::linear_from_srgb;
use crate::integrator::{CostTotals, Frame, Goal, PixelCost, ShadowCatcher};
use crate::light::{EnvironmentMap, Light, Lights, Sky};
use crate::picture::Content;
use crate::raster::{MapSettings, RasterCamera, RasterOutput, Rasterizer, Request};
use crate::sampler::Sampling;
use crate::scene::{Encoding, Gradient, Panorama, Pose, Scene};
use crate::shading::Context;
use crate::shadow_culling::{ShadowCull, VisibilityCache};
use crate::terrain::detail::Viewer;
use crate::world::World;
use crate::{Pass, Picture, Result, ShadowMethod, Stop, TerrainShadows};
use glam::{DVec2, DVec3, Vec3};
use std::sync::Arc;
use std::time::Instant;

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
const DEFAULT_DEPTH: u32 = 5;

pub(crate) struct Pipeline {
    pub world: World,
    pub setup: Setup,
    pub exposure_stops: f32,
    pub rasterizer: Rasterizer,
    pub stop: Stop,
    /// For frames that do without the GPU's.
    no_raster: RasterOutput,
    studio: Option<Panorama>,
    /// The least and greatest coordinates of the scene.
    bounds: [DVec3; 2],
    /// Likewise, without what is invisible and without a sky dome.
    subject: [DVec3; 2],
    /// The point of the shadow catcher that is under the subject's middle.
    footing: DVec3,
}

/// Settings, and what follows from them for one scene.
pub(crate) struct Setup {
    pub settings: Settings,
    pub size: [u32; 2],
    pub(super) lights: Lights,
    pub(super) schedule: Schedule,
    pub(super) rig: Rig,
    sampling: Sampling,
    depth: u32,
}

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

impl Setup {
    /// Roughly, with a disc's worth of rays counted as a few.
    fn samples_per_frame(&self) -> u64 {
        let Settings { ambient_occlusion, light_size_degrees, soft_samples, .. } = self.settings;
        let soft = if ambient_occlusion || light_size_degrees > 0.0 { soft_samples / 4 } else { 0 };
        u64::from(self.size[0]) * u64::from(self.size[1]) * u64::from(self.sampling.typical_samples() + soft)
    }

    fn new(scene: &Scene, settings: &Settings, subject: [DVec3; 2]) -> Result<Self> {
        let camera = settings.for_camera().or(&scene.camera_choice);
        camera.check()?;
        let size = Pipeline::picture_size(scene, settings)?;
        let samples = settings.samples.or(scene.samples);
        let depth = settings.depth.or(scene.depth).unwrap_or(DEFAULT_DEPTH);
        Settings { size: Some(size), samples, depth: Some(depth), ..settings.clone() }.check()?;
        let start = scene.timeline.time_of(0);
        let rig = Rig::new(scene, &camera, subject, f64::from(size[0]) / f64::from(size[1]))?;
        let lights = Lights::new(
            scene,
            settings.sun_over(scene)?,
            settings.light_size_degrees,
            &rig.home_view(scene, &Pose::new(scene, start), start),
        );
        let sampling = match samples {
            Some(samples) => Sampling::fixed(samples, settings.soft_samples),
            None => Sampling::adaptive(settings.soft_samples),
        };
        let schedule = Schedule::new(scene.timeline, &camera);
        Ok(Self { settings: settings.clone(), size, lights, schedule, rig, sampling, depth })
    }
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
            studio,
            bounds,
            subject,
            footing,
        })
    }

    /// Takes on other settings, but for those that the world and the GPU were set up with.
    pub fn adjust(&mut self, settings: &Settings) -> Result<()> {
        Setup::new(&self.world.scene, settings, self.subject).map(|setup| self.setup = setup)
    }

    /// Makes the trees suit a render of so many frames in all.
    pub fn expect(&mut self, frames: u64) {
        self.world.suit(frames.saturating_mul(self.setup.samples_per_frame()));
    }

    /// The width and height that the pictures of `scene` would have.
    pub fn picture_size(scene: &Scene, settings: &Settings) -> Result<[u32; 2]> {
        let shaped = |aspect: f64| {
            let side = |share: f64| (f64::from(DEFAULT_SIZE[0]) * share.min(1.0)).round().max(1.0) as u32;
            [side(aspect), side(aspect.recip())]
        };
        let camera = chosen_camera(scene, &settings.for_camera().or(&scene.camera_choice))?;
        let camera_size = camera.and_then(|(_, camera)| camera.aspect).map(shaped);
        Ok(settings.size.or(scene.size).or(camera_size).unwrap_or(DEFAULT_SIZE))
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

    fn subject_radius(&self) -> f64 {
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
        let view = self.view(moment);
        let size = self.setup.size;
        let View { eye, axes, parallel, .. } = view;
        let pitch = view.pitch(size[1]);
        let half_view = DVec2::from(size.map(f64::from)) * pitch / 2.0;
        let tolerance = self.setup.settings.lod_error_pixels;
        let [blocks, triangles] = self
            .world
            .refine(&Viewer { eye, axes, half_view, pitch, parallel, tolerance }, self.rasterizer.session.open())?;
        Some(TerrainCounts { blocks, triangles, seconds: began.elapsed().as_secs_f64() })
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

    /// Renders a lit pass of a frame with the help of `cache`, which learns from it. It must have been posed.
    pub fn draw(&self, request: FrameRequest, cache: &mut VisibilityCache) -> Result<Drawn> {
        let began = Instant::now();
        let pass = request.pass.or(Some(self.setup.settings.pass)).filter(|pass| pass.is_lit()).unwrap_or(Pass::Color);
        let mut frame = Frame { goal: Goal::Pass(pass), ..self.frame(request.moment) };
        if request.uses_raster {
            frame.raster = &self.rasterizer.raster;
        }
        let before = cache.begin_frame(&self.world, &frame.lights, self.setup.lights.count());
        let tracing_began = Instant::now();
        let Traced { pixels, mut stats, costs, feedback } =
            tiles::trace(&frame, cache, request.count_in, &self.stop, request.progress);
        let first_trace = tracing_began.elapsed();
        if request.timed {
            tiles::trace(&frame, cache, None, &self.stop, &|_| {});
        }
        let second_trace = tracing_began.elapsed() - first_trace;
        self.stop.check()?;
        stats.shadow.add_effort(before);
        stats.shadow.add_effort(cache.end_frame(&self.world, self.setup.size, feedback));
        stats.shadow.proof_bytes = cache.memory() as u64;
        stats.seconds = (began.elapsed() - second_trace).as_secs_f64();
        let picture = Picture {
            size: self.setup.size,
            pixels,
            content: self.content(pass, request.moment),
            transparent: frame.transparent,
        };
        Ok(Drawn {
            picture,
            stats,
            costs,
            uncounted_seconds: request.timed.then(|| (began.elapsed() - first_trace).as_secs_f64()),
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

    /// What surrounds the scene.
    fn sky(&self) -> Sky<'_> {
        let scene = &self.world.scene;
        let mut environment = scene.environment;
        match (self.setup.settings.background, scene.encoding) {
            (Some(Background::Color(color)), Encoding::Raw) => {
                environment.sky = Gradient::flat(color);
                environment.backdrop = Some(color);
            }
            (Some(Background::Color(color)), Encoding::Srgb) => {
                environment.backdrop = Some(color.map(linear_from_srgb))
            }
            (Some(Background::Transparent), _) => environment.backdrop = Some(Vec3::ZERO),
            (None, _) => {}
        }
        let up = scene.up.normalize_or(DVec3::Y);
        let exposure = f64::from(self.exposure_stops).exp2() as f32;
        let own = scene.panorama.as_ref().map(|panorama| EnvironmentMap::new(panorama, up, exposure));
        let studio = self.studio.as_ref().map(|studio| EnvironmentMap::studio(studio, up));
        Sky { environment, up: up.as_vec3(), map: own.or(studio) }
    }

    fn shadow_catcher(&self, lights: &[Light], occlusion_distance: Option<f32>) -> ShadowCatcher {
        let radius = self.subject_radius();
        let up = self.world.scene.up.normalize_or(DVec3::Y);
        ShadowCatcher {
            middle: self.world.local(self.footing),
            up: up.as_vec3(),
            radius: (radius * 50.0) as f32,
            key_light: lights.iter().max_by(|a, b| a.color.max_element().total_cmp(&b.color.max_element())).copied(),
            occlusion_distance,
        }
    }

    pub(super) fn eye_rays(&self, view: &View, size: [u32; 2]) -> EyeRays {
        EyeRays::new(view, size, self.world.origin)
    }

    /// For rays that read no texture.
    pub(super) fn plain_shading(&self) -> Context<'_> {
        Context { world: &self.world, sky: self.sky(), depth: 1, cutoff: 0.0, mipmaps: false }
    }

    /// It uses nothing that the GPU has prepared.
    pub(super) fn frame(&self, moment: FrameTime) -> Frame<'_> {
        let world = &self.world;
        let scene = &world.scene;
        let settings = &self.setup.settings;
        let sky = self.sky();
        let lights = self.setup.lights.all(world, moment.time, self.exposure_stops);
        let transparent = settings.background == Some(Background::Transparent);
        let has_ground = settings.ground.unwrap_or(scene.studio && !transparent);
        let occlusion_distance = settings
            .ambient_occlusion
            .then(|| settings.occlusion_distance.unwrap_or(self.subject_radius() / 2.0) as f32);
        Frame {
            eye_rays: self.eye_rays(&self.view(moment), self.setup.size),
            shadow_catcher: has_ground.then(|| self.shadow_catcher(&lights, occlusion_distance)),
            lights,
            occlusion_distance,
            tone: (scene.encoding == Encoding::Srgb).then_some(scene.tone),
            tones_background: scene.panorama.is_some() && sky.environment.backdrop.is_none(),
            has_details: world.materials.iter().any(|material| material.is_detailed),
            has_pass_through: world.materials.iter().any(|material| material.passes_rays()),
            goal: Goal::Pass(settings.pass),
            sampling: &self.setup.sampling,
            transparent,
            high_range: settings.high_range,
            raster: &self.no_raster,
            simd: settings.simd,
            shading: Context {
                world,
                sky,
                depth: self.setup.depth,
                cutoff: settings.cutoff,
                mipmaps: settings.filter == Filter::Mipmap && world.has_textures(),
            },
        }
    }
}
