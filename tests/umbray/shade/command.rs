//! What `umbray shade` writes: bands, tables, charts and legends.

use crate::cli::{stats, succeed, umbray};
use crate::elevation::gdal::*;
use crate::support::*;

const DAY: &str = "--from 2026-02-01T00:00+01:00 --to 2026-02-02T00:00+01:00";

fn with_hills() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("dem.asc", ascii_grid([50, 30], |x, y| if x + y == 0 { -9999.0 } else { hills(x, y) }));
    scratch.write("dem.prj", "EPSG:32632");
    scratch
}

fn band_names(scratch: &Scratch, file: &str) -> Vec<String> {
    let info = gdal_info(&scratch.path(file));
    info["bands"].as_array().unwrap().iter().map(|band| band["description"].as_str().unwrap().into()).collect()
}

#[test]
fn each_step_is_the_shadow_map_of_the_time_that_names_it() {
    if !has_gdal() {
        return;
    }
    let scratch = with_hills();
    let facts = stats(&scratch, &format!("shade dem.asc {DAY} --step 1h --hours 06:00-10:00 --each-step -o steps.tif"));
    let names = band_names(&scratch, "steps.tif");
    assert_eq!(names, ["06", "07", "08", "09"].map(|hour| format!("2026-02-01T{hour}:30:00+01:00")));
    assert!(facts["bands"] == 4 && facts["daylight_hours"] == 2.0);
    for (band, time) in (1..).zip(names) {
        succeed(&scratch, &format!("shade dem.asc --at {time} -o one.tif"));
        assert!(gdal_band(&scratch.path("steps.tif"), &band.to_string()) == gdal_band(&scratch.path("one.tif"), "1"));
    }
}

#[test]
fn a_points_table_has_the_values_of_the_horizons_bands() {
    if !has_gdal() {
        return;
    }
    let scratch = with_hills();
    succeed(&scratch, "shade dem.asc --horizon 5 -o bands.tif");
    succeed(&scratch, "shade dem.asc --horizon 5 --point 500234,5199871 -o point.csv");
    assert_eq!(band_names(&scratch, "bands.tif")[..2], ["azimuth 0", "azimuth 72"]);
    let table = std::fs::read_to_string(scratch.path("point.csv")).unwrap();
    let row = |band: usize| {
        let cells = gdal_band(&scratch.path("bands.tif"), &(band + 1).to_string());
        assert!(cells[0].is_nan());
        format!("{},{:.3}\n", 72 * band, cells[12 * 50 + 23])
    };
    assert_eq!(table, format!("azimuth_degrees,horizon_degrees\n{}", (0..5).map(row).collect::<String>()));
}

#[test]
fn a_chart_has_the_suns_paths_wherever_the_place_is_known() {
    let scratch = with_hills();
    let orange = |flags: &str| {
        succeed(&scratch, &format!("shade dem.asc --horizon 90 --point 500234,5199871 {flags} -o chart.png"));
        let chart = image::open(scratch.path("chart.png")).unwrap().into_rgb8();
        chart.pixels().filter(|pixel| pixel[0] > 200 && pixel[2] < 60).count()
    };
    assert!(["", "--location -40,170", "--location 0,0", "--location 80,0"].iter().all(|flags| orange(flags) > 500));
    std::fs::remove_file(scratch.path("dem.prj")).unwrap();
    assert_eq!(orange(""), 0);
}

#[test]
fn a_legend_goes_under_the_map_and_leaves_its_pixels_alone() {
    let scratch = with_hills();
    let picture = |flags: &str| {
        succeed(&scratch, &format!("shade dem.asc {flags} -o map.png"));
        image::open(scratch.path("map.png")).unwrap().into_rgba8()
    };
    for flags in [DAY, &format!("{DAY} --irradiation"), "--sky-view", "--sun 200,10 --legend on"] {
        let with = picture(flags);
        let without = picture(&format!("{flags} --legend off"));
        assert!(without.dimensions() == (50, 30) && with.height() > 60);
        assert!(without.enumerate_pixels().all(|(x, y, pixel)| with.get_pixel(x, y) == pixel));
    }
    assert_eq!(picture("--sun 200,10").dimensions(), (50, 30));
}

#[test]
fn hours_on_the_clock_of_another_continent_get_a_warning() {
    let scratch = with_hills();
    let told = |flags: &str| umbray(&scratch, &format!("shade dem.asc --step 1h -o a.tif {flags}")).err;
    assert_mentions(&told(&format!("{DAY} --hours 09:00-15:00 --location 34,-120")), &["warning", "about 21:00"]);
    let kiribati = "--from 2026-02-01T00:00+14:00 --to 2026-02-02T00:00+14:00 --location 2,-157";
    for flags in [format!("{DAY} --location 34,-120"), format!("{kiribati} --hours 09:00-15:00")] {
        assert!(!told(&flags).contains("UTC offset"), "{flags}");
    }
}

#[test]
fn what_makes_no_sense_is_refused_and_leaves_no_file() {
    let scratch = with_hills();
    for (flags, cause) in [
        ("--horizon 0 -o out/a.tif", "from 1 to"),
        ("--horizon 70000 -o out/a.tif", "65535"),
        ("--horizon 8 -o out/a.png", ".tif"),
        ("--horizon 8 --point 500234,5199871 -o out/a.tif", ".csv"),
        ("--horizon 8 --point 9,47 -o out/a.csv", "outside the raster, which runs from 500000,5199700"),
        ("--horizon 8 --point 500001,5199999 -o out/a.csv", "void"),
        ("--sky-view --point 1,1 -o out/a.csv", "--point"),
        ("--sun 9,9 --irradiation -o out/a.tif", "--irradiation"),
        (&format!("{DAY} --hours 9-25 -o out/a.tif"), "09:00-15:00"),
        (&format!("{DAY} --step 1s --each-step -o out/a.tif"), "65535"),
        (&format!("{DAY} --irradiation --linke 0 --each-step -o out/a.tif"), "Linke"),
    ] {
        let refused = umbray(&scratch, &format!("shade dem.asc {flags}"));
        assert!(refused.status != 0 && refused.err.contains(cause), "{flags}: {}", refused.err);
    }
    assert!(scratch.list("out").is_empty());
}
