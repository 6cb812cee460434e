//! Rays, boxes, SIMD lanes and the intersection of each primitive.
//!
//! Whether and where a ray meets a primitive is a pure function of the two. It uses only correctly
//! rounded IEEE operations and never a fused multiply-add, so every SIMD path, and a ray alone or in
//! any packet, gets the same bits. Box tests may round as they like, because they are conservative.

mod aabb;
mod bounded;
pub(crate) mod capsule;
pub(crate) mod lanes;
pub(crate) mod math;
mod packet;
mod quadric;
mod ray_batch;
mod simd_path;
pub(crate) mod triangle;
mod vector;

pub(crate) use aabb::Aabb;
pub(crate) use bounded::Bounded;
pub(crate) use packet::{Extent, Packet};
pub(crate) use quadric::{Quadric, QuadricKind};
pub(crate) use ray_batch::{RayBatch, Rays};
pub use simd_path::SimdPath;
pub(crate) use vector::{V3, Vectors};

/// A reported hit lies within `ROUNDING * (|vertex| + |origin|)` of the true primitive on each axis,
/// with room left for the error of a box test. Boxes grow by the first term and rays by the second.
pub(crate) const ROUNDING: f32 = 12.0 * f32::EPSILON;

/// A ray leaves a surface `LIFT * |vertex|` above it, which is more than the hit point's error and
/// the triangle test's can add up to.
pub(crate) const LIFT: f32 = 32.0 * f32::EPSILON;
