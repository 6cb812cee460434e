//! The GGX microfacet distribution, with Smith's height-correlated masking.

use super::fresnel::{Fresnel, schlick};
use super::lobe::Outgoing;
use crate::geometry::lanes::Floats;
use crate::geometry::math::{in_tangent_plane, on_circle};
use crate::geometry::{V3, Vectors};
use fearless_simd::prelude::*;

/// A smoother lobe is sharp.
pub(super) const LEAST_ROUGHNESS: f32 = 0.1;
/// The view is kept this far above the surface.
const LEAST_FACING: f32 = 1e-4;

/// An isotropic reflection's value, the Fresnel term apart. It is the same as [`Ggx::reflection`], in fewer steps.
#[inline(always)]
pub(super) fn isotropic<S: Simd>(
    [toward, half]: [Vectors<S>; 2],
    Outgoing { view, normal }: Outgoing<S>,
    roughness: Floats<S>,
) -> Floats<S> {
    let alpha = roughness.max(LEAST_ROUGHNESS) * roughness.max(LEAST_ROUGHNESS);
    let alpha_squared = alpha * alpha;
    let cosine = toward.dot(normal).max(0.0);
    let facing = view.dot(normal).max(LEAST_FACING);
    let aligned = half.dot(normal).min(1.0);
    let spread = aligned * aligned * (alpha_squared - 1.0) + 1.0;
    let rough = -alpha_squared + 1.0;
    let masking = cosine * (facing * facing * rough + alpha_squared).sqrt()
        + facing * (cosine * cosine * rough + alpha_squared).sqrt();
    alpha_squared * cosine * 0.5 / (spread * spread * masking)
}

/// The microfacets of a surface, as seen from one direction. Its methods work in the space of its axes.
#[derive(Clone, Copy)]
pub(super) struct Ggx<S: Simd> {
    pub view: Vectors<S>,
    axes: [Vectors<S>; 3],
    /// Along the first axis and the second.
    alpha: [Floats<S>; 2],
}

impl<S: Simd> Ggx<S> {
    #[inline(always)]
    pub fn new(out: Outgoing<S>, tangent: Vectors<S>, roughness: [Floats<S>; 2]) -> Self {
        let axes = [tangent, out.normal.cross(tangent), out.normal];
        let view = V3::new(out.view.dot(axes[0]), out.view.dot(axes[1]), out.view.dot(axes[2]).max(LEAST_FACING));
        Self { view, axes, alpha: [roughness[0] * roughness[0], roughness[1] * roughness[1]] }
    }

    #[inline(always)]
    pub fn isotropic(out: Outgoing<S>, roughness: Floats<S>) -> Self {
        Self::new(out, any_tangent::<S>(out.normal), [roughness; 2])
    }

    #[inline(always)]
    pub fn local(&self, v: Vectors<S>) -> Vectors<S> {
        V3::new(v.dot(self.axes[0]), v.dot(self.axes[1]), v.dot(self.axes[2]))
    }

    #[inline(always)]
    pub fn world(&self, v: Vectors<S>) -> Vectors<S> {
        (self.axes[0].scaled(v.x) + self.axes[1].scaled(v.y) + self.axes[2].scaled(v.z)).unit()
    }

    #[inline(always)]
    fn stretched(&self, v: Vectors<S>) -> Vectors<S> {
        V3::new(v.x * self.alpha[0], v.y * self.alpha[1], v.z)
    }

    #[inline(always)]
    fn stretched_length(&self, v: Vectors<S>) -> Floats<S> {
        self.stretched(v).dot(self.stretched(v)).sqrt()
    }

    /// The density of the directions into which the visible facets mirror the view, where their normal is `half`.
    #[inline(always)]
    pub fn mirrored_density(&self, half: Vectors<S>) -> Floats<S> {
        let slope = V3::new(half.x / self.alpha[0], half.y / self.alpha[1], half.z);
        let spread = slope.dot(slope);
        let seen = self.view.z + self.stretched_length(self.view);
        (self.alpha[0] * self.alpha[1] * spread * spread * seen * 2.0).max(f32::MIN_POSITIVE).recip()
    }

    /// The share of the visible facets that `toward`, on either side, sees too.
    #[inline(always)]
    pub fn unmasked(&self, toward: Vectors<S>) -> Floats<S> {
        let cosine = toward.z.abs();
        let view = self.stretched_length(self.view);
        cosine * (self.view.z + view) / (cosine * view + self.view.z * self.stretched_length(toward)).max(1e-30)
    }

    /// A reflection's value, the Fresnel term apart, and its density.
    #[inline(always)]
    pub fn reflection(&self, toward: Vectors<S>) -> [Floats<S>; 2] {
        let zero = Floats::<S>::splat(toward.z.token(), 0.0);
        let density = toward.z.simd_gt(0.0).select(self.mirrored_density((toward + self.view).unit()), zero);
        [density * self.unmasked(toward), density]
    }

    /// The normal of a visible facet, for a point of the unit square (Dupuy and Benyoub, "Sampling Visible GGX
    /// Normals with Spherical Caps").
    #[inline(always)]
    pub fn facet(&self, [u, v]: [Floats<S>; 2]) -> Vectors<S> {
        let view = self.stretched(self.view).unit();
        let height = (-u + 1.0) * (view.z + 1.0) - view.z;
        let radius = (-(height * height) + 1.0).max(0.0).sqrt();
        let [x, y] = on_circle::<S>(v);
        self.stretched(view + V3::new(x * radius, y * radius, height)).unit()
    }

    /// The view, mirrored in a `facet`.
    #[inline(always)]
    pub fn mirrored(&self, facet: Vectors<S>) -> Vectors<S> {
        facet.scaled(facet.dot(self.view) * 2.0) - self.view
    }

    /// A reflection's direction in the world, and its weight.
    #[inline(always)]
    pub fn reflect(&self, fresnel: Fresnel<S>, point: [Floats<S>; 2]) -> [Vectors<S>; 2] {
        let facet = self.facet(point);
        let toward = self.mirrored(facet);
        let unmasked = toward.z.simd_gt(0.0).select(self.unmasked(toward), Floats::<S>::splat(toward.z.token(), 0.0));
        [self.world(toward), fresnel.at(facet.dot(self.view)).scaled(unmasked)]
    }
}

#[inline(always)]
pub(super) fn any_tangent<S: Simd>(normal: Vectors<S>) -> Vectors<S> {
    let simd = normal.x.token();
    in_tangent_plane::<S>(normal, Floats::<S>::splat(simd, 1.0), Floats::<S>::splat(simd, 0.0))
}

/// What a reflection makes of even light. Both numbers are polynomials fitted to the integrals.
#[derive(Clone, Copy)]
pub(crate) struct Albedo<S: Simd> {
    /// The share that leaves after one bounce among white facets. It is never too low, and at most 1.3% too high.
    pub single: Floats<S>,
    /// The mean of Schlick's share, to 0.03.
    slant: Floats<S>,
}

impl<S: Simd> Albedo<S> {
    #[inline(always)]
    pub fn new(facing: Floats<S>, roughness: Floats<S>) -> Self {
        const LOSS: [[f32; 4]; 4] = [
            [-5.4515, 13.6177, -10.8356, 2.5162],
            [13.0433, -35.7356, 34.3609, -11.3526],
            [-1.1279, 2.1575, 0.4388, -1.6631],
            [-0.139, 2.7051, -5.3717, 2.8581],
        ];
        const FIT_ERROR: f32 = 0.0065;
        let alpha = roughness * roughness;
        // Masking goes by this alone as alpha goes to 0.
        let t = alpha / (alpha + facing.max(0.01));
        let mut loss = Floats::<S>::splat(t.token(), 0.0);
        for [a, b, c, d] in LOSS {
            loss = loss * alpha + ((t * d + c) * t + b) * t + a;
        }
        let level = (alpha * -0.246 + 0.237) * alpha + roughness * 0.453;
        let steep = t * 1.532 - roughness * 1.36 - alpha * 0.133 - 0.155;
        Self {
            single: ((-(loss * t) + 1.0) * (1.0 + FIT_ERROR)).min(1.0),
            slant: schlick::<S>(facing + t * (level + facing * steep)),
        }
    }

    /// The factor that gives back the light of later bounces (Turquin, "Practical Multiple Scattering Compensation for
    /// Microfacet Models").
    #[inline(always)]
    pub(super) fn compensation(self, f0: Vectors<S>) -> Vectors<S> {
        f0.scaled(self.single.recip() - 1.0) + V3::grey(Floats::<S>::splat(self.single.token(), 1.0))
    }

    /// The share that is reflected after any number of bounces.
    #[inline(always)]
    pub fn of(self, Fresnel { f0, f90 }: Fresnel<S>) -> Vectors<S> {
        f0.lerp(f90, self.slant) * (f0.scaled(-self.single + 1.0) + V3::grey(self.single))
    }
}
