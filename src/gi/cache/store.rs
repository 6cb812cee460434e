//! What is kept from frame to frame, for as long as the scene stays as it is.

use super::light::Light;
use super::memo::Memo;
use super::scout::Guide;
use super::site::Site;
use crate::gi::transport::Transport;
use crate::world::Displacement;
use glam::Vec3;
use std::ops::AddAssign;
use std::sync::{Arc, OnceLock};

/// A record that many pixels read gets more rays. These are the factors.
pub(super) const GRADES: [u32; 4] = [1, 2, 8, 32];

/// A site, and its light by each grade that something has asked for.
pub(super) struct Record {
    pub site: Site,
    pub lights: [OnceLock<Light>; GRADES.len()],
}

impl Record {
    pub fn shared(site: Site) -> Arc<Self> {
        Arc::new(Self { site, lights: Default::default() })
    }
}

pub(crate) struct RadianceCache {
    /// By tier. They are apart because each of tier 1 is read by thousands of rays. A key
    /// with no surface has `None`.
    pub(super) records: [Memo<Option<Arc<Record>>>; 2],
    /// They know only the static geometry.
    pub(super) guides: Memo<Arc<OnceLock<Guide>>>,
    /// Hashes of all that the guides depend on, and of what else the records do.
    state: [u128; 2],
}

impl RadianceCache {
    /// One that holds at most `cap` bytes.
    pub fn new(cap: usize) -> Self {
        const COUNTS: usize = 2 * size_of::<usize>();
        Self {
            records: [cap / 16 * 11, cap / 4].map(|cap| Memo::new(cap, size_of::<Record>() + COUNTS)),
            guides: Memo::new(cap / 16, size_of::<OnceLock<Guide>>() + COUNTS),
            state: [0; 2],
        }
    }

    /// Drops what no longer holds, if the `lighting` or the `pose` is another than before.
    pub fn begin_frame(&mut self, lighting: u128, pose: u128) {
        if self.state[0] != lighting {
            self.guides.clear();
        }
        if self.state != [lighting, pose] {
            self.records.iter().for_each(Memo::clear);
        }
        self.state = [lighting, pose];
    }

    pub fn bytes(&self) -> usize {
        self.records.iter().map(Memo::bytes).sum::<usize>() + self.guides.bytes()
    }
}

/// The cache as one frame uses it.
pub(crate) struct CacheView<'a> {
    pub cache: &'a RadianceCache,
    /// The scene that the records are of.
    pub transport: Transport<'a>,
    /// From the pose that is seen to that one, if they differ.
    pub displacement: Option<Displacement<'a>>,
    /// A point of the shadow catcher, and its normal.
    pub ground: Option<[Vec3; 2]>,
    /// Multiplies the rays.
    pub quality: f32,
    /// The square root of the picture's area, in pixels.
    pub side: f32,
}

/// What global illumination took. Two threads may do the same work, so the counts vary a little from run to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct GiCounts {
    /// Rays of paths, of their shadows, and for placing the cache's records.
    pub rays: u64,
    /// Records of the cache that were filled.
    pub records: u64,
    /// Samples that no record could speak for, and that traced rays of their own.
    pub uncached_samples: u64,
    /// The time that went on filling records, summed over the threads.
    pub fill_seconds: f64,
    /// The most bytes that the cache held at the end of a frame.
    pub bytes: u64,
}

impl AddAssign for GiCounts {
    fn add_assign(&mut self, other: Self) {
        self.rays += other.rays;
        self.records += other.records;
        self.uncached_samples += other.uncached_samples;
        self.fill_seconds += other.fill_seconds;
        self.bytes = self.bytes.max(other.bytes);
    }
}
