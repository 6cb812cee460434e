//! Estimates of the memory that rendering takes, beyond the scene itself.

use super::settings::Settings;
use crate::scene::{Scene, Shape};
use crate::{ImageFormat, Pass, Result, ShadowMethod, memory};
use std::collections::HashSet;
use std::sync::Arc;

/// A pixel in floats, with alpha.
const FLOAT_PIXEL: u64 = 16;
/// The same in bytes.
const BYTE_PIXEL: u64 = 4;

/// The memory for the frames of one render.
pub(crate) struct Footprint<'a> {
    pub scene: &'a Scene,
    pub settings: &'a Settings,
    pub size: [u32; 2],
    /// Each pass, with the format of its file if it is written to one.
    pub passes: &'a [(Pass, Option<ImageFormat>)],
    /// Whether a frame is traced while the one before it is written.
    pub overlaps: bool,
}

impl Footprint<'_> {
    fn bytes_per_pixel(&self) -> u64 {
        let pictures_in_hand = if self.overlaps { 2 } else { 1 };
        let of_pass = |&(pass, format): &(Pass, Option<ImageFormat>)| {
            let picture = if !pass.is_lit() && format == Some(ImageFormat::Png) { BYTE_PIXEL } else { FLOAT_PIXEL };
            // The converted pixels and the file; the EXR encoder has a copy too.
            let encoding = match format {
                None => 0,
                Some(ImageFormat::Exr) => 3 * FLOAT_PIXEL,
                Some(_) => 6,
            };
            pictures_in_hand * picture + encoding
        };
        self.tracing_bytes_per_pixel() + self.passes.iter().map(of_pass).sum::<u64>()
    }

    /// The buffers that tracing a lit pass needs beside its picture. Lit passes are traced one at a time.
    fn tracing_bytes_per_pixel(&self) -> u64 {
        let is_lit = self.passes.iter().any(|(pass, _)| pass.is_lit());
        let is_adaptive = self.settings.samples.or(self.scene.samples).is_none();
        if is_lit && is_adaptive { BYTE_PIXEL } else { 0 }
    }

    /// What does not grow with the picture. One shadow map stands for however many the lights turn out to need.
    fn cache_bytes(&self) -> u64 {
        let has_maps = self.settings.shadows != ShadowMethod::Trace;
        if has_maps { u64::from(self.settings.shadow_map_size).pow(2) * size_of::<f32>() as u64 } else { 0 }
    }

    pub fn bytes(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1]) * self.bytes_per_pixel() + self.cache_bytes()
    }

    /// Fails if there is no room for it.
    pub fn check(&self) -> Result<()> {
        let [width, height] = self.size;
        let remedy = if 2 * self.cache_bytes() > self.bytes() {
            "lower --shadow-map-size"
        } else if self.passes.len() > 1 {
            "lower --size, or give --pass fewer passes"
        } else {
            "lower --size"
        };
        memory::check(self.bytes(), format_args!("a picture of {width}x{height}"), remedy)
    }
}

/// Fails if there is no room for the trees of `scene`. Instances share their mesh's.
pub(super) fn check_trees(scene: &Scene) -> Result<()> {
    const PER_TRIANGLE: u64 = 80;
    const PER_OBJECT: u64 = 400;
    let mut meshes = HashSet::new();
    let mut triangles = 0;
    for object in scene.nodes().iter().flat_map(|node| &node.objects) {
        if let Shape::Mesh(mesh) = &object.shape
            && meshes.insert(Arc::as_ptr(mesh))
        {
            triangles += mesh.triangles().len() as u64;
        }
    }
    let objects = scene.object_count() as u64;
    memory::check(
        triangles * PER_TRIANGLE + objects * PER_OBJECT,
        format_args!("tracing {triangles} triangles in {objects} objects"),
        "no flag lowers that, but a lighter model does",
    )
}
