//! Pictures of rasters: drapes, water, snow and the sun's time.

use super::gdal::*;
use crate::cli::{succeed, umbray};
use crate::support::*;

/// From straight above, with the north up, of ground that is 400 m from north to south.
const FROM_ABOVE: &str = "--eye 0,1200,0.001 --target 0,500,0 --fov 30 --size 32x32 --samples 1 --gpu off --sun 0,90";

/// The strongest channel in the north-west, north-east, south-west and south-east of a picture.
fn quarters(scratch: &Scratch, arguments: &str) -> [usize; 4] {
    succeed(scratch, &format!("render {arguments} {FROM_ABOVE} -o view.png"));
    let picture = image::open(scratch.path("view.png")).unwrap().into_rgb8();
    [[10, 8], [22, 8], [10, 24], [22, 24]].map(|[x, y]| (0..3).max_by_key(|&at| picture.get_pixel(x, y)[at]).unwrap())
}

/// Level ground of 80x40 cells, and a picture that is blue in its north-east quarter and red elsewhere.
fn ground_and_photo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("dem.asc", ascii_grid([80, 40], |_, _| 500.0));
    scratch.write("dem.prj", "EPSG:32632");
    let color = |x, y| if x >= 32 && y < 16 { [0, 0, 255] } else { [255, 0, 0] };
    image::RgbImage::from_fn(64, 32, |x, y| color(x, y).into()).save(scratch.path("photo.png")).unwrap();
    scratch
}

#[test]
fn a_drape_with_no_coordinates_covers_the_whole_raster() {
    let scratch = ground_and_photo();
    assert_eq!(quarters(&scratch, "dem.asc --drape photo.png"), [0, 2, 0, 0]);
    assert_eq!(quarters(&scratch, "dem.asc --drape photo.png --window 40,0,40,40"), [2, 2, 0, 0]);
}

#[test]
fn an_orthophoto_is_placed_by_its_coordinates() {
    if !has_gdal() {
        return;
    }
    let scratch = ground_and_photo();
    // Its blue quarter lies on the terrain's north-west, and it leaves the east to the meadow's green.
    gdal_in(&scratch, "gdal_translate -a_srs EPSG:32632 -a_ullr 499600 5200000 500400 5199600 photo.png photo.tif");
    for (command, name) in [
        ("gdal_translate -co COMPRESS=LZW -co TILED=YES -co INTERLEAVE=BAND", "a.tif"),
        ("gdal_translate -co COMPRESS=JPEG -co PHOTOMETRIC=YCBCR", "b.tif"),
        ("gdal_translate -co COMPRESS=JPEG -co TILED=YES", "c.tif"),
        ("gdal_translate -co COMPRESS=WEBP", "d.tif"),
        ("gdal_translate -ot UInt16 -scale 0 255 0 4000", "e.tif"),
        ("gdalwarp -t_srs EPSG:3413 -dstalpha", "f.tif"),
        ("gdalwarp -t_srs EPSG:4326", "g.tif"),
        ("gdal_translate -of JPEG -co WORLDFILE=YES --config GDAL_PAM_ENABLED NO", "h.jpg"),
    ] {
        gdal_in(&scratch, &format!("{command} photo.tif {name}"));
        assert_eq!(quarters(&scratch, &format!("dem.asc --drape {name}")), [2, 1, 0, 1], "{command}");
    }
    scratch.write("draped.toml", "version = 1\nobject = { terrain = 'dem.asc', drape = 'photo.tif' }");
    assert_eq!(quarters(&scratch, "draped.toml"), [2, 1, 0, 1]);
    assert_mentions(
        &umbray(&scratch, "info dem.asc --drape photo.tif --window 50,0,9,9").err,
        &["outside the terrain"],
    );
}

#[test]
fn a_sea_gets_water_and_a_note_and_low_land_stays_dry() {
    let scratch = Scratch::new();
    scratch.write("coast.asc", ascii_grid([30, 20], |x, _| x.saturating_sub(10) as f32));
    scratch.write("polder.asc", ascii_grid([30, 20], |x, _| (x / 5) as f32 - 3.0));
    let has_water = |scene: umbray::Scene| scene.nodes().iter().any(|node| node.name == "water");
    assert!(has_water(umbray::load(scratch.path("coast.asc")).unwrap()));
    assert!(!has_water(umbray::load(scratch.path("polder.asc")).unwrap()));
    let noted = succeed(&scratch, "info coast.asc");
    let dry = succeed(&scratch, "info coast.asc --water none");
    assert!(noted.err.contains("--water none") && !dry.err.contains("water") && noted.out != dry.out);
}

#[test]
fn snow_lies_above_the_snow_line_of_the_latitude() {
    let plateau_at = |south: &str| {
        let scratch = Scratch::new();
        let grid = ascii_grid([40, 40], |x, _| if x == 0 { 500.0 } else { 2800.0 });
        scratch.write("dem.asc", grid.replace("5199600", south));
        scratch.write("dem.prj", "EPSG:32612");
        let shot =
            "version = 1\nobject = { terrain = 'dem.asc' }\ncamera = { eye = [0, 2900, 1], target = [0, 2800, 0] }
            light = { type = 'directional', sun = [0, 90] }\nworld = { ambient = 0 }";
        center(&scratch.load("shot.toml", shot))[2]
    };
    assert!(plateau_at("6800000") > 2.0 * plateau_at("4000000"));
}

#[test]
fn a_render_at_a_time_has_that_sun_turned_to_the_grid() {
    let scratch = Scratch::new();
    let path = scratch.write("dem.asc", ascii_grid([40, 40], hills).replace("500000", "800000"));
    let picture = |flags: &str| {
        succeed(&scratch, &format!("render dem.asc --size 48x27 --gpu off {flags} -o view.ppm"));
        std::fs::read(scratch.path("view.ppm")).unwrap()
    };
    assert_mentions(&umbray(&scratch, "render dem.asc --at 2026-06-21T17:00Z").err, &["--location"]);
    scratch.write("dem.prj", "EPSG:32632");
    let field = load(&path);
    let sun = field.on_grid(umbray::Sun::at("2026-06-21T17:00Z".parse().unwrap(), field.location().unwrap()).unwrap());
    let by_angles = picture(&format!("--sun {},{}", sun.azimuth_degrees, sun.elevation_degrees));
    assert!(picture("--at 2026-06-21T17:00Z") == by_angles);
    assert!(picture("--at 2026-06-21T17:00Z --location 47,40") != by_angles);
}
