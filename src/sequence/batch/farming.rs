//! A batch as the work of a farm.

use super::plan::{Batch, Model};
use super::report::{ModelReport, ModelStatus};
use crate::sequence::workload::Workload;
use crate::{Error, Stop};
use rayon::prelude::*;
use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::PathBuf;

impl Batch {
    /// Checks every model's files, and says what became of each, as a [`Farm`](crate::Farm)'s tasks last reported it.
    /// It renders nothing.
    pub fn review(&self) -> Vec<ModelReport> {
        let reported = self.task_reports();
        let review = |model: &Model| {
            let latest = reported.get(&model.name);
            let has_failed = latest.map(|report| report.status == ModelStatus::Failed);
            match (self.receipt_of(model).vouch(), latest.zip(has_failed)) {
                (Some(_), Some((report, false))) | (None, Some((report, true))) => report.clone(),
                (Some(warnings), _) => model.report(ModelStatus::Kept, warnings, None),
                (None, _) => {
                    let cause = format!("{}: its files are missing, damaged or out of date", model.file.display());
                    model.report(ModelStatus::Failed, Vec::new(), Some(cause))
                }
            }
        };
        self.models.par_iter().map(review).collect()
    }

    /// The latest line about each model, by its name.
    fn task_reports(&self) -> HashMap<String, ModelReport> {
        let mut files: Vec<_> = fs::read_dir(self.logs()).into_iter().flatten().flatten().collect();
        files.retain(|file| file.path().extension().is_some_and(|extension| extension == "jsonl"));
        files.sort_by_cached_key(|file| file.metadata().and_then(|about| about.modified()).ok());
        let mut latest = HashMap::new();
        for text in files.iter().filter_map(|file| fs::read_to_string(file.path()).ok()) {
            let reports = text.lines().filter_map(|line| serde_json::from_str::<ModelReport>(line).ok());
            latest.extend(reports.map(|report| (report.name.clone(), report)));
        }
        latest
    }
}

impl Workload for Batch {
    const FLAG: &str = "models";
    const REPORTS: bool = true;

    fn items(&self) -> &[u32] {
        self.all.frames()
    }

    fn missing_items(&self) -> HashSet<u32> {
        let is_missing =
            |&place: &u32| self.stop.is_asked() || self.receipt_of(&self.models[place as usize]).vouch().is_none();
        self.items().par_iter().copied().filter(is_missing).collect()
    }

    fn seems_finished(&self, place: u32) -> bool {
        self.receipt_of(&self.models[place as usize]).is_written()
    }

    fn is_finished(&self) -> bool {
        self.missing_items().is_empty()
    }

    fn shortfall(&self) -> Option<Error> {
        let missing = self.missing_items();
        let first = self.models[*missing.iter().min()? as usize].file.display();
        let count = missing.len();
        Some(Error::Scene(format!("{count} of {} models are not finished; the first is {first}", self.models.len())))
    }

    /// In the deepest folder that all the models' outputs are under.
    fn anchor(&self) -> PathBuf {
        let output = &self.settings.outputs.path;
        let folders = output.parent().into_iter().flatten();
        let shared: PathBuf = folders.take_while(|folder| !folder.to_string_lossy().contains(['{', '#'])).collect();
        shared.join(format!("batch-{:016x}", xxhash_rust::xxh3::xxh3_64(output.as_os_str().as_encoded_bytes())))
    }

    /// A task finds its models by their places, so the list counts too.
    fn fingerprint(&self) -> u128 {
        xxhash_rust::xxh3::xxh3_128(format!("{:?}{}", self.models, self.description).as_bytes())
    }

    fn task_output(&self) -> OsString {
        self.settings.outputs.path.clone().into()
    }

    fn stop_flag(&self) -> &Stop {
        &self.stop
    }
}
