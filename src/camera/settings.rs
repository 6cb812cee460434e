//! The settings that choose and move the camera.

use crate::scene::{CameraChoice, ProjectionKind, ViewAngles};
use crate::{Error, Result, limits};
use glam::DVec3;

/// The name that asks for the framing camera, unless one of the scene's has it.
pub(super) const AUTO: &str = "auto";

/// Each has the meaning of its namesake in [`Settings`](crate::Settings).
#[derive(Clone)]
pub(crate) struct CameraSettings {
    pub camera: Option<String>,
    pub eye: Option<DVec3>,
    pub target: Option<DVec3>,
    pub fov_degrees: Option<f64>,
    pub orbit: Option<u32>,
    pub view: Option<ViewAngles>,
    pub views: Option<u32>,
    pub projection: Option<ProjectionKind>,
    pub time: Option<f64>,
    pub aperture: Option<f64>,
    pub focus: Option<f64>,
}

impl CameraSettings {
    /// Whether any setting is given that only the framing camera has.
    pub(super) fn asks_for_framing(&self) -> bool {
        self.view.is_some() || self.views.is_some() || self.projection.is_some()
    }

    fn names_a_camera(&self) -> bool {
        self.camera.as_ref().is_some_and(|name| name != AUTO)
    }

    pub(super) fn is_orthographic(&self) -> bool {
        self.projection == Some(ProjectionKind::Orthographic)
    }

    /// These settings, and as much of what a file asks for as does not go against them.
    pub fn or(mut self, file: &CameraChoice) -> Self {
        if self.names_a_camera() {
            return self;
        }
        if self.view.is_none() && self.views.is_none() && self.eye.is_none() {
            self.view = file.view;
            self.views = file.views.filter(|_| self.orbit.is_none());
        }
        if self.fov_degrees.is_none() {
            self.projection = self.projection.or(file.projection);
        }
        if !self.asks_for_framing() {
            self.camera = self.camera.or_else(|| file.camera.clone());
        }
        self
    }

    /// Refuses framing settings that are out of range, or that contradict each other.
    pub fn check(&self) -> Result<()> {
        let is_direction = |view: ViewAngles| view.azimuth_degrees.is_finite() && view.elevation_degrees.abs() <= 90.0;
        if let Some(views) = self.views.filter(|views| !(1..=limits::FRAMES).contains(views)) {
            return Err(Error::Setting(format!("views must be from 1 to {}, not {views}", limits::FRAMES)));
        }
        let faults = [
            (!self.view.is_none_or(is_direction), "the view needs a finite azimuth, and an elevation from -90 to 90"),
            (
                !self.aperture.is_none_or(|size| (0.0..=limits::COORDINATE).contains(&size)),
                "the aperture must be from 0 to 1e15",
            ),
            (
                !self.focus.is_none_or(|focus| focus > 0.0 && focus <= limits::COORDINATE),
                "the focus must be above 0, and within 1e15",
            ),
            (!self.time.is_none_or(f64::is_finite), "the time must be a finite number"),
            (self.views.is_some() && self.orbit.is_some(), "views and orbit both make the frames; give one of them"),
            (self.views.is_some() && self.view.is_some(), "views and view both place the camera; give one of them"),
            (self.view.is_some() && self.eye.is_some(), "view and eye both place the camera; give one of them"),
            (self.is_orthographic() && self.fov_degrees.is_some(), "an orthographic projection has no fov"),
            (
                self.asks_for_framing() && self.names_a_camera(),
                "view, views and projection are for the camera that frames the scene, and not for one of the file's",
            ),
        ];
        match faults.into_iter().find(|(is_fault, _)| *is_fault) {
            Some((_, complaint)) => Err(Error::Setting(complaint.into())),
            None => Ok(()),
        }
    }
}
