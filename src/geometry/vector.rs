//! Three-component vectors and colours with one register for each component.

use super::bounded::Bounded;
use fearless_simd::prelude::*;
use glam::{Mat3A, Vec3};
use std::ops::{Add, Mul, Neg, Sub};

/// A vector or colour in each place of a register `V`.
#[derive(Clone, Copy)]
pub(crate) struct V3<V> {
    pub x: V,
    pub y: V,
    pub z: V,
}

/// A vector or colour in each place of the widest register.
pub(crate) type Vectors<S> = V3<<S as Simd>::f32s>;

impl<V> V3<V> {
    #[inline(always)]
    pub fn new(x: V, y: V, z: V) -> Self {
        Self { x, y, z }
    }
}

impl<S: Simd, V: ExtractToken<S = S> + SimdFloat<S, Element = f32>> V3<V> {
    #[inline(always)]
    pub fn splat(simd: S, v: impl Into<Vec3>) -> Self {
        let v = v.into();
        Self::new(V::splat(simd, v.x), V::splat(simd, v.y), V::splat(simd, v.z))
    }

    /// The same value in all three components.
    #[inline(always)]
    pub fn grey(value: V) -> Self {
        Self::new(value, value, value)
    }

    #[inline(always)]
    pub fn map(self, f: impl Fn(V) -> V) -> Self {
        Self::new(f(self.x), f(self.y), f(self.z))
    }

    #[inline(always)]
    pub fn scaled(self, factor: V) -> Self {
        self * Self::grey(factor)
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> V {
        self.x * other.x + self.y * other.y + self.z * other.z
    }

    /// The vector at unit length; zero stays zero.
    #[inline(always)]
    pub fn unit(self) -> Self {
        self.scaled(self.dot(self).at_least(f32::MIN_POSITIVE).sqrt().recip())
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        Self::new(self.x.abs(), self.y.abs(), self.z.abs())
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::new(self.x.at_most(other.x), self.y.at_most(other.y), self.z.at_most(other.z))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::new(self.x.at_least(other.x), self.y.at_least(other.y), self.z.at_least(other.z))
    }

    #[inline(always)]
    pub fn largest(self) -> V {
        self.x.at_least(self.y).at_least(self.z)
    }

    #[inline(always)]
    pub fn smallest(self) -> V {
        self.x.at_most(self.y).at_most(self.z)
    }

    #[inline(always)]
    pub fn lerp(self, other: Self, share: V) -> Self {
        self + (other - self).scaled(share)
    }

    /// This vector where `keep` is set, `other` elsewhere.
    #[inline(always)]
    pub fn or_else(self, keep: V::Mask, other: Self) -> Self {
        Self::new(keep.select(self.x, other.x), keep.select(self.y, other.y), keep.select(self.z, other.z))
    }

    #[inline(always)]
    pub fn transformed(self, m: &Mat3A) -> Self {
        Self::new(
            self.x * m.x_axis.x + self.y * m.y_axis.x + self.z * m.z_axis.x,
            self.x * m.x_axis.y + self.y * m.y_axis.y + self.z * m.z_axis.y,
            self.x * m.x_axis.z + self.y * m.y_axis.z + self.z * m.z_axis.z,
        )
    }

    /// The least of each component over the register.
    #[inline(always)]
    pub fn reduce_min(self) -> Vec3 {
        Vec3::new(self.x.reduce_min(), self.y.reduce_min(), self.z.reduce_min())
    }

    /// The greatest of each component over the register.
    #[inline(always)]
    pub fn reduce_max(self) -> Vec3 {
        Vec3::new(self.x.reduce_max(), self.y.reduce_max(), self.z.reduce_max())
    }
}

impl<V: Copy + Mul<Output = V> + Sub<Output = V>> V3<V> {
    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self::new(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }
}

macro_rules! componentwise {
    ($($operator:ident $method:ident),*) => {$(
        impl<V: $operator<Output = V>> $operator for V3<V> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(self.x.$method(other.x), self.y.$method(other.y), self.z.$method(other.z))
            }
        }
    )*};
}
componentwise!(Add add, Sub sub, Mul mul);

impl<V: Neg<Output = V>> Neg for V3<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(-self.x, -self.y, -self.z)
    }
}
