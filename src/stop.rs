//! Asking a render to give up.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A flag that any thread, or a signal handler, can raise. While it is up, the work that watches it
/// ends promptly with [`Error::Stopped`](crate::Error::Stopped). Clones share the flag.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Raises the flag, or lowers it.
    pub fn set(&self, is_asked: bool) {
        self.0.store(is_asked, Relaxed);
    }

    /// Whether it is up.
    pub fn is_asked(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub(crate) fn check(&self) -> crate::Result<()> {
        if self.is_asked() { Err(crate::Error::Stopped) } else { Ok(()) }
    }
}

/// The flag itself.
impl From<Stop> for Arc<AtomicBool> {
    fn from(stop: Stop) -> Self {
        stop.0
    }
}
