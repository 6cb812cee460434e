//! Sequences of frames: their lists and file names, resume records, video, and Slurm.

mod farm;
mod files;
mod film;
mod fingerprint;
mod frame_list;
mod output_pattern;
mod record;
mod slurm;

pub use farm::{Farm, Submission};
pub use files::Progress;
pub use film::Film;
pub use frame_list::FrameList;
pub use output_pattern::OutputPattern;
