//! Which frames a render has, and when each is.

use crate::camera::CameraSettings;
use crate::scene::Timeline;

/// When a frame is.
#[derive(Clone, Copy)]
pub(crate) struct FrameTime {
    pub time: f64,
    /// How far the camera has gone along a turntable or through the views, in frames.
    pub turn: f64,
}

/// The frames of a shot, of a turntable, or of views from all around.
#[derive(Clone, Copy)]
pub(crate) struct Schedule {
    timeline: Timeline,
    orbit: Option<u32>,
    views: Option<u32>,
    /// The one time that is wanted.
    instant: Option<f64>,
}

impl Schedule {
    pub fn new(timeline: Timeline, camera: &CameraSettings) -> Self {
        Self { timeline, orbit: camera.orbit, views: camera.views, instant: camera.time }
    }

    /// The schedule that a still is one instant of.
    pub fn whole(self) -> Self {
        Self { instant: self.instant.filter(|_| self.views.is_some()), ..self }
    }

    pub fn is_the_timeline(&self) -> bool {
        self.orbit.is_none() && self.views.is_none() && self.instant.is_none()
    }

    pub fn frames(&self) -> u32 {
        self.views.or(self.instant.map(|_| 1)).or(self.orbit).unwrap_or(self.timeline.frames())
    }

    pub fn time_of(&self, frame: u32) -> FrameTime {
        match (self.views, self.instant) {
            (Some(_), instant) => FrameTime { time: instant.unwrap_or(self.timeline.time_of(0)), turn: frame.into() },
            (None, Some(instant)) => self.at(instant),
            (None, None) => FrameTime { time: self.timeline.time_of(frame), turn: frame.into() },
        }
    }

    /// Any time, in seconds, between the frames or beyond them.
    pub fn at(&self, time: f64) -> FrameTime {
        FrameTime { time, turn: (time - self.timeline.time_of(0)) * self.timeline.fps() }
    }

    /// This share of a frame after `moment`. The views from all around stay where they are.
    pub fn during(&self, moment: FrameTime, share: f64) -> FrameTime {
        let turn = if self.views.is_some() { 0.0 } else { share };
        let seconds = Some(share / self.timeline.fps()).filter(|seconds| seconds.is_finite()).unwrap_or(0.0);
        FrameTime { time: moment.time + seconds, turn: moment.turn + turn }
    }

    /// One frame after `moment`, whether or not there is such a frame.
    pub fn after(&self, moment: FrameTime) -> FrameTime {
        let seconds = if self.views.is_some() { 0.0 } else { self.timeline.fps().recip() };
        FrameTime { time: moment.time + seconds, turn: moment.turn + 1.0 }
    }
}
