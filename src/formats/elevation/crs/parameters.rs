//! A projection that a file spells out by its method and parameters, as a PROJ string.

use super::units::normalized;

/// Angles are in degrees, and lengths in metres.
#[derive(Default)]
pub(super) struct Parameters {
    pub latitude: Option<f64>,
    pub longitude: Option<f64>,
    pub parallels: [Option<f64>; 2],
    pub scale: Option<f64>,
    pub false_easting: Option<f64>,
    pub false_northing: Option<f64>,
    /// Of an oblique projection's centre line, and of its grid.
    pub azimuth: Option<f64>,
    pub grid_angle: Option<f64>,
}

/// The geographic system under a projection.
#[derive(Default)]
pub(super) struct Geodetic {
    /// The semi-major axis in metres, and the inverse flattening, which is 0 for a sphere.
    pub ellipsoid: Option<[f64; 2]>,
    pub prime_meridian_degrees: f64,
    /// The Helmert transformation to WGS 84, if it is given.
    pub to_wgs84: Vec<f64>,
}

impl Geodetic {
    /// Its part of a PROJ string.
    pub fn words(&self) -> String {
        let mut words = match self.ellipsoid {
            Some([radius, inverse_flattening]) if inverse_flattening > 0.0 => {
                format!("+a={radius} +rf={inverse_flattening}")
            }
            Some([radius, _]) => format!("+a={radius} +b={radius}"),
            None => "+ellps=WGS84".into(),
        };
        if self.prime_meridian_degrees != 0.0 {
            words += &format!(" +pm={}", self.prime_meridian_degrees);
        }
        if matches!(self.to_wgs84.len(), 3 | 7) {
            words += &format!(" +towgs84={}", self.to_wgs84.iter().map(f64::to_string).collect::<Vec<_>>().join(","));
        }
        words
    }
}

/// Methods that need no more than an origin, by a part of their names in OGC's, ESRI's and EPSG's spelling.
const PLAIN_METHODS: [(&str, &str); 17] = [
    ("transversemercatorsouth", "tmerc +axis=wsu"),
    ("transversemercator", "tmerc"),
    ("gausskruger", "tmerc"),
    ("doublestereographic", "sterea"),
    ("obliquestereographic", "sterea"),
    ("stereographic", "stere"),
    ("lambertazimuthal", "laea"),
    ("azimuthalequidistant", "aeqd"),
    ("cassini", "cass"),
    ("polyconic", "poly"),
    ("krovak", "krovak"),
    ("sinusoidal", "sinu"),
    ("mollweide", "moll"),
    ("robinson", "robin"),
    ("miller", "mill"),
    ("orthographic", "ortho"),
    ("equalearth", "eqearth"),
];

impl Parameters {
    /// `None` if the method is not known. `geodetic` is the PROJ string's part for the ellipsoid and datum.
    pub fn proj_string(&self, method: &str, geodetic: &str) -> Option<String> {
        let method = normalized(method);
        let is_any = |parts: &[&str]| parts.iter().any(|part| method.contains(part));
        let latitude = self.latitude.unwrap_or(0.0);
        let longitude = self.longitude.unwrap_or(0.0);
        let first = self.parallels[0].unwrap_or(latitude);
        let second = self.parallels[1].unwrap_or(first);
        let conic = |name: &str| format!("{name} +lat_0={latitude} +lat_1={first} +lat_2={second}");
        let mut geodetic = geodetic;

        let projection = if is_any(&["auxiliarysphere", "pseudomercator"]) {
            geodetic = "+a=6378137 +b=6378137";
            "merc".into()
        } else if is_any(&["obliquemercator", "rectifiedskew", "swiss"]) {
            self.oblique_mercator(is_any(&["center", "variantb", "swiss", "laborde"]))
        } else if is_any(&["polarstereographic", "northpole", "southpole"]) {
            format!("stere +lat_0={} +lat_ts={first}", 90_f64.copysign(first))
        } else if let Some((_, name)) = PLAIN_METHODS.iter().find(|(part, _)| method.contains(part)) {
            format!("{name} +lat_0={latitude}")
        } else if is_any(&["mercator"]) {
            if first == 0.0 { "merc".into() } else { format!("merc +lat_ts={first}") }
        } else if is_any(&["lambertconformalconic", "lambertconicconformal"]) {
            conic("lcc")
        } else if is_any(&["albers"]) {
            conic("aea")
        } else if is_any(&["equidistantconic"]) {
            conic("eqdc")
        } else if is_any(&["equirectangular", "equidistantcylindrical", "platecarree"]) {
            format!("eqc +lat_0={latitude} +lat_ts={}", self.parallels[0].unwrap_or(0.0))
        } else if is_any(&["cylindricalequalarea", "behrmann"]) {
            format!("cea +lat_ts={first}")
        } else {
            return None;
        };
        let scale = self.scale.unwrap_or(1.0);
        let easting = self.false_easting.unwrap_or(0.0);
        let northing = self.false_northing.unwrap_or(0.0);
        Some(format!("+proj={projection} +lon_0={longitude} +k={scale} +x_0={easting} +y_0={northing} {geodetic}"))
    }

    /// The false origin `is_at_centre`, or else where the centre line crosses the equator.
    fn oblique_mercator(&self, is_at_centre: bool) -> String {
        let latitude = self.latitude.unwrap_or(0.0);
        let longitude = self.longitude.unwrap_or(0.0);
        let azimuth = self.azimuth.unwrap_or(90.0);
        let grid_angle = self.grid_angle.unwrap_or(azimuth);
        if is_at_centre && azimuth == 90.0 && grid_angle == 90.0 {
            return format!("somerc +lat_0={latitude}");
        }
        let origin = if is_at_centre { "" } else { " +no_uoff" };
        format!("omerc +lat_0={latitude} +lonc={longitude} +alpha={azimuth} +gamma={grid_angle}{origin}")
    }
}
