//! A grid of heights, and where on the earth it lies.

use super::georeference::{Georeference, as_vector};
use super::sun::{Location, Sun};
use crate::{Error, Result, limits};
use glam::{DVec2, DVec3};
use rayon::prelude::*;
use std::collections::BTreeSet;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Heights at the centres of a grid's cells, north row first. Its surface is two triangles between
/// each four neighbours, split from north-west to south-east.
#[derive(Clone)]
pub struct HeightField {
    size: [usize; 2],
    heights: Vec<f32>,
    cell_metres: DVec2,
    range: Option<[f32; 2]>,
    pub(crate) location: Option<Location>,
    pub(crate) north_degrees: Option<f64>,
    pub(crate) georeference: Option<Georeference>,
    pub(crate) provenance: Provenance,
    /// For a window: its north-west and south-east corners, as shares of the whole raster.
    pub(crate) part_of_raster: Option<[DVec2; 2]>,
    pub(crate) surroundings: Option<Arc<Surroundings>>,
}

/// The files that a field was read from, and what the reader has to say of them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Provenance {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub files: BTreeSet<PathBuf>,
}

impl Provenance {
    /// Each is given once, though many tiles say it.
    pub fn note(&mut self, note: impl Into<String>) {
        let note = note.into();
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }
}

/// A window together with the ground around it, which casts shadows into it.
pub(crate) struct Surroundings {
    pub field: HeightField,
    /// The window's first column and row in it.
    pub first: [usize; 2],
}

/// A rectangle of cells.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Region {
    pub first: [usize; 2],
    pub size: [usize; 2],
}

impl Region {
    /// Its rows of the `cells` of a raster that is `columns` wide.
    pub fn rows<T>(self, cells: &[T], columns: usize) -> impl Iterator<Item = &[T]> {
        let rows = cells.chunks(columns).skip(self.first[1]).take(self.size[1]);
        rows.map(move |row| &row[self.first[0]..][..self.size[0]])
    }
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
            let count = heights.len();
            let limit = limits::RASTER_CELLS;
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
            north_degrees: None,
            georeference: None,
            provenance: Provenance::default(),
            part_of_raster: None,
            surroundings: None,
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
        &self.provenance.notes
    }

    /// What the reader found that may make a map of it wrong.
    pub fn warnings(&self) -> &[String] {
        &self.provenance.warnings
    }

    /// The files that it was read from, with their side files.
    pub fn sources(&self) -> impl Iterator<Item = &Path> {
        self.provenance.files.iter().map(PathBuf::as_path)
    }

    /// How far true north lies clockwise of the grid's north at the middle, if the file says: the grid convergence,
    /// negated.
    pub fn north_degrees(&self) -> Option<f64> {
        self.north_degrees
    }

    /// A sun whose azimuth is from true north, with its azimuth from the north of this field's grid.
    pub fn on_grid(&self, sun: Sun) -> Sun {
        let azimuth_degrees = (sun.azimuth_degrees + self.north_degrees.unwrap_or(0.0)).rem_euclid(360.0);
        Sun { azimuth_degrees, ..sun }
    }

    /// The column and row of the cell that holds a point in the raster's own coordinates, or `None` outside.
    /// With no georeference, those coordinates are the column and row.
    pub fn cell_at(&self, point: DVec2) -> Option<[usize; 2]> {
        let grid = self.georeference.as_ref().map(|georeference| georeference.transform.north_up(self.size));
        let cell = grid.map_or(point, |grid| grid.cell_from_map(point));
        let is_inside = cell.cmpge(DVec2::ZERO).all() && cell.cmple(as_vector(self.size)).all();
        is_inside.then(|| [0, 1].map(|axis| (cell[axis] as usize).min(self.size[axis] - 1)))
    }

    /// The least and the greatest of the raster's own coordinates, as [`Self::cell_at`] takes them.
    pub fn map_bounds(&self) -> [DVec2; 2] {
        let corners = [DVec2::ZERO, as_vector(self.size)];
        let grid = self.georeference.as_ref().map(|georeference| georeference.transform);
        let [first, last] = grid.map_or(corners, |grid| corners.map(|corner| grid.map_from_cell(corner)));
        [first.min(last), first.max(last)]
    }

    /// Where a point in the raster's own coordinates lies, if the file says.
    pub fn location_at(&self, point: DVec2) -> Option<Location> {
        Some(self.georeference.as_ref()?.crs.site(point)?.location)
    }

    /// All the ground that casts shadows on this field, and which of its cells are this field's.
    pub(crate) fn casters(&self) -> (&Self, Region) {
        match &self.surroundings {
            Some(around) => (&around.field, Region { first: around.first, size: self.size }),
            None => (self, Region { first: [0; 2], size: self.size }),
        }
    }

    /// The height of a cell; NaN in a void or outside.
    #[inline]
    pub fn height(&self, column: isize, row: isize) -> f32 {
        let column = column as usize;
        let row = row as usize;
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
        let corner = cell.floor().as_i64vec2();
        let DVec2 { x: east, y: south } = cell - cell.floor();
        let aside = if east > south { [1, 0] } else { [0, 1] };
        let corners = [([0, 0], 1.0 - east.max(south)), (aside, (east - south).abs()), ([1, 1], east.min(south))];
        let height = |[dx, dy]: [i64; 2]| {
            f64::from(self.height(corner.x.saturating_add(dx) as isize, corner.y.saturating_add(dy) as isize))
        };
        Some(corners.into_iter().filter(|&(_, share)| share != 0.0).map(|(at, share)| height(at) * share).sum())
            .filter(|sum: &f64| sum.is_finite())
    }

    /// Whether a wall joins the north-east and south-west corners of the square whose north-west corner is this cell.
    /// The square's triangles would cut a notch in it, so for shadows it is split the other way.
    ///
    /// Unlike a natural ridge, a wall rises abruptly: by more than twice what the ground beyond it does in a cell.
    pub(crate) fn has_diagonal_wall(&self, column: isize, row: isize) -> bool {
        let diagonal = |place: isize| self.height(column + place, row + place);
        let stands = |least: f32| {
            let end_stands = |end: f32| (end - diagonal(0) > least) & (end - diagonal(1) > least);
            end_stands(self.height(column + 1, row)) & end_stands(self.height(column, row + 1))
        };
        let beyond = || (diagonal(0) - diagonal(-1)).abs().max((diagonal(1) - diagonal(2)).abs()).max(0.0);
        let [lowest, surest] = self.wall_metres();
        stands(lowest) && stands(surest.min(2.0 * beyond()))
    }

    /// Nothing lower than the first is a diagonal wall, and anything higher than the second is.
    pub(crate) fn wall_metres(&self) -> [f32; 2] {
        [0.05, 0.5].map(|cells| (cells * self.cell_metres.min_element()) as f32)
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
