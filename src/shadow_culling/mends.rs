//! The ways in which `paper` departs from the published steps.

/// One of the changes that make [`ShadowCull::Paper`](crate::ShadowCull::Paper) of
/// [`ShadowCull::PaperLiteral`](crate::ShadowCull::PaperLiteral).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PaperMend {
    /// Only what static geometry casts is kept.
    MovingShadows,
    /// A light that moves loses its bits.
    MovingLights,
    /// Each side of a primitive has bits of its own.
    Sides,
    /// The edge test looks all four ways, and at occluders that move.
    FourWays,
    /// A primitive that was hidden in part is trusted once it is in full view.
    Recovery,
    /// A light's bits count only after a frame in full view.
    FullView,
    /// Light through glass goes on being traced.
    Glass,
}

impl PaperMend {
    /// All of them.
    pub const ALL: &[Self] = &[
        Self::MovingShadows,
        Self::MovingLights,
        Self::Sides,
        Self::FourWays,
        Self::Recovery,
        Self::FullView,
        Self::Glass,
    ];
}

/// A set of them.
#[derive(Clone, Copy, Default)]
pub(super) struct Mends(u8);

impl Mends {
    pub fn of(mends: &[PaperMend]) -> Self {
        Self(mends.iter().fold(0, |set, &mend| set | 1 << mend as u8))
    }

    #[inline]
    pub fn has(self, mend: PaperMend) -> bool {
        self.0 >> mend as u8 & 1 != 0
    }
}
