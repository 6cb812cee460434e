//! Spheres, cones and cylinders, each a unit shape under an affine map.

use super::lanes::{Floats, Mask, splat};
use super::{Aabb, Bounded, ROUNDING, V3, Vectors};
use fearless_simd::{Level, dispatch, prelude::*};
use glam::{DAffine3, Mat3A, Vec3, Vec3A};

/// The unit shape.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum QuadricKind {
    Sphere,
    /// Runs from z = -1 to 1 with radius `waist + taper * z`, at most 1.
    Cone {
        waist: f32,
        taper: f32,
        capped: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Quadric {
    pub kind: QuadricKind,
    pub center: Vec3A,
    pub local_from_unit: Mat3A,
    pub unit_from_local: Mat3A,
}

/// Where rays enter or leave a quadric.
#[derive(Clone, Copy)]
pub(crate) struct Passage<S: Simd> {
    pub exists: Mask<S>,
    pub distance: Floats<S>,
    /// 1 on a cap, 0 on the curved surface.
    pub cap: Floats<S>,
}

impl Quadric {
    /// `None` if the map is collapsed or not finite.
    pub fn new(kind: QuadricKind, local_from_unit: DAffine3) -> Option<Self> {
        let quadric = Self {
            kind,
            center: local_from_unit.translation.as_vec3a(),
            local_from_unit: local_from_unit.matrix3.as_mat3().into(),
            unit_from_local: local_from_unit.matrix3.try_inverse()?.as_mat3().into(),
        };
        (quadric.center.is_finite() && quadric.local_from_unit.is_finite() && quadric.unit_from_local.is_finite())
            .then_some(quadric)
    }

    /// A box that holds every hit that [`Self::passages`] can report.
    pub fn bounds(&self) -> Aabb {
        let Mat3A { x_axis: x, y_axis: y, z_axis: z } = self.local_from_unit;
        let half = match self.kind {
            QuadricKind::Sphere => (x * x + y * y + z * z).sqrt(),
            QuadricKind::Cone { .. } => (x * x + y * y).sqrt() + z.abs(),
        };
        let bounds = Aabb { min: self.center - half, max: self.center + half };
        bounds.grown(16.0 * ROUNDING * half.max_element()).padded()
    }

    /// Where the rays' lines enter and leave.
    #[inline(always)]
    pub fn passages<S: Simd>(&self, simd: S, origin: Vectors<S>, direction: Vectors<S>) -> [Passage<S>; 2] {
        let o = (origin - V3::splat(simd, self.center)).transformed(&self.unit_from_local);
        let d = direction.transformed(&self.unit_from_local);
        // Solving from the closest approach keeps the roots accurate for small and distant shapes
        // (Haines, Günther and Akenine-Möller, "Precision Improvements for Ray/Sphere Intersection").
        let per_unit = d.dot(d).sqrt().recip();
        let d = d.scaled(per_unit);
        let closest = -o.dot(d);
        let p = o + d.scaled(closest);
        let [mut enter, mut leave] = match self.kind {
            QuadricKind::Sphere => sphere(simd, p),
            QuadricKind::Cone { waist, taper, capped } => cone(simd, p, d, waist, taper, capped),
        };
        enter.distance = (closest + enter.distance) * per_unit;
        leave.distance = (closest + leave.distance) * per_unit;
        [enter, leave]
    }

    /// Whether a single ray meets the quadric.
    pub fn is_met_by(&self, origin: Vec3, direction: Vec3) -> bool {
        #[inline(always)]
        fn test<S: Simd>(simd: S, quadric: &Quadric, origin: Vec3, direction: Vec3) -> bool {
            let [enter, leave] = quadric.passages(simd, V3::splat(simd, origin), V3::splat(simd, direction));
            (enter.exists & enter.distance.simd_gt(0.0) | leave.exists & leave.distance.simd_gt(0.0)).any_true()
        }
        dispatch!(Level::new(), simd => test(simd, self, origin, direction))
    }

    /// Puts points that are near the surface onto it. Returns them, in unit space, and outward
    /// normals in the BLAS's space, of any length.
    #[inline(always)]
    pub fn settle<S: Simd>(&self, simd: S, near: Vectors<S>, on_cap: Mask<S>) -> (Vectors<S>, Vectors<S>) {
        let p = (near - V3::splat(simd, self.center)).transformed(&self.unit_from_local);
        let (point, normal) = match self.kind {
            QuadricKind::Sphere => (p.unit(), p.unit()),
            QuadricKind::Cone { waist, taper, .. } => {
                let zero = splat(simd, 0.0);
                let out = V3::new(p.x, p.y, zero).unit();
                let z = p.z.at_least(-1.0).at_most(1.0);
                let radius = z * taper + waist;
                let end = splat(simd, 1.0).copysign(p.z);
                (
                    V3::new(p.x, p.y, end).or_else(on_cap, V3::new(out.x * radius, out.y * radius, z)),
                    V3::new(zero, zero, end).or_else(on_cap, V3::new(out.x, out.y, splat(simd, -taper))),
                )
            }
        };
        (point, normal.transformed(&self.unit_from_local.transpose()))
    }
}

#[inline(always)]
fn sphere<S: Simd>(simd: S, closest: Vectors<S>) -> [Passage<S>; 2] {
    let inside = -closest.dot(closest) + 1.0;
    let exists = inside.simd_gt(0.0);
    let half_chord = inside.sqrt();
    let cap = splat(simd, 0.0);
    [Passage { exists, distance: -half_chord, cap }, Passage { exists, distance: half_chord, cap }]
}

/// Clips the stretch of line inside the endless cone to the slab between its ends, so that no ray
/// slips between the side and a cap.
#[inline(always)]
fn cone<S: Simd>(simd: S, p: Vectors<S>, d: Vectors<S>, waist: f32, taper: f32, capped: bool) -> [Passage<S>; 2] {
    const TINY: f32 = 1e-20;
    let zero = splat(simd, 0.0);
    let one = splat(simd, 1.0);
    let endless = splat(simd, f32::INFINITY);
    let radius = p.z * taper + waist;
    let widening = d.z * taper;
    let a = d.x * d.x + d.y * d.y - widening * widening;
    let a = a.abs().at_least(TINY).copysign(a);
    let b = p.x * d.x + p.y * d.y - radius * widening;
    let c = p.x * p.x + p.y * p.y - radius * radius;
    let discriminant = b * b - a * c;
    let q = -(b + discriminant.at_least(TINY * TINY * 1e4).sqrt().copysign(b));
    let root = q / a;
    let other_root = c / q;
    let (first, second) = (root.at_most(other_root), root.at_least(other_root));
    // A line steeper than the side is inside for good, in the direction in which the cone widens.
    let steep = a.simd_lt(0.0);
    let widens = widening.simd_gt(0.0);
    let side_in = steep.select(widens.select(second, -endless), first);
    let side_out = steep.select(widens.select(endless, first), second);

    let per_z = d.z.abs().at_least(TINY).copysign(d.z).recip();
    let base = (-one - p.z) * per_z;
    let top = (one - p.z) * per_z;
    let slab_in = base.at_most(top);
    let slab_out = base.at_least(top);
    let enter = side_in.at_least(slab_in);
    let leave = side_out.at_most(slab_out);
    let through = (steep | discriminant.simd_gt(0.0)) & enter.simd_lt(leave);
    let closed = Mask::<S>::splat(simd, capped);
    let cap_in = slab_in.simd_gt(side_in);
    let cap_out = slab_out.simd_lt(side_out);
    [
        Passage { exists: through & (closed | !cap_in), distance: enter, cap: cap_in.select(one, zero) },
        Passage { exists: through & (closed | !cap_out), distance: leave, cap: cap_out.select(one, zero) },
    ]
}
