//! Estimates of the memory that rendering takes, beyond the scene itself.

use super::settings::Settings;
use crate::camera::aperture;
use crate::sampler::AccumulationBuffer;
use crate::scene::{Gi, Scene, Shape};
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
    fn pixels(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1])
    }

    fn gi(&self) -> Gi {
        let has_color = self.passes.iter().any(|&(pass, _)| pass == Pass::Color);
        self.settings.gi.or(self.scene.gi).filter(|_| has_color).unwrap_or_default()
    }

    fn is_accumulated(&self) -> bool {
        let camera = self.settings.for_camera().or(&self.scene.camera_choice);
        self.gi() == Gi::Path
            || self.settings.shutter.or(self.scene.shutter).is_some_and(|share| share > 0.0)
            || aperture(self.scene, &camera).is_ok_and(|diameter| diameter > 0.0)
    }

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
        if !self.passes.iter().any(|(pass, _)| pass.is_lit()) {
            0
        } else if self.is_accumulated() {
            AccumulationBuffer::BYTES_PER_PIXEL as u64
        } else if self.settings.samples.or(self.scene.samples).is_none() {
            BYTE_PIXEL
        } else {
            0
        }
    }

    /// One shadow map stands for however many the lights turn out to need.
    fn shadow_map_bytes(&self) -> u64 {
        let has_maps = self.settings.shadows != ShadowMethod::Trace;
        if has_maps { u64::from(self.settings.shadow_map_size).pow(2) * size_of::<f32>() as u64 } else { 0 }
    }

    /// Its cap, unless that is so large that it stands for none.
    fn radiance_cache_bytes(&self) -> u64 {
        let plenty = (256 << 20) + 128 * self.pixels();
        if self.gi() == Gi::Cached { plenty.min(self.settings.gi_memory as u64) } else { 0 }
    }

    pub fn bytes(&self) -> u64 {
        self.pixels() * self.bytes_per_pixel() + self.shadow_map_bytes() + self.radiance_cache_bytes()
    }

    /// Fails if there is no room for it.
    pub fn check(&self) -> Result<()> {
        let [width, height] = self.size;
        let remedy = if 2 * self.shadow_map_bytes() > self.bytes() {
            "lower --shadow-map-size"
        } else if 2 * self.radiance_cache_bytes() > self.bytes() {
            "lower --gi-memory, which changes no pixel"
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
        if let Shape::Mesh(mesh) | Shape::Strokes { mesh, .. } = &object.shape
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
