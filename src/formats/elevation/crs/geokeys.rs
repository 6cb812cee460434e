//! The coordinate system that GeoTIFF's keys describe, by a code or parameter by parameter.

use super::known::{GEOGRAPHIC, MODEL, PROJECTED, RASTER_TYPE, TEXT_TAG, USER_DEFINED, WKT_PREFIX, of_epsg};
use super::parameters::{Geodetic, Parameters};
use super::units::{degrees_in_coded, metres_in_coded, metres_in_vertical_system};
use super::wkt::of_wkt;
use crate::terrain::crs::{Crs, GeoKeys, MapUnit};

const ANGULAR_UNIT: u16 = 2054;
const ANGULAR_UNIT_SIZE: u16 = 2055;
const SEMI_MAJOR_AXIS: u16 = 2057;
const SEMI_MINOR_AXIS: u16 = 2058;
const INVERSE_FLATTENING: u16 = 2059;
const PRIME_MERIDIAN_LONGITUDE: u16 = 2061;
const TO_WGS84: u16 = 2062;
const CONVERSION: u16 = 3074;
const METHOD: u16 = 3075;
const LINEAR_UNIT: u16 = 3076;
const LINEAR_UNIT_SIZE: u16 = 3077;
const VERTICAL: u16 = 4096;
const VERTICAL_CITATION: u16 = 4097;
const VERTICAL_UNIT: u16 = 4099;
const DOUBLES_TAG: u16 = 34_736;

/// Reads the values of keys.
#[derive(Clone, Copy)]
struct Keys<'a>(&'a GeoKeys);

impl<'a> Keys<'a> {
    /// The count and the value or offset of a key that is stored in the TIFF tag `tag`.
    fn entry(self, key: u16, tag: u16) -> Option<[usize; 2]> {
        let mut entries = self.0.directory.as_chunks::<4>().0.iter().skip(1);
        entries.find(|entry| entry[..2] == [key, tag]).map(|entry| [entry[2].into(), entry[3].into()])
    }

    /// `None` too if it is undefined or user-defined.
    fn code(self, key: u16) -> Option<u16> {
        self.entry(key, 0).map(|[_, value]| value as u16).filter(|&code| code != 0 && code != USER_DEFINED)
    }

    fn doubles(self, key: u16) -> Option<&'a [f64]> {
        let [count, offset] = self.entry(key, DOUBLES_TAG)?;
        self.0.doubles.get(offset..offset + count)
    }

    /// The value of the first of `keys` that is there.
    fn double(self, keys: &[u16]) -> Option<f64> {
        keys.iter().find_map(|&key| self.doubles(key)?.first().copied()).filter(|value| value.is_finite())
    }

    fn text(self, key: u16) -> Option<&'a str> {
        let [count, offset] = self.entry(key, TEXT_TAG)?;
        self.0.text.get(offset..self.0.text.len().min(offset + count))
    }

    fn metres_per_unit(self) -> Option<f64> {
        let given = self.double(&[LINEAR_UNIT_SIZE]).filter(|&size| size > 0.0);
        self.code(LINEAR_UNIT).and_then(metres_in_coded).or(given)
    }

    fn degrees_per_unit(self) -> f64 {
        let given = self.double(&[ANGULAR_UNIT_SIZE]).filter(|&size| size > 0.0).map(f64::to_degrees);
        self.code(ANGULAR_UNIT).and_then(degrees_in_coded).or(given).unwrap_or(1.0)
    }

    fn vertical_unit(self) -> Option<f64> {
        let cited = self.text(VERTICAL_CITATION).unwrap_or_default();
        let cited = [("(ftUS)", 9003), ("(ft)", 9002)].into_iter().find(|(suffix, _)| cited.contains(suffix));
        let unit = self.code(VERTICAL_UNIT).or(cited.map(|(_, code)| code)).and_then(metres_in_coded);
        unit.or(self.code(VERTICAL).map(metres_in_vertical_system))
    }

    /// The PROJ string's part for the ellipsoid and datum.
    fn geodetic(self) -> String {
        if let Some(known) = self.code(GEOGRAPHIC).and_then(of_epsg).and_then(|known| known.definition) {
            return known.replace("+proj=longlat", "");
        }
        let ellipsoid = |radius: f64| {
            let polar = self.double(&[SEMI_MINOR_AXIS]).filter(|&polar| polar < radius);
            let derived = polar.map(|polar| radius / (radius - polar));
            [radius, self.double(&[INVERSE_FLATTENING]).or(derived).unwrap_or(0.0)]
        };
        let geodetic = Geodetic {
            ellipsoid: self.double(&[SEMI_MAJOR_AXIS]).map(ellipsoid),
            prime_meridian_degrees: self.double(&[PRIME_MERIDIAN_LONGITUDE]).unwrap_or(0.0) * self.degrees_per_unit(),
            to_wgs84: self.doubles(TO_WGS84).unwrap_or_default().to_vec(),
        };
        geodetic.words()
    }

    /// The PROJ string of a user-defined projection, whose false origin counts so many `metres`.
    fn projection(self, metres: f64) -> Option<String> {
        let geodetic = self.geodetic();
        match self.code(CONVERSION) {
            Some(code @ 16_001..=16_060) => return Some(format!("+proj=utm +zone={} {geodetic}", code - 16_000)),
            Some(code @ 16_101..=16_160) => {
                return Some(format!("+proj=utm +zone={} +south {geodetic}", code - 16_100));
            }
            _ => {}
        }
        // Each parameter has a key for the natural origin, the false origin and the centre. GDAL writes the angles in
        // degrees, whatever the geographic system's unit.
        let parameters = Parameters {
            latitude: self.double(&[3081, 3085, 3089]),
            longitude: self.double(&[3095, 3080, 3084, 3088]),
            parallels: [self.double(&[3078]), self.double(&[3079])],
            scale: self.double(&[3092, 3093]),
            false_easting: self.double(&[3082, 3086, 3090]).map(|easting| easting * metres),
            false_northing: self.double(&[3083, 3087, 3091]).map(|northing| northing * metres),
            azimuth: self.double(&[3094]),
            grid_angle: self.double(&[3096]),
        };
        parameters.proj_string(method_name(self.code(METHOD)?)?, &geodetic)
    }

    fn horizontal(self) -> Crs {
        let model = self.code(MODEL);
        let has_projection = self.entry(PROJECTED, 0).is_some();
        if model == Some(2)
            || model.is_none() && !has_projection && self.code(GEOGRAPHIC).is_some() && self.wkt().is_none()
        {
            let definition = Some(format!("+proj=longlat {}", self.geodetic()));
            return Crs { unit: MapUnit::Degrees(self.degrees_per_unit()), definition, ..Crs::default() };
        }
        let metres = self.metres_per_unit();
        if let Some(known) = self.code(PROJECTED).and_then(of_epsg) {
            return Crs { unit: metres.map_or(known.unit, MapUnit::Metres), ..known };
        }
        if let Some(cited) = self.wkt() {
            return cited;
        }
        match metres.or((model == Some(1) || has_projection).then_some(1.0)) {
            Some(metres) => {
                Crs { unit: MapUnit::Metres(metres), definition: self.projection(metres), ..Crs::default() }
            }
            None => Crs::default(),
        }
    }

    fn wkt(self) -> Option<Crs> {
        let (_, cited) = self.0.text.split_once(WKT_PREFIX)?;
        of_wkt(cited.split('|').next()?)
    }
}

/// The name of a projection method, by its code in GeoTIFF.
fn method_name(code: u16) -> Option<&'static str> {
    Some(match code {
        1 => "Transverse Mercator",
        3 => "Hotine Oblique Mercator",
        4..=6 | 9815 => "Hotine Oblique Mercator Azimuth Center",
        7 => "Mercator",
        8 | 9 => "Lambert Conformal Conic",
        10 => "Lambert Azimuthal Equal Area",
        11 => "Albers",
        12 => "Azimuthal Equidistant",
        13 => "Equidistant Conic",
        14 => "Stereographic",
        15 => "Polar Stereographic",
        16 => "Oblique Stereographic",
        17 => "Equirectangular",
        18 => "Cassini",
        20 => "Miller",
        21 => "Orthographic",
        22 => "Polyconic",
        23 => "Robinson",
        24 => "Sinusoidal",
        27 => "Transverse Mercator South Orientated",
        28 => "Cylindrical Equal Area",
        _ => return None,
    })
}

pub(in crate::formats::elevation) fn of_geokeys(keys: GeoKeys) -> Crs {
    let horizontal = Keys(&keys).horizontal();
    let vertical_unit = Keys(&keys).vertical_unit().or(horizontal.vertical_unit);
    Crs { vertical_unit, keys: Some(keys), ..horizontal }
}

/// Whether the tie point is a cell's centre. The keys then say that it is its corner.
pub(in crate::formats::elevation) fn take_pixel_is_point(keys: &mut GeoKeys) -> bool {
    let mut entries = keys.directory.as_chunks_mut::<4>().0.iter_mut().skip(1);
    entries.find(|entry| **entry == [RASTER_TYPE, 0, 1, 2]).map(|entry| entry[3] = 1).is_some()
}
