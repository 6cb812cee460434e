//! Finding the models in files and folders.

use crate::formats::{extension, folder_of};
use crate::sequence::paths;
use std::collections::{BTreeMap, HashSet};
use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

/// What counts as a model in a folder. Pictures could be textures, and AFF files include one another.
pub(super) const EXTENSIONS: [&str; 8] = ["gltf", "glb", "obj", "stl", "ply", "nff", "asc", "hgt"];

#[derive(Default)]
pub(super) struct Search {
    /// In the order of the inputs, and by name within a folder. What cannot be read is among them, and fails in its turn.
    pub files: Vec<PathBuf>,
    /// The same files, with their folders' real paths.
    pub places: Vec<PathBuf>,
    /// How many other files the folders hold, by extension.
    pub passed_over: BTreeMap<String, usize>,
    seen: HashSet<PathBuf>,
}

impl Search {
    pub fn through(inputs: &[PathBuf]) -> Self {
        let mut search = Self::default();
        for input in inputs {
            if input.is_dir() {
                search.enter(input);
            } else {
                search.take(input.clone(), &paths::resolved(folder_of(input)));
            }
        }
        search
    }

    fn take(&mut self, file: PathBuf, real_folder: &Path) {
        let place = real_folder.join(file.file_name().unwrap_or_default());
        if self.seen.insert(place.clone()) {
            self.files.push(file);
            self.places.push(place);
        }
    }

    fn enter(&mut self, folder: &Path) {
        let real_folder = paths::resolved(folder);
        let listed = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect());
        let mut names: Vec<_> = match listed {
            Ok(names) => names,
            Err(_) => return self.take(folder.into(), folder_of(&real_folder)),
        };
        // A link may lead back to a folder above.
        if !self.seen.insert(real_folder.clone()) {
            return;
        }
        names.sort();
        for name in names.into_iter().filter(|name| !name.as_encoded_bytes().starts_with(b".")) {
            let path = folder.join(name);
            let kind = extension(&path);
            if path.is_dir() {
                self.enter(&path);
            } else if EXTENSIONS.contains(&kind.as_str()) || kind == "toml" && is_shot(&path) {
                self.take(path, &real_folder);
            } else {
                *self.passed_over.entry(kind).or_default() += 1;
            }
        }
    }
}

/// Whether a TOML file has a whole number for its `version` before its first table, as a shot does.
fn is_shot(path: &Path) -> bool {
    const START_BYTES: u64 = 1 << 16;
    let mut start = Vec::new();
    if !path.is_file() || File::open(path).and_then(|file| file.take(START_BYTES).read_to_end(&mut start)).is_err() {
        return false;
    }
    // What is left reads the same in any usual encoding.
    start.retain(|&byte| byte.is_ascii_graphic() || byte == b'\n');
    let mut top = start.split(|&byte| byte == b'\n').take_while(|line| !line.starts_with(b"["));
    top.any(|line| line.strip_prefix(b"version=").and_then(<[u8]>::first).is_some_and(u8::is_ascii_digit))
}
