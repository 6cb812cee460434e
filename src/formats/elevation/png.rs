//! PNG height maps: grey in 8 or 16 bits, or heights packed into colours. A pixel with no alpha is a void.

use super::dataset::{Dataset, Reader, refusal, unless_marked};
use super::rgb;
use super::selection::Selection;
use crate::formats::source;
use crate::terrain::Provenance;
use crate::{Result, limits};
use image::codecs::png::PngDecoder;
use image::{ImageDecoder, Limits};
use std::io::Cursor;
use std::path::Path;

pub(super) fn open(path: &Path) -> Result<Dataset> {
    let file = source::bytes(path)?;
    let (_, size) = decoder(&file).map_err(|cause| refusal(path, cause))?;
    let path = path.to_owned();
    let reader: Reader = Box::new(move |selection, no_data, provenance| {
        values(&file, selection, no_data, provenance).map_err(|cause| refusal(&path, cause))
    });
    Ok(Dataset::new(size, reader))
}

fn broken(cause: image::ImageError) -> String {
    format!("the PNG cannot be decoded: {cause}")
}

/// Also returns the columns and rows.
fn decoder(file: &[u8]) -> Result<(impl ImageDecoder, [usize; 2]), String> {
    let decoder = PngDecoder::with_limits(Cursor::new(file), Limits::no_limits()).map_err(broken)?;
    let [columns, rows] = <[u32; 2]>::from(decoder.dimensions()).map(|cells| cells as usize);
    // A PNG is decoded whole, so a window does not help with one that is too large.
    if columns * rows > limits::RASTER_CELLS {
        Err(format!(
            "{columns}x{rows} cells are past the limit of {}; as a GeoTIFF it could be read with --window or --downsample",
            limits::RASTER_CELLS
        ))
    } else if columns * rows > 10_000 * file.len() {
        Err(format!("the PNG is cut short: {} bytes cannot hold {columns}x{rows} cells", file.len()))
    } else {
        Ok((decoder, [columns, rows]))
    }
}

fn values(
    file: &[u8],
    selection: &Selection,
    no_data: Option<f64>,
    provenance: &mut Provenance,
) -> Result<Vec<f32>, String> {
    let (decoder, size) = decoder(file)?;
    let color = decoder.color_type();
    let mut bytes = vec![0; decoder.total_bytes() as usize];
    decoder.read_image(&mut bytes).map_err(broken)?;

    let channels = usize::from(color.channel_count());
    let is_wide = color.bytes_per_pixel() > color.channel_count();
    let sample = |pixel: usize, channel: usize| match pixel * channels + channel {
        at if is_wide => f32::from(u16::from_ne_bytes([bytes[2 * at], bytes[2 * at + 1]])),
        at => bytes[at].into(),
    };
    let is_grey = channels < 3
        || (0..size[0] * size[1]).all(|at| sample(at, 0) == sample(at, 1) && sample(at, 0) == sample(at, 2));
    if is_wide && !is_grey {
        return Err("it is a 16-bit colour picture and not heights".into());
    }
    let mut values = selection.gather(size, |column, row| match row * size[0] + column {
        at if color.has_alpha() && sample(at, channels - 1) == 0.0 => f32::NAN,
        at if is_grey => unless_marked(sample(at, 0), no_data),
        at => rgb::pack(sample(at, 0), sample(at, 1), sample(at, 2)),
    });
    if !is_grey {
        rgb::decode(&mut values, provenance)?;
    }
    Ok(values)
}
