//! A picture of the surroundings, blurred once for every roughness.
//!
//! Directions are unfolded from an octahedron into a square, so that reading one needs no trigonometry.
//! The blur is the first half of Karis' split sum ("Real Shading in Unreal Engine 4").

use super::Gradient;
use crate::portable::{Portable, PortableVector};
use crate::{Error, Result, limits};
use glam::{Vec2, Vec3, Vec3A};
use rayon::prelude::*;
use std::f32::consts::{PI, TAU};
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// Light from every direction, which is seen, mirrored, and lights the scene. Clones share the picture.
#[derive(Clone)]
#[non_exhaustive]
pub struct Panorama {
    /// Multiplies its light.
    pub strength: f32,
    /// How far it is turned about the up axis, counter-clockwise from above.
    pub turn_degrees: f64,
    pub(crate) prefiltered: Arc<OctahedralMap>,
}

impl fmt::Debug for Panorama {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Panorama({})", self.prefiltered.levels[0].0)
    }
}

pub(crate) struct OctahedralMap {
    /// The side and first texel of each level. Level n is for a roughness of (n / 5) squared; the
    /// last is also the light on a matt surface.
    pub levels: [(u32, u32); Self::LEVELS],
    /// Nine bits for each channel, red lowest, and five for an exponent that they share.
    pub texels: Vec<i32>,
    pub sun: Option<PanoramaSun>,
}

/// A small source that outshines the rest. It has been taken out of the picture, to be a light that casts shadows.
#[derive(Clone, Copy)]
pub(crate) struct PanoramaSun {
    pub toward: Vec3,
    pub color: Vec3,
    /// Of a disc whose light is spread as far, in radians.
    pub radius: f32,
}

impl OctahedralMap {
    pub const LEVELS: usize = 6;
    /// A channel is its bits times 2 to the power of the exponent less this.
    pub const BIAS: i32 = 24;

    /// The point of the octahedron for a point of the square from -1 to 1.
    #[inline]
    pub fn unfolded(at: Vec2) -> Vec3 {
        let height = 1.0 - at.abs().element_sum();
        let level = if height < 0.0 { fold(at) } else { at };
        Vec3::new(level.x, height, level.y)
    }

    /// The point of the square for a direction.
    #[inline]
    pub fn folded(direction: Vec3) -> Vec2 {
        let level = Vec2::new(direction.x, direction.z) / direction.abs().element_sum();
        if direction.y < 0.0 { fold(level) } else { level }
    }

    /// The greatest channel at a point of the square, a little blurred.
    pub fn brightness(&self, at: Vec2) -> f32 {
        let (side, first) = self.levels[2];
        let texel = ((at + 1.0) * ((side - 1) as f32 / 2.0) + 0.5).as_uvec2();
        let bits = self.texels[(first + texel.y * side + texel.x) as usize];
        let scale = f32::from_bits((((bits >> 27 & 31) + 127 - Self::BIAS) << 23) as u32);
        (bits & 511).max(bits >> 9 & 511).max(bits >> 18 & 511) as f32 * scale
    }

    fn new(mut sharp: Grid, finds_sun: bool) -> Self {
        let sun = finds_sun.then(|| sharp.take_sun()).flatten();
        let chain: Vec<_> = std::iter::successors(Some(sharp), |grid| (grid.side > 5).then(|| grid.halved())).collect();
        let finest = chain[0].side;
        let blurred = [(2, 129.min(finest / 2 + 1), 32), (3, 33, 256), (4, 17, 512), (5, 17, 512)]
            .map(|(level, side, samples)| blur(&chain, (level as f32 / 5.0).portable_powi(4), side, samples));
        let nearly_sharp = chain.iter().find(|grid| grid.side <= 513).unwrap_or(&chain[0]);
        let (mut levels, mut texels) = ([(0, 0); Self::LEVELS], Vec::new());
        for (level, grid) in levels.iter_mut().zip([&chain[0], nearly_sharp].into_iter().chain(&blurred)) {
            *level = (grid.side as u32, texels.len() as u32);
            texels.par_extend(grid.light.par_iter().map(|&light| pack(light)));
        }
        Self { levels, texels, sun }
    }
}

fn pack(light: Vec3A) -> i32 {
    let light = light.min(Vec3A::splat(65_000.0));
    let exponent = ((light.max_element().to_bits() >> 23) as i32 - 127 - 8 + OctahedralMap::BIAS).max(0);
    let [r, g, b] = (light * 2.0_f32.portable_powi(OctahedralMap::BIAS - exponent) + 0.5)
        .to_array()
        .map(|bits| (bits as i32).min(511));
    r | g << 9 | b << 18 | exponent << 27
}

impl Panorama {
    /// A panorama from an equirectangular picture in linear light, top row first, with -Z in its middle.
    ///
    /// # Errors
    /// If the size is 0, past the limit, or not that of the pixels.
    pub fn new(width: u32, height: u32, pixels: &[[f32; 3]]) -> Result<Self> {
        limits::check_image([width, height]).map_err(Error::Scene)?;
        let (width, height) = (width as usize, height as usize);
        if pixels.len() != width * height {
            return Err(Error::Scene(format!("{} pixels are not {width}x{height}", pixels.len())));
        }
        let pixel = |x: f32, y: f32| {
            let light = pixels
                [(y.max(0.0) as usize).min(height - 1) * width + (x as isize).rem_euclid(width as isize) as usize];
            Vec3A::from(light.map(|channel| if channel > 0.0 { channel.min(1e9) } else { 0.0 }))
        };
        // With fewer texels, the edges in the picture would be seen to have steps.
        let sharp = Grid::new(width.next_power_of_two().clamp(128, 2048) + 1, |direction| {
            let [x, y, z] = direction.to_array();
            let (across, down) = (x.portable_atan2(-z) / TAU + 0.5, y.clamp(-1.0, 1.0).portable_acos() / PI);
            let at = Vec2::new(across * width as f32, down * height as f32) - 0.5;
            let (corner, share) = (at.floor(), at - at.floor());
            let row = |y: f32| pixel(corner.x, y).lerp(pixel(corner.x + 1.0, y), share.x);
            row(corner.y).lerp(row(corner.y + 1.0), share.y)
        });
        Ok(Self { strength: 1.0, turn_degrees: 0.0, prefiltered: Arc::new(OctahedralMap::new(sharp, true)) })
    }

    /// A dim room under `sky`, with soft boxes overhead and around.
    pub(crate) fn studio(sky: &Gradient) -> Self {
        // Blurring it takes longer than a small picture does, and nearly every model has the same sky.
        static LATEST: Mutex<Option<(Gradient, Panorama)>> = Mutex::new(None);
        let latest = || LATEST.lock().unwrap_or_else(PoisonError::into_inner);
        let known = latest().clone().filter(|(known, _)| known == sky);
        let studio = known.map_or_else(|| Self::room(sky), |(_, studio)| studio);
        *latest() = Some((*sky, studio.clone()));
        studio
    }

    fn room(sky: &Gradient) -> Self {
        // Each has a direction, half its width and height at distance 1, and a brightness.
        let boxes = [
            (Vec3A::new(-0.2, 1.0, 0.1), Vec2::new(0.5, 0.3), 1.5),
            (Vec3A::new(-0.7, 0.45, 0.8), Vec2::new(0.28, 0.22), 2.2),
            (Vec3A::new(1.0, 0.3, 0.35), Vec2::new(0.1, 0.4), 1.6),
            (Vec3A::new(-0.5, 0.3, -1.0), Vec2::new(0.4, 0.1), 1.4),
        ];
        let boxes = boxes.map(|(toward, half, brightness)| {
            let right = Vec3A::Y.portable_cross(toward).portable_normalize();
            (toward.portable_normalize(), right, toward.portable_normalize().portable_cross(right), half, brightness)
        });
        let sharp = Grid::new(129, |direction| {
            let low = 1.0 - direction.y.abs();
            let room =
                sky.horizon.lerp(if direction.y > 0.0 { sky.zenith * 0.6 } else { sky.ground }, 1.0 - low * low * low);
            let glow = boxes.map(|(toward, right, up, half, brightness)| {
                let seen = Vec2::new(direction.dot(right), direction.dot(up)).abs() / direction.dot(toward).max(1e-6);
                ((half - seen).min_element() * 12.0 + 0.5).clamp(0.0, 1.0) * brightness
            });
            Vec3A::from(room) * 0.8 + glow.iter().sum::<f32>()
        });
        Self { strength: 1.0, turn_degrees: 0.0, prefiltered: Arc::new(OctahedralMap::new(sharp, false)) }
    }
}

/// Light at the points of a square lattice, whose border meets itself where the octahedron was cut.
struct Grid {
    /// One more than a power of two.
    side: usize,
    light: Vec<Vec3A>,
}

/// Mirrors a point of the square across the equator.
fn fold(at: Vec2) -> Vec2 {
    (1.0 - Vec2::new(at.y, at.x).abs()).copysign(at)
}

impl Grid {
    fn new(side: usize, light: impl Fn(Vec3A) -> Vec3A + Sync) -> Self {
        Self { side, light: (0..side * side).into_par_iter().map(|texel| light(Self::point(side, texel).0)).collect() }
    }

    /// A texel's direction, and the solid angle that it stands for.
    fn point(side: usize, texel: usize) -> (Vec3A, f32) {
        let step = 2.0 / (side - 1) as f32;
        let at = Vec2::new((texel % side) as f32, (texel / side) as f32) * step - 1.0;
        let (direction, length) = Vec3A::from(OctahedralMap::unfolded(at)).normalize_and_length();
        let on_borders = at.abs().cmpge(Vec2::ONE).bitmask().count_ones();
        (direction, step * step / (length * length * length * (1 << on_borders) as f32))
    }

    fn toward(&self, direction: Vec3A) -> Vec3A {
        let at = (OctahedralMap::folded(direction.into()) + 1.0) * ((self.side - 1) as f32 / 2.0);
        let (column, row) = ((at.x as usize).min(self.side - 2), (at.y as usize).min(self.side - 2));
        let along = |first: usize| self.light[first].lerp(self.light[first + 1], at.x - column as f32);
        along(row * self.side + column).lerp(along((row + 1) * self.side + column), at.y - row as f32)
    }

    fn halved(&self) -> Self {
        let (side, last) = (self.side / 2 + 1, self.side as isize - 1);
        let mean = |texel: usize| {
            let (mut sum, column, row) = (Vec3A::ZERO, (texel % side * 2) as isize, (texel / side * 2) as isize);
            for (right, down) in (0..9).map(|tap| (tap % 3 - 1, tap / 3 - 1)) {
                // Beyond a border lies the same border's other half.
                let across = |a: isize, b: isize| {
                    if a < 0 || a > last { (last - (last - a.abs()).abs(), last - b) } else { (a, b) }
                };
                let (x, y) = across(column + right, row + down);
                let (y, x) = across(y, x);
                sum += self.light[y as usize * self.side + x as usize] * ((2 - right.abs()) * (2 - down.abs())) as f32;
            }
            sum / 16.0
        };
        Self { side, light: (0..side * side).into_par_iter().map(mean).collect() }
    }

    fn take_sun(&mut self) -> Option<PanoramaSun> {
        const COSINE: f32 = 0.99;
        const TIMES_THE_MEAN: f32 = 10.0;
        const LEAST_SHARE: f32 = 0.1;
        let points = || (0..self.light.len()).map(|texel| Self::point(self.side, texel));
        let total: f64 =
            points().zip(&self.light).map(|((_, angle), light)| f64::from(light.max_element() * angle)).sum();
        let peak = (0..self.light.len()).max_by_key(|&texel| self.light[texel].max_element().to_bits())?;
        let (toward, ceiling) = (Self::point(self.side, peak).0, TIMES_THE_MEAN * total as f32 / (4.0 * PI));
        let is_sun = |(texel, (direction, _)): &(usize, (Vec3A, f32))| {
            direction.dot(toward) > COSINE && self.light[*texel].max_element() > ceiling
        };
        let texels: Vec<_> = points().enumerate().filter(is_sun).collect();
        let kept = |light: Vec3A| light * (ceiling / light.max_element());
        let (mut color, mut middle) = (Vec3A::ZERO, Vec3A::ZERO);
        let mut weight = 0.0;
        for &(texel, (direction, angle)) in &texels {
            let excess = (self.light[texel] - kept(self.light[texel])) * angle;
            (color, middle) = (color + excess, middle + direction * excess.max_element());
            weight += excess.max_element();
        }
        (color.max_element() > LEAST_SHARE * total as f32).then(|| {
            texels.iter().for_each(|&(texel, _)| self.light[texel] = kept(self.light[texel]));
            let radius = 2.0 * (1.0 - middle.length() / weight).max(0.0).sqrt();
            PanoramaSun { toward: middle.normalize_or(toward).into(), color: (color / PI).into(), radius }
        })
    }
}

/// The light under GGX's lobe for `alpha`. Each sample reads the grid of `chain` whose texels are as
/// large as its share of the lobe (Křivánek and Colbert, "Real-time Shading with Filtered Importance Sampling").
fn blur(chain: &[Grid], alpha: f32, side: usize, samples: u32) -> Grid {
    let sample = |number: u32| {
        let (share, turn) = ((number as f32 + 0.5) / samples as f32, f64::from(number) * 2.399_963_229_728_653);
        let cosine_squared = (1.0 - share) / (1.0 + (alpha * alpha - 1.0) * share);
        let (cosine, spread) = (2.0 * cosine_squared - 1.0, cosine_squared * (alpha * alpha - 1.0) + 1.0);
        let solid_angle = 4.0 * PI * spread * spread / (alpha * alpha * samples as f32);
        let fits = |grid: &&Grid| 4.0 * PI / grid.light.len() as f32 >= solid_angle / 2.0;
        let aside = Vec2::new(turn.portable_cos() as f32, turn.portable_sin() as f32) * (1.0 - cosine * cosine).sqrt();
        (cosine > 0.0).then(|| (aside, cosine, chain.iter().find(fits).unwrap_or(&chain[chain.len() - 1])))
    };
    let lobe: Vec<_> = (0..samples).filter_map(sample).collect();
    let total: f32 = lobe.iter().map(|(_, cosine, _)| cosine).sum();
    Grid::new(side, |direction| {
        let (x, y) = direction.any_orthonormal_pair();
        let light = lobe
            .iter()
            .map(|&(aside, cosine, grid)| grid.toward(x * aside.x + y * aside.y + direction * cosine) * cosine);
        light.sum::<Vec3A>() / total
    })
}
