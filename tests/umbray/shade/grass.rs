//! Horizons and irradiation on real ground, against GRASS.

use crate::cli::succeed;
use crate::elevation::gdal::*;
use crate::support::*;
use std::process::Command;

/// The mean of `difference` over the cells for which GRASS has a value.
fn mean(ours: &[f64], theirs: &[f64], difference: impl Fn(f64, f64) -> f64) -> f64 {
    let known = || ours.iter().zip(theirs).filter(|(_, theirs)| **theirs > -90.0);
    known().map(|(&ours, &theirs)| difference(ours, theirs).abs()).sum::<f64>() / known().count() as f64
}

#[test]
fn horizons_agree_with_r_horizon_and_irradiation_with_r_sun() {
    let Some(path) = data("terrain/geotiff/bigtujunga.tif").filter(|_| has_programs(&["grass", "gdalinfo"])) else {
        return;
    };
    let scratch = Scratch::new();
    gdal("gdal_translate", "-q -srcwin 400 200 160 160", &[&path, &scratch.path("dem.tif")]);
    scratch.write(
        "run.sh",
        "set -e
        r.in.gdal input=dem.tif output=dem
        r.horizon -d elevation=dem step=45 output=h
        r.slope.aspect elevation=dem slope=slope aspect=aspect
        r.sun elevation=dem slope=slope aspect=aspect day=80 glob_rad=energy
        for map in energy $(g.list raster pattern='h_*'); do r.out.gdal -c -f input=$map output=$map.tif type=Float32; done",
    );
    let mut grass = Command::new("grass");
    grass
        .args("-c dem.tif site --exec sh run.sh".split(' '))
        .current_dir(scratch.path(""))
        .env("HOME", scratch.path(""));
    let output = grass.output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));

    // Between these directions, GRASS takes the nearest cell, which on a slope is not on the ray.
    succeed(&scratch, "shade dem.tif --horizon 8 --curvature -o horizons.tif");
    let mut degrees = 0.0;
    for band in 0..8 {
        let ours = gdal_band(&scratch.path("horizons.tif"), &(band + 1).to_string());
        let theirs = gdal_band(&scratch.path(&format!("h_{:03}.tif", (450 - 45 * band) % 360)), "1");
        degrees += mean(&ours, &theirs, |ours, theirs| ours - theirs) / 8.0;
    }
    assert!(degrees < 0.5, "{degrees}");
    succeed(
        &scratch,
        "shade dem.tif --from 2026-03-21T00:00-08:00 --to 2026-03-22T00:00-08:00 --irradiation -o ours.tif",
    );
    let [ours, theirs] = ["ours.tif", "energy.tif"].map(|name| gdal_band(&scratch.path(name), "1"));
    let share = mean(&ours, &theirs, |ours, theirs| 1000.0 * ours / theirs - 1.0);
    assert!(share < 0.03, "{share}");
}
