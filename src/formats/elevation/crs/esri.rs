//! ArcInfo's `.prj` files from before well-known text, with a keyword and its value on each line.

use super::known::of_epsg;
use super::units::metres_in_named;
use crate::terrain::crs::{Crs, MapUnit};

/// UTM and geographic coordinates are placed on the earth. Of any other projection, only the units are read.
pub(super) fn of_keywords(text: &str) -> Option<Crs> {
    let text = text.to_uppercase();
    let value = |keyword: &str| {
        let mut lines = text.lines().map(str::split_whitespace);
        lines.find_map(|mut words| words.next().filter(|first| *first == keyword).and(words.next()))
    };
    // A number counts the units in a metre, and feet are those of the US survey.
    let metres = |keyword: &str| match value(keyword)? {
        "FEET" => metres_in_named("US survey foot"),
        name => name.parse::<f64>().ok().filter(|&count| count > 0.0).map(f64::recip).or(metres_in_named(name)),
    };
    let [geographic, utm] = match value("DATUM") {
        Some("NAD83") => [4269, 26_900],
        Some("NAD27") => [4267, 26_700],
        _ => [4326, 32_600],
    };
    let zone = value("ZONE").and_then(|zone| zone.parse::<i16>().ok()).filter(|zone| (-60..=60).contains(zone));
    let is_south =
        zone.is_some_and(|zone| zone < 0) || value("YSHIFT").is_some_and(|shift| shift.starts_with("10000000"));
    let length = MapUnit::Metres(metres("UNITS").unwrap_or(1.0));
    let (code, unit) = match value("PROJECTION")? {
        "GEOGRAPHIC" if value("UNITS") == Some("DS") => (Some(geographic), MapUnit::Degrees(1.0 / 3600.0)),
        "GEOGRAPHIC" => (Some(geographic), MapUnit::Degrees(1.0)),
        "UTM" => (zone.map(|zone| zone.unsigned_abs() + if is_south { 32_700 } else { utm }), length),
        _ => (None, length),
    };
    let known = code.and_then(of_epsg).unwrap_or_default();
    let keys = known.keys.filter(|_| known.unit == unit);
    Some(Crs { unit, definition: known.definition, vertical_unit: metres("ZUNITS"), keys })
}
