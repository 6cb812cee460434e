//! The BART scenes, against the reference poses and against the Embree baseline.

use crate::one_picture::sequence;
use crate::support::*;
use std::path::PathBuf;
use std::process::Command;
use umbray::{Filter, Renderer, SimdPath};

pub const SCENES: [(&str, u64, u32); 3] = [
    ("bart/kitchen/kitchen.aff", 110_561, 800),
    ("bart/robots/Robot.aff", 71_708, 800),
    ("bart/museum/museum5.aff", 11_308, 300),
];

#[test]
fn poses_match_the_reference() {
    for (name, triangles, frames) in SCENES {
        let Some(path) = data(name) else { return };
        let scene = umbray::load(&path).unwrap();
        assert_eq!((scene.summary().triangles, scene.timeline.frames()), (triangles, frames));
        assert_eq!(scene.warnings(), [""; 0]);
        let table = std::fs::read_to_string(path.with_file_name("expected-transforms.tsv")).unwrap();
        let (mut worst, mut compared) = (0.0_f64, 0);
        for row in table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>()) {
            // The table also lists animations that no block uses.
            let Some(node) = scene.find(row[0]) else { continue };
            let time = scene.timeline.time_of(row[1].parse().unwrap());
            let ours = scene.nodes()[node.index()].transform.parent_from_node(time).to_cols_array_2d();
            for (at, expected) in row[3..].iter().map(|cell| cell.parse::<f64>().unwrap()).enumerate() {
                let error = (ours[at % 4][at / 4] - expected).abs() / expected.abs().max(1.0);
                assert!(error <= 1e-4 || expected.is_nan(), "{name}: {} at frame {} is off by {error}", row[0], row[1]);
                worst = worst.max(error);
            }
            compared += 1;
        }
        println!("{name}: {compared} of {} poses compared, worst error {worst:.1e}", table.lines().count() - 1);
        assert!(compared * 100 >= table.lines().count() * 95);
    }
}

#[test]
fn every_frame_renders_and_depends_on_nothing_else() {
    for (name, _, frames) in SCENES {
        let Some(path) = data(name) else { return };
        let scene = umbray::load(path).unwrap();
        let all = sequence(&scene, &settings(16, |s| s.threads = Some(2)), 0..frames);
        assert!(
            all.iter().all(|picture| picture.pixels().iter().any(|pixel| pixel != &picture.pixels()[0])),
            "{name} has a blank frame"
        );
        for (simd, frame) in SimdPath::available().into_iter().zip([frames - 1, frames / 2, frames / 3, 70]) {
            let alone = sequence(&scene, &settings(16, |s| (s.threads, s.simd) = (Some(1), simd)), [frame]);
            assert!(alone[0] == all[frame as usize], "{name}, frame {frame} on {simd}");
        }
    }
}

#[test]
fn counts_and_pictures_agree_with_the_baseline() {
    let Some(baseline) = std::env::var_os("UMBRAY_BASELINE").map(PathBuf::from).filter(|path| path.exists()) else {
        return skip("the Embree baseline is missing (set UMBRAY_BASELINE)");
    };
    for (name, ..) in &SCENES[..2] {
        let (Some(path), scratch) = (data(name), Scratch::new()) else { return };
        let mut command = Command::new(&baseline);
        let output = command
            .arg(&path)
            .args(["--size", "200x200", "--frames", "0-799x50", "--out"])
            .arg(scratch.path(""))
            .output();
        let theirs: serde_json::Value = serde_json::from_slice(&output.unwrap().stdout).unwrap();
        let mut renderer =
            Renderer::new(umbray::load(&path).unwrap(), &settings(200, |s| s.filter = Filter::Bilinear)).unwrap();
        let wrong_in = |frame: u32| {
            let expected = image::open(scratch.path(&format!("{frame:04}.ppm"))).unwrap().into_rgb8();
            differing(&renderer.render(frame).unwrap().to_rgb8(), &expected, 8)
        };
        let wrong: usize = (0..800).step_by(50).map(wrong_in).sum();
        assert!(wrong * 50 <= 16 * 200 * 200, "{name}: {wrong} pixels differ");
        for (kind, theirs) in theirs["rays"].as_object().unwrap() {
            let ratio = serde_json::json!(renderer.stats().rays)[kind].as_f64().unwrap() / theirs.as_f64().unwrap();
            assert!((ratio - 1.0).abs() <= 0.01, "{name}: {kind} rays are {ratio} times the baseline's");
        }
    }
}
