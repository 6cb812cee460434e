//! A grid of heights, and where on the earth it lies.

use super::Location;
use crate::{Error, Result, limits};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::fmt;

/// Heights at the centres of a grid's cells, north row first. Its surface is two triangles between
/// each four neighbours, split from north-west to south-east.
#[derive(Clone)]
pub struct HeightField {
    size: [usize; 2],
    heights: Vec<f32>,
    cell_metres: DVec2,
    range: Option<[f32; 2]>,
    pub(crate) location: Option<Location>,
    /// How far true north lies clockwise of the grid's north.
    pub(crate) north_degrees: f64,
    pub(crate) georeference: Option<Georeference>,
    pub(crate) notes: Vec<String>,
}

/// What it takes to write a result on the grid of the file that was read.
#[derive(Clone, Debug)]
pub(crate) struct Georeference {
    /// The map coordinates of the first cell's outer corner, and the step to the next column and
    /// row. A file that runs westward or northward was turned round as it was read.
    pub corner: DVec2,
    pub step: DVec2,
    pub keys: Option<GeoKeys>,
}

/// A coordinate system, as GeoTIFF's three tags hold it.
#[derive(Clone, Debug, Default)]
pub(crate) struct GeoKeys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

impl fmt::Debug for HeightField {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "HeightField({}x{})", self.size[0], self.size[1])
    }
}

impl HeightField {
    /// A field of `size` columns and rows, whose cells are `cell_metres` wide and deep. A height
    /// that is not finite, or is beyond 1e15, is a void.
    ///
    /// # Errors
    /// If the size is 0, past the limit or not that of `heights`, or a cell's size is not positive.
    pub fn new(size: [usize; 2], mut heights: Vec<f32>, cell_metres: DVec2) -> Result<Self> {
        let [columns, rows] = size;
        if heights.is_empty()
            || columns.checked_mul(rows) != Some(heights.len())
            || heights.len() > limits::RASTER_CELLS
        {
            let (count, limit) = (heights.len(), limits::RASTER_CELLS);
            return Err(Error::Scene(format!("{count} heights are not {columns}x{rows} cells, from 1 to {limit}")));
        }
        let range_of = |heights: &mut [f32]| {
            let mut range = [f32::INFINITY, f32::NEG_INFINITY];
            for height in heights {
                *height = if height.abs() <= limits::COORDINATE as f32 { *height } else { f32::NAN };
                range = [
                    if *height < range[0] { *height } else { range[0] },
                    if *height > range[1] { *height } else { range[1] },
                ];
            }
            range
        };
        let range = heights.par_chunks_mut(1 << 18).map(range_of).reduce_with(|a, b| [a[0].min(b[0]), a[1].max(b[1])]);
        let range = range.filter(|[low, high]| low <= high);
        Self {
            size,
            heights,
            cell_metres,
            range,
            location: None,
            north_degrees: 0.0,
            georeference: None,
            notes: Vec::new(),
        }
        .with_cells(cell_metres)
    }

    pub(crate) fn with_cells(self, cell_metres: DVec2) -> Result<Self> {
        match cell_metres.cmpge(DVec2::splat(1e-9)).all() && cell_metres.cmple(DVec2::splat(1e9)).all() {
            true => Ok(Self { cell_metres, ..self }),
            false => {
                Err(Error::Scene(format!("cells of {} x {} m are not from 1e-9 to 1e9", cell_metres.x, cell_metres.y)))
            }
        }
    }

    /// Columns and rows.
    pub fn size(&self) -> [usize; 2] {
        self.size
    }

    /// In metres, row by row; NaN in a void.
    pub fn heights(&self) -> &[f32] {
        &self.heights
    }

    /// How many cells have no height.
    pub fn voids(&self) -> usize {
        self.heights.iter().filter(|height| height.is_nan()).count()
    }

    /// A cell's size from west to east and from north to south.
    pub fn cell_metres(&self) -> DVec2 {
        self.cell_metres
    }

    /// The least and greatest height; `None` if all is void.
    pub fn range(&self) -> Option<[f32; 2]> {
        self.range
    }

    /// Where the middle lies, if the file says.
    pub fn location(&self) -> Option<Location> {
        self.location
    }

    /// What the reader worked out or had to assume, such as the size of a cell.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The height of a cell; NaN in a void or outside.
    #[inline]
    pub fn height(&self, column: isize, row: isize) -> f32 {
        let (column, row) = (column as usize, row as usize);
        if column < self.size[0] && row < self.size[1] { self.heights[row * self.size[0] + column] } else { f32::NAN }
    }

    /// The centre of a cell, on the surface.
    #[inline]
    pub fn point(&self, column: usize, row: usize) -> DVec3 {
        let level = self.level_of(DVec2::new(column as f64, row as f64));
        DVec3::new(level.x, self.height(column as isize, row as isize).into(), level.y)
    }

    /// The X and Z at a column and row.
    #[inline]
    pub(crate) fn level_of(&self, cell: DVec2) -> DVec2 {
        cell * self.cell_metres - self.extent() / 2.0
    }

    /// The column and row at an X and Z.
    pub(crate) fn cell_of(&self, level: DVec2) -> DVec2 {
        (level + self.extent() / 2.0) / self.cell_metres
    }

    /// The distance between the outermost centres, along X and Z.
    #[inline]
    pub(crate) fn extent(&self) -> DVec2 {
        DVec2::new((self.size[0] - 1) as f64, (self.size[1] - 1) as f64) * self.cell_metres
    }

    /// The surface's height at `x` and `z`; `None` over a void or outside.
    pub fn surface_at(&self, x: f64, z: f64) -> Option<f64> {
        let cell = self.cell_of(DVec2::new(x, z));
        let (corner, DVec2 { x: east, y: south }) = (cell.floor().as_i64vec2(), cell - cell.floor());
        let aside = if east > south { [1, 0] } else { [0, 1] };
        let corners = [([0, 0], 1.0 - east.max(south)), (aside, (east - south).abs()), ([1, 1], east.min(south))];
        let height = |[dx, dy]: [i64; 2]| {
            f64::from(self.height(corner.x.saturating_add(dx) as isize, corner.y.saturating_add(dy) as isize))
        };
        Some(corners.into_iter().filter(|&(_, share)| share != 0.0).map(|(at, share)| height(at) * share).sum())
            .filter(|sum: &f64| sum.is_finite())
    }

    /// How fast the ground rises toward the east and the south at a cell, from the cells `reach` away.
    pub(crate) fn slope(&self, column: isize, row: isize, reach: isize) -> DVec2 {
        let here = self.height(column, row);
        let rise = |before: f32, after: f32| {
            [(after - before) / 2.0, after - here, here - before].into_iter().find(|rise| !rise.is_nan())
        };
        let east = rise(self.height(column - reach, row), self.height(column + reach, row));
        let south = rise(self.height(column, row - reach), self.height(column, row + reach));
        DVec2::new(east.unwrap_or(0.0).into(), south.unwrap_or(0.0).into()) / (self.cell_metres * reach as f64)
    }
}
