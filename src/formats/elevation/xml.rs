//! The elements that GDAL's `.aux.xml` and `.vrt` files have in common.

use super::crs;
use super::dataset::{Band, Placement};
use crate::formats::source::excerpt;
use crate::terrain::georeference::GeoTransform;
use roxmltree::{Document, Node};

/// The parser recurses into each element.
const MOST_NESTING: usize = 200;

pub(super) fn parse(text: &str) -> Result<Document<'_>, String> {
    let mut depth = 0_usize;
    for tag in text.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!'])) {
        let is_empty = tag.split('>').next().is_some_and(|inside| inside.ends_with('/'));
        depth = if tag.starts_with('/') { depth.saturating_sub(1) } else { depth + usize::from(!is_empty) };
        if depth > MOST_NESTING {
            return Err(format!("its elements are nested past the limit of {MOST_NESTING}"));
        }
    }
    Document::parse(text.trim()).map_err(|cause| format!("it is not XML: {cause}"))
}

/// GDAL ignores the case of names.
pub(super) fn children<'a, 'input>(node: Node<'a, 'input>, name: &str) -> impl Iterator<Item = Node<'a, 'input>> {
    node.children().filter(move |child| child.tag_name().name().eq_ignore_ascii_case(name))
}

pub(super) fn attribute<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    node.attributes().find(|attribute| attribute.name().eq_ignore_ascii_case(name)).map(|attribute| attribute.value())
}

/// The text of the first child of this name, unless it is empty.
pub(super) fn text<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    children(node, name).next()?.text().map(str::trim).filter(|text| !text.is_empty())
}

/// `name` is that of the element or attribute that holds `word`.
pub(super) fn to_number(word: &str, name: &str) -> Result<f64, String> {
    word.trim().parse().map_err(|_| format!("`{name}` must be a number, not `{}`", excerpt(word)))
}

pub(super) fn number(node: Node, name: &str) -> Result<Option<f64>, String> {
    text(node, name).map(|word| to_number(word, name)).transpose()
}

/// The `GeoTransform` and `SRS` of a dataset's element.
pub(super) fn placement(dataset: Node) -> Result<Placement, String> {
    let transform = |text: &str| {
        let numbers: Vec<_> = text.split(',').map(|word| to_number(word, "GeoTransform")).collect::<Result<_, _>>()?;
        GeoTransform::of_affine(numbers.try_into().map_err(|_| "`GeoTransform` must have 6 numbers")?)
    };
    let crs = |text: &str| crs::of_text(text).ok_or_else(|| format!("its `SRS` is not understood: {}", excerpt(text)));
    Ok(Placement {
        transform: text(dataset, "GeoTransform").map(transform).transpose()?,
        crs: text(dataset, "SRS").map(crs).transpose()?.unwrap_or_default(),
        side_file: None,
    })
}

/// What a band's element says of its values.
pub(super) fn band(band: Node) -> Result<Band, String> {
    Ok(Band {
        no_data: number(band, "NoDataValue")?,
        scale: number(band, "Scale")?,
        offset: number(band, "Offset")?,
        unit: text(band, "UnitType").map(String::from),
    })
}
