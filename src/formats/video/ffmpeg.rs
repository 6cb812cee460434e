//! MP4 and WebM, by piping frames to the user's ffmpeg.

use super::description::{Frames, Video, VideoFormat};
use crate::{Error, Result};
use image::RgbaImage;
use std::ffi::OsString;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

/// Converted with the BT.709 matrix, and tagged so. Without the one colours shift, and without the other players guess.
const COLORS: &str = "-vf scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd+full_chroma_int,\
                      setparams=color_primaries=bt709:color_trc=bt709 \
                      -colorspace bt709 -color_primaries bt709 -color_trc bt709 -color_range tv";
const MP4: &str = "-c:v libx264 -crf 16 -movflags +faststart -f mp4";
const WEBM: &str = "-c:v libvpx-vp9 -crf 20 -b:v 0 -row-mt 1 -cpu-used 3 -f webm";

pub(super) fn encode(video: &Video, file: &Path, count: usize, frames: Frames) -> Result<()> {
    // The colour planes have half the size, so an odd side gets its last pixels twice.
    let ([width, height], [rate, seconds]) = (video.size.map(|side| side.next_multiple_of(2)), video.rate);
    let (codec, planes) = (
        if video.format == VideoFormat::Mp4 { MP4 } else { WEBM },
        if video.is_transparent { "yuva420p" } else { "yuv420p" },
    );
    let flags = format!(
        "-v error -y -f rawvideo -pix_fmt rgba -s {width}x{height} -framerate {rate}/{seconds} -i - \
         {COLORS} -pix_fmt {planes} {codec}"
    );
    // The prefix keeps a name from being read as a flag or a protocol.
    let mut target = OsString::from("file:");
    target.push(file);
    let mut command = Command::new("ffmpeg");
    command
        .args(flags.split_whitespace())
        .arg(target)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped());
    let failed = |cause: &dyn std::fmt::Display| Error::Tool(format!("{}: {cause}", video.path.display()));
    let mut child = command.spawn().map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => failed(
            &"this kind of video needs ffmpeg, which is not on the PATH; \
              install it, or write .gif, .apng or numbered frames",
        ),
        _ => failed(&format!("cannot start ffmpeg: {cause}")),
    })?;
    let (input, complaints) = (child.stdin.take(), child.stderr.take());
    std::thread::scope(|scope| {
        let listener = scope.spawn(|| {
            let mut said = Vec::new();
            complaints.map(|mut pipe| pipe.read_to_end(&mut said));
            String::from_utf8_lossy(&said).lines().take(3).collect::<Vec<_>>().join("; ")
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
                Err(failed(&format!("ffmpeg failed ({status}): {}", listener.join().unwrap_or_default())))
            }
            (Err(cause), _) => Err(failed(&cause)),
        }
    })
}
