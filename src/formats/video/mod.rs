//! Making one file of many frames: MP4 and WebM through ffmpeg, GIF and animated PNG by ourselves.

mod apng;
mod description;
mod ffmpeg;
mod gif;

pub(crate) use description::Video;
pub use description::VideoFormat;

use super::{output, source};
use crate::{Error, Result};
use description::Frames;
use image::RgbaImage;
use std::path::{Path, PathBuf};

impl Video {
    /// Finds out whether it can be encoded, by encoding a frame.
    pub fn new(path: &Path, format: VideoFormat, size: [u32; 2], fps: f64, is_transparent: bool) -> Result<Self> {
        let refuse = |cause: &str| Err(Error::Setting(format!("{}: {cause}", path.display())));
        let most_fps = if format == VideoFormat::Gif { 50.0 } else { 1000.0 };
        if is_transparent && !format.has_alpha() {
            return refuse("a transparent background needs a .webm, .gif or .apng video");
        } else if !(0.01..=most_fps).contains(&fps) {
            return refuse(&format!("this kind of video plays from 0.01 to {most_fps} frames a second, not {fps}"));
        }
        let rates = (1..=1001_u16).map(|seconds| [(fps * f64::from(seconds)).round() as u16, seconds]);
        let miss =
            |[frames, seconds]: [u16; 2]| ((f64::from(frames) / f64::from(seconds) / fps - 1.0).abs() * 1e9) as u64;
        let video = Self {
            path: path.into(),
            format,
            size,
            rate: rates.min_by_key(|&rate| miss(rate)).unwrap_or([1; 2]),
            is_transparent,
        };
        if matches!(format, VideoFormat::Mp4 | VideoFormat::Webm) {
            video.encode(1, &|_| Ok(RgbaImage::new(size[0], size[1])))?;
        }
        Ok(video)
    }

    fn encode(&self, count: usize, frames: Frames) -> Result<tempfile::NamedTempFile> {
        let partial = output::partial(&source::identity(&self.path)).map_err(|cause| self.failed(cause))?;
        match self.format {
            VideoFormat::Mp4 | VideoFormat::Webm => ffmpeg::encode(self, partial.path(), count, frames),
            VideoFormat::Gif => gif::encode(self, partial.as_file(), count, frames),
            VideoFormat::Apng => apng::encode(self, partial.as_file(), count, frames),
        }?;
        Ok(partial)
    }

    /// Writes the file, whole or not at all. `frame` gives the PNG file of each of its `count` frames.
    pub fn write(&self, count: usize, frame: &dyn Fn(usize) -> Result<PathBuf>) -> Result<()> {
        let read = |place: usize| {
            let pixels = super::image::read_pixels(&frame(place)?)?;
            if pixels.dimensions() == self.size.into() {
                Ok(pixels)
            } else {
                Err(self.failed("a frame has changed its size"))
            }
        };
        self.encode(count, &read)?
            .persist(source::identity(&self.path))
            .map(drop)
            .map_err(|failure| self.failed(failure.error))
    }
}
