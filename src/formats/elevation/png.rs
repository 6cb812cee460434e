//! PNG height maps: grey in 8 or 16 bits, or Terrain-RGB. A pixel with no alpha is a void.

use super::RasterOptions;
use super::raster::{Raster, Selection, check_terrain_rgb, terrain_rgb};
use crate::formats::source;
use crate::{Error, Place, Result, limits};
use image::codecs::png::PngDecoder;
use image::{ImageDecoder, Limits};
use std::io::Cursor;
use std::path::Path;

pub(super) fn read(path: &Path, options: &RasterOptions) -> Result<Raster> {
    decode(&source::bytes(path)?, options).map_err(|cause| Error::format(path, Place::Whole, cause))
}

fn decode(file: &[u8], options: &RasterOptions) -> Result<Raster, String> {
    let broken = |cause: image::ImageError| format!("the PNG cannot be decoded: {cause}");
    let decoder = PngDecoder::with_limits(Cursor::new(file), Limits::no_limits()).map_err(broken)?;
    let ((columns, rows), color) = (decoder.dimensions(), decoder.color_type());
    let [columns, rows] = [columns as usize, rows as usize];
    // A PNG is decoded whole, so a window does not help with one that is too large.
    if columns * rows > limits::RASTER_CELLS {
        return Err(format!(
            "{columns}x{rows} cells are past the limit of {}; as a GeoTIFF it could be read with --window or --downsample",
            limits::RASTER_CELLS
        ));
    } else if columns * rows > 10_000 * file.len() {
        return Err(format!("the PNG is cut short: {} bytes cannot hold {columns}x{rows} cells", file.len()));
    }
    let mut raster = Raster::new(Selection::new([columns, rows], options)?);
    let mut bytes = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut bytes).map_err(broken)?;

    let (channels, is_wide) = (usize::from(color.channel_count()), color.bytes_per_pixel() > color.channel_count());
    let sample = |pixel: usize, channel: usize| match pixel * channels + channel {
        at if is_wide => u16::from_ne_bytes([bytes[2 * at], bytes[2 * at + 1]]),
        at => bytes[at].into(),
    };
    let is_grey =
        channels < 3 || (0..columns * rows).all(|at| sample(at, 0) == sample(at, 1) && sample(at, 0) == sample(at, 2));
    if is_wide && !is_grey {
        return Err("it is a 16-bit colour picture and not heights".into());
    }
    raster.fill(0..columns, 0..rows, |at| match sample(at, 0) {
        _ if color.has_alpha() && sample(at, channels - 1) == 0 => f32::NAN,
        grey if is_grey => grey.into(),
        red => terrain_rgb(red as u8, sample(at, 1) as u8, sample(at, 2) as u8),
    });
    if !is_grey {
        check_terrain_rgb(&mut raster)?;
    }
    Ok(raster)
}
