//! Reading elevation rasters and writing maps, with GDAL as the truth, and `umbray shade`.

use crate::cli::{succeed, umbray};
use crate::support::*;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;
use umbray::terrain::HeightField;
use umbray::{Pass, RasterOptions};

/// A tower in the north-west of ground that has one void.
const GRID: &str = "ncols 5\nnrows 4\nxllcorner 500000\nyllcorner 4700000\ncellsize 10\nNODATA_value -9999
1 2 3 4 5\n6 47 8 9 10\n11 12 13 -9999 15\n16 17 18 19 20\n";

fn has_gdal() -> bool {
    Command::new("gdalinfo").arg("--version").output().inspect_err(|_| skip("GDAL's programs are missing")).is_ok()
}

fn gdal(program: &str, flags: &str, paths: &[&Path]) -> String {
    let mut command = Command::new(program);
    let output = command.args(flags.split_whitespace()).args(paths).env("GDAL_PAM_ENABLED", "NO").output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn gdal_info(path: &Path) -> Value {
    serde_json::from_str(&gdal("gdalinfo", "-json", &[path])).unwrap()
}

/// The heights as GDAL reads them, in the file's order.
fn gdal_heights(path: &Path) -> Vec<f32> {
    let scratch = Scratch::new();
    let band = |number: &str| {
        gdal("gdal_translate", &format!("-q -of ENVI -ot Float64 -unscale -b {number}"), &[path, &scratch.path("raw")]);
        let bytes = std::fs::read(scratch.path("raw")).unwrap();
        bytes.as_chunks().0.iter().map(|&bytes| f64::from_ne_bytes(bytes)).collect::<Vec<_>>()
    };
    let heights = if gdal_info(path)["bands"].as_array().unwrap().len() >= 3 {
        let [red, green, blue] = ["1", "2", "3"].map(band);
        (0..red.len()).map(|at| -10_000.0 + 0.1 * (red[at] * 65_536.0 + green[at] * 256.0 + blue[at])).collect()
    } else {
        band("1")
    };
    heights.iter().zip(band("mask")).map(|(&height, mask)| if mask == 0.0 { f32::NAN } else { height as f32 }).collect()
}

fn load(path: &Path) -> HeightField {
    umbray::load_heights(path, &RasterOptions::default()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_same(found: &[f32], expected: &[f32], what: impl std::fmt::Debug) {
    let wrong = found.iter().zip(expected).enumerate().find(|(_, (a, b))| a != b && !(a.is_nan() && b.is_nan()));
    assert!(found.len() == expected.len() && wrong.is_none(), "{what:?}: {wrong:?}");
}

/// `GRID`, or another grid, through `gdal_translate`.
fn translate(scratch: &Scratch, grid: &str, flags: &str) -> PathBuf {
    gdal("gdal_translate", &format!("-q {flags}"), &[&scratch.write("in.asc", grid), &scratch.path("dem.tif")]);
    scratch.path("dem.tif")
}

#[test]
fn every_real_file_has_gdals_heights_and_renders() {
    let Some(folder) = data("terrain").filter(|_| has_gdal()) else { return };
    let entries = |folder: PathBuf| std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths: Vec<_> = entries(folder).flat_map(entries).collect();
    for path in &paths {
        assert_same(load(path).heights(), &gdal_heights(path), path);
        let ids = render_pass(&umbray::load(path).unwrap(), 48, Pass::Id);
        assert!(ids.pixels().iter().filter(|pixel| pixel[0] > 0.0).count() > 100, "{path:?}");
    }
    assert!(paths.len() >= 20);
}

#[test]
fn every_usual_encoding_has_gdals_heights() {
    if !has_gdal() {
        return;
    }
    let random = &mut fastrand::Rng::with_seed(4);
    let cell = |_| if random.u8(..20) == 0 { "99 ".into() } else { format!("{:.2} ", random.f32() * 90.0) };
    let cells: String = (0..45 * 37).map(cell).collect();
    let grid = format!("ncols 45\nnrows 37\nxllcorner 0\nyllcorner 0\ncellsize 30\nNODATA_value 99\n{cells}");
    let tiles = "-co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=32";
    for flags in [
        "-ot Byte -co COMPRESS=PACKBITS",
        "-ot Int16 -co COMPRESS=LZW -co PREDICTOR=2 -co BLOCKYSIZE=5",
        "-ot Int16 -co COMPRESS=DEFLATE -co PREDICTOR=2 -co ENDIANNESS=BIG",
        "-ot Int16 -a_scale 0.25 -a_offset -300",
        &format!("-ot UInt16 -co COMPRESS=ZSTD -co PREDICTOR=2 {tiles}"),
        "-ot Int32 -co BIGTIFF=YES -co ENDIANNESS=BIG",
        "-ot UInt32 -co COMPRESS=LZW",
        &format!("-ot Float32 -co COMPRESS=DEFLATE -co PREDICTOR=3 {tiles}"),
        "-ot Float32 -co COMPRESS=LZW -co PREDICTOR=2",
        "-ot Float32 -co COMPRESS=ZSTD -co PREDICTOR=3 -co BIGTIFF=YES",
        "-ot Float64 -co COMPRESS=LZW -co PREDICTOR=3",
        &format!("-ot Float64 -co ENDIANNESS=BIG {tiles}"),
        "-of COG",
    ] {
        let scratch = Scratch::new();
        let path = translate(&scratch, &grid, flags);
        assert_same(load(&path).heights(), &gdal_heights(&path), flags);
    }
}

#[test]
fn every_mark_for_no_data_is_a_void() {
    for mark in ["-32768", "-9999", "nan", "32767"] {
        let scratch = Scratch::new();
        let field = load(&scratch.write("dem.asc", GRID.replace("-9999", mark)));
        assert!(field.heights()[13].is_nan() && field.range() == Some([1.0, 47.0]), "{mark}");
    }
}

#[test]
fn cells_become_metres_on_each_axis() {
    if !has_gdal() {
        return;
    }
    for (flags, metres) in [
        // Hundredths of a degree at 60 north.
        ("-a_srs EPSG:4326 -a_ullr 10 60.02 10.05 59.98", [558.0, 1114.1]),
        // Web Mercator doubles lengths there.
        ("-a_srs EPSG:3857 -a_ullr 0 8399938 500 8399538", [50.1, 50.0]),
        // US survey feet.
        ("-a_srs EPSG:2227 -a_ullr 6000000 2100400 6000500 2100000", [30.48, 30.48]),
        ("-a_srs EPSG:32631 -a_ullr 500000 4700080 500050 4700000", [10.0, 20.0]),
    ] {
        let scratch = Scratch::new();
        let field = load(&translate(&scratch, GRID, flags));
        assert_near(field.cell_metres().as_vec2().to_array(), metres, metres[0] * 0.003);
        assert_mentions(&field.notes()[0], &["cell size"]);
    }
}

#[test]
fn a_map_lies_on_the_grid_of_its_raster_even_south_up() {
    if !has_gdal() {
        return;
    }
    // The second has its first row in the south, so the tower's shadow falls toward that row.
    for (corners, shadowed) in [("500000 4700040 500050 4700000", [11, 16]), ("500000 4700000 500050 4700040", [1, 1])]
    {
        let scratch = Scratch::new();
        let dem = gdal_info(&translate(&scratch, GRID, &format!("-a_srs EPSG:32631 -a_ullr {corners}")));
        succeed(&scratch, "shade dem.tif --sun 0,40 -o map.tif");
        let map = gdal_info(&scratch.path("map.tif"));
        assert!(
            ["size", "geoTransform", "coordinateSystem"].iter().all(|&key| map[key] == dem[key] && !map[key].is_null())
        );
        let expected: Vec<_> =
            (0..20).map(|at| if at == 13 { f32::NAN } else { f32::from(!shadowed.contains(&at)) }).collect();
        assert_same(&gdal_heights(&scratch.path("map.tif")), &expected, corners);
    }
}

#[test]
fn a_window_is_what_gdal_cuts_out_and_stays_in_place() {
    let Some(path) = data("terrain/derived/vinschgau_deflate_pred3_tiled.tif").filter(|_| has_gdal()) else { return };
    let scratch = Scratch::new();
    std::fs::copy(&path, scratch.path("dem.tif")).unwrap();
    gdal("gdal_translate", "-q -srcwin 30 20 120 90 -outsize 40 30", &[&path, &scratch.path("cut.tif")]);
    succeed(&scratch, "shade dem.tif --window 30,20,120,90 --downsample 3 --sun 200,15 -o ours.tif");
    succeed(&scratch, "shade cut.tif --sun 200,15 -o theirs.tif");
    let [ours, theirs] = ["ours.tif", "theirs.tif"].map(|name| scratch.path(name));
    assert_same(&gdal_heights(&ours), &gdal_heights(&theirs), "the window");
    assert_eq!(gdal_info(&ours)["geoTransform"], gdal_info(&theirs)["geoTransform"]);
}

#[test]
fn a_file_without_georeference_says_what_was_assumed() {
    let scratch = Scratch::new();
    image::GrayImage::from_fn(30, 20, |x, y| [(x * y / 4) as u8].into()).save(scratch.path("dem.png")).unwrap();
    assert_mentions(&succeed(&scratch, "render dem.png --size 32x18 -o a.png").err, &["cell size", "assumed"]);
    assert_mentions(&succeed(&scratch, "shade dem.png --cell-size 7 --sun 9,9 -o b.png").err, &["7 x 7 m"]);
    assert_mentions(&umbray(&scratch, "shade dem.png --at 2026-06-21T12:00Z -o b.png").err, &["--location"]);
}

#[test]
fn a_time_needs_its_offset_and_its_angles_are_printed() {
    let scratch = Scratch::new();
    scratch.write("dem.asc", GRID);
    let command = "shade dem.asc --location 39.742476,-105.1786 -o map.tif --stats - --at 2003-10-17T12:30:30";
    let refused = umbray(&scratch, command);
    assert!(refused.status != 0 && refused.err.contains("UTC offset") && !scratch.path("map.tif").exists());
    let done = succeed(&scratch, &format!("{command}-07:00"));
    assert_mentions(&done.err, &["azimuth 194.34", "elevation 39.89"]);
    let stats: Value = serde_json::from_str(&done.out).unwrap();
    assert_eq!([&stats["cells"], &stats["no_data"], &stats["shadowed"]], [20, 1, 3]);
}

#[test]
fn a_raster_too_large_is_refused_from_its_header() {
    let huge = GRID.replace("ncols 5\nnrows 4", "ncols 90000\nnrows 90000");
    assert_mentions(&Scratch::new().refusal("dem.asc", huge), &["90000x90000", "--window", "--downsample"]);
    if has_gdal() {
        let (scratch, mut part) = (Scratch::new(), RasterOptions::default());
        let path = scratch.path("dem.tif");
        gdal("gdal_create", "-outsize 90000 90000 -ot Int16 -co SPARSE_OK=YES -co TILED=YES -co BIGTIFF=YES", &[&path]);
        assert_mentions(&umbray::load_heights(&path, &part).unwrap_err().to_string(), &["--window", "--downsample"]);
        part.window = Some([80_000, 80_000, 30, 20]);
        assert_eq!(umbray::load_heights(&path, &part).unwrap().size(), [30, 20]);
    }
}

#[test]
fn a_damaged_raster_is_refused_or_read_and_never_a_panic() {
    assert_mentions(&Scratch::new().refusal("dem.asc", &GRID[..GRID.len() - 7]), &["dem.asc"]);
    assert_mentions(&Scratch::new().refusal("dem.asc", GRID.replace("47", "4x7")), &["4x7"]);
    assert_mentions(&Scratch::new().refusal("N00E000.hgt", [0; 1001]), &["N00E000.hgt"]);
    let Some(path) = data("terrain/geotiff/luxembourg_elev.tif") else { return };
    let (scratch, bytes, random) = (Scratch::new(), std::fs::read(path).unwrap(), &mut fastrand::Rng::with_seed(2));
    for _ in 0..400 {
        let cut = &bytes[..random.usize(..bytes.len() - 20)];
        assert!(
            umbray::load_heights(scratch.write("dem.tif", cut), &RasterOptions::default()).is_err(),
            "{}",
            cut.len()
        );
        let mut bent = bytes.clone();
        bent[random.usize(..800)] = random.u8(..);
        drop(umbray::load_heights(scratch.write("dem.tif", bent), &RasterOptions::default()));
    }
}
