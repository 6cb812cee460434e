//! Several tiles, or a `.vrt`, as one raster; and a window with its surroundings.

use super::gdal::*;
use crate::cli::{succeed, umbray};
use crate::support::*;

const DAY: &str = "--from 2026-02-01T00:00Z --to 2026-02-02T00:00Z --step 30m";
const SIZE: [usize; 2] = [60, 40];

/// `whole.tif`, and four tiles of it in three encodings. Two of them overlap.
fn cut_into_tiles() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.asc", ascii_grid(SIZE, |x, y| if (x + 3 * y) % 97 == 0 { -9999.0 } else { hills(x, y) }));
    gdal_in(&scratch, "gdal_translate -a_srs EPSG:32632 in.asc whole.tif");
    gdal_in(&scratch, "gdal_translate -srcwin 25 17 35 23 whole.tif a.tif");
    gdal_in(&scratch, "gdal_translate -srcwin 0 0 26 17 -of AAIGrid whole.tif b.asc");
    gdal_in(&scratch, "gdal_translate -srcwin 25 0 35 17 -co COMPRESS=LZW -co TILED=YES whole.tif c.tif");
    gdal_in(&scratch, "gdal_translate -srcwin 0 17 25 23 whole.tif d.tif");
    scratch
}

fn map_of(scratch: &Scratch, arguments: &str) -> (Vec<f32>, [umbray::glam::DVec2; 2]) {
    succeed(scratch, &format!("shade {arguments} -o map.tif"));
    let map = load(&scratch.path("map.tif"));
    (map.heights().into(), map.map_bounds())
}

#[test]
fn tiles_and_their_vrt_give_the_maps_and_the_picture_of_the_whole() {
    if !has_gdal() {
        return;
    }
    let scratch = cut_into_tiles();
    gdal_in(&scratch, "gdalbuildvrt -allow_projection_difference all.vrt a.tif b.asc c.tif d.tif");
    gdal_in(&scratch, "gdalbuildvrt outer.vrt all.vrt");
    let sets = ["a.tif b.asc c.tif d.tif", "all.vrt", "outer.vrt"];
    for flags in ["--sun 250,12", DAY, "--sky-view", "--sun 100,9 --window 7,5,44,31 --downsample 3"] {
        let (whole, bounds) = map_of(&scratch, &format!("whole.tif {flags}"));
        for files in sets {
            let (joined, joined_bounds) = map_of(&scratch, &format!("{files} {flags}"));
            assert_same(&joined, &whole, (files, flags));
            assert_eq!(joined_bounds, bounds);
        }
    }
    let picture = |files: &str| {
        succeed(&scratch, &format!("render {files} --size 48x27 --gpu off -o view.ppm"));
        std::fs::read(scratch.path("view.ppm")).unwrap()
    };
    assert!(sets.iter().all(|files| picture(files) == picture("whole.tif")));
    let shot = scratch.load("shot.toml", "version = 1\nobject = { terrain = ['a.tif', 'b.asc', 'c.tif', 'd.tif'] }");
    assert_same(shot.height_field().unwrap().heights(), load(&scratch.path("whole.tif")).heights(), "a shot");
    assert_mentions(&umbray(&scratch, "shade all.vrt --sun 9,9 -o c.tif").err, &["one of the input files"]);
}

#[test]
fn a_vrt_is_read_as_gdal_reads_it() {
    if !has_gdal() {
        return;
    }
    let scratch = cut_into_tiles();
    for command in [
        "gdalbuildvrt v.vrt a.tif c.tif d.tif",
        "gdalbuildvrt -te 499950 5199700 500300 5199950 v.vrt a.tif d.tif",
        "gdal_translate -of VRT -srcwin 3 4 30 20 -scale 0 1 100 102 whole.tif v.vrt",
        "gdal_translate -of VRT -outsize 20 80 -a_scale 0.5 whole.tif v.vrt",
    ] {
        gdal_in(&scratch, command);
        assert_same(load(&scratch.path("v.vrt")).heights(), &gdal_heights(&scratch.path("v.vrt")), command);
    }
    gdal_in(&scratch, "gdalwarp -of VRT -t_srs EPSG:4326 whole.tif warped.vrt");
    assert_mentions(&umbray(&scratch, "info warped.vrt").err, &["VRTWarpedDataset", "gdal_translate"]);
}

#[test]
fn a_vrt_that_cannot_be_followed_is_refused() {
    let vrt = |source: &str| {
        format!(
            "<VRTDataset rasterXSize='5' rasterYSize='4'><VRTRasterBand><SimpleSource>
             <SourceFilename relativeToVRT='1'>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
        )
    };
    for (source, cause) in
        [("v.vrt", "chain"), ("gone.tif", "gone.tif"), ("/vsizip/a.zip/a.tif", "not an ordinary file")]
    {
        assert_mentions(&Scratch::new().refusal("v.vrt", vrt(source)), &[cause]);
    }
    assert_mentions(&Scratch::new().refusal("v.vrt", &vrt("a.tif")[..60]), &["v.vrt", "not XML"]);
}

#[test]
fn tiles_keep_their_own_units_and_must_share_a_grid() {
    let scratch = Scratch::new();
    scratch.write("a.asc", GRID);
    scratch.write("a.prj", "EPSG:32632");
    let east = GRID.replace("500000", "500060");
    scratch.write("b.prj", "EPSG:32632+8228");
    let paths = [scratch.path("a.asc"), scratch.write("b.asc", &east)];
    let field = umbray::load_tiles(&paths, &Default::default()).unwrap();
    assert!(field.size() == [11, 4] && field.voids() == 6);
    assert_near([field.height(1, 1), field.height(7, 1)], [47.0, 47.0 * 0.3048], 1e-5);
    for (grid, prj, cause) in [
        (east.replace("500060", "500063"), "EPSG:32632", "not aligned"),
        (east.replace("cellsize 10", "cellsize 20"), "EPSG:32632", "size"),
        (east, "EPSG:32633", "coordinate system"),
    ] {
        scratch.write("b.asc", grid);
        scratch.write("b.prj", prj);
        assert_mentions(&umbray::load_tiles(&paths, &Default::default()).unwrap_err().to_string(), &["b.asc", cause]);
    }
}

#[test]
fn srtm_tiles_share_their_edges() {
    let scratch = Scratch::new();
    let tile = |west: i16| (0..9).flat_map(|at: i16| (west + at % 3).to_be_bytes()).collect::<Vec<_>>();
    let paths = [scratch.write("N42E002.hgt", tile(2)), scratch.write("N42E001.hgt", tile(0))];
    let field = umbray::load_tiles(&paths, &Default::default()).unwrap();
    assert_eq!(field.heights(), [[0.0, 1.0, 2.0, 3.0, 4.0]; 3].as_flattened());
    assert_eq!(field.location().unwrap().longitude_degrees, 2.0);
}

#[test]
fn a_window_receives_shadows_from_outside_it() {
    let scratch = Scratch::new();
    scratch.write("dem.asc", ascii_grid(SIZE, hills));
    let sunshine = format!("{DAY} --location 47,9");
    let energy = format!("{sunshine} --irradiation");
    for [left, top, width, height] in [[20, 0, 40, 40], [31, 17, 9, 6]] {
        // A point light is placed from the middle of the window.
        let [east, south] = [10 * left + 5 * width - 300, 10 * top + 5 * height - 200];
        let lamp = ["--light -250,570,30".to_owned(), format!("--light {},570,{}", -250 - east, 30 - south)];
        let alike =
            ["--sun 250,12", "--sky-view", &sunshine, &energy].map(|flags| [flags.to_owned(), flags.to_owned()]);
        for [whole_flags, flags] in alike.into_iter().chain([lamp]) {
            let (whole, _) = map_of(&scratch, &format!("dem.asc {whole_flags}"));
            let (window, _) = map_of(&scratch, &format!("dem.asc {flags} --window {left},{top},{width},{height}"));
            let expected = (0..width * height).map(|at| whole[((top + at / width) * 60 + left + at % width) as usize]);
            assert!(window.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{flags} at {left}");
        }
    }
}
