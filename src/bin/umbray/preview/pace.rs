//! How much a picture may cost while things move.

use umbray::{Filter, Settings};

/// The time from one picture to the next, which leaves a margin under 30 a second.
const BUDGET_SECONDS: f64 = 0.027;

/// A share of the window's sides, the most ray generations, and the cost next to the first rung's, roughly.
/// The resolution gives way first, down to a third; then reflections; then the resolution again.
const RUNGS: [(f64, u32, f64); 15] = [
    (1.0, ALL, 1.0),
    (0.85, ALL, 0.75),
    (0.72, ALL, 0.56),
    (0.6, ALL, 0.41),
    (0.5, ALL, 0.3),
    (0.41, ALL, 0.22),
    (THIRD, ALL, 0.155),
    (THIRD, 3, 0.12),
    (THIRD, 2, 0.09),
    (THIRD, 1, 0.06),
    (0.28, 1, 0.045),
    (0.23, 1, 0.034),
    (0.19, 1, 0.026),
    (0.15, 1, 0.019),
    (0.11, 1, 0.014),
];
const ALL: u32 = u32::MAX;
const THIRD: f64 = 1.0 / 3.0;
/// From here on each step is a large loss, and is taken only if the frame rate keeps falling short.
const LAST_GOOD_RUNG: usize = 9;

pub struct Pace {
    rung: usize,
    /// A running mean of the time that a picture takes on this rung, and how many there have been.
    seconds: f64,
    pictures: u32,
}

impl Default for Pace {
    fn default() -> Self {
        Self { rung: 8, seconds: 0.0, pictures: 0 }
    }
}

/// One sample a pixel, no blur, and no rays that only soften.
pub fn plain(settings: &Settings) -> Settings {
    let mut plain = settings.clone();
    (plain.samples, plain.soft_samples) = (Some(1), 1);
    plain.aperture = Some(0.0);
    plain.shutter = Some(0.0);
    plain
}

/// The same, at this `fraction` of the window's sides.
pub fn coarse(settings: &Settings, fraction: u32) -> Settings {
    let mut coarse = plain(settings);
    coarse.size = settings.size.map(|size| size.map(|side| side.div_ceil(fraction)));
    coarse
}

impl Pace {
    /// `depth` is the scene's own. Also returns the ray generations if they have been cut.
    pub fn draft(&self, settings: &Settings, depth: Option<u32>) -> (Settings, Option<u32>) {
        let ((scale, most, _), mut draft) = (RUNGS[self.rung], plain(settings));
        draft.size = settings.size.map(|size| size.map(|side| (f64::from(side) * scale - 1e-9).ceil() as u32));
        (draft.light_size_degrees, draft.ambient_occlusion) = (0.0, false);
        if scale < 0.5 {
            (draft.filter, draft.cutoff) = (Filter::Bilinear, settings.cutoff.max(1.0 / 32.0));
        }
        let cut = (most != ALL).then(|| settings.depth.or(depth).map_or(most, |depth| depth.min(most)));
        draft.depth = cut.or(settings.depth);
        (draft, cut)
    }

    /// Hears how long a draft took.
    pub fn record(&mut self, seconds: f64) {
        self.pictures += 1;
        // One hitch does not count for more than twice the budget, unless it is all that is known.
        let counted = if self.pictures > 1 { seconds.min(2.0 * BUDGET_SECONDS.max(self.seconds)) } else { seconds };
        self.seconds += (counted - self.seconds) / f64::from(self.pictures.min(4));
        let on = |rung: usize| self.seconds * RUNGS[rung].2 / RUNGS[self.rung].2;
        let is_slow = match self.rung {
            LAST_GOOD_RUNG.. => self.pictures >= 3 && self.seconds > 1.25 * BUDGET_SECONDS,
            _ => self.seconds > BUDGET_SECONDS,
        };
        let rung = if is_slow {
            let last = if self.rung < LAST_GOOD_RUNG { LAST_GOOD_RUNG } else { RUNGS.len() - 1 };
            (self.rung..last).find(|&rung| on(rung) <= BUDGET_SECONDS).unwrap_or(last)
        } else if self.pictures >= 6 {
            (self.rung.saturating_sub(3)..self.rung).find(|&rung| on(rung) < 0.92 * BUDGET_SECONDS).unwrap_or(self.rung)
        } else {
            self.rung
        };
        if rung != self.rung {
            *self = Self { rung, seconds: on(rung), pictures: 1 };
        }
    }
}
