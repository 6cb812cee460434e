//! A camera in the terms of computer vision: intrinsics, and a pose.

use super::view::{View, Viewpoint};
use glam::{DAffine3, DMat3, DVec2, DVec3};

/// The camera of one frame. It looks down its -Z axis, with +Y up and +X to the right. Points of the picture are in
/// pixels from its top left corner, so the first pixel's centre is at (0.5, 0.5).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Calibration {
    /// The pose: a rotation and a translation, into the scene's coordinates.
    pub world_from_camera: DAffine3,
    /// The focal length in pixels, across and down alike. If the rays are parallel: pixels for each unit of the scene.
    pub focal_pixels: f64,
    /// The picture's width and height. The camera's axis goes through its middle.
    pub size: [u32; 2],
    /// The same camera as an eye, a target and a field of view.
    pub viewpoint: Viewpoint,
    /// The least and greatest depths that the scene's bounds allow. An 8-bit depth pass runs from white to black over them.
    pub depth_range: [f32; 2],
}

impl Calibration {
    pub(crate) fn new(view: View, size: [u32; 2], depth_range: [f32; 2]) -> Self {
        Self {
            world_from_camera: DAffine3::from_mat3_translation(view.axes, view.eye),
            focal_pixels: view.pitch(size[1]).recip(),
            size,
            viewpoint: view.into(),
            depth_range,
        }
    }

    /// The same camera, in other axes.
    pub(crate) fn turned(mut self, new_from_old: DMat3) -> Self {
        self.world_from_camera = DAffine3::from_mat3(new_from_old) * self.world_from_camera;
        self.viewpoint.eye = new_from_old * self.viewpoint.eye;
        self.viewpoint.target = new_from_old * self.viewpoint.target;
        self
    }

    /// Whether the rays are parallel.
    pub fn is_orthographic(&self) -> bool {
        self.viewpoint.fov_degrees.is_none()
    }

    /// Where the camera's axis meets the picture.
    pub fn principal_point(&self) -> DVec2 {
        DVec2::from(self.size.map(f64::from)) / 2.0
    }

    /// Where a point of the scene appears, in the picture or beyond its edges. `None` if it is behind a perspective
    /// camera.
    #[inline]
    pub fn project(&self, point: DVec3) -> Option<DVec2> {
        let seen = self.world_from_camera.matrix3.transpose() * (point - self.world_from_camera.translation);
        let depth = if self.is_orthographic() { 1.0 } else { -seen.z };
        (depth > 0.0).then(|| self.principal_point() + DVec2::new(seen.x, -seen.y) * (self.focal_pixels / depth))
    }
}
