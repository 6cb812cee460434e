//! Videos, and renders that are killed and resumed.

use crate::cli::{program, run, stats, succeed, umbray};
use crate::support::*;
use image::AnimationDecoder;
use serde_json::{Value, json};
use std::io::Cursor;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

const TEXTURED: &str = "version = 1\nrender = { size = [40, 30], duration = 1 }\nobject.model = 'box.toml'";
const BOX: &str = "version = 1\nobject = { shape = 'box', material.texture = 't.ppm', rotation = { keys = [[0, [0, 0, 0]], [9, [0, 900, 0]]] } }";

/// A folder whose `a.toml` includes a model with a texture.
pub fn textured() -> Scratch {
    let scratch = Scratch::new();
    [("a.toml", TEXTURED), ("box.toml", BOX), ("t.ppm", "P6 1 1 255 abc")]
        .into_iter()
        .for_each(|(name, text)| drop(scratch.write(name, text)));
    scratch
}

pub fn contents(scratch: &Scratch, folder: &str) -> Vec<(String, Vec<u8>)> {
    scratch
        .list(folder)
        .into_iter()
        .map(|name| (name.clone(), std::fs::read(scratch.path(folder).join(name)).unwrap()))
        .collect()
}

#[test]
fn resume_keeps_only_whole_frames_of_the_same_inputs_and_settings() {
    let scratch = textured();
    let rendered = |flags: &str| {
        stats(&scratch, &format!("render a.toml -o out/##.png --resume {flags}"))["frames"].as_u64().unwrap()
    };
    succeed(&scratch, "render a.toml -o out/##.png --frames 0-9");
    assert_eq!(
        [rendered(""), rendered(""), rendered("--threads 1 --accel kd --shadow-cull off --gpu off")],
        [14, 0, 0]
    );
    let whole = contents(&scratch, "out");
    scratch.write("out/03.png", &whole[3].1[..99]);
    scratch.write("out/04.png", &whole[5].1);
    std::fs::remove_file(scratch.path("out/06.png")).unwrap();
    assert_eq!((rendered(""), contents(&scratch, "out")), (3, whole.clone()));

    // The same length and time, so that only the contents tell.
    let time = scratch.path("t.ppm").metadata().unwrap().modified().unwrap();
    std::fs::File::options()
        .write(true)
        .open(scratch.write("t.ppm", "P6 1 1 255 xbc"))
        .unwrap()
        .set_modified(time)
        .unwrap();
    assert_eq!(rendered(""), 24);
    assert!(contents(&scratch, "out").iter().zip(&whole).all(|(new, old)| new != old));
    scratch.write("box.toml", BOX.replace("900", "800"));
    assert_eq!([rendered(""), rendered("--samples 2"), rendered("--samples 2 --fps 24.5 --frames 0-23")], [24; 3]);
}

/// These stand for users' stored records, and are never edited.
#[test]
fn a_stored_record_of_version_1_still_vouches_for_its_frame() {
    let scratch = textured();
    scratch.write("out/07.png", "any bytes");
    scratch.write("out/.umbray/07.png.json", include_str!("../records/version-1.json"));
    let flags = "--frames 7 --resume --fps 30 --sun 10,20 --background 0,0.5,1 --pass shadow";
    assert_eq!(stats(&scratch, &format!("render a.toml -o out/##.png {flags}"))["frames"], 0);
}

#[test]
fn a_render_killed_twenty_times_ends_as_an_unbroken_one() {
    let (scratch, mut rng) = (textured(), fastrand::Rng::with_seed(9));
    let command = |folder: &str| format!("render a.toml --fps 400 --size 64x48 -o {folder}/###.png --resume");
    succeed(&scratch, &command("whole"));
    std::fs::create_dir(scratch.path("out")).unwrap();
    let mut killed = 0;
    for _ in 0..20 {
        let (before, mut process) =
            (scratch.list("out"), Running(program(&scratch, &command("out")).stderr(Stdio::null()).spawn().unwrap()));
        wait_for("a frame", || {
            (scratch.list("out") != before || process.0.try_wait().unwrap().is_some()).then_some(())
        });
        std::thread::sleep(std::time::Duration::from_micros(rng.u64(..3000)));
        killed += u32::from(process.0.kill().and_then(|()| process.0.wait()).unwrap().signal() == Some(9));
    }
    succeed(&scratch, &command("out"));
    assert!(
        killed >= 15 && contents(&scratch, "out") == contents(&scratch, "whole"),
        "{killed}: {:?}",
        scratch.list("out")
    );
}

#[test]
fn ctrl_c_stops_a_frame_and_says_how_to_go_on() {
    let scratch = textured();
    let endless = "render a.toml --size 4000x4000 --samples 1024 -o out/#.png";
    let mut process = Running(program(&scratch, endless).stderr(Stdio::piped()).spawn().unwrap());
    wait_for("the checks", || scratch.path("out").exists().then_some(()));
    run(Command::new("sh").args(["-c", &format!("kill -INT {}", process.0.id())]));
    assert_eq!(wait_for("its end", || process.0.try_wait().unwrap()).signal(), Some(2));
    assert_mentions(&std::io::read_to_string(process.0.stderr.take().unwrap()).unwrap(), &["--resume"]);
    assert_eq!(scratch.list("out"), [""; 0]);
}

#[test]
fn a_write_that_runs_out_of_room_leaves_no_part_of_a_frame() {
    let scratch = textured();
    let limited = "trap '' XFSZ; ulimit -f 1; exec \"$0\" render a.toml -o out/#.ppm";
    let outcome =
        run(Command::new("sh").args(["-c", limited, env!("CARGO_BIN_EXE_umbray")]).current_dir(scratch.path("")));
    assert_eq!((outcome.status, scratch.list("out").len()), (1, 0));
    assert_mentions(&outcome.err, &["error: out/0.ppm: cannot write it", "--resume"]);
}

#[test]
fn gif_and_animated_png_hold_every_frame_and_keep_the_time() {
    let scratch = textured();
    for name in ["f/#.png", "a.apng", "a.gif"] {
        succeed(
            &scratch,
            &format!("render a.toml --fps 30 --frames 0-5 --size 41x31 --background transparent --samples 1 -o {name}"),
        );
    }
    let read = |name: &str| Cursor::new(std::fs::read(scratch.path(name)).unwrap());
    let png = image::codecs::png::PngDecoder::new(read("a.apng"))
        .unwrap()
        .apng()
        .unwrap()
        .into_frames()
        .collect_frames()
        .unwrap();
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let gif: Vec<_> = options.read_info(read("a.gif")).unwrap().into_iter().map(Result::unwrap).collect();
    assert_eq!(
        (png.len(), gif.len(), png[0].delay().numer_denom_ms(), gif.iter().map(|frame| frame.delay).sum()),
        (6, 6, (100, 3), 20)
    );
    for (number, (png, gif)) in png.iter().zip(&gif).enumerate() {
        let expected = image::open(scratch.path(&format!("f/{number}.png"))).unwrap().into_rgba8();
        assert!(*png.buffer() == expected);
        assert!(gif.buffer.iter().zip(expected.iter()).all(|(a, b)| a.abs_diff(*b) <= 6));
    }
    assert!(!scratch.path("a.gif.frames").exists());
    assert_eq!(
        stats(
            &scratch,
            "render a.toml --fps 30 --frames 0-5 --size 41x31 --background transparent --samples 1 -o a.gif --resume"
        )["frames"],
        0
    );
}

#[test]
fn videos_have_the_right_frames_rate_and_colours() {
    if !has_programs(&["ffmpeg", "ffprobe"]) {
        return;
    }
    let (scratch, flags) =
        (textured(), "--fps 30000/1001 --frames 0-4 --size 641x361 --samples 1 --background 200,40,90");
    scratch.write("t.ppm", b"P6 1 1 255 \x10\xD0\x30");
    succeed(&scratch, &format!("render a.toml {flags} -o f/#.png"));
    for name in ["-a%d:b.mp4", "a.webm"] {
        succeed(&scratch, &format!("render a.toml {flags} --output={name}"));
        let tool = |program: &str, before: &str, after: &str| {
            Command::new(program)
                .args(before.split(' '))
                .arg(scratch.path(name))
                .args(after.split_whitespace())
                .output()
                .unwrap()
                .stdout
        };
        let stream = serde_json::from_slice::<Value>(&tool("ffprobe", "-count_frames -show_streams -of json", ""))
            .unwrap()["streams"][0]
            .take();
        let found = [
            "nb_read_frames",
            "r_frame_rate",
            "width",
            "height",
            "pix_fmt",
            "color_space",
            "color_primaries",
            "color_transfer",
            "color_range",
        ]
        .map(|key| &stream[key]);
        assert_eq!(
            json!(found),
            json!(["5", "30000/1001", 642, 362, "yuv420p", "bt709", "bt709", "iec61966-2-1", "tv"]),
            "{name}"
        );
        let decoded = tool(
            "ffmpeg",
            "-i",
            "-sws_flags accurate_rnd+full_chroma_int -vf format=rgb24,crop=641:361:0:0 -f rawvideo -",
        );
        for (number, frame) in decoded.chunks(641 * 361 * 3).enumerate() {
            let expected = image::open(scratch.path(&format!("f/{number}.png"))).unwrap();
            assert!(
                differing(frame, expected.as_bytes(), 4) < 641 * 361 / 25,
                "{name}: {}",
                differing(frame, expected.as_bytes(), 4)
            );
        }
    }
}

#[test]
fn a_missing_encoder_is_found_first_and_a_failed_one_loses_no_frame() {
    let scratch = textured();
    let with_tools = |flags: &str| {
        run(program(&scratch, &format!("render a.toml -o a.mp4 {flags}")).env("PATH", scratch.path("tools")))
    };
    let outcome = with_tools("");
    assert_eq!((outcome.status, scratch.path("a.mp4.frames").exists()), (1, false));
    assert_mentions(&outcome.err, &["ffmpeg", ".gif"]);

    // It takes the trial frame, but not a whole video.
    let script = "#!/bin/sh\nPATH=/usr/bin:/bin\n[ $(wc -c) -lt 9000 ] || { echo out of memory >&2; exit 1; }";
    std::fs::set_permissions(scratch.write("tools/ffmpeg", script), PermissionsExt::from_mode(0o755)).unwrap();
    assert_mentions(&with_tools("").err, &["error: a.mp4: ffmpeg failed", "out of memory", "a.mp4.frames", "--resume"]);
    assert_eq!((scratch.list("a.mp4.frames").len(), scratch.path("a.mp4").exists()), (24, false));
    assert_mentions(&with_tools("--resume").err, &["24 of 24 frames"]);
    assert_eq!(umbray(&scratch, "render a.toml --fps 60 -o a.gif").status, 2);
}
