//! A coordinate system in any of the forms that `.prj`, `.aux.xml` and `.vrt` files have.

use super::esri::of_keywords;
use super::known::{of_epsg, of_proj_string};
use super::units::metres_in_vertical_system;
use super::wkt::of_wkt;
use crate::terrain::crs::Crs;

/// `None` if the text is not understood.
pub(in crate::formats::elevation) fn of_text(text: &str) -> Option<Crs> {
    let text = text.trim_matches(|letter: char| letter.is_whitespace() || letter.is_control());
    if text.starts_with("+proj=") {
        return Some(of_proj_string(text));
    }
    match text.to_uppercase().strip_prefix("EPSG:") {
        Some(codes) => {
            let mut codes = codes.split('+').map(|code| code.trim().parse().ok());
            let horizontal = of_epsg(codes.next()??)?;
            let vertical_unit = codes.next().flatten().map(metres_in_vertical_system);
            Some(Crs { vertical_unit: vertical_unit.or(horizontal.vertical_unit), ..horizontal })
        }
        None => of_wkt(text).or_else(|| of_keywords(text)),
    }
}
