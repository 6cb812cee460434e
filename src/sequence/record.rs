//! Resume records. Each says what one output file was made from, and what its bytes were.
//!
//! A record is written after its file, and is a file of its own, so machines that share a folder never
//! write to the same one. Every later release must read every earlier version.

use super::fingerprint;
use crate::formats::folder_of;
use crate::{Result, write_atomically};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;
/// Raised by each release that draws the same inputs otherwise.
const LOOK: u32 = 2;

#[derive(Serialize, Deserialize)]
struct Record {
    version: u32,
    /// The fingerprint of the inputs and settings, in hexadecimal.
    inputs: String,
    /// As `--frames` has them.
    frames: String,
    /// The XXH3-128 of the file, in hexadecimal.
    contents: String,
    /// The [`LOOK`] of the release that made it. The first wrote none.
    look: Option<u32>,
}

/// A file of records about `output`, whose name ends with `suffix`.
pub(super) fn place(output: &Path, suffix: &str) -> PathBuf {
    let name = output.file_name().unwrap_or_default();
    // A name that is near the longest allowed has no room for more.
    let mut name = if name.len() < 200 {
        name.to_owned()
    } else {
        format!("{:032x}", xxhash_rust::xxh3::xxh3_128(name.as_encoded_bytes())).into()
    };
    name.push(suffix);
    folder_of(output).join(".umbray").join(name)
}

pub(super) fn path_of(output: &Path) -> PathBuf {
    place(output, ".json")
}

pub(super) fn read<T: serde::de::DeserializeOwned>(path: &Path) -> Option<T> {
    serde_json::from_slice(&path.is_file().then(|| std::fs::read(path).ok())??).ok()
}

pub(super) fn write(output: &Path, inputs: u128, frames: String, contents: u128) -> Result<()> {
    let record = Record {
        version: VERSION,
        inputs: format!("{inputs:032x}"),
        frames,
        contents: format!("{contents:032x}"),
        look: Some(LOOK),
    };
    write_atomically(path_of(output), format!("{}\n", serde_json::json!(record)).as_bytes())
}

/// Whether `output` was made of these `frames` from these `inputs`; and if it `is_read`, whether it is still whole.
pub(super) fn vouches(output: &Path, inputs: u128, frames: &str, is_read: bool) -> bool {
    read(&path_of(output)).is_some_and(|record: Record| {
        let is_whole =
            || fingerprint::of_file(output).is_some_and(|contents| record.contents == format!("{contents:032x}"));
        record.version == VERSION
            && record.inputs == format!("{inputs:032x}")
            && record.frames == frames
            && (!is_read || is_whole())
    })
}

/// Whether `output` was made by a release whose pictures may differ from this one's.
pub(super) fn has_other_look(output: &Path) -> bool {
    read(&path_of(output)).is_some_and(|record: Record| record.look != Some(LOOK))
}
