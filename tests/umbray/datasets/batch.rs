//! Many models in one run.

use super::views::json;
use crate::cli::{program, run, succeed, umbray};
use crate::support::*;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const SET: &str = "--views 3 --size 16x16 --pass color,depth";

/// A tetrahedron as OBJ, which is another for each `height`.
pub fn tetrahedron(height: usize) -> String {
    format!("v 0 0 0\nv 3 0 0\nv 0 {height} 0\nv 0 0 3\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n")
}

/// A folder `models` with five good ones, of which three are like-named, two broken ones, and other files.
pub fn mixed() -> Scratch {
    let scratch = Scratch::new();
    for (height, name) in (1..).zip(["a/chair.obj", "b/chair.obj", "b/deep/CHAIR.OBJ", "part #1 {pass}.obj"]) {
        scratch.write(&format!("models/{name}"), tetrahedron(height));
    }
    scratch.write("models/ball.toml", "# A shot.\nversion = 1\nobject = { shape = 'sphere' }");
    scratch.write("models/cut.glb", "glTF\x02\0\0\0\x7f\x7f\0\0");
    scratch.write("models/wrong.obj", "v 0 0 0\nf 1 2 3\n");
    scratch.write("models/Cargo.toml", "[package]\nversion = '1'");
    scratch.write("models/notes.txt", "");
    scratch.write("models/._chair.obj", "\0\x05");
    scratch
}

/// Every file under `folder`, hidden ones too.
pub fn tree(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = PathBuf::from(path.file_name().unwrap());
        if path.is_dir() {
            files.extend(tree(&path).into_iter().map(|(inner, bytes)| (name.join(inner), bytes)));
        } else {
            files.insert(name, std::fs::read(&path).unwrap());
        }
    }
    files
}

/// Each line of a report, by the model's name.
pub fn report(text: &str) -> BTreeMap<String, Value> {
    let lines = text.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    lines.map(|line| (line["name"].as_str().unwrap().into(), line)).collect()
}

pub fn with_status(report: &BTreeMap<String, Value>, status: &str) -> Vec<String> {
    report.iter().filter(|(_, line)| line["status"] == status).map(|(name, _)| name.clone()).collect()
}

pub const GOOD: [&str; 5] = ["a_chair", "b_chair", "ball", "deep_CHAIR", "part #1 {pass}"];

#[test]
fn every_good_model_gets_its_own_files_and_the_broken_ones_are_reported() {
    let scratch = mixed();
    let command = format!(
        "batch models absent.stl models/a/chair.obj {SET} -o out/{{name}}/{{pass}}_#.png --cameras out/{{name}}/c.json --report -"
    );
    let outcome = umbray(&scratch, &command);
    assert_eq!(outcome.status, 1);
    assert_mentions(&outcome.err, &["cut.glb", "wrong.obj", "absent.stl", "1 .txt", "5 done, 0 kept, 3 failed"]);
    let lines = report(&outcome.out);
    assert_eq!(with_status(&lines, "done"), GOOD);
    assert_eq!(with_status(&lines, "failed"), ["absent", "cut", "wrong"]);
    assert_mentions(lines["wrong"]["error"].as_str().unwrap(), &["wrong.obj", "line 2"]);
    assert_eq!(scratch.list("out"), GOOD);
    for name in GOOD {
        let line = &lines[name];
        assert!(line["error"].is_null() && line["seconds"].as_f64().unwrap() > 0.0 && line["warnings"].is_array());
        let mut alone = program(&scratch, &format!("render {SET} -o alone/{{pass}}_#.png --cameras alone/c.json"));
        assert_eq!(run(alone.arg(line["file"].as_str().unwrap())).status, 0);
        let files = tree(&scratch.path("out").join(name));
        assert!(tree(&scratch.path("alone")).iter().all(|(path, bytes)| files[path] == *bytes), "{name}");
    }
    assert_eq!(json(&scratch, "out/ball/c.json")["frames"][2]["depth_file_path"], "depth_2.png");

    // Only what has changed is made again.
    let resume = |flags: &str| report(&umbray(&scratch, &format!("{command} --resume {flags}")).out);
    assert_eq!(with_status(&resume("--threads 3"), "kept"), GOOD);
    scratch.write("models/a/chair.obj", tetrahedron(9));
    scratch.write("out/ball/depth_1.png", "damaged");
    std::fs::remove_file(scratch.path("out/b_chair/c.json")).unwrap();
    assert_eq!(with_status(&resume(""), "done"), GOOD[..3]);
    assert_eq!(with_status(&resume("--samples 2"), "done"), GOOD);
}

#[test]
fn a_killed_batch_goes_on_to_the_same_bytes() {
    let scratch = Scratch::new();
    (1..=12).for_each(|number| drop(scratch.write(&format!("models/m{number:02}.obj"), tetrahedron(number))));
    let command = |folder: &str| {
        format!("batch models {SET} -o {folder}/{{name}}/{{pass}}_#.png --cameras {folder}/{{name}}.json")
    };
    succeed(&scratch, &command("whole"));
    if !has_programs(&["mkfifo"]) {
        return;
    }
    // It hangs at a pipe in place of a frame, so it is sure to be running when it is killed.
    let pipe = scratch.path("cut/m05/depth_1.png");
    std::fs::create_dir_all(pipe.parent().unwrap()).unwrap();
    run(Command::new("mkfifo").arg(&pipe));
    let batch = Running(program(&scratch, &command("cut")).stderr(Stdio::null()).spawn().unwrap());
    wait_for("some models", || {
        ["cut/m07.json", "cut/m05/color_1.png"].iter().all(|file| scratch.path(file).exists()).then_some(())
    });
    drop(batch);
    std::fs::remove_file(pipe).unwrap();
    let lines = report(&succeed(&scratch, &format!("{} --resume --report -", command("cut"))).out);
    assert!(lines["m05"]["status"] == "done" && !with_status(&lines, "kept").is_empty());
    assert!(tree(&scratch.path("cut")) == tree(&scratch.path("whole")));
}

#[test]
fn a_model_that_is_too_large_fails_alone() {
    let scratch = Scratch::new();
    scratch.write("models/small.obj", tetrahedron(1));
    scratch.write("models/vast.toml", "version = 1\nobject = { terrain = { cells = 1025 } }");
    let outcome = umbray(&scratch, "batch models --size 8x8 --memory 4 --report -");
    let lines = report(&outcome.out);
    assert!(outcome.status == 1 && lines["small"]["status"] == "done" && scratch.path("small.png").exists());
    assert_mentions(lines["vast"]["error"].as_str().unwrap(), &["vast.toml", "too large", "limit is 4"]);
}

#[test]
fn outputs_that_models_could_share_are_refused() {
    let scratch = mixed();
    for flags in ["-o out.png", "-o {name}.png --cameras c.json", "-o {name}##.png", "-o {name}.doc", "--models 7"] {
        assert_eq!(umbray(&scratch, &format!("batch models {flags}")).status, 2, "{flags}");
    }
    assert_eq!(umbray(&scratch, "batch models --report models/wrong.obj").status, 1);
    assert!(std::fs::read(scratch.path("models/wrong.obj")).unwrap().starts_with(b"v 0"));
    std::fs::create_dir(scratch.path("empty")).unwrap();
    assert_mentions(&umbray(&scratch, "batch empty").err, &["empty", "no model"]);

    // The shot has several frames.
    scratch.write("shot_0001.obj", tetrahedron(1));
    let lines = report(&umbray(&scratch, "batch shot.toml shot_0001.obj --size 8x8 --report -").out);
    assert_eq!(with_status(&lines, "done"), ["shot_0001"]);
    assert_mentions(lines["shot"]["error"].as_str().unwrap(), &["shot_0001", "####"]);
    succeed(&scratch, "batch shot.toml shot_0001.obj --size 8x8 --time 0.1 -o stills/{name}.jpg");
    assert_eq!(scratch.list("stills"), ["shot.jpg", "shot_0001.jpg"]);
}

#[cfg(target_os = "linux")]
#[test]
fn a_thousand_models_need_no_more_memory_than_a_hundred() {
    use std::io::{BufRead, BufReader};
    let scratch = Scratch::new();
    // More lines follow the thousandth than a pipe holds, so the program is still there to be asked.
    let long_name = "x".repeat(180);
    (0..1300).for_each(|number| drop(scratch.write(&format!("models/{number}{long_name}.obj"), tetrahedron(3))));
    let mut command =
        program(&scratch, "batch models --size 32x32 --samples 1 --threads 2 -o out/{name}.png --report -");
    let mut batch = Running(command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap());
    let mut lines = BufReader::new(batch.0.stdout.take().unwrap()).lines();
    let [hundred, thousand] = [100, 900].map(|more| {
        assert_eq!(lines.by_ref().take(more).count(), more);
        let status = std::fs::read_to_string(format!("/proc/{}/status", batch.0.id())).unwrap();
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak.unwrap().trim().parse::<u64>().unwrap()
    });
    assert!(thousand <= hundred + hundred / 8, "{hundred} kB, and then {thousand} kB");
}
