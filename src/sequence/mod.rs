//! Sequences of frames: their lists and file names, resume records, video, cameras, batches of models, and Slurm.

mod batch;
mod farm;
mod files;
mod film;
mod fingerprint;
mod frame_list;
mod layer;
mod output_pattern;
mod outputs;
mod paths;
mod record;
mod slurm;
mod transforms;
mod workload;

pub use batch::{Batch, BatchSettings, Model, ModelReport, ModelStatus};
pub use farm::{Farm, Submission};
pub use files::Progress;
pub use film::Film;
pub use frame_list::FrameList;
pub use output_pattern::OutputPattern;
pub use outputs::Outputs;
