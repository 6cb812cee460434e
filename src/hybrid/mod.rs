//! What the GPU prepares for a frame: seeds for its eye rays, shadow maps, and the terrain's shadows.

mod fit;
mod lens;
mod maps;
mod mirror;
mod obb;
mod relief;
mod seeds;
mod trial;

pub(crate) use fit::Receiver;
pub(crate) use lens::{Lens, corners as box_corners};
pub(crate) use maps::{LampMap, MapSettings};
pub(crate) use relief::Relief;
pub(crate) use seeds::Seeds;

use crate::gpu::Session;
use crate::shadow::Source;
use crate::world::World;
use crate::{GpuCounts, GpuUse, Result};
use glam::DAffine3;
use mirror::Mirror;
use seeds::Culler;
use trial::Trial;

/// How eye rays find their first hit. It never changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Primary {
    /// Seeded under [`GpuUse::On`], and in a long render on a real GPU if some frames show that to be faster.
    #[default]
    Auto,
    /// By tracing alone.
    Trace,
    /// A Z-buffer names a triangle for each pixel, whose distance bounds the ray.
    Raster,
}

/// What is drawn into the Z-buffer to hide objects from the seeding. It never changes the picture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Occluders {
    /// Each mesh, simplified to about a hundred triangles.
    #[default]
    StandIns,
    /// Each mesh's oriented box, which hides too much.
    Boxes,
}

/// How lamps' shadows are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ShadowMethod {
    /// By rays.
    #[default]
    Trace,
    /// From ordinary shadow maps, fitted to what is seen. An approximation.
    Map,
    /// From Kwon's view-dependent maps where they suit, and else from ordinary ones. An approximation.
    ViewMap,
}

/// How a terrain's shadows on itself are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TerrainShadows {
    /// By rays.
    #[default]
    Trace,
    /// From a map of its cells, made with occlusion queries. An approximation.
    Query,
}

/// What is wanted for one frame.
pub(crate) struct Request<'a> {
    pub world: &'a World,
    pub lens: Lens,
    /// The lamps that are points, each with its number.
    pub lamps: &'a [(usize, Source)],
    pub seeds: Option<Occluders>,
    pub maps: Option<(MapSettings, &'a [Receiver])>,
    pub has_reliefs: bool,
}

/// What the tracer can use in one frame.
#[derive(Default)]
pub(crate) struct Aids {
    pub seeds: Option<Seeds>,
    pub maps: Vec<LampMap>,
    pub reliefs: Vec<Relief>,
    pub counts: Option<GpuCounts>,
    /// The boxes that the Z-buffer hid, each with its object's number.
    pub hidden: Vec<(u32, DAffine3)>,
}

/// What lasts from frame to frame.
pub(crate) struct Hybrid {
    pub session: Session,
    pub aids: Aids,
    mirror: Option<Mirror>,
    culler: Culler,
    trial: Trial,
}

impl Hybrid {
    pub fn new(choice: GpuUse) -> Result<Self> {
        Ok(Self {
            session: Session::new(choice)?,
            aids: Aids::default(),
            mirror: None,
            culler: Culler::default(),
            trial: Trial::default(),
        })
    }

    /// Whether the coming frame is to be seeded.
    pub fn wants_seeds(&mut self, primary: Primary, choice: GpuUse) -> bool {
        match (primary, choice) {
            (Primary::Trace, _) | (Primary::Auto, GpuUse::Off) => false,
            (Primary::Raster, _) | (_, GpuUse::On) => true,
            _ => self.trial.is_seeded(|| self.session.try_hardware()),
        }
    }

    /// Makes [`Self::aids`] what `request` asks for, or nothing if the GPU fails.
    pub fn prepare(&mut self, request: &Request) -> Result<()> {
        let Aids { reliefs: earlier, .. } = std::mem::take(&mut self.aids);
        let rasterizes = request.seeds.is_some() || request.maps.is_some();
        if !rasterizes && !request.has_reliefs {
            self.aids.counts = self.session.counts();
            return Ok(());
        }
        let aids = self.session.run(|gpu| {
            let (mut aids, mut counts) =
                (Aids::default(), GpuCounts { adapter: gpu.name.clone(), ..GpuCounts::default() });
            if request.has_reliefs {
                (aids.reliefs, counts.occlusion_queries) = relief::update(gpu, request, earlier)?;
            }
            if rasterizes {
                let fits = |mirror: &Mirror| mirror.has_stand_ins || request.seeds.is_none();
                let kept = self
                    .mirror
                    .take()
                    .filter(fits)
                    .map_or_else(|| Mirror::new(gpu, request.world, request.seeds.is_some()), Ok);
                let mirror = self.mirror.insert(kept?);
                let items = mirror.update(gpu, request.world)?;
                if let Some((settings, receivers)) = &request.maps {
                    aids.maps = maps::render(gpu, mirror, &items, request, settings, receivers)?;
                }
                if let Some(occluders) = request.seeds {
                    let culled = self.culler.cull(gpu, mirror, &items, request, occluders)?;
                    (counts.objects, counts.objects_culled) =
                        (culled.objects as u64, (culled.objects - culled.survivors.len()) as u64);
                    (aids.seeds, aids.hidden) =
                        (Some(Seeds::new(gpu, mirror, &culled.survivors, &request.lens)?), culled.hidden);
                }
            }
            Ok(Aids { counts: Some(counts), ..aids })
        })?;
        self.aids = aids.unwrap_or_default();
        Ok(())
    }

    /// Hears how long a frame took, and finds out whether the GPU failed meanwhile.
    pub fn conclude(&mut self, seconds: f64) -> Result<()> {
        self.trial.record(seconds);
        if self.session.open().is_some() { self.session.run(|_| Ok(())).map(drop) } else { Ok(()) }
    }
}
