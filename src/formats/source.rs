//! Finding and reading the files that scenes are made of.

use crate::error::misleading_character;
use crate::{Error, Place, Result, limits, memory};
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

/// What old programs fill a text file's last block with.
pub(super) const PADDING: [char; 2] = ['\0', '\x1A'];

/// Makes sure that `path` is an ordinary file within the limit. A device or pipe could never end.
/// Returns its length.
pub(super) fn check(path: &Path) -> Result<u64> {
    let failed = |cause| Error::Read { path: path.into(), cause };
    let metadata = fs::metadata(path).map_err(|cause| match misleading_character(&path.to_string_lossy()) {
        Some(character) => failed(io::Error::new(cause.kind(), format!("{cause}; its name has {character}"))),
        None => failed(cause),
    })?;
    if !metadata.is_file() {
        let kind = if metadata.is_dir() { "it is a folder" } else { "it is not an ordinary file" };
        Err(failed(io::Error::new(ErrorKind::InvalidInput, kind)))
    } else if metadata.len() > limits::FILE_BYTES {
        Err(Error::format(path, Place::Whole, format!("it is larger than the limit of {} bytes", limits::FILE_BYTES)))
    } else {
        Ok(metadata.len())
    }
}

pub(super) fn bytes(path: &Path) -> Result<Vec<u8>> {
    // What is made of a file is seldom smaller than it.
    let needed = 2 * check(path)?;
    memory::check(needed, format_args!("{}: reading it", path.display()), "no flag lowers that")?;
    let bytes = fs::read(path).map_err(|cause| Error::Read { path: path.into(), cause })?;
    placeholder(&bytes).map_or(Ok(bytes), |cause| Err(Error::format(path, Place::Whole, cause)))
}

/// What to say of a file that version control has left in place of a large one.
pub(super) fn placeholder(bytes: &[u8]) -> Option<&'static str> {
    let bytes = bytes.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(bytes);
    if bytes.starts_with(b"version https://git-lfs") {
        Some("it is a Git LFS pointer, and not the file itself; run `git lfs pull` in its repository")
    } else if bytes.starts_with(b"/annex/objects/") {
        Some("it is a git-annex pointer, and not the file itself; run `git annex get` on it")
    } else {
        None
    }
}

/// Reads a text file in any usual encoding.
pub(super) fn text(path: &Path) -> Result<String> {
    decode(bytes(path)?).map_err(|cause| Error::format(path, Place::Whole, cause))
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark. Bytes that are not UTF-8 are Latin-1.
pub(super) fn decode(bytes: Vec<u8>) -> Result<String, &'static str> {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = bytes.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok();
        text.filter(|_| rest.is_empty()).ok_or("it starts as UTF-16 text but does not go on as such")
    };
    let mut text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=255, 0, 1..=255, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xFE, 0xFF, ..] | [0, 1..=255, 0, 1..=255, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|mixed| {
            let chunks = mixed.as_bytes().utf8_chunks();
            chunks
                .flat_map(|chunk| chunk.valid().chars().chain(chunk.invalid().iter().map(|&byte| char::from(byte))))
                .collect()
        }),
    };
    if text.starts_with('\u{FEFF}') {
        text.remove(0);
    }
    if let length @ 1.. = text.trim_end_matches(PADDING).len() {
        text.truncate(length);
    }
    if text.contains('\0') {
        return Err("it is not text: it holds zero bytes");
    }
    if !text.contains('\n') && text.contains('\r') {
        text = text.replace('\r', "\n");
    }
    Ok(text)
}

/// Whether [`decode`] has to guess at the encoding of these bytes.
pub(super) fn is_legacy(bytes: &[u8]) -> bool {
    !bytes.contains(&0) && std::str::from_utf8(bytes).is_err()
}

/// The line, from 1, that holds byte `offset` of `text`.
pub(super) fn line_at(text: &str, offset: usize) -> Place {
    Place::Line(1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
}

/// The file that `name` means in the file `referrer`. Scenes made on Windows may use backslashes
/// and the wrong case, so those are tried if the name as written is not there.
pub(super) fn locate(referrer: &Path, name: &str) -> PathBuf {
    let folder = referrer.parent().unwrap_or(Path::new(""));
    let as_written = folder.join(name);
    if as_written.exists() {
        return as_written;
    }
    let mut found = PathBuf::from(folder);
    for component in Path::new(&name.replace('\\', "/")).components() {
        match component {
            Component::Normal(wanted) if !found.join(wanted).exists() => {
                let wanted = wanted.to_string_lossy().to_lowercase();
                let entries = fs::read_dir(Path::new(".").join(&found)).into_iter().flatten().flatten();
                match entries
                    .map(|entry| entry.file_name())
                    .filter(|name| name.to_string_lossy().to_lowercase() == wanted)
                    .min()
                {
                    Some(name) => found.push(name),
                    None => return as_written,
                }
            }
            other => found.push(other),
        }
    }
    found
}

/// What tells one file from another, whatever path leads to it.
pub(super) fn identity(path: &Path) -> PathBuf {
    fs::canonicalize(path).unwrap_or_else(|_| path.into())
}

/// The start of a word from a file, safe to print.
pub(super) fn excerpt(word: &str) -> String {
    let start: String = word.chars().take(40).flat_map(char::escape_debug).collect();
    if word.chars().nth(40).is_some() { start + "..." } else { start }
}

/// A file's extension in lower case; empty if there is none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}
