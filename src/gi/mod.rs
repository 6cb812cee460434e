//! Global illumination: a path tracer, and a cache of the light that it finds.

pub(crate) mod cache;
mod next_event;
mod paths;
mod route;
mod tracer;
mod transport;

pub use cache::GiCounts;
pub(crate) use cache::{CacheView, Gathered, Interpolator, RadianceCache};
pub(crate) use route::Route;
pub(crate) use tracer::PathTracer;
pub(crate) use transport::{Sources, Transport};
