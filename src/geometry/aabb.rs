//! Axis-aligned boxes.

use super::ROUNDING;
use glam::{Affine3A, Vec3A};

/// An axis-aligned box; empty when `min` exceeds `max`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Aabb {
    pub min: Vec3A,
    pub max: Vec3A,
}

impl Aabb {
    pub const EMPTY: Self = Self { min: Vec3A::INFINITY, max: Vec3A::NEG_INFINITY };

    pub fn union_of(boxes: impl IntoIterator<Item = Self>) -> Self {
        boxes.into_iter().fold(Self::EMPTY, Self::union)
    }

    #[inline]
    pub fn with(self, point: Vec3A) -> Self {
        Self { min: self.min.min(point), max: self.max.max(point) }
    }

    #[inline]
    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.min.x > self.max.x
    }

    #[inline]
    pub fn center(&self) -> Vec3A {
        (self.min + self.max) * 0.5
    }

    /// Half the surface area, which is all that the surface area heuristic needs.
    #[inline]
    pub fn half_area(&self) -> f32 {
        let size = (self.max - self.min).max(Vec3A::ZERO);
        size.x * size.y + size.z * (size.x + size.y)
    }

    /// The largest absolute coordinate, to which rounding errors are proportional.
    #[inline]
    pub fn magnitude(&self) -> f32 {
        self.min.abs().max(self.max.abs()).max_element()
    }

    #[inline]
    pub fn grown(self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// The box grown by the rounding error of intersecting what is inside it.
    #[inline]
    pub fn padded(self) -> Self {
        self.grown(ROUNDING * self.magnitude())
    }

    /// Whether the box may meet `other` while its least and greatest corners move by `slopes` for
    /// each unit of time up to `limit`.
    #[inline]
    pub fn sweep_may_meet(&self, slopes: [Vec3A; 2], limit: f32, other: &Self) -> bool {
        // Each face gives `time * slope <= gap`.
        let mut start = Vec3A::ZERO;
        let mut end = Vec3A::splat(limit);
        for (slope, gap) in [(slopes[0], other.max - self.min), (-slopes[1], self.max - other.min)] {
            let time = gap / (slope + 0.0);
            let advances = slope.cmplt(Vec3A::ZERO);
            start = Vec3A::select(advances & time.cmpgt(start), time, start);
            end = Vec3A::select(!advances & time.cmplt(end), time, end);
        }
        start.max_element() <= end.min_element()
    }

    pub fn transformed(&self, transform: &Affine3A) -> Self {
        if self.is_empty() {
            return *self;
        }
        let center = transform.transform_point3a(self.center());
        let half = transform.matrix3.abs() * ((self.max - self.min) * 0.5);
        Self { min: center - half, max: center + half }
    }
}
