//! Testing rays against the triangles of a leaf.

use super::block::Block;
use super::query::{Occluder, Query};
use super::traverse::Leaves;
use super::wide::Leaf;
use crate::geometry::lanes::{Column, Floats, Group, Lanes, Mask, PACKET, each, group_count, groups, prefetch, splat};
use crate::geometry::triangle::{self, Shear};
use crate::geometry::{Packet, V3};
use fearless_simd::{f32x4, prelude::*};

pub(super) struct TriangleLeaves<'a> {
    pub blocks: &'a [Block],
    pub instance: u32,
}

impl<Q: Query> Leaves<Q> for TriangleLeaves<'_> {
    #[inline(always)]
    fn prefetch(&self, leaf: Leaf) {
        prefetch(self.blocks.as_ptr().wrapping_add(leaf.index));
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lanes: Lanes, query: &mut Q) {
        let block = &self.blocks[leaf.index];
        let Block { corners: [a, b, c], tags } = block;
        let open = query.open();
        let mut rest = lanes;
        while rest != 0 {
            let axis = packet.axis_of(rest.trailing_zeros() as usize).min(2);
            let axes @ [x, y, z] = triangle::axes(axis);
            let alike = rest & packet.by_axis[axis];
            rest ^= alike;
            if is_cheaper_with_whole_leaf::<S>(alike, leaf) {
                if alike.is_power_of_two() {
                    self.test_one(simd, leaf, packet, alike.trailing_zeros() as usize % PACKET, query);
                    continue;
                }
                self.test_few(simd, leaf, axes, packet, alike, query);
                continue;
            }
            for group in groups(simd, alike) {
                query.count_step();
                let origin = &packet.origin.0;
                let direction = &packet.direction.0;
                let per_z = packet.inverse.0[z].load(group);
                let ray = Shear {
                    origin: V3::new(origin[x].load(group), origin[y].load(group), origin[z].load(group)),
                    slope: V3::new(direction[x].load(group) * per_z, direction[y].load(group) * per_z, per_z),
                };
                for i in each(leaf.places).map(|place| place % 4) {
                    let corners = [
                        V3::splat(simd, [a[x][i], a[y][i], a[z][i]]),
                        V3::splat(simd, [b[x][i], b[y][i], b[z][i]]),
                        V3::splat(simd, [c[x][i], c[y][i], c[z][i]]),
                    ];
                    let open = group.within(query.open());
                    query.count_test(open.bits << open.first, tags[i].target(self.instance));
                    if let Some(crossing) = triangle::cross::<S, Floats<S>>(&ray, corners, open.bits) {
                        query.offer_group(group, crossing, tags[i].target(self.instance));
                    }
                }
            }
        }
        if query.open() != open && !tags.iter().any(|tag| tag.target(0).transmits) {
            query.note_occluder(open & !query.open(), Occluder { instance: self.instance, leaf });
        }
    }

    #[inline(always)]
    fn test_one<S: Simd>(&mut self, simd: S, leaf: Leaf, packet: &Packet, lane: usize, query: &mut Q) {
        let axes @ [x, y, z] = triangle::axes(packet.axis_of(lane));
        let corners = self.blocks[leaf.index].corners(simd, axes);
        let origin = &packet.origin.0;
        let direction = &packet.direction.0;
        let per_z = f32x4::splat(simd, packet.inverse.0[z][lane]);
        let ray = Shear::<f32x4<S>> {
            origin: V3::splat(simd, [origin[x][lane], origin[y][lane], origin[z][lane]]),
            slope: V3::new(
                f32x4::splat(simd, direction[x][lane]) * per_z,
                f32x4::splat(simd, direction[y][lane]) * per_z,
                per_z,
            ),
        };
        let tags = &self.blocks[leaf.index].tags;
        query.count_step();
        for (place, tag) in tags.iter().enumerate() {
            query.count_test((leaf.places >> place & 1) << lane, tag.target(self.instance));
        }
        if let Some(crossing) = triangle::cross(&ray, corners, leaf.places) {
            for i in each(crossing.bits) {
                let i = i % 4;
                query.offer(lane, [crossing.distance[i], crossing.u[i], crossing.v[i]], tags[i].target(self.instance));
            }
        }
    }
}

impl TriangleLeaves<'_> {
    /// Tests the rays `lanes`, which all have these axes, with the whole leaf in each four places of a register.
    #[inline(always)]
    fn test_few<S: Simd>(
        &self,
        simd: S,
        leaf: Leaf,
        axes @ [x, y, z]: [usize; 3],
        packet: &Packet,
        mut lanes: Lanes,
        query: &mut impl Query,
    ) {
        let block = &self.blocks[leaf.index];
        let [a, b, c] = block.corners(simd, axes);
        let corners = [repeated(a), repeated(b), repeated(c)];
        for (place, tag) in block.tags.iter().enumerate() {
            query.count_test(lanes * (leaf.places >> place & 1), tag.target(self.instance));
        }
        while lanes != 0 {
            query.count_step();
            let mut rays = [0; 4];
            let mut bits = 0;
            for (at, ray) in rays.iter_mut().enumerate().take(Group::<S>::WIDTH / 4) {
                *ray = lanes.trailing_zeros() as usize % PACKET;
                bits |= if lanes != 0 { leaf.places << (4 * at) } else { 0 };
                lanes &= lanes.wrapping_sub(1);
            }
            let origin = &packet.origin.0;
            let direction = &packet.direction.0;
            let per_z = spread(simd, rays, &packet.inverse.0[z]);
            let ray = Shear {
                origin: V3::new(
                    spread(simd, rays, &origin[x]),
                    spread(simd, rays, &origin[y]),
                    spread(simd, rays, &origin[z]),
                ),
                slope: V3::new(
                    spread(simd, rays, &direction[x]) * per_z,
                    spread(simd, rays, &direction[y]) * per_z,
                    per_z,
                ),
            };
            if let Some(crossing) = triangle::cross::<S, Floats<S>>(&ray, corners, bits) {
                for i in each(crossing.bits).map(|place| place % Group::<S>::WIDTH) {
                    let target = block.tags[i % 4].target(self.instance);
                    query.offer(rays[i / 4], [crossing.distance[i], crossing.u[i], crossing.v[i]], target);
                }
            }
        }
    }
}

/// Whether testing the rays `lanes` with four places of a register each is quicker than testing each group of them
/// against each triangle. It takes about half as long again for a register, because the rays must be picked out.
#[inline(always)]
fn is_cheaper_with_whole_leaf<S: Simd>(lanes: Lanes, leaf: Leaf) -> bool {
    let rays = Group::<S>::WIDTH as u32 / 4;
    let cost = if rays == 1 { 2 } else { 3 };
    cost * lanes.count_ones().div_ceil(rays) <= 2 * group_count::<S>(lanes) * leaf.places.count_ones()
}

/// A corner of a leaf's triangles, in each four places of a register.
#[inline(always)]
fn repeated<S: Simd>(V3 { x, y, z }: V3<f32x4<S>>) -> V3<Floats<S>> {
    V3::new(Floats::<S>::block_splat(x), Floats::<S>::block_splat(y), Floats::<S>::block_splat(z))
}

/// The values of as many of the lanes `rays` as fit a register, each in four places.
#[inline(always)]
fn spread<S: Simd>(simd: S, rays: [usize; 4], column: &Column) -> Floats<S> {
    let mut all = splat(simd, column[rays[0]]);
    for (at, &ray) in rays.iter().enumerate().take(Group::<S>::WIDTH / 4).skip(1) {
        all = Mask::<S>::from_bitmask(simd, 15 << (4 * at)).select(splat(simd, column[ray]), all);
    }
    all
}
