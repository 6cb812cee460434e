//! Finding out whether seeding is faster on this machine, for this scene. Seeds change no pixel, so
//! frames of the render itself can be timed with them and without.

/// Opening a device is not worth it until a render has taken this long.
const PATIENCE_SECONDS: f64 = 3.0;
/// Frames are timed in pairs, after one seeded frame that uploads the scene.
const PAIRS: usize = 5;

#[derive(Default)]
pub(super) struct AutoTune {
    seconds_before: f64,
    /// Once it has begun: the frames' times, seeded ones at even places.
    times: Option<Vec<f64>>,
    verdict: Option<bool>,
}

impl AutoTune {
    pub fn is_seeded(&mut self, has_hardware: impl FnOnce() -> bool) -> bool {
        if self.verdict.is_none() && self.times.is_none() && self.seconds_before > PATIENCE_SECONDS {
            if has_hardware() { self.times = Some(Vec::new()) } else { self.verdict = Some(false) }
        }
        self.verdict.unwrap_or(self.times.as_ref().is_some_and(|times| times.len() % 2 == 0))
    }

    pub fn record(&mut self, seconds: f64) {
        let Some(times) = self.times.as_mut().filter(|_| self.verdict.is_none()) else {
            return self.seconds_before += seconds;
        };
        times.push(seconds);
        if times.len() > 2 * PAIRS {
            self.verdict = Some(times[1..].chunks(2).filter(|pair| pair[1] < pair[0]).count() >= PAIRS - 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seeded_frames(has_hardware: bool, seeded_seconds: f64) -> usize {
        let mut auto_tune = AutoTune::default();
        let frame = |_: &u32| {
            let is_seeded = auto_tune.is_seeded(|| has_hardware);
            auto_tune.record(if is_seeded { seeded_seconds } else { 1.0 });
            is_seeded
        };
        (0..100).filter(frame).count()
    }

    #[test]
    fn seeding_stays_only_where_it_is_faster() {
        assert_eq!([seeded_frames(false, 0.5), seeded_frames(true, 1.5), seeded_frames(true, 0.5)], [0, 6, 91]);
    }
}
