//! Several files as one raster. Each is opened only when some of its cells are wanted.

use super::dataset::{Dataset, Opener, Reader, refusal, unless_marked};
use super::selection::Selection;
use crate::terrain::Provenance;
use crate::terrain::georeference::as_vector;
use crate::{Result, limits};
use glam::DVec2;
use std::ops::Range;
use std::path::PathBuf;

/// In columns and rows, which need not be whole.
#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    pub corner: DVec2,
    pub size: DVec2,
}

/// A part of a file, and its place in the mosaic.
pub(super) struct Tile {
    pub path: PathBuf,
    /// From 0. With none, the file is read as it would be alone.
    pub band: Option<usize>,
    /// By default the whole file, at the mosaic's corner.
    pub from: Option<Rectangle>,
    pub to: Option<Rectangle>,
    /// A mark for no data, besides the file's own.
    pub no_data: Option<f64>,
    /// The mosaic's value is the file's times the first, plus the second.
    pub rescale: [f64; 2],
}

/// Later tiles cover earlier ones, but for their voids. What none covers is a void.
/// `depth` counts the `.vrt` files that lead to the tiles.
pub(super) fn reader(tiles: Vec<Tile>, open: Opener, depth: usize) -> Reader {
    Box::new(move |selection, no_data, provenance| {
        let mut values = vec![f32::NAN; selection.cells()];
        for tile in &tiles {
            if tile.to.is_none_or(|to| (0..2).all(|axis| !covered(to, selection, axis).is_empty())) {
                let file = open(&tile.path, tile.band, depth, provenance)?;
                tile.paste(&file, selection, &mut values, provenance)?;
            }
        }
        values.iter_mut().for_each(|value| *value = unless_marked(*value, no_data));
        Ok(values)
    })
}

/// The places of the selected columns (`axis` 0) or rows whose centres lie in `rectangle`.
fn covered(rectangle: Rectangle, selection: &Selection, axis: usize) -> Range<usize> {
    let [start, end] = [rectangle.corner, rectangle.corner + rectangle.size].map(|at| (at[axis] - 0.5).ceil() as usize);
    selection.among(axis, &(start..end))
}

impl Tile {
    /// Where the sizes differ, each cell takes the file's nearest.
    fn paste(
        &self,
        file: &Dataset,
        selection: &Selection,
        values: &mut [f32],
        provenance: &mut Provenance,
    ) -> Result<()> {
        let from = self.from.unwrap_or(Rectangle { corner: DVec2::ZERO, size: as_vector(file.size) });
        let to = self.to.unwrap_or(Rectangle { corner: DVec2::ZERO, size: from.size });
        let ratio = from.size / to.size;
        // Each selected column and row that the file has: its place, and where it is in the file.
        let [columns, rows] = [0, 1].map(|axis| {
            let in_file = |place: usize| {
                let centre = selection.in_file(axis, place) as f64 + 0.5;
                let at = (centre - to.corner[axis]) * ratio[axis] + from.corner[axis] + 1e-9;
                (at >= 0.0 && at < file.size[axis] as f64).then_some((place, at as usize))
            };
            covered(to, selection, axis).filter_map(in_file).collect::<Vec<_>>()
        });
        if columns.is_empty() || rows.is_empty() {
            return Ok(());
        }
        let first = [columns[0].1, rows[0].1];
        let is_regular = |line: &[(usize, usize)]| line.windows(2).all(|pair| pair[1].1 == pair[0].1 + selection.step);
        let step = if is_regular(&columns) && is_regular(&rows) { selection.step } else { 1 };
        if !ratio.abs_diff_eq(DVec2::ONE, 1e-6) {
            provenance.note("where a source has another cell size, its nearest cell is taken");
        }
        let size = [&columns, &rows].map(|line| (line[line.len() - 1].1 - line[0].1) / step + 1);
        if size[0].saturating_mul(size[1]) > limits::RASTER_CELLS {
            let limit = limits::RASTER_CELLS;
            return Err(refusal(&self.path, format!("resampling it needs more cells than the limit of {limit}")));
        }
        let part = file.read(&Selection { first, step, size }, provenance)?;

        let columns: Vec<_> = columns.iter().map(|&(place, column)| (place, (column - first[0]) / step)).collect();
        let [gain, bias] = self.rescale;
        for &(place, row) in &rows {
            let source = &part[(row - first[1]) / step * size[0]..];
            let target = &mut values[place * selection.size[0]..];
            for &(place, column) in &columns {
                let value = unless_marked(source[column], self.no_data);
                if !value.is_nan() {
                    target[place] = (f64::from(value) * gain + bias) as f32;
                }
            }
        }
        Ok(())
    }
}
