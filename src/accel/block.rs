//! The contents of a leaf: up to four triangles, side by side.

use super::query::Target;
use crate::geometry::{Aabb, V3};
use fearless_simd::{f32x4, prelude::*};
use glam::Vec3;

/// Corners, or `None` for a triangle that nothing can hit.
pub(crate) type Triangle = Option<[Vec3; 3]>;

/// A primitive's id, with the top bit set if it lets light through.
#[derive(Clone, Copy, Default)]
pub(super) struct Tag(u32);

impl Tag {
    const TRANSMITS: u32 = 1 << 31;

    pub fn new(id: u32, transmits: bool) -> Self {
        Self(if transmits { id | Self::TRANSMITS } else { id })
    }

    #[inline(always)]
    pub fn target(self, instance: u32) -> Target {
        Target { instance, primitive: self.0 & !Self::TRANSMITS, transmits: self.0 & Self::TRANSMITS != 0 }
    }
}

/// The triangles of a leaf.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(super) struct Block {
    /// Corner, then axis, then triangle.
    pub corners: [[[f32; 4]; 3]; 3],
    pub tags: [Tag; 4],
}

impl Block {
    #[inline]
    pub fn new(triangles: [Triangle; 4], tags: [Tag; 4]) -> Self {
        let mut block = Self { tags, ..Self::default() };
        // An absent triangle stays a point, which the tie rule never lets a ray hit.
        for (place, triangle) in triangles.into_iter().enumerate() {
            for ([x, y, z], corner) in block.corners.iter_mut().zip(triangle.unwrap_or_default()) {
                (x[place], y[place], z[place]) = corner.into();
            }
        }
        block
    }

    #[inline(always)]
    pub fn triangle(&self, place: usize) -> [Vec3; 3] {
        let corner = |[x, y, z]: &[[f32; 4]; 3]| Vec3::new(x[place], y[place], z[place]);
        [corner(&self.corners[0]), corner(&self.corners[1]), corner(&self.corners[2])]
    }

    /// The corners of all four triangles, with their axes in the order given.
    #[inline(always)]
    pub fn corners<S: Simd>(&self, simd: S, [x, y, z]: [usize; 3]) -> [V3<f32x4<S>>; 3] {
        let [a, b, c] = &self.corners;
        [
            V3::new(a[x].simd_into(simd), a[y].simd_into(simd), a[z].simd_into(simd)),
            V3::new(b[x].simd_into(simd), b[y].simd_into(simd), b[z].simd_into(simd)),
            V3::new(c[x].simd_into(simd), c[y].simd_into(simd), c[z].simd_into(simd)),
        ]
    }
}

#[inline]
pub(super) fn triangle_bounds(triangle: Triangle) -> Aabb {
    triangle.map_or(Aabb::EMPTY, |corners| {
        Aabb::EMPTY.with(corners[0].into()).with(corners[1].into()).with(corners[2].into()).padded()
    })
}
