//! The kinds of file for a map.

use crate::formats::source::extension;
use crate::{Error, Result};
use std::path::Path;

/// The kinds of file for a map of a height field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MapFormat {
    /// The values, on the grid and at the place of the file that the field was read from.
    GeoTiff,
    /// A picture, north up.
    Png,
}

impl MapFormat {
    /// The format that the extension of `path` names.
    ///
    /// # Errors
    /// If it names none.
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "tif" | "tiff" => Ok(Self::GeoTiff),
            "png" => Ok(Self::Png),
            _ => Err(Error::Setting(format!("{}: a map's name must end in .tif or .png", path.display()))),
        }
    }
}
