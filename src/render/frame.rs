//! One frame: poses the scene, then shares the picture's tiles among the threads.

use super::lamps::{Lamp, Lights};
use super::openness::Floor;
use super::probe::{Ledger, PixelLedger, Probe};
use super::sampling::{self, Batch};
use super::scatter::Spiral;
use super::shadows::Shadows;
use super::sky::{Dome, Sky};
use super::tracer::{TILE, Tracer};
use super::view::{Rig, View, chosen_camera};
use super::{Background, Filter, Pass, Settings, Stats, TerrainCounts};
use crate::color::linear_from_srgb;
use crate::picture::Content;
use crate::scene::{Encoding, Gradient, Panorama, Pose, Scene, Tone};
use crate::shadow::{Knowledge, Notes, ShadowCull};
use crate::terrain::detail::Viewer;
use crate::world::World;
use crate::{Picture, Result};
use fearless_simd::dispatch;
use glam::{DVec2, DVec3, Vec3};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

const DEFAULT_SIZE: [u32; 2] = [1280, 720];
const DEFAULT_SAMPLES: u32 = 8;
const DEFAULT_DEPTH: u32 = 5;

/// What lasts from frame to frame.
pub(crate) struct Stage {
    pub world: World,
    pub size: [u32; 2],
    pub exposure_stops: f32,
    pub settings: Settings,
    rig: Rig,
    lights: Lights,
    batches: Vec<Batch>,
    spiral: Spiral,
    studio: Option<Panorama>,
    /// The least and greatest coordinates of the scene.
    bounds: [DVec3; 2],
    depth: u32,
    /// The middle and radius of a ball around the scene.
    ball: (DVec3, f64),
}

/// What the tracer works out for each sample.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Pass(Pass),
    /// The light that falls on the first hit, whatever its colour.
    Illumination,
}

/// All that the tracer needs for one picture.
pub(super) struct Frame<'a> {
    pub world: &'a World,
    pub size: [u32; 2],
    pub view: View,
    pub lamps: Vec<Lamp>,
    pub sky: Sky<'a>,
    pub floor: Option<Floor>,
    /// How far ambient occlusion looks, if it is traced.
    pub occlusion_distance: Option<f32>,
    pub spiral: &'a Spiral,
    /// `None` if colours are pixel values already.
    pub tone: Option<Tone>,
    /// Whether the background is a panorama. Any other comes out as it was given.
    pub tones_background: bool,
    /// Whether any finish is detailed, and whether any is a veil.
    pub has_details: bool,
    pub has_veils: bool,
    pub goal: Goal,
    pub batches: &'a [Batch],
    pub depth: u32,
    pub cutoff: f32,
    pub mipmaps: bool,
    pub transparent: bool,
    pub high_range: bool,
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

/// When a frame is, and who hears of it.
#[derive(Clone, Copy)]
pub(crate) struct Take<'a> {
    pub time: f64,
    /// How far a turntable has turned, in frames.
    pub turn: f64,
    /// A ledger for each pixel, if shadow costs are to be counted.
    pub count_in: Option<&'a [PixelLedger]>,
    /// Whether a counted frame is traced once more without counting, to time it.
    pub timed: bool,
    /// Hears what share of the picture is done.
    pub progress: &'a (dyn Fn(f64) + Sync),
}

impl Stage {
    pub fn new(scene: Arc<Scene>, settings: &Settings) -> Result<Self> {
        let shaped = |aspect: f64| {
            let side = |share: f64| (f64::from(DEFAULT_SIZE[0]) * share.min(1.0)).round().max(1.0) as u32;
            [side(aspect), side(aspect.recip())]
        };
        let camera_size = chosen_camera(&scene, settings)?.and_then(|(_, camera)| camera.aspect).map(shaped);
        let size = settings.size.or(scene.size).or(camera_size).unwrap_or(DEFAULT_SIZE);
        let samples = match settings.pass {
            Pass::Color | Pass::Shadow => settings.samples.or(scene.samples).unwrap_or(DEFAULT_SAMPLES),
            Pass::Depth | Pass::Normal | Pass::Id => 1,
        };
        let depth = settings.depth.or(scene.depth).unwrap_or(DEFAULT_DEPTH);
        Settings { size: Some(size), samples: Some(samples), depth: Some(depth), ..settings.clone() }.check()?;

        let start = scene.timeline.time_of(0);
        let bounds = scene.bounds().unwrap_or([DVec3::NEG_ONE, DVec3::ONE]);
        let ball = ((bounds[0] + bounds[1]) / 2.0, bounds[0].distance(bounds[1]) / 2.0);
        let rig = Rig::new(&scene, settings, ball.0, f64::from(size[0]) / f64::from(size[1]))?;
        let lights = Lights::new(&scene, settings, &rig.view(&scene, &Pose::new(&scene, start), start, 0.0));
        let (world, batches) = (World::new(scene, start, settings.accel), sampling::batches(samples));
        let spiral = Spiral::new(settings.soft_samples, samples);
        let studio = (world.scene.studio && world.scene.panorama.is_none())
            .then(|| Panorama::studio(&world.scene.environment.sky));
        Ok(Self {
            world,
            spiral,
            studio,
            bounds,
            size,
            exposure_stops: 0.0,
            settings: settings.clone(),
            rig,
            lights,
            batches,
            depth,
            ball,
        })
    }

    pub fn frames(&self) -> u32 {
        self.settings.orbit.unwrap_or(self.world.scene.timeline.frames())
    }

    /// The name of each lamp, by its number.
    pub fn lamp_names(&self) -> Vec<String> {
        self.lights.names(&self.world.scene)
    }

    /// A new store of shadow knowledge for this stage.
    pub fn knowledge(&self, mode: ShadowCull) -> Knowledge {
        Knowledge::new(mode, &self.world, self.settings.shadow_memory, self.settings.shadow_eagerness)
    }

    /// Puts the world at `time`, with terrain detail for that moment's camera. `turn` is as in [`Take`].
    pub fn pose(&mut self, time: f64, turn: f64) -> Option<TerrainCounts> {
        self.world.advance(time);
        let (began, view) = (Instant::now(), self.rig.view(&self.world.scene, &self.world.pose, time, turn));
        let (View { eye, axes, parallel, .. }, pitch) = (view, view.pitch(self.size[1]));
        let half_view = DVec2::from(self.size.map(f64::from)) * pitch / 2.0;
        let [blocks, triangles] = self.world.refine(&Viewer {
            eye,
            axes,
            half_view,
            pitch,
            parallel,
            tolerance: self.settings.lod_error_pixels,
        })?;
        Some(TerrainCounts { blocks, triangles, seconds: began.elapsed().as_secs_f64() })
    }

    /// Renders a frame with the help of `knowledge`, which learns from it. It must have been posed.
    pub fn draw(&self, take: Take, knowledge: &mut Knowledge) -> Drawn {
        let (began, frame) = (Instant::now(), self.frame(take.time, take.turn));
        let before = knowledge.begin_frame(&self.world, &self.lights.beacons(&frame.lamps));
        let tracing_began = Instant::now();
        let (mut drawn, notes) = self.trace(&frame, knowledge, take);
        let first_trace = tracing_began.elapsed();
        if take.timed {
            self.trace(&frame, knowledge, Take { count_in: None, progress: &|_| {}, ..take });
        }
        let second_trace = tracing_began.elapsed() - first_trace;
        drawn.stats.shadow.add_effort(before);
        drawn.stats.shadow.add_effort(knowledge.end_frame(&self.world, self.size, notes));
        drawn.stats.shadow.proof_bytes = knowledge.memory() as u64;
        drawn.stats.seconds = (began.elapsed() - second_trace).as_secs_f64();
        drawn.uncounted_seconds = take.timed.then(|| (began.elapsed() - first_trace).as_secs_f64());
        drawn
    }

    fn content(&self, frame: &Frame) -> Content {
        match self.settings.pass {
            Pass::Color if self.world.scene.encoding == Encoding::Raw => Content::DisplayColor,
            Pass::Color => Content::Light,
            Pass::Depth => {
                let (middle, radius) = ((frame.view.eye - self.ball.0).dot(frame.view.axes.z_axis), self.ball.1);
                Content::Depth { near: (middle - radius).max(0.0) as f32, far: (middle + radius) as f32 }
            }
            Pass::Normal => Content::Normal,
            Pass::Id => Content::Id,
            Pass::Shadow => Content::Share,
        }
    }

    /// The light that the scene's own lamps cast on each pixel of a small, square picture of `frame`.
    pub fn meter(&mut self, frame: u32) -> Vec<f32> {
        let time = self.world.scene.timeline.time_of(frame);
        self.pose(time, frame.into());
        let (batches, lamps) = (&sampling::batches(1), self.lights.own(&self.world, time));
        let frame = Frame { size: [64; 2], goal: Goal::Illumination, batches, lamps, ..self.frame(time, frame.into()) };
        let take = Take { time, turn: 0.0, count_in: None, timed: false, progress: &|_| {} };
        self.trace(&frame, &Knowledge::Off, take).0.picture.pixels.iter().map(|pixel| pixel[0]).collect()
    }

    fn frame(&self, time: f64, frame: f64) -> Frame<'_> {
        let (scene, settings) = (&self.world.scene, &self.settings);
        let mut environment = scene.environment;
        match (settings.background, scene.encoding) {
            (Some(Background::Color(color)), Encoding::Raw) => {
                (environment.sky, environment.backdrop) = (Gradient::flat(color), None)
            }
            (Some(Background::Color(color)), Encoding::Srgb) => {
                environment.backdrop = Some(color.map(linear_from_srgb))
            }
            (Some(Background::Transparent), _) => environment.backdrop = Some(Vec3::ZERO),
            (None, _) => {}
        }
        let (up, half) = (scene.up.normalize_or(DVec3::Y), (self.bounds[1] - self.bounds[0]) / 2.0);
        let dome = scene
            .panorama
            .as_ref()
            .map(|panorama| Dome::new(panorama, up, f64::from(self.exposure_stops).exp2() as f32));
        let has_floor = settings.ground.unwrap_or(scene.studio && settings.background != Some(Background::Transparent));
        Frame {
            world: &self.world,
            size: self.size,
            view: self.rig.view(scene, &self.world.pose, time, frame),
            lamps: self.lights.all(&self.world, time, self.exposure_stops),
            sky: Sky {
                environment,
                up: up.as_vec3(),
                dome: dome.or(self.studio.as_ref().map(|studio| Dome::studio(studio, up))),
            },
            floor: has_floor.then(|| Floor {
                middle: self.world.local(self.ball.0 - up * half.dot(up.abs())),
                radius: (self.ball.1 * 50.0) as f32,
            }),
            occlusion_distance: settings
                .ambient_occlusion
                .then(|| settings.occlusion_distance.unwrap_or(self.ball.1 / 2.0) as f32),
            spiral: &self.spiral,
            tone: (scene.encoding == Encoding::Srgb).then_some(scene.tone),
            tones_background: scene.panorama.is_some() && environment.backdrop.is_none(),
            has_details: self.world.finishes.iter().any(|finish| finish.is_detailed),
            has_veils: self.world.finishes.iter().any(|finish| finish.is_veil()),
            goal: Goal::Pass(settings.pass),
            batches: &self.batches,
            depth: self.depth,
            cutoff: settings.cutoff,
            mipmaps: settings.filter == Filter::Mipmap && self.world.has_textures(),
            transparent: settings.background == Some(Background::Transparent),
            high_range: settings.high_range,
        }
    }

    fn trace(&self, frame: &Frame, knowledge: &Knowledge, take: Take) -> (Drawn, Vec<Notes>) {
        let [width, height] = frame.size;
        let mut pixels = vec![[0.0; 4]; width as usize * height as usize];
        let bands: Vec<_> = pixels.chunks_mut((width * TILE) as usize).map(Mutex::new).collect();
        let across = width.div_ceil(TILE);
        let (tiles, next) = (across * height.div_ceil(TILE), AtomicU32::new(0));
        let findings = rayon::broadcast(|_| {
            let probe = take.count_in.map(|pixels| Probe::new(&self.world, pixels));
            let mut tracer =
                Box::new(Tracer::new(frame, Shadows::new(&self.world, knowledge.reader(&self.world), probe)));
            while let Some(tile) = Some(next.fetch_add(1, Relaxed)).filter(|&tile| tile < tiles) {
                let (left, band) = (tile % across * TILE, tile / across);
                dispatch!(self.settings.simd.level, simd => tracer.trace_tile(simd, left, band * TILE));
                let mut band = bands[band as usize].lock().unwrap_or_else(PoisonError::into_inner);
                for (row, traced) in band.chunks_mut(width as usize).zip(&tracer.tile) {
                    let length = TILE.min(width - left) as usize;
                    row[left as usize..][..length].copy_from_slice(&traced[..length]);
                }
                drop(band);
                (take.progress)(f64::from(tile + 1) / f64::from(tiles));
            }
            let Shadows { reader, probe, culled, .. } = tracer.shadows;
            (tracer.counts, culled, probe.map(|probe| probe.books.ledger), reader.into_notes())
        });
        let (mut stats, mut ledger, mut all_notes) =
            (Stats { frames: 1, ..Stats::default() }, Ledger::default(), Vec::new());
        for (rays, culled, counted, notes) in findings {
            stats.rays += rays;
            stats.shadow.culled += culled;
            counted.inspect(|counted| ledger.add(counted));
            all_notes.push(notes);
        }
        let total = take.count_in.map(|_| ledger.total());
        (stats.shadow.node_visits, stats.shadow.primitive_tests) =
            total.map(|total| (total.node_visits, total.primitive_tests)).unzip();
        let picture =
            Picture { size: frame.size, pixels, content: self.content(frame), transparent: frame.transparent };
        (Drawn { picture, stats, ledger, uncounted_seconds: None }, all_notes)
    }
}
