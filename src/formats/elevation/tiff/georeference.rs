//! The tags that say where a GeoTIFF lies and what its values mean.

use super::image::Tags;
use crate::formats::elevation::crs::{of_geokeys, take_pixel_is_point};
use crate::formats::elevation::dataset::{Band, Placement};
use crate::formats::elevation::xml;
use crate::terrain::crs::GeoKeys;
use crate::terrain::georeference::GeoTransform;
use tiff::tags::Tag;

pub(in crate::formats::elevation) const GDAL_METADATA: Tag = Tag::Unknown(42_112);

pub(super) fn placement(tags: &mut Tags) -> Result<Placement, String> {
    let matrix = tags.doubles(Tag::ModelTransformationTag)?;
    let scale = tags.doubles(Tag::ModelPixelScaleTag)?;
    let tie_point = tags.doubles(Tag::ModelTiepointTag)?;
    let affine = match (&matrix[..], &scale[..], &tie_point[..]) {
        (&[x, xy, _, left, yx, y, _, top, ..], ..) => Some([left, x, xy, top, yx, y]),
        (_, &[x, y, ..], &[column, row, _, left, top, ..]) if x != 0.0 && y != 0.0 => {
            Some([left - column * x, x, 0.0, top + row * y, 0.0, -y])
        }
        _ => None,
    };
    let mut placement =
        Placement { transform: affine.map(GeoTransform::of_affine).transpose()?, ..Placement::default() };
    let directory = tags.integers(Tag::GeoKeyDirectoryTag)?;
    if !directory.is_empty() {
        let doubles = tags.doubles(Tag::GeoDoubleParamsTag)?;
        let mut keys = GeoKeys { directory, doubles, text: tags.text(Tag::GeoAsciiParamsTag)? };
        if take_pixel_is_point(&mut keys)
            && let Some(transform) = &mut placement.transform
        {
            transform.corner -= transform.step / 2.0;
        }
        placement.crs = of_geokeys(keys);
    }
    Ok(placement)
}

/// What the values of band `number`, from 0, mean.
pub(super) fn band(tags: &mut Tags, number: usize, placement: &Placement) -> Result<Band, String> {
    let metadata = tags.text(GDAL_METADATA)?;
    let document = Some(&metadata).filter(|text| !text.trim().is_empty()).map(|text| xml::parse(text)).transpose();
    let document = document.map_err(|cause| format!("GDAL's metadata, which may hold a scale or unit: {cause}"))?;
    let sample = number.to_string();
    let item = |role: &str| {
        let mut items = document.as_ref()?.root_element().children();
        let item = items.find(|item| item.attribute("role") == Some(role) && item.attribute("sample") == Some(&sample));
        item?.text().map(str::trim)
    };
    let mut band = Band {
        no_data: tags.text(Tag::GdalNodata)?.trim().replace(',', ".").parse().ok(),
        scale: item("scale").and_then(|scale| scale.parse().ok()),
        offset: item("offset").and_then(|offset| offset.parse().ok()),
        unit: item("unittype").map(String::from),
    };
    // With a vertical system, the pixel scale and the tie point have a third axis that counts.
    if placement.crs.vertical_unit.is_some()
        && band.scale.or(band.offset).is_none()
        && let [_, _, scale, ..] = tags.doubles(Tag::ModelPixelScaleTag)?[..]
        && let [_, _, value, _, _, height, ..] = tags.doubles(Tag::ModelTiepointTag)?[..]
        && scale != 0.0
    {
        band.scale = Some(scale);
        band.offset = Some(height - value * scale);
    }
    Ok(band)
}
