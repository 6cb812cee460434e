//! The camera in the user's hands.

use umbray::glam::{DQuat, DVec2, DVec3};
use umbray::scene::Camera as SceneCamera;
use umbray::{Settings, Viewpoint};

/// It keeps this far from straight up and down, in radians.
const LEAST_TILT: f64 = 0.01;

#[derive(Clone, Copy)]
pub struct Camera {
    eye: DVec3,
    target: DVec3,
    fov_degrees: Option<f64>,
    up: DVec3,
}

impl Camera {
    pub fn new(Viewpoint { eye, target, fov_degrees, .. }: Viewpoint, up: DVec3) -> Self {
        Self {
            eye,
            target: if target == eye { eye + DVec3::NEG_Z } else { target },
            fov_degrees,
            up: up.normalize_or(DVec3::Y),
        }
    }

    /// Right, up and backward, each as long as the way to the target.
    fn axes(&self) -> [DVec3; 3] {
        let back = self.eye - self.target;
        let right = self.up.cross(back).try_normalize().unwrap_or(self.up.any_orthonormal_vector());
        [right * back.length(), back.cross(right), back]
    }

    /// The way back to the eye, after a drag of so many picture heights.
    fn turned(&self, drag: DVec2) -> DVec3 {
        let ([right, _, back], pi) = (self.axes(), std::f64::consts::PI);
        let tilt = self.up.angle_between(back);
        let lift = (tilt - drag.y * pi).clamp(LEAST_TILT, pi - LEAST_TILT) - tilt;
        DQuat::from_axis_angle(self.up, -drag.x * pi) * DQuat::from_axis_angle(right.normalize(), lift) * back
    }

    pub fn orbit(&mut self, drag: DVec2) {
        self.eye = self.target + self.turned(drag);
    }

    /// Turns on the spot.
    pub fn look(&mut self, drag: DVec2) {
        self.target = self.eye - self.turned(drag / 3.0);
    }

    /// What is at the target follows the pointer.
    pub fn pan(&mut self, drag: DVec2) {
        let height = 2.0 * libm::tan(self.fov_degrees.unwrap_or(SceneCamera::DEFAULT_FOV_DEGREES).to_radians() / 2.0);
        self.fly(DVec3::new(-drag.x, drag.y, 0.0) * height);
    }

    /// Right, up and backward, in distances to the target.
    pub fn fly(&mut self, way: DVec3) {
        let [right, up, back] = self.axes();
        let shift = right * way.x + up * way.y + back * way.z;
        (self.eye, self.target) = (self.eye + shift, self.target + shift);
    }

    /// Going nearer changes nothing in a parallel view, so that becomes a perspective one.
    pub fn zoom(&mut self, steps: f64) {
        let back = (self.eye - self.target) * libm::pow(0.85, steps);
        if (1e-9 * self.target.length().max(1e-9)..1e13).contains(&back.length()) {
            self.eye = self.target + back;
        }
        self.fov_degrees.get_or_insert(SceneCamera::DEFAULT_FOV_DEGREES);
    }

    /// Its numbers are rounded, so that the flags that are printed are short and still give this very picture.
    pub fn put_in(&self, settings: &mut Settings) {
        let places = (4.0 - libm::log10(self.eye.distance(self.target))).ceil().clamp(0.0, 30.0) as usize;
        let round = |number: f64| format!("{number:.places$}").parse().unwrap_or(number) + 0.0;
        (settings.eye, settings.target, settings.orbit) =
            (Some(self.eye.map(round)), Some(self.target.map(round)), None);
        settings.view = None;
        settings.views = None;
        settings.fov_degrees = self.fov_degrees.map(|fov| ((fov * 1000.0).round() / 1000.0).clamp(0.001, 179.999));
    }
}
