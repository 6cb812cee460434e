//! The four records around a point, side by side, so that they are judged at once.

use super::gather::{Gatherer, Handle};
use super::key::{Place, Square};
use glam::{Vec3, Vec4};

pub(super) struct Quad {
    square: Square,
    pub records: [Option<Handle>; 4],
    /// Of their sites. A corner with no record has a normal of 0, which is like nothing.
    origin: [Vec4; 3],
    normal: [Vec4; 3],
    openness: Vec4,
    clearance_squared: Vec4,
    floor: Vec4,
}

/// From 0 at `start` to 1 at `end`, for finite values.
#[inline(always)]
fn ramp(values: Vec4, start: f32, end: f32) -> Vec4 {
    ((values - start) * (end - start).recip()).max(Vec4::ZERO).min(Vec4::ONE)
}

#[inline(always)]
fn dot(a: [Vec4; 3], b: [Vec4; 3]) -> Vec4 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
fn splat(vector: Vec3) -> [Vec4; 3] {
    [Vec4::splat(vector.x), Vec4::splat(vector.y), Vec4::splat(vector.z)]
}

impl Quad {
    #[inline(never)]
    fn new(square: Square, gatherer: &mut Gatherer) -> Self {
        let records = square.keys().map(|key| gatherer.record(key));
        let (origin, normal, openness, clearance_squared, floor) = Default::default();
        let mut quad = Self { square, records, origin, normal, openness, clearance_squared, floor };
        for (corner, record) in records.into_iter().enumerate() {
            let Some(site) = record.map(|record| gatherer.site(record)) else { continue };
            for axis in 0..3 {
                quad.origin[axis][corner] = site.origin[axis];
                quad.normal[axis][corner] = site.normal[axis];
            }
            quad.openness[corner] = site.openness;
            quad.clearance_squared[corner] = site.clearance * site.clearance;
            quad.floor[corner] = site.floor();
        }
        quad
    }

    /// How well each record can speak for `place`, from 0 to 1; and a bit for each that a wall might hide from it. With
    /// a `strictness` of 1 finer records could be had, and with 0 they could not.
    #[inline(always)]
    pub fn judge(&self, place: &Place, spacing: f32, strictness: f32) -> (Vec4, u32) {
        let (point, normal) = (splat(place.point), splat(place.normal));
        let offset = [point[0] - self.origin[0], point[1] - self.origin[1], point[2] - self.origin[2]];
        let cosine = dot(self.normal, normal);
        let height = dot(offset, self.normal);
        // How far the two are from lying on one smooth surface, in steps.
        let gap = (height + dot(offset, normal)).abs() * (0.5 / spacing);
        let strict = self.openness * ramp(cosine, 0.9, 0.97) * ramp(gap, 0.2, 0.08);
        let lenient = ramp(cosine, 0.5, 0.8) * ramp(gap, 0.7, 0.35);
        let range_squared = self.clearance_squared.min(Vec4::splat(place.sure_range * place.sure_range));
        let doubtful = (dot(offset, offset).cmpge(range_squared) | height.cmple(self.floor)).bitmask();
        (strict * strictness + lenient * (1.0 - strictness), doubtful)
    }
}

/// The quads that were last asked for. Neighbouring pixels mostly want the same.
pub(super) struct Quads(Vec<Option<Quad>>);

impl Quads {
    pub fn new() -> Self {
        Self(std::iter::repeat_with(|| None).take(Square::SLOTS).collect())
    }

    #[inline(always)]
    pub fn get(&mut self, square: Square, gatherer: &mut Gatherer) -> &Quad {
        let slot = &mut self.0[square.slot()];
        if slot.as_ref().is_some_and(|quad| quad.square != square) {
            *slot = None;
        }
        slot.get_or_insert_with(|| Quad::new(square, gatherer))
    }
}
