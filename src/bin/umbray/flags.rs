//! The flags that choose a scene and describe its picture.

use clap::{Args, ValueEnum};
use std::path::{Path, PathBuf};
use umbray::glam::DVec3;
use umbray::{Accel, Background, Filter, LoadOptions, Pass, RasterOptions, Scene, Settings, ShadowCull, SimdPath, Sun};

#[derive(Args)]
pub struct SceneFlags {
    /// Frames per second, for glTF and shots [default: the shot's, or 24]
    #[arg(long, value_name = "N", value_parser = rate, allow_negative_numbers = true, help_heading = "Time")]
    fps: Option<f64>,
    /// The glTF animation to play, by name or number
    #[arg(long, value_name = "NAME", help_heading = "Time")]
    animation: Option<String>,
    /// The scene of a glTF file, by name or number [default: the file's own]
    #[arg(long = "scene", value_name = "NAME", help_heading = "Model")]
    gltf_scene: Option<String>,
    /// The axis that is up in the file; with z, its (x, y, z) becomes (x, z, -y)
    #[arg(long, value_enum, default_value = "y", ignore_case = true, help_heading = "Model")]
    up: UpFlag,
    /// An equirectangular HDR or EXR picture that surrounds and lights the scene
    #[arg(long, value_name = "IMAGE", help_heading = "Model")]
    environment: Option<PathBuf>,
    #[command(flatten)]
    raster: RasterFlags,
    /// Make the relief this many times as high
    #[arg(long, value_name = "FACTOR", value_parser = rate, help_heading = RASTER)]
    exaggeration: Option<f64>,
    /// A sheet of water at this height [default: 0, if much of the raster is at just that]
    #[arg(long, value_name = "METRES", value_parser = finite, allow_negative_numbers = true, help_heading = RASTER)]
    water: Option<f64>,
    /// A PNG, JPEG or PPM image to lay over it, north up
    #[arg(long, value_name = "IMAGE", help_heading = RASTER)]
    drape: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum UpFlag {
    Y,
    Z,
}

const RASTER: &str = "Elevation rasters";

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
    /// Reads the scene and prints its warnings.
    pub fn load(&self, path: &Path) -> umbray::Result<Scene> {
        let mut options = LoadOptions::default();
        (options.fps, options.animation) = (self.fps, self.animation.clone());
        (options.raster, options.exaggeration, options.water, options.drape) =
            (self.raster.options(), self.exaggeration, self.water, self.drape.clone());
        (options.scene, options.z_up, options.environment) =
            (self.gltf_scene.clone(), self.up == UpFlag::Z, self.environment.clone());
        let scene = umbray::load_with(path, &options)?;
        scene.notes().for_each(|note| crate::tell("note", note));
        scene.warnings().iter().for_each(|warning| crate::tell("warning", warning));
        Ok(scene)
    }
}

#[derive(Args)]
pub struct PictureFlags {
    /// The camera, by name or number [default: the first, or one that frames the scene]
    #[arg(long, value_name = "NAME", help_heading = "Camera")]
    camera: Option<String>,
    /// Where the camera is
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = "Camera")]
    eye: Option<DVec3>,
    /// What the camera looks at
    #[arg(long, value_name = "X,Y,Z", value_parser = point, allow_hyphen_values = true, help_heading = "Camera")]
    target: Option<DVec3>,
    /// The vertical field of view
    #[arg(long, value_name = "DEGREES", allow_negative_numbers = true, help_heading = "Camera")]
    fov: Option<f64>,
    /// Make a turntable of N frames that loops
    #[arg(long, value_name = "N", help_heading = "Camera")]
    orbit: Option<u32>,

    /// Width and height in pixels [default: the scene's, or 1280x720]
    #[arg(long, value_name = "WxH", value_parser = size, help_heading = "Picture")]
    size: Option<[u32; 2]>,
    /// What the pixels hold
    #[arg(long, value_enum, default_value = "color", help_heading = "Picture")]
    pass: PassFlag,
    /// An sRGB colour, from 0 to 1 or from 0 to 255, or `transparent`
    #[arg(long, value_name = "R,G,B", value_parser = background, allow_hyphen_values = true, help_heading = "Picture")]
    background: Option<Background>,
    /// A sun in place of the scene's: degrees clockwise from north (-Z), and above the horizon
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = sun, allow_hyphen_values = true, help_heading = "Picture")]
    sun: Option<Sun>,
    /// Scale the lights by 2 to this power [default: the scene's; chosen for glTF lights]
    #[arg(long, value_name = "STOPS", allow_negative_numbers = true, help_heading = "Picture")]
    exposure: Option<f32>,

    /// A ground that shows only the scene's shadow [default: on for a model with no lights]
    #[arg(long, value_enum, help_heading = "Picture")]
    ground: Option<Switch>,
    /// Soften shadows: how wide the lights look that have no size of their own; try 10
    #[arg(
        long,
        value_name = "DEGREES",
        default_value_t = 0.0,
        allow_negative_numbers = true,
        help_heading = "Shadows"
    )]
    light_size: f64,
    /// Let things close by hide the ambient light
    #[arg(long, help_heading = "Shadows")]
    ambient_occlusion: bool,
    /// How close; implies --ambient-occlusion [default: a quarter of the scene's diagonal]
    #[arg(long, value_name = "DISTANCE", allow_negative_numbers = true, help_heading = "Shadows")]
    occlusion_distance: Option<f64>,
    /// Rays from each pixel to each soft light, and for ambient occlusion [default: 32]
    #[arg(long, value_name = "N", help_heading = "Shadows")]
    soft_samples: Option<u32>,
    /// Rays through each pixel; 1 goes through its centre [default: the shot's, or 8]
    #[arg(long, value_name = "N", help_heading = "Quality")]
    samples: Option<u32>,
    /// How textures are read
    #[arg(long, value_enum, default_value = "mipmap", help_heading = "Quality")]
    filter: FilterFlag,
    /// Ray generations, the eye ray included [default: the shot's, or 5]
    #[arg(long, value_name = "N", help_heading = "Quality")]
    depth: Option<u32>,
    /// Spawn a ray only if its weight exceeds W; 0 follows the SPD benchmark's rules [default: 1/256]
    #[arg(long, value_name = "W", value_parser = fraction, allow_negative_numbers = true, help_heading = "Quality")]
    cutoff: Option<f32>,
    /// How far terrain may stray from its heights in the picture; 0 is full detail [default: 1]
    #[arg(long, value_name = "PIXELS", allow_negative_numbers = true, help_heading = "Quality")]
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

    /// How shadow rays are spared
    #[arg(long, value_enum, default_value = "exact", help_heading = "Shadows")]
    shadow_cull: CullFlag,
}

const SPEED: &str = "Speed (these never change the picture)";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Switch {
    On,
    Off,
}

#[derive(Clone, Copy, ValueEnum)]
enum PassFlag {
    Color,
    Depth,
    Normal,
    Id,
    Shadow,
}

#[derive(Clone, Copy, ValueEnum)]
enum FilterFlag {
    Mipmap,
    Bilinear,
}

#[derive(Clone, Copy, ValueEnum)]
enum AccelFlag {
    /// A wide bounding volume hierarchy
    Bvh,
    /// A kd-tree: slower, for comparison
    Kd,
}

#[derive(Clone, Copy, ValueEnum)]
enum CullFlag {
    /// By proofs; never changes a pixel
    Exact,
    /// By samples, as published; an approximation that gets some pixels wrong
    Paper,
    /// Trace every shadow ray
    Off,
}

impl PictureFlags {
    pub fn settings(&self) -> umbray::Result<Settings> {
        let mut settings = Settings::default();
        settings.camera.clone_from(&self.camera);
        (settings.eye, settings.target, settings.fov_degrees, settings.orbit) =
            (self.eye, self.target, self.fov, self.orbit);
        (settings.size, settings.background, settings.sun) = (self.size, self.background, self.sun);
        (settings.exposure_stops, settings.samples, settings.depth) = (self.exposure, self.samples, self.depth);
        settings.lod_error_pixels = self.lod_error.unwrap_or(settings.lod_error_pixels);
        settings.cutoff = self.cutoff.unwrap_or(settings.cutoff);
        (settings.threads, settings.simd) = (self.threads, self.simd.unwrap_or(settings.simd));
        (settings.ground, settings.light_size_degrees) =
            (self.ground.map(|ground| ground == Switch::On), self.light_size);
        (settings.ambient_occlusion, settings.occlusion_distance) =
            (self.ambient_occlusion || self.occlusion_distance.is_some(), self.occlusion_distance);
        settings.soft_samples = self.soft_samples.unwrap_or(settings.soft_samples);
        settings.pass = match self.pass {
            PassFlag::Color => Pass::Color,
            PassFlag::Depth => Pass::Depth,
            PassFlag::Normal => Pass::Normal,
            PassFlag::Id => Pass::Id,
            PassFlag::Shadow => Pass::Shadow,
        };
        settings.filter = match self.filter {
            FilterFlag::Mipmap => Filter::Mipmap,
            FilterFlag::Bilinear => Filter::Bilinear,
        };
        settings.accel = match self.accel {
            AccelFlag::Bvh => Accel::Bvh,
            AccelFlag::Kd => Accel::Kd,
        };
        settings.shadow_cull = match self.shadow_cull {
            CullFlag::Exact => ShadowCull::Exact,
            CullFlag::Paper => ShadowCull::Paper,
            CullFlag::Off => ShadowCull::Off,
        };
        settings.shadow_memory =
            self.shadow_memory.map_or(settings.shadow_memory, |mib| (mib as usize).saturating_mul(1 << 20));
        settings.check().map(|()| settings)
    }
}

pub fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// A number, or one over another, as in `1/256` and `30000/1001`.
fn quotient(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Ok(finite(above)? / finite(below)?)
}

fn fraction(text: &str) -> Result<f32, String> {
    quotient(text).map(|number| number as f32)
}

fn rate(text: &str) -> Result<f64, String> {
    Some(quotient(text)?).filter(|rate| *rate > 0.0 && rate.is_finite()).ok_or_else(|| "it must be above 0".into())
}

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Vec<_> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("it takes {N} numbers with commas between them"))
}

pub fn point(text: &str) -> Result<DVec3, String> {
    numbers(text).map(DVec3::from)
}

pub fn sun(text: &str) -> Result<Sun, String> {
    numbers(text).map(|[azimuth_degrees, elevation_degrees]| Sun { azimuth_degrees, elevation_degrees })
}

fn window(text: &str) -> Result<[usize; 4], String> {
    let numbers =
        numbers(text).ok().filter(|numbers| numbers.iter().all(|number| *number >= 0.0 && number.fract() == 0.0));
    numbers
        .map(|numbers| numbers.map(|number| number as usize))
        .ok_or_else(|| "it takes 4 whole numbers, like 0,0,1000,1000".into())
}

fn size(text: &str) -> Result<[u32; 2], String> {
    let sides =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.ok_or_else(|| format!("write it like 1280x720, with at most {} a side", umbray::limits::IMAGE_SIDE))
}

fn background(text: &str) -> Result<Background, String> {
    if text == "transparent" {
        return Ok(Background::Transparent);
    }
    let color = point(text).map_err(|cause| format!("{cause}; write it like 0.2,0.4,1 or `transparent`"))?;
    match color.max_element() {
        ..=1.0 if color.min_element() >= 0.0 => Ok(Background::Color(color.as_vec3())),
        ..=255.0 if color.min_element() >= 0.0 && color == color.round() => {
            Ok(Background::Color((color / 255.0).as_vec3()))
        }
        _ => Err("its channels are all from 0 to 1, or all whole numbers from 0 to 255".into()),
    }
}

fn simd(text: &str) -> Result<SimdPath, String> {
    let paths = SimdPath::available();
    let names = || paths.iter().map(|path| path.name()).collect::<Vec<_>>().join(", ");
    paths.iter().copied().find(|path| path.name() == text).ok_or_else(|| format!("this machine runs {}", names()))
}
