//! What surrounds the scene: the sky, its blurred image and its ambient light.

use crate::geometry::lanes::{Floats, Group, Ints, gather};
use crate::geometry::math::saturate;
use crate::geometry::{V3, Vectors};
use crate::scene::{Environment, Gradient, OctahedralMap, Panorama};
use fearless_simd::prelude::*;
use glam::{DQuat, DVec3, Mat3A, Vec3};

pub(crate) struct Sky<'a> {
    pub environment: Environment,
    pub up: Vec3,
    /// If there is one, it stands in for the environment's two gradients.
    pub map: Option<EnvironmentMap<'a>>,
}

pub(crate) struct EnvironmentMap<'a> {
    pub(super) prefiltered: &'a OctahedralMap,
    pub(super) from_world: Mat3A,
    /// Factors for the light that is mirrored, and for that on matt surfaces.
    mirrored: f32,
    matt: f32,
    /// Whether the camera sees it.
    is_seen: bool,
}

pub(crate) fn world_from_panorama(panorama: &Panorama, up: DVec3) -> DQuat {
    DQuat::from_rotation_arc(DVec3::Y, up.normalize_or(DVec3::Y))
        * DQuat::from_rotation_y(panorama.turn_degrees.to_radians())
}

impl<'a> EnvironmentMap<'a> {
    /// The user's panorama, with its light multiplied by `exposure`.
    pub fn new(panorama: &'a Panorama, up: DVec3, exposure: f32) -> Self {
        let from_world = Mat3A::from_quat(world_from_panorama(panorama, up).inverse().as_quat());
        let strength = panorama.strength * exposure;
        Self { prefiltered: &panorama.prefiltered, from_world, mirrored: strength, matt: strength, is_seen: true }
    }

    /// The studio's, which leaves room for its lights.
    pub fn studio(panorama: &'a Panorama, up: DVec3) -> Self {
        Self { matt: Environment::AMBIENT_SHARE, is_seen: false, ..Self::new(panorama, up, 1.0) }
    }

    /// The light along unit `direction`, blurred as on a surface whose roughness is `blur` squared.
    #[inline(never)]
    fn light<S: Simd>(&self, group: Group<S>, direction: Vectors<S>, blur: Floats<S>) -> Vectors<S> {
        group.simd.vectorize(
            #[inline(always)]
            || {
                let turned = direction.transformed(&self.from_world);
                let one = group.splat(1.0);
                let V3 { x, y, z } = turned.scaled((turned.x.abs() + turned.y.abs() + turned.z.abs()).recip());
                let below = y.simd_lt(0.0);
                let across = below.select((one - z.abs()).copysign(x), x);
                let down = below.select((one - x.abs()).copysign(z), z);
                let at = [saturate::<S>(across * 0.5 + 0.5), saturate::<S>(down * 0.5 + 0.5)];
                let level = saturate::<S>(blur) * (OctahedralMap::LEVELS - 1) as f32;
                let sharper = self.read(group, at, level.floor().to_int());
                let share = level - level.floor();
                if group.lanes_where(share.simd_gt(0.0)) == 0 {
                    return sharper;
                }
                sharper.lerp(self.read(group, at, level.ceil().to_int()), share)
            },
        )
    }

    #[inline(always)]
    fn read<S: Simd>(&self, group: Group<S>, [across, down]: [Floats<S>; 2], level: Ints<S>) -> Vectors<S> {
        let mut side = level;
        let mut first = level;
        let mut rest = group.bits;
        while rest != 0 {
            let number = level[rest.trailing_zeros() as usize % Group::<S>::WIDTH];
            let found = self.prefiltered.levels[(number as usize).min(OctahedralMap::LEVELS - 1)];
            let there = level.simd_eq(number);
            side = there.select(Ints::<S>::splat(group.simd, found.0 as i32), side);
            first = there.select(Ints::<S>::splat(group.simd, found.1 as i32), first);
            rest &= !there.to_bitmask();
        }
        let steps = (side - 1).to_float::<Floats<S>>();
        let (x, y) = (across * steps, down * steps);
        let (column, row) = (x.floor().min(steps - 1.0), y.floor().min(steps - 1.0));
        let upper = first + row.to_int::<Ints<S>>() * side + column.to_int::<Ints<S>>();
        let texels = &self.prefiltered.texels;
        let above =
            unpack::<S>(gather(group, texels, upper)).lerp(unpack::<S>(gather(group, texels, upper + 1)), x - column);
        let below = unpack::<S>(gather(group, texels, upper + side))
            .lerp(unpack::<S>(gather(group, texels, upper + side + 1)), x - column);
        above.lerp(below, y - row)
    }
}

#[inline(always)]
fn unpack<S: Simd>(texels: Ints<S>) -> Vectors<S> {
    let scale: Floats<S> = (((texels >> 27 & 31) + (127 - OctahedralMap::BIAS)) << 23).bitcast();
    V3::new((texels & 511).to_float(), (texels >> 9 & 511).to_float(), (texels >> 18 & 511).to_float()).scaled(scale)
}

impl Sky<'_> {
    /// The same sky, lighting matt surfaces as strongly as mirrors show it.
    pub fn at_full_strength(mut self) -> Self {
        self.environment.ambient = self.environment.sky.diffused(1.0);
        self.map.iter_mut().for_each(|map| map.matt = map.mirrored);
        self
    }

    /// What a ray sees that leaves along unit `direction`, and whose cone widens by `spread`.
    #[inline(always)]
    pub fn seen<S: Simd>(
        &self,
        group: Group<S>,
        direction: Vectors<S>,
        spread: Floats<S>,
        by_camera: bool,
    ) -> Vectors<S> {
        match (self.environment.backdrop, &self.map) {
            (Some(color), _) if by_camera => V3::splat(group.simd, color),
            (_, Some(map)) if map.is_seen || !by_camera => {
                /// A cone this narrow stays within a texel of the sharpest level.
                const SHARP_SPREAD: f32 = 0.003;
                let blur = ((spread - SHARP_SPREAD).max(0.0) * 0.25).sqrt().sqrt();
                map.light(group, direction, blur).scaled(group.splat(map.mirrored))
            }
            _ => self.gradient(group, direction),
        }
    }

    /// Its horizon is a narrow band.
    #[inline(always)]
    fn gradient<S: Simd>(&self, group: Group<S>, direction: Vectors<S>) -> Vectors<S> {
        let height = direction.dot(V3::splat(group.simd, self.up));
        let low = -height.abs().min(1.0) + 1.0;
        blend(group.simd, &self.environment.sky, height, -(low * low * low) + 1.0)
    }

    /// Its image in a surface of this `roughness` that mirrors a ray into unit `direction`.
    #[inline(always)]
    pub fn blurred<S: Simd>(&self, group: Group<S>, direction: Vectors<S>, roughness: Floats<S>) -> Vectors<S> {
        match &self.map {
            Some(map) => map
                .light(group, direction, roughness.sqrt())
                .scaled(roughness * (map.matt - map.mirrored) + map.mirrored),
            None => self.gradient(group, direction).lerp(self.ambient(group, direction), roughness.sqrt()),
        }
    }

    /// The ambient light on a surface with unit `normal`.
    #[inline(always)]
    pub fn ambient<S: Simd>(&self, group: Group<S>, normal: Vectors<S>) -> Vectors<S> {
        if let Some(map) = &self.map {
            return map.light(group, normal, group.splat(1.0)).scaled(group.splat(map.matt));
        }
        let height = normal.dot(V3::splat(group.simd, self.up));
        blend(group.simd, &self.environment.ambient, height, height.abs())
    }
}

#[inline(always)]
fn blend<S: Simd>(simd: S, gradient: &Gradient, height: S::f32s, share: S::f32s) -> Vectors<S> {
    let pole =
        Vectors::<S>::splat(simd, gradient.zenith).or_else(height.simd_gt(0.0), V3::splat(simd, gradient.ground));
    V3::splat(simd, gradient.horizon).lerp(pole, share)
}
