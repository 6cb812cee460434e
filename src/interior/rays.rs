//! The ray pass, which finds what the grid has missed.
//!
//! Lines of sight from all around find what is plain to see. Rays from the surface of each remaining
//! triangle find the small ones. Whatever either finds late was seen through a gap, so that gap is then
//! searched with lines close to the one that found it, after Wonka and others, "Guided Visibility Sampling".
//!
//! Every ray comes from a seeded generator, and findings are merged in a fixed order, so the threads
//! change nothing.

use super::front::Exposure;
use super::solid::{Kind, Rays, Solid};
use crate::geometry::lanes::{PACKET, each};
use crate::portable::Portable;
use fastrand::Rng;
use glam::{Vec2, Vec3};
use rayon::prelude::*;
use std::cmp::Reverse;

/// The views from all around, and the packets along the side of each.
const VIEWS: f64 = 1800.0;
const VIEW_PACKETS: usize = 24;
/// Rays from each triangle that no view has found, and from one that the grid's front has reached.
const SURFACE_RAYS: f64 = 4.5;
const REACHED_RAYS: f64 = 96.0;
/// Further rays from the surfaces, shared out by area.
const AREA_RAYS: f64 = 3e6;
/// Packets about each line of sight that has found something late, and the most of those in all.
const GAP_PACKETS: f64 = 4.0;
const MOST_GAP_PACKETS: f64 = 480_000.0;
/// Their lines pass within this distance of a point of it, which is at most so far before its end, and within this
/// angle. None depends on the triangle's size, so what they find is what would fill the most pixels.
const GAP_RADIUS: f32 = 0.008;
const GAP_DEPTH: f32 = 0.15;
const GAP_RADIANS: f32 = 0.1;
/// A ray starts this far above its triangle. All lengths are in the model's size.
const LIFT: f32 = 2e-6;
/// A triangle is not seen by a rim this narrow. Where parts touch, the edge of the wall between them lies in their
/// outer surface, and rounding alone decides which of the two a ray meets.
const RIM: f32 = 1e-5;

/// A line of sight that ends on a triangle.
#[derive(Clone, Copy)]
struct Sighting {
    triangle: usize,
    point: Vec3,
    /// Of unit length, from the viewer.
    direction: Vec3,
    /// Which viewpoint the viewer is at, unless outside.
    viewpoint: Option<usize>,
}

struct Search<'a> {
    solid: &'a Solid,
    seen: Vec<bool>,
    radius: f32,
}

fn in_disc(rng: &mut Rng) -> Vec2 {
    std::iter::repeat_with(|| Vec2::new(rng.f32(), rng.f32()) * 2.0 - 1.0)
        .find(|point| point.length_squared() < 1.0)
        .unwrap_or_default()
}

fn on_sphere(rng: &mut Rng) -> Vec3 {
    let point = in_disc(rng);
    (point * 2.0 * (1.0 - point.length_squared()).sqrt()).extend(1.0 - 2.0 * point.length_squared())
}

/// A generator for one piece of work of one stage.
fn generator(stage: u64, piece: usize) -> Rng {
    Rng::with_seed(xxhash_rust::xxh3::xxh3_64_with_seed(&(piece as u64).to_le_bytes(), stage))
}

/// Whether each triangle can be seen.
pub(super) fn look(solid: &Solid, exposures: &[Exposure], effort: f64) -> Vec<bool> {
    let bounds = solid.bounds();
    let mut search = Search {
        solid,
        seen: vec![false; exposures.len()],
        radius: bounds.min.abs().max(bounds.max.abs()).length() * 1.001,
    };
    let views = (VIEWS * effort).ceil() as usize;
    search.sweep(0..views / 4);
    let mut late = search.sweep(views / 4..views);
    let area = |triangle: usize| f64::from(solid.normal(triangle).length());
    let total: f64 = (0..exposures.len()).map(area).sum();
    late.extend(search.rescue(1, |triangle| (SURFACE_RAYS + AREA_RAYS * area(triangle) / total) * effort));
    search.search_gaps(late, effort);
    // The grid has its say last and starts no search, so that a rasterizer's rounding sends no other rays elsewhere.
    search.rescue(2, |triangle| f64::from(exposures[triangle] != Exposure::Unknown) * REACHED_RAYS * effort);
    search.seen.iter().zip(exposures).map(|(&seen, &exposure)| seen || exposure == Exposure::Seen).collect()
}

impl Search<'_> {
    /// Does so many pieces of work. Returns a sighting for each triangle that they are the first to find.
    fn run(
        &mut self,
        pieces: usize,
        work: impl Fn(&Self, &mut Rays, usize, &mut Vec<Sighting>) + Sync,
    ) -> Vec<Sighting> {
        /// What these find is known to the next ones.
        const AT_ONCE: usize = 4096;
        let mut new = Vec::new();
        for first in (0..pieces).step_by(AT_ONCE) {
            let piece = |rays: &mut Rays, piece: usize| {
                let mut found = Vec::new();
                work(self, rays, piece, &mut found);
                found
            };
            let found: Vec<_> = (first..pieces.min(first + AT_ONCE))
                .into_par_iter()
                .map_init(Rays::default, piece)
                .flatten_iter()
                .collect();
            new.extend(
                found.into_iter().filter(|sighting| !std::mem::replace(&mut self.seen[sighting.triangle], true)),
            );
        }
        new
    }

    /// Follows a packet of lines of sight, each a point and a unit direction.
    fn peer(&self, rays: &mut Rays, lines: [[Vec3; 2]; PACKET], viewpoint: Option<usize>, found: &mut Vec<Sighting>) {
        let origin = |[point, direction]: [Vec3; 2]| {
            viewpoint.map_or(point - direction * (point.dot(direction) + self.radius), |number| {
                self.solid.viewpoints[number]
            })
        };
        lines.iter().enumerate().for_each(|(lane, line)| rays.set(lane, origin(*line), line[1]));
        // Until it passes the back of something, a viewer that draws both sides sees what this ray does.
        let mut sees_backs = [true; PACKET];
        self.solid.follow(rays, |hit| {
            let (line @ [_, direction], triangle) = (lines[hit.lane], hit.triangle);
            let is_turned_away = self.solid.is_turned_away(triangle, direction);
            if !self.seen[triangle] && (sees_backs[hit.lane] || !is_turned_away) {
                let point = origin(line) + direction * hit.distance;
                if self.solid.depth_inside(triangle, point) > RIM {
                    found.push(Sighting { triangle, point, direction, viewpoint });
                }
            }
            sees_backs[hit.lane] &= !is_turned_away;
            is_turned_away || self.solid.kinds[triangle] == Kind::Glass
        });
    }

    /// Parallel views from all around, and as many rays again from each viewpoint.
    fn sweep(&mut self, views: std::ops::Range<usize>) -> Vec<Sighting> {
        let (per_view, viewers) = (VIEW_PACKETS * VIEW_PACKETS, 1 + self.solid.viewpoints.len());
        self.run(views.len() * per_view * viewers, |search, rays, piece, found| {
            let (viewpoint, view) = ((piece % viewers).checked_sub(1), views.start + piece / viewers / per_view);
            let (tile, direction) = (piece / viewers % per_view, on_sphere(&mut generator(0, view)));
            let ((right, up), mut rng) = (direction.any_orthonormal_pair(), generator(0, view * per_view + tile));
            let lines = std::array::from_fn(|lane| {
                let cell = Vec2::new(
                    (tile % VIEW_PACKETS * 8 + lane % 8) as f32 + rng.f32(),
                    (tile / VIEW_PACKETS * 8 + lane / 8) as f32 + rng.f32(),
                );
                let at = cell / (4 * VIEW_PACKETS) as f32 - 1.0;
                let aside = right * at.x + up * at.y;
                if viewpoint.is_some() {
                    [Vec3::ZERO, (direction + aside).normalize()]
                } else {
                    [aside * search.radius, direction]
                }
            });
            search.peer(rays, lines, viewpoint, found);
        })
    }

    /// Searches about each sighting, and about what that finds, until nothing is new or the rays run out.
    fn search_gaps(&mut self, mut late: Vec<Sighting>, effort: f64) {
        let (mut allowance, packets) =
            ((MOST_GAP_PACKETS * effort) as usize, (GAP_PACKETS * effort.sqrt()).ceil() as usize);
        while !late.is_empty() {
            // When rays run short, they go first to what would leave the largest holes.
            late.sort_by_key(|sighting| Reverse(self.solid.normal(sighting.triangle).length_squared().to_bits()));
            late.truncate(allowance / packets);
            allowance -= late.len() * packets;
            late = self.run(late.len() * packets, |search, rays, piece, found| {
                let sighting = &late[piece / packets];
                search.widen(rays, sighting, generator(3 + (piece % packets) as u64, sighting.triangle), found)
            });
        }
    }

    /// Lines that pass close to a sighting's somewhere before its end, where its gap may be.
    fn widen(&self, rays: &mut Rays, sighting: &Sighting, mut rng: Rng, found: &mut Vec<Sighting>) {
        let Sighting { point, direction, viewpoint, .. } = *sighting;
        let (right, up) = direction.any_orthonormal_pair();
        // Some packets are wide and nearly parallel, and others narrow and fanned out.
        let (pivot, skew) = (point - direction * GAP_DEPTH * rng.f32() * rng.f32(), (0.6 + rng.f32()).portable_powi(2));
        let lines = std::array::from_fn(|_| {
            let [shift, turn] = [GAP_RADIUS * skew, GAP_RADIANS / skew]
                .map(|radius| in_disc(&mut rng) * radius)
                .map(|aside| right * aside.x + up * aside.y);
            let way = viewpoint.map_or(direction + turn, |number| point + shift - self.solid.viewpoints[number]);
            [pivot + shift, way.normalize_or(direction)]
        });
        self.peer(rays, lines, viewpoint, found);
    }

    /// `count` rays from each triangle that has not been seen. One that gets away, or to a viewpoint, is a sighting.
    fn rescue(&mut self, stage: u64, count: impl Fn(usize) -> f64 + Sync) -> Vec<Sighting> {
        const TRIANGLES_A_PIECE: usize = 16;
        self.run(self.seen.len().div_ceil(TRIANGLES_A_PIECE), |search, rays, piece, found| {
            let triangles = piece * TRIANGLES_A_PIECE..search.seen.len().min((piece + 1) * TRIANGLES_A_PIECE);
            let mut open: Vec<_> = triangles
                .filter(|&triangle| !search.seen[triangle] && search.solid.normal(triangle).length() > 0.0)
                .map(|triangle| (triangle, 0..count(triangle).ceil() as usize, generator(stage, triangle)))
                .filter(|(_, left, _)| !left.is_empty())
                .collect();
            while !open.is_empty() {
                let (mut tries, each_gets) = (Vec::with_capacity(PACKET), PACKET / open.len());
                for (triangle, left, rng) in &mut open {
                    tries.extend(left.take(each_gets).map(|number| search.departure(*triangle, number, rng)));
                }
                search.escape(rays, &tries, found);
                open.retain(|(triangle, left, _)| {
                    !left.is_empty() && found.iter().all(|sighting| sighting.triangle != *triangle)
                });
            }
        })
    }

    /// A line of sight that would end just above a point of the triangle, on either side. The first ones look at
    /// it squarely, so that a triangle in the open is found however small it is.
    fn departure(&self, triangle: usize, number: usize, rng: &mut Rng) -> Sighting {
        let [a, b, c] = self.solid.inset(triangle, RIM);
        let (u, v) = (rng.f32(), rng.f32());
        let (u, v) = if u + v > 1.0 { (1.0 - u, 1.0 - v) } else { (u, v) };
        let (point, front) =
            (a + (b - a) * u + (c - a) * v, self.solid.normal(triangle).as_dvec3().normalize().as_vec3());
        let sides = if self.solid.kinds[triangle] == Kind::OneSided { 1 } else { 2 };
        let viewpoint = rng.u32(..=self.solid.viewpoints.len() as u32).checked_sub(1).filter(|_| number >= sides);
        let outward = match viewpoint {
            Some(viewpoint) => self.solid.viewpoints[viewpoint as usize] - point,
            None if number < sides => [front, -front][number],
            None => (front + on_sphere(rng)) * if rng.usize(..4) < sides { -1.0 } else { 1.0 },
        };
        Sighting {
            triangle,
            point: point + front * LIFT.copysign(front.dot(outward)),
            direction: -outward.normalize_or(front),
            viewpoint: viewpoint.map(|number| number as usize),
        }
    }

    /// Keeps those of `tries` that nothing is in the way of.
    fn escape(&self, rays: &mut Rays, tries: &[Sighting], found: &mut Vec<Sighting>) {
        tries.iter().enumerate().for_each(|(lane, sighting)| rays.set(lane, sighting.point, -sighting.direction));
        let mut arrived = 0;
        let escaped = self.solid.follow(rays, |hit| {
            let Sighting { triangle, point, direction, viewpoint } = tries[hit.lane];
            if viewpoint.is_some_and(|number| hit.distance > point.distance(self.solid.viewpoints[number])) {
                arrived |= 1 << hit.lane;
                return false;
            }
            // A viewer that sees through backs does not see this triangle's back either.
            self.solid.kinds[hit.triangle] == Kind::Glass
                || self.solid.is_turned_away(hit.triangle, direction) && !self.solid.is_turned_away(triangle, direction)
        });
        found.extend(each(escaped | arrived).map(|lane| tries[lane]));
    }
}
