//! The files of one pass of a film.

use super::{Outputs, fingerprint, paths, record};
use crate::canvas::Rendered;
use crate::formats::{self, Video};
use crate::scene::Timeline;
use crate::{
    Background, Error, FrameList, OutputPattern, Pass, Renderer, Result, Stop, VideoFormat, check_writable,
    write_atomically,
};
use rayon::prelude::*;
use std::fs;
use std::path::{Path, PathBuf};

#[derive(Clone, Debug)]
pub(super) struct Layer {
    pub pass: Pass,
    /// For a video these are in a folder beside it, which goes once the video is written.
    pub pictures: OutputPattern,
    pub video: Option<Video>,
    /// The fingerprint for its records; `None` if it keeps none.
    pub inputs: Option<u128>,
}

/// Where the pictures for the output `path` go.
pub(super) fn pictures_of(path: &Path) -> PathBuf {
    if VideoFormat::of(path).is_none() {
        return path.into();
    }
    let mut folder = path.as_os_str().to_owned();
    folder.push(".frames");
    Path::new(&folder).join("######.png")
}

impl Layer {
    /// Checks all that can fail before the first frame.
    pub fn new(renderer: &Renderer, frames: &FrameList, outputs: &Outputs, pass: Pass) -> Result<Self> {
        let output = outputs.path_of(pass);
        let pictures = OutputPattern::new(pictures_of(&output))?.named(outputs.name.clone());
        let Some(format) = VideoFormat::of(&output) else {
            renderer.check_output(frames, &pictures)?;
            return Ok(Self { pass, pictures, video: None, inputs: None });
        };
        if output.as_os_str().to_string_lossy().contains("##") || frames.frames().is_empty() {
            return Err(Error::Setting(format!(
                "{}: a video is one file, with no #### in its name, of one frame or more",
                output.display()
            )));
        }
        let output = paths::named(&output, outputs.name.as_deref());
        let scene = renderer.scene();
        check_writable([output.clone()], scene.sources())?;
        // An AFF scene may run backward, or have all its frames at one time.
        let fps = Some(scene.timeline.fps().abs()).filter(|fps| fps.is_finite()).unwrap_or(Timeline::DEFAULT_FPS);
        let is_transparent = renderer.pipeline.setup.settings.background == Some(Background::Transparent);
        let video = Video::new(&output, format, renderer.size(), fps, is_transparent)?;
        Ok(Self { pass, pictures, video: Some(video), inputs: None })
    }

    /// The file that holds `frame` in the end.
    pub fn file_of(&self, frame: u32) -> PathBuf {
        self.video.as_ref().map_or_else(|| self.pictures.path_of(frame), |video| video.path.clone())
    }

    /// Whether a record vouches for the frame's picture; and if it `is_read`, whether that is still whole.
    pub fn has(&self, frame: u32, is_read: bool) -> bool {
        let path = self.pictures.path_of(frame);
        self.inputs.is_some_and(|inputs| record::vouches(&path, inputs, &frame.to_string(), is_read))
    }

    pub fn has_video(&self, frames: &FrameList) -> bool {
        let recorded = self.video.as_ref().zip(self.inputs);
        recorded.is_some_and(|(video, inputs)| record::vouches(&video.path, inputs, &frames.to_string(), true))
    }

    /// Writes a frame's picture, and then its record.
    pub fn save(&self, frame: u32, rendered: Rendered) -> Result<()> {
        let path = self.pictures.path_of(frame);
        let bytes = formats::encode_rendered(rendered, &path)?;
        write_atomically(&path, &bytes)?;
        let Some(inputs) = self.inputs else { return Ok(()) };
        record::write(&path, inputs, frame.to_string(), xxhash_rust::xxh3::xxh3_128(&bytes))
    }

    /// The pictures of `frames`, and their records.
    pub fn paths(&self, frames: &FrameList) -> impl Iterator<Item = PathBuf> {
        let pictures = frames.frames().iter().map(|&frame| self.pictures.path_of(frame));
        pictures.flat_map(|path| [record::path_of(&path), path])
    }

    /// Encodes the video, if there is to be one, and then removes its frames.
    pub fn encode(&self, frames: &FrameList, stop: &Stop, progress: &dyn Fn(f64)) -> Result<()> {
        let Some((video, inputs)) = self.video.as_ref().zip(self.inputs) else { return Ok(()) };
        let numbers = frames.frames();
        // Frames that are still there are newer than a video that is, or were left by a kill just after it.
        if !self.has_video(frames) || numbers.iter().all(|&frame| self.has(frame, true)) {
            formats::remove_partials([video.path.clone(), record::path_of(&video.path)].into_iter());
            let written = video.write(numbers.len(), &|place| {
                progress(place as f64 / numbers.len() as f64);
                stop.check()?;
                if self.has(numbers[place], true) {
                    return Ok(self.pictures.path_of(numbers[place]));
                }
                let missing = numbers.par_iter().copied().filter(|&frame| !self.has(frame, true));
                Err(lacks(self.pictures.as_path(), &FrameList(missing.collect()), frames))
            });
            // Ctrl-C reaches ffmpeg too.
            written.or_else(|failure| stop.check().and(Err(failure)))?;
            let contents = fingerprint::of_file(&video.path).unwrap_or_default();
            record::write(&video.path, inputs, frames.to_string(), contents)?;
        }
        // What cannot be removed, or is somebody else's, stays.
        self.paths(frames).for_each(|path| drop(fs::remove_file(path)));
        let record = record::path_of(&self.pictures.path_of(0));
        record.ancestors().skip(1).take(2).for_each(|folder| drop(fs::remove_dir(folder)));
        Ok(())
    }
}

/// The failure of `pictures` to have `all` their frames.
pub(super) fn lacks(pictures: &Path, missing: &FrameList, all: &FrameList) -> Error {
    let count = missing.frames().len();
    let all = all.frames().len();
    let listed: String = missing.to_string().chars().take(200).collect();
    let pictures = pictures.display();
    Error::Scene(format!("{pictures}: {count} of {all} frames are missing, damaged or out of date: {listed}"))
}
