//! The choices that are made as an elevation raster is read.

use crate::{Error, Result};

/// Choices that are made as an elevation raster is read.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct RasterOptions {
    /// The size of the file's cells, in place of what it says or what would be assumed.
    pub cell_metres: Option<f64>,
    /// Multiplies the heights. If it only repeats the unit that the file names, the heights are converted once.
    pub z_scale: Option<f64>,
    /// Only this part: the first column and row as they are in the file, then how many of each.
    pub window: Option<[usize; 4]>,
    /// Only one column and row in this many.
    pub downsample: Option<usize>,
    /// Whether the ground around a window is read too, so that it casts shadows into maps of the window.
    pub surroundings: bool,
}

impl RasterOptions {
    pub(super) fn check(&self) -> Result<()> {
        let problems = [
            (
                self.cell_metres.is_some_and(|cell| !(1e-6..=1e7).contains(&cell)),
                "the cell size must be from 1e-6 to 1e7 metres",
            ),
            (
                self.z_scale.is_some_and(|scale| !(1e-9..=1e9).contains(&scale.abs())),
                "the z scale must be from 1e-9 to 1e9",
            ),
            (self.window.is_some_and(|[.., columns, rows]| columns == 0 || rows == 0), "the window has no cells"),
            (self.downsample == Some(0), "the downsampling must be 1 or more"),
        ];
        problems.into_iter().find(|problem| problem.0).map_or(Ok(()), |problem| Err(Error::Setting(problem.1.into())))
    }
}
