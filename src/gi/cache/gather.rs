//! Filling records: one thread's work on one tier of them.

use super::guide::{Warp, cell_of, on_disc};
use super::key::{Facing, Key, Place, Side, level_of, spacing_of};
use super::light::{Light, Tally};
use super::scout::Guide;
use super::site::{Site, Surveyor};
use super::store::{CacheView, GRADES, GiCounts, Record};
use super::tune::{knob, tick};
use crate::accel::Motion;
use crate::bsdf::Lobes;
use crate::geometry::lanes::{Column, Column3, Lanes, PACKET, each};
use crate::gi::next_event::{Emission, mis_weight};
use crate::gi::path::{Darkness, Ends, LAUNCH_SPREAD, PathTracer, Route};
use crate::sampler::{hash, lattice_point};
use crate::shading::Interaction;
use arrayvec::ArrayVec;
use fearless_simd::dispatch;
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// The rays of a record of the lowest grade, in each tier.
const RAYS: [u32; 4] = [128, 64, 64, 64];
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
    disc: Vec2,
    weight: f32,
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
        finest: level_of(LEAST_SPACING * lift).floor() as i32,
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
            deeper: (usize::from(tier) + 1 < knob!("TIERS", 3) as usize).then(|| Self::new(view, tier + 1)),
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

    /// Lets go of the records at hand, if they are many.
    pub fn tidy(&mut self) {
        if self.handles.len() > MOST_AT_HAND {
            self.handles.clear();
            self.at_hand.clear();
        }
    }

    /// The record for `key`, if there is a surface for it.
    #[inline]
    pub fn record(&mut self, key: Key) -> Option<Handle> {
        self.handles.get(&key).copied().unwrap_or_else(|| self.fetch(key))
    }

    #[inline(never)]
    fn fetch(&mut self, key: Key) -> Option<Handle> {
        let memo = &self.view.cache.records[usize::from(self.tier > 0)];
        let handle = memo
            .get(key, || {
                let s = self.surveyor.survey(key);
                tick!("surveys", self.tier, 1);
                tick!("sites", self.tier, s.is_some());
                s.map(Record::shared)
            })
            .map(|record| {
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
        let least = [knob!("R0", 64), knob!("R1", 64), knob!("R2", 64), knob!("R3", 64)][usize::from(self.tier)]
            * self.view.quality;
        let rays = |grade: usize| ((least * GRADES[grade] as f32 * if record.site.sky_share > knob!("OPEN", 0.3) { 0.5 } else { 1.0 }) as u32).max(1).next_multiple_of(PACKET as u32);
        *record.lights[grade].get_or_init(|| {
            tick!("grade", grade, self.tier == 0);
            let Some(lower) = grade.checked_sub(1) else {
                self.filled += 1;
                return self.gather(key, &record.site, 0..rays(0));
            };
            let (light, more) = (self.fill(handle, lower), rays(lower)..rays(grade));
            let share = more.len() as f32 / more.end as f32;
            if more.is_empty() { light } else { light.lerp(&self.gather(key, &record.site, more), share) }
        })
    }

    /// Traces the rays with these `numbers`, which make whole packets, from a site.
    pub fn gather(&mut self, key: Key, site: &Site, numbers: Range<u32>) -> Light {
        let is_ground = key.side == Side::Ground;
        let is_indoors = !is_ground && site.sky_share < knob!("INSKY", INDOOR_SKY_SHARE);
        let axes @ [x, y, z] = site.axes(key.facing);
        let warp = is_indoors.then(|| self.warp(key, site, axes)).flatten();
        let is_harsh =
            self.view.transport.sources.sky.as_ref().is_some_and(|sky| sky.contrast > knob!("PLAIN", PLAIN_SKY));
        let route = Route { samples_sky: is_harsh && !is_indoors && !is_ground, ..Route::of_generations(knob!("GENS", 24) as u32) };
        let mut tally = Tally::default();
        let before = self.tracer.rays();
        let t = if site.clearance == 0.0 { 4 } else { self.tier };
        let rays = numbers.len();
        let is_incoherent = numbers.len() <= knob!("INC0", 256) as usize;
        let seed = if self.tier == 0 && knob!("SHARED", 0) > 0.0 { 7 } else { key.seed() };
        for rays in rays_of(seed, numbers, warp.as_ref(), is_incoherent).chunks(PACKET) {
            self.tracer.launch(route, site.origin, is_incoherent);
            for (lane, ray) in rays.iter().enumerate() {
                let cosine = (1.0 - ray.disc.length_squared()).max(1e-6).sqrt();
                // Any density will do for the weights of the two strategies, as long as both go by the same.
                self.tracer.aim(lane, x * ray.disc.x + y * ray.disc.y + z * cosine, cosine, [seed, ray.number]);
            }
            match &mut self.deeper {
                _ if is_ground => self.tracer.follow(Some(&mut Darkness)),
                Some(deeper) if site.reach > knob!("ISTEPS", 0) * key.spacing() || knob!("ISTEPS", 0) == 0.0 => {
                    let coarser = if self.tier == 0 { knob!("CO0", 2) } else { knob!("CO1", 1) } as i32;
                    deeper.least_level = (key.level() + coarser).max(
                        level_of(site.reach / if self.tier == 0 { knob!("REACH0", 6) } else { knob!("REACH1", 4) })
                            .floor() as i32,
                    );
                    self.tracer.follow(Some(&mut **deeper));
                }
                _ => self.tracer.follow(None),
            }
            let paths = &self.tracer.paths;
            for (lane, ray) in rays.iter().enumerate() {
                let sky = paths.sky.lane(lane);
                tally.add_ray(ray.disc, ray.weight, [sky, paths.radiance.lane(lane) - sky], paths.escaped[lane]);
            }
            for emission in paths.emissions().filter(|_| !is_ground) {
                self.sample_emission(emission, site, axes, &mut tally);
            }
        }
        if is_indoors {
            tick!("in", t, 1);
            tick!("in paths", t, rays);
            tick!("in rays", t, self.tracer.rays() - before);
        } else {
            tick!("out", t, 1);
            tick!("out rays", t, self.tracer.rays() - before);
        }
        tally.finish([axes[0], axes[1]])
    }

    /// Sends a packet of shadow rays from a site to the sky, or to what glows.
    fn sample_emission(&mut self, emission: Emission, site: &Site, [x, y, z]: [Vec3; 3], tally: &mut Tally) {
        let paths = &mut self.tracer.paths;
        let (next_event, numbers) = (&mut paths.next_event, (&paths.sampler, emission as u32));
        next_event.packet.origin = Column3(site.origin.to_array().map(Column::filled));
        let clear = dispatch!(self.view.transport.simd.level, simd => {
            let found = next_event.choose(simd, emission, Lanes::MAX, numbers, &Column::filled(LAUNCH_SPREAD));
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
        let coarsest = (key.level() + 1).max(level_of(site.reach / knob!("GREACH", 2)).floor() as i32);
        let seen = ((coarsest - knob!("GTRY", 1) as i32).max(key.level() + 1)..=coarsest).rev().find_map(|level| {
            let mut around = Key::in_space(site.origin + site.normal * (spacing_of(level) / 2.0), level);
            around.sort_by(|a, b| b.1.total_cmp(&a.1));
            for (lane, (key, _)) in around.iter().enumerate() {
                self.surveyor.aim(lane, site.origin, key.point([0.0; 2]));
            }
            let seen = 0xFF & !self.surveyor.hidden(0xFF, Some(Motion::Static), true);
            (seen != 0)
                .then(|| each(seen).take(knob!("GN", 2) as usize).map(|lane| around[lane]).collect::<ArrayVec<_, 8>>())
        });
        tick!("unguided", self.tier, seen.is_none());
        let guides: ArrayVec<_, 8> = seen?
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
        Ray { number, square, disc: on_disc(square), weight }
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
    /// Each hit takes the nearest record, at a spacing that is a share of its ray's length.
    fn look_up(&mut self, at: Interaction, lanes: Lanes, light: &mut Column3) -> Lanes {
        const LEAST_COSINE: f32 = 0.7;
        self.tidy();
        let mut records = [None; PACKET];
        let mut doubtful: Lanes = 0;
        for lane in each(lanes) {
            let place = place_of(at, lane);
            let level = (level_of(at.hits.distance[lane] / knob!("DIST", 2)).floor() as i32)
                .max(self.least_level)
                .max(place.finest);
            let key = Key::nearest(&place, level, Facing::nearest(place.normal), self.tier);
            if knob!("WHY", 0) > 0.0 { tick!("look nosite", self.tier, self.record(key).is_none()); }
            records[lane] = self.record(key).map(|record| (record, place.point)).filter(|&(record, _)| {
                let [cosine, gap] = self.site(record).likeness(&place);
                cosine > knob!("LCOS", LEAST_COSINE) && gap < key.spacing() * knob!("LGAP", 0.25)
            });
        }
        for (lane, &(record, point)) in
            records.iter().enumerate().filter_map(|(lane, found)| Some((lane, found.as_ref()?)))
        {
            let site = *self.site(record);
            if !site.is_clear_to(point) {
                self.surveyor.aim(lane, point, site.beacon);
                doubtful |= 1 << lane;
            }
        }
        tick!("look like", self.tier, records.iter().flatten().count());
        let mut known: Lanes = 0;
        for lane in each(lanes & !self.surveyor.hidden(doubtful, None, knob!("INCL", 1) > 0.0)) {
            let Some((record, _)) = records[lane] else { continue };
            let normal = at.surfaces.face.lane(lane);
            let matt = self.known_light(record, 0).map(|light| light.matt(normal));
            light.set_lane(lane, matt.unwrap_or_else(|| self.fill(record, 0).matt(normal)));
            known |= 1 << lane;
        }
        tick!("look", self.tier, lanes.count_ones());
        tick!("look doubt", self.tier, doubtful.count_ones());
        tick!("look known", self.tier, known.count_ones());
        known
    }
}
