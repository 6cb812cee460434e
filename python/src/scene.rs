//! Reading scenes.

use crate::errors::raised;
use crate::keywords::{self, Keywords};
use crate::work::{interruptibly, on_fresh_threads};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::Arc;
use umbray::glam::DMat3;
use umbray::{LoadOptions, Settings};

#[pyclass(frozen, module = "umbray._native")]
pub struct Scene {
    scene: Arc<umbray::Scene>,
    path: PathBuf,
    options: LoadOptions,
}

fn load(py: Python<'_>, path: PathBuf, options: LoadOptions) -> PyResult<Arc<umbray::Scene>> {
    interruptibly(py, move |_| on_fresh_threads(|| umbray::load_with(path, &options))).map(Arc::new)
}

impl Scene {
    /// The scene as the program would read it for `settings`: given coordinates, it does not stand an STL upright.
    pub fn as_read_for(&self, py: Python<'_>, settings: &Settings) -> PyResult<Arc<umbray::Scene>> {
        if self.scene.file_from_scene().is_none() || settings.eye.or(settings.target).is_none() {
            return Ok(Arc::clone(&self.scene));
        }
        let mut options = self.options.clone();
        options.stl_z_up = false;
        load(py, self.path.clone(), options)
    }
}

#[pymethods]
impl Scene {
    #[new]
    fn new(py: Python<'_>, path: PathBuf, keywords: Keywords) -> PyResult<Self> {
        let options = keywords::load_options(&keywords).map_err(raised)?;
        let scene = load(py, path.clone(), options.clone())?;
        Ok(Self { scene, path: std::path::absolute(&path).unwrap_or(path), options })
    }

    fn frames(&self) -> u32 {
        self.scene.timeline.frames()
    }

    fn warnings(&self) -> Vec<String> {
        self.scene.warnings().to_vec()
    }

    fn bounds(&self, py: Python<'_>) -> PyResult<Option<[[f64; 3]; 2]>> {
        let scene = Arc::clone(&self.scene);
        let bounds = interruptibly(py, move |_| on_fresh_threads(|| Ok(scene.bounds())))?;
        let file_from_scene = self.scene.file_from_scene().unwrap_or(DMat3::IDENTITY);
        let corners = bounds.map(|corners| corners.map(|corner| file_from_scene * corner));
        Ok(corners.map(|[a, b]| [a.min(b).into(), a.max(b).into()]))
    }

    /// As JSON.
    fn summary(&self) -> String {
        serde_json::json!(self.scene.summary()).to_string()
    }
}
