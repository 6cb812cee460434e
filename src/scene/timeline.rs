//! Which frames a scene has, and when each is.

use crate::{Error, Result, limits};

/// Evenly spaced frames, numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Timeline {
    start: f64,
    /// Kept as a fraction, so that frame 24 at 24 a second is at exactly 1.
    seconds: f64,
    per_frames: f64,
    frames: u32,
}

impl Timeline {
    /// The frame rate of files that state none.
    pub const DEFAULT_FPS: f64 = 24.0;

    /// One frame, at time 0.
    pub fn still() -> Self {
        Self { start: 0.0, seconds: 1.0, per_frames: Self::DEFAULT_FPS, frames: 1 }
    }

    /// `frames` frames, with frame f at f / `fps`.
    ///
    /// # Errors
    /// If the rate is not positive, or the count is 0 or past the limit.
    pub fn at_rate(frames: u64, fps: f64) -> Result<Self> {
        if !(fps > 0.0 && fps.is_finite()) {
            return Err(Error::Setting(format!("the frame rate must be above 0, not {fps}")));
        }
        Ok(Self { start: 0.0, seconds: 1.0, per_frames: fps, frames: checked(frames)? })
    }

    /// `frames` frames, the first at `start` and the last at `end`.
    ///
    /// # Errors
    /// If the count is 0 or past the limit.
    pub fn spanning(start: f64, end: f64, frames: u64) -> Result<Self> {
        Ok(match checked(frames)? {
            1 => Self { start, ..Self::still() },
            frames => Self { start, seconds: end - start, per_frames: f64::from(frames - 1), frames },
        })
    }

    /// How many frames there are.
    pub fn frames(&self) -> u32 {
        self.frames
    }

    /// Frames per second.
    pub fn fps(&self) -> f64 {
        self.per_frames / self.seconds
    }

    /// The time of `frame`, in seconds.
    pub fn time_of(&self, frame: u32) -> f64 {
        self.start + f64::from(frame) * self.seconds / self.per_frames
    }

    /// The times of at most `most` frames, spread evenly from the first to the last.
    pub(crate) fn sample_times(&self, most: u32) -> impl Iterator<Item = f64> {
        let (count, last) = (u64::from(most.min(self.frames)), u64::from(self.frames - 1));
        (0..count).map(move |i| self.time_of((i * last / (count - 1).max(1)) as u32))
    }
}

fn checked(frames: u64) -> Result<u32> {
    match u32::try_from(frames) {
        Ok(frames @ 1..=limits::FRAMES) => Ok(frames),
        _ => Err(Error::Scene(format!("a scene has from 1 to {} frames, not {frames}", limits::FRAMES))),
    }
}
