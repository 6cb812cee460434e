//! A span of time, and the steps at which the sun is sampled in it.

use crate::terrain::{HeightField, Location, Moment, Sun};
use crate::{Error, Result, limits};
use rayon::prelude::*;

const DAY: f64 = 86_400.0;

/// The time over which sunshine is added up. Each step counts whole if the sun is seen at its middle.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Period {
    /// Its start.
    pub from: Moment,
    /// Its end.
    pub to: Moment,
    /// The length of a step. The last one, or the last of each day's `hours`, may be shorter.
    pub step_seconds: f64,
    /// Only this part of each day: its start and end, in seconds after midnight. It may run past midnight.
    pub hours: Option<[f64; 2]>,
    /// How far the clock of `hours`, and of the steps' names, is ahead of UTC.
    pub utc_offset_seconds: i32,
}

/// A step of a period.
#[derive(Clone, Copy)]
pub(super) struct SunStep {
    pub middle: Moment,
    /// Its length, as a share of a whole step's.
    pub share: f64,
    /// With its azimuth from the grid's north.
    pub sun: Sun,
}

impl SunStep {
    pub fn is_day(&self) -> bool {
        self.sun.elevation_degrees > 0.0
    }
}

impl Period {
    /// All the hours of each day, in UTC.
    pub fn new(from: Moment, to: Moment, step_seconds: f64) -> Self {
        Self { from, to, step_seconds, hours: None, utc_offset_seconds: 0 }
    }

    /// How many steps it has, by night too.
    ///
    /// # Errors
    /// If it is empty, or has more steps than the limit.
    pub fn steps(&self) -> Result<usize> {
        let steps: f64 = self.spans()?.into_iter().map(|span| self.steps_in(span)).sum();
        if steps == 0.0 {
            Err(Error::Setting("none of the hours that are to be counted lies in the period".into()))
        } else if steps > limits::SUN_STEPS.into() {
            Err(Error::Setting(format!("the period has {steps} steps, past the limit of {}", limits::SUN_STEPS)))
        } else {
            Ok(steps as usize)
        }
    }

    fn steps_in(&self, [start, end]: [f64; 2]) -> f64 {
        ((end - start) / self.step_seconds - 1e-9).ceil().max(1.0)
    }

    /// The start and end of each unbroken part.
    fn spans(&self) -> Result<Vec<[f64; 2]>> {
        let start = self.from.unix_seconds;
        let end = self.to.unix_seconds;
        if !(self.step_seconds > 0.0 && self.step_seconds.is_finite() && end > start) {
            return Err(Error::Setting("a period must end after it starts, and its step must be above 0".into()));
        }
        let Some([opens, closes]) = self.hours else { return Ok(vec![[start, end]]) };
        if opens == closes || [opens, closes].iter().any(|time| !(0.0..=DAY).contains(time)) {
            return Err(Error::Setting("the hours of each day must be two different times from 00:00 to 24:00".into()));
        }
        let days = ((end - start) / DAY).ceil();
        if days > limits::SUN_STEPS.into() {
            return Err(Error::Setting(format!(
                "the period has more days than the limit of {} steps",
                limits::SUN_STEPS
            )));
        }
        let closes = if closes < opens { closes + DAY } else { closes };
        let first_midnight = start - (start + f64::from(self.utc_offset_seconds)).rem_euclid(DAY);
        let midnights = (-1..=days as i32).map(|day| first_midnight + f64::from(day) * DAY);
        let spans = midnights.map(|midnight| [start.max(midnight + opens), end.min(midnight + closes)]);
        Ok(spans.filter(|[start, end]| end > start).collect())
    }

    /// Its steps, with the sun over `field` at `place`.
    pub(super) fn sun_steps(&self, field: &HeightField, place: Location) -> Result<Vec<SunStep>> {
        let mut times = Vec::with_capacity(self.steps()?);
        Sun::at(self.from, place).and(Sun::at(self.to, place))?;
        for span @ [start, end] in self.spans()? {
            for step in 0..self.steps_in(span) as u32 {
                let from = start + f64::from(step) * self.step_seconds;
                let share = ((end - from) / self.step_seconds).min(1.0);
                times.push((Moment { unix_seconds: from + share * self.step_seconds / 2.0 }, share));
            }
        }
        let step = |(middle, share)| Ok(SunStep { middle, share, sun: field.on_grid(Sun::at(middle, place)?) });
        times.into_par_iter().map(step).collect()
    }

    /// The hours for which the sun is above the horizon in these of its steps.
    pub(super) fn daylight_hours(&self, steps: &[SunStep]) -> f64 {
        let shares = steps.iter().filter(|step| step.is_day()).map(|step| step.share);
        shares.fold(0.0, |sum, share| sum + share) * self.step_seconds / 3600.0
    }
}
