//! Units, coordinate systems and side files.

use super::gdal::*;
use crate::cli::{succeed, umbray};
use crate::support::*;
use std::io::Write;
use std::process::{Command, Stdio};
use umbray::RasterOptions;
use umbray::glam::DVec2;

const SURVEY_FOOT: f32 = 1200.0 / 3937.0;

/// The map coordinates of longitudes and latitudes, by GDAL.
fn project(system: &str, places: [DVec2; 2]) -> [DVec2; 2] {
    let mut command = Command::new("gdaltransform");
    command.args(["-s_srs", "EPSG:4326", "-t_srs", system, "-output_xy"]);
    let child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    places.iter().for_each(|place| writeln!(child.stdin.as_ref().unwrap(), "{} {}", place.x, place.y).unwrap());
    let output = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
    let numbers: Vec<f64> = output.split_whitespace().map(|word| word.parse().unwrap()).collect();
    [0, 2].map(|first| DVec2::from_slice(&numbers[first..]))
}

/// By its code, by GeoTIFF's parameters, and in three kinds of well-known text.
#[test]
fn a_national_grid_has_its_place_north_and_cell_however_it_is_given() {
    if !has_gdal() {
        return;
    }
    // A code, a longitude and latitude, and the metres on the ground in a unit of the map.
    for (code, place, metres) in [
        (27700, [-6.0, 57.0], 1.0),
        (2056, [10.2, 46.6], 1.0),
        (28992, [7.0, 53.0], 1.0),
        (27572, [7.0, 48.0], 1.0),
        (2263, [-72.2, 41.0], 0.3048),
        (5514, [13.0, 50.0], 1.0),
        (3375, [101.0, 5.0], 1.0),
        (3035, [20.0, 50.0], 1.0),
        (3413, [20.0, 70.0], 1.0),
        (3031, [166.0, -71.0], 1.0),
        (3395, [8.0, 61.0], 0.486),
        (3857, [8.0, 61.0], 0.486),
        (32760, [179.999_99, -17.0], 1.0),
    ] {
        let scratch = Scratch::new();
        let system = format!("EPSG:{code}");
        let place = DVec2::from(place);
        let [middle, north] = project(&system, [place, place + DVec2::Y * 1e-3]);
        let north_degrees = (north - middle).x.atan2((north - middle).y).to_degrees();
        let corner = format!("xllcorner {}\nyllcorner {}", middle.x - 25.0, middle.y - 20.0);
        let grid = scratch.write("dem.asc", GRID.replace("xllcorner 500000\nyllcorner 4700000", &corner));
        let text = |form: &str| gdal("gdalsrsinfo", &format!("-o {form} {system}"), &[]);
        scratch.write("spelt-out.txt", text("proj4").trim());
        gdal_in(&scratch, &format!("gdal_translate -a_srs {system} dem.asc code.tif"));
        gdal_in(&scratch, "gdal_translate -a_srs spelt-out.txt dem.asc keys.tif");
        let mut fields = ["code.tif", "keys.tif"].map(|name| (name, load(&scratch.path(name)))).to_vec();
        for form in ["wkt_esri", "wkt1", "wkt2"] {
            scratch.write("dem.prj", text(form).replace("\"EPSG\"", "\"none\""));
            fields.push((form, load(&grid)));
        }
        for (form, field) in fields {
            let found = field.location().unwrap_or_else(|| panic!("{code} as {form} has no place"));
            let miss = DVec2::new(found.longitude_degrees, found.latitude_degrees).distance(place);
            let turn = (field.north_degrees().unwrap() - north_degrees + 180.0).rem_euclid(360.0) - 180.0;
            let stretch = (field.cell_metres() / (10.0 * metres) - 1.0).abs().max_element();
            assert!(
                miss < 0.005 && turn.abs() < 0.05 && stretch < 0.004,
                "{code} as {form}: {miss}, {turn}, {stretch}"
            );
        }
    }
}

#[test]
fn a_prj_gives_the_horizontal_and_the_vertical_unit_each_on_its_own() {
    let projected = |unit: &str| {
        format!(
            "PROJCS[\"Grid\",GEOGCS[\"G\",DATUM[\"D\",SPHEROID[\"S\",6378137,298.257]],PRIMEM[\"Greenwich\",0],\
             UNIT[\"Degree\",0.0174532925199433]],PROJECTION[\"Transverse_Mercator\"],\
             PARAMETER[\"False_Easting\",500000],PARAMETER[\"Central_Meridian\",-75],UNIT[\"U\",{unit}]]"
        )
    };
    let vertical = |keyword: &str, unit: &str| format!("{keyword}[\"V\",VDATUM[\"D\"],UNIT[\"U\",{unit}]]");
    for (prj, cell, height) in [
        (format!("{},{}", projected("1"), vertical("VERTCS", "0.304800609601219")), 10.0, SURVEY_FOOT),
        (format!("COMPD_CS[\"C\",{},{}]", projected("0.3048"), vertical("VERT_CS", "1")), 3.048, 1.0),
        ("LOCAL_CS[\"Site\",UNIT[\"foot\",0.3048]]".into(), 3.048, 1.0),
        (
            "Projection UTM\r\nZone 18\r\nDatum NAD83\r\nZunits FEET\r\nUnits METERS\r\nParameters\r\n".into(),
            10.0,
            SURVEY_FOOT,
        ),
        ("EPSG:26918+8228".into(), 10.0, 0.3048),
    ] {
        let scratch = Scratch::new();
        scratch.write("dem.prj", &prj);
        let field = load(&scratch.write("dem.asc", GRID));
        assert_near([field.cell_metres().x as f32, field.height(1, 1)], [cell, 47.0 * height], 1e-5);
    }
    let scratch = Scratch::new();
    scratch.write("dem.prj", projected("0.3048"));
    let grid = scratch.write("dem.asc", GRID);
    assert_mentions(&load(&grid).notes().join("\n"), &["from feet", "metres are assumed", "--z-scale 0.3048"]);
    for nonsense in ["PROJCS[\"cut", &"A[".repeat(100_000), "]]"] {
        scratch.write("dem.prj", nonsense);
        assert_mentions(&load(&grid).warnings()[0], &["dem.prj", "not understood"]);
    }
}

#[test]
fn an_aux_xml_overrides_the_file_and_feet_are_converted_once() {
    let scratch = Scratch::new();
    let grid = scratch.write("dem.asc", GRID);
    scratch.write(
        "dem.asc.aux.xml",
        "<PAMDataset><SRS>EPSG:32632</SRS><GeoTransform>500000, 2, 0, 5200000, 0, -3</GeoTransform>
         <PAMRasterBand band='1'><NoDataValue>-9.999E+03</NoDataValue><UnitType>ft</UnitType>
         <Offset>100</Offset><Scale>2</Scale></PAMRasterBand></PAMDataset>",
    );
    for (z_scale, factor) in [(None, 1.0), (Some(0.3048), 1.0), (Some(2.0), 2.0)] {
        let mut options = RasterOptions::default();
        options.z_scale = z_scale;
        let field = umbray::load_heights(&grid, &options).unwrap();
        assert_near([field.height(1, 1)], [194.0 * 0.3048 * factor], 1e-4);
        assert!(field.voids() == 1 && field.cell_metres() == DVec2::new(2.0, 3.0) && field.location().is_some());
        assert_eq!(field.sources().filter(|path| path.exists()).count(), 2);
    }
    scratch.write("dem.asc.aux.xml", "<PAMDataset><Metadata/></PAMDataset>");
    assert_eq!(load(&grid).sources().filter(|path| path.exists()).count(), 1);
    for broken in
        ["<PAMDataset>", &"<a>".repeat(100_000), "<a><PAMRasterBand band='1'><Scale>x</Scale></PAMRasterBand></a>"]
    {
        scratch.write("dem.asc.aux.xml", broken);
        assert_mentions(&umbray::load(&grid).unwrap_err().to_string(), &["dem.asc.aux.xml"]);
    }
}

#[test]
fn a_world_file_places_a_picture_and_its_map() {
    for name in ["dem.pgw", "dem.PNGW", "dem.wld"] {
        let scratch = Scratch::new();
        image::GrayImage::from_fn(6, 4, |x, y| [(x * y) as u8].into()).save(scratch.path("dem.png")).unwrap();
        scratch.write(name, "10,0\r\n0\r\n0\r\n-20\r\n500005\r\n5199990\r\n");
        assert_mentions(&succeed(&scratch, "shade dem.png --sun 9,9 -o map.tif").err, &["10 x 20 m"]);
        let bounds = load(&scratch.path("map.tif")).map_bounds();
        assert_eq!(bounds, [DVec2::new(500_000.0, 5_199_920.0), DVec2::new(500_060.0, 5_200_000.0)]);
        for (text, cause) in [("10\n1\n1\n-10\n0\n0", "rotated"), ("10\n0\n0", "6 numbers")] {
            scratch.write(name, text);
            assert_mentions(&umbray(&scratch, "shade dem.png --sun 9,9 -o map.tif").err, &["error", cause]);
        }
    }
}

#[test]
fn what_may_make_the_sun_wrong_is_warned_of() {
    let scratch = Scratch::new();
    scratch.write("dem.asc", GRID);
    scratch
        .write("wide.asc", GRID.replace("500000", "0").replace("4700000", "40").replace("cellsize 10", "cellsize 2"));
    scratch.write("wide.prj", "EPSG:4326");
    scratch.write("utm.asc", GRID.replace("500000", "700000"));
    scratch.write("utm.prj", "EPSG:32632");
    let said = |flags: &str| succeed(&scratch, &format!("shade {flags} -o map.tif")).err;
    assert_mentions(
        &said("dem.asc --at 2026-06-21T12:00Z --location 70,20"),
        &["warning: the grid's north is unknown"],
    );
    assert_mentions(
        &said("wide.asc --at 2026-06-21T12:00Z"),
        &["warning: one sun serves about 10 degrees of longitude"],
    );
    let week = "utm.asc --from 2026-01-01T00:00Z --to 2026-01-08T00:00Z";
    assert_mentions(&said(&format!("{week} --step 1d")), &["warning: a step of 24 h is too long"]);
    let hourly = said(&format!("{week} --step 1h"));
    assert!(!hourly.contains("warning") && hourly.contains("1.64 degrees east of true north"), "{hourly}");
}
