//! A profile as a short table for the terminal.

use super::report::{Profile, cost_with_proofs, percent, rounded, share};
use crate::Causes;
use std::fmt;

const ROWS: usize = 4;

/// A name cut to fit its column, with nothing in it that could steer a terminal.
fn cell(name: &str) -> String {
    name.chars().map(|letter| if letter.is_control() { '?' } else { letter }).take(28).collect()
}

fn because(causes: &Causes) -> String {
    causes.main().map_or(String::new(), |cause| format!("; not culled: {cause}"))
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "culling  node visits  primitive tests  work  culled  ms a frame  wrong pixels")?;
        let all = cost_with_proofs(&self.off.stats).work();
        for (name, mode) in self.modes() {
            let cost = cost_with_proofs(&mode.stats);
            writeln!(
                f,
                "{name:<7} {:>12} {:>16} {:>5} {:>7} {:>11.1} {:>13}",
                rounded(cost.node_visits),
                rounded(cost.primitive_tests),
                percent(share(cost.work(), all)),
                percent(share(mode.stats.shadow.culled, cost.rays)),
                mode.seconds_per_frame * 1e3,
                percent(share(mode.wrong_pixels, self.pixels())),
            )?;
        }
        self.on_maps().iter().chain(&self.on_gi()).try_for_each(|sentence| writeln!(f, "\n{sentence}"))?;
        let total = self.ray_cost();
        writeln!(f, "\nWith culling {}:", self.mode)?;
        for light in self.lights.iter().take(2 * ROWS) {
            let work = percent(share(light.cost.work(), total.work()));
            writeln!(
                f,
                "  light     {:<28} {work:>6} of the work, reaches {}{}",
                cell(&light.name),
                percent(light.reach),
                because(&light.causes)
            )?;
        }
        for object in self.receivers.iter().take(ROWS) {
            writeln!(
                f,
                "  receiver  {:<28} {:>6} of the work{}",
                cell(&object.name),
                percent(share(object.cost.work(), total.work())),
                because(&object.causes)
            )?;
        }
        for object in self.blockers.iter().take(ROWS) {
            let tests = percent(share(object.primitive_tests, total.primitive_tests));
            writeln!(f, "  blocker   {:<28} {tests:>6} of the tests", cell(&object.name))?;
        }
        writeln!(f)?;
        self.advice.iter().try_for_each(|sentence| writeln!(f, "- {}", sentence.replace(char::is_control, "?")))
    }
}
