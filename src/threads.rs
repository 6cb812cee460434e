//! Worker threads.

use crate::{Error, Result, limits};

/// A pool of so many threads, or of one for each core.
pub(crate) fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    if let Some(count) = threads.filter(|count| !(1..=limits::THREADS).contains(count)) {
        return Err(Error::Setting(format!("threads must be from 1 to {}, not {count}", limits::THREADS)));
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .build()
        .map_err(|cause| Error::Threads(cause.to_string()))
}
