//! Reading textures and panoramas.

use super::source;
use crate::scene::{Encoding, Panorama, Texture};
use crate::{Error, Place, Result, limits, memory};
use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{DynamicImage, ImageDecoder, ImageFormat, ImageReader, RgbaImage};
use std::fmt::Display;
use std::io::Cursor;
use std::path::Path;

const KTX2: &[u8] = b"\xABKTX 20\xBB";
/// How many pixels one byte of a compressed image can stand for, generously.
const MOST_PER_BYTE: u64 = 10_000;
/// The decoded image, and its mipmaps.
pub(super) const TEXTURE_BYTES_PER_PIXEL: u64 = 10;
/// Likewise, in floats.
const PANORAMA_BYTES_PER_PIXEL: u64 = 28;

pub(super) fn read(path: &Path, encoding: Encoding) -> Result<Texture> {
    texture(&read_pixels(path)?, encoding).map_err(|cause| Error::format(path, Place::Whole, cause))
}

/// The warning for a texture that is missing or damaged.
///
/// # Errors
/// If there was no memory for it, since a picture must not depend on the machine.
pub(super) fn going_on_without(cause: &Error) -> Result<String> {
    match cause {
        Error::Memory(message) => Err(Error::Memory(message.clone())),
        _ => Ok(format!("{cause}; going on without this texture")),
    }
}

/// Fails if the image in `bytes` would not fit in memory. One that is damaged passes, for its decoder to refuse.
pub(super) fn check_memory(bytes: &[u8], bytes_per_pixel: u64, name: impl Display) -> Result<()> {
    let size = if bytes.starts_with(KTX2) {
        Transcoder::new(bytes).ok().map(|transcoder| transcoder.base_dimensions())
    } else {
        ImageReader::new(Cursor::new(bytes)).with_guessed_format().ok().and_then(|reader| reader.into_dimensions().ok())
    };
    let Some((width, height)) = size.filter(|&size| check_size(size.into(), bytes, MOST_PER_BYTE).is_ok()) else {
        return Ok(());
    };
    let needed = u64::from(width) * u64::from(height) * bytes_per_pixel;
    let what = format_args!("{name}: an image of {width}x{height}");
    memory::check(needed, what, "no flag lowers that, but a smaller image does")
}

pub(super) fn read_pixels(path: &Path) -> Result<RgbaImage> {
    Ok(open(path, TEXTURE_BYTES_PER_PIXEL)?.into_rgba8())
}

/// Reads an equirectangular picture: HDR or EXR, or an 8-bit one in sRGB.
pub(super) fn read_panorama(path: &Path) -> Result<Panorama> {
    let picture = open(path, PANORAMA_BYTES_PER_PIXEL)?;
    let is_linear = matches!(picture, DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_));
    let mut picture = picture.into_rgb32f();
    if !is_linear {
        picture.iter_mut().for_each(|channel| *channel = crate::color::linear_from_srgb(*channel));
    }
    Panorama::new(picture.width(), picture.height(), picture.as_chunks().0)
}

fn open(path: &Path, bytes_per_pixel: u64) -> Result<DynamicImage> {
    // A TGA file has no signature.
    let unsigned = (source::extension(path) == "tga").then_some(ImageFormat::Tga);
    let bytes = source::bytes(path)?;
    check_memory(&bytes, bytes_per_pixel, path.display())?;
    pixels(&bytes, unsigned).map_err(|cause| Error::format(path, Place::Whole, cause))
}

pub(super) fn decode(bytes: &[u8], encoding: Encoding) -> Result<Texture, String> {
    texture(&pixels(bytes, None)?.into_rgba8(), encoding).map_err(|cause| cause.to_string())
}

pub(super) fn texture(rgba: &RgbaImage, encoding: Encoding) -> Result<Texture> {
    Texture::new(rgba.width(), rgba.height(), rgba, encoding)
}

fn check_size(size @ [width, height]: [u32; 2], bytes: &[u8], most_per_byte: u64) -> Result<(), String> {
    limits::check_image(size)?;
    if u64::from(width) * u64::from(height) > most_per_byte * bytes.len() as u64 {
        return Err(format!("the image is cut short: {} bytes cannot hold {width}x{height} pixels", bytes.len()));
    }
    Ok(())
}

fn pixels(bytes: &[u8], otherwise: Option<ImageFormat>) -> Result<DynamicImage, String> {
    if bytes.is_empty() {
        return Err("the file is empty".into());
    } else if bytes.starts_with(KTX2) {
        return ktx2(bytes);
    }
    let broken = |cause: image::ImageError| format!("the image cannot be decoded: {cause}");
    // The crate reads DDS, but does not say so.
    let is_read = |format: &ImageFormat| format.reading_enabled() || *format == ImageFormat::Dds;
    let format = image::guess_format(bytes).ok().filter(is_read).or(otherwise);
    let format = format.ok_or("it is not a PNG, JPEG, WebP, KTX2, TIFF, DDS, GIF, PPM, BMP, TGA, HDR or EXR image")?;
    let (mut reader, mut memory) = (ImageReader::with_format(Cursor::new(bytes), format), image::Limits::default());
    memory.max_alloc = Some(8 * limits::IMAGE_PIXELS);
    reader.limits(memory);
    let decoder = reader.into_decoder().map_err(broken)?;
    let most_per_byte = match format {
        ImageFormat::Pnm => 8,
        // A lossless one of one colour is a few bytes at any size.
        ImageFormat::WebP => MOST_PER_BYTE * MOST_PER_BYTE.isqrt(),
        _ => MOST_PER_BYTE,
    };
    check_size(decoder.dimensions().into(), bytes, most_per_byte)?;
    DynamicImage::from_decoder(decoder).map_err(broken)
}

fn ktx2(bytes: &[u8]) -> Result<DynamicImage, String> {
    let broken = |cause| format!("the KTX2 image is damaged, or is not Basis Universal: {cause:?}");
    let transcoder = Transcoder::new(bytes).map_err(broken)?;
    let (width, height) = transcoder.base_dimensions();
    check_size([width, height], bytes, MOST_PER_BYTE)?;
    let rgba = transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).map_err(broken)?;
    RgbaImage::from_raw(width, height, rgba).map(Into::into).ok_or_else(|| "the KTX2 image is cut short".into())
}
