//! Where the sun stands, by angles or by time and place.

use crate::portable::Portable;
use crate::{Error, Result};
use chrono::{DateTime, FixedOffset, NaiveDate, NaiveDateTime, SecondsFormat, Utc};
use glam::DVec3;
use solar_positioning::{RefractionCorrection, SolarPositions, delta_t};
use std::str::FromStr;

/// Where the sun stands. North is -Z, east +X and up +Y.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sun {
    /// Clockwise from north.
    pub azimuth_degrees: f64,
    /// Above the horizon.
    pub elevation_degrees: f64,
}

/// A place on the earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Location {
    /// North of the equator.
    pub latitude_degrees: f64,
    /// East of Greenwich.
    pub longitude_degrees: f64,
}

/// A moment in time. It is read from text such as `2026-06-21T18:30+02:00`, which must have a UTC offset.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Moment {
    /// Since the start of 1970, UTC.
    pub unix_seconds: f64,
}

impl FromStr for Moment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::with_offset(text).map(|(moment, _)| moment)
    }
}

impl Moment {
    /// Reads a moment as `parse` does, together with the seconds that its clock is ahead of UTC.
    ///
    /// # Errors
    /// If it is not a date and time, or has no UTC offset.
    pub fn with_offset(text: &str) -> Result<(Self, i32)> {
        let tidy = text.trim().to_uppercase().replacen(' ', "T", 1);
        let forms = ["%Y-%m-%dT%H:%M:%S%.f", "%Y-%m-%dT%H:%M"];
        if let Some(time) = forms.iter().find_map(|form| DateTime::parse_from_str(&tidy, &format!("{form}%#z")).ok()) {
            return Ok((Self { unix_seconds: time.timestamp_millis() as f64 / 1e3 }, time.offset().local_minus_utc()));
        }
        let is_local = forms.iter().any(|form| NaiveDateTime::parse_from_str(&tidy, form).is_ok())
            || tidy.parse::<NaiveDate>().is_ok();
        let cause =
            if is_local { "has no UTC offset, so the sun could be hours out" } else { "is not a date and time" };
        Err(Error::Setting(format!("`{text}` {cause}; write it like 2026-06-21T18:30+02:00, or with Z for UTC")))
    }

    /// In RFC 3339, on a clock that is so far ahead of UTC. `None` if either is out of range.
    pub(crate) fn to_text(self, utc_offset_seconds: i32) -> Option<String> {
        let time = self.date_time()?.with_timezone(&FixedOffset::east_opt(utc_offset_seconds)?);
        Some(time.to_rfc3339_opts(SecondsFormat::AutoSi, true))
    }

    fn date_time(self) -> Option<DateTime<Utc>> {
        DateTime::from_timestamp_millis((self.unix_seconds * 1e3).round() as i64)
            .filter(|_| self.unix_seconds.is_finite())
    }
}

impl Sun {
    /// Where the sun appears, refraction included, by Reda and Andreas, "Solar Position Algorithm for
    /// Solar Radiation Applications". The azimuth is from true north.
    ///
    /// # Errors
    /// If the place is not on the earth, or the year is outside -500 to 3000.
    pub fn at(moment: Moment, place: Location) -> Result<Self> {
        let refused =
            |cause: &dyn std::fmt::Display| Error::Setting(format!("the sun's position cannot be found: {cause}"));
        let time = moment.date_time().ok_or_else(|| refused(&"the time is out of range"))?;
        let place =
            solar_positioning::Location { latitude: place.latitude_degrees, longitude: place.longitude_degrees };
        let position = delta_t::estimate_from_date_like(&time)
            .and_then(|delta_t| {
                SolarPositions::new().at(&time, place, 0.0, delta_t, Some(RefractionCorrection::standard()))
            })
            .map_err(|cause| refused(&cause))?;
        Ok(Self { azimuth_degrees: position.azimuth(), elevation_degrees: position.elevation_angle() })
    }

    /// The unit vector toward the sun.
    pub fn direction(self) -> DVec3 {
        let (east, north) = self.azimuth_degrees.to_radians().portable_sin_cos();
        let (up, level) = self.elevation_degrees.to_radians().portable_sin_cos();
        DVec3::new(east * level, up, -north * level)
    }

    /// # Errors
    /// Unless the azimuth is finite and the elevation from -90 to 90.
    pub(crate) fn check(self) -> Result<()> {
        match self.azimuth_degrees.is_finite() && self.elevation_degrees.abs() <= 90.0 {
            true => Ok(()),
            false => {
                Err(Error::Setting("the sun needs a finite azimuth, and an elevation from -90 to 90 degrees".into()))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worked example of NREL's report, whose zenith angle is 50.11162 degrees.
    #[test]
    fn the_published_example() {
        let golden = Location { latitude_degrees: 39.742_476, longitude_degrees: -105.1786 };
        let sun = Sun::at("2003-10-17T12:30:30-07:00".parse().unwrap(), golden).unwrap();
        assert!(
            (sun.azimuth_degrees - 194.340_24).abs() < 0.005 && (sun.elevation_degrees - 39.888_38).abs() < 0.005,
            "{sun:?}"
        );
    }

    #[test]
    fn a_time_needs_its_offset() {
        for text in ["1970-01-01T02:01+02:00", "1970-01-01 00:01Z", "1969-12-31t19:01:00.0-0500", "1970-01-01T01:01+01"]
        {
            assert_eq!(text.parse::<Moment>().unwrap().unix_seconds, 60.0, "{text}");
        }
        for (text, cause) in
            [("2026-06-21T18:30", "UTC offset"), ("2026-06-21", "UTC offset"), ("2026-13-01T00:00Z", "not a date")]
        {
            assert!(text.parse::<Moment>().unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
