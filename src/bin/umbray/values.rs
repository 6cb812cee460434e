//! The values of flags: numbers, points, sizes and colours.

use clap::builder::{PathBufValueParser, TypedValueParser};
use std::path::PathBuf;
use umbray::glam::DVec3;
use umbray::terrain::Location;
use umbray::{Background, SimdPath, Sun, ViewAngles};

pub fn finite(text: &str) -> Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
        .ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// A number, or one over another, as in `1/256` and `30000/1001`.
fn quotient(text: &str) -> Result<f64, String> {
    let (above, below) = text.split_once('/').unwrap_or((text, "1"));
    Ok(finite(above)? / finite(below)?)
}

pub fn fraction(text: &str) -> Result<f32, String> {
    quotient(text).map(|number| number as f32)
}

pub fn rate(text: &str) -> Result<f64, String> {
    Some(quotient(text)?).filter(|rate| *rate > 0.0 && rate.is_finite()).ok_or_else(|| "it must be above 0".into())
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    Some(finite(text)?).filter(|number| *number >= 0.0).ok_or_else(|| "it must be 0 or more".into())
}

pub fn share(text: &str) -> Result<f64, String> {
    Some(quotient(text)?).filter(|share| (0.0..=1.0).contains(share)).ok_or_else(|| "it must be from 0 to 1".into())
}

pub fn gi_quality(text: &str) -> Result<f32, String> {
    let range = umbray::limits::GI_QUALITY;
    let quality = Some(quotient(text)?).filter(|quality| range.contains(quality));
    quality.map(|quality| quality as f32).ok_or_else(|| format!("it must be from {} to {}", range.start(), range.end()))
}

pub fn numbers<const N: usize>(text: &str) -> Result<[f64; N], String> {
    let numbers: Vec<_> = text.split(',').map(finite).collect::<Result<_, _>>()?;
    numbers.try_into().map_err(|_| format!("it takes {N} numbers with commas between them"))
}

pub fn point(text: &str) -> Result<DVec3, String> {
    numbers(text).map(DVec3::from)
}

pub fn sun(text: &str) -> Result<Sun, String> {
    numbers(text).map(|[azimuth_degrees, elevation_degrees]| Sun { azimuth_degrees, elevation_degrees })
}

pub fn location(text: &str) -> Result<Location, String> {
    match numbers(text)? {
        [latitude, longitude] if latitude.abs() > 90.0 || longitude.abs() > 180.0 => {
            Err("latitudes go to 90 and longitudes to 180".into())
        }
        [latitude_degrees, longitude_degrees] => Ok(Location { latitude_degrees, longitude_degrees }),
    }
}

/// The height of a sheet of water, if there is to be one.
#[derive(Clone, Copy)]
pub struct Water(pub Option<f64>);

pub fn water(text: &str) -> Result<Water, String> {
    match text {
        "none" | "off" => Ok(Water(None)),
        _ => finite(text).map(|level| Water(Some(level))).map_err(|cause| format!("{cause}, or `none`")),
    }
}

/// The dashes that word processors put in place of a flag's.
pub const TYPOGRAPHIC_DASHES: [char; 3] = ['\u{2013}', '\u{2014}', '\u{2212}'];

/// One of any number of files, which a mistyped flag must not pass for.
pub fn tile() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| {
        let is_flag = path.to_string_lossy().starts_with(TYPOGRAPHIC_DASHES) && !path.exists();
        if is_flag { Err("it is neither a flag nor a file") } else { Ok(path) }
    })
}

pub fn view(text: &str) -> Result<ViewAngles, String> {
    numbers(text).map(|[azimuth_degrees, elevation_degrees]| ViewAngles { azimuth_degrees, elevation_degrees })
}

pub fn window(text: &str) -> Result<[usize; 4], String> {
    let numbers =
        numbers(text).ok().filter(|numbers| numbers.iter().all(|number| *number >= 0.0 && number.fract() == 0.0));
    numbers
        .map(|numbers| numbers.map(|number| number as usize))
        .ok_or_else(|| "it takes 4 whole numbers, like 0,0,1000,1000".into())
}

pub fn size(text: &str) -> Result<[u32; 2], String> {
    let sides =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.ok_or_else(|| format!("write it like 1280x720, with at most {} a side", umbray::limits::IMAGE_SIDE))
}

pub fn background(text: &str) -> Result<Background, String> {
    if text == "transparent" {
        return Ok(Background::Transparent);
    }
    let color = point(text).map_err(|cause| format!("{cause}; write it like 0.2,0.4,1 or `transparent`"))?;
    match color.max_element() {
        ..=1.0 if color.min_element() >= 0.0 => Ok(Background::Color(color.as_vec3())),
        ..=255.0 if color.min_element() >= 0.0 && color == color.round() => {
            Ok(Background::Color((color / 255.0).as_vec3()))
        }
        _ => Err("its channels are all from 0 to 1, or all whole numbers from 0 to 255".into()),
    }
}

pub fn simd(text: &str) -> Result<SimdPath, String> {
    let paths = SimdPath::available();
    let names = || paths.iter().map(|path| path.name()).collect::<Vec<_>>().join(", ");
    paths.iter().copied().find(|path| path.name() == text).ok_or_else(|| format!("this machine runs {}", names()))
}
