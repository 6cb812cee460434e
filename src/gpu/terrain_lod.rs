//! The LOD texture of Choi and Shin: for every quadtree block at once, whether its error would show.

use super::{Bound, Buffer, Gpu, Outcome, Program};
use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Vec2, Vec3};

pub(super) const SOURCE: &str = include_str!("../../shaders/terrain_lod.wgsl");
static JUDGE: Program = Program::new(SOURCE, "judge");

/// An entry of the error texture.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Block {
    pub middle: Vec3,
    pub error: f32,
    pub half: Vec3,
    pub void_error: f32,
}

/// The shader describes the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Viewer {
    pub view_from_field: Mat4,
    pub half_view: Vec2,
    pub allowed: f32,
    pub parallel: u32,
    pub per_error: f32,
    pub per_void_error: f32,
    pub slant: f32,
    pub unseen_tolerance: f32,
}

/// Whether each of the `count` [`Block`]s in `errors` is too coarse; `None` where single precision cannot tell.
pub(crate) fn judge(gpu: &Gpu, errors: &Buffer, count: usize, viewer: Viewer) -> Outcome<Vec<Option<bool>>> {
    let (viewer, verdicts, mut commands) = (gpu.upload(&[viewer])?, gpu.buffer(4 * count)?, gpu.commands());
    let bindings = [(0, &viewer), (1, errors), (2, &verdicts)].map(|(at, buffer)| (at, Bound::Buffer(buffer)));
    commands.compute(&JUDGE, &bindings, count.div_ceil(64) as u32);
    let readback = commands.read::<u32>(&verdicts);
    commands.submit();
    Ok(readback.wait()?.into_iter().take(count).map(|verdict| (verdict < 2).then_some(verdict == 1)).collect())
}
