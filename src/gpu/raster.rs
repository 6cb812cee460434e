//! Triangles into a Z-buffer: occluders, the seeds of eye rays, and shadow maps.

use super::{Batch, Bound, Buffer, Commands, Gpu, Outcome, Program, Readback, Target};
use bytemuck::{Pod, Zeroable};
use glam::Mat4;
use std::ops::Range;

pub(super) const SOURCE: &str = include_str!("../../shaders/raster.wgsl");
static DEPTHS: Program = Program::new(SOURCE, "depth_only");
static PROBES: Program = Program { writes_depth: false, ..Program::new(SOURCE, "probe") };
static IDS: Program = Program { fragment: Some("label"), ..Program::new(SOURCE, "labelled") };

/// Meshes that stay on the GPU.
pub(crate) struct Sheet {
    /// Three numbers a vertex.
    pub positions: Buffer,
    /// Three vertices a triangle.
    pub triangles: Buffer,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Draw {
    pub clip_from_mesh: Mat4,
    /// Added to the triangles' vertices.
    pub first_vertex: u32,
    pub first_triangle: u32,
    /// The id of the first triangle.
    pub instance: u32,
    pub first_primitive: u32,
}

/// A sheet, and draws from it in order, each with its number of triangles.
pub(crate) type Drawing<'a> = (&'a Sheet, Vec<(Draw, u32)>);

fn table(gpu: &Gpu, (_, draws): &Drawing) -> Outcome<Buffer> {
    gpu.upload(&draws.iter().map(|(draw, _)| *draw).collect::<Vec<_>>())
}

/// The bindings and the draws of a batch.
type Prepared<'a> = ([(u32, Bound<'a>); 3], Vec<(Range<u32>, u32)>);

fn prepare<'a>(((sheet, draws), table): (&'a Drawing, &'a Buffer)) -> Prepared<'a> {
    let bindings =
        [(0, table), (1, &sheet.positions), (2, &sheet.triangles)].map(|(at, buffer)| (at, Bound::Buffer(buffer)));
    (bindings, draws.iter().zip(0..).map(|((_, triangles), number)| (0..3 * triangles, number)).collect())
}

fn draw(gpu: &Gpu, commands: &mut Commands, size: [u32; 2], drawings: &[Drawing], has_ids: bool) -> Outcome<Target> {
    let target = gpu.target(size, has_ids)?;
    let tables = drawings.iter().map(|drawing| table(gpu, drawing)).collect::<Outcome<Vec<_>>>()?;
    let prepared: Vec<_> = drawings.iter().zip(&tables).map(prepare).collect();
    let program = if has_ids { &IDS } else { &DEPTHS };
    commands.draw(
        &target,
        &prepared.iter().map(|(bindings, draws)| Batch { program, bindings, draws }).collect::<Vec<_>>(),
    );
    Ok(target)
}

/// A Z-buffer that stays on the GPU.
pub(crate) fn z_buffer(gpu: &Gpu, commands: &mut Commands, size: [u32; 2], drawings: &[Drawing]) -> Outcome<Target> {
    draw(gpu, commands, size, drawings, false)
}

/// Whether any of each draw is in front of `z_buffer`, by an occlusion query.
pub(crate) fn show(gpu: &Gpu, z_buffer: &Target, drawing: &Drawing) -> Outcome<Vec<bool>> {
    let (table, mut commands) = (table(gpu, drawing)?, gpu.commands());
    let (bindings, draws) = &prepare((drawing, &table));
    let sets = commands.query(z_buffer, &Batch { program: &PROBES, bindings, draws });
    commands.submit();
    let samples = sets.iter().map(Readback::wait).collect::<Outcome<Vec<_>>>()?;
    Ok(samples.into_iter().flatten().map(|count| count > 0).collect())
}

/// For each pixel, one more than its instance or else 0, and its primitive.
pub(crate) fn ids(gpu: &Gpu, size: [u32; 2], drawings: &[Drawing]) -> Outcome<Readback<[u32; 2]>> {
    let mut commands = gpu.commands();
    let target = draw(gpu, &mut commands, size, drawings, true)?;
    let readback = commands.read_ids(&target);
    commands.submit();
    Ok(readback)
}

/// For each pixel, its greatest depth, or else 0.
pub(crate) fn depths(gpu: &Gpu, size: [u32; 2], drawings: &[Drawing]) -> Outcome<Readback<f32>> {
    let mut commands = gpu.commands();
    let target = z_buffer(gpu, &mut commands, size, drawings)?;
    let readback = commands.read_depths(&target);
    commands.submit();
    Ok(readback)
}
