//! The program's allocator, and its end when memory runs out although the library's estimates said that it would not.

use mimalloc::MiMalloc;
use std::alloc::{GlobalAlloc, Layout};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static HAS_FAILED: AtomicBool = AtomicBool::new(false);

/// mimalloc asks for huge pages, which spare a large picture its page faults and the trees their TLB misses.
#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// mimalloc, with a note of any failure.
struct Watched;

#[inline(always)]
fn noted(block: *mut u8) -> *mut u8 {
    if block.is_null() {
        HAS_FAILED.store(true, Relaxed);
    }
    block
}

// SAFETY: every call goes to mimalloc unchanged, and so does every answer to the caller.
unsafe impl GlobalAlloc for Watched {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is mimalloc's.
        noted(unsafe { MiMalloc.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as above.
        noted(unsafe { MiMalloc.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: as above.
        noted(unsafe { MiMalloc.realloc(block, layout, new_size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: as above.
        unsafe { MiMalloc.dealloc(block, layout) }
    }
}

/// Turns the abort that follows a failed allocation into an error, with status 1. The allocator itself cannot end the
/// program, since some callers can do without what they asked for.
#[cfg(unix)]
pub fn report_exhaustion() {
    use signal_hook::{consts::SIGABRT, low_level};
    use std::io::Write;
    use std::os::fd::AsFd;
    const MESSAGE: &[u8] = b"error: out of memory; allow the program more, or lower --size or --threads, \
                             or use --downsample or a lighter model\n";
    let Ok(stderr) = std::io::stderr().as_fd().try_clone_to_owned().map(std::fs::File::from) else { return };
    let report = move || {
        if HAS_FAILED.load(Relaxed) {
            let _ = (&stderr).write_all(MESSAGE);
            low_level::exit(1);
        }
    };
    // SAFETY: the handler only reads an atomic and calls `write` and `_exit`, which are async-signal-safe.
    let _ = unsafe { low_level::register(SIGABRT, report) };
}
