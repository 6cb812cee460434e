//! Which oriented boxes some occluders hide, after Jung and others.

use super::raster::{self, Drawing};
use super::{Bound, Gpu, Outcome, Program, Target};
use bytemuck::{Pod, Zeroable};
use glam::Mat4;

pub(super) const SOURCE: &str = include_str!("../../shaders/hidden_boxes.wgsl");
static TEST: Program = Program::new(SOURCE, "test_boxes");

/// The shader describes the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Candidate {
    pub box_from_screen: Mat4,
    pub region: [u32; 4],
    pub parent: u32,
    pub padding: [u32; 3],
}

/// Whether each of `candidates` is hidden. `levels` says how many there are of each generation, parents first.
/// Also returns the occluders' Z-buffer.
pub(crate) fn find(
    gpu: &Gpu,
    size: [u32; 2],
    occluders: &[Drawing],
    candidates: &[Candidate],
    levels: &[usize],
) -> Outcome<(Vec<bool>, Target)> {
    const MOST_GROUPS: usize = 65_535;
    /// Samples fell on the box, and none showed it.
    const HIDDEN: u32 = 1;
    let mut commands = gpu.commands();
    let z_buffer = raster::z_buffer(gpu, &mut commands, size, occluders)?;
    let (table, findings, mut start) = (gpu.upload(candidates)?, gpu.buffer(4 * candidates.len())?, 0);
    for &count in levels {
        for first in (start..start + count).step_by(MOST_GROUPS) {
            let level = gpu.upload(&[first as u32])?;
            let bindings = [
                (0, Bound::Buffer(&level)),
                (1, Bound::Buffer(&table)),
                (2, Bound::Depth(&z_buffer)),
                (3, Bound::Buffer(&findings)),
            ];
            commands.compute(&TEST, &bindings, MOST_GROUPS.min(start + count - first) as u32);
        }
        start += count;
    }
    let readback = commands.read::<u32>(&findings);
    commands.submit();
    Ok((readback.wait()?.into_iter().take(candidates.len()).map(|finding| finding == HIDDEN).collect(), z_buffer))
}
