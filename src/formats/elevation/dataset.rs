//! A raster whose header has been read, and whose cells can be.

use super::selection::Selection;
use crate::terrain::Provenance;
use crate::terrain::crs::Crs;
use crate::terrain::georeference::GeoTransform;
use crate::{Error, Place, Result};
use std::path::Path;

/// Reads the selected values as they are stored, with NaN for a void. It gets the mark for no data.
pub(super) type Reader = Box<dyn Fn(&Selection, Option<f64>, &mut Provenance) -> Result<Vec<f32>>>;

/// Opens the file at a path, which so many `.vrt` files lead to. With a band's number, from 0, it reads just that.
pub(super) type Opener = fn(&Path, Option<usize>, usize, &mut Provenance) -> Result<Dataset>;

pub(super) struct Dataset {
    pub size: [usize; 2],
    pub placement: Placement,
    pub band: Band,
    pub reader: Reader,
}

/// Where a raster or an image lies.
#[derive(Clone, Default)]
pub(super) struct Placement {
    pub transform: Option<GeoTransform>,
    /// The name of the side file that the transform came from.
    pub side_file: Option<String>,
    pub crs: Crs,
}

/// What the stored values mean: a height is `value * scale + offset` units.
#[derive(Clone, Default)]
pub(super) struct Band {
    pub no_data: Option<f64>,
    pub scale: Option<f64>,
    pub offset: Option<f64>,
    /// The unit's name.
    pub unit: Option<String>,
}

impl Band {
    /// This, with `other` where this says nothing.
    pub fn or(self, other: Self) -> Self {
        Self {
            no_data: self.no_data.or(other.no_data),
            scale: self.scale.or(other.scale),
            offset: self.offset.or(other.offset),
            unit: self.unit.or(other.unit),
        }
    }
}

impl Dataset {
    pub fn new(size: [usize; 2], reader: Reader) -> Self {
        Self { size, placement: Placement::default(), band: Band::default(), reader }
    }

    pub fn read(&self, selection: &Selection, provenance: &mut Provenance) -> Result<Vec<f32>> {
        (self.reader)(selection, self.band.no_data, provenance)
    }

    /// The metres in a unit of height, if the band or the coordinate system says.
    pub fn vertical_unit(&self) -> Option<f64> {
        self.band.unit.as_deref().and_then(super::crs::metres_in_named).or(self.placement.crs.vertical_unit)
    }

    /// A height in metres is a value times the first, plus the second.
    pub fn metres_from_value(&self) -> [f64; 2] {
        let unit = self.vertical_unit().unwrap_or(1.0);
        [self.band.scale.unwrap_or(1.0) * unit, self.band.offset.unwrap_or(0.0) * unit]
    }
}

/// `value`, or NaN if it is the mark for no data.
#[inline]
pub(super) fn unless_marked(value: f32, no_data: Option<f64>) -> f32 {
    if no_data.is_some_and(|mark| mark as f32 == value) { f32::NAN } else { value }
}

/// What is wrong with a file as a whole.
pub(super) fn refusal(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::format(path, Place::Whole, cause)
}
