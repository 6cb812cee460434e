//! An extensible rank-1 lattice: its first 2, 4, 8 and so on points are each a lattice, and so is each run of as many
//! after them (Hickernell and others, "Extensible Lattice Sequences for Quasi-Monte Carlo Quadrature").

use crate::geometry::lanes::{Column, Floats, Group, Ints};
use fearless_simd::prelude::*;

/// Found by a search for the widest spacing in each pair of dimensions, from 16 points to 4,096.
const GENERATOR: [u32; 5] = [1, 531, 905, 1467, 1501];
const PER_STEP: f32 = 1.0 / 16_777_216.0;

/// Point `number`, moved by `shift`, which is in units of 2 to the -32.
#[inline]
pub(crate) fn lattice_point<const N: usize>(number: u32, shift: [u32; N]) -> [f32; N] {
    std::array::from_fn(|axis| {
        (number.reverse_bits().wrapping_mul(GENERATOR[axis]).wrapping_add(shift[axis]) >> 8) as f32 * PER_STEP
    })
}

/// Mixes the bits of some numbers.
#[inline]
pub(crate) fn hash<const N: usize>(numbers: [u32; N]) -> u32 {
    numbers.into_iter().fold(0x9E37_79B9, |hash: u32, number| {
        let mixed = (hash ^ number).wrapping_mul(0x85EB_CA6B);
        let mixed = (mixed ^ mixed >> 15).wrapping_mul(0xC2B2_AE35);
        mixed ^ mixed >> 16
    })
}

/// The numbers that a packet's paths use. Each seed and dimension takes the lattice in an order of its own (Burley,
/// "Practical Hash-based Owen Scrambling").
#[derive(Default)]
pub(crate) struct PathSampler {
    seed: Column<i32>,
    /// With its bits reversed.
    number: Column<i32>,
}

impl PathSampler {
    /// Makes `lane` path `number` of those with this `seed`.
    #[inline]
    pub fn set(&mut self, lane: usize, seed: u32, number: u32) {
        self.seed[lane] = seed as i32;
        self.number[lane] = number.reverse_bits() as i32;
    }

    /// A point of the unit cube. Its first two numbers are spread best.
    #[inline(always)]
    pub fn point<S: Simd>(&self, group: Group<S>, dimension: u32) -> [Floats<S>; 3] {
        let seed = mixed::<S>(self.seed.load(group) + hash([dimension]) as i32);
        let mut number = self.number.load(group) + seed;
        for factor in [0x6C50_B47C_u32, 0xB82F_1E52, 0xC7AF_E638, 0x8D22_F6E6] {
            number ^= number * factor as i32;
        }
        let mut shift = seed;
        let mut point = [group.splat(0.0); 3];
        for (coordinate, step) in point.iter_mut().zip(GENERATOR) {
            shift = mixed::<S>(shift + 1);
            *coordinate = ((number * step as i32 + shift) >> 8 & 0xFF_FFFF).to_float::<Floats<S>>() * PER_STEP;
        }
        point
    }
}

#[inline(always)]
fn mixed<S: Simd>(bits: Ints<S>) -> Ints<S> {
    let bits = (bits ^ (bits >> 16 & 0xFFFF)) * 0x21F0_AAAD;
    let bits = (bits ^ (bits >> 15 & 0x1_FFFF)) * 0x735A_2D97;
    bits ^ (bits >> 15 & 0x1_FFFF)
}
