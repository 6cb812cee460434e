//! Shadow maps by occlusion query (Min, chapter IV), coarse to fine.
//!
//! The field is worked on in tiles, each with the window of ground that its rays cross. A sparse march along each
//! ray sorts a tile's cells into likely lit, likely shadowed and doubtful, and each kind is kept in Z order,
//! so that those of a square block are one draw. One query clears a whole block, or condemns it; a block
//! that it does not settle is split in four.

use super::map::ShadowMap;
use super::max_mipmap::FINEST;
use super::pass::{GridLight, OPEN, ShadowPass};
use super::ray::{EARTH_RADIUS_METRES, floor};
use crate::gpu::terrain_query::{Answers, Cell, Ground, Question, VOID, Window};
use crate::gpu::{Gpu, Outcome};
use crate::terrain::HeightField;
use glam::{DVec2, DVec3, IVec2, Vec3Swizzles};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// Cells along a tile's side.
pub(super) const TILE: usize = 128;
/// The first blocks have 2 to this power cells a side.
const COARSEST: u32 = 4;
/// The most cells along a window's side. Rays that run farther cross several windows, one after another.
const WINDOW: i32 = 2048;
/// Tiles are worked on together until their windows have this many cells.
const CELLS_AT_ONCE: usize = 1 << 24;
/// Long submissions reset real drivers, so one ends after about this many queries.
const QUERIES_AT_ONCE: usize = 8192;

/// The column and row of each tile's first cell.
pub(super) fn tiles(field: &HeightField) -> impl Iterator<Item = [usize; 2]> {
    let [columns, rows] = field.size();
    (0..rows).step_by(TILE).flat_map(move |row| (0..columns).step_by(TILE).map(move |column| [column, row]))
}

/// A cell that may be in shadow.
#[derive(Clone, Copy)]
struct Source {
    at: IVec2,
    /// Its place in its tile's Z order.
    code: u32,
    /// The steps beyond which nothing can stop its ray.
    reach: f32,
    guess: Guess,
}

#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Lit,
    Doubtful,
    /// Near this step.
    Stopped(i32),
}

impl Guess {
    fn kind(self) -> u8 {
        match self {
            Self::Lit => 0,
            Self::Doubtful => 1,
            Self::Stopped(_) => 2,
        }
    }
}

struct Tile {
    sources: Vec<Source>,
    /// The least and greatest cell of each window that is still to come.
    windows: Vec<[IVec2; 2]>,
}

/// A tile's work in one window.
struct Work<'a> {
    sources: &'a [Source],
    ground: Ground,
    questions: Vec<Question>,
}

impl ShadowPass<'_> {
    /// Settles the cells of `tiles`. Returns the number of queries.
    pub(super) fn query(&self, gpu: &Gpu, tiles: &[[usize; 2]], each_cell: bool) -> Outcome<u64> {
        let side = WINDOW.min(gpu.texture_side as i32);
        let mut queries = 0;
        for corners in tiles.chunks(256) {
            let mut tiles: Vec<_> = corners.par_iter().map(|&corner| self.tile(corner, side, each_cell)).collect();
            loop {
                tiles
                    .iter_mut()
                    .for_each(|tile| tile.sources.retain(|source| self.cell(source.at).load(Relaxed) == OPEN));
                for tile in tiles.extract_if(.., |tile| tile.windows.is_empty() || tile.sources.is_empty()) {
                    tile.sources.iter().for_each(|source| self.cell(source.at).store(ShadowMap::LIT, Relaxed));
                }
                let mut batch = Vec::new();
                let mut cells = 0;
                for Tile { sources, windows } in &mut tiles {
                    let Some(window) = windows.pop_if(|_| cells < CELLS_AT_ONCE) else { break };
                    cells += (window[1] - window[0] + 1).element_product() as usize;
                    batch.push((&sources[..], window));
                }
                if batch.is_empty() {
                    break;
                }
                queries += self.run_queries(gpu, &batch)?;
            }
        }
        Ok(queries)
    }

    fn cell(&self, at: IVec2) -> &std::sync::atomic::AtomicU8 {
        &self.cells[at.y as usize * self.field.size()[0] + at.x as usize]
    }

    fn point(&self, at: IVec2) -> DVec3 {
        at.as_dvec2().extend(self.field.height(at.x as isize, at.y as isize).into())
    }

    /// One step from `point` toward the light, and the steps to it.
    fn step(&self, point: DVec3) -> (DVec3, f64) {
        let (way, is_bounded) = match self.light {
            GridLight::Toward(way) => (way, false),
            GridLight::At(light) => (light - point, true),
        };
        let steps = way.xy().abs().max_element().max(1e-20);
        (way / steps, if is_bounded { steps } else { f64::INFINITY })
    }

    /// Settles the cells that need no query, and finds how far the others' rays must run.
    fn tile(&self, corner: [usize; 2], side: i32, each_cell: bool) -> Tile {
        let last = IVec2::from(self.field.size().map(|cells| cells as i32 - 1));
        let every_other_bit = |code: u32| (0..8).map(|bit| (code >> (2 * bit) & 1) << bit).sum::<u32>() as i32;
        let at = |code: u32| {
            IVec2::new(corner[0] as i32 + every_other_bit(code), corner[1] as i32 + every_other_bit(code >> 1))
        };
        let mut sources = Vec::new();
        let mut region = [IVec2::MAX, IVec2::MIN];
        for square in (0..(TILE * TILE) as u32).step_by(1 << (2 * FINEST)) {
            let cells = (square..square + (1 << (2 * FINEST))).map(|code| Source {
                at: at(code),
                code,
                reach: 0.0,
                guess: Guess::Doubtful,
            });
            let mut open: arrayvec::ArrayVec<_, { 1 << (2 * FINEST) }> =
                cells.filter(|cell| cell.at.cmple(last).all() && self.cell(cell.at).load(Relaxed) == OPEN).collect();
            open.retain(|cell| each_cell || !self.condemn_if_facing_away(cell.at));
            let reach = self.reach(&open, each_cell);
            for cell in open {
                let end = cell.at.as_dvec2() + self.step(self.point(cell.at)).0.xy() * reach;
                region = [
                    region[0].min(cell.at).min(end.floor().as_ivec2()),
                    region[1].max(cell.at).max(end.ceil().as_ivec2()),
                ];
                match reach > 0.0 {
                    true if each_cell => sources.push(Source { reach: reach as f32, ..cell }),
                    true => sources.push(Source { reach: reach as f32, guess: self.guess(cell.at, reach), ..cell }),
                    false => self.cell(cell.at).store(ShadowMap::LIT, Relaxed),
                }
            }
        }
        sources.sort_by_key(|source| source.guess.kind());
        // Windows overlap, so that every edge is whole in one of them.
        let [low, high] = [
            region[0].saturating_sub(IVec2::splat(2)).max(IVec2::ZERO),
            region[1].saturating_add(IVec2::splat(2)).min(last),
        ];
        let starts = |axis: usize| (low[axis]..=high[axis].saturating_sub(4).max(low[axis])).step_by(side as usize - 4);
        let windows = starts(1).flat_map(|row| starts(0).map(move |column| IVec2::new(column, row)));
        let windows = if sources.is_empty() {
            Vec::new()
        } else {
            windows.map(|first| [first, high.min(first + side - 1)]).collect()
        };
        Tile { sources, windows }
    }

    fn condemn_if_facing_away(&self, at: IVec2) -> bool {
        let cell = [at.x as isize, at.y as isize];
        let height = self.point(at).z;
        let faces_away = self
            .ray(cell)
            .is_some_and(|ray| ray.crossings(1).iter().any(|crossing| crossing.blocks(self.field, cell, height)));
        if faces_away {
            self.cell(at).store(ShadowMap::SHADOW, Relaxed);
        }
        faces_away
    }

    /// The steps after which the rays of a few neighbouring cells are above all that they pass: as far as
    /// the maxima under them tell, or with `whole` as far as the field's highest point does.
    fn reach(&self, cells: &[Source], whole: bool) -> f64 {
        const STRIDE: f64 = (1 << FINEST) as f64;
        let mut start = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        let mut slope = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        let mut length = 0.0_f64;
        for point in cells.iter().map(|cell| self.point(cell.at)) {
            let (step, steps) = self.step(point);
            start = [start[0].min(point), start[1].max(point)];
            slope = [slope[0].min(step), slope[1].max(step)];
            length = length.max(steps);
        }
        let size = DVec2::from(self.field.size().map(|cells| cells as f64));
        // On a round earth a ray to a lamp starts out lower than the straight line.
        let sag = if self.curvature && length.is_finite() {
            length * self.field.cell_metres().length_squared() / (2.0 * EARTH_RADIUS_METRES)
        } else {
            0.0
        };
        let rise = slope[0].z - sag;
        let highest = f64::from(self.maxima.get(self.maxima.coarsest(), [0; 2]));
        let mut done = 0.0;
        let mut reach = f64::from(whole);
        while done < length.min(size.max_element()) {
            let end = done + STRIDE;
            let low = (start[0] + slope[0] * done).min(start[0] + slope[0] * end).xy();
            let high = (start[1] + slope[1] * done).max(start[1] + slope[1] * end).xy();
            let least = start[0].z + (rise * done).min(rise * end);
            if least >= highest && rise >= 0.0 || low.cmpge(size).any() || high.cmplt(DVec2::ZERO).any() {
                break;
            }
            // Larger squares keep the look-ups few where the rays fan out.
            let bits = ((high - low).max_element() as u32 / 2).max(1).ilog2().clamp(FINEST, self.maxima.coarsest());
            let squares = |axis: usize| floor(low[axis]) >> bits..=floor(high[axis]) >> bits;
            if whole
                || squares(1)
                    .any(|row| squares(0).any(|column| f64::from(self.maxima.get(bits, [column, row])) > least))
            {
                reach = end;
            }
            done = end;
        }
        reach
    }

    /// Condemns the cells whose rays are stopped in their tile's window. Returns the number of queries.
    fn run_queries(&self, gpu: &Gpu, batch: &[(&[Source], [IVec2; 2])]) -> Outcome<u64> {
        let mut commands = gpu.commands();
        let mut works = Vec::new();
        let mut queries = 0;
        for &(sources, [first, last]) in batch {
            let row = |row: i32| {
                &self.field.heights()[row as usize * self.field.size()[0]..][first.x as usize..=last.x as usize]
            };
            let heights: Vec<_> = (first.y..=last.y).flat_map(row).map(|height| height.max(VOID)).collect();
            let inside = |point: DVec3| (point - first.as_dvec2().extend(0.0)).as_vec3();
            let cell = |source: &Source| {
                let suspect = if let Guess::Stopped(step) = source.guess { step } else { 0 };
                Cell { point: inside(self.point(source.at)), reach: source.reach, suspect, padding: [0; 3] }
            };
            let cells: Vec<_> = sources.iter().map(cell).collect();
            let [low, high] = self.field.range().unwrap_or_default();
            let margin = high - low + 1.0;
            let cell = self.field.cell_metres();
            let description = Window {
                light: match self.light {
                    GridLight::Toward(way) => way.normalize().as_vec3().extend(0.0),
                    GridLight::At(light) => inside(light).extend(1.0),
                },
                size: (last - first + 1).as_uvec2().into(),
                curvature: (cell * cell * f64::from(self.curvature) / (2.0 * EARTH_RADIUS_METRES)).as_vec2(),
                ceiling: high + margin,
                wall_metres: self.field.wall_metres(),
                per_metre: (4.0 * margin).recip(),
            };
            let ground = Ground::new(gpu, &mut commands, description, &heights, &cells)?;
            works.push(Work { sources, ground, questions: first_questions(sources) });
        }
        commands.submit();
        while works.iter().any(|work| !work.questions.is_empty()) {
            // All are submitted before any is awaited, so the GPU works while the CPU splits blocks.
            let mut commands = gpu.commands();
            let mut waiting = 0;
            let mut answers = Vec::<Answers>::new();
            for work in &works {
                answers.push(work.ground.ask(&mut commands, &work.questions));
                waiting += work.questions.len();
                queries += work.questions.len() as u64;
                if waiting >= QUERIES_AT_ONCE {
                    std::mem::replace(&mut commands, gpu.commands()).submit();
                    waiting = 0;
                }
            }
            commands.submit();
            for (work, answers) in works.iter_mut().zip(answers) {
                let questions = std::mem::take(&mut work.questions);
                answers
                    .wait(&questions)?
                    .into_iter()
                    .zip(questions)
                    .for_each(|(is_yes, question)| self.conclude(work, question, is_yes));
            }
        }
        Ok(queries)
    }

    fn conclude(&self, work: &mut Work, Question { cells, condemns }: Question, is_yes: bool) {
        let sources = &work.sources[cells.start as usize..cells.end as usize];
        match (is_yes, condemns, sources) {
            (true, false, _) => {}
            (true, true, _) | (false, false, [_]) => {
                sources.iter().for_each(|source| self.cell(source.at).store(ShadowMap::SHADOW, Relaxed))
            }
            // A ray that is not stopped where it was suspected to be may be stopped elsewhere.
            (false, true, [_]) => work.questions.push(Question { cells, condemns: false }),
            (false, ..) => {
                let bits = (sources[0].code ^ sources[sources.len() - 1].code).ilog2() / 2;
                work.questions.extend(blocks(sources, cells.start, |_| bits).map(|cells| Question { cells, condemns }));
            }
        }
    }

    /// A guess from ever sparser steps of a ray, which passes over the edges between them, and over the earth's curve.
    fn guess(&self, at: IVec2, reach: f64) -> Guess {
        /// A ray is in doubt if it passes within this share of the ground's rise across it, and of its own in a step.
        const MARGIN: f64 = 0.15;
        let start = self.point(at);
        let (step, length) = self.step(start);
        let aside = if step.x.abs() < step.y.abs() { IVec2::X } else { IVec2::Y };
        let mut guess = Guess::Lit;
        for steps in std::iter::successors(Some(2), |steps| Some(steps + 1 + steps / 24))
            .take_while(|&steps| f64::from(steps) < length.min(reach + 1.0))
        {
            let point = start + step * f64::from(steps);
            let near = IVec2::from([point.x, point.y].map(|at| floor(at + 1e-6) as i32));
            let first = self.point(near).z;
            let second = self.point(near + aside).z;
            let excess = first + (second - first) * (point.xy() - near.as_dvec2()).dot(aside.as_dvec2()) - point.z;
            if excess > 0.0 {
                return Guess::Stopped(steps);
            } else if excess > -MARGIN * ((second - first).abs() + step.z.abs()) {
                guess = Guess::Doubtful;
            }
        }
        guess
    }
}

/// The runs of `sources`, which start at number `first`, that are of one kind and in one block of 2 to the
/// power `bits` a side.
fn blocks(sources: &[Source], first: u32, bits: impl Fn(Guess) -> u32) -> impl Iterator<Item = Range<u32>> {
    let runs =
        sources.chunk_by(move |a, b| a.guess.kind() == b.guess.kind() && (a.code ^ b.code) >> (2 * bits(a.guess)) == 0);
    runs.scan(first, |next, run| Some(std::mem::replace(next, *next + run.len() as u32)..*next))
}

fn first_questions(sources: &[Source]) -> Vec<Question> {
    let question = |cells: Range<u32>| Question {
        condemns: matches!(sources[cells.start as usize].guess, Guess::Stopped(_)),
        cells,
    };
    blocks(sources, 0, |guess| if guess == Guess::Doubtful { 0 } else { COARSEST }).map(question).collect()
}
