//! Which point of which pixel each lane of an eye packet samples.

use crate::geometry::lanes::{Column, Lanes, PACKET};

/// Pixels along the side of a block, which has a packet's worth of them.
pub(crate) const BLOCK: u32 = 8;

/// One packet of a block's samples.
#[derive(Clone, Default)]
pub(crate) struct SamplePacket {
    /// Pixels from the block's top left corner.
    pub x: Column,
    pub y: Column,
    /// The pixel's column and row in the block.
    pub pixel: Column<[u8; 2]>,
    /// Which of its pixel's samples it is.
    pub sample: Column<u32>,
    /// The lanes that hold a pixel's first sample.
    pub firsts: Lanes,
}

/// The packets that sample a block: pixel by pixel in Z order, so that a register's rays are close.
pub(crate) fn sample_packets(samples: u32) -> Vec<SamplePacket> {
    let offsets = offsets(samples);
    let mut sample_packets = vec![SamplePacket::default(); offsets.len()];
    let every_other_bit = |bits: usize| (bits & 1 | bits >> 1 & 2 | bits >> 2 & 4) as u8;
    for index in 0..PACKET * offsets.len() {
        let pixel = index / offsets.len();
        let [x, y] = offsets[index % offsets.len()];
        let batch = &mut sample_packets[index / PACKET];
        let lane = index % PACKET;
        batch.sample[lane] = (index % offsets.len()) as u32;
        batch.firsts |= Lanes::from(index % offsets.len() == 0) << lane;
        let [column, row] = [every_other_bit(pixel), every_other_bit(pixel >> 1)];
        batch.x[lane] = f32::from(column) + x;
        batch.y[lane] = f32::from(row) + y;
        batch.pixel[lane] = [column, row];
    }
    sample_packets
}

/// Points in a pixel, no two in one row or column: the rank-1 lattice whose points are farthest apart.
fn offsets(samples: u32) -> Vec<[f32; 2]> {
    let rows: Vec<u32> = if samples == 4 {
        // Four has no good lattice, but it has the rotated grid.
        vec![1, 3, 0, 2]
    } else {
        let around = |steps: u32| steps.min(samples - steps);
        let gap = |stride: u32, i: u32| match i * stride % samples {
            0 => 0,
            rise => around(i).pow(2) + around(rise).pow(2),
        };
        let stride = (1..samples).max_by_key(|&stride| (1..samples).map(|i| gap(stride, i)).min()).unwrap_or(0);
        (0..samples).map(|i| (i * stride + samples / 2) % samples).collect()
    };
    (0..).zip(rows).map(|(column, row)| [column, row].map(|step| (step as f32 + 0.5) / samples as f32)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_are_centred_and_share_no_row() {
        assert_eq!(offsets(1), [[0.5, 0.5]]);
        for samples in 2..40 {
            let mut rows: Vec<_> = offsets(samples).iter().map(|offset| (offset[1] * samples as f32) as u32).collect();
            rows.sort_unstable();
            assert_eq!(rows, (0..samples).collect::<Vec<_>>());
        }
    }
}
