//! How much umbray accepts. Anything beyond is refused with an error that names the limit.

/// Pixels along either side of a picture or texture.
pub const IMAGE_SIDE: u32 = 65_535;
/// Pixels in a picture or texture.
pub const IMAGE_PIXELS: u64 = 1 << 28;
/// Texels along the side of a shadow map.
pub const SHADOW_MAP_SIDE: u32 = 16_384;
/// Steps along the longest side of the grid that finds a model's interior.
pub const GRID: u32 = 512;
/// Samples per pixel.
pub const SAMPLES: u32 = 1024;
/// The factor for the rays of the global illumination's cache.
pub const GI_QUALITY: std::ops::RangeInclusive<f64> = 0.01..=256.0;
/// Ray generations.
pub const DEPTH: u32 = 64;
/// Worker threads.
pub const THREADS: usize = 4096;
/// Frames in a scene, and in a list of frames.
pub const FRAMES: u32 = 10_000_000;
/// Bytes in one file.
pub const FILE_BYTES: u64 = 16 << 30;
/// Nodes in a scene, and likewise objects, with every include and instance counted.
pub const NODES: usize = 1 << 24;
/// Triangles or vertices in one mesh.
pub const MESH_ELEMENTS: usize = 1 << 28;
/// Corners of one polygon.
pub const POLYGON_CORNERS: usize = 65_536;
/// Cells of an elevation raster, once a window has been taken.
pub const RASTER_CELLS: usize = 1 << 29;
/// Steps in a period of sunshine.
pub const SUN_STEPS: u32 = 1_000_000;
/// Bands of a map: directions of the horizon, or steps of a period.
pub const BANDS: usize = 65_535;
/// Lights in a scene.
pub const LIGHTS: usize = 65_536;
/// Files that include one another in a chain.
pub const INCLUDE_DEPTH: usize = 64;
/// Entities of an AFF scene, with every include counted.
pub const ENTITIES: usize = 1 << 26;
/// Transform blocks inside one another.
pub const NESTING: usize = 4096;
/// Distance from the middle of the scene. What lies farther out is dropped, with a warning.
pub const COORDINATE: f64 = 1e15;

/// Says what is wrong with the width and height of a picture or texture.
pub(crate) fn check_image([width, height]: [u32; 2]) -> Result<(), String> {
    if width == 0 || height == 0 {
        Err(format!("a size of {width}x{height} has no pixels"))
    } else if width.max(height) > IMAGE_SIDE || u64::from(width) * u64::from(height) > IMAGE_PIXELS {
        Err(format!("a size of {width}x{height} is past the limit of {IMAGE_SIDE} a side and {IMAGE_PIXELS} pixels"))
    } else {
        Ok(())
    }
}
