//! Reading elevation rasters and writing maps, with GDAL as the truth, and `umbray shade`.

use super::gdal::*;
use crate::cli::{succeed, umbray};
use crate::support::*;
use serde_json::Value;
use std::path::PathBuf;
use umbray::{Pass, RasterOptions};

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

/// The same metres and voids, over sizes, codecs, tilings, types, units and masks.
#[test]
fn rasters_that_gdal_writes_at_random_are_read_as_gdal_reads_them() {
    if !has_gdal() {
        return;
    }
    let survey_foot = 1200.0 / 3937.0;
    for seed in 0..40 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let scratch = Scratch::new();
        let size = [random.usize(1..300), random.usize(1..200)];
        let noise = random.choice([0.0, 3.0, 100.0]).unwrap();
        let mut height = |x, y| if random.u8(..30) == 0 { 0.0 } else { hills(x, y) - 450.0 + noise * random.f32() };
        scratch.write("in.asc", ascii_grid(size, &mut height).replace("-9999", "0"));

        let kind = random.choice(["Byte", "Int16", "UInt16", "Int32", "UInt32", "Float32", "Float64"]).unwrap();
        let codec = random.choice(["NONE", "LZW", "LZW", "LZW", "DEFLATE", "ZSTD", "PACKBITS"]).unwrap();
        let predictor = random.usize(1..=if kind.starts_with("Float") { 3 } else { 2 });
        let [width, rows] = [16 << random.usize(..5), 16 * random.usize(1..10)];
        let blocks =
            [format!("-co TILED=YES -co BLOCKXSIZE={width} -co BLOCKYSIZE={rows}"), format!("-co BLOCKYSIZE={rows}")];
        // GDAL's own big-endian files with the floating-point predictor are wrong.
        let order = if predictor < 3 && random.bool() { "BIG" } else { "LITTLE" };
        let (vertical, metres) =
            random.choice([("", 1.0), ("+5703", 1.0), ("+6360", survey_foot), ("+8228", 0.3048)]).unwrap();
        let voids = [
            "",
            "-a_nodata none -mask mask,1 --config GDAL_TIFF_INTERNAL_MASK YES",
            "-a_nodata none -mask mask,1 --config GDAL_TIFF_INTERNAL_MASK NO",
            "-a_nodata none -b 1 -b mask -co ALPHA=YES -co INTERLEAVE=PIXEL",
            "-a_nodata none -b 1 -b mask -co ALPHA=YES -co INTERLEAVE=BAND",
            "-co PROFILE=BASELINE",
        ][seed as usize % 6];
        let scale = random.choice(["", "-a_scale 0.25 -a_offset -300"]).unwrap();
        let flags = format!(
            "-ot {kind} -co COMPRESS={codec} -co PREDICTOR={predictor} {} -co ENDIANNESS={order} -co BIGTIFF={} \
             -a_srs EPSG:26918{vertical} {voids} {scale}",
            blocks[usize::from(random.u8(..3) == 0)],
            if random.bool() { "YES" } else { "NO" },
        );
        gdal_in(&scratch, &format!("gdal_translate {flags} in.asc dem.tif"));

        let field = load(&scratch.path("dem.tif"));
        let expected = gdal_band(&scratch.path("dem.tif"), "1");
        let given = load(&scratch.path("in.asc"));
        assert!(field.size() == size && field.cell_metres().to_array() == [10.0; 2], "seed {seed}: {flags}");
        for ((&found, expected), given) in field.heights().iter().zip(expected).zip(given.heights()) {
            let is_right =
                if given.is_nan() { found.is_nan() } else { (f64::from(found) - expected * metres).abs() < 1e-4 };
            assert!(is_right, "seed {seed}: {found} for {expected} with {flags}");
        }
    }
}

#[test]
fn packed_samples_palettes_and_sparse_tiles_are_read() {
    if !has_gdal() {
        return;
    }
    let grid = ascii_grid([45, 37], |x, y| if x < 32 && y < 16 { -9999.0 } else { hills(x, y) });
    for flags in [
        "-ot UInt16 -a_nodata 0 -co NBITS=11",
        "-ot Float32 -co NBITS=16 -a_nodata none",
        "-co SPARSE_OK=YES -co TILED=YES -co BLOCKXSIZE=16 -co BLOCKYSIZE=16",
        "-ot Int16 -co PHOTOMETRIC=MINISWHITE",
        "-ot UInt16 -co PHOTOMETRIC=PALETTE",
    ] {
        let scratch = Scratch::new();
        let path = translate(&scratch, &grid, flags);
        assert_same(load(&path).heights(), &gdal_heights(&path), flags);
    }
}

#[test]
fn a_codec_that_is_not_read_is_named_with_its_cure() {
    for codec in ["LERC", "LERC_ZSTD", "LZMA"].into_iter().filter(|_| has_gdal()) {
        let scratch = Scratch::new();
        let path = translate(&scratch, GRID, &format!("-co COMPRESS={codec}"));
        assert_mentions(&umbray::load(path).unwrap_err().to_string(), &[&codec[..4], "gdal_translate"]);
    }
}

#[test]
fn colours_are_terrain_rgb_or_terrarium_or_refused() {
    let scratch = Scratch::new();
    let path = scratch.path("dem.png");
    let save = |code: &mut dyn FnMut(f32) -> u32| {
        let mut pixel =
            |x: u32, y: u32| <[u8; 3]>::try_from(&code(hills(x as usize, y as usize)).to_be_bytes()[1..]).unwrap();
        image::RgbImage::from_fn(20, 10, |x, y| pixel(x, y).into()).save(&path).unwrap();
    };
    for (name, offset, steps) in [("Terrain-RGB", 10_000.0, 10.0), ("Terrarium", 32_768.0, 256.0)] {
        save(&mut |height| ((height + offset) * steps).round() as u32);
        let field = load(&path);
        assert_near([field.height(9, 0), field.height(3, 7)], [hills(9, 0), hills(3, 7)], 0.051);
        assert_mentions(&field.notes().join("\n"), &[name]);
    }
    let random = &mut fastrand::Rng::with_seed(1);
    save(&mut |_| random.u32(100 << 16..150 << 16));
    assert_mentions(&umbray::load(&path).unwrap_err().to_string(), &["colour picture", "Terrarium"]);
}

#[test]
fn a_mark_that_the_file_does_not_declare_gets_a_note() {
    for mark in ["-32767", "-32768", "9999", "-99999"] {
        let field = load(&Scratch::new().write("dem.asc", GRID.replace(" 47 ", &format!(" {mark} "))));
        assert_mentions(&field.notes().join("\n"), &[&format!("{mark} looks like a mark for no data")]);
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
    gdal_in(&scratch, "gdal_translate -srcwin 30 21 120 90 -outsize 40 30 dem.tif cut.tif");
    let mut options = RasterOptions::default();
    options.window = Some([30, 21, 120, 90]);
    options.downsample = Some(3);
    let window = umbray::load_heights(&path, &options).unwrap();
    assert_same(window.heights(), &gdal_heights(&scratch.path("cut.tif")), "the heights");
    succeed(&scratch, "shade dem.tif --window 30,21,120,90 --downsample 3 --sun 200,15 -o ours.tif");
    succeed(&scratch, "shade dem.tif --downsample 3 --sun 200,15 -o whole.tif");
    gdal_in(&scratch, "gdal_translate -srcwin 10 7 40 30 whole.tif theirs.tif");
    let [ours, theirs] = ["ours.tif", "theirs.tif"].map(|name| scratch.path(name));
    assert_same(&gdal_heights(&ours), &gdal_heights(&theirs), "the window");
    assert_eq!(gdal_info(&ours)["geoTransform"], gdal_info(&scratch.path("cut.tif"))["geoTransform"]);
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
