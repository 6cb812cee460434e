//! What lasts from frame to frame, and the steps of one: pose, prepare the GPU's aids, draw.

use super::frame::{Frame, Goal, Traced};
use super::lamps::Lights;
use super::openness::Floor;
use super::probe::{Ledger, PixelLedger};
use super::sampling::{self, Batch};
use super::scatter::Spiral;
use super::sky::{Dome, Sky};
use super::view::{Rig, View, chosen_camera};
use super::{Background, Filter, Pass, Settings, Stats, Stop, TerrainCounts};
use crate::color::linear_from_srgb;
use crate::hybrid::{Aids, Hybrid, Lens, MapSettings, Request};
use crate::picture::Content;
use crate::scene::{Encoding, Gradient, Panorama, Pose, Scene};
use crate::shadow::{Knowledge, ShadowCull};
use crate::terrain::detail::Viewer;
use crate::world::World;
use crate::{Picture, Result, ShadowMethod, TerrainShadows};
use glam::{DVec2, DVec3, Vec3};
use std::sync::Arc;
use std::time::Instant;

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
const DEFAULT_SAMPLES: u32 = 8;
const DEFAULT_DEPTH: u32 = 5;

pub(crate) struct Stage {
    pub world: World,
    pub setup: Setup,
    pub exposure_stops: f32,
    pub hybrid: Hybrid,
    pub stop: Stop,
    /// For frames that do without the GPU's.
    no_aids: Aids,
    studio: Option<Panorama>,
    /// The least and greatest coordinates of the scene.
    bounds: [DVec3; 2],
}

/// Settings, and what follows from them for one scene.
pub(crate) struct Setup {
    pub settings: Settings,
    pub size: [u32; 2],
    pub(super) lights: Lights,
    rig: Rig,
    batches: Vec<Batch>,
    spiral: Spiral,
    depth: u32,
}

/// When a frame is.
#[derive(Clone, Copy)]
pub(crate) struct Moment {
    pub time: f64,
    /// How far a turntable has turned, in frames.
    pub turn: f64,
}

/// How a frame is drawn, and who hears of it.
#[derive(Clone, Copy)]
pub(crate) struct Take<'a> {
    pub moment: Moment,
    /// Whether it uses what [`Stage::aid`] has prepared.
    pub is_aided: bool,
    /// A ledger for each pixel, if shadow costs are to be counted.
    pub count_in: Option<&'a [PixelLedger]>,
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
    pub ledger: Ledger,
    /// How long it takes without counting, if it was timed.
    pub uncounted_seconds: Option<f64>,
}

impl Take<'_> {
    pub fn plain(moment: Moment) -> Self {
        Self { moment, is_aided: true, count_in: None, timed: false, progress: &|_| {} }
    }
}

impl Setup {
    fn new(scene: &Scene, settings: &Settings, [min, max]: [DVec3; 2]) -> Result<Self> {
        let shaped = |aspect: f64| {
            let side = |share: f64| (f64::from(DEFAULT_SIZE[0]) * share.min(1.0)).round().max(1.0) as u32;
            [side(aspect), side(aspect.recip())]
        };
        let camera_size = chosen_camera(scene, settings)?.and_then(|(_, camera)| camera.aspect).map(shaped);
        let size = settings.size.or(scene.size).or(camera_size).unwrap_or(DEFAULT_SIZE);
        let samples = match settings.pass {
            Pass::Color | Pass::Shadow => settings.samples.or(scene.samples).unwrap_or(DEFAULT_SAMPLES),
            Pass::Depth | Pass::Normal | Pass::Id => 1,
        };
        let depth = settings.depth.or(scene.depth).unwrap_or(DEFAULT_DEPTH);
        Settings { size: Some(size), samples: Some(samples), depth: Some(depth), ..settings.clone() }.check()?;
        let (start, rig) = (
            scene.timeline.time_of(0),
            Rig::new(scene, settings, (min + max) / 2.0, f64::from(size[0]) / f64::from(size[1]))?,
        );
        let lights = Lights::new(scene, settings, &rig.view(scene, &Pose::new(scene, start), start, 0.0));
        let (batches, spiral) = (sampling::batches(samples), Spiral::new(settings.soft_samples, samples));
        Ok(Self { settings: settings.clone(), size, lights, rig, batches, spiral, depth })
    }
}

impl Stage {
    pub fn new(scene: Arc<Scene>, settings: &Settings) -> Result<Self> {
        let bounds = scene.bounds().unwrap_or([DVec3::NEG_ONE, DVec3::ONE]);
        let (setup, hybrid) = (Setup::new(&scene, settings, bounds)?, Hybrid::new(settings.gpu)?);
        let (studio, world) = rayon::join(
            || (scene.studio && scene.panorama.is_none()).then(|| Panorama::studio(&scene.environment.sky)),
            || World::new(Arc::clone(&scene), scene.timeline.time_of(0), settings.accel),
        );
        Ok(Self {
            world,
            setup,
            exposure_stops: 0.0,
            hybrid,
            stop: Stop::default(),
            no_aids: Aids::default(),
            studio,
            bounds,
        })
    }

    /// Takes on other settings, but for those that the world and the GPU were set up with.
    pub fn adjust(&mut self, settings: &Settings) -> Result<()> {
        Setup::new(&self.world.scene, settings, self.bounds).map(|setup| self.setup = setup)
    }

    pub fn frames(&self) -> u32 {
        self.setup.settings.orbit.unwrap_or(self.world.scene.timeline.frames())
    }

    pub fn moment_of(&self, frame: u32) -> Moment {
        Moment { time: self.world.scene.timeline.time_of(frame), turn: frame.into() }
    }

    /// The name of each lamp, by its number.
    pub fn lamp_names(&self) -> Vec<String> {
        self.setup.lights.names(&self.world.scene)
    }

    /// A new store of shadow knowledge for this stage.
    pub fn knowledge(&self, mode: ShadowCull) -> Knowledge {
        Knowledge::new(mode, &self.world, self.setup.settings.shadow_memory, self.setup.settings.shadow_eagerness)
    }

    /// The middle and radius of a ball around the scene.
    pub(super) fn ball(&self) -> (DVec3, f64) {
        ((self.bounds[0] + self.bounds[1]) / 2.0, self.bounds[0].distance(self.bounds[1]) / 2.0)
    }

    /// The world must have been posed.
    pub fn view(&self, Moment { time, turn }: Moment) -> View {
        self.setup.rig.view(&self.world.scene, &self.world.pose, time, turn)
    }

    /// Puts the world at `moment`, with terrain detail for the camera then.
    pub fn pose(&mut self, moment: Moment) -> Option<TerrainCounts> {
        self.world.advance(moment.time);
        let (began, view, size) = (Instant::now(), self.view(moment), self.setup.size);
        let (View { eye, axes, parallel, .. }, pitch) = (view, view.pitch(size[1]));
        let (half_view, tolerance) =
            (DVec2::from(size.map(f64::from)) * pitch / 2.0, self.setup.settings.lod_error_pixels);
        let [blocks, triangles] = self
            .world
            .refine(&Viewer { eye, axes, half_view, pitch, parallel, tolerance }, self.hybrid.session.open())?;
        Some(TerrainCounts { blocks, triangles, seconds: began.elapsed().as_secs_f64() })
    }

    pub fn lens(&self, moment: Moment) -> Lens {
        let (view, size, (middle, radius)) = (self.view(moment), self.setup.size, self.ball());
        let (View { eye, axes, parallel, .. }, near) = (view, view.near.max(radius * 1e-6));
        Lens {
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
    pub fn aid(&mut self, moment: Moment) -> Result<()> {
        let (settings, world) = (&self.setup.settings, &self.world);
        let seeds = self.hybrid.wants_seeds(settings.primary, settings.gpu).then_some(settings.occluders);
        let lamps = self.setup.lights.all(world, moment.time, 0.0).into_iter().filter(|lamp| !lamp.is_soft());
        let lamps: Vec<_> = lamps
            .filter(|_| matches!(settings.pass, Pass::Color | Pass::Shadow))
            .map(|lamp| (lamp.number, lamp.source))
            .collect();
        let receivers = (settings.shadows != ShadowMethod::Trace).then(|| self.receivers(moment));
        let Settings {
            shadows: method, shadow_map_size: side, shadow_map_filter: filter, shadow_map_bias: bias, ..
        } = *settings;
        let everything = world.tree.bounds();
        let ball = (everything.center().as_dvec3(), f64::from(everything.min.distance(everything.max)) / 2.0);
        let maps = receivers.as_deref().map(|receivers| (MapSettings { method, side, filter, bias, ball }, receivers));
        let has_reliefs = settings.terrain_shadows == TerrainShadows::Query
            && world.surfaces.iter().any(|surface| surface.ground.is_some());
        self.hybrid.prepare(&Request { world, lens: self.lens(moment), lamps: &lamps, seeds, maps, has_reliefs })
    }

    /// Renders a frame with the help of `knowledge`, which learns from it. It must have been posed.
    pub fn draw(&self, take: Take, knowledge: &mut Knowledge) -> Result<Drawn> {
        let (began, mut frame) = (Instant::now(), self.frame(take.moment));
        if take.is_aided {
            frame.aids = &self.hybrid.aids;
        }
        let before = knowledge.begin_frame(&self.world, &self.setup.lights.beacons(&frame.lamps));
        let tracing_began = Instant::now();
        let Traced { pixels, mut stats, ledger, notes } =
            frame.trace(knowledge, take.count_in, &self.stop, take.progress);
        let first_trace = tracing_began.elapsed();
        if take.timed {
            frame.trace(knowledge, None, &self.stop, &|_| {});
        }
        let second_trace = tracing_began.elapsed() - first_trace;
        self.stop.check()?;
        stats.shadow.add_effort(before);
        stats.shadow.add_effort(knowledge.end_frame(&self.world, frame.size, notes));
        stats.shadow.proof_bytes = knowledge.memory() as u64;
        stats.seconds = (began.elapsed() - second_trace).as_secs_f64();
        let picture =
            Picture { size: frame.size, pixels, content: self.content(&frame), transparent: frame.transparent };
        Ok(Drawn {
            picture,
            stats,
            ledger,
            uncounted_seconds: take.timed.then(|| (began.elapsed() - first_trace).as_secs_f64()),
        })
    }

    fn content(&self, frame: &Frame) -> Content {
        match self.setup.settings.pass {
            Pass::Color if self.world.scene.encoding == Encoding::Raw => Content::DisplayColor,
            Pass::Color => Content::Light,
            Pass::Depth => {
                let (middle, radius) = ((frame.view.eye - self.ball().0).dot(frame.view.axes.z_axis), self.ball().1);
                Content::Depth { near: (middle - radius).max(0.0) as f32, far: (middle + radius) as f32 }
            }
            Pass::Normal => Content::Normal,
            Pass::Id => Content::Id,
            Pass::Shadow => Content::Share,
        }
    }

    /// It has no aids.
    pub(super) fn frame(&self, moment: Moment) -> Frame<'_> {
        let (world, scene, settings, (middle, radius)) =
            (&self.world, &self.world.scene, &self.setup.settings, self.ball());
        let mut environment = scene.environment;
        match (settings.background, scene.encoding) {
            (Some(Background::Color(color)), Encoding::Raw) => {
                (environment.sky, environment.backdrop) = (Gradient::flat(color), Some(color))
            }
            (Some(Background::Color(color)), Encoding::Srgb) => {
                environment.backdrop = Some(color.map(linear_from_srgb))
            }
            (Some(Background::Transparent), _) => environment.backdrop = Some(Vec3::ZERO),
            (None, _) => {}
        }
        let (up, transparent) = (scene.up.normalize_or(DVec3::Y), settings.background == Some(Background::Transparent));
        let dome = scene
            .panorama
            .as_ref()
            .map(|panorama| Dome::new(panorama, up, f64::from(self.exposure_stops).exp2() as f32));
        let under_middle = middle - up * (self.bounds[1] - middle).dot(up.abs());
        let has_floor = settings.ground.unwrap_or(scene.studio && !transparent);
        Frame {
            world,
            size: self.setup.size,
            view: self.view(moment),
            lamps: self.setup.lights.all(world, moment.time, self.exposure_stops),
            sky: Sky {
                environment,
                up: up.as_vec3(),
                dome: dome.or(self.studio.as_ref().map(|studio| Dome::studio(studio, up))),
            },
            floor: has_floor.then(|| Floor { middle: world.local(under_middle), radius: (radius * 50.0) as f32 }),
            occlusion_distance: settings
                .ambient_occlusion
                .then(|| settings.occlusion_distance.unwrap_or(radius / 2.0) as f32),
            spiral: &self.setup.spiral,
            tone: (scene.encoding == Encoding::Srgb).then_some(scene.tone),
            tones_background: scene.panorama.is_some() && environment.backdrop.is_none(),
            has_details: world.finishes.iter().any(|finish| finish.is_detailed),
            has_veils: world.finishes.iter().any(|finish| finish.is_veil()),
            goal: Goal::Pass(settings.pass),
            batches: &self.setup.batches,
            depth: self.setup.depth,
            cutoff: settings.cutoff,
            mipmaps: settings.filter == Filter::Mipmap && world.has_textures(),
            transparent,
            high_range: settings.high_range,
            aids: &self.no_aids,
            simd: settings.simd,
        }
    }
}
