//! The directed distance field of Min, from depth renders of a grid's slabs.

use super::{Batch, Bound, Gpu, Outcome, Program};
use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3};

pub(super) const SOURCE: &str = include_str!("../../shaders/slabs.wgsl");
static SLABS: Program = Program { fragment: Some("name_triangle"), ..Program::new(SOURCE, "in_slab") };
const PAGE_SIDE: usize = 2048;

/// The shader describes the fields.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Page {
    pub axis: u32,
    pub way: f32,
    pub points: Vec2,
    pub slabs: [u32; 2],
    pub first_slab: u32,
    pub padding: u32,
}

/// Renders every slab of a grid of `points`, both ways along each axis. `triangles` are in the grid's steps,
/// and inside it. For each step that meets one, `found` hears the step's lower point, its axis, whether it
/// runs toward the greater coordinates, and the first triangle.
pub(crate) fn render(
    gpu: &Gpu,
    points: [usize; 3],
    triangles: &[[Vec3; 3]],
    mut found: impl FnMut([usize; 3], usize, bool, u32),
) -> Outcome<()> {
    let corners = gpu.upload(triangles)?;
    for axis in 0..3 {
        let across = [points[(axis + 1) % 3], points[(axis + 2) % 3]];
        let columns = (PAGE_SIDE / across[0]).clamp(1, points[axis]);
        let per_page = columns * (PAGE_SIDE / across[1]).max(1);
        for first in (0..points[axis]).step_by(per_page) {
            let end = points[axis].min(first + per_page);
            let reached = |(triangle, corners): (u32, &[Vec3; 3])| {
                let along = Vec3::from(corners.map(|corner| corner[axis]));
                (first.max(along.min_element() as usize)..end.min(along.max_element() as usize + 1))
                    .map(move |slab| [triangle, slab as u32])
            };
            let pairs: Vec<_> = (0..).zip(triangles).flat_map(reached).collect();
            let (table, slabs) = (gpu.upload(&pairs)?, [columns, (end - first).div_ceil(columns)]);
            let (size, mut commands) = ([0, 1].map(|side| slabs[side] * across[side]), gpu.commands());
            let mut draw = |way: f32| {
                let (points, slabs) = (across.map(|count| count as f32).into(), slabs.map(|count| count as u32));
                let page = gpu.upload(&[Page {
                    axis: axis as u32,
                    way,
                    points,
                    slabs,
                    first_slab: first as u32,
                    padding: 0,
                }])?;
                let bindings =
                    &[(0, &page), (1, &corners), (2, &table)].map(|(at, buffer)| (at, Bound::Buffer(buffer)));
                let target = gpu.target(size.map(|side| side as u32), true)?;
                commands
                    .draw(&target, &[Batch { program: &SLABS, bindings, draws: &[(0..3 * pairs.len() as u32, 0)] }]);
                Ok::<_, String>((way > 0.0, commands.read_ids(&target)))
            };
            let pages = [draw(1.0)?, draw(-1.0)?];
            commands.submit();
            for (is_upward, page) in pages {
                for (pixel, [id, _]) in page
                    .wait()?
                    .into_iter()
                    .enumerate()
                    .filter(|(_, [id, _])| (1..=triangles.len()).contains(&(*id as usize)))
                {
                    let (x, y) = (pixel % size[0], pixel / size[0]);
                    let mut point = [first + y / across[1] * columns + x / across[0], x % across[0], y % across[1]];
                    point.rotate_right(axis);
                    found(point, axis, is_upward, id - 1);
                }
            }
        }
    }
    Ok(())
}
