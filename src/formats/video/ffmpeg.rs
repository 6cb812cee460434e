//! MP4 and WebM, by piping frames to the user's ffmpeg.

use super::description::{Frames, Video, VideoFormat};
use super::encoders::Encoder;
use crate::{Error, Result};
use image::RgbaImage;
use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

/// Converted with the BT.709 matrix, and tagged so. Without the one colours shift, and without the other players guess.
/// The frames keep sRGB's transfer function, which is IEC 61966-2-1.
const COLORS: &str = "-vf scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd+full_chroma_int,\
                      setparams=color_primaries=bt709:color_trc=iec61966-2-1 \
                      -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv";

/// The prefix keeps a name from being read as a flag or a protocol.
fn url(file: &Path) -> OsString {
    let mut url = OsString::from("file:");
    url.push(file);
    url
}

fn failure(video: &Video, cause: impl Display) -> Error {
    Error::Tool(format!("{}: {cause}", video.path.display()))
}

fn not_started(video: &Video, cause: &io::Error) -> Error {
    const MISSING: &str = "this kind of video needs ffmpeg, which is not on the PATH; \
                           install it, or write .gif, .apng or numbered frames";
    match cause.kind() {
        ErrorKind::NotFound => failure(video, MISSING),
        _ => failure(video, format!("cannot start ffmpeg: {cause}")),
    }
}

fn first_lines(said: &[u8]) -> String {
    String::from_utf8_lossy(said).lines().take(3).collect::<Vec<_>>().join("; ")
}

pub(super) fn encode(video: &Video, encoder: &Encoder, file: &Path, count: usize, frames: Frames) -> Result<()> {
    // The colour planes have half the size, so an odd side gets its last pixels twice.
    let [width, height] = video.size.map(|side| side.next_multiple_of(2));
    let [rate, seconds] = video.rate;
    let planes = if video.is_transparent { "yuva420p" } else { "yuv420p" };
    let codec = encoder.flags(f64::from(width) * f64::from(height) * f64::from(rate) / f64::from(seconds));
    let container = if video.format == VideoFormat::Mp4 { "-movflags +faststart -f mp4" } else { "-f webm" };
    let flags = format!(
        "-v error -y -f rawvideo -pix_fmt rgba -s {width}x{height} -framerate {rate}/{seconds} -i - \
         {COLORS} -pix_fmt {planes} {codec} {container}"
    );
    let mut child = Command::new("ffmpeg")
        .args(flags.split_whitespace())
        .arg(url(file))
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|cause| not_started(video, &cause))?;
    let (input, complaints) = (child.stdin.take(), child.stderr.take());
    std::thread::scope(|scope| {
        let listener = scope.spawn(|| {
            let mut said = Vec::new();
            complaints.map(|mut pipe| pipe.read_to_end(&mut said));
            first_lines(&said)
        });
        let feed = |mut pipe: std::process::ChildStdin| {
            for place in 0..count {
                let frame = frames(place)?;
                let padded = RgbaImage::from_fn(width, height, |x, y| {
                    frame[(x.min(frame.width() - 1), y.min(frame.height() - 1))]
                });
                if pipe.write_all(&padded).is_err() {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        let took_all: Result<bool> = input.map_or(Ok(false), feed);
        if took_all.is_err() {
            let _ = child.kill();
        }
        match (child.wait(), took_all?) {
            (Ok(status), true) if status.success() => Ok(()),
            (Ok(status), _) => {
                Err(failure(video, format!("ffmpeg failed ({status}): {}", listener.join().unwrap_or_default())))
            }
            (Err(cause), _) => Err(failure(video, cause)),
        }
    })
}

/// Decodes `file`, to make sure that it holds `count` sound frames. ffmpeg's exit status does not vouch for that: it
/// can be 0 after a failed write.
pub(super) fn verify(video: &Video, file: &Path, count: usize) -> Result<()> {
    // A rate before the input replaces its timestamps, so that no frame is dropped or repeated to suit them.
    let output = Command::new("ffmpeg")
        .args("-v error -nostdin -xerror -err_detect explode -r 25 -i".split(' '))
        .arg(url(file))
        .args("-map 0:v:0 -f framecrc -".split(' '))
        .output()
        .map_err(|cause| not_started(video, &cause))?;
    if !output.status.success() {
        let said = first_lines(&output.stderr);
        return Err(failure(
            video,
            format!("ffmpeg wrote a video that it cannot read back ({}): {said}", output.status),
        ));
    }
    // Each frame has a line, which starts with its stream's number.
    let found = output.stdout.split(|&byte| byte == b'\n').filter(|line| line.starts_with(b"0,")).count();
    if found != count {
        return Err(failure(video, format!("ffmpeg wrote a video that holds {found} of {count} frames")));
    }
    Ok(())
}
