//! Runs umbray and the Embree baseline by turns on the same work, and prints how they compare.
//!
//!     cargo bench --bench baseline -- PATH_TO_BASELINE

mod support;

use clap::Parser;
use std::path::PathBuf;
use std::process::Command;
use support::{Common, Outcome, median, seconds};

#[derive(Parser)]
struct Arguments {
    /// The baseline program
    baseline: Option<PathBuf>,
    #[arg(long, default_value = "0-799x20")]
    frames: String,
    #[arg(long, default_value = "off")]
    shadow_cull: String,
    #[command(flatten)]
    common: Common,
}

fn main() -> Outcome<()> {
    let Arguments { baseline, frames, shadow_cull, common } = Arguments::parse();
    let Some(baseline) = baseline else {
        eprintln!("SKIPPED baseline: give the path of the Embree baseline after `--`");
        return Ok(());
    };
    println!("{}, frames {frames}", common.describe());
    println!("scene     baseline s  umbray s  times as fast (range)  rays against baseline  pixels within 8/255");
    for (name, scene) in [("Kitchen", "bart/kitchen/kitchen.aff"), ("Robots", "bart/robots/Robot.aff")] {
        let (ours, theirs) = (tempfile::tempdir()?, tempfile::tempdir()?);
        let mut command = Command::new(&baseline);
        command.arg(common.data.join(scene)).args(common.work(&frames)).arg("--out").arg(theirs.path());
        let mut umbray = common.umbray("render", scene, &frames, &ours.path().join("####.ppm"));
        umbray.args(["--shadow-cull", &shadow_cull]);
        let runs = common.alternate([command, umbray])?;

        let rays = |stats: &serde_json::Value| {
            ["eye", "reflect", "refract", "shadow"].map(|kind| stats["rays"][kind].as_f64())
        };
        let counts = rays(&runs[0][1]).into_iter().zip(rays(&runs[0][0]));
        let worst = counts.filter_map(|(ours, theirs)| Some((ours? / theirs? - 1.0).abs())).fold(0.0, f64::max);
        let (mut close, mut all) = (0, 0);
        for entry in std::fs::read_dir(theirs.path())? {
            let name = entry?.file_name();
            let (a, b) = (
                image::open(ours.path().join(&name))?.into_rgb8(),
                image::open(theirs.path().join(&name))?.into_rgb8(),
            );
            close += a.pixels().zip(b.pixels()).filter(|(a, b)| (0..3).all(|c| a[c].abs_diff(b[c]) <= 8)).count();
            all += a.pixels().len();
        }
        println!(
            "{name:<9} {:>10.2} {:>9.2}  {:<22} {:<22} {:.2}%",
            median(runs.iter().map(|run| seconds(&run[0]))),
            median(runs.iter().map(|run| seconds(&run[1]))),
            support::ratio(&runs),
            format!("within {:.3}%", worst * 100.0),
            100.0 * close as f64 / all as f64,
        );
    }
    Ok(())
}
