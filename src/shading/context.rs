//! What shading needs to know of a frame.

use crate::light::Sky;
use crate::world::World;

pub(crate) struct Context<'a> {
    pub world: &'a World,
    pub sky: Sky<'a>,
    /// Ray generations, the eye ray included.
    pub depth: u32,
    /// The weight that a ray must exceed to be spawned.
    pub cutoff: f32,
    /// Whether textures are filtered over the rays' footprints.
    pub mipmaps: bool,
}
