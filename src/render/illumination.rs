//! Getting global illumination ready for a frame.

use super::pipeline::Pipeline;
use super::schedule::FrameTime;
use crate::gi::{CacheView, Route, Sources, Transport};
use crate::integrator::{Frame, Indirect};
use crate::light::Light;
use crate::scene::Gi;
use crate::shading::Context;
use crate::world::{Displacement, World};
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_128;

/// The light of the scene at one time.
pub(super) struct Illumination {
    sources: Sources,
    time: f64,
    /// Whether it is of [`Pipeline::frozen`].
    is_frozen: bool,
}

impl Pipeline {
    /// `None` without global illumination. The world must have been posed.
    pub(super) fn illuminate(&mut self, moment: FrameTime) -> Option<Illumination> {
        let Self { setup, world, .. } = &*self;
        let mut lights = (setup.gi != Gi::Off).then(|| setup.lights.all(world, moment.time, self.exposure_stops))?;
        if setup.gi == Gi::Path {
            return Some(Illumination {
                sources: Sources::new(world, &self.sky(), lights),
                time: moment.time,
                is_frozen: false,
            });
        }
        // Light that has bounced shows no penumbras.
        lights.iter_mut().for_each(|light| *light = Light { size: [0.0; 2], ..*light });
        let sky = self.sky();
        let sources = Sources::new(world, &sky, lights);
        let lighting = format!(
            "{:?}",
            (&sources.lights, sources.emitters.power(), sky.environment.sky, self.exposure_stops, setup.gi_quality)
        );
        let pose = world.fingerprint();
        self.radiance.begin_frame(xxh3_128(lighting.as_bytes()), pose);

        // One cache serves all the time that the shutter is open.
        let is_frozen = self.setup.shutter > 0.0 && self.world.is_animated();
        if is_frozen {
            let viewer = self.viewer(moment);
            let scene = Arc::clone(&self.world.scene);
            let frozen =
                self.frozen.get_or_insert_with(|| World::new(scene, moment.time, self.setup.settings.accel, u64::MAX));
            frozen.advance(moment.time);
            frozen.refine(&viewer, self.rasterizer.session.open());
        }
        Some(Illumination { sources, time: moment.time, is_frozen })
    }

    /// `frame`, with this `illumination`.
    pub(super) fn lit_by<'a>(&'a self, frame: Frame<'a>, illumination: Option<&'a Illumination>) -> Frame<'a> {
        let Some(Illumination { sources, time, is_frozen }) = illumination else { return frame };
        let frozen = self.frozen.as_ref().filter(|_| *is_frozen);
        let world = frozen.unwrap_or(&self.world);
        let is_cached = self.setup.gi == Gi::Cached;
        // No setting but those in the cache's hashes may change a record.
        let mipmaps = if is_cached { world.has_textures() } else { frame.shading.mipmaps };
        let shading = Context { world, sky: self.sky(), depth: 1, cutoff: 1.0, mipmaps };
        let transport = Transport { shading, sources, simd: frame.simd };
        let indirect = if is_cached {
            Indirect::Cached(CacheView {
                cache: &self.radiance,
                transport,
                displacement: frozen.map(|frozen| Displacement::new(&self.world, &frozen.pose, *time)),
                ground: frame.shadow_catcher.map(|ground| [ground.middle, ground.up]),
                quality: self.setup.gi_quality,
                side: frame.eye_rays.size.map(|pixels| (pixels as f32).sqrt()).iter().product(),
            })
        } else {
            Indirect::Paths(transport, self.setup.depth.map_or(Route::WHOLE, Route::of_generations))
        };
        Frame { indirect, ..frame }
    }
}
