//! The ray batches that a packet of samples has yet to trace.

use crate::geometry::RayBatch;

/// Ray batches are large, so they are boxed, and used again and again.
#[derive(Default)]
pub(super) struct BatchQueue {
    pub pending: Vec<Box<RayBatch>>,
    pub idle: Vec<Box<RayBatch>>,
}

impl BatchQueue {
    /// An empty batch of generation `depth`, on the same branch as `earlier`.
    pub fn fresh(&mut self, depth: u32, earlier: Option<&RayBatch>) -> Box<RayBatch> {
        let mut batch = self.idle.pop().unwrap_or_default();
        batch.lanes = 0;
        batch.depth = depth;
        batch.resumes = None;
        (batch.share, batch.branch) = earlier.map_or((1.0, 0), |earlier| (earlier.share, earlier.branch));
        batch
    }

    pub fn push(&mut self, batch: Box<RayBatch>) {
        if batch.lanes == 0 { &mut self.idle } else { &mut self.pending }.push(batch);
    }
}
