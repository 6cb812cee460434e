//! Cameras: choosing or framing one, where it is in each frame, and its eye rays.

mod eye_rays;
mod framing;
mod frustum;
mod rig;
mod settings;
mod view;

pub(crate) use eye_rays::EyeRays;
pub(crate) use rig::{Rig, chosen_camera};
pub(crate) use settings::CameraSettings;
pub(crate) use view::View;
pub use view::Viewpoint;
