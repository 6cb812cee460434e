//! Where a raster's cells lie on its map.

use super::crs::Crs;
use glam::DVec2;

/// A grid whose axes are the map's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct GeoTransform {
    /// The map coordinates of the first cell's outer corner.
    pub corner: DVec2,
    /// To the next column and row.
    pub step: DVec2,
}

/// What it takes to write a result on the grid of the file that was read. A file that runs westward or
/// northward was turned round as it was read.
#[derive(Clone, Debug)]
pub(crate) struct Georeference {
    pub transform: GeoTransform,
    pub crs: Crs,
}

impl GeoTransform {
    /// From GDAL's six coefficients.
    pub fn of_affine([left, x, xy, top, yx, y]: [f64; 6]) -> Result<Self, String> {
        let transform = Self { corner: DVec2::new(left, top), step: DVec2::new(x, y) };
        if xy.abs() + yx.abs() > 1e-9 * x.abs() {
            Err("its grid is rotated; turn it north up first, as gdalwarp does".into())
        } else if !(transform.corner.is_finite() && transform.step.is_finite()) || x == 0.0 || y == 0.0 {
            Err("its corner and its cell size must be finite, and the size not 0".into())
        } else {
            Ok(transform)
        }
    }

    /// The map coordinates at so many columns and rows from the corner.
    pub fn map_from_cell(self, cell: DVec2) -> DVec2 {
        self.corner + self.step * cell
    }

    pub fn cell_from_map(self, point: DVec2) -> DVec2 {
        (point - self.corner) / self.step
    }

    /// The same grid of `size` cells, counted from its north-west corner.
    pub fn north_up(self, size: [usize; 2]) -> Self {
        let far = self.map_from_cell(as_vector(size));
        let corner = DVec2::new(self.corner.x.min(far.x), self.corner.y.max(far.y));
        Self { corner, step: self.step.abs() * DVec2::new(1.0, -1.0) }
    }

    /// Whether the file's columns, and its rows, run against those of a north-up grid.
    pub fn reversed_axes(self) -> [bool; 2] {
        [self.step.x < 0.0, self.step.y > 0.0]
    }

    /// Turns cells from the file's order into north-west first, or back.
    pub fn turn<T>(self, cells: &mut [T], columns: usize) {
        let [columns_reversed, rows_reversed] = self.reversed_axes();
        if rows_reversed {
            cells.reverse();
        }
        if rows_reversed != columns_reversed {
            cells.chunks_mut(columns).for_each(<[T]>::reverse);
        }
    }
}

/// Columns and rows as a vector.
pub(crate) fn as_vector([columns, rows]: [usize; 2]) -> DVec2 {
    DVec2::new(columns as f64, rows as f64)
}
