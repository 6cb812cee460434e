//! Pooling what neighbouring lanes have found with different parts of one pattern.

use super::disc::DiscPattern;
use super::pixel::{BLOCK, lane_of};
use crate::geometry::lanes::{Column, Lanes, each};

/// Blends the `values` of those `lanes` that share `pattern` and `are_alike`.
pub(crate) fn pool(pattern: &DiscPattern, values: &mut Column, lanes: Lanes, are_alike: impl Fn(usize, usize) -> bool) {
    if pattern.is_interleaved {
        pool_block(values, lanes, are_alike);
    } else if pattern.is_in_quads {
        let before = *values;
        for lane in each(lanes) {
            let alike = each(lanes & 15 << (lane & !3)).filter(|&other| other == lane || are_alike(lane, other));
            let (sum, count) = alike.fold((0.0, 0.0), |(sum, count), other| (sum + before[other], count + 1.0));
            values[lane] = sum / count;
        }
    }
}

/// Blends each of `lanes` with the pixels on either side of it, and then above and below, wherever they `are_alike`.
/// One neighbour stands in for a missing one, which has the same part of the pattern.
fn pool_block(values: &mut Column, lanes: Lanes, are_alike: impl Fn(usize, usize) -> bool) {
    const SIDE: usize = BLOCK as usize;
    for is_across in [true, false] {
        let before = *values;
        for line in 0..SIDE {
            let lane = |at: usize| if is_across { lane_of(at, line) } else { lane_of(line, at) };
            let is_joined = |at: usize| {
                let (a, b) = (lane(at), lane(at + 1));
                at + 1 < SIDE && lanes >> a & lanes >> b & 1 != 0 && are_alike(a, b)
            };
            let mut previous = None;
            for at in 0..SIDE {
                let next = is_joined(at).then(|| before[lane(at + 1)]);
                if let Some((a, b)) = previous.or(next).zip(next.or(previous)) {
                    values[lane(at)] = before[lane(at)] * 0.5 + (a + b) * 0.25;
                }
                previous = next.map(|_| before[lane(at)]);
            }
        }
    }
}
