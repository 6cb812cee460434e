//! What a profile found.

use super::maps::{Errors, Showcase};
use crate::integrator::{CostTotals, GROUND};
use crate::{Causes, Cost, ShadowCull, Stats};
use rustc_hash::FxHashMap;
use serde::Serialize;
use std::cmp::Reverse;
use std::ops::AddAssign;

/// The modes, in the order of every array of three here.
pub(super) const MODES: [ShadowCull; 3] = [ShadowCull::Off, ShadowCull::Paper, ShadowCull::Exact];
pub(super) const MODE_NAMES: [&str; 3] = ["off", "paper", "exact"];

/// What the shadows of some frames cost, and why. Its [`Display`](std::fmt::Display) is a short table.
///
/// *Work* is node visits and primitive tests together. Lists are sorted by it, dearest first.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Profile {
    /// The culling under which lights, objects and generations were judged: `off`, `paper` or `exact`.
    pub mode: &'static str,
    /// The pictures' width and height.
    pub size: [u32; 2],
    /// The biggest savings to be had, in plain words.
    pub advice: Vec<String>,
    /// Totals with no culling.
    pub off: ModeCost,
    /// Totals with the paper's culling.
    pub paper: ModeCost,
    /// Totals with exact culling.
    pub exact: ModeCost,
    /// With the shadow maps or terrain queries that the settings ask for, if the GPU made any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub maps: Option<MapCost>,
    /// By light.
    pub lights: Vec<LightCost>,
    /// By the object that the shadow rays start from. Objects of one name are one entry.
    pub receivers: Vec<ObjectCost>,
    /// By the object that is in their way.
    pub blockers: Vec<BlockerCost>,
    /// By the generation of the ray that hit, eye rays first.
    pub generations: Vec<Cost>,
    /// The part that went on terrain and on geometry that moves.
    pub moving: Cost,
    /// By frame, in the order rendered.
    pub frames: Vec<FrameCost>,
    #[serde(skip)]
    pub(super) showcase: Option<Showcase>,
    #[serde(skip)]
    pub(super) errors: Option<Errors>,
}

/// One kind of culling, over all the frames.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ModeCost {
    /// The statistics, with visits and tests. Counting those makes `seconds` longer than in a render.
    pub stats: Stats,
    /// The time to trace a frame and learn from it, without counting, over up to twelve of the frames.
    pub seconds_per_frame: f64,
    /// Pixels whose bytes differ from those with no culling.
    pub wrong_pixels: u64,
}

/// Shadows from the GPU's maps, against traced ones, over all the frames.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct MapCost {
    /// The time to make a frame's maps and render it, with no culling.
    pub seconds_per_frame: f64,
    /// Pixels that differ by more than [`Self::TOLERANCE`] in some channel.
    pub wrong_pixels: u64,
}

impl MapCost {
    /// In steps of a byte.
    pub const TOLERANCE: u8 = 8;
}

/// One frame under each kind of culling, proofs included.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct FrameCost {
    /// Its number.
    pub frame: u32,
    /// With no culling.
    pub off: Cost,
    /// With the paper's.
    pub paper: Cost,
    /// With the exact one.
    pub exact: Cost,
    /// The pixels that the paper's got wrong.
    pub paper_wrong_pixels: u64,
}

/// The shadow rays toward one light.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LightCost {
    /// The light's name.
    pub name: String,
    /// What they cost.
    #[serde(flatten)]
    pub cost: Cost,
    /// How many were culled.
    pub culled: u64,
    /// How many were stopped.
    pub blocked: u64,
    /// The share of the picture that the light visibly brightens, from 0 to 1.
    pub reach: f64,
    /// Why exact culling left the work that it did, whichever culling the rest is for.
    pub causes: Causes,
}

/// The shadow rays that start on an object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ObjectCost {
    /// The object's name.
    pub name: String,
    /// What they cost.
    #[serde(flatten)]
    pub cost: Cost,
    /// As for [`LightCost::causes`].
    pub causes: Causes,
}

/// The traced shadow rays that come up against an object.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct BlockerCost {
    /// The object's name.
    pub name: String,
    /// Tests against its primitives.
    pub primitive_tests: u64,
    /// The rays that it stopped.
    pub blocked: u64,
}

impl Profile {
    /// A sentence on the GPU's maps, if there were any.
    pub(super) fn on_maps(&self) -> Option<String> {
        self.maps.map(|MapCost { seconds_per_frame, wrong_pixels }| {
            let wrong = percent(share(wrong_pixels, self.pixels()));
            let tolerance = MapCost::TOLERANCE;
            format!("With the GPU's maps a frame takes {:.1} ms, and {wrong} of the pixels are more than {tolerance}/255 from the traced ones.", seconds_per_frame * 1e3)
        })
    }

    /// A sentence on global illumination, if there was any. The first mode to render a frame fills the cache for all.
    pub(super) fn on_gi(&self) -> Option<String> {
        let gi = self.off.stats.gi?;
        let frames = self.frames.len() as u64;
        let rays = format!(
            "Global illumination takes {} rays a frame, which are not counted above.",
            rounded(gi.rays / frames)
        );
        let cache = format!(
            " Its cache fills {} records a frame, in {:.1} ms of a thread's time on top of the times above, and holds {:.1} MiB.",
            rounded(gi.records / frames),
            gi.fill_seconds * 1e3 / frames as f64,
            gi.bytes as f64 / f64::from(1 << 20)
        );
        Some(if gi.records > 0 { rays + &cache } else { rays })
    }

    /// The totals of the culling that the settings named.
    pub fn chosen(&self) -> &ModeCost {
        self.modes().into_iter().find(|(name, _)| *name == self.mode).map_or(&self.off, |(_, totals)| totals)
    }

    pub(super) fn modes(&self) -> [(&'static str, &ModeCost); 3] {
        let [off, paper, exact] = MODE_NAMES;
        [(off, &self.off), (paper, &self.paper), (exact, &self.exact)]
    }

    /// What the rays cost under the chosen culling, without its proofs.
    pub(super) fn ray_cost(&self) -> Cost {
        let mut total = Cost::default();
        self.lights.iter().for_each(|light| total += light.cost);
        total
    }

    /// Why exact culling left the work that it did, over all lights.
    pub fn causes(&self) -> Causes {
        let mut total = Causes::default();
        self.lights.iter().for_each(|light| total += light.causes);
        total
    }

    pub(super) fn pixels(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1]) * self.frames.len() as u64
    }
}

pub(super) fn cost_with_proofs(stats: &Stats) -> Cost {
    Cost {
        rays: stats.rays.shadow,
        node_visits: stats.shadow.node_visits.unwrap_or(0) + stats.shadow.proof_node_visits,
        primitive_tests: stats.shadow.primitive_tests.unwrap_or(0) + stats.shadow.proof_primitive_tests,
    }
}

/// `part` of `whole`; 0 if that is nothing.
pub(super) fn share(part: u64, whole: u64) -> f64 {
    if whole == 0 { 0.0 } else { part as f64 / whole as f64 }
}

/// A share, with more places the smaller it is.
pub(super) fn percent(share: f64) -> String {
    let places = match share.abs() {
        0.0 | 0.0995.. => 0,
        0.000_995.. => 1,
        _ => 3,
    };
    format!("{:.places$}%", share * 100.0)
}

/// A count to three figures, such as `12.3 M`.
pub(super) fn rounded(count: u64) -> String {
    let units = [(1e9, " G"), (1e6, " M"), (1e3, " k")];
    let Some((unit, name)) = units.into_iter().find(|&(unit, _)| count as f64 >= unit) else {
        return count.to_string();
    };
    let value = count as f64 / unit;
    format!("{value:.*}{name}", usize::from(value < 100.0) + usize::from(value < 10.0))
}

pub(super) fn lights(costs: &CostTotals, exact: &CostTotals, names: Vec<String>, pixels: u64) -> Vec<LightCost> {
    let light = |(number, name)| {
        let light = costs.lights.get(&number).copied().unwrap_or_default();
        LightCost {
            name,
            cost: light.cost,
            culled: light.culled,
            blocked: light.blocked,
            reach: share(light.reached, pixels),
            causes: exact.lights.get(&number).map_or(Causes::default(), |light| light.causes),
        }
    };
    let mut lights: Vec<_> = names.into_iter().enumerate().map(light).collect();
    lights.sort_by_key(|light| Reverse(light.cost.work()));
    lights
}

fn name_of(number: u32, names: &[&str]) -> String {
    match names.get(number as usize) {
        _ if number == GROUND => "the ground".into(),
        Some(name) if !name.is_empty() => (*name).into(),
        _ => format!("object {}", number + 1),
    }
}

/// Adds up the entries of objects that share a name.
fn merged<T: AddAssign + Copy + Default>(entries: &FxHashMap<u32, T>, names: &[&str]) -> FxHashMap<String, T> {
    let mut merged: FxHashMap<String, T> = FxHashMap::default();
    entries.iter().for_each(|(&number, &entry)| *merged.entry(name_of(number, names)).or_default() += entry);
    merged
}

fn by_name(costs: &FxHashMap<u32, Cost>, names: &[&str]) -> impl Iterator<Item = (String, Cost)> + use<> {
    let mut merged: Vec<_> = merged(costs, names).into_iter().collect();
    merged.sort_by(|a, b| b.1.work().cmp(&a.1.work()).then(a.0.cmp(&b.0)));
    merged.into_iter()
}

pub(super) fn receivers(costs: &CostTotals, exact: &CostTotals, names: &[&str]) -> Vec<ObjectCost> {
    let causes = merged(&exact.receiver_causes, names);
    let receiver = |(name, cost)| ObjectCost { causes: causes.get(&name).copied().unwrap_or_default(), name, cost };
    by_name(&costs.receivers, names).map(receiver).collect()
}

pub(super) fn blockers(costs: &CostTotals, names: &[&str]) -> Vec<BlockerCost> {
    let blocker =
        |(name, cost): (String, Cost)| BlockerCost { name, primitive_tests: cost.primitive_tests, blocked: cost.rays };
    by_name(&costs.blockers, names).map(blocker).collect()
}

pub(super) fn generations(costs: &CostTotals) -> Vec<Cost> {
    let last = costs.generations.keys().copied().max().unwrap_or(0);
    (1..=last).map(|depth| costs.generations.get(&depth).copied().unwrap_or_default()).collect()
}
