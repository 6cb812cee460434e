//! Why shadow rays had to be traced.

use crate::geometry::lanes::Lanes;

/// The work of some shadow rays, by the reason that exact culling did not spare it. Each ray's work on static
/// geometry counts under the first reason that holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Causes {
    /// They start on something that moves, or on terrain.
    pub moving_receiver: u64,
    /// They start on an instanced mesh, a sphere, a cone or the studio's ground, which keep no verdicts.
    pub unsupported_receiver: u64,
    /// The light has a size.
    pub area_light: u64,
    /// The light has moved since the frame before.
    pub moving_light: u64,
    /// A proof found the edge of a shadow there, or something that it cannot judge.
    pub penumbra: u64,
    /// Too few rays started there for a proof to pay; or they were stopped by the occluder cache.
    pub little_reuse: u64,
    /// The work on terrain and on what moves, which every ray that gets so far must do.
    pub moving_blockers: u64,
}

/// The lanes for which the reasons that differ from ray to ray hold, and whether the others do.
#[derive(Clone, Copy, Default)]
pub(crate) struct Reasons {
    pub moving_receiver: Lanes,
    pub unsupported_receiver: Lanes,
    pub penumbra: Lanes,
    pub is_area_light: bool,
    pub is_moving_light: bool,
}

impl Causes {
    /// Each reason in a few words, with its work.
    pub fn named(&self) -> [(&'static str, u64); 7] {
        [
            ("moving receiver", self.moving_receiver),
            ("receiver without verdicts", self.unsupported_receiver),
            ("area light", self.area_light),
            ("moving light", self.moving_light),
            ("penumbra", self.penumbra),
            ("too little reuse", self.little_reuse),
            ("moving blockers", self.moving_blockers),
        ]
    }

    /// The reason with the most work, if there is any.
    pub fn main(&self) -> Option<&'static str> {
        self.named().into_iter().filter(|(_, work)| *work > 0).max_by_key(|(_, work)| *work).map(|(name, _)| name)
    }

    /// Enters the work of the ray in `lane` on static and on moving geometry.
    pub(super) fn enter(&mut self, reasons: &Reasons, lane: usize, [on_static, on_moving]: [u32; 2]) {
        let holds = |lanes: Lanes| lanes >> lane & 1 != 0;
        let cause = match reasons {
            _ if holds(reasons.moving_receiver) => &mut self.moving_receiver,
            _ if holds(reasons.unsupported_receiver) => &mut self.unsupported_receiver,
            Reasons { is_area_light: true, .. } => &mut self.area_light,
            Reasons { is_moving_light: true, .. } => &mut self.moving_light,
            _ if holds(reasons.penumbra) => &mut self.penumbra,
            _ => &mut self.little_reuse,
        };
        *cause += u64::from(on_static);
        self.moving_blockers += u64::from(on_moving);
    }
}

impl std::ops::AddAssign for Causes {
    fn add_assign(&mut self, other: Self) {
        self.moving_receiver += other.moving_receiver;
        self.unsupported_receiver += other.unsupported_receiver;
        self.area_light += other.area_light;
        self.moving_light += other.moving_light;
        self.penumbra += other.penumbra;
        self.little_reuse += other.little_reuse;
        self.moving_blockers += other.moving_blockers;
    }
}
