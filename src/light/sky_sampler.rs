//! Choosing directions in which the panorama is bright.
//!
//! Only what outshines its mean is sampled, since the BSDF's own rays find the rest (Karlík and others, "MIS
//! Compensation").

use super::environment::Sky;
use crate::scene::OctahedralMap;
use glam::{Mat3A, Vec2, Vec3};
use std::f32::consts::PI;

/// Cells along the side of the unfolded octahedron.
const SIDE: usize = 64;
/// It is not worth a ray unless this share of the light is above the mean.
const LEAST_EXCESS: f64 = 0.15;

pub(crate) struct SkySampler {
    /// The mean square of the light over the square of its mean: 1 if it is even.
    pub contrast: f32,
    from_world: Mat3A,
    /// The chance of each cell and of all before it.
    cumulative: Vec<f32>,
}

impl SkySampler {
    /// `None` if the sky is even enough.
    pub fn new(sky: &Sky) -> Option<Self> {
        let map = sky.map.as_ref()?;
        let cells: Vec<_> = (0..SIDE * SIDE)
            .map(|cell| {
                let middle = square_point(cell, [0.5; 2]);
                let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0], [0.5, 0.5]];
                let light: f32 = corners.map(|at| map.prefiltered.brightness(square_point(cell, at))).iter().sum();
                (f64::from(light), f64::from(cubed(OctahedralMap::unfolded(middle).length()).recip()))
            })
            .collect();
        let total: f64 = cells.iter().map(|(light, angle)| light * angle).sum();
        let mean = total / cells.iter().map(|(_, angle)| angle).sum::<f64>();
        let mut excess = 0.0;
        let add = |(light, angle): &(f64, f64)| {
            excess += (light - mean).max(0.0) * angle;
            excess
        };
        let sums: Vec<_> = cells.iter().map(add).collect();
        let cumulative = sums.iter().map(|sum| (sum / excess) as f32).collect();
        let contrast = (cells.iter().map(|(light, angle)| light * light * angle).sum::<f64>() / (total * mean)) as f32;
        (excess > LEAST_EXCESS * total).then_some(Self { contrast, from_world: map.from_world, cumulative })
    }

    /// A unit direction for a point of the unit cube, and its density, times pi.
    #[inline]
    pub fn sample(&self, [choice, x, y]: [f32; 3]) -> (Vec3, f32) {
        let cell = self.cumulative.partition_point(|&sum| sum <= choice).min(SIDE * SIDE - 1);
        let (direction, length) = OctahedralMap::unfolded(square_point(cell, [x, y])).normalize_and_length();
        (self.from_world.transpose() * direction, self.density_in(cell, length))
    }

    #[inline]
    pub fn density(&self, direction: Vec3) -> f32 {
        let turned = self.from_world * direction;
        let cell =
            ((OctahedralMap::folded(turned) + 1.0) * (SIDE as f32 / 2.0)).as_usizevec2().map(|at| at.min(SIDE - 1));
        self.density_in(cell.y * SIDE + cell.x, turned.abs().element_sum().recip())
    }

    /// At a point of the octahedron that is `length` from its middle.
    fn density_in(&self, cell: usize, length: f32) -> f32 {
        let before = cell.checked_sub(1).map_or(0.0, |before| self.cumulative[before]);
        (self.cumulative[cell] - before) * cubed(length) * (PI * (SIDE * SIDE) as f32 / 4.0)
    }
}

fn square_point(cell: usize, [x, y]: [f32; 2]) -> Vec2 {
    Vec2::new((cell % SIDE) as f32 + x, (cell / SIDE) as f32 + y) * (2.0 / SIDE as f32) - 1.0
}

fn cubed(length: f32) -> f32 {
    length * length * length
}
