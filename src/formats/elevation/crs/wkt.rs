//! Well-known text: version 1 in OGC's and ESRI's dialects, and version 2.

use super::known::{keys_of_wkt, of_epsg, of_proj_string};
use super::parameters::{Geodetic, Parameters};
use super::units::normalized;
use crate::terrain::crs::{Crs, MapUnit};

const MOST_NESTING: usize = 32;

const PROJECTED: &[&str] = &["PROJCS", "PROJCRS", "PROJECTEDCRS"];
const GEOGRAPHIC: &[&str] = &["GEOGCS", "GEOGCRS", "GEODCRS", "GEOGRAPHICCRS", "BASEGEOGCRS", "BASEGEODCRS"];
const LOCAL: &[&str] = &["LOCAL_CS", "ENGCRS", "ENGINEERINGCRS"];
const VERTICAL: &[&str] = &["VERTCS", "VERT_CS", "VERTCRS", "VERTICALCRS"];
const UNIT: &[&str] = &["UNIT", "LENGTHUNIT", "ANGLEUNIT"];

/// `KEYWORD[value, ..., CHILD[...], ...]`
#[derive(Default)]
struct Node<'a> {
    keyword: &'a str,
    values: Vec<&'a str>,
    children: Vec<Node<'a>>,
}

/// Returns a node with no keyword, since ESRI writes a vertical system after the horizontal one.
fn parse(text: &str) -> Option<Node<'_>> {
    let mut open = vec![Node::default()];
    let mut rest = text;
    loop {
        rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == ',');
        if rest.is_empty() {
            return open.pop().filter(|root| open.is_empty() && !root.children.is_empty());
        } else if let Some(quoted) = rest.strip_prefix('"') {
            let (value, after) = quoted.split_once('"')?;
            open.last_mut()?.values.push(value);
            rest = after;
        } else if let Some(after) = rest.strip_prefix([']', ')']) {
            let node = open.pop()?;
            open.last_mut()?.children.push(node);
            rest = after;
        } else {
            let (word, after) = rest.split_at(rest.find(['[', '(', ']', ')', ',']).unwrap_or(rest.len()));
            match after.strip_prefix(['[', '(']) {
                Some(_) if open.len() > MOST_NESTING => return None,
                Some(inside) => {
                    open.push(Node { keyword: word.trim(), ..Node::default() });
                    rest = inside;
                }
                None => {
                    open.last_mut()?.values.push(word.trim());
                    rest = after;
                }
            }
        }
    }
}

impl Node<'_> {
    fn is(&self, keywords: &[&str]) -> bool {
        keywords.iter().any(|keyword| keyword.eq_ignore_ascii_case(self.keyword))
    }

    fn child(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find(|child| child.is(keywords))
    }

    /// The first descendant in the text's order.
    fn find(&self, keywords: &[&str]) -> Option<&Self> {
        self.children.iter().find_map(|child| if child.is(keywords) { Some(child) } else { child.find(keywords) })
    }

    fn name(&self) -> &str {
        self.values.first().unwrap_or(&"")
    }

    fn number(&self, place: usize) -> Option<f64> {
        self.values.get(place)?.parse().ok().filter(|number: &f64| number.is_finite())
    }

    /// The metres or radians in its own unit, or else in that of its first axis.
    fn unit(&self) -> Option<f64> {
        let unit = self.child(UNIT).or_else(|| self.child(&["AXIS"])?.child(UNIT))?;
        unit.number(1).filter(|&size| size > 0.0)
    }

    /// The same for an angle. The text has pi to fifteen digits or fewer, so the result is rounded.
    fn unit_degrees(&self) -> Option<f64> {
        self.unit().map(|radians| format!("{:.7e}", radians.to_degrees()).parse().unwrap_or(1.0))
    }

    fn epsg_code(&self) -> Option<u16> {
        let id = self.child(&["AUTHORITY", "ID"]).filter(|id| id.name().eq_ignore_ascii_case("EPSG"))?;
        id.values.get(1)?.parse().ok()
    }

    /// ESRI's files have no codes, but that of UTM on WGS 84 follows from its name.
    fn utm_code(&self) -> Option<u16> {
        let name = normalized(self.name());
        let zone = name.strip_prefix("wgs1984utmzone").or(name.strip_prefix("wgs84utmzone"))?;
        let base = if zone.ends_with('n') { 32_600 } else { 32_700 };
        let number: u16 = zone.strip_suffix(['n', 's'])?.parse().ok()?;
        (1..=60).contains(&number).then(|| base + number)
    }
}

/// `None` if it is not well-known text of a system that a raster can have.
pub(super) fn of_wkt(text: &str) -> Option<Crs> {
    let root = parse(text)?;
    let system = root.find(&[PROJECTED, GEOGRAPHIC, LOCAL].concat())?;
    let unit = match system.is(GEOGRAPHIC) {
        true => MapUnit::Degrees(system.unit_degrees().unwrap_or(1.0)),
        false => MapUnit::Metres(system.unit().unwrap_or(1.0)),
    };
    let is_in_unit = |known: &Crs| match (known.unit, unit) {
        (MapUnit::Metres(a), MapUnit::Metres(b)) => (a / b - 1.0).abs() < 1e-7,
        (known, unit) => known == unit,
    };
    let known = system.epsg_code().or(system.utm_code()).and_then(of_epsg).filter(is_in_unit);
    let spelt_out = || Crs { unit, definition: definition(system), keys: Some(keys_of_wkt(text)), ..Crs::default() };
    let vertical_unit = root.find(VERTICAL).or(system.child(&["LINUNIT"])).and_then(|vertical| {
        // ESRI gives a three-dimensional geographic system a bare unit.
        vertical.unit().or(vertical.number(1).filter(|&size| size > 0.0))
    });
    Some(Crs { vertical_unit, ..known.unwrap_or_else(spelt_out) })
}

fn definition(system: &Node) -> Option<String> {
    if let Some(extension) = system.child(&["EXTENSION"]).filter(|extension| extension.name() == "PROJ4") {
        return of_proj_string(extension.values.get(1)?).definition;
    }
    let geographic = if system.is(GEOGRAPHIC) { system } else { system.child(GEOGRAPHIC)? };
    let geodetic = geodetic(geographic).words();
    if system.is(GEOGRAPHIC) {
        return Some(format!("+proj=longlat {geodetic}"));
    }
    let conversion = system.child(&["CONVERSION"]).unwrap_or(system);
    let is_web_mercator = normalized(system.name()).contains("pseudomercator");
    let method = if is_web_mercator { system } else { conversion.child(&["PROJECTION", "METHOD"])? };
    let degrees = geographic.unit_degrees().unwrap_or(1.0);
    parameters(conversion, degrees, system.unit().unwrap_or(1.0)).proj_string(method.name(), &geodetic)
}

fn geodetic(geographic: &Node) -> Geodetic {
    let ellipsoid = |node: &Node| Some([node.number(1)? * node.unit().unwrap_or(1.0), node.number(2)?]);
    let meridian = |node: &Node| Some(node.number(1)? * node.unit_degrees().unwrap_or(1.0));
    let shift = |node: &Node| (0..node.values.len()).filter_map(|place| node.number(place)).collect();
    Geodetic {
        ellipsoid: geographic.find(&["SPHEROID", "ELLIPSOID"]).and_then(ellipsoid),
        prime_meridian_degrees: geographic.child(&["PRIMEM"]).and_then(meridian).unwrap_or(0.0),
        to_wgs84: geographic.find(&["TOWGS84"]).map(shift).unwrap_or_default(),
    }
}

/// A parameter with no unit of its own counts so many `degrees` or `metres`.
fn parameters(conversion: &Node, degrees: f64, metres: f64) -> Parameters {
    let mut parameters = Parameters::default();
    for parameter in conversion.children.iter().filter(|child| child.is(&["PARAMETER"])) {
        let name = normalized(parameter.name());
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        let value = parameter.number(1);
        let angle = value.map(|value| value * parameter.unit_degrees().unwrap_or(degrees));
        let length = value.map(|value| value * parameter.unit().unwrap_or(metres));
        if has(&["scalefactor"]) {
            parameters.scale = value;
        } else if has(&["easting"]) {
            parameters.false_easting = length;
        } else if has(&["northing"]) {
            parameters.false_northing = length;
        } else if has(&["parallel2", "2ndstandard"]) {
            parameters.parallels[1] = angle;
        } else if has(&["standardparallel"]) {
            parameters.parallels[0] = angle;
        } else if has(&["azimuth", "colatitude"]) {
            parameters.azimuth = angle;
        } else if has(&["rectified", "planerotation"]) {
            parameters.grid_angle = angle;
        } else if has(&["latitude"]) {
            parameters.latitude = angle;
        } else if has(&["longitude", "centralmeridian"]) {
            parameters.longitude = angle;
        }
    }
    parameters
}
