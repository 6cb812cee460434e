//! The file name for each frame.

use super::paths;
use crate::{ImageFormat, Result};
use std::path::{Component, Path, PathBuf};

/// A path in which each run of `#` stands for the frame number, padded with zeros to that length.
#[derive(Clone, Debug)]
pub struct OutputPattern {
    path: PathBuf,
    format: ImageFormat,
    /// What `{name}` stands for.
    name: Option<String>,
}

impl OutputPattern {
    /// The pattern `path`.
    ///
    /// # Errors
    /// If its extension names no [`ImageFormat`].
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        Ok(Self { format: ImageFormat::of(&path)?, path, name: None })
    }

    pub(super) fn named(self, name: Option<String>) -> Self {
        Self { name, ..self }
    }

    /// The pattern itself.
    pub fn as_path(&self) -> &Path {
        &self.path
    }

    /// The format of the files.
    pub fn format(&self) -> ImageFormat {
        self.format
    }

    /// Whether each frame gets a file of its own.
    pub fn is_numbered(&self) -> bool {
        self.path_of(0) != self.path_of(1)
    }

    /// This pattern, with `_####` before its extension unless it is numbered already.
    pub fn numbered(&self) -> Self {
        let path = if self.is_numbered() { self.path.clone() } else { paths::with_suffix(&self.path, "_####") };
        Self { path, ..self.clone() }
    }

    /// The file for `frame`. In a folder's name a lone `#` stays as it is, as in `C#`.
    pub fn path_of(&self, frame: u32) -> PathBuf {
        let last = self.path.components().count() - 1;
        let fill = |(place, component): (usize, Component)| {
            let Some(mut rest) = component.as_os_str().to_str() else { return component.as_os_str().to_owned() };
            let mut name = String::new();
            while let Some(start) = rest.find(if place == last { "#" } else { "##" }) {
                let after = rest[start..].trim_start_matches('#');
                let width = (rest.len() - start - after.len()).min(255);
                name += &format!("{}{frame:0width$}", &rest[..start]);
                rest = after;
            }
            (name + rest).into()
        };
        let numbered: PathBuf = self.path.components().enumerate().map(fill).collect();
        paths::named(&numbered, self.name.as_deref())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn name(pattern: &str, frame: u32) -> PathBuf {
        OutputPattern::new(pattern).unwrap().numbered().path_of(frame)
    }

    #[test]
    fn runs_of_hashes_become_the_frame() {
        assert_eq!(name("out/f####.png", 7), Path::new("out/f0007.png"));
        assert_eq!(name("##/#.PNG", 123), Path::new("123/123.PNG"));
        assert_eq!(name("C#/shot.jpg", 3), Path::new("C#/shot_0003.jpg"));
    }
}
