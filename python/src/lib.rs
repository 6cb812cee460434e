//! The native part of the Python package. Arrays come in as buffers and go out as bytes; `umbray/` gives them shape.

// Keywords are read by the program's own flags, so the two cannot drift apart.
#[allow(dead_code)]
#[path = "../../src/bin/umbray/choices.rs"]
mod choices;
#[allow(dead_code)]
#[path = "../../src/bin/umbray/flags.rs"]
mod flags;
#[allow(dead_code)]
#[path = "../../src/bin/umbray/values.rs"]
mod values;

mod errors;
mod keywords;
mod renderer;
mod scene;
mod terrain;
mod work;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<scene::Scene>()?;
    module.add_class::<renderer::Renderer>()?;
    module.add_function(wrap_pyfunction!(terrain::shade, module)?)
}
