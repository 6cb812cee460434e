//! Frames that outlast a crash, videos of them, and their cameras.

use super::fingerprint::Sources;
use super::layer::{self, Layer};
use super::paths::{self, PASS};
use super::workload::Workload;
use super::{Outputs, record, transforms};
use crate::formats;
use crate::{
    Error, FrameList, OutputPattern, Progress, Renderer, Result, Settings, Stop, check_writable, write_atomically,
};
use rayon::prelude::*;
use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

/// Some frames of a render on their way to disk, as numbered pictures or as a video, for each of its passes.
///
/// Each file gets a record of what it was made from, so that the work can be resumed, or shared among
/// machines. The record covers the scene's files, the options that they were read with, and the settings;
/// it does not cover changes that a program makes to the scene after reading it.
#[derive(Clone, Debug)]
pub struct Film {
    frames: FrameList,
    output: PathBuf,
    pictures: OutputPattern,
    layers: Vec<Layer>,
    /// The file of cameras, and its text.
    cameras: Option<(PathBuf, String)>,
    /// `None` if it keeps no records.
    pub(super) sources: Option<Sources>,
    stop: Stop,
}

impl Film {
    /// Checks all that can fail before the first frame. The extension of `output` names an
    /// [`ImageFormat`](crate::ImageFormat) or a [`VideoFormat`](crate::VideoFormat).
    ///
    /// # Errors
    /// As for [`Renderer::render_to_files`]; or if a video cannot have this size, rate or background, or needs an
    /// ffmpeg that is missing or has no encoder for it.
    pub fn new(renderer: &Renderer, frames: &FrameList, output: impl AsRef<Path>) -> Result<Self> {
        Self::with_outputs(renderer, frames, &Outputs::new(output.as_ref()))
    }

    /// Like [`Self::new`], for several passes, and the cameras.
    ///
    /// # Errors
    /// As for [`Self::new`], or if two of the outputs would share a file.
    pub fn with_outputs(renderer: &Renderer, frames: &FrameList, outputs: &Outputs) -> Result<Self> {
        let settings = &renderer.pipeline.setup.settings;
        let passes = outputs.passes_or(settings.pass);
        frames.frames().iter().try_for_each(|&frame| renderer.check_frame(frame))?;
        if passes.len() > 1 && !paths::has(&outputs.path, PASS) {
            return Err(Error::Setting(format!("{}: several passes need {PASS} in the name", outputs.path.display())));
        }
        let layers = passes.into_iter().map(|pass| Layer::new(renderer, frames, outputs, pass));
        let mut layers = layers.collect::<Result<Vec<_>>>()?;
        let keeps_records = outputs.always_records || layers[0].pictures.is_numbered();
        let sources = keeps_records.then(|| Sources::of(renderer.scene()));
        for layer in &mut layers {
            let settings = Settings { pass: layer.pass, ..settings.clone() };
            layer.inputs = sources.as_ref().map(|sources| sources.fingerprint(&settings));
        }
        let mut film = Self {
            frames: frames.clone(),
            output: outputs.path.clone(),
            pictures: OutputPattern::new(layer::pictures_of(&outputs.path))?.named(outputs.name.clone()),
            layers,
            cameras: None,
            sources,
            stop: renderer.stop(),
        };
        if let Some(path) = outputs.cameras_path() {
            if film.files().contains(&path) {
                return Err(Error::Setting(format!("{}: the cameras need a file of their own", path.display())));
            }
            check_writable([path.clone()], renderer.scene().sources())?;
            let text = transforms::text(renderer, frames, &film.layers, &path)?;
            film.cameras = Some((path, text));
        }
        Ok(film)
    }

    /// Says which videos get another encoder than the usual one, and why.
    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.layers.iter().filter_map(|layer| layer.video.as_ref()?.warning.as_deref())
    }

    /// Where the frames go. `{pass}` is still in it.
    pub fn pictures(&self) -> &OutputPattern {
        &self.pictures
    }

    /// All that it writes, but for records and a video's frames.
    pub(super) fn files(&self) -> Vec<PathBuf> {
        let each_layer = self.layers.iter();
        let pictures = each_layer.flat_map(|layer| self.frames.frames().iter().map(|&frame| layer.file_of(frame)));
        let mut files: Vec<_> = pictures.chain(self.cameras.iter().map(|(path, _)| path.clone())).collect();
        files.dedup();
        files
    }

    /// The frames that are not on disk in every pass, whole, and made from the same inputs. A video stands for its frames.
    pub fn missing(&self) -> FrameList {
        let open: Vec<_> = self.layers.iter().filter(|layer| !layer.has_video(&self.frames)).collect();
        let is_missing = |&frame: &u32| open.iter().any(|layer| self.stop.is_asked() || !layer.has(frame, true));
        FrameList(self.frames.frames().par_iter().copied().filter(is_missing).collect())
    }

    /// The frames on disk that an earlier release made from the same inputs. They count as finished, but may look
    /// a little different from the rest.
    pub fn made_by_earlier_release(&self) -> FrameList {
        let is_earlier = |&frame: &u32| {
            self.layers.iter().any(|layer| record::has_other_look(&layer.pictures.path_of(frame)))
                && self.layers.iter().all(|layer| layer.has(frame, true))
        };
        FrameList(self.frames.frames().par_iter().copied().filter(is_earlier).collect())
    }

    /// Whether nothing is left to do.
    pub fn is_done(&self) -> bool {
        let is_written = |(path, text): &(PathBuf, String)| {
            path.is_file() && std::fs::read(path).is_ok_and(|old| old == text.as_bytes())
        };
        self.cameras.as_ref().is_none_or(is_written)
            && self.layers.iter().all(|layer| layer.video.is_none() || layer.has_video(&self.frames))
            && self.missing().frames().is_empty()
    }

    /// Renders `frames`, which are some of the film's, with the renderer that it was made for.
    ///
    /// # Errors
    /// As for [`Renderer::render_to_files`].
    pub fn render(
        &self,
        renderer: &mut Renderer,
        frames: &FrameList,
        progress: impl Fn(Progress) + Sync,
    ) -> Result<()> {
        self.layers.iter().try_for_each(|layer| renderer.check_output(frames, &layer.pictures))?;
        if self.sources.is_some() {
            self.remove_partials(frames);
        }
        self.render_unchecked(renderer, frames, &progress)
    }

    /// Removes what killed processes have left of `frames` and the cameras. It lists their folders.
    pub(super) fn remove_partials(&self, frames: &FrameList) {
        let pictures = self.layers.iter().flat_map(|layer| layer.paths(frames));
        formats::remove_partials(pictures.chain(self.cameras.iter().map(|(path, _)| path.clone())));
    }

    pub(super) fn render_unchecked(
        &self,
        renderer: &mut Renderer,
        frames: &FrameList,
        progress: &(dyn Fn(Progress) + Sync),
    ) -> Result<()> {
        let passes: Vec<_> = self.layers.iter().map(|layer| (layer.pass, layer.pictures.format())).collect();
        let save = |frame, layer: usize, picture| self.layers[layer].save(frame, picture);
        renderer.render_each(frames.frames(), &passes, progress, &save)
    }

    /// What follows the frames. If there are to be videos, it encodes them and removes their frames; then it writes the
    /// cameras. `progress` hears what share is done.
    ///
    /// # Errors
    /// If a video's frame is missing, the encoder fails, or what it wrote is damaged or cannot be synced to the disk.
    /// The frames then stay.
    pub fn encode(&self, progress: impl Fn(f64)) -> Result<()> {
        for (done, layer) in self.layers.iter().enumerate() {
            let report = |share| progress((done as f64 + share) / self.layers.len() as f64);
            layer.encode(&self.frames, &self.stop, &report)?;
        }
        self.cameras.as_ref().map_or(Ok(()), |(path, text)| write_atomically(path, text.as_bytes()))
    }

    /// Checks every frame, and then does what [`Self::encode`] does.
    ///
    /// # Errors
    /// As for [`Self::encode`], naming the frames that are missing.
    pub fn finish(&self) -> Result<()> {
        self.shortfall().map_or_else(|| self.encode(|_| {}), Err)
    }
}

impl Workload for Film {
    const FLAG: &str = "frames";
    const REPORTS: bool = false;

    fn items(&self) -> &[u32] {
        self.frames.frames()
    }

    fn missing_items(&self) -> HashSet<u32> {
        self.missing().0.into_iter().collect()
    }

    fn seems_finished(&self, frame: u32) -> bool {
        self.layers.iter().all(|layer| layer.has(frame, false))
    }

    fn is_finished(&self) -> bool {
        self.is_done()
    }

    fn shortfall(&self) -> Option<Error> {
        let missing = self.missing();
        (!missing.frames().is_empty()).then(|| layer::lacks(self.pictures.as_path(), &missing, &self.frames))
    }

    fn anchor(&self) -> PathBuf {
        let first = self.layers[0].file_of(self.items().first().copied().unwrap_or(0));
        formats::folder_of(&first).join(self.output.file_name().unwrap_or_default())
    }

    fn fingerprint(&self) -> u128 {
        self.layers.iter().filter_map(|layer| layer.inputs).fold(0, |all, inputs| all ^ inputs)
    }

    fn task_output(&self) -> OsString {
        self.pictures.as_path().into()
    }

    fn stop_flag(&self) -> &Stop {
        &self.stop
    }
}
