//! A camera at one time.

use crate::portable::Portable;
use crate::scene::looking_along;
use glam::{DMat3, DVec3};

/// A camera at one time, in the scene's coordinates.
#[derive(Clone, Copy)]
pub(crate) struct View {
    pub eye: DVec3,
    /// Right, up and backward.
    pub axes: DMat3,
    /// What the camera looks at, and turns about.
    pub target: DVec3,
    /// Half the height of the view: at distance 1, or everywhere if the rays are parallel.
    pub half_height: f64,
    pub parallel: bool,
    pub near: f64,
    pub spans_pixel_centers: bool,
}

impl View {
    /// The distance between pixels in a picture of so many rows, in the manner of [`Self::half_height`].
    pub fn pitch(&self, rows: u32) -> f64 {
        2.0 * self.half_height / f64::from((rows - u32::from(self.spans_pixel_centers)).max(1))
    }

    /// A view whose axis runs from `start` along the unit vector `direction`.
    pub fn along(start: DVec3, direction: DVec3) -> Self {
        let axes = looking_along(direction, DVec3::Y);
        Self {
            eye: start,
            axes,
            target: start + direction,
            half_height: 1e-9,
            parallel: false,
            near: 0.0,
            spans_pixel_centers: false,
        }
    }

    /// The start of the ray through a point of a picture of `size`, and its step for each unit of depth.
    pub fn ray(&self, size: [u32; 2], [x, y]: [f64; 2]) -> [DVec3; 2] {
        let aside = self.axes
            * DVec3::new(x - f64::from(size[0]) / 2.0, f64::from(size[1]) / 2.0 - y, 0.0)
            * self.pitch(size[1]);
        if self.parallel { [self.eye + aside, -self.axes.z_axis] } else { [self.eye, aside - self.axes.z_axis] }
    }
}

/// Where a camera is, in the terms of [`Settings`](crate::Settings).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Viewpoint {
    /// Its position.
    pub eye: DVec3,
    /// What it looks at, and turns about.
    pub target: DVec3,
    /// Its vertical field of view; `None` if its rays are parallel.
    pub fov_degrees: Option<f64>,
}

impl From<View> for Viewpoint {
    fn from(View { eye, target, half_height, parallel, .. }: View) -> Self {
        Self { eye, target, fov_degrees: (!parallel).then(|| 2.0 * half_height.portable_atan().to_degrees()) }
    }
}

/// The tangent of half of a field of view.
pub(super) fn half_height(fov_degrees: f64) -> f64 {
    (fov_degrees.clamp(1e-6, 179.999).to_radians() / 2.0).portable_tan()
}
