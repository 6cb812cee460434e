//! Where records are: on the columns of square lattices, of which there is one for each axis and each power of two.

use crate::accel::Motion;
use crate::sampler::hash;
use glam::{Vec2, Vec3};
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
        let part = |axis: usize| u64::from(self.cell[axis] as u32);
        state.write_u64(part(0) << 32 | part(1));
        state.write_u64(part(2) << 32 | u64::from(self.kind()));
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

/// The tangent plane of a place, in the steps of one lattice.
struct Plane {
    at: Vec2,
    height: f32,
    slopes: Vec2,
}

impl Plane {
    #[inline(always)]
    fn new(place: &Place, level: i32, facing: Facing) -> Self {
        let [across, down, up] = facing.axes();
        let (point, normal) = ((place.point * spacing_of(-level)).to_array(), place.normal.to_array());
        Self {
            at: Vec2::new(point[across] - OFFSET[0], point[down] - OFFSET[1]),
            height: point[up] - OFFSET[2],
            slopes: Vec2::new(normal[across], normal[down]) / normal[up],
        }
    }

    /// The cell in which it meets a `column`.
    #[inline(always)]
    fn cell(&self, column: Vec2) -> [i32; 3] {
        let height = self.height - (column - self.at).dot(self.slopes);
        [column.x as i32, column.y as i32, (height + 0.5).floor() as i32]
    }
}

impl Key {
    /// The keys of the four columns around `place`, each with its bilinear weight.
    #[inline(always)]
    pub fn around(place: &Place, level: i32, facing: Facing, tier: u8) -> [(Self, f32); 4] {
        let plane = Plane::new(place, level, facing);
        let (first, kind) = (plane.at.floor(), Self::at_origin(place, level, facing, tier));
        let (share, rest) = (plane.at - first, 1.0 - (plane.at - first));
        [
            (Self { cell: plane.cell(first), ..kind }, rest.x * rest.y),
            (Self { cell: plane.cell(first + Vec2::X), ..kind }, share.x * rest.y),
            (Self { cell: plane.cell(first + Vec2::Y), ..kind }, rest.x * share.y),
            (Self { cell: plane.cell(first + Vec2::ONE), ..kind }, share.x * share.y),
        ]
    }

    #[inline(always)]
    pub fn nearest(place: &Place, level: i32, facing: Facing, tier: u8) -> Self {
        let plane = Plane::new(place, level, facing);
        Self { cell: plane.cell((plane.at + 0.5).floor()), ..Self::at_origin(place, level, facing, tier) }
    }

    #[inline(always)]
    fn at_origin(place: &Place, level: i32, facing: Facing, tier: u8) -> Self {
        Self { cell: [0; 3], level: level as i8, tier, facing, side: place.side }
    }

    /// The keys of the eight points of a lattice in space around `point`, each with its trilinear weight.
    pub fn in_space(point: Vec3, level: i32) -> [(Self, f32); 8] {
        let at = point * spacing_of(-level) - Vec3::from(OFFSET);
        std::array::from_fn(|corner| {
            let cell = at.floor() + Vec3::from([0, 1, 2].map(|axis| (corner >> axis & 1) as f32));
            let facing = Facing::along(2, Vec3::Z);
            let key = Self { cell: cell.as_ivec3().into(), level: level as i8, tier: 0, facing, side: Side::Ground };
            (key, (1.0 - (cell - at).abs()).element_product())
        })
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
