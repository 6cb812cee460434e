//! What the readers share: taking a window of a file's cells, and turning them into metres, north up.

use super::RasterOptions;
use super::crs::Crs;
use crate::limits;
use crate::terrain::{GeoKeys, Georeference, HeightField};
use glam::DVec2;
use std::ops::Range;

/// Which of a file's cells are kept.
#[derive(Clone, Copy)]
pub(super) struct Selection {
    /// The file's first column and row that are kept, and the step to the next.
    first: [usize; 2],
    step: usize,
    pub size: [usize; 2],
}

impl Selection {
    /// For a file of `size` columns and rows. This is where one that is too large is refused.
    pub fn new(size: [usize; 2], options: &RasterOptions) -> Result<Self, String> {
        let ([columns, rows], step) = (size, options.downsample.unwrap_or(1));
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

    /// The kept columns (`axis` 0) or rows among the file's `range`: where each goes, and where it is in the file.
    pub fn among(
        &self,
        axis: usize,
        range: Range<usize>,
    ) -> impl ExactSizeIterator<Item = (usize, usize)> + Clone + use<> {
        let (first, step) = (self.first[axis], self.step);
        let place = |at: usize| at.saturating_sub(first).div_ceil(step).min(self.size[axis]);
        (place(range.start)..place(range.end)).map(move |kept| (kept, first + kept * step))
    }
}

/// A raster as its file has it.
pub(super) struct Raster {
    pub selection: Selection,
    /// The kept cells; NaN where there is no data.
    pub values: Vec<f32>,
    /// The map coordinates of the file's first cell's outer corner, and the step to the next column and row.
    pub transform: Option<[DVec2; 2]>,
    pub keys: Option<GeoKeys>,
    /// A height in metres is `value * scale + offset`.
    pub scale: f64,
    pub offset: f64,
    pub notes: Vec<String>,
}

impl Raster {
    /// A raster of zeros, whose memory is not touched until it is filled.
    pub fn new(selection: Selection) -> Self {
        let values = vec![0.0; selection.size[0] * selection.size[1]];
        Self { selection, values, transform: None, keys: None, scale: 1.0, offset: 0.0, notes: Vec::new() }
    }

    /// Takes the kept ones of a rectangle of the file's cells. `value` gets a place in the rectangle, row by row.
    #[inline]
    pub fn fill(&mut self, columns: Range<usize>, rows: Range<usize>, value: impl Fn(usize) -> f32) {
        let kept = self.selection.among(0, columns.clone());
        let Some((first, _)) = kept.clone().next() else { return };
        for (row, in_file) in self.selection.among(1, rows.clone()) {
            let (cells, start) =
                (&mut self.values[row * self.selection.size[0] + first..], (in_file - rows.start) * columns.len());
            cells
                .iter_mut()
                .zip(kept.clone())
                .for_each(|(cell, (_, column))| *cell = value(start + column - columns.start));
        }
    }

    pub fn into_field(self, options: &RasterOptions) -> crate::Result<HeightField> {
        let Self { selection: Selection { first, step, size }, mut values, transform, keys, mut notes, .. } = self;
        let crs = keys.as_ref().map_or(Crs::Unknown, GeoKeys::crs);
        let z_scale = options.z_scale.unwrap_or(1.0);
        if (self.scale * z_scale, self.offset) != (1.0, 0.0) {
            values
                .iter_mut()
                .for_each(|value| *value = ((f64::from(*value) * self.scale + self.offset) * z_scale) as f32);
        }
        let georeference = transform.map(|[corner, cell]| {
            let shift = DVec2::new(first[0] as f64, first[1] as f64) - (step - 1) as f64 / 2.0;
            Georeference { corner: corner + cell * shift, step: cell * step as f64, keys }
        });
        georeference.iter().for_each(|georeference| georeference.turn(&mut values, size[0]));
        let field = HeightField::new(size, values, DVec2::ONE)?;

        let extent = DVec2::new(size[0] as f64, size[1] as f64);
        let site = georeference
            .as_ref()
            .map(|grid| crs.site(grid.corner + grid.step * extent / 2.0, grid.step.abs(), extent))
            .transpose();
        let site = site.map_err(crate::Error::Scene)?;
        let (cell, how) = match (options.cell_metres, &site) {
            (Some(given), _) => (DVec2::splat(given * step as f64), "as given".into()),
            (None, Some(site)) => (site.cell_metres, site.how.clone()),
            (None, None) => (
                DVec2::splat(plausible_cell(&field)),
                "assumed, since the file has no georeference; set it with --cell-size".into(),
            ),
        };
        notes.insert(0, format!("cell size {} x {} m, {how}", rounded(cell.x), rounded(cell.y)));
        let [low, high] = field.range().map_or([0.0; 2], |range| range.map(|height| f64::from(height) / z_scale));
        if field.range().is_none() {
            notes.push("every cell is a void".into());
        } else if let Some(marker) =
            [-32_768.0, -9_999.0, 32_767.0].into_iter().find(|&marker| low == marker || high == marker)
        {
            notes.push(format!(
                "{marker} looks like a mark for no data, but the file does not say so; it is read as a height"
            ));
        }
        let mut field = field.with_cells(cell)?;
        (field.location, field.north_degrees) = site.map_or((None, 0.0), |site| (site.location, site.north_degrees));
        (field.georeference, field.notes) = (georeference, notes);
        Ok(field)
    }
}

impl Georeference {
    /// Turns cells from the file's order into north-west first, or back.
    pub(super) fn turn<T>(&self, cells: &mut [T], columns: usize) {
        if self.step.y > 0.0 {
            cells.reverse();
        }
        if (self.step.y > 0.0) != (self.step.x < 0.0) {
            cells.chunks_mut(columns).for_each(<[T]>::reverse);
        }
    }
}

/// A cell size, to two figures, that makes the field about twelve times as wide as it is high.
fn plausible_cell(field: &HeightField) -> f64 {
    let relief = field.range().map(|[low, high]| f64::from(high - low)).filter(|&relief| relief > 0.0);
    let cell =
        relief.map_or(1.0, |relief| 12.0 * relief / field.size()[0].max(field.size()[1]) as f64).clamp(1e-6, 1e7);
    format!("{cell:.1e}").parse().unwrap_or(cell)
}

/// To four figures.
fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// A Terrain-RGB pixel's height.
pub(super) fn terrain_rgb(red: u8, green: u8, blue: u8) -> f32 {
    (-10_000.0 + 0.1 * f64::from(u32::from_be_bytes([0, red, green, blue]))) as f32
}

/// Refuses colours that cannot be Terrain-RGB, such as a photograph's.
pub(super) fn check_terrain_rgb(raster: &mut Raster) -> Result<(), String> {
    raster.notes.push("its colours are read as Terrain-RGB".into());
    match raster.values.iter().find(|&&height| height > 30_000.0) {
        Some(height) => {
            Err(format!("it is a colour picture and not heights: as Terrain-RGB it would be {height:.0} m high"))
        }
        None => {
            if raster.values.iter().any(|&height| height > 9000.0) {
                raster.notes.push("it is higher than the earth; if its step is not 0.1 m, set --z-scale".into());
            }
            Ok(())
        }
    }
}
