//! Which files a render writes.

use super::OutputPattern;
use super::paths::{self, PASS};
use crate::{Background, Error, FrameList, ImageFormat, Pass, Renderer, Result, Settings, VideoFormat};
use std::path::PathBuf;

/// The files of a [`Film`](crate::Film): pictures or a video for each pass, and the cameras.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outputs {
    /// Its extension names an [`ImageFormat`] or a [`VideoFormat`]. In it, `####` stands for the frame number, `{pass}`
    /// for the pass's name and `{name}` for [`Self::name`].
    pub path: PathBuf,
    /// Default: the pass of the renderer's settings.
    pub passes: Vec<Pass>,
    /// The format of depth, normal, id and motion, if it is not to be that of `path`.
    pub data_format: Option<ImageFormat>,
    /// Where each frame's camera goes, as NeRF's `transforms.json`. It may hold `{name}`.
    pub cameras: Option<PathBuf>,
    /// The model's name. A `#` in it stays as it is.
    pub name: Option<String>,
    /// Whether even a single picture, whose name has no `####`, gets a resume record. Default: true.
    pub always_records: bool,
}

impl Outputs {
    /// One pass, and no cameras.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            passes: Vec::new(),
            data_format: None,
            cameras: None,
            name: None,
            always_records: true,
        }
    }

    /// Makes `settings` suit the format: an EXR keeps light that is brighter than white.
    ///
    /// # Errors
    /// If the extension names no format, or the format cannot hold what is asked for.
    pub fn suit(&self, settings: &mut Settings) -> Result<()> {
        let has_alpha = match (VideoFormat::of(&self.path), ImageFormat::of(&self.path)) {
            (Some(_), _) if settings.time.is_some() && settings.views.is_none() => {
                return Err(Error::Setting("--time makes one still, and not a video".into()));
            }
            (Some(_), _) if self.data_format.is_some() => {
                return Err(Error::Setting("a data format is for pictures, and not for a video".into()));
            }
            (Some(format), _) => format.has_alpha(),
            (None, Ok(format)) => {
                settings.high_range = format.is_high_range();
                format.has_alpha()
            }
            (None, Err(cause)) => {
                return Err(Error::Setting(format!("{cause}; a video's in .mp4, .webm, .gif or .apng")));
            }
        };
        if settings.background == Some(Background::Transparent) && !has_alpha {
            return Err(Error::Setting(
                "a transparent background needs a .png, .exr, .webm, .gif or .apng file".into(),
            ));
        }
        Ok(())
    }

    /// All the renderer's frames; but a video that loops does without a last one that repeats the first.
    pub fn all_frames(&self, renderer: &Renderer) -> FrameList {
        let repeats = VideoFormat::of(&self.path).is_some_and(VideoFormat::loops)
            && renderer.plays_animation()
            && renderer.scene().ends_as_it_begins();
        FrameList::first(renderer.frames() - u32::from(repeats))
    }

    /// These outputs, with `_{pass}` and `_####` before the extension where several passes or `frames` would
    /// otherwise share a file.
    pub fn completed(&self, frames: usize) -> Self {
        let mut path = self.path.clone();
        if self.passes.iter().any(|&pass| pass != self.passes[0]) && !paths::has(&path, PASS) {
            path = paths::with_suffix(&path, &format!("_{PASS}"));
        }
        if let Some(pattern) = OutputPattern::new(&path).ok().filter(|_| frames > 1) {
            path = pattern.numbered().as_path().into();
        }
        Self { path, ..self.clone() }
    }

    /// Each of the passes once.
    pub(super) fn passes_or(&self, default: Pass) -> Vec<Pass> {
        let mut passes = Vec::new();
        for &pass in &self.passes {
            if !passes.contains(&pass) {
                passes.push(pass);
            }
        }
        if passes.is_empty() { vec![default] } else { passes }
    }

    /// The path for one pass, with `{name}` and `####` still in it.
    pub(super) fn path_of(&self, pass: Pass) -> PathBuf {
        let path = paths::filled(&self.path, PASS, pass.name());
        match self.data_format.filter(|_| pass.is_data()) {
            Some(format) => path.with_extension(format.extension()),
            None => path,
        }
    }

    pub(super) fn cameras_path(&self) -> Option<PathBuf> {
        self.cameras.as_deref().map(|path| paths::named(path, self.name.as_deref()))
    }
}
