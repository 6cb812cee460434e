//! A camera as a rasterizer has it: matrices into clip space, where a greater depth is nearer.

use glam::{DAffine3, DMat3, DMat4, DVec2, DVec3, DVec4};
use std::ops::Range;

/// It is in the world's own coordinates.
#[derive(Clone, Copy)]
pub(crate) struct RasterCamera {
    pub eye: DVec3,
    /// Right, up and backward.
    pub axes: DMat3,
    /// A pixel's size: at distance 1, or everywhere if `parallel`.
    pub pitch: f64,
    pub parallel: bool,
    pub size: [u32; 2],
    /// The distances between which things are drawn.
    pub near: f64,
    pub far: f64,
}

pub(super) fn from_rows(rows: [DVec4; 4]) -> DMat4 {
    DMat4::from_cols(rows[0], rows[1], rows[2], rows[3]).transpose()
}

/// The row that gives how far a point is from `origin` along `axis`.
pub(super) fn along(axis: DVec3, origin: DVec3) -> DVec4 {
    axis.extend(-axis.dot(origin))
}

/// The corners of the box that runs from -1 to 1.
pub(crate) fn corners() -> [DVec3; 8] {
    std::array::from_fn(|i| DVec3::new((i & 1) as f64, (i >> 1 & 1) as f64, (i >> 2) as f64) * 2.0 - 1.0)
}

/// Whether any of a box may be inside the clip volume.
pub(super) fn may_show(clip_from_world: &DMat4, world_from_box: &DAffine3) -> bool {
    let rows = (*clip_from_world * DMat4::from(*world_from_box)).transpose();
    let (x, y, z, w) = (rows.x_axis, rows.y_axis, rows.z_axis, rows.w_axis);
    [w - x, w + x, w - y, w + y, z, w - z].iter().all(|plane| plane.w + plane.truncate().abs().element_sum() >= 0.0)
}

impl RasterCamera {
    /// To a pixel's column and row, and the depth, all over the fourth coordinate.
    pub fn screen_from_world(&self) -> DMat4 {
        let distance = along(-self.axes.z_axis, self.eye);
        let middle = DVec2::from(self.size.map(f64::from)) / 2.0;
        let (depth, w) = match self.parallel {
            true => ((DVec4::W * self.far - distance) / (self.far - self.near), DVec4::W),
            false => (DVec4::W * self.near, distance),
        };
        let [right, up] = [self.axes.x_axis, self.axes.y_axis].map(|axis| along(axis, self.eye) / self.pitch);
        from_rows([w * middle.x + right, w * middle.y - up, depth, w])
    }

    /// For a picture of just these rows.
    pub fn clip_from_world(&self, rows: Range<u32>) -> DMat4 {
        let screen = self.screen_from_world();
        let height = rows.len() as f64;
        let (x, y, w) = (screen.row(0), screen.row(1), screen.row(3));
        from_rows([
            x * 2.0 / f64::from(self.size[0]) - w,
            w - (y - w * f64::from(rows.start)) * 2.0 / height,
            screen.row(2),
            w,
        ])
    }

    /// The left, top, right and bottom of the pixels that a box may cover; `None` if it reaches past the near plane.
    pub(super) fn region(&self, world_from_box: &DAffine3) -> Option<[u32; 4]> {
        let screen_from_box = self.screen_from_world() * DMat4::from(*world_from_box);
        let mut min = DVec2::MAX;
        let mut max = DVec2::MIN;
        for seen in corners().map(|corner| screen_from_box * corner.extend(1.0)) {
            let at = (seen.w > 0.0 && seen.z <= seen.w).then(|| DVec2::new(seen.x, seen.y) / seen.w)?;
            (min, max) = (min.min(at), max.max(at));
        }
        let [min, max] = [min.floor(), max.ceil()].map(|corner| corner.as_uvec2().min(self.size.into()));
        Some([min.x, min.y, max.x, max.y])
    }
}
