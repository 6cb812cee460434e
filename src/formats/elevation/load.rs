//! From an opened raster to a height field: a window of it with its surroundings, in metres, north up.

use super::dataset::{Dataset, refusal};
use super::metres::{GroundScale, convert_heights, ground_scale, plausible_cell, to_figures};
use super::open::open;
use super::options::RasterOptions;
use super::selection::Selection;
use super::tiles;
use crate::terrain::crs::MapUnit;
use crate::terrain::georeference::{GeoTransform, Georeference, as_vector};
use crate::terrain::{HeightField, Provenance, Region, Surroundings};
use crate::{Error, Result, limits, memory};
use glam::DVec2;
use std::path::Path;
use std::sync::Arc;

/// A window and its surroundings have at most this many cells, or four times the window's if that is more.
const SURROUNDINGS_CELLS: usize = 1 << 25;

/// Reads an elevation raster: `.tif`, `.vrt`, `.hgt`, `.hgt.zip`, `.asc` or `.png`, with its side files.
///
/// # Errors
/// If the file is missing, malformed or past a [limit](crate::limits), or an option is out of range.
pub fn load_heights(path: impl AsRef<Path>, options: &RasterOptions) -> Result<HeightField> {
    load_tiles(&[path], options)
}

/// Reads tiles that lie on one grid as one raster. Later tiles cover earlier ones, but for their voids, and what
/// none covers is a void.
///
/// # Errors
/// As for [`load_heights`], and if there are none, or their coordinate systems or grids differ.
pub fn load_tiles(paths: &[impl AsRef<Path>], options: &RasterOptions) -> Result<HeightField> {
    options.check()?;
    let paths: Vec<_> = paths.iter().map(AsRef::as_ref).collect();
    let mut provenance = Provenance::default();
    let dataset = match paths[..] {
        [] => return Err(Error::Setting("a raster needs at least one file".into())),
        [path] => open(path, None, 0, &mut provenance)?,
        _ => tiles::join(&paths, open, &mut provenance)?,
    };
    let window = Selection::new(dataset.size, options).map_err(|cause| refusal(paths[0], cause))?;
    let has_surroundings = options.surroundings && options.window.is_some();
    let selection = if has_surroundings { with_margin(&window, dataset.size) } else { window };
    memory::check_raster(selection.size, size_of::<f32>() as u64, &format!("{}: a raster", paths[0].display()))?;
    let mut heights = dataset.read(&selection, &mut provenance)?;
    convert_heights(&mut heights, &dataset, options.z_scale, &mut provenance);
    let read = Read { dataset: &dataset, window, selection, options };
    read.into_field(heights, provenance).map_err(|cause| refusal(paths[0], cause))
}

/// The window with as wide a margin as is allowed.
fn with_margin(window: &Selection, size: [usize; 2]) -> Selection {
    let most_cells = (4 * window.cells()).clamp(SURROUNDINGS_CELLS, limits::RASTER_CELLS);
    let mut margin = 0;
    for bit in (0..31).rev() {
        if window.widened(margin | 1 << bit, size).cells() <= most_cells {
            margin |= 1 << bit;
        }
    }
    window.widened(margin, size)
}

/// Which cells of a file were read.
struct Read<'a> {
    dataset: &'a Dataset,
    window: Selection,
    /// The window, and its surroundings if it has any.
    selection: Selection,
    options: &'a RasterOptions,
}

impl Read<'_> {
    fn into_field(self, mut heights: Vec<f32>, mut provenance: Provenance) -> Result<HeightField> {
        let Self { dataset, window, selection, options } = self;
        let grid = dataset.placement.transform.map(|grid| window.transform(grid));
        grid.iter().for_each(|grid| grid.turn(&mut heights, selection.size[0]));
        let all = HeightField::new(selection.size, heights, DVec2::ONE)?;

        let middle = grid.map(|grid| grid.map_from_cell(as_vector(window.size) / 2.0));
        let scale = middle.map(|middle| ground_scale(&dataset.placement, dataset.size, middle));
        let scale = scale.transpose().map_err(Error::Scene)?;
        let (cell, how) = match (options.cell_metres, grid.zip(scale.as_ref())) {
            (Some(given), _) => (DVec2::splat(given * window.step as f64), "as given"),
            (None, Some((grid, scale))) => (grid.step.abs() * scale.metres_per_unit, scale.how.as_str()),
            (None, None) => (
                DVec2::splat(plausible_cell(all.range(), all.size())),
                "assumed, since the file has no georeference; set it with --cell-size",
            ),
        };
        provenance.notes.insert(0, format!("cell size {} x {} m, {how}", to_figures(cell.x, 4), to_figures(cell.y, 4)));

        let mut field = self.cut_out_window(all.with_cells(cell)?, &mut provenance)?;
        if field.range().is_none() {
            provenance.note("every cell is a void");
        }
        if let Some((transform, scale)) = grid.zip(scale) {
            provenance.warnings.extend(distortion(transform, window.size, &scale));
            field.location = scale.site.as_ref().map(|site| site.location);
            field.north_degrees = scale.site.map(|site| site.north_degrees);
            field.georeference = Some(Georeference { transform, crs: scale.crs });
        }
        field.part_of_raster = options.window.map(|window| self.share_of_raster(window));
        field.provenance = provenance;
        Ok(field)
    }

    fn is_reversed(&self, axis: usize) -> bool {
        self.dataset.placement.transform.is_some_and(|grid| grid.reversed_axes()[axis])
    }

    /// The window's field, which keeps `all` as its surroundings.
    fn cut_out_window(&self, all: HeightField, provenance: &mut Provenance) -> Result<HeightField> {
        let Self { window, selection, .. } = self;
        let before = [0, 1].map(|axis| (window.first[axis] - selection.first[axis]) / window.step);
        let after = [0, 1].map(|axis| selection.size[axis] - window.size[axis] - before[axis]);
        if self.options.surroundings && *selection != window.widened(usize::MAX, self.dataset.size) {
            let margin = before.into_iter().chain(after).max().unwrap_or(0);
            let metres = to_figures(margin as f64 * all.cell_metres().min_element(), 3);
            let warning = format!("ground more than {metres} m outside the window is not read, and casts no shadow");
            provenance.warnings.push(warning);
        }
        if selection == window {
            return Ok(all);
        }
        let first = [0, 1].map(|axis| if self.is_reversed(axis) { after[axis] } else { before[axis] });
        let rows = Region { first, size: window.size }.rows(all.heights(), all.size()[0]);
        let mut field = HeightField::new(window.size, rows.flatten().copied().collect(), all.cell_metres())?;
        field.surroundings = Some(Arc::new(Surroundings { field: all, first }));
        Ok(field)
    }

    /// The window's north-west and south-east corners, as shares of the whole raster.
    fn share_of_raster(&self, [left, top, ..]: [usize; 4]) -> [DVec2; 2] {
        let size = as_vector(self.dataset.size);
        let mut start = as_vector([left, top]) / size;
        let span = (as_vector(self.window.size) * self.window.step as f64 / size).min(1.0 - start);
        for axis in (0..2).filter(|&axis| self.is_reversed(axis)) {
            start[axis] = 1.0 - start[axis] - span[axis];
        }
        [start, start + span]
    }
}

/// A warning, if one cell size on a square grid is far from the truth.
fn distortion(grid: GeoTransform, size: [usize; 2], scale: &GroundScale) -> Option<String> {
    const CURE: &str = "project it to a local grid such as UTM first, as gdalwarp does";
    let site = scale.site.as_ref()?;
    if matches!(scale.crs.unit, MapUnit::Degrees(unit) if (grid.step.y * unit).abs() * size[1] as f64 > 10.0) {
        Some(format!("so wide a raster is stretched toward its edges; {CURE}"))
    } else if site.shear_degrees > 2.0 {
        Some(format!("its projection bends directions here by up to {:.0} degrees; {CURE}", site.shear_degrees))
    } else {
        None
    }
}
