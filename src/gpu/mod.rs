//! The GPU's stages. Each is a file here and a shader of the same name, and knows only arrays of numbers.
//!
//! `device` is the only importer of wgpu. In a build without it, `absent` stands in and opens nothing.

#[cfg_attr(not(feature = "gpu"), path = "absent.rs")]
mod device;
pub(crate) mod hidden_boxes;
pub(crate) mod raster;
pub(crate) mod slabs;
pub(crate) mod terrain_lod;
pub(crate) mod terrain_query;
#[cfg(test)]
pub(crate) mod tests;

pub(crate) use device::{Buffer, Commands, Gpu, Readback, Target};

use crate::{Error, Result};
use std::ops::Range;

/// A failure is its cause, in words.
pub(crate) type Outcome<T> = Result<T, String>;

/// When the GPU is used.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GpuUse {
    /// For what only it can do, and where it is faster. If it is missing or fails, the CPU finishes, with a warning.
    #[default]
    Auto,
    /// Wherever it can be. If it is missing or fails, that is an error.
    On,
    /// Never; wgpu is not started.
    Off,
}

/// What the GPU did.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct GpuCounts {
    /// The adapter's name.
    pub adapter: String,
    /// Occlusion queries for terrain shadows.
    pub occlusion_queries: u64,
    /// Meshes and terrain blocks that Z-buffer culling looked at.
    pub objects: u64,
    /// Those of them that were outside the view, or hidden.
    pub objects_culled: u64,
    /// Pixels whose first sample hit just the triangle that the Z-buffer named.
    pub seeded_pixels: u64,
}

impl GpuCounts {
    pub(crate) fn add(&mut self, other: &Self) {
        self.adapter.clone_from(&other.adapter);
        self.occlusion_queries += other.occlusion_queries;
        self.objects += other.objects;
        self.objects_culled += other.objects_culled;
        self.seeded_pixels += other.seeded_pixels;
    }
}

/// The name of the adapter that would be used, if there is one. It starts wgpu to find out.
pub fn gpu_adapter() -> Option<String> {
    Gpu::open().ok().map(|gpu| gpu.name)
}

/// The GPU of one piece of work: opened when first wanted, and given up for good at its first failure.
pub(crate) struct Session {
    choice: GpuUse,
    /// `None` until it has been wanted.
    gpu: Option<Outcome<Gpu>>,
}

impl Session {
    /// Fails if the GPU must be used, and there is none.
    pub fn new(choice: GpuUse) -> Result<Self> {
        let mut session = Self { choice, gpu: None };
        if choice == GpuUse::On {
            session.run(|_| Ok(()))?;
        }
        Ok(session)
    }

    /// `None` if the CPU has to do it.
    pub fn run<T>(&mut self, work: impl FnOnce(&Gpu) -> Outcome<T>) -> Result<Option<T>> {
        let opened = self.gpu.get_or_insert_with(|| {
            if self.choice == GpuUse::Off { Err("the GPU is turned off".into()) } else { Gpu::open() }
        });
        let done = opened
            .as_ref()
            .map_err(String::clone)
            .and_then(|gpu| gpu.check().and_then(|()| work(gpu)).and_then(|done| gpu.check().map(|()| done)));
        match done {
            Ok(done) => Ok(Some(done)),
            Err(cause) => {
                *opened = Err(cause.clone());
                if self.choice == GpuUse::On { Err(Error::Gpu(cause)) } else { Ok(None) }
            }
        }
    }

    /// Opens the GPU, if the machine has a real one. Finding none is no failure.
    pub fn try_hardware(&mut self) -> bool {
        // Without one of these, Linux has only software adapters, and loading them to hear that is slow.
        let nodes = ["/dev/dri", "/dev/nvidiactl", "/dev/dxg"];
        let may_have_one = !cfg!(target_os = "linux") || nodes.iter().any(|node| std::path::Path::new(node).exists());
        if self.gpu.is_none() && self.choice != GpuUse::Off && may_have_one {
            self.gpu = Gpu::open().ok().filter(|gpu| !gpu.is_software).map(Ok);
        }
        self.open().is_some_and(|gpu| !gpu.is_software)
    }

    /// The GPU, if it has been opened and has not failed.
    pub fn open(&self) -> Option<&Gpu> {
        self.gpu.as_ref()?.as_ref().ok()
    }

    /// Counts of nothing so far, if the GPU is open.
    pub fn counts(&self) -> Option<GpuCounts> {
        self.open().map(|gpu| GpuCounts { adapter: gpu.name.clone(), ..GpuCounts::default() })
    }

    /// Says why the GPU was wanted and not used, if so.
    pub fn warning(&self) -> Option<String> {
        self.gpu.as_ref()?.as_ref().err().map(|cause| format!("{cause}; finishing on the CPU"))
    }
}

/// One pipeline of a shader.
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only the device reads it"))]
pub(crate) struct Program {
    source: &'static str,
    /// The vertex or compute entry point.
    entry: &'static str,
    fragment: Option<&'static str>,
    /// Corners to a primitive: 1, 2 or 3.
    corners: u32,
    /// Whether a fragment passes only if its depth is the greater.
    tests_depth: bool,
    writes_depth: bool,
}

impl Program {
    /// A compute shader, or depth-tested triangles.
    const fn new(source: &'static str, entry: &'static str) -> Self {
        Self { source, entry, fragment: None, corners: 3, tests_depth: true, writes_depth: true }
    }
}

/// What a shader has at a binding.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only the device reads it"))]
pub(crate) enum Bound<'a> {
    Buffer(&'a Buffer),
    Depth(&'a Target),
}

/// Draws that share a program and its bindings. Each is a range of vertices, and an instance's number.
#[cfg_attr(not(feature = "gpu"), expect(dead_code, reason = "only the device reads it"))]
pub(crate) struct Batch<'a> {
    program: &'static Program,
    bindings: &'a [(u32, Bound<'a>)],
    draws: &'a [(Range<u32>, u32)],
}
