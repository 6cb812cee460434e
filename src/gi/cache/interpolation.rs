//! From records to the light at a ray batch's hits.
//!
//! A hit starts at a coarse level, and takes from each level as much as its records can speak for. They cannot if
//! something is near them, or the surface bends or ends between. The finest level follows the ray's footprint, and
//! every share changes smoothly with that, so nothing pops as the camera moves.

use super::gather::{Gatherer, Handle, place_of};
use super::key::{Facing, Key, Place, Side, Square, floor, level_of, spacing_of};
use super::light::Light;
use super::quad::Quads;
use super::site::{Site, ramp};
use super::store::{CacheView, GRADES, GiCounts};
use crate::geometry::LIFT;
use crate::geometry::lanes::{Column, Column3, Lanes, PACKET, each};
use crate::shading::Interaction;
use glam::{Vec3, Vec4};
use std::time::Instant;

/// The spacing, in ray cones' widths, at which records are taken even if they are not quite fit.
const FINEST_SPACING: f32 = 8.0;
/// So many levels above that, records have faded out; so many below, the hit gives up on them.
const LEVELS_ABOVE: f32 = 3.5;
const LEVELS_BELOW: f32 = 2.0;
/// The side of a picture for which that holds, if it were square. In a larger one the records are more pixels apart.
const USUAL_SIDE: f32 = 720.0;
/// Records take each further grade from so many levels above the finest, and have it wholly half a level higher.
const GRADE_LEVELS: [f32; GRADES.len() - 1] = [-0.5, 0.75, 2.0];
/// A normal that is this near to being between two axes uses the lattices of both.
const AXIS_BLEND: f32 = 0.1;

/// The light at each hit of a ray batch.
#[derive(Default)]
pub(crate) struct Gathered {
    /// What a white matt surface returns, and the same for its far side.
    pub matt: Column3,
    pub behind: Column3,
    /// Around the mirrored ray: the share of the sky that is seen, and all other light.
    pub sky_share: Column,
    pub bounced: Column3,
}

/// A point that wants its light, and what it has been given so far.
#[derive(Clone, Copy)]
struct Query {
    lane: usize,
    place: Place,
    /// The level of the finest spacing, with its fraction.
    finest: f32,
    normal: Vec3,
    mirror: Vec3,
    /// What it traces if no record can speak for it.
    own_rays: u32,
    weight: f32,
    matt: Vec3,
    glossy: Vec4,
    sky_share: f32,
}

impl Query {
    fn new(lane: usize, place: Place, width: f32, [normal, mirror]: [Vec3; 2]) -> Self {
        let finest = level_of(FINEST_SPACING * width).max(place.finest as f32 + LEVELS_BELOW);
        Self {
            lane,
            place,
            finest,
            normal,
            mirror,
            own_rays: 32,
            weight: 0.0,
            matt: Vec3::ZERO,
            glossy: Vec4::ZERO,
            sky_share: 0.0,
        }
    }

    #[inline]
    fn add(&mut self, light: &Light, weight: f32) {
        self.weight += weight;
        self.matt += light.matt(self.normal) * weight;
        self.glossy += light.glossy(self.mirror) * weight;
        self.sky_share += light.sky_share() * weight;
    }
}

/// A query's way down through the levels of one lattice.
#[derive(Clone, Copy)]
struct Descent {
    query: usize,
    facing: Facing,
    level: i32,
    /// What is still to be given.
    share: f32,
    /// At this level: the records around it, their weights, and a bit for each that a wall might hide.
    records: [Option<Handle>; 4],
    weights: [f32; 4],
    doubtful: u32,
}

impl Descent {
    /// From 0 at the finest spacing to 1 at twice that.
    #[inline(always)]
    fn strictness(&self, query: &Query) -> f32 {
        ramp(self.level as f32 - query.finest, 0.0, 1.0)
    }

    /// The sum of its records' weights, and the share of what it lacks that they can give.
    #[inline(always)]
    fn trust(&self, query: &Query) -> [f32; 2] {
        let total = self.weights.iter().sum();
        let strictness = self.strictness(query);
        let fade = ramp(self.level as f32 - query.finest, LEVELS_ABOVE, LEVELS_ABOVE - 1.0);
        [total, fade * ramp(total, 0.4 * strictness, 0.1 + 0.7 * strictness)]
    }
}

/// One thread's.
pub(crate) struct Interpolator<'a> {
    view: &'a CacheView<'a>,
    gatherer: Box<Gatherer<'a>>,
    quads: Quads,
    queries: Vec<Query>,
    descents: Vec<Descent>,
    counts: GiCounts,
}

impl<'a> Interpolator<'a> {
    pub fn new(view: &'a CacheView<'a>) -> Self {
        Self {
            view,
            gatherer: Gatherer::new(view, 0),
            quads: Quads::new(),
            queries: Vec::new(),
            descents: Vec::new(),
            counts: GiCounts::default(),
        }
    }

    pub fn counts(&self) -> GiCounts {
        let mut counts = self.counts;
        counts += self.gatherer.counts();
        counts
    }

    /// The light on the hits `front`, and on the far side of those in `behind`. Those that are `in_glass` get the
    /// light from outside it.
    pub fn gather(&mut self, at: Interaction, [front, behind, in_glass]: [Lanes; 3]) -> Gathered {
        let mut gathered = Gathered::default();
        self.queries.clear();
        self.queries.extend(each(front).map(|lane| query(self.view, at, lane, in_glass >> lane & 1 != 0)));
        self.queries.extend(each(behind).map(|lane| query(self.view, at, lane, true)));
        self.answer();
        let (front, behind) = self.queries.split_at(front.count_ones() as usize);
        for query in front {
            gathered.matt.set_lane(query.lane, query.matt / query.weight);
            gathered.bounced.set_lane(query.lane, query.glossy.truncate() / query.weight);
            gathered.sky_share[query.lane] = (query.glossy.w / query.weight).min(1.0);
        }
        behind.iter().for_each(|query| gathered.behind.set_lane(query.lane, query.matt / query.weight));
        gathered
    }

    /// The share of the sky that the shadow catcher sees at `points`, where the rays' cones have these `widths`.
    pub fn sky_on_ground(&mut self, points: &Column3, widths: &Column, up: Vec3, lanes: Lanes) -> Column {
        self.queries.clear();
        self.queries.extend(each(lanes).map(|lane| {
            let point = points.lane(lane);
            let finest = floor(level_of(16.0 * LIFT * point.abs().max_element()));
            let place = Place { point, normal: up, side: Side::Ground, sure_range: f32::INFINITY, finest };
            Query::new(lane, place, widths[lane], [up; 2])
        }));
        self.answer();
        let mut shares = Column::filled(1.0);
        self.queries.iter().for_each(|query| shares[query.lane] = query.sky_share / query.weight);
        shares
    }

    /// Gives each query its light, with some weight above 0.
    fn answer(&mut self) {
        /// With less than this from the records, a query traces its own rays.
        const LEAST_WEIGHT: f32 = 1.0 / 32.0;
        if self.gatherer.tidy() {
            self.quads = Quads::new();
        }
        for (number, query) in self.queries.iter().enumerate() {
            let size = query.place.normal.abs();
            let shares = (size - (size.max_element() - AXIS_BLEND)).max(Vec3::ZERO);
            self.descents.extend((0..3).filter(|&axis| shares[axis] > 0.0).map(|axis| Descent {
                query: number,
                facing: Facing::along(axis, query.place.normal),
                level: (query.finest + LEVELS_ABOVE).ceil() as i32 - 1,
                share: shares[axis] / shares.element_sum(),
                records: [None; 4],
                weights: [0.0; 4],
                doubtful: 0,
            }));
        }
        while !self.descents.is_empty() {
            self.find_records();
            (0..4).for_each(|corner| self.drop_hidden(corner));
            self.take_light();
        }
        for query in self.queries.iter_mut().filter(|query| query.weight < LEAST_WEIGHT) {
            let began = Instant::now();
            let Place { point, normal, .. } = query.place;
            let key = Key::nearest(&query.place, query.finest.floor() as i32, Facing::nearest(normal), 0);
            query.add(
                &self.gatherer.gather(key, &Site::bare(point, normal), 0..query.own_rays),
                LEAST_WEIGHT - query.weight,
            );
            self.counts.uncached_samples += 1;
            self.counts.fill_seconds += began.elapsed().as_secs_f64();
        }
    }

    fn find_records(&mut self) {
        for descent in &mut self.descents {
            let query = &self.queries[descent.query];
            let (square, bilinear) = Square::around(&query.place, descent.level, descent.facing);
            let quad = self.quads.get(square, &mut self.gatherer);
            let (fitness, doubtful) = quad.judge(&query.place, spacing_of(descent.level), descent.strictness(query));
            let weights = bilinear * fitness;
            descent.records = quad.records;
            descent.weights = weights.to_array();
            let is_trusted = descent.trust(query)[1] > 0.0;
            descent.doubtful = if is_trusted { doubtful & weights.cmpgt(Vec4::ZERO).bitmask() } else { 0 };
        }
    }

    /// Drops the records at one corner that a wall hides from their queries.
    fn drop_hidden(&mut self, corner: usize) {
        for descents in self.descents.chunks_mut(PACKET) {
            let mut doubtful: Lanes = 0;
            for (lane, descent) in descents.iter().enumerate() {
                if descent.doubtful >> corner & 1 != 0
                    && let Some(record) = descent.records[corner]
                {
                    let beacon = self.gatherer.site(record).beacon;
                    self.gatherer.surveyor.aim(lane, self.queries[descent.query].place.point, beacon);
                    doubtful |= 1 << lane;
                }
            }
            each(self.gatherer.surveyor.hidden(doubtful, None, false))
                .for_each(|lane| descents[lane].weights[corner] = 0.0);
        }
    }

    /// Gives the queries what this level has for them, and moves on to the next.
    fn take_light(&mut self) {
        // A small picture has few records, and can afford better ones.
        let bonus = 0.6 * (level_of(USUAL_SIDE) - level_of(self.view.side)).max(0.0);
        self.descents.retain_mut(|descent| {
            let query = &mut self.queries[descent.query];
            let [total, trust] = descent.trust(query);
            let height = descent.level as f32 - query.finest + bonus;
            let grade: f32 = GRADE_LEVELS.iter().map(|&level| ramp(height, level, level + 0.5)).sum();
            let lower = (grade as usize).min(GRADES.len() - 2);
            let grades = [(lower, lower as f32 + 1.0 - grade), (lower + 1, grade - lower as f32)];
            for (record, weight) in descent.records.into_iter().zip(descent.weights) {
                let Some(record) = record.filter(|_| weight > 0.0 && trust > 0.0) else { continue };
                for (grade, share) in grades.into_iter().filter(|(_, share)| *share > 0.0) {
                    let weight = share * descent.share * trust * weight / total;
                    if let Some(light) = self.gatherer.known_light(record, grade) {
                        query.add(light, weight);
                    } else {
                        let began = Instant::now();
                        query.add(&self.gatherer.fill(record, grade), weight);
                        self.counts.fill_seconds += began.elapsed().as_secs_f64();
                    }
                }
            }
            descent.share *= 1.0 - trust;
            descent.level -= 1;
            descent.share > 0.0 && descent.level as f32 > query.finest - LEVELS_BELOW
        });
    }
}

/// The query for a hit, or for its far side.
fn query(view: &CacheView, at: Interaction, lane: usize, is_behind: bool) -> Query {
    /// A faint image in a mirror makes do with records this many times as far apart, at the most.
    const MOST_COARSENING: f32 = 6.0;
    let mut place = place_of(at, lane);
    let direction = at.batch.packet.direction.lane(lane);
    let mut normal = at.surfaces.normal.lane(lane);
    let mirror = direction.reflect(normal);
    let slant = direction.dot(place.normal).abs().max(0.1).sqrt();
    let strength =
        (at.batch.weight.lane(lane).max_element() / at.batch.share).sqrt().clamp(MOST_COARSENING.recip(), 1.0);
    let width = (at.batch.width[lane] + at.batch.spread[lane] * at.hits.distance[lane]) / (slant * strength)
        * (view.side / USUAL_SIDE).max(1.0).sqrt();
    if is_behind {
        place.point = at.surfaces.point.lane(lane) - place.normal * at.surfaces.lift[lane];
        place.normal = -place.normal;
        place.side = place.side.reversed();
        normal = -normal;
    }
    if let (Some(displacement), Side::Moving { .. }) = (&view.displacement, place.side) {
        let (instance, primitive) = (at.hits.instance[lane] as u32, at.hits.primitive[lane] as u32);
        let follow = |point| displacement.follow(instance, primitive, [at.hits.u[lane], at.hits.v[lane]], point)[1];
        let point = follow(place.point);
        let step = FINEST_SPACING * width + spacing_of(place.finest + 4);
        let turned = |normal: Vec3| (follow(place.point + normal * step) - point).as_vec3().normalize_or(normal);
        normal = turned(normal);
        place = Place { point: at.context.world.local(point), normal: turned(place.normal), ..place };
    }
    let query = Query::new(lane, place, width, [normal, mirror]);
    Query { own_rays: query.own_rays >> (at.batch.depth - 1).min(2), ..query }
}
