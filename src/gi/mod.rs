//! Global illumination: a path tracer, and a cache of the light that it finds.

pub(crate) mod cache;
mod next_event;
mod path;
mod transport;

pub use cache::GiCounts;
pub(crate) use cache::{CacheView, Gathered, Interpolator, RadianceCache};
pub(crate) use path::{PathTracer, Route};
pub(crate) use transport::{Sources, Transport};
