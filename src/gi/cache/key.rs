//! Where records are: on the columns of square lattices, of which there is one for each axis and each power of two.

use crate::accel::Motion;
use crate::sampler::hash;
use glam::{IVec2, IVec4, Vec2, Vec3, Vec4};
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
    /// A wall that is nearer than this and shuts it in is tall enough for any site beside it to have seen.
    pub sure_range: f32,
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

/// Rounds down, with no call to the maths library where the processor has no instruction for it.
#[inline(always)]
pub(super) fn floor(value: f32) -> i32 {
    let toward_zero = value as i32;
    toward_zero.saturating_sub(i32::from(toward_zero as f32 > value))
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
    fn cell(&self, column: IVec2) -> [i32; 3] {
        let height = self.height - (column.as_vec2() - self.at).dot(self.slopes);
        [column.x, column.y, floor(height + 0.5)]
    }
}

/// The keys of the four columns around a place.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Square {
    first: Key,
    heights: IVec4,
}

impl Square {
    /// With the bilinear weight of each corner.
    #[inline(always)]
    pub fn around(place: &Place, level: i32, facing: Facing) -> (Self, Vec4) {
        let plane = Plane::new(place, level, facing);
        let [column, row] = [floor(plane.at.x), floor(plane.at.y)];
        let right = Vec4::new(0.0, 1.0, 0.0, 1.0) + (column as f32 - plane.at.x);
        let down = Vec4::new(0.0, 0.0, 1.0, 1.0) + (row as f32 - plane.at.y);
        let heights = plane.height + 0.5 - right * plane.slopes.x - down * plane.slopes.y;
        let first = Key { cell: [column, row, 0], ..Key::at_origin(place, level, facing, 0) };
        (Self { first, heights: heights.floor().as_ivec4() }, (1.0 - right.abs()) * (1.0 - down.abs()))
    }

    pub fn keys(&self) -> [Key; 4] {
        let [column, row, _] = self.first.cell;
        [0, 1, 2, 3].map(|corner| Key {
            cell: [column.wrapping_add(corner & 1), row.wrapping_add(corner >> 1), self.heights[corner as usize]],
            ..self.first
        })
    }

    /// A small number that differs between neighbours, levels and facings.
    #[inline(always)]
    pub fn slot(&self) -> usize {
        let Key { cell: [column, row, _], level, facing, .. } = self.first;
        (column & 3 | (row & 3) << 2 | (i32::from(level) & 3) << 4) as usize | usize::from(facing.0 / 2) << 6
    }

    pub const SLOTS: usize = 3 << 6;
}

impl Key {
    #[inline(always)]
    pub fn nearest(place: &Place, level: i32, facing: Facing, tier: u8) -> Self {
        let plane = Plane::new(place, level, facing);
        Self {
            cell: plane.cell(IVec2::new(floor(plane.at.x + 0.5), floor(plane.at.y + 0.5))),
            ..Self::at_origin(place, level, facing, tier)
        }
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
