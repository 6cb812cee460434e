//! Exact culling for instanced meshes: each one's [silhouette](crate::accel::Silhouette) from each steady light.

mod draw;
mod framing;
mod gallery;
mod viewer;
mod welded;

pub(crate) use gallery::{Arrivals, Gallery};
pub(crate) use viewer::Viewer;
