//! Guides: points in the air of a room that know where its light comes from.

use super::guide::{Histogram, Warp, on_disc, on_square};
use super::key::Key;
use crate::accel::Motion;
use crate::geometry::lanes::{Lanes, PACKET};
use crate::gi::route::{Darkness, Route};
use crate::gi::tracer::PathTracer;
use glam::{Vec2, Vec3};

const SPOTS: usize = 64;

/// The sky, what glows and what the lights shine on, as points that are all as bright as each other from `center`.
pub(super) struct Guide {
    center: Vec3,
    /// The mean of that light over all directions.
    mean: f32,
    spots: [Vec3; SPOTS],
}

/// What one of a guide's rays has found.
struct Sighting {
    direction: Vec3,
    distance: f32,
    light: f32,
}

impl Guide {
    /// Looks all around the point of `key`, at the static geometry.
    pub fn scout(key: Key, tracer: &mut PathTracer) -> Self {
        let center = key.point([0.0; 2]);
        let sightings = look_around(center, key.seed(), tracer);
        let total: f32 = sightings.iter().map(|sighting| sighting.light).sum();
        let mut distances: Vec<_> = sightings.iter().map(|sighting| sighting.distance).collect();
        let median = *distances.select_nth_unstable_by(sightings.len() / 2, f32::total_cmp).1;
        let is_indoors = |sighting: &&Sighting| sighting.distance / 8.0 <= median;
        // What is seen through a window is taken to be as far as the window's frame.
        let spot = |at: usize| {
            let sighting = &sightings[at];
            let square = &sightings[at - at % PACKET..][..PACKET];
            let nearness = |other: &Sighting| other.direction.dot(sighting.direction);
            let frame = Some(sighting)
                .filter(is_indoors)
                .or_else(|| square.iter().filter(is_indoors).max_by(|a, b| nearness(a).total_cmp(&nearness(b))));
            center + sighting.direction * frame.map_or(median, |frame| frame.distance).min(1e6 * key.spacing())
        };
        let (mut at, mut sum) = (0, sightings[0].light);
        let spots = std::array::from_fn(|number| {
            while sum < total * ((number as f32 + 0.5) / SPOTS as f32) && at + 1 < sightings.len() {
                at += 1;
                sum += sightings[at].light;
            }
            spot(at)
        });
        Self { center, mean: total / sightings.len() as f32, spots }
    }

    /// Where to send the rays from `origin`, over the hemisphere with these `axes`, by some weighted `guides`.
    pub fn warp<'a>(guides: impl Iterator<Item = (&'a Self, f32)>, origin: Vec3, [x, y, z]: [Vec3; 3]) -> Option<Warp> {
        /// A spot is not a point, and grows no brighter than this as it is approached.
        const MOST_GAIN: f32 = 4.0;
        let mut histogram = Histogram::EMPTY;
        let mut bounced = 0.0;
        for (guide, weight) in guides {
            bounced += guide.mean * weight;
            for spot in guide.spots {
                let (toward, distance) = (spot - origin).normalize_and_length();
                let gain = (spot.distance_squared(guide.center) / (distance * distance)).min(MOST_GAIN);
                let light = toward.dot(z) * gain * guide.mean * weight * (4.0 / SPOTS as f32);
                if light > 0.0 {
                    histogram.add(on_square(Vec2::new(toward.dot(x), toward.dot(y))), light);
                }
            }
        }
        histogram.warp(bounced / 2.0)
    }
}

/// Traces a ray through each cell of an even grid over the sphere, a square of them at a time.
fn look_around(center: Vec3, seed: u32, tracer: &mut PathTracer) -> Vec<Sighting> {
    /// Along the side of each hemisphere.
    const SQUARES: usize = 2;
    /// Enough for a window with two panes.
    const GENERATIONS: u32 = 5;
    let route = Route { generations: GENERATIONS, samples_sky: false, half: Some(Motion::Static), ..Route::WHOLE };
    let mut sightings = Vec::with_capacity(2 * SQUARES * SQUARES * PACKET);
    for packet in 0..2 * SQUARES * SQUARES {
        let (up, square) = (if packet & 1 == 0 { 1.0 } else { -1.0 }, packet / 2);
        let directions: [Vec3; PACKET] = std::array::from_fn(|lane| {
            let cell = [square % SQUARES * 8 + lane % 8, square / SQUARES * 8 + lane / 8];
            let disc = on_disc(Vec2::from(cell.map(|at| (at as f32 + 0.5) / (8 * SQUARES) as f32)));
            let across = disc * (2.0 - disc.length_squared()).sqrt();
            Vec3::new(across.x, up * (1.0 - disc.length_squared()), across.y)
        });
        tracer.launch(route, center, Lanes::MAX, false);
        for (lane, &direction) in directions.iter().enumerate() {
            tracer.aim(lane, direction, 0.0, [seed, (packet * PACKET + lane) as u32]);
        }
        tracer.follow(Some(&mut Darkness));
        sightings.extend(directions.iter().enumerate().map(|(lane, &direction)| Sighting {
            direction,
            distance: tracer.first_distance[lane],
            light: tracer.paths.radiance.lane(lane).max_element(),
        }));
    }
    sightings
}
