//! The flags that choose a scene and describe its picture.

use crate::choices::*;
use crate::values::{
    Water, background, finite, fraction, gi_quality, location, not_negative, point, rate, share, simd, size, sun, view,
    water, window,
};
use clap::Args;
use std::path::PathBuf;
use umbray::glam::DVec3;
use umbray::terrain::{Location, Moment};
use umbray::{Background, Error, LoadOptions, Pass, RasterOptions, Settings, SimdPath, Sun, ViewAngles};

pub const CAMERA: &str = "Camera";
pub const LIGHT: &str = "Light";
pub const DATA_SETS: &str = "Data sets";
pub const MODEL: &str = "Model";
pub const RASTER: &str = "Elevation rasters";
pub const QUALITY: &str = "Quality";
pub const SPEED: &str = "Speed (these never change the picture)";
pub const SHADOW_METHODS: &str = "Shadow methods";

#[derive(Args)]
pub struct SceneFlags {
    /// Frames per second, for glTF and shots [default: the shot's, or 24]
    #[arg(long, value_name = "N", value_parser = rate, allow_negative_numbers = true, help_heading = MODEL)]
    fps: Option<f64>,
    /// The glTF animation to play, by name or number
    #[arg(long, value_name = "NAME", help_heading = MODEL)]
    animation: Option<String>,
    /// The scene of a glTF file, by name or number [default: the file's own]
    #[arg(long = "scene", value_name = "NAME", help_heading = MODEL)]
    gltf_scene: Option<String>,
    /// The material variant of a glTF file; `umbray info` lists them
    #[arg(long, value_name = "NAME", help_heading = MODEL)]
    variant: Option<String>,
    /// The diameter of points and the width of lines [default: from their spacing]
    #[arg(long, value_name = "SIZE", value_parser = rate, allow_negative_numbers = true, help_heading = MODEL)]
    point_size: Option<f64>,
    /// The axis that is up in the file; with z, its (x, y, z) becomes (x, z, -y) [default: y; z for an STL file
    /// that is framed]
    #[arg(long, value_enum, ignore_case = true, help_heading = MODEL)]
    up: Option<UpFlag>,
    /// An equirectangular HDR or EXR picture that surrounds and lights the scene
    #[arg(long, value_name = "IMAGE", help_heading = MODEL)]
    environment: Option<PathBuf>,
    #[command(flatten)]
    raster: RasterFlags,
    /// Make the relief this many times as high
    #[arg(long, value_name = "FACTOR", value_parser = rate, help_heading = RASTER)]
    exaggeration: Option<f64>,
    /// A sheet of water at this height, or `none` [default: 0, if the raster has a sea at just that]
    #[arg(long, value_name = "METRES", value_parser = water, allow_negative_numbers = true, help_heading = RASTER)]
    water: Option<Water>,
    /// An image to lay over it: by its coordinates, or else north up over the whole raster
    #[arg(long, value_name = "IMAGE", help_heading = RASTER)]
    drape: Option<PathBuf>,
}

#[derive(Args)]
pub struct RasterFlags {
    /// The size of a cell, for a file with no georeference
    #[arg(long, value_name = "METRES", value_parser = finite, allow_negative_numbers = true, help_heading = RASTER)]
    cell_size: Option<f64>,
    /// Multiply the heights, to make them metres
    #[arg(long, value_name = "FACTOR", value_parser = finite, allow_negative_numbers = true, help_heading = RASTER)]
    z_scale: Option<f64>,
    /// Read only this part
    #[arg(long, value_name = "COLUMN,ROW,WIDTH,HEIGHT", value_parser = window, help_heading = RASTER)]
    window: Option<[usize; 4]>,
    /// Read only one column and row in N
    #[arg(long, value_name = "N", help_heading = RASTER)]
    downsample: Option<usize>,
}

impl RasterFlags {
    pub fn options(&self) -> RasterOptions {
        let mut options = RasterOptions::default();
        (options.cell_metres, options.z_scale, options.window, options.downsample) =
            (self.cell_size, self.z_scale, self.window, self.downsample);
        options
    }
}

impl SceneFlags {
    /// `is_framed` says that no coordinates are given or shown.
    pub fn options(&self, is_framed: bool) -> LoadOptions {
        let mut options = LoadOptions::default();
        (options.fps, options.animation) = (self.fps, self.animation.clone());
        options.raster = self.raster.options();
        options.exaggeration = self.exaggeration;
        options.water = self.water.and_then(|Water(level)| level);
        options.dry = matches!(self.water, Some(Water(None)));
        options.drape = self.drape.clone();
        options.scene = self.gltf_scene.clone();
        options.variant = self.variant.clone();
        options.point_size = self.point_size;
        options.z_up = self.up.is_some_and(bool::from);
        options.stl_z_up = self.up.is_none() && is_framed;
        options.environment = self.environment.clone();
        options
    }
}

#[derive(Args)]
pub struct PictureFlags {
    /// The camera, by name or number; `auto` frames the scene [default: the first, or auto]
    #[arg(long, value_name = "NAME", help_heading = CAMERA)]
    camera: Option<String>,
    /// Where the camera is
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = CAMERA)]
    eye: Option<DVec3>,
    /// What the camera looks at
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = CAMERA)]
    target: Option<DVec3>,
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = CAMERA)]
    fov: Option<f64>,
    /// Make a turntable of N frames that loops
    #[arg(long, value_name = "N")]
    orbit: Option<u32>,
    /// Frame the scene from here: degrees clockwise from north (-Z), and above the horizon
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = view, allow_hyphen_values = true)]
    view: Option<ViewAngles>,
    /// Make N frames of one instant, from directions spread evenly over the sphere
    #[arg(long, value_name = "N", help_heading = DATA_SETS)]
    views: Option<u32>,
    /// Frame the scene with this projection [default: perspective]
    #[arg(long, value_enum, help_heading = CAMERA)]
    projection: Option<ProjectionFlag>,
    /// Depth of field: the lens's diameter, in the scene's units [default: the shot's, or 0]
    #[arg(long, value_name = "DIAMETER", value_parser = not_negative, allow_negative_numbers = true, help_heading = CAMERA)]
    aperture: Option<f64>,
    /// The distance at which things are sharp [default: the shot's, or the target's]
    #[arg(long, value_name = "DISTANCE", value_parser = rate, allow_negative_numbers = true, help_heading = CAMERA)]
    focus: Option<f64>,
    /// Motion blur: the share of a frame's time that the shutter is open; try 0.5 [default: the shot's, or 0]
    #[arg(long, value_name = "SHARE", value_parser = share, allow_negative_numbers = true, help_heading = CAMERA)]
    shutter: Option<f64>,

    /// Width and height in pixels [default: the scene's, or 1280x720]
    #[arg(long, value_name = "WxH", value_parser = size)]
    size: Option<[u32; 2]>,
    /// What the pixels hold; several, with commas between them, go to files of their own
    #[arg(long, value_enum, value_delimiter = ',', action = clap::ArgAction::Set, default_value = "color")]
    #[arg(help_heading = DATA_SETS)]
    pass: Vec<PassFlag>,
    /// An sRGB colour, from 0 to 1 or from 0 to 255, or `transparent`
    #[arg(long, value_name = "R,G,B", value_parser = background, allow_hyphen_values = true)]
    background: Option<Background>,
    /// A sun in place of the scene's: degrees clockwise from north (-Z), and above the horizon
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = sun, allow_hyphen_values = true)]
    sun: Option<Sun>,
    /// The sun at this time, which needs its UTC offset: 2026-06-21T18:30+02:00
    #[arg(long, value_name = "TIME", conflicts_with = "sun", help_heading = LIGHT)]
    at: Option<Moment>,
    /// Where the scene is, for --at [default: from its terrain's georeference]
    #[arg(long, value_name = "LATITUDE,LONGITUDE", value_parser = location, allow_hyphen_values = true)]
    #[arg(requires = "at", help_heading = LIGHT)]
    location: Option<Location>,
    /// Scale the lights by 2 to this power [default: the scene's; chosen for glTF lights]
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true, help_heading = LIGHT)]
    exposure: Option<f32>,

    /// Global illumination: shadows from the sky, and light that bounces [default: the shot's, or off]
    #[arg(long, value_enum)]
    gi: Option<GiFlag>,
    /// Multiplies the rays of --gi cached [default: the shot's, or 1]
    #[arg(long, value_name = "FACTOR", value_parser = gi_quality, allow_negative_numbers = true, help_heading = QUALITY)]
    gi_quality: Option<f32>,
    /// A ground that shows only the scene's shadow [default: on for a model with no lights]
    #[arg(long, value_enum, help_heading = LIGHT)]
    ground: Option<Switch>,
    /// Soften shadows: how wide the lights look that have no size of their own; try 10
    #[arg(long, value_name = "DEGREES", default_value_t = 0.0, allow_negative_numbers = true)]
    light_size: f64,
    /// Let things close by hide the ambient light
    #[arg(long, help_heading = LIGHT)]
    ambient_occlusion: bool,
    /// How close; implies --ambient-occlusion [default: a quarter of the scene's diagonal]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, help_heading = LIGHT)]
    occlusion_distance: Option<f64>,
    /// Rays from each pixel to each soft light, and for ambient occlusion [default: 32]
    #[arg(long, value_name = "N", help_heading = QUALITY)]
    soft_samples: Option<u32>,
    /// Rays through each pixel; 1 goes through its centre [default: the shot's, or adaptive]
    #[arg(long, value_name = "N")]
    samples: Option<u32>,
    /// How textures are read
    #[arg(long, value_enum, default_value = "mipmap", help_heading = QUALITY)]
    filter: FilterFlag,
    /// Ray generations, the eye ray included [default: the shot's, or 5]
    #[arg(long, value_name = "N", help_heading = QUALITY)]
    depth: Option<u32>,
    /// Spawn a ray only if its weight exceeds W; 0 follows the SPD benchmark's rules [default: 1/256]
    #[arg(long, value_name = "W", value_parser = fraction, allow_negative_numbers = true, help_heading = QUALITY)]
    cutoff: Option<f32>,
    /// How far terrain may stray from its heights in the picture; 0 is full detail [default: 1]
    #[arg(long, value_name = "PIXELS", allow_negative_numbers = true, help_heading = QUALITY)]
    lod_error: Option<f64>,

    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N", help_heading = SPEED)]
    threads: Option<usize>,
    /// The instruction set; `umbray info` lists them [default: the fastest]
    #[arg(long, value_name = "NAME", value_parser = simd, help_heading = SPEED)]
    simd: Option<SimdPath>,
    /// The structure that rays walk
    #[arg(long, value_enum, default_value = "bvh", help_heading = SPEED)]
    accel: AccelFlag,
    /// The most memory that exact shadow culling may hold [default: 32]
    #[arg(long, value_name = "MIB", help_heading = SPEED)]
    shadow_memory: Option<u32>,
    /// The most memory that --gi cached may hold [default: 256]
    #[arg(long, value_name = "MIB", help_heading = SPEED)]
    gi_memory: Option<u32>,

    /// How eye rays find their first hit
    #[arg(long, value_enum, default_value = "auto", help_heading = SPEED)]
    primary: PrimaryFlag,
    /// What hides objects from --primary raster
    #[arg(long, value_enum, default_value = "stand-ins", help_heading = SPEED)]
    occluders: OccludersFlag,
    /// When the GPU is used
    #[arg(long, value_enum, default_value = "auto", help_heading = SPEED)]
    gpu: GpuFlag,
    /// How shadows are found
    #[arg(long, value_enum, default_value = "trace", help_heading = SHADOW_METHODS)]
    shadows: ShadowsFlag,
    /// Texels along a shadow map's side [default: 2048]
    #[arg(long, value_name = "N", help_heading = SHADOW_METHODS)]
    shadow_map_size: Option<u32>,
    /// Texels along the side of its filter; 1 is none [default: 2]
    #[arg(long, value_name = "N", help_heading = SHADOW_METHODS)]
    shadow_map_filter: Option<u32>,
    /// How far a surface is lifted for a look-up in it [default: 0.25]
    #[arg(long, value_name = "TEXELS", allow_negative_numbers = true, help_heading = SHADOW_METHODS)]
    shadow_map_bias: Option<f32>,
    /// How a terrain's shadows on itself are found
    #[arg(long, value_enum, default_value = "trace", help_heading = SHADOW_METHODS)]
    terrain_shadows: TerrainShadowsFlag,
    /// How shadow rays are spared
    #[arg(long, value_enum, default_value = "exact", help_heading = SHADOW_METHODS)]
    shadow_cull: CullFlag,
    /// The mends to give --shadow-cull paper-literal, to see what each does
    #[arg(long, value_enum, value_delimiter = ',', value_name = "A,B", help_heading = SHADOW_METHODS)]
    paper_mends: Vec<MendFlag>,
}

impl PictureFlags {
    /// Whether any point of the scene is given.
    pub fn has_coordinates(&self) -> bool {
        self.eye.or(self.target).is_some()
    }

    pub fn passes(&self) -> Vec<Pass> {
        self.pass.iter().map(|&pass| pass.into()).collect()
    }

    /// For a command that shows one pass.
    pub fn settings(&self) -> umbray::Result<Settings> {
        match self.pass.len() {
            1 => self.settings_of_first_pass(),
            _ => Err(Error::Setting("several passes are for files; give one".into())),
        }
    }

    pub fn settings_of_first_pass(&self) -> umbray::Result<Settings> {
        let mut settings = Settings::default();
        settings.camera.clone_from(&self.camera);
        (settings.eye, settings.target, settings.fov_degrees, settings.orbit) =
            (self.eye, self.target, self.fov, self.orbit);
        settings.view = self.view;
        settings.views = self.views;
        settings.projection = self.projection.map(Into::into);
        (settings.size, settings.background, settings.sun) = (self.size, self.background, self.sun);
        settings.aperture = self.aperture;
        settings.focus = self.focus;
        settings.shutter = self.shutter;
        settings.gi = self.gi.map(Into::into);
        settings.gi_quality = self.gi_quality;
        settings.gi_memory = self.gi_memory.map_or(settings.gi_memory, |mib| (mib as usize).saturating_mul(1 << 20));
        settings.sun_time = self.at;
        settings.location = self.location;
        (settings.exposure_stops, settings.samples, settings.depth) = (self.exposure, self.samples, self.depth);
        settings.lod_error_pixels = self.lod_error.unwrap_or(settings.lod_error_pixels);
        settings.cutoff = self.cutoff.unwrap_or(settings.cutoff);
        (settings.threads, settings.simd) = (self.threads, self.simd.unwrap_or(settings.simd));
        (settings.ground, settings.light_size_degrees) = (self.ground.map(Into::into), self.light_size);
        (settings.ambient_occlusion, settings.occlusion_distance) =
            (self.ambient_occlusion || self.occlusion_distance.is_some(), self.occlusion_distance);
        settings.soft_samples = self.soft_samples.unwrap_or(settings.soft_samples);
        (settings.pass, settings.filter, settings.accel) = (self.pass[0].into(), self.filter.into(), self.accel.into());
        (settings.primary, settings.occluders, settings.gpu) =
            (self.primary.into(), self.occluders.into(), self.gpu.into());
        (settings.shadow_cull, settings.shadows, settings.terrain_shadows) =
            (self.shadow_cull.into(), self.shadows.into(), self.terrain_shadows.into());
        settings.paper_mends = self.paper_mends.iter().map(|&mend| mend.into()).collect();
        settings.shadow_map_size = self.shadow_map_size.unwrap_or(settings.shadow_map_size);
        settings.shadow_map_filter = self.shadow_map_filter.unwrap_or(settings.shadow_map_filter);
        settings.shadow_map_bias = self.shadow_map_bias.unwrap_or(settings.shadow_map_bias);
        settings.shadow_memory =
            self.shadow_memory.map_or(settings.shadow_memory, |mib| (mib as usize).saturating_mul(1 << 20));
        settings.check().map(|()| settings)
    }
}
