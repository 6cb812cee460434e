//! SRTM tiles: a square of big-endian 16-bit heights, placed by its name, and perhaps zipped.

use super::crs::of_epsg;
use super::dataset::{Dataset, refusal, unless_marked};
use super::selection::Selection;
use crate::Result;
use crate::formats::source::{self, extension};
use crate::terrain::crs::Crs;
use crate::terrain::georeference::GeoTransform;
use glam::DVec2;
use std::io::{Cursor, Read};
use std::path::Path;

const VOID: i16 = i16::MIN;
/// Real tiles have 1,201 or 3,601 cells a side; this leaves room for finer ones.
const MOST_BYTES: u64 = 2 * 10_801 * 10_801;

pub(super) fn open(path: &Path) -> Result<Dataset> {
    let whole = |cause: String| refusal(path, cause);
    let own_name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let (name, bytes) = if extension(path) == "zip" {
        unzip(source::bytes(path)?).map_err(whole)?
    } else {
        (own_name.clone(), source::bytes(path)?)
    };
    let side = (bytes.len() / 2).isqrt();
    // Above latitude 50, some tiles have half as many columns.
    let size = if bytes.len() == 2 * 1801 * 3601 { [1801, 3601] } else { [side; 2] };
    if side < 2 || 2 * size[0] * size[1] != bytes.len() {
        return Err(whole(format!("{} bytes are not a square of 16-bit heights; is the tile cut short?", bytes.len())));
    }
    let read = move |selection: &Selection, no_data| {
        let samples = bytes.as_chunks().0;
        selection.gather(size, |column, row| match i16::from_be_bytes(samples[row * size[0] + column]) {
            VOID => f32::NAN,
            height => unless_marked(height.into(), no_data),
        })
    };
    let mut dataset = Dataset::new(size, Box::new(move |selection, no_data, _| Ok(read(selection, no_data))));
    if let Some(south_west) = corner_of(&name).or(corner_of(&own_name)) {
        // The outermost centres lie on the whole degrees.
        let step = DVec2::new(1.0 / (size[0] - 1) as f64, -1.0 / (size[1] - 1) as f64);
        dataset.placement.transform = Some(GeoTransform { corner: south_west + DVec2::Y - step / 2.0, step });
        dataset.placement.crs = Crs { vertical_unit: Some(1.0), ..of_epsg(4326).unwrap_or_default() };
    }
    Ok(dataset)
}

/// The longitude and latitude in a name such as `N42E001`.
fn corner_of(name: &str) -> Option<DVec2> {
    let name = name.rsplit(['/', '\\']).next()?.to_uppercase();
    let degrees = |part: &str, signs: [char; 2]| {
        let sign = [1.0, -1.0][signs.iter().position(|&sign| part.starts_with(sign))?];
        Some(sign * f64::from(part.get(1..)?.parse::<u8>().ok()?))
    };
    Some(DVec2::new(degrees(name.get(3..7)?, ['E', 'W'])?, degrees(name.get(..3)?, ['N', 'S'])?))
}

/// The name and contents of the archive's one tile.
fn unzip(archive: Vec<u8>) -> Result<(String, Vec<u8>), String> {
    let broken = |cause: &dyn std::fmt::Display| format!("the zip archive is damaged or cut short: {cause}");
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).map_err(|cause| broken(&cause))?;
    let count = archive.len();
    let name_of = |index: usize| {
        Some((index, String::from_utf8_lossy(archive.by_index_raw(index).ok()?.name_raw()).into_owned()))
    };
    let tiles: Vec<_> = (0..count)
        .filter_map(name_of)
        .filter(|(_, name)| name.to_lowercase().ends_with(".hgt") && !name.contains("__MACOSX"))
        .collect();
    let [(index, name)] = <[_; 1]>::try_from(tiles)
        .map_err(|tiles| format!("the zip archive holds {} .hgt tiles, and not one", tiles.len()))?;
    let mut bytes = Vec::new();
    archive
        .by_index(index)
        .map_err(|cause| broken(&cause))?
        .take(MOST_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|cause| broken(&cause))?;
    if bytes.len() as u64 > MOST_BYTES {
        Err(format!("its tile is larger than the limit of {MOST_BYTES} bytes"))
    } else {
        Ok((name, bytes))
    }
}
