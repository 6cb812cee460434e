//! Making one file of many frames: MP4 and WebM through ffmpeg, GIF and animated PNG by ourselves.

mod apng;
mod description;
mod encoders;
mod ffmpeg;
mod gif;

pub(crate) use description::Video;
pub use description::VideoFormat;

use super::{output, rename, source};
use crate::{Error, Result, memory};
use description::Frames;
use encoders::Encoder;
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
            encoder: None,
            warning: None,
        };
        match format {
            VideoFormat::Mp4 => video.with_first_that_works(encoders::MP4),
            VideoFormat::Webm => video.with_first_that_works(encoders::WEBM),
            VideoFormat::Gif | VideoFormat::Apng => Ok(video),
        }
    }

    /// If none does, the failure is that of the first.
    fn with_first_that_works(mut self, encoders: &'static [Encoder]) -> Result<Self> {
        self.check_memory()?;
        let mut attempt = |encoder| {
            self.encoder = Some(encoder);
            self.encode(1, &|_| Ok(RgbaImage::new(self.size[0], self.size[1]))).map(drop)
        };
        let Err(failure) = attempt(&encoders[0]) else { return Ok(self) };
        let Some(Encoder { name, codec, .. }) = encoders[1..].iter().find(|&encoder| attempt(encoder).is_ok()) else {
            return Err(failure);
        };
        self.warning = Some(format!("{failure}; using {name} ({codec}) in place of {}", encoders[0].name));
        Ok(self)
    }

    /// For a frame and one copy of it. ffmpeg is a process of its own.
    fn check_memory(&self) -> Result<()> {
        let [width, height] = self.size;
        let bytes = 8 * u64::from(width) * u64::from(height);
        memory::check(bytes, format_args!("a video of {width}x{height}"), "lower --size")
    }

    fn encode(&self, count: usize, frames: Frames) -> Result<tempfile::NamedTempFile> {
        let partial = output::partial(&source::identity(&self.path)).map_err(|cause| self.failed(cause))?;
        match (self.encoder, self.format) {
            (Some(encoder), _) => ffmpeg::encode(self, encoder, partial.path(), count, frames),
            (None, VideoFormat::Gif) => gif::encode(self, partial.as_file(), count, frames),
            (None, _) => apng::encode(self, partial.as_file(), count, frames),
        }?;
        Ok(partial)
    }

    /// Writes the file, whole or not at all. `frame` gives the PNG file of each of its `count` frames. If it succeeds,
    /// the video is sound and on the disk, so those files can go.
    pub fn write(&self, count: usize, frame: &dyn Fn(usize) -> Result<PathBuf>) -> Result<()> {
        self.check_memory()?;
        let read = |place: usize| {
            let pixels = super::image::read_pixels(&frame(place)?)?;
            if pixels.dimensions() == self.size.into() {
                Ok(pixels)
            } else {
                Err(self.failed("a frame has changed its size"))
            }
        };
        let partial = self.encode(count, &read)?;
        if self.encoder.is_some() {
            ffmpeg::verify(self, partial.path(), count)?;
        }
        rename::persist_durably(partial, &source::identity(&self.path)).map_err(|cause| self.failed(cause))
    }
}
