//! Shadow maps of height fields.

use crate::errors::{raised, wrong};
use crate::work::{interruptibly, on_fresh_threads};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use umbray::Sun;
use umbray::terrain::{HeightField, ShadeLight, ShadeSettings};

/// A byte for each cell. `light` is the sun's two angles, or a point.
#[pyfunction]
pub fn shade<'py>(
    py: Python<'py>,
    heights: PyBuffer<f32>,
    cell_size: [f64; 2],
    light: Vec<f64>,
    curvature: bool,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyByteArray>> {
    let &[rows, columns] = heights.shape() else { return Err(raised(wrong("heights", "it has rows and columns"))) };
    let light = match light[..] {
        [azimuth_degrees, elevation_degrees] => ShadeLight::Sun(Sun { azimuth_degrees, elevation_degrees }),
        [x, y, z] => ShadeLight::Point([x, y, z].into()),
        _ => return Err(raised(wrong("light", "it has three numbers"))),
    };
    let mut settings = ShadeSettings::default();
    settings.curvature = curvature;
    settings.threads = threads;
    let heights = heights.to_vec(py)?;
    let map = interruptibly(py, move |_| {
        on_fresh_threads(|| {
            let culprit =
                if (1..=umbray::limits::RASTER_CELLS).contains(&heights.len()) { "cell_size" } else { "heights" };
            let field = HeightField::new([columns, rows], heights, cell_size.into());
            field.map_err(|cause| wrong(culprit, cause))?.shade(light, &settings)
        })
    })?;
    Ok(PyByteArray::new(py, map.cells()))
}
