//! What the GPU prepares for a frame: seeds for its eye rays, shadow maps, and the terrain's shadows.

mod auto_tune;
mod fit;
mod gpu_scene;
mod maps;
mod obb;
mod projection;
mod request;
mod seeds;
mod terrain_shadows;

pub(crate) use fit::Receiver;
pub(crate) use maps::ShadowMap;
pub(crate) use projection::{RasterCamera, corners as box_corners};
pub(crate) use request::{MapSettings, Request};
pub use request::{Occluders, Primary, ShadowMethod, TerrainShadows};
pub(crate) use seeds::Seeds;
pub(crate) use terrain_shadows::TerrainShadowMap;

use crate::gpu::Session;
use crate::{GpuCounts, GpuUse, Result};
use auto_tune::AutoTune;
use glam::DAffine3;
use gpu_scene::GpuScene;
use seeds::Culler;

/// What the tracer can use in one frame.
#[derive(Default)]
pub(crate) struct RasterOutput {
    pub seeds: Option<Seeds>,
    pub maps: Vec<ShadowMap>,
    pub terrain_maps: Vec<TerrainShadowMap>,
    pub counts: Option<GpuCounts>,
    /// The boxes that the Z-buffer hid, each with its object's number.
    pub hidden: Vec<(u32, DAffine3)>,
}

/// What lasts from frame to frame.
pub(crate) struct Rasterizer {
    pub session: Session,
    pub raster: RasterOutput,
    gpu_scene: Option<GpuScene>,
    culler: Culler,
    auto_tune: AutoTune,
}

impl Rasterizer {
    pub fn new(choice: GpuUse) -> Result<Self> {
        Ok(Self {
            session: Session::new(choice)?,
            raster: RasterOutput::default(),
            gpu_scene: None,
            culler: Culler::default(),
            auto_tune: AutoTune::default(),
        })
    }

    /// Whether the coming frame is to be seeded.
    pub fn wants_seeds(&mut self, primary: Primary, choice: GpuUse) -> bool {
        match (primary, choice) {
            (Primary::Trace, _) | (Primary::Auto, GpuUse::Off) => false,
            (Primary::Raster, _) | (_, GpuUse::On) => true,
            _ => self.auto_tune.is_seeded(|| self.session.try_hardware()),
        }
    }

    /// Makes [`Self::raster`] what `request` asks for, or nothing if the GPU fails.
    pub fn prepare(&mut self, request: &Request) -> Result<()> {
        let RasterOutput { terrain_maps: earlier, .. } = std::mem::take(&mut self.raster);
        let rasterizes = request.seeds.is_some() || request.maps.is_some();
        if !rasterizes && !request.wants_terrain_maps {
            self.raster.counts = self.session.counts();
            return Ok(());
        }
        let raster = self.session.run(|gpu| {
            let mut raster = RasterOutput::default();
            let mut counts = GpuCounts { adapter: gpu.name.clone(), ..GpuCounts::default() };
            if request.wants_terrain_maps {
                (raster.terrain_maps, counts.occlusion_queries) = terrain_shadows::update(gpu, request, earlier)?;
            }
            if rasterizes {
                let fits = |gpu_scene: &GpuScene| gpu_scene.has_stand_ins || request.seeds.is_none();
                let kept = self
                    .gpu_scene
                    .take()
                    .filter(fits)
                    .map_or_else(|| GpuScene::new(gpu, request.world, request.seeds.is_some()), Ok);
                let gpu_scene = self.gpu_scene.insert(kept?);
                let items = gpu_scene.update(gpu, request.world)?;
                if let Some((settings, receivers)) = &request.maps {
                    raster.maps = maps::render(gpu, gpu_scene, &items, request, settings, receivers)?;
                }
                if let Some(occluders) = request.seeds {
                    let culled = self.culler.cull(gpu, gpu_scene, &items, request, occluders)?;
                    counts.objects = culled.objects as u64;
                    counts.objects_culled = (culled.objects - culled.survivors.len()) as u64;
                    raster.seeds = Some(Seeds::new(gpu, gpu_scene, &culled.survivors, &request.camera)?);
                    raster.hidden = culled.hidden;
                }
            }
            Ok(RasterOutput { counts: Some(counts), ..raster })
        })?;
        self.raster = raster.unwrap_or_default();
        Ok(())
    }

    /// Hears how long a frame took, and finds out whether the GPU failed meanwhile.
    pub fn conclude(&mut self, seconds: f64) -> Result<()> {
        self.auto_tune.record(seconds);
        if self.session.open().is_some() { self.session.run(|_| Ok(())).map(drop) } else { Ok(()) }
    }
}
