//! Filling records: one thread's work on one tier of them.

use super::guide::{Histogram, Warp, cell_of, on_disc};
use super::key::{Facing, Key, Place, Side, level_of};
use super::light::{Light, Tally};
use super::site::{Site, Surveyor};
use super::store::{CacheView, Entry, GiCounts, Record};
use crate::accel::Motion;
use crate::bsdf::Lobes;
use crate::geometry::lanes::{Column, Column3, Lanes, PACKET, each};
use crate::gi::next_event::{Emission, mis_weight};
use crate::gi::path::{Ends, PathTracer, Route};
use crate::sampler::{hash, lattice_point};
use crate::shading::Interaction;
use fearless_simd::dispatch;
use glam::{Vec2, Vec3, Vec4};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The rays of a record in each tier, at the least.
const RAYS: [u32; 4] = [128, 128, 64, 64];
const GUIDE_RAYS: u32 = 1024;
/// A record is indoors if it sees less of the sky than this, and has room for several steps of its spacing.
const INDOOR_SKY_SHARE: f32 = 0.15;
const INDOOR_STEPS: f32 = 2.0;
/// The cone of a record's ray, which blurs the sky and the textures that it meets.
const SPREAD: f32 = 0.1;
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
    guides: FxHashMap<Key, Option<Arc<Entry<Histogram>>>>,
    /// Its rays end at the records of the next tier.
    deeper: Option<Box<Self>>,
    /// The finest level that the tier before may ask for.
    least_level: i32,
    filled: u64,
}

/// Ends every path at its first broad lobe, in the dark.
struct Darkness;

impl Ends for Darkness {
    fn look_up(&mut self, _: Interaction, lanes: Lanes, _: &mut Column3) -> Lanes {
        lanes
    }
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
            guides: FxHashMap::default(),
            deeper: (usize::from(tier) + 1 < RAYS.len()).then(|| Self::new(view, tier + 1)),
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
            self.guides.clear();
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
        let handle = memo.get(key, || self.surveyor.survey(key, None).map(Record::shared)).map(|record| {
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

    /// `None` if the record is yet to be filled.
    #[inline]
    pub fn known_light(&self, Handle(place): Handle) -> Option<&Light> {
        self.at_hand[place as usize].1.found.get()
    }

    /// Fills a record, or waits for the thread that is doing so.
    pub fn fill(&mut self, Handle(place): Handle) -> Light {
        let (key, record) = self.at_hand[place as usize].clone();
        *record.found.get_or_init(|| {
            self.filled += 1;
            let rays = RAYS[usize::from(self.tier)] * self.rank(key, &record.site);
            self.gather(key, &record.site, rays)
        })
    }

    /// A factor for a record's rays. It cannot know how large it looks, but the more open its site, the coarser the
    /// level at which pixels use it, and so the more of them do.
    fn rank(&mut self, key: Key, site: &Site) -> u32 {
        if self.tier > 0 || site.openness == 0.0 {
            return 1;
        }
        let place = Place { point: site.origin, normal: site.normal, side: key.side, finest: key.level() };
        let coarser = Key::nearest(&place, key.level() + 1, key.facing, 0);
        let is_topmost =
            self.record(coarser).is_some_and(|record| self.site(record).fitness(&place, coarser.spacing()) > 0.5);
        if is_topmost { 8 } else { 2 }
    }

    /// Traces about so many `rays` from a site.
    pub fn gather(&mut self, key: Key, site: &Site, rays: u32) -> Light {
        let is_ground = key.side == Side::Ground;
        let is_indoors = !is_ground && site.sky_share < INDOOR_SKY_SHARE && site.reach > INDOOR_STEPS * key.spacing();
        let warp = is_indoors.then(|| self.guide(key, site)).flatten();
        let route = Route { samples_sky: !is_indoors && !is_ground, ..Route::WHOLE };
        let axes = site.axes(key.facing);
        let mut tally = Tally::default();
        for rays in self.rays(key, rays, warp.as_ref()).chunks(PACKET) {
            self.launch(key, site, route, rays);
            match &mut self.deeper {
                _ if is_ground => self.tracer.follow(Some(&mut Darkness)),
                Some(deeper) if is_indoors => {
                    let coarser = if self.tier == 0 { 2 } else { 1 };
                    deeper.least_level = (key.level() + coarser).max(level_of(site.reach / 8.0).floor() as i32);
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
        tally.finish([axes[0], axes[1]])
    }

    /// About `count` rays, in whole packets, and in an order that keeps a packet's together.
    fn rays(&self, key: Key, count: u32, warp: Option<&Warp>) -> Vec<Ray> {
        let count = ((count as f32 * self.view.quality) as u32).max(1).next_multiple_of(PACKET as u32);
        let shift = [1, 2].map(|axis| hash([key.seed(), axis]));
        let ray = |number: u32| {
            let point = Vec2::from(lattice_point(number, shift));
            let (square, weight) = warp.map_or((point, 1.0), |warp| warp.apply(point));
            Ray { number, square, disc: on_disc(square), weight }
        };
        let mut rays: Vec<_> = (0..count).map(ray).collect();
        rays.sort_by_cached_key(|ray| {
            let [column, row] = cell_of(ray.square);
            (0..4).map(|bit| (column >> bit & 1) << (2 * bit) | (row >> bit & 1) << (2 * bit + 1)).sum::<usize>() as u8
        });
        rays
    }

    fn launch(&mut self, key: Key, site: &Site, route: Route, rays: &[Ray]) {
        let [x, y, z] = site.axes(key.facing);
        let paths = &mut self.tracer.paths;
        paths.begin(route, Lanes::MAX, 0);
        paths.next.lanes = Lanes::MAX;
        paths.next.weight = Column3([Column::filled(1.0); 3]);
        paths.next.width = Column::default();
        paths.next.spread = Column::filled(SPREAD);
        paths.next.packet.origin = Column3(site.origin.to_array().map(Column::filled));
        let seed = key.seed();
        for (lane, ray) in rays.iter().enumerate() {
            let cosine = (1.0 - ray.disc.length_squared()).max(1e-6).sqrt();
            paths.next.packet.direction.set_lane(lane, x * ray.disc.x + y * ray.disc.y + z * cosine);
            // Any density will do for the weights of the two strategies, as long as both go by the same.
            paths.density[lane] = cosine;
            paths.sampler.set(lane, seed, ray.number);
        }
    }

    /// Sends a packet of shadow rays from a site to the sky, or to what glows.
    fn sample_emission(&mut self, emission: Emission, site: &Site, [x, y, z]: [Vec3; 3], tally: &mut Tally) {
        let paths = &mut self.tracer.paths;
        let (next_event, numbers) = (&mut paths.next_event, (&paths.sampler, emission as u32));
        next_event.packet.origin = Column3(site.origin.to_array().map(Column::filled));
        let clear = dispatch!(self.view.transport.simd.level, simd => {
            let found = next_event.choose(simd, emission, Lanes::MAX, numbers, &Column::filled(SPREAD));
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

    /// Where the light comes from at a site, by the guides around it. Those are about a sixth of the room apart.
    fn guide(&mut self, key: Key, site: &Site) -> Option<Warp> {
        const LEAST_COSINE: f32 = 0.96;
        let Side::Static { .. } = key.side else { return None };
        let level = (key.level() + if self.tier == 0 { 2 } else { 0 }).max(level_of(site.reach / 3.0).floor() as i32);
        let place = Place { point: site.origin, normal: site.normal, side: key.side, finest: level };
        let mut near = Vec::new();
        for (key, weight) in Key::around(&place, level, key.facing, u8::MAX) {
            let survey = || self.surveyor.survey(key, Some(Motion::Static)).map(Entry::shared);
            let guide = self.guides.entry(key).or_insert_with(|| self.view.cache.guides.get(key, survey));
            let is_like = |guide: &Arc<Entry<Histogram>>| {
                let [cosine, gap] = guide.site.likeness(&place);
                cosine > LEAST_COSINE && gap < key.spacing() / 2.0
            };
            near.extend(guide.clone().filter(is_like).map(|guide| (key, weight, guide)));
        }
        near.iter().enumerate().for_each(|(lane, (.., guide))| self.surveyor.aim(lane, site.origin, &guide.site));
        let hidden = self.surveyor.hidden((1 << near.len()) - 1, Some(Motion::Static));
        let mut histogram = Histogram::EMPTY;
        for (_, (key, weight, guide)) in near.iter().enumerate().filter(|(lane, _)| hidden >> lane & 1 == 0) {
            histogram.blend(guide.found.get_or_init(|| self.scout(*key, &guide.site)), *weight);
        }
        histogram.warp()
    }

    /// Finds where a guide's light comes from: the sky, what glows, and what the lights shine on.
    fn scout(&mut self, key: Key, site: &Site) -> Histogram {
        /// Enough for a window with two panes.
        const GENERATIONS: u32 = 5;
        let route = Route { generations: GENERATIONS, samples_sky: false, half: Some(Motion::Static) };
        let mut histogram = Histogram::EMPTY;
        for rays in self.rays(key, GUIDE_RAYS, None).chunks(PACKET) {
            self.launch(key, site, route, rays);
            self.tracer.follow(Some(&mut Darkness));
            for (lane, ray) in rays.iter().enumerate() {
                histogram.add(ray.square, self.tracer.paths.radiance.lane(lane).max_element());
            }
        }
        histogram.blurred()
    }
}

impl Ends for Gatherer<'_> {
    /// Each hit takes the nearest record, at a spacing that is a share of its ray's length.
    fn look_up(&mut self, at: Interaction, lanes: Lanes, light: &mut Column3) -> Lanes {
        const LEAST_COSINE: f32 = 0.7;
        self.tidy();
        let mut records = [None; PACKET];
        let mut doubtful = 0;
        for lane in each(lanes) {
            let place = place_of(at, lane);
            let level = (level_of(at.hits.distance[lane] / 2.0).floor() as i32).max(self.least_level).max(place.finest);
            let key = Key::nearest(&place, level, Facing::nearest(place.normal), self.tier);
            records[lane] = self.record(key).map(|record| (record, place.point)).filter(|&(record, _)| {
                let [cosine, gap] = self.site(record).likeness(&place);
                cosine > LEAST_COSINE && gap < key.spacing() / 4.0
            });
        }
        for (lane, &(record, point)) in
            records.iter().enumerate().filter_map(|(lane, found)| Some((lane, found.as_ref()?)))
        {
            let site = *self.site(record);
            if !site.is_clear_to(point) {
                self.surveyor.aim(lane, point, &site);
                doubtful |= 1 << lane;
            }
        }
        let mut known = 0;
        for lane in each(lanes & !self.surveyor.hidden(doubtful, None)) {
            let Some((record, _)) = records[lane] else { continue };
            let normal = at.surfaces.face.lane(lane);
            let matt = self.known_light(record).map(|light| light.matt(normal));
            light.set_lane(lane, matt.unwrap_or_else(|| self.fill(record).matt(normal)));
            known |= 1 << lane;
        }
        known
    }
}
