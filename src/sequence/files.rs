//! Rendering frames to files. One frame is encoded while the next is traced.

use super::{FrameList, OutputPattern};
use crate::render::{FrameRequest, Renderer};
use crate::{Error, Picture, Result, check_writable, save};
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
    /// several frames would share a file. Later: if a file cannot be written.
    pub fn render_to_files(
        &mut self,
        frames: &FrameList,
        output: &OutputPattern,
        progress: impl Fn(Progress) + Sync,
    ) -> Result<()> {
        self.check_output(frames, output)?;
        self.render_each(frames.frames(), &progress, |frame, picture| save(&picture, output.path_of(frame)))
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

    /// Hands each frame to `write` on a thread of its own.
    pub(crate) fn render_each(
        &mut self,
        frames: &[u32],
        progress: &(dyn Fn(Progress) + Sync),
        write: impl Fn(u32, Picture) -> Result<()> + Send,
    ) -> Result<()> {
        self.expect(frames.len());
        thread::scope(|scope| {
            // With no buffer, at most two pictures exist at a time.
            let (sender, receiver) = mpsc::sync_channel(0);
            let writer =
                scope.spawn(move || receiver.into_iter().try_for_each(|(frame, picture)| write(frame, picture)));
            for (done, &frame) in frames.iter().enumerate() {
                let report =
                    |share: f64| progress(Progress { frame, share: (done as f64 + share) / frames.len() as f64 });
                let picture =
                    self.draw(FrameRequest { progress: &report, ..FrameRequest::plain(self.pipeline.time_of(frame)) })?;
                if sender.send((frame, picture)).is_err() {
                    break;
                }
            }
            drop(sender);
            writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}
