//! Doing work without the interpreter's lock, and giving it up on Ctrl-C.

use crate::errors::{Error, raised};
use pyo3::prelude::*;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use umbray::Stop;

/// Runs `work` on a thread of its own, while this one sees to signals. If a handler raises, `work` is asked to stop,
/// and is not waited for.
pub fn interruptibly<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Stop) -> umbray::Result<T> + Send + 'static,
) -> PyResult<T> {
    const POLL: Duration = Duration::from_millis(20);
    let stop = Stop::default();
    let watched = stop.clone();
    let (sender, mut receiver) = mpsc::channel();
    let thread = std::thread::Builder::new().spawn(move || drop(sender.send(work(&watched))));
    thread.map_err(|cause| raised(umbray::Error::Threads(cause.to_string())))?;
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(POLL)) {
            Ok(outcome) => return outcome.map_err(raised),
            Err(RecvTimeoutError::Timeout) => py.check_signals().inspect_err(|_| stop.set(true))?,
            Err(RecvTimeoutError::Disconnected) => return Err(Error::new_err("umbray has met a fault of its own")),
        }
    }
}

/// Runs `work` on threads that end with it. Those of the process's shared pool would be lost in a fork, as by a
/// data loader, and the child would then wait for them for ever.
pub fn on_fresh_threads<T: Send>(work: impl FnOnce() -> umbray::Result<T> + Send) -> umbray::Result<T> {
    // As much as a program's main thread has.
    const STACK_BYTES: usize = 8 << 20;
    let pool = rayon::ThreadPoolBuilder::new().stack_size(STACK_BYTES).build();
    pool.map_err(|cause| umbray::Error::Threads(cause.to_string()))?.install(work)
}
