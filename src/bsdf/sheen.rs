//! The sheen of cloth: the distribution of Estevez and Kulla, "Production Friendly Microfacet Sheen BRDF", with the
//! visibility term of Neubelt and Pettineo, "Crafting a Next-Gen Material Pipeline for The Order: 1886".

use super::lobe::{Outgoing, Sample};
use crate::geometry::Vectors;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Ints, Lanes, gather};
use crate::geometry::math::{exp2, in_tangent_plane, log2, on_circle, saturate};
use crate::portable::Portable;
use fearless_simd::prelude::*;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// Smoother sheen would be a rim too thin to sample.
const LEAST_ROUGHNESS: f32 = 0.1;
/// Entries along each side of the table of albedos.
const SIDE: usize = 16;
const DENSITY: f32 = 0.5;

#[derive(Default)]
pub(crate) struct Sheen {
    pub lanes: Lanes,
    /// What it sends to the sample of even light.
    pub albedo: Column3,
    color: Column3,
    /// The power of the half vector's sine that the distribution goes by.
    exponent: Column,
}

impl Sheen {
    /// Returns the weight that is left for the layers below.
    #[inline(always)]
    pub fn set<S: Simd>(
        &mut self,
        group: Group<S>,
        out: Outgoing<S>,
        weight: Vectors<S>,
        color: Vectors<S>,
        roughness: Floats<S>,
    ) -> Vectors<S> {
        let mask = group.mask();
        let albedo = albedo(group, out.facing(), roughness);
        let returned = color.scaled(albedo.min(1.0));
        let roughness = roughness.max(LEAST_ROUGHNESS);
        self.lanes |= group.lanes();
        self.albedo.store_where(group, mask, weight * returned);
        self.color.store_where(group, mask, (weight * color).scaled(albedo.max(1.0).recip()));
        self.exponent.store_where(group, mask, (roughness * roughness).recip());
        weight.scaled(-returned.largest() + 1.0)
    }

    #[inline(always)]
    pub(super) fn evaluate<S: Simd>(
        &self,
        group: Group<S>,
        Outgoing { view, normal }: Outgoing<S>,
        [toward, half]: [Vectors<S>; 2],
    ) -> Vectors<S> {
        let exponent = self.exponent.load(group);
        let cosine = saturate::<S>(toward.dot(normal));
        let facing = saturate::<S>(view.dot(normal)).max(1e-4);
        let sine_squared = (-(half.dot(normal) * half.dot(normal)) + 1.0).max(1e-12);
        let distribution = (exponent + 2.0) * exp2::<S>(log2::<S>(sine_squared) * exponent * 0.5);
        self.color.load(group).scaled(distribution * cosine / ((cosine + facing - cosine * facing) * 8.0))
    }

    /// It is sampled evenly over the hemisphere.
    #[inline(always)]
    pub(super) fn density<S: Simd>(group: Group<S>, out: Outgoing<S>, toward: Vectors<S>) -> Floats<S> {
        toward.dot(out.normal).simd_gt(0.0).select(group.splat(DENSITY), group.splat(0.0))
    }

    #[inline(always)]
    pub(super) fn sample<S: Simd>(&self, group: Group<S>, out: Outgoing<S>, [u, v]: [Floats<S>; 2]) -> Sample<S> {
        let radius = (-(u * u) + 1.0).sqrt();
        let [x, y] = on_circle::<S>(v);
        let direction = (in_tangent_plane::<S>(out.normal, x * radius, y * radius) + out.normal.scaled(u)).unit();
        let value = self.evaluate(group, out, [direction, (direction + out.view).unit()]);
        Sample { direction, weight: value.scaled(group.splat(DENSITY.recip())) }
    }
}

/// The share of even light that the lobe sends toward a viewer at this cosine. At a graze it can pass 1.
#[inline(always)]
fn albedo<S: Simd>(group: Group<S>, facing: Floats<S>, roughness: Floats<S>) -> Floats<S> {
    // Rows by roughness, as the bits of floats. Both axes go by a root, since smooth sheen changes fast at a graze.
    static TABLE: LazyLock<[i32; SIDE * SIDE]> = LazyLock::new(|| {
        let at = |step: usize| (step * step) as f64 / ((SIDE - 1) * (SIDE - 1)) as f64;
        let roughness = |row: usize| f64::from(LEAST_ROUGHNESS) + f64::from(1.0 - LEAST_ROUGHNESS) * at(row);
        std::array::from_fn(|entry| (integral(at(entry % SIDE), roughness(entry / SIDE)) as f32).to_bits() as i32)
    });
    let last = (SIDE - 1) as f32;
    let x = saturate::<S>(facing).sqrt() * last;
    let y = saturate::<S>((roughness - LEAST_ROUGHNESS) / (1.0 - LEAST_ROUGHNESS)).sqrt() * last;
    let (column, row) = (x.floor().min(last - 1.0), y.floor().min(last - 1.0));
    let first = (row * SIDE as f32 + column).to_int::<Ints<S>>();
    let mut rows = [x; 2];
    for (down, value) in rows.iter_mut().enumerate() {
        let left: Floats<S> = gather(group, &*TABLE, first + (down * SIDE) as i32).bitcast();
        let right: Floats<S> = gather(group, &*TABLE, first + (down * SIDE + 1) as i32).bitcast();
        *value = left + (right - left) * (x - column);
    }
    rows[0] + (rows[1] - rows[0]) * (y - row)
}

/// [`Sheen::evaluate`] over the hemisphere, by the midpoint rule.
fn integral(facing: f64, roughness: f64) -> f64 {
    const STEPS: usize = 16;
    let exponent = roughness.portable_powi(-2);
    let middle = |step: usize| (step as f64 + 0.5) / STEPS as f64;
    let mut sum = 0.0;
    for turn in (0..STEPS).map(|step| (middle(step) * PI).portable_cos()) {
        // Steps in the cosine's root are finer near the horizon, where smooth sheen is.
        for root in (0..STEPS).map(middle) {
            let cosine = root * root;
            let between = cosine * facing + ((1.0 - cosine * cosine) * (1.0 - facing * facing)).sqrt() * turn;
            let sine_squared = (1.0 - (cosine + facing).portable_powi(2) / (2.0 + 2.0 * between)).max(0.0);
            let distribution = (exponent + 2.0) * sine_squared.portable_powf(exponent / 2.0);
            sum += distribution * cosine / (8.0 * (cosine + facing - cosine * facing)) * 4.0 * root;
        }
    }
    sum / (STEPS * STEPS) as f64
}
