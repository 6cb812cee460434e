//! Worker threads.

use crate::{Error, Result, limits};

pub(crate) fn check(threads: Option<usize>) -> Result<()> {
    match threads.filter(|count| !(1..=limits::THREADS).contains(count)) {
        Some(count) => Err(Error::Setting(format!("threads must be from 1 to {}, not {count}", limits::THREADS))),
        None => Ok(()),
    }
}

/// The worker threads that are used unless a number is set: one for each core, but in a Slurm job no more than the CPUs
/// that it was given.
pub fn default_threads() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    slurm_cpus().map_or(cores, |cpus| cpus.min(cores))
}

/// A cluster need not bind a job to its CPUs, so the system may show all of the node's.
fn slurm_cpus() -> Option<usize> {
    let number = |name| std::env::var(name).ok()?.parse().ok().filter(|&cpus| cpus > 0);
    number("SLURM_CPUS_PER_TASK").or_else(|| number("SLURM_CPUS_ON_NODE"))
}

/// A pool of so many threads, or of the [default](default_threads).
pub(crate) fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    // As much as a main thread has, since a batch reads its models on these.
    const STACK_BYTES: usize = 8 << 20;
    check(threads)?;
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.or_else(|| slurm_cpus().map(|_| default_threads())).unwrap_or(0))
        .stack_size(STACK_BYTES)
        .build()
        .map_err(|cause| Error::Threads(cause.to_string()))
}
