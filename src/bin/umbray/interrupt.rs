//! Ctrl-C, and a scheduler's request to end.
//!
//! If a handler cannot be set, the signal ends the program as usual, which loses no finished frame either.

pub use system::{pass_on, watch};

#[cfg(not(windows))]
mod system {
    use signal_hook::consts::{SIGINT, SIGTERM};
    use signal_hook::{flag, low_level};
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
    use std::sync::{Arc, LazyLock};
    use umbray::Stop;

    static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

    /// Makes the first signal raise `stop`. A second ends the program at once.
    pub fn watch(stop: &Stop) {
        let stop: Arc<AtomicBool> = stop.clone().into();
        for signal in [SIGINT, SIGTERM] {
            let _ = flag::register_conditional_default(signal, Arc::clone(&stop))
                .and_then(|_| flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize))
                .and_then(|_| flag::register(signal, Arc::clone(&stop)));
        }
    }

    /// Ends the program by the signal that it has had, if any, so that a shell's loop ends too.
    pub fn pass_on() {
        if let signal @ 1.. = SIGNAL.load(Relaxed) {
            let _ = low_level::emulate_default_handler(signal as i32);
        }
    }
}

/// The same by the console's own events. Under Wine, `signal_hook` crashes on the C library's signals.
#[cfg(windows)]
mod system {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
    use umbray::Stop;

    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;

    static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

    pub fn watch(stop: &Stop) {
        let stop: Arc<AtomicBool> = stop.clone().into();
        let _ = ctrlc::set_handler(move || {
            if IS_INTERRUPTED.swap(true, SeqCst) {
                pass_on();
            }
            stop.store(true, SeqCst);
        });
    }

    pub fn pass_on() {
        if IS_INTERRUPTED.load(SeqCst) {
            std::process::exit(STATUS_CONTROL_C_EXIT);
        }
    }
}
