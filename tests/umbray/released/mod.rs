//! What commit 80bd7a5 released keeps working: its items, flags and statistics, and the files that it stored.
//! These tests and their fixtures stand for users' programs and data, and are never edited.

// The items need only compile.
#[allow(dead_code, clippy::all)]
mod root_items;
#[allow(dead_code, clippy::all)]
mod scene_items;
#[allow(dead_code, clippy::all)]
mod terrain_items;

use crate::cli::{stats, succeed, umbray};
use crate::support::*;
use serde_json::Value;
use std::path::{Path, PathBuf};

/// Compiles only if the value has this type.
#[allow(dead_code)]
fn is<T>(_: &T) {}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

/// A folder with a render of four frames, of which the release has made two.
fn night() -> Scratch {
    let scratch = Scratch::new();
    for folder in ["", "out", "out/.umbray"] {
        let entries = std::fs::read_dir(fixture("released/night").join(folder)).unwrap();
        for path in entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()) {
            let name = Path::new(folder).join(path.file_name().unwrap());
            scratch.write(name.to_str().unwrap(), std::fs::read(&path).unwrap());
        }
    }
    scratch
}

#[test]
fn every_flag_and_value_is_still_taken() {
    let scratch = Scratch::new();
    for line in include_str!("../../released/flags.txt").lines().skip(1) {
        let words: Vec<_> = line.split(' ').collect();
        let [command, flag, values @ ..] = &words[..] else { panic!("{line}") };
        if *command == "preview" && !cfg!(feature = "preview") {
            continue;
        }
        // Words are read in order, so help is printed only if those before it are right.
        for value in if values.is_empty() { &[""] } else { values } {
            let outcome = umbray(&scratch, &format!("{command} {flag} {value} --help"));
            let is_only_the_value = *value == "VALUE" && outcome.err.contains("invalid value 'VALUE'");
            assert!(outcome.status == 0 || is_only_the_value, "{command} {flag} {value}: {}", outcome.err);
        }
    }
}

#[test]
fn every_statistic_is_still_there() {
    let scratch = night();
    for entry in include_str!("../../released/statistics.txt").replace('\r', "").split("\n\n").skip(1) {
        let (command, keys) = entry.split_once('\n').unwrap();
        if command.contains("--gpu on") && !has_gpu() {
            continue;
        }
        let printed = succeed(&scratch, command).out;
        let json: Value = serde_json::from_str(&printed[printed.find('{').unwrap()..]).unwrap();
        let lost: Vec<_> = keys.lines().filter(|key| json.pointer(key).is_none()).collect();
        assert!(lost.is_empty(), "{command}: {lost:?}");
    }
}

#[test]
fn stored_shots_open_whole() {
    for name in ["orrery", "flight", "avenue"] {
        let scene = umbray::load(fixture(&format!("shots/{name}.toml"))).unwrap();
        assert!(scene.warnings().is_empty() && scene.cameras().count() == 1, "{name}: {:?}", scene.warnings());
    }
}

#[test]
fn a_render_begun_by_the_release_is_finished_with_one_warning() {
    let scratch = night();
    let command = "render shot.toml --light-size 5 -o out/#.png --resume";
    let outcome = succeed(&scratch, command);
    assert_mentions(&outcome.err, &["2 of 4 frames are finished", "earlier release", "0-1"]);
    assert_eq!(outcome.err.matches("warning:").count(), 1, "{}", outcome.err);
    assert_eq!(scratch.list("out"), ["0.png", "1.png", "2.png", "3.png"]);
    for name in ["out/0.png", "out/1.png"] {
        let stored = std::fs::read(fixture("released/night").join(name)).unwrap();
        assert_eq!(std::fs::read(scratch.path(name)).unwrap(), stored);
    }
    // Other inputs are other frames, whichever release made them.
    assert_eq!(stats(&night(), &command.replace("size 5", "size 6"))["frames"], 4);
}
