//! Coordinate systems: how large a cell is on the ground, and where on the earth it lies.

use super::sun::Location;
use crate::portable::Portable;
use glam::{DVec2, DVec3};
use proj4rs::Proj;

const WGS84_RADIUS_METRES: f64 = 6_378_137.0;
const WGS84_ECCENTRICITY_SQUARED: f64 = 0.006_694_379_990_14;

/// A raster's coordinate reference system.
#[derive(Clone, Debug, Default)]
pub(crate) struct Crs {
    pub unit: MapUnit,
    /// As a PROJ string, whose own units are ignored.
    pub definition: Option<String>,
    /// The metres in a unit of height, if the system has a vertical part.
    pub vertical_unit: Option<f64>,
    /// What is written into maps of the raster.
    pub keys: Option<GeoKeys>,
}

/// What map coordinates count.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum MapUnit {
    /// The file does not say. It is taken for a metre.
    #[default]
    Unknown,
    /// So many degrees of longitude and latitude.
    Degrees(f64),
    /// So many metres.
    Metres(f64),
}

/// A coordinate system, as GeoTIFF's three tags hold it.
#[derive(Clone, Debug, Default)]
pub(crate) struct GeoKeys {
    pub directory: Vec<u16>,
    pub doubles: Vec<f64>,
    pub text: String,
}

/// A place of a map, on the ground.
pub(crate) struct Site {
    /// The metres that a map unit covers along each axis.
    pub metres_per_unit: DVec2,
    pub location: Location,
    /// How far true north lies clockwise of the grid's north.
    pub north_degrees: f64,
    /// How far the grid's axes are from a right angle.
    pub shear_degrees: f64,
}

/// A coordinate system that points can be taken out of and into.
pub(crate) struct Projection {
    proj: Proj,
    /// The metres or radians in a map unit.
    unit: f64,
}

/// Whether a [`Projection`] applies its datum's shift, which moves a point by a few hundred metres at most.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Datum {
    Ignored,
    Shifted,
}

impl Projection {
    /// A point of this map on the other.
    pub fn to(&self, other: &Self, point: DVec2) -> Option<DVec2> {
        let mut point = (point.x * self.unit, point.y * self.unit, 0.0);
        proj4rs::transform::transform(&self.proj, &other.proj, &mut point).ok()?;
        Some(DVec2::new(point.0, point.1) / other.unit).filter(|point| point.is_finite())
    }
}

impl Crs {
    /// `None` if the system is not tied to the earth, or its projection is not known.
    pub fn projection(&self, datum: Datum) -> Option<Projection> {
        let (definition, unit) = match self.unit {
            MapUnit::Unknown => return None,
            MapUnit::Degrees(degrees) => (self.definition.as_deref().unwrap_or("+proj=longlat"), degrees.to_radians()),
            MapUnit::Metres(metres) => (self.definition.as_deref()?, metres),
        };
        let is_kept = |word: &&str| match word.split('=').next().unwrap_or_default() {
            "+units" | "+to_meter" | "+vunits" | "+nadgrids" | "+geoidgrids" => false,
            "+towgs84" => datum == Datum::Shifted,
            // NAD27 needs grid files.
            "+datum" => datum == Datum::Shifted && *word != "+datum=NAD27",
            _ => true,
        };
        let mut words: Vec<_> = definition.split_whitespace().filter(is_kept).collect();
        let has_ellipsoid = |word: &&str| ["+ellps=", "+a=", "+R=", "+datum="].iter().any(|key| word.starts_with(key));
        if !words.iter().any(has_ellipsoid) {
            words.push("+ellps=WGS84");
        }
        Some(Projection { proj: Proj::from_proj_string(&words.join(" ")).ok()?, unit })
    }

    /// The longitude and latitude of a point of the map. Datums are ignored: they move the sun by nothing.
    fn degrees_at(&self, point: DVec2) -> Option<DVec2> {
        let is_from_greenwich = self.definition.as_ref().is_none_or(|definition| !definition.contains("+pm="));
        match self.unit {
            MapUnit::Degrees(degrees) if is_from_greenwich => Some(point * degrees),
            _ => {
                let earth = Self { unit: MapUnit::Degrees(1.0), ..Self::default() }.projection(Datum::Ignored)?;
                self.projection(Datum::Ignored)?.to(&earth, point)
            }
        }
    }

    /// `None` if the system does not say where on the earth `point` is.
    pub fn site(&self, point: DVec2) -> Option<Site> {
        let here = self.degrees_at(point).filter(|degrees| degrees.y.abs() <= 90.0)?;
        let longitude_degrees = (here.x + 180.0).rem_euclid(360.0) - 180.0;
        let location = Location { latitude_degrees: here.y, longitude_degrees };
        if let MapUnit::Degrees(degrees) = self.unit {
            let metres_per_unit = metres_per_degree(here.y) * degrees;
            return Some(Site { metres_per_unit, location, north_degrees: 0.0, shear_degrees: 0.0 });
        }
        // In three dimensions, which have no seam at the poles or the antimeridian.
        let axis = |unit: DVec2| Some(earth_centred(self.degrees_at(point + unit)?) - earth_centred(here));
        let along_x = axis(DVec2::X)?;
        let along_y = axis(DVec2::Y)?;
        let (sin_longitude, cos_longitude) = here.x.to_radians().portable_sin_cos();
        let (sin_latitude, cos_latitude) = here.y.to_radians().portable_sin_cos();
        let east = DVec3::new(-sin_longitude, cos_longitude, 0.0);
        let north = DVec3::new(-sin_latitude * cos_longitude, -sin_latitude * sin_longitude, cos_latitude);
        Some(Site {
            metres_per_unit: DVec2::new(along_x.length(), along_y.length()),
            location,
            north_degrees: -along_y.dot(east).portable_atan2(along_y.dot(north)).to_degrees(),
            shear_degrees: (along_x.angle_between(along_y).to_degrees() - 90.0).abs(),
        })
    }

    /// Whether `point` means different places in the two systems. One that is not known agrees with any.
    pub fn differs_from(&self, other: &Self, point: DVec2) -> bool {
        let units_differ = match (self.unit, other.unit) {
            (MapUnit::Unknown, _) | (_, MapUnit::Unknown) => false,
            (MapUnit::Degrees(a), MapUnit::Degrees(b)) | (MapUnit::Metres(a), MapUnit::Metres(b)) => {
                (a / b - 1.0).abs() > 1e-7
            }
            _ => true,
        };
        let places = self.degrees_at(point).zip(other.degrees_at(point));
        units_differ || places.is_some_and(|(a, b)| a.distance(b) > 1e-6)
    }
}

/// The ellipsoid's radius of curvature from east to west.
fn prime_vertical_radius(latitude_degrees: f64) -> f64 {
    WGS84_RADIUS_METRES
        / (1.0 - WGS84_ECCENTRICITY_SQUARED * latitude_degrees.to_radians().portable_sin().portable_powi(2)).sqrt()
}

/// The metres in a degree of longitude and of latitude.
fn metres_per_degree(latitude_degrees: f64) -> DVec2 {
    let radius = prime_vertical_radius(latitude_degrees);
    let meridian_share = (1.0 - WGS84_ECCENTRICITY_SQUARED) * (radius / WGS84_RADIUS_METRES).portable_powi(2);
    DVec2::new(latitude_degrees.to_radians().portable_cos(), meridian_share) * radius.to_radians()
}

/// A longitude and latitude in earth-centred, earth-fixed coordinates.
fn earth_centred(degrees: DVec2) -> DVec3 {
    let (sine, cosine) = degrees.y.to_radians().portable_sin_cos();
    let level = DVec2::from_angle(degrees.x.to_radians()) * cosine;
    level.extend(sine * (1.0 - WGS84_ECCENTRICITY_SQUARED)) * prime_vertical_radius(degrees.y)
}
