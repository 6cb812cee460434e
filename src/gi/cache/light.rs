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

    #[inline]
    fn add(&mut self, at: Vec2, sky: Vec3, bounced: Vec4) {
        let light = sky + bounced.truncate();
        let lean = lean(at);
        self.matt += light;
        self.tilt[0] += light * lean.x;
        self.tilt[1] += light * lean.y;
        self.terms.iter_mut().zip(polynomials(at)).for_each(|(sum, value)| *sum += bounced * value);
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

    /// With the light of the paths that were left open, whose weights are in `open`. Their ends are taken to be as
    /// bright as this site, so the bounces that would follow add up as a geometric series.
    fn closed(&self, open: &Self) -> Self {
        const MOST_OPEN: f32 = 0.99;
        let own = self.matt / (1.0 - open.matt.min(Vec3::splat(MOST_OPEN)));
        Self {
            tangents: self.tangents,
            matt: own,
            tilt: std::array::from_fn(|axis| self.tilt[axis] + open.tilt[axis] * own),
            terms: std::array::from_fn(|term| self.terms[term] + open.terms[term] * own.extend(0.0)),
        }
    }

    /// The share of the sky that a matt surface sees.
    #[inline]
    pub fn sky_share(&self) -> f32 {
        self.terms[0].w
    }
}

/// What one of a record's rays has found.
#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    /// Its point of the disc, and what it stands for.
    pub at: Vec2,
    pub weight: f32,
    /// The light that came straight from the sky, and all other.
    pub sky: Vec3,
    pub bounced: Vec3,
    /// The shares of it that were left open, and that reached the sky.
    pub open: Vec3,
    pub escaped: f32,
}

impl Sample {
    /// Of all its light, so that bounced light is no firefly among rays that found the sky.
    #[inline]
    fn brightness(&self) -> f32 {
        (self.sky + self.bounced).max_element() * self.weight
    }
}

/// Adds up what a record's rays have found.
#[derive(Default)]
pub(super) struct Tally {
    sum: Light,
    /// The weights of the paths that were left open.
    open: Light,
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
    /// Adds what a record's own rays have found. With `drops_fireflies`, no ray may bring much more bounced light than
    /// the third brightest: a glint of the sun that one ray has met would show as a blotch.
    pub fn add_samples<'a>(&mut self, samples: impl Iterator<Item = &'a Sample> + Clone, drops_fireflies: bool) {
        let mut brightest = [0.0_f32; 3];
        for sample in samples.clone().filter(|_| drops_fireflies) {
            let mut light = sample.brightness();
            for kept in &mut brightest {
                (*kept, light) = (kept.max(light), kept.min(light));
            }
        }
        let most = if drops_fireflies { 2.0 * brightest[2] } else { f32::INFINITY };
        for sample @ &Sample { at, weight, sky, bounced, open, escaped } in samples {
            self.weight += weight;
            self.even_tilt += lean(at) * weight;
            self.even_terms.iter_mut().zip(polynomials(at)).for_each(|(sum, value)| *sum += value * weight);
            let kept = if sample.brightness() > most { most / sample.brightness() } else { 1.0 };
            self.sum.add(at, sky * weight, (bounced * kept).extend(escaped) * weight);
            if open != Vec3::ZERO {
                self.open.add(at, Vec3::ZERO, (open * weight).extend(0.0));
            }
        }
    }

    /// What a shadow ray has found, on top of the others.
    #[inline]
    pub fn add(&mut self, at: Vec2, sky: Vec3, bounced: Vec4) {
        self.sum.add(at, sky, bounced);
    }

    /// The share of the light that is left to a guess.
    pub fn open_share(&self) -> f32 {
        self.open.matt.max_element() / self.weight
    }

    pub fn finish(&self, tangents: [Vec3; 2]) -> Light {
        self.mean(&self.sum, tangents).closed(&self.mean(&self.open, tangents))
    }

    fn mean(&self, sum: &Light, tangents: [Vec3; 2]) -> Light {
        let matt = sum.matt / self.weight;
        let mean = sum.terms[0] / self.weight;
        let term = |term: usize| (sum.terms[term] - mean * self.even_terms[term]) * (NORMS[term] / self.weight);
        Light {
            tangents,
            matt,
            tilt: [0, 1].map(|axis| (sum.tilt[axis] - matt * self.even_tilt[axis]) / self.weight),
            terms: std::array::from_fn(|number| if number == 0 { mean } else { term(number) }),
        }
    }
}
