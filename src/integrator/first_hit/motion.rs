//! Motion vectors, or optical flow: how far in the picture each point goes by the next frame.

use crate::Calibration;
use crate::accel::Nearest;
use crate::world::Displacement;
use glam::{Vec2, Vec3};

pub(crate) struct Motion<'a> {
    pub displacement: Displacement<'a>,
    /// The cameras of this frame and of the next.
    pub cameras: [Calibration; 2],
}

impl Motion<'_> {
    /// In pixels, to the right and down; zero if the point goes behind the camera. `point` is where the lane's ray hits.
    pub(super) fn of_hit(&self, hits: &Nearest, lane: usize, point: Vec3) -> Vec2 {
        let weights = [hits.u[lane], hits.v[lane]];
        let [now, next] =
            self.displacement.follow(hits.instance[lane] as u32, hits.primitive[lane] as u32, weights, point);
        let places = self.cameras[0].project(now).zip(self.cameras[1].project(next));
        places.map_or(Vec2::ZERO, |(now, next)| (next - now).as_vec2())
    }
}
