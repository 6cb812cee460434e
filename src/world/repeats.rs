//! Finding the few hashes that repeat among many, without sorting them all.

use rayon::prelude::*;

/// Every hash that occurs more than once, and a few others, each with its place, in order.
pub(super) fn suspects(hashes: &[u32]) -> Vec<(u32, u32)> {
    // Two bits for each bucket, in one word: whether it has been hit, and whether twice.
    let words = hashes.len().div_ceil(2).next_power_of_two();
    let bucket = |hash: u32| ((hash >> 5) as usize & (words - 1), 1_u64 << (2 * (hash & 31)));
    let mut table = vec![0_u64; words];
    for &hash in hashes {
        let (word, bit) = bucket(hash);
        table[word] |= (table[word] & bit) << 1 | bit;
    }
    let is_suspect = |&(_, &hash): &(usize, &u32)| {
        let (word, bit) = bucket(hash);
        table[word] & bit << 1 != 0
    };
    let all = hashes.par_iter().with_min_len(1 << 14).enumerate();
    let mut suspects: Vec<_> = all.filter(is_suspect).map(|(place, &hash)| (hash, place as u32)).collect();
    suspects.sort_unstable();
    suspects
}
