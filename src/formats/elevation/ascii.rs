//! ESRI ASCII grids, with the coordinate system from a `.prj` file beside them.

use super::RasterOptions;
use super::raster::{Raster, Selection};
use crate::error::suggestion;
use crate::formats::source::{self, excerpt};
use crate::terrain::GeoKeys;
use crate::{Error, Place, Result};
use glam::DVec2;
use std::collections::HashMap;
use std::path::Path;

const KEYS: [&str; 10] =
    ["ncols", "nrows", "xllcorner", "yllcorner", "xllcenter", "yllcenter", "cellsize", "dx", "dy", "nodata_value"];

pub(super) fn read(path: &Path, options: &RasterOptions) -> Result<Raster> {
    let text = source::text(path)?;
    let whole = |cause: String| Error::format(path, Place::Whole, cause);
    let at = |word: &str, cause: String| {
        Error::format(path, source::line_at(&text, word.as_ptr().addr() - text.as_ptr().addr()), cause)
    };
    let number = |word: &str| {
        let hint = if word.contains(',') { "; write decimals with a point" } else { "" };
        word.parse::<f64>().map_err(|_| at(word, format!("expected a number, found `{}`{hint}", excerpt(word))))
    };
    let lines = text.lines().filter_map(|line| line.split(['#', '\u{1A}']).next());
    let mut words = lines.flat_map(str::split_ascii_whitespace).peekable();

    let mut header = HashMap::new();
    while let Some(word) = words.next_if(|word| word.starts_with(char::is_alphabetic) && word.parse::<f64>().is_err()) {
        let key = KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word));
        let key =
            key.ok_or_else(|| at(word, format!("unknown key `{}`; {}", excerpt(word), suggestion(word, KEYS))))?;
        header.insert(
            key,
            number(words.next().ok_or_else(|| at(word, format!("the file ends where `{key}` needs its value")))?)?,
        );
    }
    let given = |keys: &[&str]| {
        keys.iter()
            .find_map(|key| header.get(key).copied())
            .ok_or_else(|| whole(format!("the header has no `{}`", keys[0])))
    };
    let count = |key: &str| match given(&[key])? {
        count if count >= 1.0 && count.fract() == 0.0 => Ok(count as usize),
        count => Err(whole(format!("`{key}` must be a whole number from 1 up, not {count}"))),
    };
    let [columns, rows] = [count("ncols")?, count("nrows")?];
    let cell = DVec2::new(given(&["cellsize", "dx"])?, given(&["cellsize", "dy"])?);
    let mut south_west = DVec2::new(given(&["xllcorner", "xllcenter"])?, given(&["yllcorner", "yllcenter"])?);
    south_west -= cell / 2.0 * DVec2::from(["xllcorner", "yllcorner"].map(|key| f64::from(!header.contains_key(key))));
    if !(cell.cmpgt(DVec2::ZERO).all() && cell.is_finite() && south_west.is_finite()) {
        return Err(whole("the cell size must be above 0, and it and the corner finite".into()));
    }
    let selection = Selection::new([columns, rows], options).map_err(whole)?;
    if columns.saturating_mul(rows) > text.len() / 2 {
        return Err(whole(format!("the file is cut short: it is too small for {columns}x{rows} values")));
    }

    let (mut raster, mut values) = (Raster::new(selection), Vec::with_capacity(columns));
    let no_data = header.get("nodata_value").map_or(f32::NAN, |&mark| mark as f32);
    for row in 0..rows {
        values.clear();
        for word in words.by_ref().take(columns) {
            values.push(Some(number(word)? as f32).filter(|&height| height != no_data).unwrap_or(f32::NAN));
        }
        if values.len() < columns {
            return Err(whole(format!("the file is cut short: it ends in row {} of {rows}", row + 1)));
        }
        raster.fill(0..columns, row..row + 1, |column| values[column]);
    }
    if let Some(extra) = words.next() {
        return Err(at(extra, format!("there are more than the {columns}x{rows} values that the header announces")));
    }
    raster.transform = Some([south_west + DVec2::Y * cell * rows as f64, cell * DVec2::new(1.0, -1.0)]);
    if let Some(projection) = companion(path).filter(|projection| projection.exists()) {
        raster.keys = Some(GeoKeys::of_esri(&source::text(&projection)?));
    }
    Ok(raster)
}

/// The `.prj` file that is read with `path`, if that is an ASCII grid.
pub(in crate::formats) fn companion(path: &Path) -> Option<std::path::PathBuf> {
    let name = path.with_extension("prj");
    (crate::formats::extension(path) == "asc")
        .then(|| source::locate(path, &name.file_name().unwrap_or_default().to_string_lossy()))
}
