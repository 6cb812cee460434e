//! An ffmpeg that lacks an encoder, or that fails and says nothing.

use super::stand_in;
use crate::cli::{program, run, stats};
use crate::film::textured;
use crate::support::*;
use std::process::Command;

/// Passes the reading of a video to the real ffmpeg. For the writing of one, it leaves the file's name in `$file`.
const PREAMBLE: &str = r#"case "$*" in *rawvideo*) ;; *) exec ffmpeg "$@" ;; esac
for word; do file=${word#file:}; done"#;

#[test]
fn an_encoder_that_fails_with_status_0_loses_no_frame() {
    if !has_programs(&["ffmpeg"]) {
        return;
    }
    let faults = [
        ("cat >/dev/null", "cannot read back"),
        (r#"cat >/dev/null; echo nonsense >"$file""#, "cannot read back"),
        // A frame is 40x30 pixels of four bytes.
        (r#"head -c 110400 | ffmpeg "$@"; cat >/dev/null"#, "holds 23 of 24 frames"),
        (r#"ffmpeg "$@"; head -c $(($(wc -c <"$file") * 9 / 10)) "$file" >cut; cat cut >"$file""#, "ffmpeg wrote a"),
    ];
    for name in ["a.mp4", "a.webm"] {
        let scratch = textured();
        let render = format!("render a.toml --resume -o {name}");
        scratch.write(name, "an earlier video");
        for (fault, complaint) in faults {
            let path = stand_in(&scratch, "ffmpeg", &format!("{PREAMBLE}\n{fault}"));
            let outcome = run(program(&scratch, &render).env("PATH", path));
            assert_eq!((outcome.status, scratch.list(&format!("{name}.frames")).len()), (1, 24), "{name}: {fault}");
            assert_mentions(&outcome.err, &[complaint, "--resume"]);
            assert_eq!(std::fs::read(scratch.path(name)).unwrap(), b"an earlier video");
        }
        assert_eq!(stats(&scratch, &render)["frames"], 0);
        assert!(!scratch.path(&format!("{name}.frames")).exists());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_video_that_cannot_be_synced_loses_no_frame() {
    let scratch = textured();
    // Linux refuses to sync /dev/null.
    let script = format!(
        "case \"$*\" in *framecrc*) yes 0, | head -24; exit ;; esac\n{PREAMBLE}\ncat >/dev/null; ln -sf /dev/null \"$file\""
    );
    let outcome = run(program(&scratch, "render a.toml -o a.mp4").env("PATH", stand_in(&scratch, "ffmpeg", &script)));
    assert_mentions(&outcome.err, &["a.mp4: cannot write it"]);
    assert_eq!((outcome.status, scratch.list("a.mp4.frames").len(), scratch.path("a.mp4").exists()), (1, 24, false));
}

#[test]
fn without_the_usual_encoder_another_is_used_and_named() {
    if !has_programs(&["ffmpeg", "ffprobe"]) {
        return;
    }
    let scratch = textured();
    let script = r#"case "$*" in *264*|*vp9*) echo Unknown encoder >&2; exit 1 ;; esac; exec ffmpeg "$@""#;
    let path = stand_in(&scratch, "ffmpeg", script);
    let cases = [
        ("a.mp4", "", "using mpeg4", "mpeg4,24"),
        ("a.webm", "--background transparent", "using libvpx (VP8)", "vp8,24"),
    ];
    for (name, flags, warning, stream) in cases {
        let outcome = run(program(&scratch, &format!("render a.toml {flags} -o {name}")).env("PATH", &path));
        assert_eq!(outcome.status, 0, "{}", outcome.err);
        assert_mentions(&outcome.err, &["warning:", "Unknown encoder", warning]);
        let question = "-count_frames -show_entries stream=codec_name,nb_read_frames -of csv=p=0";
        assert_mentions(&run(Command::new("ffprobe").args(question.split(' ')).arg(scratch.path(name))).out, &[stream]);
    }
}

#[test]
fn a_sound_video_passes_the_check_at_any_rate() {
    if !has_programs(&["ffmpeg"]) {
        return;
    }
    let scratch = textured();
    scratch.write("long.toml", "version = 1\nrender = { size = [16, 16], duration = 900 }\nobject.shape = 'box'");
    for (fps, name) in [("0.02", "slow.mp4"), ("0.02", "slow.webm"), ("700", "fast.mp4"), ("700", "fast.webm")] {
        assert_eq!(stats(&scratch, &format!("render long.toml --fps {fps} --frames 0-11 -o {name}"))["frames"], 12);
        assert!(scratch.path(name).is_file());
    }
}
