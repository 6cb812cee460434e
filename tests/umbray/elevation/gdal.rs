//! What the tests of rasters share: small grids, and GDAL's programs as the truth.

use crate::support::*;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use umbray::RasterOptions;
use umbray::terrain::HeightField;

/// A tower in the north-west of ground that has one void.
pub const GRID: &str = "ncols 5\nnrows 4\nxllcorner 500000\nyllcorner 4700000\ncellsize 10\nNODATA_value -9999
1 2 3 4 5\n6 47 8 9 10\n11 12 13 -9999 15\n16 17 18 19 20\n";

pub fn has_gdal() -> bool {
    has_programs(&["gdalinfo"])
}

pub fn gdal(program: &str, flags: &str, paths: &[&Path]) -> String {
    let mut command = Command::new(program);
    let output = command.args(flags.split_whitespace()).args(paths).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

pub fn gdal_info(path: &Path) -> Value {
    serde_json::from_str(&gdal("gdalinfo", "-json", &[path])).unwrap()
}

/// The heights as GDAL reads them, in the file's order.
pub fn gdal_heights(path: &Path) -> Vec<f32> {
    let band = |number: &str| gdal_band(path, number);
    let heights = if gdal_info(path)["bands"].as_array().unwrap().len() >= 3 {
        let [red, green, blue] = ["1", "2", "3"].map(band);
        (0..red.len()).map(|at| -10_000.0 + 0.1 * (red[at] * 65_536.0 + green[at] * 256.0 + blue[at])).collect()
    } else {
        band("1")
    };
    heights.iter().zip(band("mask")).map(|(&height, mask)| if mask == 0.0 { f32::NAN } else { height as f32 }).collect()
}

pub fn load(path: &Path) -> HeightField {
    umbray::load_heights(path, &RasterOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn assert_same(found: &[f32], expected: &[f32], what: impl std::fmt::Debug) {
    let wrong = found.iter().zip(expected).enumerate().find(|(_, (a, b))| a != b && !(a.is_nan() && b.is_nan()));
    assert!(found.len() == expected.len() && wrong.is_none(), "{what:?}: {wrong:?}");
}

/// `GRID`, or another grid, through `gdal_translate`.
pub fn translate(scratch: &Scratch, grid: &str, flags: &str) -> PathBuf {
    gdal("gdal_translate", &format!("-q {flags}"), &[&scratch.write("in.asc", grid), &scratch.path("dem.tif")]);
    scratch.path("dem.tif")
}

/// Runs one of GDAL's programs in the scratch folder.
pub fn gdal_in(scratch: &Scratch, command: &str) {
    let mut words = command.split_whitespace();
    let output =
        Command::new(words.next().unwrap()).arg("-q").args(words).current_dir(scratch.path("")).output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
}

/// One band of a map, from 1, as GDAL reads it.
pub fn gdal_band(path: &Path, band: &str) -> Vec<f64> {
    let scratch = Scratch::new();
    gdal("gdal_translate", &format!("-q -of ENVI -ot Float64 -unscale -b {band}"), &[path, &scratch.path("raw")]);
    let bytes = std::fs::read(scratch.path("raw")).unwrap();
    bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect()
}

/// An ASCII grid of 10 m cells whose north-west corner is at 500000, 5200000. A height of -9999 is a void.
pub fn ascii_grid([columns, rows]: [usize; 2], mut height: impl FnMut(usize, usize) -> f32) -> String {
    let south = 5_200_000 - 10 * rows;
    let cells: String = (0..columns * rows).map(|at| format!("{:?} ", height(at % columns, at / columns))).collect();
    format!(
        "ncols {columns}\nnrows {rows}\nxllcorner 500000\nyllcorner {south}\ncellsize 10\nNODATA_value -9999\n{cells}"
    )
}

/// Rolling ground from 460 to 540 m, in quarters of a metre.
pub fn hills(column: usize, row: usize) -> f32 {
    500.0 + (160.0 * (column as f32 / 6.0).sin() * (row as f32 / 4.0).cos()).round() / 4.0
}
