//! Refusing work that would not fit in memory, before it is allocated.
//!
//! Each step that takes much estimates its own need, and is judged by what is left once the earlier steps have theirs.

mod system;

use crate::{Error, Result};
use std::fmt::Display;
use system::System;

/// A need below this is not worth the time that it takes to ask the system.
const NEGLIGIBLE_BYTES: u64 = 16 << 20;

/// The bytes that this process can still have: the least that the machine, `ulimit`, a container and a Slurm job leave
/// it. The variable `UMBRAY_MEMORY`, in MiB, takes the place of them all. `None` if the system does not say.
pub fn available_memory() -> Option<u64> {
    System::real().room().map(|room| room.bytes)
}

/// Fails if `what` cannot have so many more `bytes`. The `remedy` says what would lower them.
pub(crate) fn check(bytes: u64, what: impl Display, remedy: &str) -> Result<()> {
    if bytes < NEGLIGIBLE_BYTES {
        return Ok(());
    }
    match System::real().room() {
        Some(room) if room.bytes < bytes => Err(Error::Memory(format!(
            "{what} needs about {} of memory, and {} leaves {}; {remedy}",
            amount(bytes),
            room.limit,
            amount(room.bytes)
        ))),
        _ => Ok(()),
    }
}

/// Like [`check`], for work on an elevation raster of `size` columns and rows.
pub(crate) fn check_raster([columns, rows]: [usize; 2], bytes_per_cell: u64, work: &str) -> Result<()> {
    check(
        columns as u64 * rows as u64 * bytes_per_cell,
        format_args!("{work} of {columns}x{rows} cells"),
        "take a part with --window COLUMN,ROW,WIDTH,HEIGHT, or use --downsample",
    )
}

fn amount(bytes: u64) -> String {
    match bytes >> 20 {
        mebibytes @ ..2048 => format!("{mebibytes} MiB"),
        mebibytes => format!("{:.1} GiB", mebibytes as f64 / 1024.0),
    }
}
