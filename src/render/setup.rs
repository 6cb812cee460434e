//! Settings, and what follows from them for one scene.

use super::schedule::Schedule;
use super::settings::Settings;
use crate::Result;
use crate::camera::{Rig, chosen_camera};
use crate::light::Lights;
use crate::sampler::Sampling;
use crate::scene::{Gi, Pose, Scene};
use glam::DVec3;

const DEFAULT_SIZE: [u32; 2] = [1280, 720];

pub(crate) struct Setup {
    pub settings: Settings,
    pub size: [u32; 2],
    pub(super) lights: Lights,
    pub(super) schedule: Schedule,
    pub(super) rig: Rig,
    pub(super) sampling: Sampling,
    /// These are the settings', or else the scene's.
    pub(super) samples: Option<u32>,
    pub(super) depth: Option<u32>,
    pub gi: Gi,
    pub(super) gi_quality: f32,
    pub(super) shutter: f64,
}

impl Setup {
    /// Roughly, with a disc's worth of rays counted as a few.
    pub(super) fn samples_per_frame(&self) -> u64 {
        let Settings { ambient_occlusion, light_size_degrees, soft_samples, .. } = self.settings;
        let bounced = if self.gi == Gi::Off { 0 } else { 32 };
        let soft = if ambient_occlusion || light_size_degrees > 0.0 { soft_samples / 4 } else { 0 };
        let soft = soft + if self.gi != Gi::Off || self.is_blurred() { 16 } else { 0 };
        u64::from(self.size[0]) * u64::from(self.size[1]) * u64::from(self.sampling.typical_samples() + soft + bounced)
    }

    pub(super) fn new(scene: &Scene, settings: &Settings, subject: [DVec3; 2]) -> Result<Self> {
        let camera = settings.for_camera().or(&scene.camera_choice);
        camera.check()?;
        let size = Self::picture_size(scene, settings)?;
        let samples = settings.samples.or(scene.samples);
        let depth = settings.depth.or(scene.depth);
        let gi = settings.gi.or(scene.gi).unwrap_or_default();
        let gi_quality = settings.gi_quality.or(scene.gi_quality);
        let shutter = settings.shutter.or(scene.shutter);
        Settings { size: Some(size), samples, depth, gi_quality, shutter, ..settings.clone() }.check()?;
        let start = scene.timeline.time_of(0);
        let rig = Rig::new(scene, &camera, subject, f64::from(size[0]) / f64::from(size[1]))?;
        let lights = Lights::new(
            scene,
            settings.sun_over(scene)?,
            settings.light_size_degrees,
            &rig.home_view(scene, &Pose::new(scene, start), start),
            gi != Gi::Off,
        );
        let sampling = match samples {
            Some(samples) => Sampling::fixed(samples, settings.soft_samples),
            None => Sampling::adaptive(settings.soft_samples),
        };
        let schedule = Schedule::new(scene.timeline, &camera);
        Ok(Self {
            settings: settings.clone(),
            size,
            lights,
            schedule,
            rig,
            sampling,
            samples,
            depth,
            gi,
            gi_quality: gi_quality.unwrap_or(1.0),
            shutter: shutter.unwrap_or(0.0),
        })
    }

    /// Whether there is depth of field or motion blur.
    pub(super) fn is_blurred(&self) -> bool {
        self.rig.aperture > 0.0 || self.shutter > 0.0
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
}
