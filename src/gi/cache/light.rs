//! The light that a record holds, by direction.
//!
//! Seen from above, the hemisphere is a disc in which each area counts alike for a matt surface. The light is kept
//! as Zernike's polynomials over that disc, to the second order.

use glam::{Vec2, Vec3, Vec4};

const TERMS: usize = 6;

#[inline]
fn polynomials(Vec2 { x, y }: Vec2) -> [f32; TERMS] {
    [1.0, x, y, 2.0 * (x * x + y * y) - 1.0, x * x - y * y, 2.0 * x * y]
}

/// One over the mean square of each.
const NORMS: [f32; TERMS] = [1.0, 4.0, 4.0, 3.0, 6.0, 6.0];

#[derive(Clone, Copy, Default)]
pub(super) struct Light {
    tangents: [Vec3; 2],
    /// What a white matt surface returns, and how that changes as it is tilted along each tangent.
    matt: Vec3,
    tilt: [Vec3; 2],
    /// The light that does not come straight from the sky, and the share of the sky that is seen. They are apart so
    /// that a reflection can show the sky in more detail than this.
    terms: [Vec4; TERMS],
}

impl Light {
    #[inline]
    fn on_disc(&self, direction: Vec3) -> Vec2 {
        Vec2::new(direction.dot(self.tangents[0]), direction.dot(self.tangents[1]))
    }

    /// What a white matt surface with this `normal` returns.
    #[inline]
    pub fn matt(&self, normal: Vec3) -> Vec3 {
        let Vec2 { x, y } = self.on_disc(normal);
        (self.matt + self.tilt[0] * x + self.tilt[1] * y).max(self.matt * 0.125)
    }

    /// The bounced light and the share of the sky, around a unit `direction`.
    #[inline]
    pub fn glossy(&self, direction: Vec3) -> Vec4 {
        let terms = self.terms.iter().zip(polynomials(self.on_disc(direction)));
        terms.fold(Vec4::ZERO, |sum, (term, value)| sum + *term * value).max(Vec4::ZERO)
    }

    /// With this `share` of `other`, which is of the same site.
    pub fn lerp(&self, other: &Self, share: f32) -> Self {
        Self {
            tangents: self.tangents,
            matt: self.matt.lerp(other.matt, share),
            tilt: std::array::from_fn(|axis| self.tilt[axis].lerp(other.tilt[axis], share)),
            terms: std::array::from_fn(|term| self.terms[term].lerp(other.terms[term], share)),
        }
    }

    /// The share of the sky that a matt surface sees.
    #[inline]
    pub fn sky_share(&self) -> f32 {
        self.terms[0].w
    }
}

/// Adds up what a record's rays have found.
#[derive(Default)]
pub(super) struct Tally {
    sum: Light,
    /// The same sums for light of 1 from everywhere. Taking them out makes even light exact.
    weight: f32,
    even_tilt: Vec2,
    even_terms: [f32; TERMS],
}

/// How fast the cosine toward a point of the disc changes with the normal, for its size. It is held back at the rim.
fn lean(at: Vec2) -> Vec2 {
    at / (1.0 - at.length_squared()).max(0.03).sqrt()
}

impl Tally {
    /// A ray through the point `at` of the disc, which stands for `weight`. It has found the light `sky` and
    /// `bounced`, and this share of it has `escaped`.
    #[inline]
    pub fn add_ray(&mut self, at: Vec2, weight: f32, [sky, bounced]: [Vec3; 2], escaped: f32) {
        self.weight += weight;
        self.even_tilt += lean(at) * weight;
        self.even_terms.iter_mut().zip(polynomials(at)).for_each(|(sum, value)| *sum += value * weight);
        self.add(at, sky * weight, bounced.extend(escaped) * weight);
    }

    /// What a shadow ray has found, on top of the others.
    #[inline]
    pub fn add(&mut self, at: Vec2, sky: Vec3, bounced: Vec4) {
        let light = sky + bounced.truncate();
        let lean = lean(at);
        self.sum.matt += light;
        self.sum.tilt[0] += light * lean.x;
        self.sum.tilt[1] += light * lean.y;
        self.sum.terms.iter_mut().zip(polynomials(at)).for_each(|(sum, value)| *sum += bounced * value);
    }

    pub fn finish(self, tangents: [Vec3; 2]) -> Light {
        let matt = self.sum.matt / self.weight;
        let mean = self.sum.terms[0] / self.weight;
        let term = |term: usize| (self.sum.terms[term] - mean * self.even_terms[term]) * (NORMS[term] / self.weight);
        Light {
            tangents,
            matt,
            tilt: [0, 1].map(|axis| (self.sum.tilt[axis] - matt * self.even_tilt[axis]) / self.weight),
            terms: std::array::from_fn(|number| if number == 0 { mean } else { term(number) }),
        }
    }
}
