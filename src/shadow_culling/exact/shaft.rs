//! The shaft that holds every shadow ray from a patch to a light, and where a triangle stands to it.
//!
//! All of it is in double precision, and allows for the worst that single precision can do to the
//! rays. With u for half an ulp of 1, on each axis:
//! - a ray starts within 8u M of the patch, where M is the size of the receiver's coordinates;
//! - the triangle test is exact for corners that are within 14u R of the true ones, where R is their
//!   distance from the ray's start.

use crate::accel::Volume;
use crate::geometry::{Aabb, ROUNDING, V3};
use crate::light::Source;
use crate::portable::Portable;
use arrayvec::ArrayVec;
use fearless_simd::{f64x4, prelude::*};
use glam::{DVec3, Vec3, Vec3A};

pub(super) const HALF_ULP: f64 = f32::EPSILON as f64 / 2.0;
const TEST_ERROR: f64 = 14.0 * HALF_ULP;

/// A convex polygon: a rectangle with up to two corners cut off.
pub(super) type Outline<T> = ArrayVec<T, 6>;

/// Where shadow rays start.
pub(super) struct Patch {
    pub corners: Outline<DVec3>,
    /// Of unit length, to either side.
    pub normal: DVec3,
    /// How far from the polygon, on each axis, a ray may start.
    pub slop: f64,
}

/// Four planes. A normal may have any length, since heights and margins scale alike.
#[derive(Clone, Copy, Default)]
struct Planes {
    /// The normals' x, y and z.
    normals: [[f64; 4]; 3],
    offsets: [f64; 4],
    /// How much an error of 1 on each axis can change a height.
    sensitivities: [f64; 4],
}

impl Planes {
    /// The planes with these normals through these points.
    #[inline(always)]
    fn through<S: Simd>(points: V3<f64x4<S>>, normals: V3<f64x4<S>>) -> Self {
        let V3 { x, y, z } = normals;
        let offsets = x * points.x + y * points.y + z * points.z;
        let sensitivities = x.abs() + y.abs() + z.abs();
        Self { normals: [x.into(), y.into(), z.into()], offsets: offsets.into(), sensitivities: sensitivities.into() }
    }

    #[inline(always)]
    fn set(&mut self, place: usize, normal: DVec3, offset: f64) {
        [self.normals[0][place], self.normals[1][place], self.normals[2][place]] = normal.to_array();
        self.offsets[place] = offset;
        self.sensitivities[place] = normal.abs().element_sum();
    }

    #[inline(always)]
    fn normal(&self, place: usize) -> DVec3 {
        DVec3::new(self.normals[0][place], self.normals[1][place], self.normals[2][place])
    }

    #[inline(always)]
    fn heights<S: Simd>(&self, simd: S, point: DVec3) -> f64x4<S> {
        let [x, y, z] = &self.normals;
        let normals = V3::<f64x4<S>>::new((*x).simd_into(simd), (*y).simd_into(simd), (*z).simd_into(simd));
        normals.x * point.x + normals.y * point.y + normals.z * point.z - f64x4::load_array_ref(simd, &self.offsets)
    }

    #[inline(always)]
    fn margins<S: Simd>(&self, simd: S, slack: f64) -> f64x4<S> {
        f64x4::load_array_ref(simd, &self.sensitivities) * slack
    }
}

#[inline(always)]
fn four<S: Simd>(simd: S, [a, b, c, d]: [DVec3; 4]) -> V3<f64x4<S>> {
    V3::new(
        [a.x, b.x, c.x, d.x].simd_into(simd),
        [a.y, b.y, c.y, d.y].simd_into(simd),
        [a.z, b.z, c.z, d.z].simd_into(simd),
    )
}

#[inline(always)]
fn toward(source: Source, from: DVec3) -> DVec3 {
    match source {
        Source::At(position) => position.as_dvec3() - from,
        Source::Toward(direction) => direction.as_dvec3(),
    }
}

pub(super) struct Shaft<'a> {
    patch: &'a Patch,
    source: Source,
    /// The patch's plane, facing away from the light, then the sides, facing out. The rest are zero.
    walls: [Planes; 2],
    /// A point of the patch that is in no special place.
    inner: DVec3,
    extent: [DVec3; 2],
}

impl<'a> Shaft<'a> {
    /// `None` if the light lies too nearly in the patch's plane.
    #[inline(always)]
    pub fn new(patch: &'a Patch, source: Source) -> Option<Self> {
        let corners = &patch.corners[..];
        let weights = &[1.0, 1.13, 0.79, 1.07, 0.91, 1.19][..corners.len()];
        let inner = corners.iter().zip(weights).map(|(&corner, weight)| corner * weight).sum::<DVec3>()
            / weights.iter().sum::<f64>();
        let rise = patch.normal.dot(toward(source, inner));
        let is_clear = rise * rise > 1e-8 * toward(source, inner).length_squared();
        if !is_clear || matches!(source, Source::At(_)) && rise.abs() < 64.0 * patch.slop {
            return None;
        }
        let mut walls = [Planes::default(); 2];
        let back = patch.normal * -rise.signum();
        walls[0].set(0, back, back.dot(inner));
        for (place, (&a, &b)) in (1..).zip(corners.iter().zip(corners.iter().cycle().skip(1))) {
            let normal = (b - a).cross(toward(source, a));
            let normal = normal * normal.dot(a - inner).signum();
            // An edge that clipping has left tiny has a noisy direction, but this still holds all rays.
            let offset =
                corners.iter().map(|&corner| normal.dot(corner)).fold(f64::MIN, |a, b| if b > a { b } else { a });
            walls[place / 4].set(place % 4, normal, offset);
        }
        let extent = corners.iter().fold([inner; 2], |[min, max], &corner| [min.min(corner), max.max(corner)]);
        Some(Self { patch, source, walls, inner, extent })
    }

    /// The size of the coordinates that the rays start from.
    pub fn magnitude(&self) -> f32 {
        (self.extent[0].abs().max(self.extent[1].abs()).max_element() + self.patch.slop) as f32
    }

    /// The shaft in single precision, grown for a tree whose boxes lie in `all` and need `margin`.
    #[inline(always)]
    pub fn volume(&self, all: &Aabb, margin: f32) -> Volume {
        let margin = margin + self.patch.slop as f32 + ROUNDING * all.magnitude();
        let near = Aabb { min: self.extent[0].as_vec3a(), max: self.extent[1].as_vec3a() };
        let bounds = match self.source {
            Source::At(position) => near.with(position.into()),
            Source::Toward(direction) => {
                let endless =
                    Vec3A::from(direction.map(|way| if way == 0.0 { 0.0 } else { f32::INFINITY.copysign(way) }));
                near.union(Aabb { min: near.min + endless, max: near.max + endless })
            }
        };
        let mut volume = Volume { bounds: bounds.grown(margin), planes: ArrayVec::new() };
        for wall in 0..=self.patch.corners.len() {
            let planes = &self.walls[wall / 4];
            let place = wall % 4;
            let scale = planes.sensitivities[place].recip();
            if scale.is_finite() {
                volume.planes.push((
                    (planes.normal(place) * scale).as_vec3(),
                    (planes.offsets[place] * scale + f64::from(margin)) as f32,
                ));
            }
        }
        volume
    }

    /// For each corner, the walls that it is surely outside of, one bit each.
    #[inline(always)]
    fn outside<S: Simd>(&self, simd: S, corners: &[DVec3; 3], slack: f64) -> [u64; 3] {
        let mut outside = [0; 3];
        for (half, walls) in self.walls.iter().enumerate() {
            let margins = walls.margins(simd, slack);
            for (outside, &corner) in outside.iter_mut().zip(corners) {
                *outside |= walls.heights(simd, corner).simd_gt(margins).to_bitmask() << (4 * half);
            }
        }
        outside
    }

    /// Prepares a triangle for this shaft and any inside it, unless it is apart from this one.
    #[inline(always)]
    pub fn occluder<S: Simd>(&self, simd: S, [a, b, c]: [Vec3; 3]) -> Option<(Occluder, Stance)> {
        let corners @ [a, b, c] = [a.as_dvec3(), b.as_dvec3(), c.as_dvec3()];
        let farthest = |min: DVec3, max: DVec3| (max - self.extent[0]).max(self.extent[1] - min).max_element();
        let slack = self.patch.slop + TEST_ERROR * farthest(a.min(b).min(c), a.max(b).max(c));
        let outside = self.outside(simd, &corners, slack);
        if outside[0] & outside[1] & outside[2] != 0 {
            return None;
        }
        let starts = four(simd, [a, b, c, a]);
        let edges = four(simd, [b, c, a, b]) - starts;
        let to_light = toward(self.source, a);
        let normals = edges.cross(four(simd, [to_light, toward(self.source, b), toward(self.source, c), c - a]));
        let normal = DVec3::new(normals.x[FACE], normals.y[FACE], normals.z[FACE]);
        let light = normal.dot(to_light);
        let longest_squared = (edges.x * edges.x + edges.y * edges.y + edges.z * edges.z).reduce_max();
        // With too little area for its size, even double precision does not know a triangle's planes.
        // Planes of zeros decide nothing.
        let has_planes = normal.length_squared() > 1e-12 * longest_squared * longest_squared;
        let turn = f64x4::splat(simd, f64::from(has_planes).copysign(light));
        let planes = Planes::through(starts, normals * V3::new(turn, turn, turn));
        let light_slack = match self.source {
            Source::At(position) => slack + f64::from(ROUNDING) * farthest(position.as_dvec3(), position.as_dvec3()),
            Source::Toward(_) => 1e-9,
        };
        let light_margin = 2.0 * light_slack * normal.abs().element_sum();
        let is_clockwise = light.is_sign_negative();
        let light = if has_planes && light.abs() > 2.0 * light_margin { light.abs() - light_margin } else { 0.0 };
        let occluder = Occluder { corners, is_clockwise, density: None, slack, longest_squared, planes, light };
        let stance = self.stance_given(simd, &occluder, outside);
        (stance != Stance::Apart).then_some((occluder, stance))
    }

    #[inline(always)]
    pub fn stance<S: Simd>(&self, simd: S, occluder: &Occluder) -> Stance {
        self.stance_given(simd, occluder, self.outside(simd, &occluder.corners, occluder.slack))
    }

    /// The last argument is what [`Self::outside`] says of the corners.
    #[inline(always)]
    fn stance_given<S: Simd>(&self, simd: S, occluder: &Occluder, [a, b, c]: [u64; 3]) -> Stance {
        let Occluder { ref planes, slack, light, .. } = *occluder;
        if a & b & c != 0 {
            return Stance::Apart;
        }
        let (mut low, mut high) = (f64x4::splat(simd, f64::MAX), f64x4::splat(simd, f64::MIN));
        for &start in &self.patch.corners {
            let heights = planes.heights(simd, start);
            (low, high) = (low.min(heights), high.max(heights));
        }
        let margins = planes.margins(simd, slack);
        let is_distant = matches!(self.source, Source::Toward(_));
        if low[FACE] > margins[FACE] && (light > 0.0 || is_distant) {
            return Stance::Apart;
        } else if light == 0.0 {
            return Stance::Tangled;
        }
        // The rays converge on the light, so at the triangle they are closer together than at the
        // patch, by at most this factor.
        let magnification = if is_distant { 1.0 } else { 2.0 + (2.0 * margins[FACE] - low[FACE]).max(0.0) / light };
        if low.simd_gt(margins * magnification).to_bitmask() & EDGES != 0 {
            Stance::Apart
        } else if high[FACE] >= -margins[FACE] {
            Stance::Tangled
        } else {
            let through_shaft = u64::from(a & b == 0) | u64::from(b & c == 0) << 1 | u64::from(c & a == 0) << 2;
            Stance::Across { open: (!high.simd_lt(margins * -magnification).to_bitmask() & through_shaft) as u8 }
        }
    }

    /// Whether one certain ray crosses a triangle that is across the shaft; `None` if that is too close to call.
    #[inline(always)]
    pub fn inner_ray_crosses<S: Simd>(&self, simd: S, occluder: &Occluder) -> Option<bool> {
        let heights = occluder.planes.heights(simd, self.inner);
        let doubt = occluder.planes.margins(simd, 1e-3 * occluder.slack);
        match (heights.simd_lt(-doubt).to_bitmask() & EDGES, heights.simd_gt(doubt).to_bitmask() & EDGES) {
            (EDGES, _) => Some(true),
            (_, 0) => None,
            _ => Some(false),
        }
    }

    /// Whether every ray sees a triangle that is across the shaft from the same side, however it is
    /// rounded: its narrowest width, as a ray sees it, is many times its slack.
    pub fn sees_one_side(&self, occluder: &Occluder) -> bool {
        let least = (16.0 * occluder.slack).portable_powi(2) * occluder.longest_squared;
        self.patch.corners.iter().map(|&corner| toward(self.source, corner)).all(|ray| {
            let facing = occluder.planes.normal(FACE).dot(ray);
            facing > 0.0 && facing * facing > least * ray.length_squared()
        })
    }
}

/// The places of an occluder's planes.
const EDGES: u64 = 0b111;
const FACE: usize = 3;

/// A triangle, as one light sees it.
pub(super) struct Occluder {
    /// Edge i runs from corner i to the next.
    pub corners: [DVec3; 3],
    /// How the light sees them run.
    pub is_clockwise: bool,
    /// `None` if it is opaque.
    pub density: Option<Vec3>,
    /// How far, on each axis, rounding can move it against a ray.
    slack: f64,
    longest_squared: f64,
    /// Through each edge and the light, facing out; then its own, facing the light.
    planes: Planes,
    /// How far above its plane the light surely is; 0 if the light sees it edge on.
    light: f64,
}

/// Where a triangle stands to all the rays of a shaft.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stance {
    /// None crosses it.
    Apart,
    /// All cross its plane between their ends. None passes over an edge that is not `open`, one bit each.
    Across { open: u8 },
    /// Nothing is known.
    Tangled,
}
