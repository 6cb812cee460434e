//! umbray and the Embree baseline by turns on the same work; and what threads and files cost.

use crate::support::{self, Common, KITCHEN, Outcome, ROBOTS, median, number, seconds, spread};
use serde_json::Value;
use std::path::Path;
use std::sync::Arc;
use umbray::{Filter, Renderer};

pub fn embree(common: &Common, folder: &Path) -> Outcome<()> {
    println!("{}; SPD at 2048x2048", common.describe());
    println!("scene     baseline s  umbray s  times as fast (range)  rays against baseline  pixels within 8/255");
    let large = Common { size: "2048x2048".into(), runs: 3 * common.runs, ..common.clone() };
    let cases = [
        ("Kitchen", KITCHEN, "0-799x4", common),
        ("Robots", ROBOTS, "0-799x4", common),
        ("teapot", "spd/teapot.nff", "0", &large),
        ("tetra", "spd/tetra.nff", "0", &large),
    ];
    for (name, scene, frames, common) in cases {
        let (ours, theirs) = (folder.join(name).join("ours"), folder.join(name).join("theirs"));
        std::fs::create_dir_all(&theirs)?;
        let mut baseline = common.baseline(scene, frames)?;
        baseline.arg("--out").arg(&theirs);
        let runs = common.alternate([baseline, common.umbray("render", scene, frames, &ours.join("####.ppm"))])?;
        let rays = |stats: &Value| ["eye", "reflect", "refract", "shadow"].map(|kind| number(&stats["rays"][kind]));
        let worst = rays(&runs[0][1])
            .into_iter()
            .zip(rays(&runs[0][0]))
            .map(|(ours, theirs)| (ours / theirs - 1.0).abs())
            .fold(0.0, f64::max);
        let (mut close, mut all) = (0, 0);
        for entry in std::fs::read_dir(&theirs)? {
            let name = entry?.file_name();
            let (a, b) = (image::open(ours.join(&name))?.into_rgb8(), image::open(theirs.join(&name))?.into_rgb8());
            close += a.pixels().zip(b.pixels()).filter(|(a, b)| (0..3).all(|c| a[c].abs_diff(b[c]) <= 8)).count();
            all += a.pixels().len();
        }
        // The baseline leaves an NFF file's lights white, so only the counts can be compared there.
        let alike =
            if scene.ends_with("aff") { format!("{:.2}%", 100.0 * close as f64 / all as f64) } else { String::new() };
        let [theirs, ours] = [0, 1].map(|side| median(runs.iter().map(|run| seconds(&run[side]))));
        println!(
            "{name:<9} {theirs:>10.2} {ours:>9.2}  {:<22} {:<22} {alike}",
            support::ratio(&runs),
            format!("within {:.3}%", worst * 100.0)
        );
    }
    Ok(())
}

/// The renderers take turns frame by frame. Two that share nothing, at once, show what the machine's cores can give.
pub fn threads(common: &Common, _: &Path) -> Outcome<()> {
    println!("Frames 0-799x4, {}\nscene    two threads against one  two renderers at once against one", common.simd);
    for (name, scene) in [("Kitchen", KITCHEN), ("Robots", ROBOTS)] {
        let (scene, mut runs) = (Arc::new(umbray::load(common.data.join(scene))?), Vec::new());
        for _ in 0..common.runs {
            let [alone, both, left, right] = [1, 2, 1, 1].map(|threads| {
                let mut settings = common.settings();
                (settings.threads, settings.filter) = (Some(threads), Filter::Bilinear);
                Renderer::new(Arc::clone(&scene), &settings)
            });
            let [mut alone, mut both, mut left, mut right] = [alone?, both?, left?, right?];
            for frame in (0..800).step_by(4) {
                alone.render(frame).and(both.render(frame))?;
                let (first, second) = rayon::join(|| left.render(frame), || right.render(frame));
                first.and(second)?;
            }
            runs.push([alone, both, left, right].map(|renderer| renderer.stats().seconds));
        }
        println!(
            "{name:<8} {:<24} {}",
            spread(runs.iter().map(|[alone, both, ..]| alone / both)),
            spread(runs.iter().map(|[alone, _, left, right]| alone / left + alone / right))
        );
    }
    Ok(())
}

/// The whole process that writes PNG frames and their records, against one that renders them and writes nothing.
pub fn png(common: &Common, folder: &Path) -> Outcome<()> {
    let (frames, mut runs) = ("0-799x20", Vec::new());
    let unwritten = || -> Outcome<f64> {
        let (began, mut settings) = (std::time::Instant::now(), common.settings());
        settings.filter = Filter::Bilinear;
        let mut renderer = Renderer::new(umbray::load(common.data.join(KITCHEN))?, &settings)?;
        frames.parse::<umbray::FrameList>()?.frames().iter().try_for_each(|&frame| renderer.render(frame).map(drop))?;
        Ok(began.elapsed().as_secs_f64())
    };
    for _ in 0..2 * common.runs {
        runs.push([
            support::timed(&mut common.umbray("render", KITCHEN, frames, &folder.join("####.png")))?,
            unwritten()?,
        ]);
    }
    println!(
        "Kitchen, frames {frames}: with PNG files it takes {} times as long as with none",
        spread(runs.iter().map(|[with, without]| with / without))
    );
    Ok(())
}
