//! A table that all threads share, and that forgets what has not been asked for lately.

use super::key::Key;
use rustc_hash::FxHashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

const SHARDS: usize = 64;

pub(super) struct Memo<V> {
    /// Each has the young entries and the old. When the young fill their half, the old are dropped.
    shards: Vec<Mutex<[FxHashMap<Key, V>; 2]>>,
    /// With what a value points to, and the spare room in a table.
    entry_bytes: usize,
    most_young: usize,
}

impl<V: Clone> Memo<V> {
    /// For values that point to `owned` bytes each. It holds at most `cap` bytes.
    pub fn new(cap: usize, owned: usize) -> Self {
        let entry_bytes = owned + 2 * size_of::<(Key, V)>();
        let shards = std::iter::repeat_with(Mutex::default).take(SHARDS).collect();
        Self { shards, entry_bytes, most_young: cap / entry_bytes / (2 * SHARDS) }
    }

    fn lock(&self, shard: usize) -> MutexGuard<'_, [FxHashMap<Key, V>; 2]> {
        self.shards[shard].lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The value for `key`. Two threads may both `make` it, and then both get the first one's.
    pub fn get(&self, key: Key, make: impl FnOnce() -> V) -> V {
        let shard = key.seed() as usize % SHARDS;
        let old = {
            let [young, old] = &mut *self.lock(shard);
            if let Some(value) = young.get(&key) {
                return value.clone();
            }
            old.remove(&key)
        };
        let value = old.unwrap_or_else(make);
        if self.most_young == 0 {
            return value;
        }
        let [young, old] = &mut *self.lock(shard);
        if young.len() >= self.most_young {
            *old = std::mem::take(young);
        }
        young.entry(key).or_insert(value).clone()
    }

    pub fn clear(&self) {
        (0..SHARDS).for_each(|shard| *self.lock(shard) = Default::default());
    }

    pub fn bytes(&self) -> usize {
        (0..SHARDS).map(|shard| self.lock(shard).iter().map(FxHashMap::len).sum::<usize>()).sum::<usize>()
            * self.entry_bytes
    }
}
