//! A shot file's text.

use crate::formats::source;
use crate::{Error, Place, Result};
use std::fmt::Display;
use std::path::Path;

#[derive(Clone, Copy)]
pub(super) struct File<'a> {
    pub path: &'a Path,
    pub text: &'a str,
    /// Whether it is neither UTF-8 nor UTF-16, and has been read as Latin-1.
    pub is_legacy: bool,
}

/// A shot's text, and whether it is [legacy](File::is_legacy).
pub(super) fn read_text(path: &Path) -> Result<(String, bool)> {
    let bytes = source::bytes(path)?;
    let is_legacy = source::is_legacy(&bytes);
    let text = source::decode(bytes).map_err(|cause| Error::format(path, Place::Whole, cause))?;
    Ok((text, is_legacy))
}

impl File<'_> {
    pub fn error(&self, offset: usize, cause: impl Display) -> Error {
        Error::format(self.path, source::line_at(self.text, offset), cause)
    }
}
