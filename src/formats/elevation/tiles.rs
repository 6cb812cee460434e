//! Joining tiles that lie on one grid, by their georeferences.

use super::dataset::{Band, Dataset, Opener, Placement, refusal};
use super::mosaic::{self, Rectangle, Tile};
use crate::Result;
use crate::terrain::Provenance;
use crate::terrain::crs::MapUnit;
use crate::terrain::georeference::{GeoTransform, as_vector};
use glam::DVec2;
use std::path::Path;

/// How far from the first tile's grid another's corners may lie, in cells.
const TOLERANCE: f64 = 0.02;
/// The most columns or rows of all tiles together.
const MOST_CELLS_A_SIDE: f64 = i32::MAX as f64;

/// What is kept of a tile until its cells are read.
struct Header<'a> {
    path: &'a Path,
    size: DVec2,
    grid: GeoTransform,
    placement: Placement,
    band: Band,
    names_its_unit: bool,
    metres_from_value: [f64; 2],
}

/// One raster of all the tiles at `paths`, of which there is at least one. Its values are in the first tile's terms.
pub(super) fn join(paths: &[&Path], open: Opener, provenance: &mut Provenance) -> Result<Dataset> {
    let mut headers = Vec::new();
    for &path in paths {
        let tile = open(path, None, 0, provenance)?;
        let unplaced = || refusal(path, "it has no georeference, so it cannot be placed among the other tiles");
        headers.push(Header {
            path,
            size: as_vector(tile.size),
            grid: tile.placement.transform.ok_or_else(unplaced)?,
            names_its_unit: tile.vertical_unit().is_some(),
            metres_from_value: tile.metres_from_value(),
            placement: tile.placement,
            band: tile.band,
        });
    }
    let first = &headers[0];
    let located = headers.iter().find(|tile| tile.placement.crs.unit != MapUnit::Unknown).unwrap_or(first);
    let corners = headers.iter().map(|tile| tile.corner_on(first, located)).collect::<Result<Vec<_>>>()?;
    let least = corners.iter().fold(DVec2::ZERO, |least, &corner| least.min(corner));
    let size =
        corners.iter().zip(&headers).fold(DVec2::ZERO, |size, (&corner, tile)| size.max(corner + tile.size - least));
    if size.max_element() > MOST_CELLS_A_SIDE {
        return Err(refusal(
            first.path,
            format!("the tiles span {}x{} cells, so they are not adjacent", size.x, size.y),
        ));
    }
    if let Some(tile) = headers.iter().find(|tile| !tile.names_its_unit)
        && headers.iter().any(|other| other.names_its_unit && other.metres_from_value[0] != tile.metres_from_value[0])
    {
        let name = tile.path.display();
        provenance.warnings.push(format!("{name} names no unit of height, unlike other tiles; metres are assumed"));
    }

    let [scale, offset] = first.metres_from_value;
    let tile = |(header, &corner): (&Header, &DVec2)| Tile {
        path: header.path.into(),
        band: None,
        from: None,
        to: Some(Rectangle { corner: corner - least, size: header.size }),
        no_data: None,
        rescale: [header.metres_from_value[0] / scale, (header.metres_from_value[1] - offset) / scale],
    };
    let tiles = headers.iter().zip(&corners).map(tile).collect();
    // Each axis has the corner of an outermost tile, so that the order of the tiles does not round it.
    let outermost = |axis: usize| {
        let place = corners.iter().position(|corner| corner[axis] == least[axis]).unwrap_or(0);
        headers[place].grid.corner[axis]
    };
    let mut placement = located.placement.clone();
    placement.transform = Some(GeoTransform { corner: DVec2::new(outermost(0), outermost(1)), step: first.grid.step });
    placement.crs.vertical_unit = first.placement.crs.vertical_unit;
    provenance.note(format!("{} tiles are read as one raster of {}x{} cells", paths.len(), size.x, size.y));
    Ok(Dataset {
        size: [size.x as usize, size.y as usize],
        placement,
        band: Band { no_data: None, ..first.band.clone() },
        reader: mosaic::reader(tiles, open, 0),
    })
}

impl Header<'_> {
    /// The column and row of this tile's corner on the grid of `first`. `located` has the coordinate system.
    fn corner_on(&self, first: &Self, located: &Self) -> Result<DVec2> {
        let misfit = |what: &str, other: &Self| {
            let other = other.path.display();
            Err(refusal(self.path, format!("{what} {other}; bring the tiles onto one grid first, as gdalwarp does")))
        };
        let corner = first.grid.cell_from_map(self.grid.corner);
        let span = self.grid.step / first.grid.step * self.size;
        if self.placement.crs.differs_from(&located.placement.crs, self.grid.corner) {
            misfit("its coordinate system is not that of", located)
        } else if !span.abs_diff_eq(self.size, TOLERANCE) {
            misfit("its cells have not the size or direction of those of", first)
        } else if !corner.abs_diff_eq(corner.round(), TOLERANCE) {
            misfit("its cells are not aligned with those of", first)
        } else {
            Ok(corner.round())
        }
    }
}
