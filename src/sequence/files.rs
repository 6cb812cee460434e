//! Rendering frames to files. One frame is encoded while the next is traced.

use super::{FrameList, OutputPattern};
use crate::canvas::Rendered;
use crate::formats::encode_rendered;
use crate::render::{FrameRequest, Renderer, Wanted};
use crate::{Error, ImageFormat, Pass, Result, check_writable, write_atomically};
use std::sync::mpsc;
use std::thread;

/// How far a sequence has got.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The frame that is being rendered.
    pub frame: u32,
    /// The share of the whole sequence that is done, from 0 to 1.
    pub share: f64,
}

impl Renderer {
    /// Renders `frames` and writes each to its file, whole or not at all. `progress` is called often,
    /// from any thread.
    ///
    /// # Errors
    /// Before anything is rendered: as for [`check_writable`], or if there is no such frame or
    /// several frames would share a file, or they would not fit in memory. Later: if a file cannot be written.
    pub fn render_to_files(
        &mut self,
        frames: &FrameList,
        output: &OutputPattern,
        progress: impl Fn(Progress) + Sync,
    ) -> Result<()> {
        self.check_output(frames, output)?;
        let save = |frame, _, rendered| {
            let path = output.path_of(frame);
            write_atomically(&path, &encode_rendered(rendered, &path)?)
        };
        self.render_each(frames.frames(), &[(self.pipeline.setup.settings.pass, output.format())], &progress, &save)
    }

    pub(crate) fn check_output(&self, frames: &FrameList, output: &OutputPattern) -> Result<()> {
        let frames = frames.frames();
        frames.iter().try_for_each(|&frame| self.check_frame(frame))?;
        if frames.len() > 1 && !output.is_numbered() {
            return Err(Error::Setting(format!(
                "{}: several frames need #### in the name",
                output.as_path().display()
            )));
        }
        check_writable(frames.iter().map(|&frame| output.path_of(frame)), self.scene().sources())
    }

    /// Hands each picture to `write`, with its frame and its place among `passes`. Each pass has a thread for that.
    pub(crate) fn render_each(
        &mut self,
        frames: &[u32],
        passes: &[(Pass, ImageFormat)],
        progress: &(dyn Fn(Progress) + Sync),
        write: &(dyn Fn(u32, usize, Rendered) -> Result<()> + Sync),
    ) -> Result<()> {
        if !frames.is_empty() {
            let files: Vec<_> = passes.iter().map(|&(pass, format)| (pass, Some(format))).collect();
            self.check_memory(&files, frames.len() > 1)?;
        }
        let wanted = |&(pass, format): &(Pass, ImageFormat)| Wanted { pass, is_for_png: format == ImageFormat::Png };
        let passes: &[Wanted] = &passes.iter().map(wanted).collect::<Vec<_>>();
        self.expect(frames.len());
        thread::scope(|scope| {
            let start_writer = |place| {
                // With no buffer, at most two pictures of a pass exist at a time.
                let (sender, receiver) = mpsc::sync_channel(0);
                let work = move || receiver.into_iter().try_for_each(|(frame, picture)| write(frame, place, picture));
                (sender, scope.spawn(work))
            };
            let (senders, writers): (Vec<_>, Vec<_>) = (0..passes.len()).map(start_writer).unzip();
            for (done, &frame) in frames.iter().enumerate() {
                let report =
                    |share: f64| progress(Progress { frame, share: (done as f64 + share) / frames.len() as f64 });
                let request = FrameRequest { progress: &report, ..FrameRequest::plain(self.pipeline.time_of(frame)) };
                let pictures = self.draw_passes(request, passes)?;
                if senders.iter().zip(pictures).any(|(sender, picture)| sender.send((frame, picture)).is_err()) {
                    break;
                }
            }
            drop(senders);
            writers
                .into_iter()
                .try_for_each(|writer| writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}
