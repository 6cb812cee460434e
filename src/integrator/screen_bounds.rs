//! The parts of a picture that can show anything but the background: the scene's upper boxes, and their shadows on the
//! studio's ground, as the camera sees them. No ray is traced through the rest.

use super::frame::{Frame, Indirect};
use crate::accel::TwoLevel;
use crate::geometry::Aabb;
use crate::sampler::BLOCK;
use std::ops::Range;

/// The most cells along a side of the picture.
const CELLS: u32 = u128::BITS;
/// A box is opened if it is more cells across or down, and no more than so many have been looked at.
const COARSE: u32 = 5;
const MOST_BOXES: u32 = 1500;

/// What the eye rays of a block of pixels may meet.
#[derive(Clone, Copy)]
pub(crate) struct InView {
    pub scene: bool,
    pub ground_shadow: bool,
}

impl InView {
    pub const ANYTHING: Self = Self { scene: true, ground_shadow: true };
}

pub(crate) struct ScreenBounds {
    /// Pixels along the side of a cell, which holds whole blocks.
    cell: u32,
    scene: Cells,
    ground_shadow: Cells,
}

/// A word for each row.
type Cells = [u128; CELLS as usize];

impl ScreenBounds {
    pub fn new(frame: &Frame) -> Self {
        let rays = &frame.eye_rays;
        let tree = &frame.shading.world.tree;
        let cell = rays.size[0].max(rays.size[1]).div_ceil(CELLS).next_multiple_of(BLOCK);
        let (scene, ground_shadow) = rayon::join(
            || cells(tree, cell, rays.origin_magnitude(), |bounds| rays.covering(bounds)),
            || match &frame.shadow_catcher {
                Some(ground) if ground.has_one_hard_shadow() && matches!(frame.indirect, Indirect::Ambient) => {
                    let covering = |bounds| rays.covering_image(bounds, |point| ground.shadow_of(point));
                    cells(tree, cell, ground.origin_magnitude(), covering)
                }
                _ => [u128::MAX; _],
            },
        );
        Self { cell, scene, ground_shadow }
    }

    pub fn of_block(&self, corner: [u32; 2]) -> InView {
        let [column, row] = corner.map(|at| at / self.cell);
        let holds = |cells: &Cells| cells[row as usize] >> column & 1 != 0;
        InView { scene: holds(&self.scene), ground_shadow: holds(&self.ground_shadow) }
    }
}

/// The cells that hold the `covering` of any box of the geometry, for rays from within `origin_magnitude`.
fn cells(tree: &TwoLevel, cell: u32, origin_magnitude: f32, covering: impl Fn(Aabb) -> [Range<u32>; 2]) -> Cells {
    let mut cells = [0; CELLS as usize];
    let mut boxes = 0;
    tree.open_boxes(origin_magnitude, &mut |bounds, can_be_opened| {
        let pixels = covering(bounds);
        if pixels.iter().any(Range::is_empty) {
            return false;
        }
        let [columns, rows] = pixels.map(|pixels| pixels.start / cell..pixels.end.div_ceil(cell));
        let [across, down] = [columns.end - columns.start, rows.end - rows.start];
        let word = u128::MAX >> (CELLS - across) << columns.start;
        let rows = &mut cells[rows.start as usize..rows.end as usize];
        boxes += 1;
        if can_be_opened && across.max(down) > COARSE && boxes <= MOST_BOXES {
            return rows.iter().any(|row| row & word != word);
        }
        rows.iter_mut().for_each(|row| *row |= word);
        false
    });
    cells
}
