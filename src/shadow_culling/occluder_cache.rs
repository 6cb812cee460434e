//! The triangles that stopped a packet's rays to a light are tried first for the next packet's. They often stop those
//! too, and no tree is walked (Haines and Greenberg, "The Light Buffer: A Shadow-Testing Accelerator").

use crate::accel::Occluders;

/// One thread's, within one tile. So what it saves does not depend on how the tiles are shared out.
#[derive(Default)]
pub(crate) struct OccluderCache(Vec<[Occluders; 2]>);

impl OccluderCache {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Those that stopped rays to a light, by its number.
    #[inline]
    pub fn of(&mut self, light: usize) -> &mut Occluders {
        &mut self.both(light)[0]
    }

    /// Those that covered whole cones to an area light.
    #[inline]
    pub fn covering(&mut self, light: usize) -> &mut Occluders {
        &mut self.both(light)[1]
    }

    #[inline]
    fn both(&mut self, light: usize) -> &mut [Occluders; 2] {
        if light >= self.0.len() {
            self.0.resize_with(light + 1, Default::default);
        }
        &mut self.0[light]
    }
}
