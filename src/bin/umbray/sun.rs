//! The sun by date and time: where the scene is, and saying which sun and which north are used.

use crate::messages::tell;
use std::path::Path;
use umbray::glam::DVec2;
use umbray::terrain::{HeightField, Location, Moment};
use umbray::{Error, Result, Sun};

const METRES_PER_DEGREE: f64 = 111_195.0;
/// One sun serves a raster whose corners are no farther from its middle than this.
const MOST_REACH_DEGREES: f64 = 1.0;

/// The place that was `given`, or else that of the `field` in the file at `path`. Says which it is, how the grid is
/// turned there, and what may make the sun wrong.
pub fn place(given: Option<Location>, field: Option<&HeightField>, path: &Path) -> Result<Location> {
    let place = given.or(field.and_then(HeightField::location)).ok_or_else(|| {
        let subject = if field.is_some() { "its georeference" } else { "it" };
        let remedy = "give --location LATITUDE,LONGITUDE, or the sun's angles with --sun";
        Error::NotInScene(format!("{}: {subject} does not say where on the earth it is; {remedy}", path.display()))
    })?;
    let Location { latitude_degrees, longitude_degrees } = place;
    tell("note", format!("the sun is found for latitude {latitude_degrees:.4}, longitude {longitude_degrees:.4}"));
    let Some(field) = field else { return Ok(place) };
    if field.north_degrees().is_some() {
        describe_north(field);
    }
    warn_of_unknown_north(field);
    let span = DVec2::from(field.size().map(|cells| cells as f64)) * field.cell_metres();
    let reach = span.length() / 2.0 / METRES_PER_DEGREE;
    if reach > MOST_REACH_DEGREES {
        let north = span.y / METRES_PER_DEGREE;
        let east = (span.x / METRES_PER_DEGREE / libm::cos(latitude_degrees.to_radians())).min(360.0);
        let cause = format!("one sun serves about {east:.0} degrees of longitude and {north:.0} of latitude");
        tell("warning", format!("{cause}, and is up to {reach:.1} degrees out at the edges; take parts with --window"));
    }
    Ok(place)
}

/// Warns if `--hours` is read on a clock that nobody at the `place` keeps.
pub fn warn_of_foreign_clock(place: Location, utc_offset_seconds: f64) {
    /// No country's clock is farther from its sun.
    const MOST_HOURS: f64 = 3.5;
    let noon = (12.0 + utc_offset_seconds / 3600.0 - place.longitude_degrees / 15.0).rem_euclid(24.0);
    if (noon - 12.0).abs() > MOST_HOURS {
        let cause = format!("in which the sun here is highest at about {:02}:00", noon.round() % 24.0);
        tell("warning", format!("--hours is in the UTC offset of --from, {cause}; give the local offset"));
    }
}

/// The sun at `moment`, from true north and from the grid's north. Says what [`place`] does, and the angles.
pub fn at(moment: Moment, given: Option<Location>, field: Option<&HeightField>, path: &Path) -> Result<[Sun; 2]> {
    let sun = Sun::at(moment, place(given, field, path)?)?;
    let on_grid = field.map_or(sun, |field| field.on_grid(sun));
    describe(sun, on_grid);
    Ok([sun, on_grid])
}

pub fn warn_of_unknown_north(field: &HeightField) {
    if field.north_degrees().is_none() {
        tell(
            "warning",
            "the grid's north is unknown, since the raster has no known projection; it is taken for true north",
        );
    }
}

pub fn describe_north(field: &HeightField) {
    let relation = match field.north_degrees() {
        None => "is the raster's top".into(),
        Some(degrees) if degrees.abs() < 0.005 => "is true north".into(),
        Some(degrees) => {
            format!("lies {:.2} degrees {} of true north", degrees.abs(), if degrees > 0.0 { "west" } else { "east" })
        }
    };
    tell("note", format!("the grid's north {relation}"));
}

/// Prints the angles of `sun`, which are those of `on_grid` from the grid's north.
pub fn describe(sun: Sun, on_grid: Sun) {
    let is_turned = (on_grid.azimuth_degrees - sun.azimuth_degrees).abs() >= 0.005;
    let turned =
        if is_turned { format!(" ({:.2} from the grid's north)", on_grid.azimuth_degrees) } else { String::new() };
    let night = if sun.elevation_degrees <= 0.0 { ": not above the horizon, so everything is in shadow" } else { "" };
    tell(
        "note",
        format!("sun at azimuth {:.2}{turned}, elevation {:.2}{night}", sun.azimuth_degrees, sun.elevation_degrees),
    );
}
