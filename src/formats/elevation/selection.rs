//! Which of a file's cells are kept: a window, and one column and row in so many.

use super::options::RasterOptions;
use crate::limits;
use crate::terrain::georeference::{GeoTransform, as_vector};
use std::ops::Range;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Selection {
    /// The file's first column and row that are kept, and the step to the next.
    pub first: [usize; 2],
    pub step: usize,
    pub size: [usize; 2],
}

impl Selection {
    /// For a file of `size` columns and rows. This is where one that is too large is refused.
    pub fn new([columns, rows]: [usize; 2], options: &RasterOptions) -> Result<Self, String> {
        let step = options.downsample.unwrap_or(1);
        let [left, top, width, height] = options.window.unwrap_or([0, 0, columns, rows]);
        if columns == 0 || rows == 0 {
            return Err(format!("a size of {columns}x{rows} has no cells"));
        } else if left.saturating_add(width) > columns || top.saturating_add(height) > rows {
            return Err(format!("the window reaches past the raster's {columns}x{rows} cells"));
        }
        let kept = [width, height].map(|cells| (cells / step).max(1));
        if kept[0].saturating_mul(kept[1]) > limits::RASTER_CELLS {
            let factor = (width as f64 * height as f64 / limits::RASTER_CELLS as f64).sqrt().ceil();
            return Err(format!(
                "{}x{} cells are past the limit of {}; take a part with --window COLUMN,ROW,WIDTH,HEIGHT, or use --downsample {factor}",
                kept[0],
                kept[1],
                limits::RASTER_CELLS,
            ));
        }
        Ok(Self { first: [left + (step / 2).min(width - 1), top + (step / 2).min(height - 1)], step, size: kept })
    }

    pub fn cells(&self) -> usize {
        self.size[0] * self.size[1]
    }

    /// The same with up to `margin` more kept cells on each side, in a file of `size`.
    pub fn widened(&self, margin: usize, size: [usize; 2]) -> Self {
        let mut wider = *self;
        for (axis, cells) in size.into_iter().enumerate() {
            let last = self.first[axis] + (self.size[axis] - 1) * self.step;
            let before = margin.min(self.first[axis].saturating_sub(self.step / 2) / self.step);
            let after = margin.min(cells.saturating_sub(last + self.step.div_ceil(2)) / self.step);
            wider.first[axis] -= before * self.step;
            wider.size[axis] += before + after;
        }
        wider
    }

    /// The grid of the kept cells, in a file whose own is `grid`.
    pub fn transform(&self, grid: GeoTransform) -> GeoTransform {
        let corner = grid.map_from_cell(as_vector(self.first) - (self.step - 1) as f64 / 2.0);
        GeoTransform { corner, step: grid.step * self.step as f64 }
    }

    /// The places of the kept columns (`axis` 0) or rows that lie in the file's `range`.
    pub fn among(&self, axis: usize, range: &Range<usize>) -> Range<usize> {
        let place = |at: usize| at.saturating_sub(self.first[axis]).div_ceil(self.step).min(self.size[axis]);
        place(range.start)..place(range.end)
    }

    /// The file's column or row that is kept at `place`.
    pub fn in_file(&self, axis: usize, place: usize) -> usize {
        self.first[axis] + place * self.step
    }

    /// Takes the kept ones of a rectangle of the file's cells. `value` gets a column and row from its corner.
    #[inline]
    pub fn fill<T>(&self, kept: &mut [T], [columns, rows]: [Range<usize>; 2], value: impl Fn(usize, usize) -> T) {
        let places = self.among(0, &columns);
        for row in self.among(1, &rows) {
            let row_inside = self.in_file(1, row) - rows.start;
            for (cell, place) in kept[row * self.size[0]..][places.clone()].iter_mut().zip(places.clone()) {
                *cell = value(self.in_file(0, place) - columns.start, row_inside);
            }
        }
    }

    /// The same from the rectangle's `cells`, whose rows are `stride` long.
    pub fn copy<T: Copy>(&self, kept: &mut [T], [columns, rows]: [Range<usize>; 2], cells: &[T], stride: usize) {
        if self.step > 1 {
            return self.fill(kept, [columns, rows], |column, row| cells[row * stride + column]);
        }
        let places = self.among(0, &columns);
        for row in self.among(1, &rows).filter(|_| !places.is_empty()) {
            let first = (self.in_file(1, row) - rows.start) * stride + self.in_file(0, places.start) - columns.start;
            kept[row * self.size[0]..][places.clone()].copy_from_slice(&cells[first..][..places.len()]);
        }
    }

    /// The kept cells of a whole file. `value` gets a column and row.
    #[inline]
    pub fn gather<T: Clone + Default>(&self, size: [usize; 2], value: impl Fn(usize, usize) -> T) -> Vec<T> {
        let mut kept = vec![T::default(); self.cells()];
        self.fill(&mut kept, size.map(|cells| 0..cells), value);
        kept
    }
}
