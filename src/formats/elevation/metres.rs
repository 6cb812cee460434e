//! Working out a raster's heights and cells in metres, and saying how.

use super::crs::{metres_in_named, unit_name};
use super::dataset::{Dataset, Placement};
use crate::formats::source::excerpt;
use crate::terrain::Provenance;
use crate::terrain::crs::{Crs, MapUnit, Site};
use crate::terrain::georeference::as_vector;
use glam::DVec2;

/// What files use for no data, though some do not say so.
const USUAL_MARKS: [f32; 9] =
    [-999_999.0, -99_999.0, -32_768.0, -32_767.0, -9_999.0, -999.0, 9_999.0, 32_767.0, 99_999.0];

/// Turns the stored `values` of `dataset` into metres.
pub(super) fn convert_heights(
    values: &mut [f32],
    dataset: &Dataset,
    z_scale: Option<f64>,
    provenance: &mut Provenance,
) {
    let unit = dataset.vertical_unit();
    // The two feet differ by two parts in a million, and are often written to three or four digits.
    let repeats_unit = unit.zip(z_scale).is_some_and(|(unit, scale)| unit != 1.0 && (scale / unit - 1.0).abs() < 2e-3);
    let has_other_map_unit = matches!(dataset.placement.crs.unit, MapUnit::Metres(metres) if metres != 1.0);
    provenance.note(match (unit, z_scale) {
        (Some(1.0), _) => "its heights are in metres".into(),
        (Some(unit), _) => format!("its heights are converted to metres from {}", unit_name(unit)),
        (None, Some(scale)) => format!("it names no unit of height; its values times {scale} are taken for metres"),
        (None, None) if has_other_map_unit => {
            "it names no unit of height, so metres are assumed; for feet use --z-scale 0.3048".into()
        }
        (None, None) => "it names no unit of height, so metres are assumed".into(),
    });
    match z_scale.filter(|&scale| unit.is_some() && scale != 1.0) {
        Some(scale) if repeats_unit => {
            provenance.note(format!("the z scale of {scale} would convert them twice, and is left out"));
        }
        Some(scale) => provenance.note(format!("the z scale then multiplies them by {scale}")),
        None => {}
    }
    if let Some(name) = dataset.band.unit.as_deref().filter(|name| unit.is_none() && metres_in_named(name).is_none()) {
        provenance.warnings.push(format!("its unit `{}` is not a known length; see --z-scale", excerpt(name)));
    }

    let [scale, offset] = dataset.metres_from_value();
    let z_scale = z_scale.filter(|_| !repeats_unit).unwrap_or(1.0);
    if let Some(mark) = undeclared_mark(values) {
        provenance.note(format!(
            "{mark} looks like a mark for no data, but the file does not say so; it is read as a height"
        ));
    }
    if scale * z_scale != 1.0 || offset != 0.0 {
        values.iter_mut().for_each(|value| *value = ((f64::from(*value) * scale + offset) * z_scale) as f32);
    }
}

fn undeclared_mark(values: &[f32]) -> Option<f32> {
    // Several running extremes, which the compiler keeps in one register.
    let mut lowest = [f32::INFINITY; 16];
    let mut highest = [f32::NEG_INFINITY; 16];
    for chunk in values.chunks(16) {
        for ((low, high), &value) in lowest.iter_mut().zip(&mut highest).zip(chunk) {
            *low = if value < *low { value } else { *low };
            *high = if value > *high { value } else { *high };
        }
    }
    let extremes =
        [lowest.into_iter().fold(f32::INFINITY, f32::min), highest.into_iter().fold(f32::NEG_INFINITY, f32::max)];
    USUAL_MARKS.into_iter().find(|mark| extremes.contains(mark))
}

/// How large a raster's cells are on the ground.
pub(super) struct GroundScale {
    pub metres_per_unit: DVec2,
    /// How that was found.
    pub how: String,
    /// The file's, or degrees if it names none and its coordinates can be nothing else.
    pub crs: Crs,
    pub site: Option<Site>,
}

/// At the point `middle` of a raster of `size` cells.
pub(super) fn ground_scale(placement: &Placement, size: [usize; 2], middle: DVec2) -> Result<GroundScale, String> {
    let mut crs = placement.crs.clone();
    if crs.unit == MapUnit::Unknown && must_be_degrees(placement, size) {
        crs.unit = MapUnit::Degrees(1.0);
    }
    let site = crs.site(middle);
    let source = placement.side_file.as_deref().unwrap_or("the georeference");
    let (metres_per_unit, how) = match (crs.unit, &site) {
        (MapUnit::Unknown, _) => {
            (DVec2::ONE, format!("from {source}, taking its units for metres, since it names no coordinate system"))
        }
        (MapUnit::Degrees(_), Some(site)) if site.location.latitude_degrees.abs() < 90.0 => {
            let is_named = placement.crs.unit != MapUnit::Unknown;
            let unit = if is_named { "from degrees" } else { "taking the file's units for degrees," };
            (site.metres_per_unit, format!("{unit} at latitude {:.2}", site.location.latitude_degrees))
        }
        (MapUnit::Degrees(_), _) => {
            return Err(format!("its cells are in degrees, but its middle is at latitude {}", middle.y));
        }
        // Survey grids are true to a part in a thousand, and are left as they are. Mercator is not.
        (MapUnit::Metres(metres), Some(site))
            if (0.005..100.0).contains(&(site.metres_per_unit / metres - 1.0).abs().max_element()) =>
        {
            let latitude = site.location.latitude_degrees;
            (site.metres_per_unit, format!("with the projection's scale at latitude {latitude:.2} taken out"))
        }
        (MapUnit::Metres(1.0), _) => (DVec2::ONE, format!("from {source}")),
        (MapUnit::Metres(metres), _) => (DVec2::splat(metres), format!("converted from {}", unit_name(metres))),
    };
    Ok(GroundScale { metres_per_unit, how, crs, site })
}

/// Whether the cells are too small for metres, and lie within the longitudes and latitudes but not at the origin.
fn must_be_degrees(placement: &Placement, size: [usize; 2]) -> bool {
    placement.transform.is_some_and(|grid| {
        let far = grid.map_from_cell(as_vector(size));
        grid.step.abs().max_element() < 0.02
            && grid.corner.abs().max(far.abs()).cmple(DVec2::new(360.1, 90.1)).all()
            && grid.corner.min(far).length() > 1e-9
    })
}

/// A cell size, to two figures, that makes a field about twelve times as wide as it is high.
pub(super) fn plausible_cell(range: Option<[f32; 2]>, size: [usize; 2]) -> f64 {
    let relief = range.map(|[low, high]| f64::from(high - low)).filter(|&relief| relief > 0.0);
    let cell = relief.map_or(1.0, |relief| 12.0 * relief / size[0].max(size[1]) as f64);
    to_figures(cell.clamp(1e-6, 1e7), 2)
}

pub(super) fn to_figures(value: f64, figures: usize) -> f64 {
    format!("{value:.*e}", figures - 1).parse().unwrap_or(value)
}
