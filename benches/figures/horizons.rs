//! Horizons: against GRASS `r.horizon` and `r.sun`, and a year of sun against a shadow map for each step.
//! It needs Linux, and Debian's `grass-core` and `gdal-bin`.

use crate::grass::Grass;
use crate::support::{CANYON, Common, Outcome, command, median, number, seconds, spread, timed, umbray, watched};
use std::path::Path;
use umbray::terrain::ShadeSettings;

const TUJUNGA: &str = "terrain/geotiff/bigtujunga.tif";
const YEAR: &str = "--from 2026-01-01T00:00Z --to 2027-01-01T00:00Z";
/// The sweep's time goes with its steps, so it is timed on one in this many. They drift through the day.
const THINNING: u32 = 61;

/// The mean size of `difference` over the cells for which GRASS has a value.
fn mean(ours: &[f32], theirs: &[f32], difference: impl Fn(f32, f32) -> f32) -> f64 {
    let known = || ours.iter().zip(theirs).filter(|(_, theirs)| **theirs > -90.0);
    known().map(|(&ours, &theirs)| f64::from(difference(ours, theirs).abs())).sum::<f64>() / known().count() as f64
}

fn print_times(peer: &str, runs: &[[f64; 2]]) {
    let [theirs, ours] = [0, 1].map(|side| median(runs.iter().map(|run| run[side])));
    let ratio = spread(runs.iter().map(|[theirs, ours]| theirs / ours));
    println!("{peer} {theirs:.2} s, umbray {ours:.2} s: {ratio} times as fast");
}

pub fn against_grass(common: &Common, folder: &Path) -> Outcome<()> {
    std::fs::copy(common.data.join(TUJUNGA), folder.join("dem.tif"))?;
    let grass = Grass::with_dem(folder, "dem.tif")?;
    grass.run("r.slope.aspect", "elevation=dem slope=slope aspect=aspect")?;
    let ours = |flags: &str| timed(&mut umbray(common, folder, &format!("shade dem.tif {flags}")));
    let sun = format!("elevation=dem slope=slope aspect=aspect day=80 glob_rad=energy nprocs={}", common.threads);
    let day = "--from 2026-03-21T00:00-08:00 --to 2026-03-22T00:00-08:00 --step 30m --irradiation -o energy.tif";
    let mut horizon_runs = Vec::new();
    let mut sun_runs = Vec::new();
    for _ in 0..common.runs {
        let theirs = grass.run("r.horizon", "-d elevation=dem step=45 output=h")?;
        horizon_runs.push([theirs, ours("--horizon 8 --curvature -o horizons.tif")?]);
        sun_runs.push([grass.run("r.sun", &sun)?, ours(day)?]);
    }
    println!("Big Tujunga, whole processes, {} runs, {} threads; r.horizon has one", common.runs, common.threads);
    print_times("8 horizons: r.horizon", &horizon_runs);

    let field = umbray::load_heights(folder.join("dem.tif"), &Default::default())?;
    let mut settings = ShadeSettings::default();
    settings.curvature = true;
    let horizons = field.horizons(&settings)?;
    // GRASS counts anticlockwise from the east.
    let difference = |direction: u32| -> Outcome<f64> {
        let theirs = grass.read(&format!("h_{direction:03}"))?;
        Ok(mean(&horizons.toward(90.0 - f64::from(direction))?, theirs.heights(), |ours, theirs| ours - theirs))
    };
    let along: f64 = (0..360).step_by(45).map(difference).sum::<Outcome<_>>()?;
    grass.run("r.horizon", "-d elevation=dem start=30 step=90 output=h")?;
    // It makes only as many maps as there are whole steps before 360.
    let between: f64 = (30..300).step_by(90).map(difference).sum::<Outcome<_>>()?;
    println!("  mean difference: {:.2} degrees; at 30 degrees from the axes, {:.2}", along / 8.0, between / 3.0);

    print_times("A day at half-hour steps: r.sun", &sun_runs);
    let energy = umbray::load_heights(folder.join("energy.tif"), &Default::default())?;
    let share = mean(energy.heights(), grass.read("energy")?.heights(), |ours, theirs| 1000.0 * ours / theirs - 1.0);
    println!("  mean difference of a cell: {:.2}%", 100.0 * share);
    Ok(())
}

pub fn year(common: &Common, folder: &Path) -> Outcome<()> {
    println!(
        "A year at ten-minute steps on parts of the Grand Canyon, {} runs, {} threads",
        common.runs, common.threads
    );
    println!("cells     horizon s  us a cell  peak MB  sweep s  times as fast");
    for side in [316, 1000] {
        let window = format!("-q -srcwin {} {} {side} {side}", 1820 - side / 2, 2570 - side / 2);
        timed(command("gdal_translate", folder, &window).arg(common.data.join(CANYON)).arg("part.tif"))?;
        let shade =
            |flags: &str| watched(&mut umbray(common, folder, &format!("shade part.tif {YEAR} {flags} -o hours.tif")));
        let mut runs = Vec::new();
        for _ in 0..common.runs {
            let by_horizons = shade("--method horizon")?;
            let by_sweeps = shade(&format!("--method sweep --step {}m", 10 * THINNING))?;
            runs.push([
                seconds(&by_horizons),
                number(&by_horizons["megabytes"]),
                seconds(&by_sweeps) * f64::from(THINNING),
            ]);
        }
        let [horizon, megabytes, sweep] = [0, 1, 2].map(|column| median(runs.iter().map(|run| run[column])));
        let per_cell = 1e6 * horizon / f64::from(side * side);
        let ratio = spread(runs.iter().map(|run| run[2] / run[0]));
        println!("{:<9} {horizon:>9.1} {per_cell:>10.1} {megabytes:>8} {sweep:>8.0}  {ratio}", side * side);
    }
    Ok(())
}
