//! Ctrl-C, and a scheduler's request to end.

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::{flag, low_level};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};
use umbray::Stop;

static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Windows' `STATUS_CONTROL_C_EXIT`. No program there ends by a signal, and `signal_hook` would abort in its place.
const WINDOWS_STATUS: i32 = 0xC000_013A_u32 as i32;

/// Makes the first signal raise `stop`. A second ends the program at once.
pub fn watch(stop: &Stop) {
    let stop: Arc<AtomicBool> = stop.clone().into();
    for signal in [SIGINT, SIGTERM] {
        let ending = if cfg!(windows) {
            flag::register_conditional_shutdown(signal, WINDOWS_STATUS, Arc::clone(&stop))
        } else {
            flag::register_conditional_default(signal, Arc::clone(&stop))
        };
        // If this fails the signal ends the program as usual, which loses no finished frame either.
        let _ = ending
            .and_then(|_| flag::register_usize(signal, Arc::clone(&SIGNAL), signal as usize))
            .and_then(|_| flag::register(signal, Arc::clone(&stop)));
    }
}

/// Ends the program by the signal that it has had, if any, so that a shell's loop ends too.
pub fn pass_on() {
    if let signal @ 1.. = SIGNAL.load(Relaxed) {
        if cfg!(windows) {
            std::process::exit(WINDOWS_STATUS);
        }
        let _ = low_level::emulate_default_handler(signal as i32);
    }
}
