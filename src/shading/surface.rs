//! The surfaces at a ray batch's hits: pbrt's surface interactions, one for each lane.

use super::texture::TextureCoordinates;
use crate::geometry::Vectors;
use crate::geometry::lanes::{Column, Column3, Floats, Group, Lanes, each, groups};
use crate::light::Origins;
use crate::scene::Material;
use crate::world::{CompiledMaterial, World};
use fearless_simd::prelude::*;

/// What the rays of a ray batch have hit.
#[derive(Default)]
pub(crate) struct Surfaces {
    /// Rebuilt from the primitive, so that its error does not grow with the ray's length.
    pub point: Column3,
    /// The true unit normal, on the ray's side.
    pub face: Column3,
    /// The unit normal for shading, on the same side.
    pub normal: Column3,
    /// How far along `face` a ray must start to be clear of the surface.
    pub lift: Column,
    /// From the flat triangle to the curved surface that its normals suggest. Only for PBR materials.
    pub bulge: Column3,
    /// The second set is only for the materials that are detailed.
    pub coordinates: [TextureCoordinates; 2],
    /// How fast the normal turns, per unit of length. Only with mipmaps.
    pub curvature: Column,
    /// Only for the materials that are detailed.
    pub details: Details,
    pub object: Column<i32>,
    pub material: Column<i32>,
    /// The rays that came from the outside.
    pub entering: Lanes,
}

/// What only some materials need.
#[derive(Default)]
pub(crate) struct Details {
    pub color: Column3,
    pub alpha: Column,
    /// The normal of the clearcoat, which the other normal map leaves alone.
    pub clearcoat_normal: Column3,
    /// Along u and against v, for the normal map's set of coordinates. Zero where there are none.
    pub axes: [Column3; 2],
}

/// A group's surfaces before they are turned toward their rays.
pub(super) struct Patch<S: Simd> {
    pub point: Vectors<S>,
    pub outward: Vectors<S>,
    pub normal: Vectors<S>,
    /// The size of the numbers that `point` came from.
    pub magnitude: Floats<S>,
    pub uv: [Floats<S>; 2],
    /// How u and v change in space.
    pub gradients: [Vectors<S>; 2],
    pub curvature: Floats<S>,
}

impl Surfaces {
    #[inline(always)]
    pub fn origins(&self) -> Origins<'_> {
        Origins { point: &self.point, face: &self.face, normal: &self.normal, lift: &self.lift, bulge: &self.bulge }
    }

    /// The group's lanes that are among `rest` and have the same material as the first of those, which it takes
    /// from `rest`.
    #[inline(always)]
    pub fn next_material<'a, S: Simd>(
        &self,
        all: Group<S>,
        rest: &mut Lanes,
        world: &'a World,
    ) -> (Group<S>, &'a CompiledMaterial) {
        let material = self.material[rest.trailing_zeros() as usize];
        let lanes = all.lanes_where(self.material.load(all).simd_eq(material));
        *rest &= !lanes;
        (all.within(lanes), &world.materials[material as usize])
    }

    /// Those of `lanes` whose material is cut out or blended.
    #[inline(always)]
    pub fn with_alpha<S: Simd>(&self, simd: S, world: &World, lanes: Lanes) -> Lanes {
        let mut found = 0;
        for all in groups(simd, lanes) {
            let mut rest = all.bits << all.first;
            while rest != 0 {
                let (group, material) = self.next_material(all, &mut rest, world);
                found |= if material.has_alpha() { group.bits << group.first } else { 0 };
            }
        }
        found
    }

    /// Those of `lanes` that have a Phong material.
    pub fn with_phong(&self, world: &World, lanes: Lanes) -> Lanes {
        let is_phong =
            |&lane: &usize| matches!(world.materials[self.material[lane] as usize].source, Material::Phong(_));
        each(lanes).filter(is_phong).map(|lane| 1 << lane).sum()
    }
}
