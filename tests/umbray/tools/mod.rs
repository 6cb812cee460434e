//! The programs and the system around umbray, when they are not as usual.

mod ffmpeg;
#[cfg(target_os = "linux")]
mod memory;
mod slurm;

use crate::support::Scratch;
use std::ffi::OsString;
use std::os::unix::fs::PermissionsExt;

/// Writes a shell script that stands in for `program`. Returns a `PATH` in which it comes first. In the script, the
/// name means the real program.
fn stand_in(scratch: &Scratch, program: &str, script: &str) -> OsString {
    let file = scratch.write(&format!("tools/{program}"), format!("#!/bin/sh\nPATH=${{PATH#*:}}\n{script}\n"));
    std::fs::set_permissions(file, PermissionsExt::from_mode(0o755)).unwrap();
    let usual = std::env::var_os("PATH").unwrap();
    std::env::join_paths([scratch.path("tools")].into_iter().chain(std::env::split_paths(&usual))).unwrap()
}
