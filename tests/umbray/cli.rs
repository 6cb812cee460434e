//! The program: flags, files, messages and exit status.

use crate::support::*;
use serde_json::Value;
use std::process::Command;

const MOVING: &str = "version = 1
render = { size = [24, 16], duration = 0.25 }
camera = { name = 'main', eye = [0, 1, 4] }
object = { shape = 'box', material.color = '#d03020', rotation = { keys = [[0, [0, 0, 0]], [0.25, [0, 80, 0]]] } }";

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// The program, in a folder that holds `shot.toml`.
pub fn program(scratch: &Scratch, arguments: &str) -> Command {
    if !scratch.path("shot.toml").exists() {
        scratch.write("shot.toml", MOVING);
    }
    let mut command = Command::new(env!("CARGO_BIN_EXE_umbray"));
    command.args(arguments.split_whitespace()).current_dir(scratch.path(""));
    command
}

pub fn run(command: &mut Command) -> Outcome {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    Outcome { status: output.status.code().unwrap(), out, err }
}

pub fn umbray(scratch: &Scratch, arguments: &str) -> Outcome {
    run(&mut program(scratch, arguments))
}

/// The statistics of a run that succeeds.
pub fn stats(scratch: &Scratch, arguments: &str) -> Value {
    serde_json::from_str(&succeed(scratch, &format!("{arguments} --stats -")).out).unwrap()
}

pub fn succeed(scratch: &Scratch, arguments: &str) -> Outcome {
    let outcome = umbray(scratch, arguments);
    assert_eq!(outcome.status, 0, "{arguments}: {}", outcome.err);
    outcome
}

#[test]
fn the_bundled_shot_renders_quietly() {
    let scratch = Scratch::new();
    std::fs::copy(bundled_shot(), scratch.path("orrery.toml")).unwrap();
    let outcome = succeed(&scratch, "render orrery.toml --size 64x36 --frames 0-95x50 -o out/new/####.png");
    assert_eq!((outcome.out.as_str(), outcome.err.as_str()), ("", ""));
    assert_eq!(scratch.list("out/new"), ["0000.png", "0050.png"]);
}

#[test]
fn all_frames_are_the_default_and_each_gets_a_file() {
    let scratch = Scratch::new();
    assert_mentions(&succeed(&scratch, "render shot.toml -o out/f.ppm").err, &["f_####.ppm"]);
    assert_eq!(scratch.list("out"), (0..6).map(|frame| format!("f_{frame:04}.ppm")).collect::<Vec<_>>());
    succeed(&scratch, "render --time 0.125 -o still.ppm shot.toml");
    succeed(&scratch, "render --frames 1 --fps 8 shot.toml --threads 1 -o slow.ppm");
    let [third, still, slow] =
        ["out/f_0003.ppm", "still.ppm", "slow.ppm"].map(|name| std::fs::read(scratch.path(name)).unwrap());
    assert!(third == still && third == slow);
}

#[test]
fn every_format_holds_the_same_picture() {
    let scratch = Scratch::new();
    let [png, ppm, jpeg, exr] = ["png", "ppm", "JPG", "exr"].map(|extension| {
        succeed(&scratch, &format!("render shot.toml --frames 2 --size 96x64 --background 0,0.5,1 -o a.{extension}"));
        image::open(scratch.path(&format!("a.{extension}"))).unwrap()
    });
    assert_eq!(png.as_bytes(), ppm.as_bytes());
    assert_eq!(png.as_bytes()[..3], [0, 128, 255]);
    assert!(differing(png.as_bytes(), jpeg.as_bytes(), 24) < 60);
    assert_near(exr.into_rgba32f().get_pixel(0, 0).0, [0.0, 0.214, 1.0, 1.0], 1e-3);
}

#[test]
fn flags_override_the_file() {
    let scratch = Scratch::new();
    succeed(
        &scratch,
        "render shot.toml --frames 0 --eye -3,0,0 --target 0,0,0 --fov 90 --size 9x9 --pass depth --background transparent -o a.exr",
    );
    let depth = image::open(scratch.path("a.exr")).unwrap().into_rgba32f();
    assert_near(depth.get_pixel(4, 4).0, [2.5, 2.5, 2.5, 1.0], 1e-5);
    assert_eq!(depth.pixels().filter(|pixel| pixel[3] > 0.0).count(), 1);
}

#[test]
fn statistics_are_json_and_alone_on_standard_output() {
    let scratch = Scratch::new();
    let stats: Value =
        serde_json::from_str(&succeed(&scratch, "render shot.toml --orbit 3 --samples 2 --stats -").out).unwrap();
    assert_eq!([&stats["frames"], &stats["triangles"], &stats["rays"]["eye"]], [3, 12, 3 * 24 * 16 * 2]);
    assert!(stats["seconds"].as_f64().unwrap() > 0.0 && stats["rays"]["shadow"].as_u64().unwrap() > 0);
    succeed(&scratch, "render shot.toml --orbit 3 --samples 2 --stats new/stats.json");
    let filed: Value = serde_json::from_slice(&std::fs::read(scratch.path("new/stats.json")).unwrap()).unwrap();
    assert_eq!(filed["rays"], stats["rays"]);
}

#[test]
fn info_describes_a_file_or_the_machine() {
    let scratch = Scratch::new();
    assert_mentions(&succeed(&scratch, "info").out, &[umbray::SimdPath::best().name(), "gpu adapter"]);
    assert_mentions(&succeed(&scratch, "info shot.toml").out, &["triangles:", "main"]);
    let facts: Value = serde_json::from_str(&succeed(&scratch, "info shot.toml --json").out).unwrap();
    assert_eq!([&facts["frames"], &facts["moving_triangles"]], [6, 12]);
}

#[test]
fn wrong_usage_exits_with_2_and_writes_nothing() {
    let scratch = Scratch::new();
    let flags = [
        "--size 0x5",
        "--size 99999x99999",
        "--size big",
        "--frames 5-2",
        "--frames 0-99999999999",
        "--samples 0",
        "--depth 0",
        "--depth 999",
        "--fov 180",
        "--fps 0",
        "--orbit 0",
        "--threads 0",
        "--cutoff -1",
        "--eye 1,2",
        "--eye nan,0,0",
        "--sun 0,91",
        "--eye 1,1,1 --target 1,1,1",
        "--time 1 --frames 1",
        "--background 2.5,0,0",
        "--background transparent -o a.jpg",
        "-o a.tiff",
        "--pass glow",
        "--simd mmx",
        "--accel grid",
        "--shadow-cull maybe",
        "--nonsense",
        "--light-size 200",
        "--soft-samples 0",
        "--shadow-map-size 99999",
        "--up x",
        "--time 1 -o a.gif",
        "-o ####.mp4",
        "--background transparent -o a.mp4",
    ];
    for flags in flags {
        let outcome = umbray(&scratch, &format!("render shot.toml {flags}"));
        assert!(
            outcome.status == 2 && outcome.err.starts_with("error:"),
            "{flags}: {} {}",
            outcome.status,
            outcome.err
        );
    }
    assert_eq!(scratch.list(""), ["shot.toml"]);
}

#[test]
fn failures_exit_with_1_name_the_cause_and_lose_nothing() {
    let scratch = Scratch::new();
    scratch.write("taken.png/kept", "");
    let cases: [(&str, &[&str]); 7] = [
        ("render gone.glb", &["gone.glb"]),
        ("info taken.png", &["taken.png", "folder"]),
        ("render shot.toml --frames 4-6", &["shot.toml", "no frame 6", "0-5"]),
        ("render shot.toml --camera mian", &["shot.toml", "did you mean `main`"]),
        ("render shot.toml --frames 0 -o taken.png", &["taken.png", "folder"]),
        ("render shot.toml -o shot.toml/####.png", &["shot.toml/0000.png"]),
        ("render shot.toml --stats shot.toml", &["one of the input files"]),
    ];
    for (arguments, parts) in cases {
        let outcome = umbray(&scratch, arguments);
        assert_eq!(outcome.status, 1, "{arguments}");
        assert_mentions(&outcome.err, &[&["error: "], parts].concat());
        assert_eq!(scratch.list(""), ["shot.toml", "taken.png"]);
        assert_eq!(std::fs::read_to_string(scratch.path("shot.toml")).unwrap(), MOVING);
    }
}

#[test]
fn the_common_flags_come_first_and_the_short_help_has_no_others() {
    let scratch = Scratch::new();
    for command in ["render", "profile", "farm"] {
        let [short, long] = ["-h", "--help"].map(|flag| succeed(&scratch, &format!("{command} {flag}")).out);
        assert_mentions(&short, &["--output", "--size", "--gi ", "--help"]);
        assert!(!short.contains("--shadow-cull") && short.lines().count() < 45, "{short}");
        let order = ["--output <", "--size <", "--gi <", "\nCamera:", "\nLight:", "\nQuality:", "--shadow-cull <"];
        assert!(order.map(|part| long.find(part).expect(part)).is_sorted(), "{long}");
    }
    assert_mentions(&succeed(&scratch, "batch -h").out, &["--views <", "--cameras <", "--report <"]);
}

#[test]
fn every_command_has_examples_and_completions() {
    let scratch = Scratch::new();
    for command in ["render", "profile", "shade", "cull", "farm", "info", "completions"] {
        assert_mentions(&succeed(&scratch, &format!("{command} --help")).out, &[&format!("\n  umbray {command} ")]);
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert_mentions(&succeed(&scratch, &format!("completions {shell}")).out, &["shadow-cull", "farm"]);
    }
}
