//! A GeoTIFF as heights: one band, or three that pack them into colours, with voids from alpha and masks.

use super::georeference;
use super::image::{Block, Image};
use crate::Result;
use crate::formats::elevation::dataset::{Dataset, Reader, refusal};
use crate::formats::elevation::rgb;
use std::path::Path;

/// With a `band`, from 0, it reads just that.
pub(in crate::formats::elevation) fn open(path: &Path, band: Option<usize>) -> Result<Dataset> {
    let whole = |cause: String| refusal(path, cause);
    let (image, mut tags) = Image::open(path)?;
    let number = band.unwrap_or(0);
    if number >= image.bands {
        return Err(whole(format!("it has no band {}", number + 1)));
    }
    let is_rgb = band.is_none() && image.bands >= 3 && image.format.bits == 8;
    let alpha_band = image.alpha_band.or((is_rgb && image.bands == 4).then_some(3)).filter(|&alpha| alpha != number);
    let has_unread_bands = band.is_none() && !is_rgb && image.bands > 1 + usize::from(alpha_band.is_some());
    let size = image.size;
    let placement = georeference::placement(&mut tags).map_err(whole)?;
    let band = georeference::band(&mut tags, number, &placement).map_err(whole)?;
    let mask = tags.into_mask(path, size).map_err(whole)?;

    let reader: Reader = Box::new(move |selection, no_data, provenance| {
        let unwritten = if no_data.or(alpha_band.map(|_| 0.0)).is_some() { f32::NAN } else { 0.0 };
        let mut values = image.read(selection, unwritten, |block| {
            let mut values = if is_rgb { packed_colors(block, no_data)? } else { block.band(number, no_data)? };
            if let Some(alpha_band) = alpha_band {
                let alpha = block.band(alpha_band, None)?;
                values.truncate(alpha.len());
                values
                    .iter_mut()
                    .zip(alpha)
                    .filter(|(_, alpha)| *alpha == 0.0)
                    .for_each(|(value, _)| *value = f32::NAN);
            }
            Ok(values)
        })?;
        if let Some(mask) = &mask {
            mask.mask(selection, &mut values, f32::NAN)?;
        }
        if is_rgb {
            rgb::decode(&mut values, provenance).map_err(|cause| refusal(&image.path, cause))?;
        } else if has_unread_bands {
            provenance.note(format!("the first of its {} bands is read", image.bands));
        }
        Ok(values)
    });
    Ok(Dataset { size, placement, band, reader })
}

/// A pixel is a void if all three of its bands have the mark for no data.
fn packed_colors(block: &mut Block, no_data: Option<f64>) -> Result<Vec<f32>, String> {
    let void = no_data.map(|mark| rgb::pack(mark as f32, mark as f32, mark as f32));
    let colors = block.band(0, None)?.into_iter().zip(block.band(1, None)?).zip(block.band(2, None)?);
    let packed = colors.map(|((red, green), blue)| rgb::pack(red, green, blue));
    Ok(packed.map(|color| if Some(color) == void { f32::NAN } else { color }).collect())
}

/// `dataset` with voids wherever the TIFF at `path`, a `.msk` file, is 0.
pub(in crate::formats::elevation) fn with_mask_file(dataset: Dataset, path: &Path) -> Result<Dataset> {
    let (mask, _) = Image::open(path)?;
    if mask.size != dataset.size {
        return Err(refusal(path, "the mask has not the size of its raster"));
    }
    let unmasked = dataset.reader;
    let reader: Reader = Box::new(move |selection, no_data, provenance| {
        let mut values = unmasked(selection, no_data, provenance)?;
        mask.mask(selection, &mut values, f32::NAN)?;
        Ok(values)
    });
    Ok(Dataset { reader, ..dataset })
}
