//! Worker threads.

use crate::{Error, Result, limits};

pub(crate) fn check(threads: Option<usize>) -> Result<()> {
    match threads.filter(|count| !(1..=limits::THREADS).contains(count)) {
        Some(count) => Err(Error::Setting(format!("threads must be from 1 to {}, not {count}", limits::THREADS))),
        None => Ok(()),
    }
}

/// A pool of so many threads, or of one for each core.
pub(crate) fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    // As much as a main thread has, since a batch reads its models on these.
    const STACK_BYTES: usize = 8 << 20;
    check(threads)?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .stack_size(STACK_BYTES)
        .build()
        .map_err(|cause| Error::Threads(cause.to_string()))
}
