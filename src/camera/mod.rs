//! Cameras: choosing or framing one, where it is in each frame, and its eye rays.

mod calibration;
mod eye_rays;
mod fitting;
mod framing;
mod frustum;
mod rig;
mod settings;
mod sphere;
mod view;

pub use calibration::Calibration;
pub(crate) use eye_rays::EyeRays;
pub(crate) use rig::{Rig, aperture, chosen_camera};
pub(crate) use settings::CameraSettings;
pub(crate) use view::View;
pub use view::Viewpoint;
