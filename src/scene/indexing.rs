//! Work on vertex numbers: welding equal vertices, and leaving out unused ones.

use super::Mesh;
use crate::{Error, Result};
use glam::Vec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

const NONE: u32 = u32::MAX;
/// Fewer items than this are not worth another thread.
pub(crate) const GRAIN: usize = 1 << 14;

impl Mesh {
    /// For each vertex, the first one at the same position.
    pub(crate) fn welds(positions: &[Vec3]) -> Vec<u32> {
        first_equals(
            positions.len(),
            |vertex| position_hash(positions[vertex]),
            |a, b| position_bits(positions[a]) == position_bits(positions[b]),
        )
    }
}

/// Adding zero makes -0 the same as 0.
fn position_bits(position: Vec3) -> [u32; 3] {
    (position + 0.0).to_array().map(f32::to_bits)
}

pub(crate) fn position_hash(position: Vec3) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytemuck::bytes_of(&position_bits(position)))
}

/// For each of `count` items, the first one that equals it.
///
/// All threads fill one hash table. A slot ends with the least number of its kind, whichever came first.
pub(crate) fn first_equals(
    count: usize,
    hash: impl Fn(usize) -> u64 + Sync,
    are_equal: impl Fn(usize, usize) -> bool + Sync,
) -> Vec<u32> {
    let size = count + count / 2 + 1;
    let table: Vec<_> = (0..size).into_par_iter().with_min_len(GRAIN).map(|_| AtomicU32::new(NONE)).collect();
    let insert = |item: usize, mut slot: usize| loop {
        let mut held = table[slot].load(Relaxed);
        if held == NONE {
            match table[slot].compare_exchange(NONE, item as u32, Relaxed, Relaxed) {
                Ok(_) => return slot,
                Err(other) => held = other,
            }
        }
        if are_equal(held as usize, item) {
            if (item as u32) < held {
                table[slot].fetch_min(item as u32, Relaxed);
            }
            return slot;
        }
        slot = if slot + 1 == size { 0 } else { slot + 1 };
    };
    const BATCH: usize = 64;
    let mut slots = vec![0_u32; count];
    slots.par_chunks_mut(BATCH).with_min_len(GRAIN / BATCH).enumerate().for_each(|(batch, slots)| {
        // Touching a batch's slots first lets their cache misses overlap.
        for (item, slot) in (batch * BATCH..).zip(&mut *slots) {
            *slot = (((hash(item) >> 32) * size as u64) >> 32) as u32;
        }
        std::hint::black_box(slots.iter().fold(0, |all, &slot| all | table[slot as usize].load(Relaxed)));
        for (item, slot) in (batch * BATCH..).zip(slots) {
            *slot = insert(item, *slot as usize) as u32;
        }
    });
    slots.par_iter_mut().with_min_len(GRAIN).for_each(|slot| *slot = table[*slot as usize].load(Relaxed));
    slots
}

/// Numbers the vertices that `triangles` use from 0, of the `count` that there are. Returns their old numbers.
pub(crate) fn renumber(triangles: &mut [[u32; 3]], count: usize) -> Result<Vec<u32>> {
    let indices = triangles.as_flattened_mut();
    let Some(&first) = indices.iter().min() else { return Ok(Vec::new()) };
    let last = indices.iter().copied().max().unwrap_or(first);
    if last as usize >= count {
        return Err(Error::Scene(format!("it uses vertex {last}, but there are only {count}, numbered from 0")));
    }
    let mut used = Vec::new();
    let mut replace = |index: &mut u32, new: &mut u32| {
        if *new == NONE {
            *new = used.len() as u32;
            used.push(*index);
        }
        *index = *new;
    };
    let span = (last - first) as usize + 1;
    if span <= 16 * indices.len() {
        let mut renumbered = vec![NONE; span];
        for index in indices {
            let new = &mut renumbered[(*index - first) as usize];
            replace(index, new);
        }
    } else {
        let mut renumbered = FxHashMap::default();
        for index in indices {
            let new = renumbered.entry(*index).or_insert(NONE);
            replace(index, new);
        }
    }
    Ok(used)
}

/// The entries of `all` at `places`; none if `all` is empty.
pub(crate) fn pick<T: Copy + Sync, U: From<T> + Send>(all: &[T], places: &[u32]) -> Vec<U> {
    let entry = |&place: &u32| all[place as usize].into();
    match places.len() {
        _ if all.is_empty() => Vec::new(),
        ..GRAIN => places.iter().map(entry).collect(),
        _ => places.par_iter().with_min_len(GRAIN).map(entry).collect(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn welding_finds_the_first_of_each_position() {
        let mut rng = fastrand::Rng::with_seed(1);
        let numbers: Vec<_> = (0..100_000).map(|_| rng.u32(..30_000)).collect();
        let positions: Vec<_> = numbers.iter().map(|&number| Vec3::new(number as f32, 0.0, 1.0)).collect();
        let mut firsts = FxHashMap::default();
        let expected: Vec<u32> = (0..).zip(numbers).map(|(at, number)| *firsts.entry(number).or_insert(at)).collect();
        assert_eq!(Mesh::welds(&positions), expected);
    }
}
