//! The sweep: one pass over the field, away from the light.
//!
//! The field is cut into strips that rays never leave: parallel under the sun, fanning out from a
//! point light. Heights become *levels*, which are the same all along a ray. Each strip carries the
//! greatest level that any of its rays has met so far, and the greatest that all of them have. A cell
//! below the second is in shadow. Any other follows its own ray back until it clears the first.

use super::pass::{GridLight, OPEN, ShadowPass};
use super::ray::{Crossings, Ray, floor};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// Strips that one thread takes at a time.
const BAND: isize = 128;
/// The lines whose bounds are remembered. A ray that has not cleared them by then is traced.
const MEMORY: usize = 16;
/// More than rounding can do to a height, in metres, and to a position, in cells.
const SLACK_METRES: f64 = 1e-4;
const SLACK_CELLS: f64 = 1e-7;

/// The cells whose rays run most along one axis, one way.
struct Fan {
    axis: usize,
    /// The way that the rays run; the sweep goes the other.
    way: isize,
    /// The lines across that axis, numbered as columns or rows times `-way`.
    lines: Range<isize>,
    strips: Range<isize>,
    shape: Shape,
}

enum Shape {
    /// Rays go `drift` cells sideways and `rise` metres up for each line that they go back.
    Parallel { drift: f64, rise: f64 },
    /// The light's line, place along the lines and height, and the strips for each cell that a ray
    /// goes sideways in a step.
    Radial { line: f64, place: f64, height: f64, density: f64 },
}

/// A fan at one line. A strip starts at `start + strip * width`, and a height's level is `height * scale + offset`.
struct Section {
    start: f64,
    width: f64,
    scale: f64,
    offset: f64,
}

impl Fan {
    fn section(&self, line: isize) -> Section {
        match self.shape {
            Shape::Parallel { drift, rise } => {
                Section { start: -(line as f64) * drift, width: 1.0, scale: 1.0, offset: line as f64 * rise }
            }
            Shape::Radial { line: origin, place, height, density } => {
                let distance = line as f64 - origin;
                Section { start: place, width: distance / density, scale: distance.recip(), offset: -height / distance }
            }
        }
    }

    /// How far sideways the rays of some strips can go in a step.
    fn drift(&self, strips: &Range<isize>) -> f64 {
        match self.shape {
            Shape::Parallel { drift, .. } => drift.abs(),
            Shape::Radial { density, .. } => strips.start.abs().max(strips.end.abs()) as f64 / density,
        }
    }

    fn cell(&self, line: isize, place: isize) -> [isize; 2] {
        if self.axis == 0 { [-self.way * line, place] } else { [place, -self.way * line] }
    }
}

impl ShadowPass<'_> {
    /// Settles nearly all open cells. Those next to a point light stay open.
    pub(super) fn sweep(&self) {
        let sun = if let GridLight::Toward(_) = self.light { self.ray([0; 2]) } else { None };
        // Under the sun all rays cross their edges alike.
        let steps: Vec<_> = sun.iter().flat_map(|ray| (1..=MEMORY as isize).map(|step| ray.crossings(step))).collect();
        for fan in [(0, 1), (0, -1), (1, 1), (1, -1)].into_iter().filter_map(|(axis, way)| self.fan(axis, way, sun)) {
            let bands: Vec<_> = fan.strips.clone().step_by(BAND as usize).collect();
            bands
                .into_par_iter()
                .with_max_len(1)
                .for_each(|first| self.sweep_band(&fan, first..first + BAND, sun, &steps));
        }
    }

    fn fan(&self, axis: usize, way: isize, sun: Option<Ray>) -> Option<Fan> {
        let [count, breadth] = [axis, 1 - axis].map(|axis| self.field.size()[axis] as isize);
        let mut lines = if way < 0 { 0..count } else { 1 - count..1 };
        let shape = match self.light {
            GridLight::Toward(_) => {
                let ray = sun.filter(|ray| (ray.axis, ray.way) == (axis, way))?;
                Shape::Parallel { drift: ray.drift * way as f64, rise: ray.rise }
            }
            GridLight::At(light) => {
                // From this far off, positions are too coarse for strips.
                let line = Some(-way as f64 * light[axis]).filter(|_| light.truncate().abs().max_element() < 1e7)?;
                lines.start = lines.start.max(floor(line) + 2);
                Shape::Radial {
                    line,
                    place: light[1 - axis],
                    height: light.z,
                    density: (lines.end as f64 - line).ceil(),
                }
            }
        };
        let mut fan = Fan { axis, way, lines: Some(lines).filter(|lines| !lines.is_empty())?, strips: 0..0, shape };
        let corners = [fan.lines.start, fan.lines.end - 1].into_iter().flat_map(|line| [(line, 0), (line, breadth)]);
        let strips =
            corners.map(|(line, place)| floor((place as f64 - fan.section(line).start) / fan.section(line).width));
        let first = strips.clone().min()?;
        let last = strips.max()?;
        let most = if let Shape::Radial { density, .. } = fan.shape { density as isize } else { isize::MAX - 1 };
        fan.strips = first.max(-most)..last.min(most) + 1;
        Some(fan)
    }

    /// The greatest level that a ray can meet between a point light and the fan's first line.
    fn level_near_light(&self, fan: &Fan) -> f64 {
        let Shape::Radial { line, place, height, .. } = fan.shape else { return f64::NEG_INFINITY };
        let near = (floor(line)..=floor(line) + 2)
            .flat_map(|line| (floor(place) - 3..=floor(place) + 4).map(move |place| (line, place)));
        let heights =
            near.map(|(line, place)| fan.cell(line, place)).map(|[column, row]| self.field.height(column, row));
        let above = f64::from(heights.fold(f32::NEG_INFINITY, f32::max)) + SLACK_METRES - height;
        if above > 0.0 { f64::INFINITY } else { above / 2.0 }
    }

    fn sweep_band(&self, fan: &Fan, strips: Range<isize>, sun: Option<Ray>, steps: &[Crossings]) {
        let field = self.field;
        let drift = fan.drift(&strips) + SLACK_CELLS;
        let breadth = field.size()[1 - fan.axis] as f64;
        let mut met_by_all = [f64::NEG_INFINITY; BAND as usize];
        let mut met_by_any = vec![[self.level_near_light(fan); BAND as usize]; MEMORY];
        let slot = |line: isize| line.rem_euclid(MEMORY as isize) as usize;
        let mut heights = Vec::new();
        for line in fan.lines.clone() {
            let Section { start, width, scale, offset } = fan.section(line);
            let edge = |strip: isize| start + strip as f64 * width;
            let first = floor(edge(strips.start) - drift);
            let last = floor(edge(strips.end) + drift) + 1;
            let mut any = met_by_any[slot(line - 1)];
            if last >= 0 && (first as f64) < breadth {
                heights.clear();
                heights.extend(
                    (first..=last + 1)
                        .map(|place| fan.cell(line, place))
                        .map(|[column, row]| field.height(column, row)),
                );
                let height = |place: isize| f64::from(heights[(place - first) as usize]);
                let between =
                    |at: f64| height(floor(at)) + (height(floor(at) + 1) - height(floor(at))) * (at - floor(at) as f64);
                let mut at_start = between(edge(strips.start));
                for (index, strip) in strips.clone().enumerate() {
                    let from = edge(strip);
                    let to = edge(strip + 1);
                    let at_end = between(to);
                    // A sum, unlike a minimum, keeps a void.
                    let mut least = if at_start < at_end { at_start } else { at_end };
                    let mut any_void = at_start + at_end;
                    let place = -floor(-from);
                    if (place as f64) < to {
                        least = if height(place) < least { height(place) } else { least };
                        any_void += height(place);
                        if !height(place).is_nan() {
                            let level = height(place) * scale + offset;
                            let clears = |back: isize| {
                                back > line - fan.lines.start + 2 || level >= met_by_any[slot(line - back)][index]
                            };
                            self.settle(fan, fan.cell(line, place), met_by_all[index] > level, clears, sun, steps);
                        }
                    }
                    let all = (least - SLACK_METRES) * scale + offset;
                    met_by_all[index] =
                        if !any_void.is_nan() && all > met_by_all[index] { all } else { met_by_all[index] };
                    let near =
                        &heights[(floor(from - drift) - first) as usize..=(floor(to + drift) + 1 - first) as usize];
                    let tallest = near.iter().fold(f32::NEG_INFINITY, |a, &b| if b > a { b } else { a });
                    let level = (f64::from(tallest) + SLACK_METRES) * scale + offset;
                    any[index] = if level > any[index] { level } else { any[index] };
                    at_start = at_end;
                }
            }
            met_by_any[slot(line)] = any;
        }
    }

    /// Decides one cell. `clears` says whether its ray is above all that lies so many lines back and beyond.
    #[inline]
    fn settle(
        &self,
        fan: &Fan,
        cell: [isize; 2],
        is_under_all: bool,
        clears: impl Fn(isize) -> bool,
        sun: Option<Ray>,
        steps: &[Crossings],
    ) {
        let Some(ray) = sun.or_else(|| self.ray(cell)).filter(|ray| (ray.axis, ray.way) == (fan.axis, fan.way)) else {
            return;
        };
        // Over a round earth the ray to the sun rises sooner than its level says, and that to a lamp later.
        if !ray.is_straight() && sun.is_none() {
            return;
        }
        let field = self.field;
        let byte = &self.cells[cell[1] as usize * field.size()[0] + cell[0] as usize];
        if byte.load(Relaxed) != OPEN {
            return;
        }
        let height = f64::from(field.height(cell[0], cell[1]));
        let is_blocked_at = |step: isize| match steps.get(step as usize - 1) {
            Some(crossings) => crossings.iter().any(|crossing| crossing.blocks(field, cell, height)),
            None => ray.is_blocked_at(step, field, cell, height),
        };
        let decide = |step: isize| if is_blocked_at(step) { Some(true) } else { clears(step).then_some(false) };
        let blocked = is_under_all && ray.is_straight()
            || (1..=MEMORY as isize)
                .find_map(decide)
                .unwrap_or_else(|| ray.is_blocked_from(MEMORY as isize + 1, field, self.maxima, cell));
        byte.store(u8::from(!blocked), Relaxed);
    }
}
