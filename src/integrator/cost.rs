//! Counting what shadows cost, and putting it down to lights, objects, generations and pixels.

use super::causes::{Causes, Reasons};
use crate::accel::{Target, TestObserver};
use crate::geometry::lanes::{Column, Lanes, each};
use crate::world::World;
use rustc_hash::FxHashMap;
use std::ops::AddAssign;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The number that stands for the shadow catcher among those of the objects.
pub(crate) const GROUND: u32 = u32::MAX;

/// Some shadow queries, and the work that they took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// The queries, culled ones included.
    pub rays: u64,
    /// Nodes visited. A packet's visit counts once for each of its live rays.
    pub node_visits: u64,
    /// Tests of a ray against a primitive.
    pub primitive_tests: u64,
}

impl Cost {
    /// Node visits and primitive tests together.
    pub fn work(&self) -> u64 {
        self.node_visits + self.primitive_tests
    }
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.rays += other.rays;
        self.node_visits += other.node_visits;
        self.primitive_tests += other.primitive_tests;
    }
}

#[derive(Clone, Copy, Default)]
pub(crate) struct LightTotals {
    pub cost: Cost,
    pub culled: u64,
    pub blocked: u64,
    /// The pixels that it brightens visibly.
    pub reached: u64,
    pub causes: Causes,
}

/// Totals, which add up the same in any order.
#[derive(Clone, Default)]
pub(crate) struct CostTotals {
    /// By the light's number.
    pub lights: FxHashMap<usize, LightTotals>,
    /// By the number of the object that asked.
    pub receivers: FxHashMap<u32, Cost>,
    pub receiver_causes: FxHashMap<u32, Causes>,
    /// By the number of the object in the way: the rays that it stopped, and the tests against it.
    pub blockers: FxHashMap<u32, Cost>,
    /// By the generation of the ray that hit, from 1.
    pub generations: FxHashMap<u32, Cost>,
    /// The part that went on moving geometry.
    pub moving: Cost,
}

impl CostTotals {
    pub fn add(&mut self, other: &Self) {
        for (&number, theirs) in &other.lights {
            let ours = self.lights.entry(number).or_default();
            ours.cost += theirs.cost;
            ours.culled += theirs.culled;
            ours.blocked += theirs.blocked;
            ours.reached += theirs.reached;
            ours.causes += theirs.causes;
        }
        for (&number, &causes) in &other.receiver_causes {
            *self.receiver_causes.entry(number).or_default() += causes;
        }
        let tables = [
            (&mut self.receivers, &other.receivers),
            (&mut self.blockers, &other.blockers),
            (&mut self.generations, &other.generations),
        ];
        for (ours, theirs) in tables {
            theirs.iter().for_each(|(&key, &cost)| *ours.entry(key).or_default() += cost);
        }
        self.moving += other.moving;
    }

    pub fn total(&self) -> Cost {
        let mut total = Cost::default();
        self.lights.values().for_each(|light| total += light.cost);
        total
    }
}

/// What happened to one pixel's shadow queries.
#[derive(Default)]
pub(crate) struct PixelCost {
    /// Node visits and primitive tests, in all generations.
    pub work: AtomicU32,
    /// The first hits' queries: known to pass the static geometry, known not to, and traced.
    pub states: [AtomicU32; 3],
}

/// One thread's counting.
pub(crate) struct CostCounter<'a> {
    pub attribution: Attribution<'a>,
    pub visits: Column<u32>,
    pub tests: Column<u32>,
    /// The part of those that went on static geometry, in all and for each ray.
    on_static: Cost,
    static_work: Column<u32>,
    pixels: &'a [PixelCost],
    /// The packet's samples that each light has brightened so far.
    reached: FxHashMap<usize, Lanes>,
}

pub(crate) struct Attribution<'a> {
    pub costs: CostTotals,
    world: &'a World,
}

impl Attribution<'_> {
    fn blocker(&mut self, target: Target) -> &mut Cost {
        self.costs.blockers.entry(self.world.object_of(target.instance, target.primitive).number).or_default()
    }
}

impl TestObserver for Attribution<'_> {
    fn tested(&mut self, target: Target, rays: u32) {
        if rays > 0 {
            self.blocker(target).primitive_tests += u64::from(rays);
        }
    }

    fn blocked(&mut self, target: Target, rays: u32) {
        self.blocker(target).rays += u64::from(rays);
    }
}

/// What became of a ray batch's queries to one light.
#[derive(Clone, Copy)]
pub(crate) struct Answers {
    pub asked: Lanes,
    /// Answered without walking the static geometry.
    pub culled: Lanes,
    /// Not stopped by the static geometry, and by nothing at all.
    pub past_static: Lanes,
    pub clear: Lanes,
    pub reasons: Reasons,
}

impl<'a> CostCounter<'a> {
    pub fn new(world: &'a World, pixels: &'a [PixelCost]) -> Self {
        let attribution = Attribution { costs: CostTotals::default(), world };
        Self {
            attribution,
            visits: Column::default(),
            tests: Column::default(),
            on_static: Cost::default(),
            static_work: Column::default(),
            pixels,
            reached: FxHashMap::default(),
        }
    }

    /// The cost so far of the rays `lanes`.
    fn cost_of(&self, lanes: Lanes) -> Cost {
        let sum = |counts: &Column<u32>| each(lanes).map(|lane| u64::from(counts[lane])).sum();
        Cost { rays: lanes.count_ones().into(), node_visits: sum(&self.visits), primitive_tests: sum(&self.tests) }
    }

    /// Notes that the rays `lanes` are through with the static geometry.
    pub fn leave_static(&mut self, lanes: Lanes) {
        self.on_static = self.cost_of(lanes);
        each(lanes).for_each(|lane| self.static_work[lane] = self.visits[lane] + self.tests[lane]);
    }

    /// Enters the counts in the totals, and clears them.
    pub fn settle(&mut self, light: usize, depth: u32, answers: Answers, objects: &Column<i32>, pixels: &Column<u32>) {
        let Answers { asked, culled, past_static, clear, reasons } = answers;
        let on_static = self.on_static;
        let mut all_causes = Causes::default();
        let cost = self.cost_of(answers.asked);
        let mut rest = asked;
        while rest != 0 {
            let object = objects[rest.trailing_zeros() as usize];
            let lanes: Lanes = each(rest).filter(|&lane| objects[lane] == object).map(|lane| 1 << lane).sum();
            let cost = self.cost_of(lanes);
            *self.attribution.costs.receivers.entry(object as u32).or_default() += cost;
            let mut causes = Causes::default();
            for lane in each(lanes) {
                let on_static = self.static_work[lane];
                causes.enter(&reasons, lane, [on_static, self.visits[lane] + self.tests[lane] - on_static]);
            }
            *self.attribution.costs.receiver_causes.entry(object as u32).or_default() += causes;
            all_causes += causes;
            rest ^= lanes;
        }
        let costs = &mut self.attribution.costs;
        *costs.generations.entry(depth).or_default() += cost;
        let node_visits = cost.node_visits - on_static.node_visits;
        let primitive_tests = cost.primitive_tests - on_static.primitive_tests;
        costs.moving += Cost { rays: past_static.count_ones().into(), node_visits, primitive_tests };
        let light = costs.lights.entry(light).or_default();
        light.cost += cost;
        light.causes += all_causes;
        light.culled += u64::from(culled.count_ones());
        light.blocked += u64::from((asked & !clear).count_ones());
        for lane in each(asked) {
            let pixel = &self.pixels[pixels[lane] as usize];
            // Only one thread has a pixel, so a load and a store will do.
            let add = |count: &AtomicU32, more: u32| count.store(count.load(Relaxed).saturating_add(more), Relaxed);
            add(&pixel.work, self.visits[lane] + self.tests[lane]);
            let state = if culled >> lane & 1 == 0 { 2 } else { usize::from(past_static >> lane & 1 == 0) };
            add(&pixel.states[state], u32::from(depth == 1));
        }
        (self.visits, self.tests) = Default::default();
    }

    /// Notes that a light visibly brightens the samples `lanes`.
    pub fn reach(&mut self, light: usize, lanes: Lanes) {
        let reached = self.reached.entry(light).or_default();
        self.attribution.costs.lights.entry(light).or_default().reached += u64::from((lanes & !*reached).count_ones());
        *reached |= lanes;
    }

    pub fn begin_packet(&mut self) {
        self.reached.clear();
    }
}
