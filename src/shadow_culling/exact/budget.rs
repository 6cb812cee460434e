//! How much time proofs may take, and when to step aside altogether.

use super::feedback::Feedback;

/// Proofs may take this share of a frame's time on trust, and this share of what they have saved.
const TRUST: f64 = 0.01;
const REINVESTMENT: f64 = 0.5;
/// So many frames in a row must lose time before culling steps aside.
const PATIENCE: u32 = 6;

#[derive(Default)]
pub(super) struct Budget {
    /// The time that proofs may yet take.
    pub credit: f64,
    /// Frames yet to sit out.
    pub resting: u32,
    /// Frames in a row in which looking up cost more than it saved.
    losses: u32,
}

impl Budget {
    /// Earns credit for a frame, and rests, for ever longer, while the look-ups do not pay.
    /// Returns the share of the frame's time that was gained.
    pub fn settle(&mut self, feedback: &[Feedback], eagerness: f64) -> f64 {
        let sum = |of: fn(&Feedback) -> u64| feedback.iter().map(of).sum::<u64>() as f64;
        let frame = sum(|feedback| feedback.frame);
        let gain = sum(|feedback| feedback.saved) - sum(|feedback| feedback.looking);
        let earned = frame * TRUST * eagerness + gain.max(0.0) * REINVESTMENT;
        self.credit = (self.credit + earned).min(2.0 * earned);
        if frame > 0.0 {
            self.losses = if gain < 0.0 && eagerness <= 1.0 { self.losses + 1 } else { 0 };
            if self.losses > 0 && self.losses.is_multiple_of(PATIENCE) {
                self.resting = PATIENCE << (self.losses / PATIENCE).min(5);
            }
        }
        gain / frame.max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn frame(saved: u64) -> [Feedback; 1] {
        [Feedback { frame: 1000, looking: 20, saved, ..Feedback::default() }]
    }

    #[test]
    fn losses_lead_to_ever_longer_rests_and_a_gain_ends_them() {
        let mut budget = Budget::default();
        let mut rest_after = |frames: u32, saved: u64| {
            (0..frames).for_each(|_| _ = budget.settle(&frame(saved), 1.0));
            std::mem::take(&mut budget.resting)
        };
        assert_eq!(
            [rest_after(5, 0), rest_after(1, 0), rest_after(6, 0), rest_after(1, 99), rest_after(5, 0)],
            [0, 12, 24, 0, 0]
        );
    }

    #[test]
    fn credit_without_savings_stays_a_small_share() {
        let mut budget = Budget::default();
        (0..100).for_each(|_| _ = budget.settle(&frame(20), 1.0));
        assert!(budget.credit <= 30.0 && budget.resting == 0);
    }
}
