//! Filling records: one thread's work on one tier of them.

use super::guide::{Warp, cell_of, on_disc};
use super::key::{Facing, Key, Place, Side, floor, level_of, spacing_of};
use super::light::{Light, Sample, Tally};
use super::scout::Guide;
use super::site::{Site, Surveyor};
use super::store::{CacheView, GRADES, GiCounts, Record};
use crate::accel::Motion;
use crate::bsdf::Lobes;
use crate::geometry::lanes::{Column, Column3, Lanes, PACKET, each};
use crate::gi::next_event::{Emission, mis_weight};
use crate::gi::route::{Darkness, Ends, Route, Unknown};
use crate::gi::tracer::{LAUNCH_SPREAD, PathTracer};
use crate::sampler::{hash, lattice_point};
use crate::shading::Interaction;
use arrayvec::ArrayVec;
use fearless_simd::dispatch;
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The rays of a record of the lowest grade. One that sees more of the sky than this share makes do with half.
const RAYS: f32 = 64.0;
const OPEN_SKY_SHARE: f32 = 0.3;
/// The times that the paths of each tier may bounce. A further bounce at tier 0 would now and then find a window, and
/// show as a blotch.
const DIFFUSE_BOUNCES: [u32; 2] = [0, 2];
/// Ends a path that is caught in glass or between mirrors.
const MOST_GENERATIONS: u32 = 16;
/// A record is indoors if it sees less of the sky than this.
const INDOOR_SKY_SHARE: f32 = 0.15;
/// Records send shadow rays to a sky with more contrast than this. One that is black below the horizon has 2.
const PLAIN_SKY: f32 = 3.0;
/// A thread lets go of the records that it has at hand once they are this many.
const MOST_AT_HAND: usize = 1 << 15;

/// A record that a [`Gatherer`] has at hand, until it next [tidies](Gatherer::tidy) up.
#[derive(Clone, Copy)]
pub(super) struct Handle(u32);

/// One of a record's rays.
#[derive(Clone, Copy)]
struct Ray {
    number: u32,
    square: Vec2,
    sample: Sample,
}

pub(super) struct Gatherer<'a> {
    pub surveyor: Box<Surveyor<'a>>,
    tier: u8,
    view: &'a CacheView<'a>,
    tracer: Box<PathTracer<'a>>,
    handles: FxHashMap<Key, Option<Handle>>,
    at_hand: Vec<(Key, Arc<Record>)>,
    /// Its rays end at the records of the next tier.
    deeper: Option<Box<Self>>,
    /// The finest level that the tier before may ask for.
    least_level: i32,
    filled: u64,
}

/// The place of a hit.
#[inline]
pub(super) fn place_of(at: Interaction, lane: usize) -> Place {
    /// The finest spacing, in lifts.
    const LEAST_SPACING: f32 = 16.0;
    let (normal, lift) = (at.surfaces.face.lane(lane), at.surfaces.lift[lane]);
    let is_front = at.surfaces.entering >> lane & 1 != 0;
    let moves = at.context.world.tree.instances[at.hits.instance[lane] as usize].moves;
    Place {
        point: at.surfaces.point.lane(lane) + (normal - at.batch.packet.direction.lane(lane)) * lift,
        normal,
        side: if moves { Side::Moving { is_front } } else { Side::Static { is_front } },
        // There is room above it up to where its ray began.
        sure_range: 2.0 * at.hits.distance[lane] * at.batch.packet.direction.lane(lane).dot(normal).abs(),
        finest: floor(level_of(LEAST_SPACING * lift)),
    }
}

impl<'a> Gatherer<'a> {
    pub fn new(view: &'a CacheView<'a>, tier: u8) -> Box<Self> {
        Box::new(Self {
            surveyor: Surveyor::new(&view.transport, view.ground),
            tier,
            view,
            tracer: PathTracer::new(&view.transport),
            handles: FxHashMap::default(),
            at_hand: Vec::new(),
            deeper: (tier == 0).then(|| Self::new(view, tier + 1)),
            least_level: 0,
            filled: 0,
        })
    }

    /// Of this tier and those after it.
    pub fn counts(&self) -> GiCounts {
        let mut counts = self.deeper.as_ref().map(|deeper| deeper.counts()).unwrap_or_default();
        counts.rays += self.tracer.rays() + self.surveyor.rays;
        counts.records += self.filled;
        counts
    }

    /// Lets go of the records at hand, if they are many. Returns whether it did.
    pub fn tidy(&mut self) -> bool {
        let are_many = self.handles.len() > MOST_AT_HAND;
        if are_many {
            self.handles.clear();
            self.at_hand.clear();
        }
        are_many
    }

    /// The record for `key`, if there is a surface for it.
    #[inline]
    pub fn record(&mut self, key: Key) -> Option<Handle> {
        self.handles.get(&key).copied().unwrap_or_else(|| self.fetch(key))
    }

    #[inline(never)]
    fn fetch(&mut self, key: Key) -> Option<Handle> {
        let memo = &self.view.cache.records[usize::from(self.tier)];
        let handle = memo.get(key, || self.surveyor.survey(key).map(Record::shared)).map(|record| {
            self.at_hand.push((key, record));
            Handle(self.at_hand.len() as u32 - 1)
        });
        self.handles.insert(key, handle);
        handle
    }

    #[inline]
    pub fn site(&self, Handle(place): Handle) -> &Site {
        &self.at_hand[place as usize].1.site
    }

    /// `None` if the record is yet to be filled to this `grade`.
    #[inline]
    pub fn known_light(&self, Handle(place): Handle, grade: usize) -> Option<&Light> {
        self.at_hand[place as usize].1.lights[grade].get()
    }

    /// Fills a record to this `grade`, or waits for the thread that is doing so.
    pub fn fill(&mut self, handle: Handle, grade: usize) -> Light {
        let (key, record) = self.at_hand[handle.0 as usize].clone();
        let least = RAYS * self.view.quality * if record.site.sky_share > OPEN_SKY_SHARE { 0.5 } else { 1.0 };
        let rays = |grade: usize| ((least * GRADES[grade] as f32) as u32).max(1).next_multiple_of(8);
        *record.lights[grade].get_or_init(|| {
            let Some(lower) = grade.checked_sub(1) else {
                self.filled += 1;
                return self.gather(key, &record.site, 0..rays(0));
            };
            let (light, more) = (self.fill(handle, lower), rays(lower)..rays(grade));
            let share = more.len() as f32 / more.end as f32;
            if more.is_empty() { light } else { light.lerp(&self.gather(key, &record.site, more), share) }
        })
    }

    /// Traces the rays with these `numbers` from a site.
    pub fn gather(&mut self, key: Key, site: &Site, numbers: Range<u32>) -> Light {
        /// Deep in a white crevice, too few paths find anything to guess the rest from.
        const MOST_OPEN_SHARE: f32 = 0.85;
        let mut tally = self.tally(key, site, numbers.clone(), DIFFUSE_BOUNCES[usize::from(self.tier)]);
        if tally.open_share() > MOST_OPEN_SHARE {
            tally = self.tally(key, site, numbers, MOST_GENERATIONS / 2);
        }
        let [x, y, _] = site.axes(key.facing);
        tally.finish([x, y])
    }

    fn tally(&mut self, key: Key, site: &Site, numbers: Range<u32>, diffuse_bounces: u32) -> Tally {
        /// With more rays than this, those of a packet can be close enough to walk together.
        const MOST_INCOHERENT: usize = 256;
        let is_ground = key.side == Side::Ground;
        let is_indoors = !is_ground && site.sky_share < INDOOR_SKY_SHARE;
        let axes @ [x, y, z] = site.axes(key.facing);
        let warp = is_indoors.then(|| self.warp(key, site, axes)).flatten();
        let is_harsh = self.view.transport.sources.sky.as_ref().is_some_and(|sky| sky.contrast > PLAIN_SKY);
        let route = Route {
            samples_sky: is_harsh && !is_indoors && !is_ground,
            diffuse_bounces,
            ..Route::of_generations(MOST_GENERATIONS)
        };
        if let Some(deeper) = &mut self.deeper {
            deeper.least_level = (key.level() + 2).max(floor(level_of(site.reach / 6.0)));
        }
        // Neighbours that look the same ways err alike, which shows far less than a mottle. The errors of the next
        // tier are averaged, so they must differ.
        let seed = if self.tier == 0 { 0 } else { key.seed() };
        let is_incoherent = numbers.len() <= MOST_INCOHERENT;
        let mut all = rays_of(seed, numbers, warp.as_ref(), is_incoherent);
        let mut tally = Tally::default();
        for rays in all.chunks_mut(PACKET) {
            let lanes = Lanes::MAX >> (PACKET - rays.len());
            self.tracer.launch(route, site.origin, lanes, is_incoherent);
            for (lane, &Ray { number, sample: Sample { at, .. }, .. }) in rays.iter().enumerate() {
                let cosine = (1.0 - at.length_squared()).max(1e-6).sqrt();
                // Any density will do for the weights of the two strategies, as long as both go by the same.
                self.tracer.aim(lane, x * at.x + y * at.y + z * cosine, cosine, [seed, number]);
            }
            match &mut self.deeper {
                _ if is_ground => self.tracer.follow(Some(&mut Darkness)),
                Some(deeper) => self.tracer.follow(Some(&mut **deeper)),
                None => self.tracer.follow(Some(&mut Unknown)),
            }
            let paths = &self.tracer.paths;
            for (lane, Ray { sample, .. }) in rays.iter_mut().enumerate() {
                sample.sky = paths.sky.lane(lane);
                sample.bounced = paths.radiance.lane(lane) - sample.sky;
                sample.open = paths.open.lane(lane);
                sample.escaped = paths.escaped[lane];
            }
            for emission in paths.emissions().filter(|_| !is_ground) {
                self.sample_emission(emission, lanes, site, axes, &mut tally);
            }
        }
        tally.add_samples(all.iter().map(|ray| &ray.sample), self.tier == 0);
        tally
    }

    /// Sends a packet of shadow rays from a site to the sky, or to what glows.
    fn sample_emission(
        &mut self,
        emission: Emission,
        lanes: Lanes,
        site: &Site,
        [x, y, z]: [Vec3; 3],
        tally: &mut Tally,
    ) {
        let paths = &mut self.tracer.paths;
        let (next_event, numbers) = (&mut paths.next_event, (&paths.sampler, emission as u32));
        next_event.packet.origin = Column3(site.origin.to_array().map(Column::filled));
        let clear = dispatch!(self.view.transport.simd.level, simd => {
            let found = next_event.choose(simd, emission, lanes, numbers, &Column::filled(LAUNCH_SPREAD));
            let above = each(found).filter(|&lane| next_event.toward.lane(lane).dot(z) > 0.0).map(|lane| 1 << lane).sum();
            next_event.shadow(simd, above, emission == Emission::Sky, Lobes::Rough)
        });
        for lane in each(clear) {
            let toward = next_event.toward.lane(lane);
            let cosine = toward.dot(z);
            let light = next_event.light.lane(lane) * (cosine * mis_weight(next_event.density[lane], cosine));
            let at = Vec2::new(toward.dot(x), toward.dot(y));
            match emission {
                Emission::Sky => tally.add(at, light, Vec4::ZERO),
                Emission::Surfaces => tally.add(at, Vec3::ZERO, light.extend(0.0)),
            }
        }
    }

    /// Where the light comes from at a site, by the nearest guides that it sees. Those are a third of the room apart.
    fn warp(&mut self, key: Key, site: &Site, axes: [Vec3; 3]) -> Option<Warp> {
        const GUIDES: usize = 2;
        let coarsest = (key.level() + 3).max(floor(level_of(site.reach / 2.0)));
        let seen = [coarsest, coarsest - 1].into_iter().find_map(|level| {
            let mut around = Key::in_space(site.origin + site.normal * (spacing_of(level) / 2.0), level);
            around.sort_by(|a, b| b.1.total_cmp(&a.1));
            for (lane, (key, _)) in around.iter().enumerate() {
                self.surveyor.aim(lane, site.origin, key.point([0.0; 2]));
            }
            let seen = 0xFF & !self.surveyor.hidden(0xFF, Some(Motion::Static), true);
            (seen != 0).then(|| each(seen).take(GUIDES).map(|lane| around[lane]).collect::<ArrayVec<_, GUIDES>>())
        });
        let guides: ArrayVec<_, GUIDES> = seen?
            .into_iter()
            .map(|(key, weight)| (key, weight, self.view.cache.guides.get(key, Arc::default)))
            .collect();
        let guides = guides
            .iter()
            .map(|(key, weight, guide)| (guide.get_or_init(|| Guide::scout(*key, &mut self.tracer)), *weight));
        Guide::warp(guides, site.origin, axes)
    }
}

/// A record's rays, in an order that keeps a packet's together if they are not `incoherent` anyway.
fn rays_of(seed: u32, numbers: Range<u32>, warp: Option<&Warp>, are_incoherent: bool) -> Vec<Ray> {
    let shift = [1, 2].map(|axis| hash([seed, axis]));
    let ray = |number: u32| {
        let point = Vec2::from(lattice_point(number, shift));
        let (square, weight) = warp.map_or((point, 1.0), |warp| warp.apply(point));
        Ray { number, square, sample: Sample { at: on_disc(square), weight, ..Sample::default() } }
    };
    let mut rays: Vec<_> = numbers.map(ray).collect();
    if !are_incoherent {
        rays.sort_by_cached_key(|ray| {
            let [column, row] = cell_of(ray.square);
            (0..4).map(|bit| (column >> bit & 1) << (2 * bit) | (row >> bit & 1) << (2 * bit + 1)).sum::<usize>() as u8
        });
    }
    rays
}

impl Ends for Gatherer<'_> {
    /// Each hit takes the nearest record, at a spacing that is a share of its ray's length, or else at half of that.
    fn look_up(&mut self, at: Interaction, lanes: Lanes, light: &mut Column3) -> Lanes {
        const LEAST_COSINE: f32 = 0.7;
        self.tidy();
        let mut records = [None; PACKET];
        let mut doubtful: Lanes = 0;
        for lane in each(lanes) {
            let place = place_of(at, lane);
            let facing = Facing::nearest(place.normal);
            let coarsest = floor(level_of(at.hits.distance[lane] / 2.0)).max(self.least_level);
            for level in [coarsest, coarsest - 1] {
                let key = Key::nearest(&place, level.max(place.finest), facing, self.tier);
                let Some(record) = self.record(key) else { continue };
                let site = self.site(record);
                let [cosine, gap] = site.likeness(&place);
                if cosine > LEAST_COSINE && gap < key.spacing() / 4.0 {
                    if !site.is_clear_to(&place) {
                        let beacon = site.beacon;
                        self.surveyor.aim(lane, place.point, beacon);
                        doubtful |= 1 << lane;
                    }
                    records[lane] = Some(record);
                    break;
                }
            }
        }
        let mut known: Lanes = 0;
        for lane in each(lanes & !self.surveyor.hidden(doubtful, None, true)) {
            let Some(record) = records[lane] else { continue };
            let normal = at.surfaces.face.lane(lane);
            let matt = self.known_light(record, 0).map(|light| light.matt(normal));
            light.set_lane(lane, matt.unwrap_or_else(|| self.fill(record, 0).matt(normal)));
            known |= 1 << lane;
        }
        known
    }
}
