//! Placeholders in file names, and the way from one folder to a file.

use crate::formats::folder_of;
use std::ffi::OsString;
use std::path::{Component, Path, PathBuf};

/// Stands for a model's name.
pub(super) const NAME: &str = "{name}";
/// Stands for a pass's name.
pub(super) const PASS: &str = "{pass}";

pub(super) fn has(path: &Path, placeholder: &str) -> bool {
    path.iter().filter_map(|part| part.to_str()).any(|part| part.contains(placeholder))
}

/// `path`, with `value` for each `placeholder`.
pub(super) fn filled(path: &Path, placeholder: &str, value: &str) -> PathBuf {
    if !has(path, placeholder) {
        return path.into();
    }
    let parts = path.iter();
    parts.map(|part| part.to_str().map_or(part.to_owned(), |part| part.replace(placeholder, value).into())).collect()
}

/// `path`, with the model's name in it if there is one.
pub(super) fn named(path: &Path, name: Option<&str>) -> PathBuf {
    filled(path, NAME, name.unwrap_or(NAME))
}

/// `path`, with `suffix` before its extension.
pub(super) fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = OsString::from(path.file_stem().unwrap_or_default());
    name.extend([suffix.as_ref(), ".".as_ref(), path.extension().unwrap_or_default()]);
    path.with_file_name(name)
}

/// The absolute path of a folder, with links followed as far as it exists.
pub(super) fn resolved(folder: &Path) -> PathBuf {
    let absolute = std::path::absolute(folder).unwrap_or_else(|_| folder.into());
    let existing = absolute.ancestors().find_map(|above| Some((above, above.canonicalize().ok()?)));
    let Some((above, mut real)) = existing else { return absolute };
    for part in absolute.components().skip(above.components().count()) {
        match part {
            Component::ParentDir => drop(real.pop()),
            other => real.push(other),
        }
    }
    real
}

/// The way to `file` from a folder that has been [`resolved`].
pub(super) fn relative(file: &Path, from: &Path) -> PathBuf {
    let target = resolved(folder_of(file)).join(file.file_name().unwrap_or_default());
    let shared = target.components().zip(from.components()).take_while(|(a, b)| a == b).count();
    if shared == 0 {
        return target;
    }
    let upward = from.components().skip(shared).map(|_| Component::ParentDir);
    upward.chain(target.components().skip(shared)).collect()
}
