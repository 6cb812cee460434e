//! Terrain shadow rays as lines in occlusion queries, after Min.

use super::{Batch, Bound, Buffer, Commands, Gpu, Outcome, Program, Readback, Target};
use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, Vec4};
use std::ops::Range;

pub(super) const SOURCE: &str = include_str!("../../shaders/terrain_query.wgsl");
static GROUND: Program =
    Program { fragment: Some("ground"), tests_depth: false, ..Program::new(SOURCE, "whole_window") };
static LINES: Program =
    Program { fragment: Some("under_ground"), corners: 2, writes_depth: false, ..Program::new(SOURCE, "shadow_line") };
static ESCAPES: Program =
    Program { corners: 1, tests_depth: false, writes_depth: false, ..Program::new(SOURCE, "escape") };

/// The height of a cell that has none.
pub(crate) const VOID: f32 = -1e30;

/// The shader describes the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Window {
    pub light: Vec4,
    pub size: [u32; 2],
    pub curvature: Vec2,
    pub ceiling: f32,
    pub per_metre: f32,
    pub wall_metres: [f32; 2],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Cell {
    pub point: Vec3,
    pub reach: f32,
    pub suspect: i32,
    pub padding: [u32; 3],
}

/// A question about some cells that follow one another.
#[derive(Clone)]
pub(crate) struct Question {
    pub cells: Range<u32>,
    /// Whether it asks if all their rays are stopped near their suspected steps, and not if all are clear.
    pub condemns: bool,
}

/// A window of ground that has been drawn, and the cells whose rays cross it.
pub(crate) struct Ground {
    buffers: [Buffer; 3],
    target: Target,
}

/// Answers on their way back: for the questions that clear, and for those that condemn.
pub(crate) struct Answers([Vec<Readback<u64>>; 2]);

impl Ground {
    pub fn new(gpu: &Gpu, commands: &mut Commands, window: Window, heights: &[f32], cells: &[Cell]) -> Outcome<Self> {
        let buffers = [gpu.upload(&[window])?, gpu.upload(heights)?, gpu.upload(cells)?];
        let ground = Self { buffers, target: gpu.target(window.size, false)? };
        commands.draw(
            &ground.target,
            &[Batch { program: &GROUND, bindings: &ground.bindings()[..2], draws: &[(0..3, 0)] }],
        );
        Ok(ground)
    }

    fn bindings(&self) -> [(u32, Bound<'_>); 3] {
        std::array::from_fn(|at| (at as u32, Bound::Buffer(&self.buffers[at])))
    }

    /// One occlusion query for each question.
    pub fn ask(&self, commands: &mut Commands, questions: &[Question]) -> Answers {
        let (mut lines, mut points) = (Vec::new(), Vec::new());
        for Question { cells, condemns } in questions {
            if *condemns { points.push((cells.clone(), 0)) } else { lines.push((2 * cells.start..2 * cells.end, 0)) }
        }
        let mut query =
            |program, draws: &[_]| commands.query(&self.target, &Batch { program, bindings: &self.bindings(), draws });
        Answers([query(&LINES, &lines), query(&ESCAPES, &points)])
    }
}

impl Answers {
    /// Whether the answer to each of the same `questions` is yes.
    pub fn wait(&self, questions: &[Question]) -> Outcome<Vec<bool>> {
        let wait = |sets: &[Readback<u64>]| {
            Ok::<_, String>(sets.iter().map(Readback::wait).collect::<Outcome<Vec<_>>>()?.into_iter().flatten())
        };
        let mut samples = [wait(&self.0[0])?, wait(&self.0[1])?];
        Ok(questions.iter().map(|question| samples[usize::from(question.condemns)].next() == Some(0)).collect())
    }
}
