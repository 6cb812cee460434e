//! Reading textures.

use super::source;
use crate::scene::{Encoding, Texture};
use crate::{Error, Place, Result, limits};
use image::{DynamicImage, ImageDecoder, ImageReader};
use std::io::Cursor;
use std::path::Path;

/// Reads a PNG, JPEG or PPM file.
pub(super) fn read(path: &Path, encoding: Encoding) -> Result<Texture> {
    decode(&source::bytes(path)?, encoding).map_err(|cause| Error::format(path, Place::Whole, cause))
}

pub(super) fn decode(bytes: &[u8], encoding: Encoding) -> Result<Texture, String> {
    let broken = |cause: image::ImageError| format!("the image cannot be decoded: {cause}");
    let mut reader = ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|cause| cause.to_string())?;
    // How many pixels one byte of each format can stand for, generously.
    let most_pixels_per_byte = match reader.format() {
        Some(image::ImageFormat::Pnm) => 8,
        Some(image::ImageFormat::Png | image::ImageFormat::Jpeg) => 10_000,
        _ => return Err("it is not a PNG, JPEG or PPM image".into()),
    };
    let mut memory = image::Limits::default();
    memory.max_alloc = Some(8 * limits::IMAGE_PIXELS);
    reader.limits(memory);
    let decoder = reader.into_decoder().map_err(broken)?;
    let (width, height) = decoder.dimensions();
    limits::check_image([width, height])?;
    if u64::from(width) * u64::from(height) > most_pixels_per_byte * bytes.len() as u64 {
        return Err(format!("the image is cut short: {} bytes cannot hold {width}x{height} pixels", bytes.len()));
    }
    let rgba = DynamicImage::from_decoder(decoder).map_err(broken)?.into_rgba8();
    Texture::new(width, height, &rgba, encoding).map_err(|cause| cause.to_string())
}
