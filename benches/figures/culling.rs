//! What shadow culling saves: exact against off, in time and in work, and the paper's own experiment.

use crate::support::{self, Common, KITCHEN, Outcome, ROBOTS, median, number, seconds};
use serde_json::Value;
use std::path::Path;
use std::sync::Arc;
use umbray::{Filter, FrameList, PaperMend, Renderer, ShadowCull};

/// The two renderers take turns frame by frame, so that a machine whose speed drifts treats both alike.
pub fn time(common: &Common, _: &Path) -> Outcome<()> {
    println!("{}\nscene    frames     off s  exact s  times as fast (range)  culled  MiB", common.describe());
    let cases = [
        ("Kitchen", KITCHEN, "0-799x4"),
        ("Robots", ROBOTS, "0-799x4"),
        ("Robots", ROBOTS, "0-799x20"),
        ("Museum", "bart/museum/museum5.aff", "0-299x4"),
        ("Kitchen", KITCHEN, "500"),
    ];
    for (name, scene, list) in cases {
        let (scene, frames) = (Arc::new(umbray::load(common.data.join(scene))?), list.parse::<FrameList>()?);
        let mut runs = Vec::new();
        // A still is over so soon that it takes more runs to see through the noise.
        for run in 0..common.runs as usize * if frames.frames().len() > 1 { 1 } else { 12 } {
            let [off, exact] = [ShadowCull::Off, ShadowCull::Exact].map(|mode| {
                let mut settings = common.settings();
                (settings.filter, settings.shadow_cull) = (Filter::Bilinear, mode);
                Renderer::new(Arc::clone(&scene), &settings)
            });
            let mut renderers = [off?, exact?];
            for (turn, &frame) in (run..).zip(frames.frames()) {
                renderers[turn % 2].render(frame)?;
                renderers[1 - turn % 2].render(frame)?;
            }
            runs.push(renderers.map(|renderer| serde_json::json!(renderer.stats())));
        }
        let [off, exact] = [0, 1].map(|side| median(runs.iter().map(|run| seconds(&run[side]))));
        let stats = &runs[0][1];
        let culled = 100.0 * number(&stats["shadow"]["culled"]) / number(&stats["rays"]["shadow"]);
        let memory = number(&stats["shadow"]["proof_bytes"]) / f64::from(1 << 20);
        println!(
            "{name:<8} {list:<9} {off:>6.2} {exact:>8.2}  {:<22} {culled:>5.1}% {memory:>4.1}",
            support::ratio(&runs)
        );
    }
    Ok(())
}

pub fn work(common: &Common, _: &Path) -> Outcome<()> {
    println!("Frames 0-799x4, proofs counted\n{HEADINGS}");
    for (name, scene) in [("Kitchen", KITCHEN), ("Robots", ROBOTS)] {
        savings(name, "exact", &profile(common, scene, "0-799x4", &[])?);
    }
    Ok(())
}

pub fn paper(common: &Common, _: &Path) -> Outcome<()> {
    println!("The paper's experiment: kd-tree, depth 10, 22 and 52 frames spread evenly\n{HEADINGS}");
    for (name, scene, count) in [("Kitchen", KITCHEN, 22), ("Robots", ROBOTS, 52)] {
        let frames: Vec<_> = (0..count).map(|i| (i * 799 / (count - 1)).to_string()).collect();
        let run =
            |mode| profile(common, scene, &frames.join(","), &["--accel=kd", "--depth=10", "--shadow-cull", mode]);
        savings(name, "paper-literal", &run("paper-literal")?);
        let mended = run("exact")?;
        savings(name, "paper", &mended);
        savings(name, "exact", &mended);
    }
    Ok(())
}

/// The paper's frames, with each mend alone. It counts rays and pixels, which no tree changes.
pub fn mends(common: &Common, _: &Path) -> Outcome<()> {
    println!("{}, depth 10\nscene    culling                      culled  wrong pixels", common.size);
    for (name, scene, count) in [("Kitchen", KITCHEN, 22), ("Robots", ROBOTS, 52)] {
        let scene = Arc::new(umbray::load(common.data.join(scene))?);
        let run = |mode: ShadowCull, mends: &[PaperMend]| {
            let mut settings = common.settings();
            settings.filter = Filter::Bilinear;
            settings.depth = Some(10);
            settings.shadow_cull = mode;
            settings.paper_mends = mends.into();
            let mut renderer = Renderer::new(Arc::clone(&scene), &settings)?;
            let mut bytes = Vec::new();
            for step in 0..count {
                bytes.extend(renderer.render(step * 799 / (count - 1))?.to_rgb8());
            }
            Outcome::Ok((bytes, renderer.stats().shadow.culled as f64 / renderer.stats().rays.shadow as f64))
        };
        let (right, _) = run(ShadowCull::Off, &[])?;
        for mends in [&[][..]].into_iter().chain(PaperMend::ALL.chunks(1)).chain([PaperMend::ALL]) {
            let (bytes, culled) = run(ShadowCull::PaperLiteral, mends)?;
            let wrong = bytes.chunks(3).zip(right.chunks(3)).filter(|(a, b)| a != b).count();
            let culling = if mends.len() > 1 { "paper".into() } else { format!("paper-literal {mends:?}") };
            println!(
                "{name:<8} {culling:<29} {:>4.1}%  {:.4}%",
                100.0 * culled,
                300.0 * wrong as f64 / right.len() as f64
            );
        }
    }
    Ok(())
}

fn profile(common: &Common, scene: &str, frames: &str, flags: &[&str]) -> Outcome<Value> {
    let folder = tempfile::tempdir()?;
    let mut command = common.umbray("profile", scene, frames, &folder.path().join("report.html"));
    Ok(support::statistics(command.args(flags))?["profile"].take())
}

const HEADINGS: &str =
    "scene    culling       fewer visits, all / best frame  fewer tests    culled  edge tests a pixel  wrong pixels";

fn savings(name: &str, culling: &str, profile: &Value) {
    // A profile keeps either of the paper's kinds under one key.
    let mode = culling.trim_end_matches("-literal");
    let frames = profile["frames"].as_array().map_or(&[][..], Vec::as_slice);
    let [visits, tests] = ["node_visits", "primitive_tests"].map(|kind| {
        let saved = |frames: &[Value]| {
            let [ours, off] =
                [mode, "off"].map(|mode| frames.iter().map(|frame| number(&frame[mode][kind])).sum::<f64>());
            100.0 * (1.0 - ours / off)
        };
        format!("{:.1}% / {:.1}%", saved(frames), frames.chunks(1).map(saved).fold(f64::MIN, f64::max))
    });
    let (stats, pixels) = (&profile[mode]["stats"], number(&profile[mode]["stats"]["rays"]["eye"]));
    println!(
        "{name:<8} {culling:<13} {visits:<31} {tests:<14} {:>5.1}%  {:<19.3} {:.4}%",
        100.0 * number(&stats["shadow"]["culled"]) / number(&stats["rays"]["shadow"]),
        number(&stats["shadow"]["edge_tests"]) / pixels,
        100.0 * number(&profile[mode]["wrong_pixels"]) / pixels,
    );
}
