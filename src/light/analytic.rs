//! Point, spot and distant lights, each of which may be a disc.

use crate::geometry::lanes::{Floats, Group};
use crate::geometry::math::saturate;
use crate::geometry::{V3, Vectors};
use crate::portable::Portable;
use crate::scene::{self, LightKind};
use fearless_simd::prelude::*;
use glam::{DVec3, Vec3};

/// Where a light is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    At(Vec3),
    /// The unit vector toward a light that is infinitely far.
    Toward(Vec3),
}

/// A light as it is traced.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Light {
    /// Its place among all the render's lights, which is the same in every frame.
    pub number: usize,
    pub source: Source,
    pub color: Vec3,
    pub falls_off: bool,
    /// One over the square of the range; 0 if it has none.
    pub per_range_squared: f32,
    pub cone: Option<Cone>,
    /// From a distance d, it is a disc of radius `size[0] + size[1] * d`.
    pub size: [f32; 2],
}

/// A spot light's strength is `(cosine - outer_cosine) * per_cosine`, held to 0..=1 and squared.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cone {
    /// Opposite to the way that it shines.
    pub backward: Vec3,
    pub outer_cosine: f32,
    pub per_cosine: f32,
}

impl Light {
    pub(super) fn distant(toward: DVec3, color: Vec3) -> Self {
        let source = Source::Toward(toward.normalize_or(DVec3::Y).as_vec3());
        Self { number: 0, source, color, falls_off: false, per_range_squared: 0.0, cone: None, size: [0.0; 2] }
    }

    /// Whether it is an area light.
    pub fn is_soft(&self) -> bool {
        self.size != [0.0; 2]
    }

    pub(super) fn of(light: &scene::Light, position: Vec3, backward: DVec3, time: f64) -> Self {
        let distant = Self::distant(backward, light.color.at(time) * light.intensity.at(time) as f32);
        let cone = match &light.kind {
            LightKind::Directional => return Self { size: apparent_size(light.radius), ..distant },
            LightKind::Point => None,
            LightKind::Spot { outer_degrees, softness } => {
                let outer = outer_degrees.at(time).to_radians();
                let fading = ((outer * (1.0 - softness)).portable_cos() - outer.portable_cos()).max(1e-6);
                let backward = backward.normalize_or(DVec3::Y).as_vec3();
                Some(Cone { backward, outer_cosine: outer.portable_cos() as f32, per_cosine: fading.recip() as f32 })
            }
        };
        let per_range_squared = light.range.map_or(0.0, |range| (range * range).recip() as f32);
        let size = [light.radius.max(0.0) as f32, 0.0];
        Self { source: Source::At(position), falls_off: light.falls_off, per_range_squared, cone, size, ..distant }
    }
}

pub(super) fn apparent_size(radius_degrees: f64) -> [f32; 2] {
    [0.0, if radius_degrees > 0.0 { radius_degrees.min(80.0).to_radians().portable_tan() as f32 } else { 0.0 }]
}

#[inline(always)]
pub(crate) fn toward<S: Simd>(simd: S, light: &Light, from: Vectors<S>) -> Vectors<S> {
    match light.source {
        Source::At(position) => V3::splat(simd, position) - from,
        Source::Toward(direction) => V3::splat(simd, direction),
    }
}

/// Falloff, range and cone, as glTF's `KHR_lights_punctual` has them.
#[inline(always)]
pub(crate) fn strength<S: Simd>(group: Group<S>, light: &Light, toward: Vectors<S>) -> Floats<S> {
    let mut strength = group.splat(1.0);
    if light.falls_off {
        strength = toward.dot(toward).recip();
    }
    if light.per_range_squared > 0.0 {
        let reach = toward.dot(toward) * light.per_range_squared;
        strength *= saturate::<S>(-(reach * reach) + 1.0);
    }
    if let Some(cone) = light.cone {
        let inside = saturate::<S>(
            (toward.unit().dot(V3::splat(group.simd, cone.backward)) - cone.outer_cosine) * cone.per_cosine,
        );
        strength *= inside * inside;
    }
    strength
}
