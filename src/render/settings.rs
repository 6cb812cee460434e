//! What to render, and how.

use crate::camera::CameraSettings;
use crate::scene::{Gi, ProjectionKind, Scene, ViewAngles};
use crate::terrain::{Location, Moment};
use crate::{
    Accel, Error, GpuUse, Occluders, PaperMend, Pass, Primary, Result, ShadowCull, ShadowMethod, SimdPath, Sun,
    TerrainShadows, limits,
};
use glam::{DVec3, Vec3};

/// How to render a scene. What is `None` comes from the scene, or else has the stated default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// Width and height. Default: 1280x720, or 1280 wide in the camera's shape.
    pub size: Option<[u32; 2]>,
    /// Rays through each pixel; 1 goes through its centre. Default: adaptive, from 1 to 8; or from
    /// 16 to 256 with paths, an aperture or a shutter.
    pub samples: Option<u32>,
    /// Ray generations, the eye ray included. Default: 5.
    pub depth: Option<u32>,
    /// A ray is spawned only if its weight's largest channel exceeds this. With 0, every mirroring
    /// or transmitting Phong surface spawns a mirrored ray, as the SPD benchmark's rules say.
    pub cutoff: f32,
    /// How textures are read.
    pub filter: Filter,
    /// What the pixels hold.
    pub pass: Pass,
    /// What is seen where the eye rays hit nothing.
    pub background: Option<Background>,
    /// Whether to keep light brighter than white, for an EXR file, and not roll it off or clip it.
    pub high_range: bool,
    /// The power of two by which the lights are scaled.
    pub exposure_stops: Option<f32>,
    /// The camera, by its name or number, or `auto` for one that frames the scene. Default: the first, or one that frames the scene.
    pub camera: Option<String>,
    /// Moves the camera here.
    pub eye: Option<DVec3>,
    /// Aims the camera here.
    pub target: Option<DVec3>,
    /// The vertical field of view.
    pub fov_degrees: Option<f64>,
    /// Makes a turntable of this many frames: the first frame's view circles its target once.
    pub orbit: Option<u32>,
    /// Frames the scene from this direction.
    pub view: Option<ViewAngles>,
    /// Makes this many frames of one instant, from directions spread evenly over the sphere. They frame the scene
    /// from one distance, which is that of `eye` if it is given.
    pub views: Option<u32>,
    /// Frames the scene with this projection.
    pub projection: Option<ProjectionKind>,
    /// The one time to render, in seconds: there is then one frame, or one for each of the `views`.
    pub time: Option<f64>,
    /// The diameter of the lens, in the scene's units, for depth of field. Default: 0.
    pub aperture: Option<f64>,
    /// The distance along the line of sight at which things are sharp. Default: that of the target.
    pub focus: Option<f64>,
    /// The share of a frame's time, from its start, that the shutter is open, for motion blur. Default: 0.
    pub shutter: Option<f64>,
    /// Global illumination. Default: off.
    pub gi: Option<Gi>,
    /// Multiplies the rays of its cache. Default: 1.
    pub gi_quality: Option<f32>,
    /// The most bytes that its cache may hold. Default: 256 MiB. It never changes the picture.
    pub gi_memory: usize,
    /// A sun in place of the scene's directional or default lights.
    pub sun: Option<Sun>,
    /// Unless `sun` is given: the same, where the sun stands at this time. It is turned to the grid of the scene's
    /// terrain.
    pub sun_time: Option<Moment>,
    /// Where on the earth the scene is, for `sun_time`. Default: the middle of its terrain.
    pub location: Option<Location>,
    /// How wide lights with no size of their own look, which softens their shadows. Default: 0.
    pub light_size_degrees: f64,
    /// Whether things close by hide the ambient light.
    pub ambient_occlusion: bool,
    /// How close. Default: a quarter of the scene's diagonal.
    pub occlusion_distance: Option<f64>,
    /// Rays from each pixel to each light that has a size, and for ambient occlusion. Default: 32.
    pub soft_samples: u32,
    /// Whether a ground catches the scene's shadow. Default: in a studio, unless the background is transparent.
    pub ground: Option<bool>,
    /// How far a terrain's triangles may stray from its heights, as seen in the picture; 0 is full detail. Default: 1.
    pub lod_error_pixels: f64,
    /// How lights' shadows are found.
    pub shadows: ShadowMethod,
    /// Texels along a shadow map's side. Default: 2048.
    pub shadow_map_size: u32,
    /// Texels along the side of its filter; 1 is none. Default: 2.
    pub shadow_map_filter: u32,
    /// How many texels' worth of its own slope a surface is lifted for a look-up. Default: 0.25.
    pub shadow_map_bias: f32,
    /// How a terrain's shadows on itself are found.
    pub terrain_shadows: TerrainShadows,
    /// When the GPU is used. Without it, shadows that need it are traced.
    pub gpu: GpuUse,
    /// How eye rays find their first hit. It never changes the picture.
    pub primary: Primary,
    /// What hides objects from their seeding. It never changes the picture.
    pub occluders: Occluders,
    /// Worker threads. Default: one for each core. It never changes the picture.
    pub threads: Option<usize>,
    /// The instruction set. It never changes the picture.
    pub simd: SimdPath,
    /// The structure that rays walk. It never changes the picture.
    pub accel: Accel,
    /// How shadow rays are spared.
    pub shadow_cull: ShadowCull,
    /// The mends that [`ShadowCull::PaperLiteral`] is given, to see what each does. Default: none.
    pub paper_mends: Vec<PaperMend>,
    /// The most bytes that exact culling may hold. Default: 32 MiB. It never changes the picture.
    pub shadow_memory: usize,
    /// How readily exact culling makes proofs. At the default of 1 it makes them where they pay; above
    /// that it makes them sooner, and never steps aside. It never changes the picture.
    pub shadow_eagerness: f32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            size: None,
            samples: None,
            depth: None,
            cutoff: 1.0 / 256.0,
            filter: Filter::Mipmap,
            pass: Pass::Color,
            background: None,
            high_range: false,
            exposure_stops: None,
            camera: None,
            eye: None,
            target: None,
            fov_degrees: None,
            orbit: None,
            view: None,
            views: None,
            projection: None,
            time: None,
            aperture: None,
            focus: None,
            shutter: None,
            gi: None,
            gi_quality: None,
            gi_memory: 256 << 20,
            sun: None,
            sun_time: None,
            location: None,
            light_size_degrees: 0.0,
            ambient_occlusion: false,
            occlusion_distance: None,
            soft_samples: 32,
            ground: None,
            lod_error_pixels: 1.0,
            shadows: ShadowMethod::Trace,
            shadow_map_size: 2048,
            shadow_map_filter: 2,
            shadow_map_bias: 0.25,
            terrain_shadows: TerrainShadows::Trace,
            gpu: GpuUse::Auto,
            primary: Primary::Auto,
            occluders: Occluders::StandIns,
            threads: None,
            simd: SimdPath::best(),
            accel: Accel::default(),
            shadow_cull: ShadowCull::default(),
            paper_mends: Vec::new(),
            shadow_memory: 32 << 20,
            shadow_eagerness: 1.0,
        }
    }
}

impl Settings {
    pub(crate) fn for_camera(&self) -> CameraSettings {
        let Self { eye, target, fov_degrees, orbit, view, views, projection, time, aperture, focus, .. } = *self;
        CameraSettings {
            camera: self.camera.clone(),
            eye,
            target,
            fov_degrees,
            orbit,
            view,
            views,
            projection,
            time,
            aperture,
            focus,
        }
    }

    /// The sun that takes the place of the scene's, by its angles or its time.
    pub(crate) fn sun_over(&self, scene: &Scene) -> Result<Option<Sun>> {
        let (None, Some(moment)) = (self.sun, self.sun_time) else { return Ok(self.sun) };
        let field = scene.height_field();
        let unplaced =
            || Error::NotInScene("a sun's time needs a location, or a terrain that has a georeference".into());
        let place = self.location.or(field.and_then(|field| field.location())).ok_or_else(unplaced)?;
        let sun = Sun::at(moment, place)?;
        Ok(Some(field.map_or(sun, |field| field.on_grid(sun))))
    }

    /// Checks all that can be checked without a scene.
    ///
    /// # Errors
    /// [`Error::Setting`], naming the first setting that is out of range.
    pub fn check(&self) -> Result<()> {
        let require = |holds: bool, complaint: &str| if holds { Ok(()) } else { Err(Error::Setting(complaint.into())) };
        let count = |what: &str, count: Option<u64>, limit: u64| match count {
            Some(count) if count == 0 || count > limit => {
                Err(Error::Setting(format!("{what} must be from 1 to {limit}, not {count}")))
            }
            _ => Ok(()),
        };
        self.size.map_or(Ok(()), limits::check_image).map_err(Error::Setting)?;
        count("samples", self.samples.map(Into::into), limits::SAMPLES.into())?;
        count("depth", self.depth.map(Into::into), limits::DEPTH.into())?;
        count("the frames of an orbit", self.orbit.map(Into::into), limits::FRAMES.into())?;
        self.for_camera().check()?;
        crate::threads::check(self.threads)?;
        require(self.cutoff >= 0.0 && self.cutoff.is_finite(), "the cutoff must be a number from 0 up")?;
        require(
            self.shadow_eagerness >= 0.0 && self.shadow_eagerness.is_finite(),
            "the shadow eagerness must be a number from 0 up",
        )?;
        require(
            self.exposure_stops.is_none_or(|stops| stops.abs() <= 64.0),
            "the exposure must be from -64 to 64 stops",
        )?;
        require(
            self.fov_degrees.is_none_or(|fov| fov > 0.0 && fov < 180.0),
            "the fov must be above 0 and below 180 degrees",
        )?;
        let in_range =
            |point: Option<DVec3>| point.is_none_or(|p| p.abs().cmple(DVec3::splat(limits::COORDINATE)).all());
        require(in_range(self.eye) && in_range(self.target), "the eye and the target must be finite, and within 1e15")?;
        require(self.eye.is_none() || self.eye != self.target, "the eye and the target are the same point")?;
        require(self.shutter.is_none_or(|share| (0.0..=1.0).contains(&share)), "the shutter must be from 0 to 1")?;
        let is_quality =
            |quality: f32| (*limits::GI_QUALITY.start() as f32..=*limits::GI_QUALITY.end() as f32).contains(&quality);
        require(self.gi_quality.is_none_or(is_quality), "the GI quality must be from 0.01 to 256")?;
        self.sun.map_or(Ok(()), Sun::check)?;
        count("a shadow map's size", Some(self.shadow_map_size.into()), limits::SHADOW_MAP_SIDE.into())?;
        count("a shadow map's filter", Some(self.shadow_map_filter.into()), 16)?;
        require((0.0..=100.0).contains(&self.shadow_map_bias), "a shadow map's bias must be from 0 to 100")?;
        count("soft samples", Some(self.soft_samples.into()), limits::SAMPLES.into())?;
        require((0.0..=90.0).contains(&self.light_size_degrees), "the light size must be from 0 to 90 degrees")?;
        require(
            self.occlusion_distance.is_none_or(|distance| distance > 0.0 && distance <= limits::COORDINATE),
            "the occlusion distance must be above 0, and within 1e15",
        )?;
        require(
            self.lod_error_pixels >= 0.0 && self.lod_error_pixels.is_finite(),
            "the LOD error must be a number from 0 up",
        )?;
        let displayable = |color: Vec3| color.cmpge(Vec3::ZERO).all() && color.cmple(Vec3::ONE).all();
        require(
            !matches!(self.background, Some(Background::Color(color)) if !displayable(color)),
            "the background's channels must be from 0 to 1",
        )
    }
}

/// How textures are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Filter {
    /// Averaged over each ray's footprint, so that distant patterns do not shimmer.
    Mipmap,
    /// From the four nearest texels of the full image.
    Bilinear,
}

/// What is seen where the eye rays hit nothing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Background {
    /// This pixel value, from 0 to 1.
    Color(Vec3),
    /// Nothing: alpha is 0.
    Transparent,
}
