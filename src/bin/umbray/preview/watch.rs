//! Noticing that a scene's files have changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, SystemTime};

/// Polling works on network folders too, and for editors that replace a file.
const PAUSE: Duration = Duration::from_millis(200);

/// A file's time and length, if it is there.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().and_then(|about| Ok((about.modified()?, about.len()))).ok()
}

#[derive(Clone, Default)]
pub struct Watch(Arc<Mutex<BTreeMap<PathBuf, Stamp>>>);

impl Watch {
    /// Calls `changed` on a thread of its own, whenever files have changed and then kept still for a moment.
    pub fn start(changed: impl Fn() + Send + 'static) -> Self {
        let watch = Self::default();
        let (files, mut is_changing) = (watch.clone(), false);
        std::thread::spawn(move || {
            loop {
                std::thread::sleep(PAUSE);
                let mut files = files.0.lock().unwrap_or_else(PoisonError::into_inner);
                let has_changed = files
                    .iter_mut()
                    .map(|(path, known)| std::mem::replace(known, stamp(path)) != *known)
                    .fold(false, |a, b| a | b);
                if std::mem::replace(&mut is_changing, has_changed) && !has_changed {
                    changed();
                }
            }
        });
        watch
    }

    /// Watches these files too. Those that it knows keep their stamps, so an edit during a reload is not missed.
    pub fn add<'a>(&self, paths: impl IntoIterator<Item = &'a Path>) {
        let mut files = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        paths.into_iter().for_each(|path| _ = files.entry(path.into()).or_insert_with(|| stamp(path)));
    }
}
