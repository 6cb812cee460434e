//! The triangles that stopped a packet's shadow rays are tried first for the next packet's. They often stop those too,
//! and no tree is walked (Haines and Greenberg, "The Light Buffer: A Shadow-Testing Accelerator").

use crate::accel::Occluders;

/// A kind of ray whose packets follow one another closely.
#[derive(Clone, Copy)]
pub(crate) enum Slot {
    /// By its number.
    Light(usize),
    /// By the number of the direction.
    AmbientOcclusion(u32),
}

/// One thread's, within one tile. So what it saves does not depend on how the tiles are shared out.
#[derive(Default)]
pub(crate) struct OccluderCache {
    lights: Vec<Occluders>,
    directions: Vec<Occluders>,
}

impl OccluderCache {
    pub fn clear(&mut self) {
        self.lights.clear();
        self.directions.clear();
    }

    #[inline]
    pub fn at(&mut self, slot: Slot) -> &mut Occluders {
        let (slots, number) = match slot {
            Slot::Light(number) => (&mut self.lights, number),
            Slot::AmbientOcclusion(number) => (&mut self.directions, number as usize),
        };
        if number >= slots.len() {
            slots.resize_with(number + 1, Occluders::new);
        }
        &mut slots[number]
    }
}
