//! The radiance cache: records of the light that arrives at points of the surfaces (Ward, Rubinstein and Clear, "A Ray
//! Tracing Solution for Diffuse Interreflection").
//!
//! A record is a pure function of its key and the posed scene: the key says where to look for its surface, and seeds
//! its rays. So the cache is only a memo. It can be filled in any order and dropped at any time, and no pixel changes.
//!
//! Pixels read the records of tier 0. The rays of those end at the coarser records of tier 1, whose paths bounce a few
//! times more.

mod gather;
mod guide;
mod interpolation;
mod key;
mod light;
mod memo;
mod quad;
mod scout;
mod site;
mod store;

pub(crate) use interpolation::{Gathered, Interpolator};
pub use store::GiCounts;
pub(crate) use store::{CacheView, RadianceCache};
