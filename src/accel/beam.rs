//! A box that moves and swells along a packet and holds all of its rays. One test of it against a
//! wide node rules out, for the whole packet, most of the children that no ray meets.

use super::wide::Node;
use crate::geometry::lanes::{Lanes, groups};
use crate::geometry::{Extent, Packet, ROUNDING, Vectors};
use fearless_simd::{f32x8, i32x8, prelude::*};
use glam::Vec3;

/// The distance at which a face of the beam passes a plane `p`: `p * inverse + shift`.
#[derive(Clone, Copy)]
struct Passing {
    inverse: f32,
    shift: f32,
}

pub(super) struct Beam {
    /// For each plane of a node, when the beam starts to reach past it, and when it stops.
    /// Only one of the two applies; the other is constant.
    starts: [Passing; 6],
    stops: [Passing; 6],
    /// About how wide it is at first, and how much wider for each unit of distance.
    width: f32,
    widening: f32,
    /// About the distance that takes it one unit of length.
    per_length: f32,
}

impl Beam {
    #[inline(always)]
    pub fn around<S: Simd>(simd: S, packet: &Packet, lanes: Lanes) -> Self {
        Self::widened(simd, packet, lanes, packet.margin, None)
    }

    /// Around all rays whose directions are within `spread` of these rays', for boxes that need `margin`.
    #[inline(always)]
    pub fn around_cones<S: Simd>(simd: S, packet: &Packet, lanes: Lanes, margin: f32, spread: f32) -> Self {
        Self::widened(simd, packet, lanes, margin, Some(spread))
    }

    #[inline(always)]
    fn widened<S: Simd>(simd: S, packet: &Packet, lanes: Lanes, mut margin: f32, spread: Option<f32>) -> Self {
        let segment = packet.extent == Extent::Segment;
        let high = Vectors::<S>::splat(simd, Vec3::INFINITY);
        let low = Vectors::<S>::splat(simd, Vec3::NEG_INFINITY);
        let mut start_min = high;
        let mut start_max = low;
        let mut way_min = high;
        let mut way_max = low;
        for group in groups(simd, lanes) {
            let origin = packet.origin.load(group);
            let direction = packet.direction.load(group);
            let used = group.mask();
            // Bounding a segment's end, not its direction, lets the beam narrow toward a light.
            let way = if segment { origin + direction } else { direction };
            start_min = start_min.min(origin.or_else(used, high));
            start_max = start_max.max(origin.or_else(used, low));
            way_min = way_min.min(way.or_else(used, high));
            way_max = way_max.max(way.or_else(used, low));
        }
        let start_min = start_min.reduce_min();
        let start_max = start_max.reduce_max();
        let mut slope_min = way_min.reduce_min();
        let mut slope_max = way_max.reduce_max();
        if let Some(spread) = spread {
            slope_min -= spread;
            slope_max += spread;
        }
        let reach = slope_min.abs().max(slope_max.abs()).max_element();
        if segment {
            slope_min -= start_min;
            slope_max -= start_max;
            margin += ROUNDING * reach;
        }
        let least = (reach * Packet::LEAST_SLOPE).max(1e-30);

        let width = (start_max - start_min).max_element();
        let widening = (slope_max - slope_min).max_element().max(0.0);
        let per_length = slope_min.abs().max(slope_max.abs()).max_element().recip();
        let always = Passing { inverse: 0.0, shift: 0.0 };
        let forever = Passing { inverse: 0.0, shift: f32::INFINITY };
        let mut beam = Self { starts: [always; 6], stops: [forever; 6], width, widening, per_length };
        for axis in 0..3 {
            // The beam's upper face must pass a box's lower plane, and its lower face the upper.
            let upper = (axis, start_max[axis] + margin, slope_max[axis], 1.0);
            let lower = (axis + 3, start_min[axis] - margin, slope_min[axis], -1.0);
            for (plane, face, slope, outward) in [upper, lower] {
                let inverse = slope.abs().max(least).copysign(slope).recip();
                let passing = Passing { inverse, shift: -face * inverse };
                let advances = inverse * outward > 0.0;
                beam.starts[plane] = if advances { passing } else { always };
                beam.stops[plane] = if advances { forever } else { passing };
            }
        }
        beam
    }

    /// The children of `node` that the beam may meet before `far`, and the distances at which it does.
    #[inline(always)]
    pub fn meeting<S: Simd>(&self, simd: S, node: &Node, far: f32) -> (u64, f32x8<S>) {
        let (slots, [enter, _]) = self.passing(simd, node, far);
        (slots, enter)
    }

    /// The children of `node` that are far larger than the beam, which enters them at `distances`.
    #[inline(always)]
    pub fn dwarfed_by<S: Simd>(&self, simd: S, node: &Node, distances: f32x8<S>) -> u64 {
        const TIMES: f32 = 4.0;
        let [a, b, c, d, e, f] = &node.planes;
        let x = f32x8::load_array_ref(simd, d) - f32x8::load_array_ref(simd, a);
        let y = f32x8::load_array_ref(simd, e) - f32x8::load_array_ref(simd, b);
        let z = f32x8::load_array_ref(simd, f) - f32x8::load_array_ref(simd, c);
        let size = x.max(y).max(z);
        let width = (distances + size * self.per_length) * self.widening + self.width;
        size.simd_gt(width * TIMES).to_bitmask()
    }

    /// The same children, and the distances by which it has left them.
    #[inline(always)]
    pub fn leaving<S: Simd>(&self, simd: S, node: &Node, far: f32) -> (u64, f32x8<S>) {
        let (slots, [_, leave]) = self.passing(simd, node, far);
        (slots, leave)
    }

    #[inline(always)]
    fn passing<S: Simd>(&self, simd: S, node: &Node, far: f32) -> (u64, [f32x8<S>; 2]) {
        let mut enter = i32x8::splat(simd, 0);
        let mut leave = i32x8::splat(simd, far.to_bits() as i32);
        for (plane, (start, stop)) in node.planes.iter().zip(self.starts.iter().zip(&self.stops)) {
            let plane = f32x8::load_array_ref(simd, plane);
            enter = enter.max(plane.mul_add(start.inverse, start.shift).bitcast::<i32x8<S>>());
            leave = leave.min(plane.mul_add(stop.inverse, stop.shift).bitcast::<i32x8<S>>());
        }
        (!enter.simd_gt(leave).to_bitmask() & u64::from(node.occupied), [enter.bitcast(), leave.bitcast()])
    }
}
