//! Many models in one run.

mod farming;
mod memory;
mod names;
mod plan;
mod receipt;
mod report;
mod run;
mod search;

pub use plan::{Batch, BatchSettings, Model};
pub use report::{ModelReport, ModelStatus};
