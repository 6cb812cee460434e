//! What the encoders are told about a video.

use super::encoders::Encoder;
use crate::formats::source;
use crate::{Error, Result};
use image::RgbaImage;
use std::path::{Path, PathBuf};

/// The kinds of video file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VideoFormat {
    /// H.264, through ffmpeg.
    Mp4,
    /// VP9, through ffmpeg. It can have alpha.
    Webm,
    /// One palette for all frames. A pixel is there or not.
    Gif,
    /// Animated PNG: lossless, with alpha.
    Apng,
}

impl VideoFormat {
    /// The format that the extension of `path` names, if any.
    pub fn of(path: &Path) -> Option<Self> {
        match source::extension(path).as_str() {
            "mp4" => Some(Self::Mp4),
            "webm" => Some(Self::Webm),
            "gif" => Some(Self::Gif),
            "apng" => Some(Self::Apng),
            _ => None,
        }
    }

    /// Whether it plays again and again.
    pub fn loops(self) -> bool {
        matches!(self, Self::Gif | Self::Apng)
    }

    /// Whether it can hold a transparent background.
    pub fn has_alpha(self) -> bool {
        self != Self::Mp4
    }
}

/// A video that is yet to be written.
#[derive(Clone, Debug)]
pub(crate) struct Video {
    pub path: PathBuf,
    pub(super) format: VideoFormat,
    pub(super) size: [u32; 2],
    /// So many frames in so many seconds.
    pub(super) rate: [u16; 2],
    pub(super) is_transparent: bool,
    /// ffmpeg's, for the formats that need it.
    pub(super) encoder: Option<&'static Encoder>,
    /// Says so if that is not the usual one.
    pub warning: Option<String>,
}

/// Gives each frame by its place, from 0.
pub(super) type Frames<'a> = &'a dyn Fn(usize) -> Result<RgbaImage>;

impl Video {
    pub(super) fn failed(&self, cause: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Error {
        Error::write(&self.path, std::io::Error::other(cause))
    }
}
