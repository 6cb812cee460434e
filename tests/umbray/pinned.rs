//! Hashes of a few small frames, so that no picture changes by accident.

use crate::cli::{program, run};
use crate::support::*;
use std::path::Path;

#[test]
fn pictures_change_only_on_purpose() {
    let scratch = Scratch::new();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let pinned = std::fs::read_to_string(folder.join("pinned.txt")).unwrap();
    let render = |line: &str| {
        let (_, arguments) = line.split_once(' ').unwrap();
        let mut command = program(&scratch, &format!("render {arguments} --size 96x54 -o"));
        let outcome = run(command.arg(scratch.path("frame.ppm")).current_dir(&folder));
        assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.err);
        let hash = xxhash_rust::xxh3::xxh3_64(&std::fs::read(scratch.path("frame.ppm")).unwrap());
        format!("{hash:016x} {arguments}")
    };
    let found: Vec<_> =
        pinned.lines().map(|line| if line.starts_with('#') { line.into() } else { render(line) }).collect();
    if std::env::var_os("UMBRAY_REPIN").is_some() {
        std::fs::write(folder.join("pinned.txt"), found.join("\n") + "\n").unwrap();
    }
    let changed: Vec<_> = found.iter().zip(pinned.lines()).filter(|(found, pinned)| found != pinned).collect();
    assert!(changed.is_empty(), "found, and pinned: {changed:#?}");
}
