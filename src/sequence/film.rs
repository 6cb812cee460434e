//! Frames that outlast a crash, and videos of them.

use super::{fingerprint, record};
use crate::formats::{self, Video};
use crate::scene::Timeline;
use crate::{
    Background, Error, FrameList, OutputPattern, Progress, Renderer, Result, Stop, VideoFormat, check_writable,
    write_atomically,
};
use rayon::prelude::*;
use std::fs;
use std::path::{Path, PathBuf};

/// Some frames of a render on their way to disk, as numbered pictures or as a video.
///
/// Each file gets a record of what it was made from, so that the work can be resumed, or shared among
/// machines. The record covers the scene's files, the options that they were read with, and the settings;
/// it does not cover changes that a program makes to the scene after reading it.
#[derive(Clone, Debug)]
pub struct Film {
    pub(super) frames: FrameList,
    /// For a video these are in a folder beside it, which goes once the video is written.
    pub(super) pictures: OutputPattern,
    pub(super) video: Option<Video>,
    pub(super) inputs: u128,
    pub(super) stop: Stop,
}

impl Film {
    /// Checks all that can fail before the first frame. The extension of `output` names an
    /// [`ImageFormat`](crate::ImageFormat) or a [`VideoFormat`].
    ///
    /// # Errors
    /// As for [`Renderer::render_to_files`]; or if a video cannot have this size, rate or background, or needs an
    /// ffmpeg that is missing or lacks the encoder.
    pub fn new(renderer: &Renderer, frames: &FrameList, output: impl AsRef<Path>) -> Result<Self> {
        let output = output.as_ref();
        let scene = renderer.scene();
        let settings = &renderer.pipeline.setup.settings;
        frames.frames().iter().try_for_each(|&frame| renderer.check_frame(frame))?;
        let (pictures, video) = match VideoFormat::of(output) {
            None => (OutputPattern::new(output)?, None),
            Some(_) if output.as_os_str().to_string_lossy().contains("##") || frames.frames().is_empty() => {
                return Err(Error::Setting(format!(
                    "{}: a video is one file, with no #### in its name, of one frame or more",
                    output.display()
                )));
            }
            Some(format) => {
                check_writable([output.into()], scene.sources())?;
                // An AFF scene may run backward, or have all its frames at one time.
                let fps =
                    Some(scene.timeline.fps().abs()).filter(|fps| fps.is_finite()).unwrap_or(Timeline::DEFAULT_FPS);
                let video = Video::new(
                    output,
                    format,
                    renderer.size(),
                    fps,
                    settings.background == Some(Background::Transparent),
                )?;
                let mut folder = output.as_os_str().to_owned();
                folder.push(".frames");
                (OutputPattern::new(Path::new(&folder).join("######.png"))?, Some(video))
            }
        };
        if video.is_none() {
            renderer.check_output(frames, &pictures)?;
        }
        Ok(Self {
            frames: frames.clone(),
            pictures,
            video,
            inputs: fingerprint::of_render(scene, settings),
            stop: renderer.stop(),
        })
    }

    /// Where the frames go.
    pub fn pictures(&self) -> &OutputPattern {
        &self.pictures
    }

    pub(super) fn has(&self, frame: u32, is_read: bool) -> bool {
        record::vouches(&self.pictures.path_of(frame), self.inputs, &frame.to_string(), is_read)
    }

    pub(super) fn has_video(&self) -> bool {
        self.video
            .as_ref()
            .is_some_and(|video| record::vouches(&video.path, self.inputs, &self.frames.to_string(), true))
    }

    /// The frames that are not on disk, whole, and made from the same inputs. There are none if the video is.
    pub fn missing(&self) -> FrameList {
        let wanted = if self.has_video() { &[] } else { self.frames.frames() };
        FrameList(wanted.par_iter().copied().filter(|&frame| self.stop.is_asked() || !self.has(frame, true)).collect())
    }

    /// The frames on disk that an earlier release made from the same inputs. They count as finished, but may look
    /// a little different from the rest.
    pub fn made_by_earlier_release(&self) -> FrameList {
        let is_earlier = |&frame: &u32| record::has_other_look(&self.pictures.path_of(frame)) && self.has(frame, true);
        FrameList(self.frames.frames().par_iter().copied().filter(is_earlier).collect())
    }

    /// Whether nothing is left to do.
    pub fn is_done(&self) -> bool {
        if self.video.is_some() { self.has_video() } else { self.missing().frames().is_empty() }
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
        renderer.check_output(frames, &self.pictures)?;
        let paths = frames.frames().iter().map(|&frame| self.pictures.path_of(frame));
        formats::remove_partials(paths.flat_map(|path| [record::path_of(&path), path]));
        renderer.render_each(frames.frames(), &progress, |frame, picture| {
            let path = self.pictures.path_of(frame);
            let bytes = formats::encode(&picture, &path)?;
            write_atomically(&path, &bytes)?;
            record::write(&path, self.inputs, frame.to_string(), xxhash_rust::xxh3::xxh3_128(&bytes))
        })
    }

    /// If there is to be a video, and its frames are there: encodes it, and then removes them. `progress` hears
    /// what share is done.
    ///
    /// # Errors
    /// If a frame is missing or the encoder fails. The frames then stay.
    pub fn encode(&self, progress: impl Fn(f64)) -> Result<()> {
        let (Some(video), frames) = (&self.video, self.frames.frames()) else { return Ok(()) };
        let paths = || frames.iter().map(|&frame| self.pictures.path_of(frame));
        // Frames that are still there are newer than a video that is, or were left by a kill just after it.
        if !self.has_video() || frames.iter().all(|&frame| self.has(frame, true)) {
            formats::remove_partials([video.path.clone(), record::path_of(&video.path)].into_iter());
            let written = video.write(frames.len(), &|place| {
                progress(place as f64 / frames.len() as f64);
                self.stop.check()?;
                if self.has(frames[place], true) {
                    Ok(self.pictures.path_of(frames[place]))
                } else {
                    Err(self.lacks(&self.missing()))
                }
            });
            // Ctrl-C reaches ffmpeg too.
            written.or_else(|failure| self.stop.check().and(Err(failure)))?;
            record::write(
                &video.path,
                self.inputs,
                self.frames.to_string(),
                fingerprint::of_file(&video.path).unwrap_or_default(),
            )?;
        }
        // What cannot be removed, or is somebody else's, stays.
        paths().flat_map(|path| [record::path_of(&path), path]).for_each(|path| drop(fs::remove_file(path)));
        record::path_of(&self.pictures.path_of(0))
            .ancestors()
            .skip(1)
            .take(2)
            .for_each(|folder| drop(fs::remove_dir(folder)));
        Ok(())
    }

    /// Checks every frame, and encodes the video if there is to be one.
    ///
    /// # Errors
    /// As for [`Self::encode`], naming the frames that are missing.
    pub fn finish(&self) -> Result<()> {
        let missing = self.missing();
        if missing.frames().is_empty() { self.encode(|_| {}) } else { Err(self.lacks(&missing)) }
    }

    pub(super) fn lacks(&self, missing: &FrameList) -> Error {
        let count = missing.frames().len();
        let all = self.frames.frames().len();
        let listed: String = missing.to_string().chars().take(200).collect();
        Error::Scene(format!(
            "{}: {count} of {all} frames are missing, damaged or out of date: {listed}",
            self.pictures.as_path().display()
        ))
    }

    /// The file that stands for the whole, and beside which a farm keeps its notes.
    pub(super) fn anchor(&self) -> PathBuf {
        let first = self.pictures.path_of(self.frames.frames().first().copied().unwrap_or(0));
        let pattern = || formats::folder_of(&first).join(self.pictures.as_path().file_name().unwrap_or_default());
        self.video.as_ref().map_or_else(pattern, |video| video.path.clone())
    }
}
