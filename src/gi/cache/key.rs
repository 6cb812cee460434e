//! Where records are: on the columns of square lattices, of which there is one for each axis and each power of two.

use crate::accel::Motion;
use crate::sampler::hash;
use glam::Vec3;
use std::hash::{Hash, Hasher};

/// The lattices are moved by this share of their spacing, so that no column stands in a wall at a round coordinate.
const OFFSET: [f32; 3] = [0.381_966, 0.267_949, 0.414_214];

/// What a record can lie on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Static {
        is_front: bool,
    },
    Moving {
        is_front: bool,
    },
    /// The shadow catcher.
    Ground,
}

impl Side {
    /// `None` for the ground.
    pub fn half(self) -> Option<(Motion, bool)> {
        match self {
            Self::Static { is_front } => Some((Motion::Static, is_front)),
            Self::Moving { is_front } => Some((Motion::Moving, is_front)),
            Self::Ground => None,
        }
    }

    pub fn reversed(self) -> Self {
        match self {
            Self::Static { is_front } => Self::Static { is_front: !is_front },
            Self::Moving { is_front } => Self::Moving { is_front: !is_front },
            Self::Ground => Self::Ground,
        }
    }

    fn number(self) -> u8 {
        self.half().map_or(4, |(motion, is_front)| 2 * motion as u8 + u8::from(is_front))
    }
}

/// One of the six ways along an axis.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Facing(u8);

impl Facing {
    /// The way along `axis` that `normal` goes.
    pub fn along(axis: usize, normal: Vec3) -> Self {
        Self(2 * axis as u8 + u8::from(normal[axis] < 0.0))
    }

    pub fn nearest(normal: Vec3) -> Self {
        Self::along(normal.abs().max_position(), normal)
    }

    /// The two axes across it, and its own.
    #[inline]
    pub fn axes(self) -> [usize; 3] {
        [[1, 2, 0], [2, 0, 1], [0, 1, 2]][usize::from(self.0 / 2).min(2)]
    }

    pub fn vector(self) -> Vec3 {
        Vec3::AXES[self.axes()[2]] * if self.0 & 1 == 0 { 1.0 } else { -1.0 }
    }
}

/// A point of a surface that wants its light.
#[derive(Clone, Copy)]
pub(super) struct Place {
    /// Just clear of the surface.
    pub point: Vec3,
    /// The true normal.
    pub normal: Vec3,
    pub side: Side,
    /// Below this level, the spacing would drown in rounding.
    pub finest: i32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// The column, and the height in it near which the surface is, in steps of the spacing.
    cell: [i32; 3],
    level: i8,
    pub tier: u8,
    pub facing: Facing,
    pub side: Side,
}

impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        let [across, down, height] = self.cell.map(|at| u64::from(at as u32));
        state.write_u64(across << 32 | down);
        state.write_u64(height << 32 | u64::from(self.kind()));
    }
}

/// The base-2 logarithm, made of straight pieces that meet at the powers of two.
#[inline]
pub(super) fn level_of(length: f32) -> f32 {
    const RANGE: f32 = 1e18;
    let length = if length > RANGE.recip() { length.min(RANGE) } else { RANGE.recip() };
    (length.to_bits() as i32 - 1.0_f32.to_bits() as i32) as f32 / (1 << 23) as f32
}

#[inline]
pub(super) fn spacing_of(level: i32) -> f32 {
    f32::from_bits(((level + 127) as u32) << 23)
}

impl Key {
    /// The keys of the four columns around `place`, each with its bilinear weight.
    #[inline]
    pub fn around(place: &Place, level: i32, facing: Facing, tier: u8) -> [(Self, f32); 4] {
        let axes = facing.axes();
        let [x, y, height] = [0, 1, 2].map(|at| place.point[axes[at]] * spacing_of(-level) - OFFSET[at]);
        let slopes = [0, 1].map(|at| place.normal[axes[at]] / place.normal[axes[2]]);
        [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(|[right, down]: [f32; 2]| {
            let column = [x.floor() + right, y.floor() + down];
            let steps = [column[0] - x, column[1] - y];
            let height = (height - steps[0] * slopes[0] - steps[1] * slopes[1] + 0.5).floor();
            let cell = [column[0] as i32, column[1] as i32, height as i32];
            (
                Self { cell, level: level as i8, tier, facing, side: place.side },
                (1.0 - steps[0].abs()) * (1.0 - steps[1].abs()),
            )
        })
    }

    #[inline]
    pub fn nearest(place: &Place, level: i32, facing: Facing, tier: u8) -> Self {
        let around = Self::around(place, level, facing, tier);
        around.into_iter().fold(around[0], |best, other| if other.1 > best.1 { other } else { best }).0
    }

    pub fn level(self) -> i32 {
        self.level.into()
    }

    pub fn spacing(self) -> f32 {
        spacing_of(self.level())
    }

    /// The point of the lattice, moved by so many steps across its column.
    pub fn point(self, [right, down]: [f32; 2]) -> Vec3 {
        let mut point = Vec3::ZERO;
        for (at, (axis, shift)) in self.facing.axes().into_iter().zip([right, down, 0.0]).enumerate() {
            point[axis] = (self.cell[at] as f32 + OFFSET[at] + shift) * self.spacing();
        }
        point
    }

    #[inline]
    fn kind(self) -> u32 {
        u32::from_le_bytes([self.level as u8, self.tier, self.facing.0, self.side.number()])
    }

    /// It leaves out the height, so two keys that find the same surface have the same record.
    pub fn seed(self) -> u32 {
        hash([self.cell[0] as u32, self.cell[1] as u32, self.kind()])
    }
}
