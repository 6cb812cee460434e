//! The settings that choose and move the camera.

use glam::DVec3;

/// Each has the meaning of its namesake in [`Settings`](crate::Settings).
#[derive(Clone)]
pub(crate) struct CameraSettings {
    pub camera: Option<String>,
    pub eye: Option<DVec3>,
    pub target: Option<DVec3>,
    pub fov_degrees: Option<f64>,
    pub orbit: Option<u32>,
}
