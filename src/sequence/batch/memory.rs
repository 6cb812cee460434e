//! Keeping the models that are in hand within a bound on memory.

use crate::scene::{Scene, Shape};
use std::collections::HashSet;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

/// About how many bytes it takes to read a file of this length. Decoding swells it.
pub(super) fn for_reading(file_bytes: u64) -> u64 {
    file_bytes.saturating_mul(16)
}

/// About how many bytes a scene takes at most, with its trees while they are being built.
pub(super) fn for_scene(scene: &Scene) -> u64 {
    const PER_TRIANGLE: usize = 200;
    const PER_VERTEX: usize = 100;
    const PER_OBJECT: usize = 500;
    const PER_TERRAIN_CELL: usize = 16;
    let mut bytes = size_of_val(scene.nodes());
    let mut meshes = HashSet::new();
    let mut images = HashSet::new();
    for object in scene.nodes().iter().flat_map(|node| &node.objects) {
        bytes += PER_OBJECT;
        bytes += match &object.shape {
            Shape::Mesh(mesh) | Shape::Strokes { mesh, .. } if meshes.insert(Arc::as_ptr(mesh)) => {
                mesh.triangles().len() * PER_TRIANGLE + mesh.vertex_count() * PER_VERTEX
            }
            Shape::Terrain(terrain) => terrain.field.heights().len() * PER_TERRAIN_CELL,
            _ => 0,
        };
        let new_textures = object.material.textures().filter(|texture| images.insert(Arc::as_ptr(&texture.image)));
        bytes += new_textures.map(|texture| size_of_val(&texture.image.texels[..])).sum::<usize>();
    }
    bytes as u64
}

/// Bytes that several threads take shares of. One thread can always go on, so none waits for ever.
pub(super) struct Budget {
    bytes: u64,
    ledger: Mutex<Ledger>,
    changed: Condvar,
}

#[derive(Default)]
struct Ledger {
    held: u64,
    shares: usize,
    /// Shares whose threads wait for more.
    growing: usize,
}

/// It is given back when it is dropped.
pub(super) struct Share<'a> {
    budget: &'a Budget,
    bytes: u64,
}

impl Budget {
    pub fn new(bytes: u64) -> Self {
        Self { bytes, ledger: Mutex::default(), changed: Condvar::new() }
    }

    fn ledger(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for room. Shares that are waiting to grow come first.
    pub fn take(&self, bytes: u64) -> Share<'_> {
        let bytes = bytes.min(self.bytes);
        let is_full = |ledger: &mut Ledger| ledger.growing > 0 || ledger.held.saturating_add(bytes) > self.bytes;
        let mut ledger = self.changed.wait_while(self.ledger(), is_full).unwrap_or_else(PoisonError::into_inner);
        ledger.held += bytes;
        ledger.shares += 1;
        Share { budget: self, bytes }
    }
}

impl Share<'_> {
    /// Waits until there is room for `bytes` in place of what it has, or until all the other shares wait too.
    pub fn resize(&mut self, bytes: u64) {
        let budget = self.budget;
        let mut ledger = budget.ledger();
        if bytes > self.bytes {
            ledger.growing += 1;
            let is_full =
                |ledger: &mut Ledger| ledger.growing < ledger.shares && ledger.held - self.bytes + bytes > budget.bytes;
            ledger = budget.changed.wait_while(ledger, is_full).unwrap_or_else(PoisonError::into_inner);
            ledger.growing -= 1;
        }
        ledger.held = ledger.held - self.bytes + bytes;
        self.bytes = bytes;
        budget.changed.notify_all();
    }
}

impl Drop for Share<'_> {
    fn drop(&mut self) {
        let mut ledger = self.budget.ledger();
        ledger.held -= self.bytes;
        ledger.shares -= 1;
        self.budget.changed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    #[test]
    fn shares_that_do_not_fit_together_take_turns() {
        let budget = Budget::new(100);
        let at_work = AtomicUsize::new(0);
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    for _ in 0..50 {
                        let mut share = budget.take(30);
                        share.resize(80);
                        assert_eq!(at_work.fetch_add(1, SeqCst), 0);
                        std::thread::yield_now();
                        at_work.fetch_sub(1, SeqCst);
                    }
                });
            }
        });
        assert_eq!(budget.ledger().held, 0);
    }
}
