//! Pictures, passes, cameras and ray queries.

use crate::choices::PassFlag;
use crate::errors::{raised, wrong};
use crate::keywords::{self, Keywords};
use crate::scene::Scene;
use crate::work::interruptibly;
use clap::ValueEnum;
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use std::sync::{Arc, Mutex, PoisonError};
use umbray::glam::{DMat4, DVec3};
use umbray::{Background, Pass, Picture, Settings};

type Bytes<'py> = Bound<'py, PyByteArray>;

#[pyclass(frozen, module = "umbray._native")]
pub struct Renderer {
    scene: Arc<umbray::Scene>,
    settings: Settings,
    /// With the process that its threads are in.
    built: Mutex<(u32, Shared)>,
}

/// `None` until it is first used.
type Shared = Arc<Mutex<Option<umbray::Renderer>>>;

impl Renderer {
    /// Does `work` with the library's renderer, when other threads have finished with it.
    fn with<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut umbray::Renderer) -> umbray::Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let shared = self.shared();
        let scene = Arc::clone(&self.scene);
        let settings = self.settings.clone();
        interruptibly(py, move |stop| {
            let mut slot = shared.lock().unwrap_or_else(PoisonError::into_inner);
            // It is out of its slot while it works, so that a panic leaves nothing half done.
            let mut renderer = slot.take().map_or_else(|| umbray::Renderer::new(scene, &settings), Ok)?;
            renderer.watch(stop);
            let outcome = work(&mut renderer);
            *slot = Some(renderer);
            outcome
        })
    }

    /// A fork copies no threads, so the child builds a renderer of its own and never touches the parent's.
    fn shared(&self) -> Shared {
        let mut built = self.built.lock().unwrap_or_else(PoisonError::into_inner);
        if built.0 != std::process::id() {
            std::mem::forget(std::mem::replace(&mut *built, (std::process::id(), Shared::default())));
        }
        Arc::clone(&built.1)
    }

    fn is_transparent(&self) -> bool {
        self.settings.background == Some(Background::Transparent)
    }
}

impl Drop for Renderer {
    fn drop(&mut self) {
        self.shared();
    }
}

#[pymethods]
impl Renderer {
    #[new]
    fn new(py: Python<'_>, scene: &Scene, keywords: Keywords) -> PyResult<Self> {
        let settings = keywords::settings(&keywords).map_err(raised)?;
        let built = Mutex::new((std::process::id(), Shared::default()));
        Ok(Self { scene: scene.as_read_for(py, &settings)?, settings, built })
    }

    /// Builds the trees. Returns the width and height, the frames and the exposure.
    fn prepare(&self, py: Python<'_>) -> PyResult<([u32; 2], u32, f32)> {
        self.with(py, |renderer| Ok((renderer.size(), renderer.frames(), renderer.exposure_stops())))
    }

    fn objects(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |renderer| Ok(renderer.object_names()))
    }

    fn warnings(&self, py: Python<'_>) -> PyResult<Vec<String>> {
        self.with(py, |renderer| Ok(renderer.warnings()))
    }

    /// RGB or RGBA bytes.
    fn render<'py>(&self, py: Python<'py>, frame: u32) -> PyResult<Bytes<'py>> {
        let encode = if self.is_transparent() { Picture::to_rgba8 } else { Picture::to_rgb8 };
        let pixels = self.with(py, move |renderer| Ok(encode(&renderer.render(frame)?)))?;
        Ok(bytes(py, &pixels))
    }

    /// The floats of each pass.
    fn passes<'py>(&self, py: Python<'py>, frame: u32, names: Vec<String>) -> PyResult<Vec<Bytes<'py>>> {
        let passes = names.iter().map(|name| pass_named(name)).collect::<umbray::Result<Vec<_>>>().map_err(raised)?;
        let is_transparent = self.is_transparent();
        let layers: Vec<Vec<f32>> = self.with(py, move |renderer| {
            let floats = |(picture, &pass): (Picture, &Pass)| {
                let channels = if pass == Pass::Color && is_transparent { 4 } else { pass.channels() };
                picture.to_linear().chunks_exact(4).flat_map(|pixel| &pixel[..channels]).copied().collect()
            };
            Ok(renderer.render_passes(frame, &passes)?.into_iter().zip(&passes).map(floats).collect())
        })?;
        Ok(layers.iter().map(|floats| bytes(py, floats)).collect())
    }

    /// The pose by rows, the focal length in pixels, and whether the rays are parallel.
    fn camera(&self, py: Python<'_>, frame: u32) -> PyResult<([[f64; 4]; 4], f64, bool)> {
        let camera = self.with(py, move |renderer| Ok(renderer.cameras(&[frame])?[0]))?;
        let rows = DMat4::from(camera.world_from_camera).transpose().to_cols_array_2d();
        Ok((rows, camera.focal_pixels, camera.is_orthographic()))
    }

    /// The distances as doubles, the objects as 32-bit integers, and the normals as floats.
    fn intersect<'py>(
        &self,
        py: Python<'py>,
        frame: u32,
        origins: PyBuffer<f64>,
        directions: PyBuffer<f64>,
    ) -> PyResult<[Bytes<'py>; 3]> {
        let origins = origins.to_vec(py)?;
        let directions = directions.to_vec(py)?;
        let (distances, objects, normals) = self.with(py, move |renderer| {
            let hits = renderer.intersect(frame, vectors(&origins)?, vectors(&directions)?)?;
            let distances: Vec<_> = hits.iter().map(|hit| hit.map_or(f64::INFINITY, |hit| hit.distance)).collect();
            let objects: Vec<_> = hits.iter().map(|hit| hit.map_or(0, |hit| hit.object)).collect();
            let normals: Vec<_> = hits.iter().map(|hit| hit.map(|hit| hit.normal).unwrap_or_default()).collect();
            Ok((distances, objects, normals))
        })?;
        Ok([bytes(py, &distances), bytes(py, &objects), bytes(py, &normals)])
    }

    /// A byte for each segment.
    fn occluded<'py>(
        &self,
        py: Python<'py>,
        frame: u32,
        origins: PyBuffer<f64>,
        targets: PyBuffer<f64>,
    ) -> PyResult<Bytes<'py>> {
        let origins = origins.to_vec(py)?;
        let targets = targets.to_vec(py)?;
        let hidden = self.with(py, move |renderer| renderer.occluded(frame, vectors(&origins)?, vectors(&targets)?))?;
        Ok(bytes(py, &hidden))
    }
}

fn bytes<'py, T: bytemuck::NoUninit>(py: Python<'py>, values: &[T]) -> Bytes<'py> {
    PyByteArray::new(py, bytemuck::cast_slice(values))
}

fn vectors(numbers: &[f64]) -> umbray::Result<&[DVec3]> {
    bytemuck::try_cast_slice(numbers).map_err(|_| wrong("rays", "they have three numbers each"))
}

fn pass_named(name: &str) -> umbray::Result<Pass> {
    let all = || PassFlag::value_variants().iter().map(|&flag| Pass::from(flag));
    all().find(|pass| pass.name() == name).ok_or_else(|| {
        let known = all().map(Pass::name).collect::<Vec<_>>().join(", ");
        wrong("passes", format!("there is no pass `{name}`; they are: {known}"))
    })
}
