//! Gathering all that the integrator needs for a frame.

use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use super::settings::{Background, Filter};
use crate::camera::{EyeRays, View};
use crate::color::linear_from_srgb;
use crate::integrator::{Developer, Frame, Goal, Indirect, ShadowCatcher};
use crate::light::{EnvironmentMap, Light, Sky};
use crate::portable::Portable;
use crate::scene::{Encoding, Gi, Gradient};
use crate::shading::Context;
use glam::{DVec3, Vec3};

const DEFAULT_DEPTH: u32 = 5;

impl Pipeline {
    /// What surrounds the scene.
    pub(super) fn sky(&self) -> Sky<'_> {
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
        let exposure = f64::from(self.exposure_stops).portable_exp2() as f32;
        let own = scene.panorama.as_ref().map(|panorama| EnvironmentMap::new(panorama, up, exposure));
        let studio = self.studio.as_ref().map(|studio| EnvironmentMap::studio(studio, up));
        let sky = Sky { environment, up: up.as_vec3(), map: own.or(studio) };
        if self.setup.gi == Gi::Off { sky } else { sky.at_full_strength() }
    }

    fn shadow_catcher(&self, lights: &[Light], occlusion_distance: Option<f32>) -> ShadowCatcher {
        let radius = self.subject_radius();
        let up = self.world.scene.up.normalize_or(DVec3::Y);
        ShadowCatcher {
            middle: self.world.local(self.footing),
            up: up.as_vec3(),
            radius: (radius * 50.0) as f32,
            key_light: lights.iter().max_by(|a, b| a.color.max_element().total_cmp(&b.color.max_element())).copied(),
            occlusion_distance: (self.setup.gi == Gi::Path).then_some((radius * 50.0) as f32).or(occlusion_distance),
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
        let shows_its_light = scene.panorama.is_some() || self.setup.gi != Gi::Off && !scene.studio;
        Frame {
            eye_rays: self.eye_rays(&self.view(moment), self.setup.size),
            shadow_catcher: has_ground.then(|| self.shadow_catcher(&lights, occlusion_distance)),
            indirect: Indirect::Ambient,
            lights,
            occlusion_distance,
            developer: Developer {
                tone: (scene.encoding == Encoding::Srgb).then_some(scene.tone),
                tones_background: shows_its_light && sky.environment.backdrop.is_none(),
                transparent,
                high_range: settings.high_range,
                is_deferred: false,
            },
            has_pass_through: world.has_pass_through,
            goal: Goal::Pass(settings.pass),
            sampling: &self.setup.sampling,
            raster: &self.no_raster,
            simd: settings.simd,
            shading: Context {
                world,
                sky,
                depth: self.setup.depth.unwrap_or(DEFAULT_DEPTH),
                cutoff: settings.cutoff,
                mipmaps: settings.filter == Filter::Mipmap && world.has_textures(),
            },
        }
    }
}
