//! What a farm needs to know of the work that it shares out.

use super::record;
use crate::{Error, Stop};
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::PathBuf;

/// Numbered items that tasks can make apart: a film's frames, or a batch's models.
pub(super) trait Workload {
    /// The flag that tells a task its items.
    const FLAG: &str;
    /// Whether each task leaves a report among the logs.
    const REPORTS: bool;

    fn items(&self) -> &[u32];

    fn missing_items(&self) -> HashSet<u32>;

    /// A quick guess, for showing progress.
    fn seems_finished(&self, item: u32) -> bool;

    /// Whether nothing is left for any job to do.
    fn is_finished(&self) -> bool;

    /// Says which items are missing, if any are.
    fn shortfall(&self) -> Option<Error>;

    /// The file that stands for the whole, and beside which a farm keeps its notes.
    fn anchor(&self) -> PathBuf;

    /// Changes with the inputs and settings.
    fn fingerprint(&self) -> u128;

    /// A task's `--output`.
    fn task_output(&self) -> OsString;

    fn stop_flag(&self) -> &Stop;

    /// The folder of the jobs' logs.
    fn logs(&self) -> PathBuf {
        record::place(&self.anchor(), ".logs")
    }
}
