//! The file name for each frame.

use crate::{ImageFormat, Result};
use std::path::{Component, Path, PathBuf};

/// A path in which each run of `#` stands for the frame number, padded with zeros to that length.
#[derive(Clone, Debug)]
pub struct OutputPattern {
    path: PathBuf,
    format: ImageFormat,
}

impl OutputPattern {
    /// The pattern `path`.
    ///
    /// # Errors
    /// If its extension names no [`ImageFormat`].
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        Ok(Self { format: ImageFormat::of(&path)?, path })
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
        let mut name = self.path.file_stem().unwrap_or_default().to_owned();
        name.extend(["_####.".as_ref(), self.path.extension().unwrap_or_default()]);
        if self.is_numbered() { self.clone() } else { Self { path: self.path.with_file_name(name), ..*self } }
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
        self.path.components().enumerate().map(fill).collect()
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
