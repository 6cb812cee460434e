//! The settings of the search.

use crate::{Error, GpuUse, Result, limits};
use glam::DVec3;

/// What is removed as one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CullLevel {
    /// A node with all its meshes.
    Part,
    /// A triangle.
    #[default]
    Triangle,
}

/// How to find a model's hidden interior.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CullSettings {
    /// Steps of the grid along the model's longest side. Default: 128.
    pub grid: u32,
    /// What is removed as one.
    pub level: CullLevel,
    /// Whether glass, and what is blended or cut out, hides what is behind it.
    pub opaque_glass: bool,
    /// Points inside the model, such as in a cabin, whose surroundings count as outside.
    pub viewpoints: Vec<DVec3>,
    /// Multiplies the number of rays. Default: 1.
    pub effort: f64,
    /// The grid's slabs are rendered on the GPU only if it is on; the CPU's rays take less time than opening it.
    pub gpu: GpuUse,
    /// Worker threads. Default: one for each core.
    pub threads: Option<usize>,
}

impl Default for CullSettings {
    fn default() -> Self {
        Self {
            grid: 128,
            level: CullLevel::Triangle,
            opaque_glass: false,
            viewpoints: Vec::new(),
            effort: 1.0,
            gpu: GpuUse::Auto,
            threads: None,
        }
    }
}

impl CullSettings {
    /// # Errors
    /// [`Error::Setting`], naming the first setting that is out of range.
    pub fn check(&self) -> Result<()> {
        let complaint = if !(2..=limits::GRID).contains(&self.grid) {
            format!("the grid must be from 2 to {}, not {}", limits::GRID, self.grid)
        } else if !(self.effort > 0.0 && self.effort <= 1000.0) {
            "the effort must be above 0, and at most 1000".into()
        } else if !self.viewpoints.iter().all(|point| point.abs().cmple(DVec3::splat(limits::COORDINATE)).all()) {
            "a viewpoint must be finite, and within 1e15".into()
        } else {
            return Ok(());
        };
        Err(Error::Setting(complaint))
    }
}
