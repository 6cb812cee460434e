//! How far paths are followed, and where they may end.

use crate::accel::Motion;
use crate::geometry::lanes::{Column3, Lanes};
use crate::shading::Interaction;

/// Only a path between perfect mirrors or white walls lasts this long.
pub(super) const MOST_STEPS: u32 = 256;

/// How paths are followed.
#[derive(Clone, Copy)]
pub(crate) struct Route {
    /// The most surfaces that one meets.
    pub generations: u32,
    /// Whether shadow rays are sent to the sky, if it is uneven. Indoors, hardly any would get there.
    pub samples_sky: bool,
    /// The half of the geometry that is there, if not both.
    pub half: Option<Motion>,
    /// With [`Ends`], the times that a path may be scattered by a broad lobe. Its next is left open.
    pub diffuse_bounces: u32,
}

impl Route {
    pub const WHOLE: Self =
        Self { generations: MOST_STEPS, samples_sky: true, half: None, diffuse_bounces: MOST_STEPS };

    pub fn of_generations(generations: u32) -> Self {
        Self { generations, ..Self::WHOLE }
    }
}

/// Knows the light that falls on some surfaces, so that paths can end there.
pub(super) trait Ends {
    /// Sets `light` for as many of the hits `lanes` as it can, and returns those.
    fn look_up(&mut self, at: Interaction, lanes: Lanes, light: &mut Column3) -> Lanes;
}

/// Knows of no light, so that paths go on until they are left open.
pub(super) struct Unknown;

impl Ends for Unknown {
    fn look_up(&mut self, _: Interaction, _: Lanes, _: &mut Column3) -> Lanes {
        0
    }
}

/// Ends every path at its first broad lobe, in the dark.
pub(super) struct Darkness;

impl Ends for Darkness {
    fn look_up(&mut self, _: Interaction, lanes: Lanes, _: &mut Column3) -> Lanes {
        lanes
    }
}
