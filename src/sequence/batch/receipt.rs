//! A record of a whole model's work, by which it is known to be finished without being parsed.
//!
//! It is only a short cut: where it does not match, the frames' own records decide.

use crate::formats::{self, folder_of};
use crate::sequence::{Film, fingerprint, paths, record};
use crate::{Error, Result, write_atomically};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

pub(super) struct Receipt {
    path: PathBuf,
    /// That of the model's first output, from which the others are found.
    folder: PathBuf,
    /// A hash of what is asked for.
    request: String,
}

#[derive(Serialize, Deserialize)]
struct Contents {
    request: String,
    sources: Vec<Hashed>,
    outputs: Vec<Hashed>,
    warnings: Vec<String>,
}

/// A file, and the hash of its contents if it is there.
#[derive(Serialize, Deserialize)]
struct Hashed(FileName, Option<String>);

#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum FileName {
    Text(String),
    Bytes(OsString),
}

fn hexadecimal(hash: u128) -> String {
    format!("{hash:032x}")
}

impl Hashed {
    fn new(path: PathBuf, hash: Option<u128>) -> Self {
        Self(path.into_os_string().into_string().map_or_else(FileName::Bytes, FileName::Text), hash.map(hexadecimal))
    }

    fn is_unchanged(&self, folder: &Path) -> bool {
        let path = match &self.0 {
            FileName::Text(name) => folder.join(name),
            FileName::Bytes(name) => folder.join(name),
        };
        fingerprint::of_file(&path).map(hexadecimal) == self.1
    }
}

impl Receipt {
    /// For the work that `settings` describes, and whose outputs have the names `patterns`.
    pub fn new(first_output: &Path, patterns: &[PathBuf], settings: &str) -> Self {
        let folder = paths::resolved(folder_of(first_output));
        let patterns: Vec<_> = patterns.iter().map(|pattern| paths::relative(pattern, &folder)).collect();
        let request = hexadecimal(xxhash_rust::xxh3::xxh3_128(format!("{patterns:?}{settings}").as_bytes()));
        Self { path: record::place(first_output, ".model.json"), folder, request }
    }

    fn read(&self) -> Option<Contents> {
        record::read(&self.path).filter(|contents: &Contents| contents.request == self.request)
    }

    /// Whether this work was once finished.
    pub fn is_written(&self) -> bool {
        self.read().is_some()
    }

    /// The model's warnings, if the work is finished and none of its sources and outputs has changed since.
    pub fn vouch(&self) -> Option<Vec<String>> {
        let Contents { sources, outputs, warnings, .. } = self.read()?;
        let is_whole = sources.iter().all(|source| source.is_unchanged(Path::new("")))
            && outputs.iter().all(|output| output.is_unchanged(&self.folder));
        is_whole.then_some(warnings)
    }

    /// Notes that the work has begun, and says whether it had been begun before.
    pub fn begin(&self) -> Result<bool> {
        let was_begun = self.path.exists();
        if was_begun {
            formats::remove_partials([self.path.clone()].into_iter());
        }
        let emptied = fs::create_dir_all(folder_of(&self.path)).and_then(|()| fs::write(&self.path, ""));
        emptied.map(|()| was_begun).map_err(|cause| Error::write(&self.path, cause))
    }

    /// Notes that `film` is finished.
    pub fn write(&self, film: &Film, warnings: &[String]) -> Result<()> {
        let Some(sources) = film.sources.as_ref().and_then(fingerprint::Sources::hashes) else { return Ok(()) };
        let output = |file: PathBuf| Hashed::new(paths::relative(&file, &self.folder), fingerprint::of_file(&file));
        let contents = Contents {
            request: self.request.clone(),
            sources: sources.iter().map(|(path, hash)| Hashed::new(path.clone(), *hash)).collect(),
            outputs: film.files().into_iter().map(output).collect(),
            warnings: warnings.to_vec(),
        };
        write_atomically(&self.path, format!("{}\n", serde_json::json!(contents)).as_bytes())
    }
}
