//! TIFF's compressions.

use std::io::Read;
use weezl::{BitOrder, decode::Configuration};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::options::DecoderOptions;

pub(super) const CUT_SHORT: &str = "the TIFF is cut short";

pub(super) enum Codec {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    /// With the tables that all blocks share.
    Jpeg(Vec<u8>),
    WebP,
}

impl Codec {
    pub fn of(compression: u16, jpeg_tables: Vec<u8>) -> Result<Self, String> {
        let name = match compression {
            1 => return Ok(Self::None),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg(jpeg_tables)),
            8 | 32_946 => return Ok(Self::Deflate),
            32_773 => return Ok(Self::PackBits),
            50_000 => return Ok(Self::Zstd),
            50_001 => return Ok(Self::WebP),
            2..=4 => "CCITT fax coding".into(),
            6 => "old-style JPEG".into(),
            34_887 => "LERC".into(),
            34_925 => "LZMA".into(),
            50_002 | 52_546 => "JPEG XL".into(),
            other => format!("method {other}"),
        };
        Err(format!(
            "it is compressed with {name}, which umbray does not read; convert it with `gdal_translate -co COMPRESS=DEFLATE IN.tif OUT.tif`"
        ))
    }

    /// The first `length` bytes of a block that is `width` pixels wide, with `channels` samples in each.
    pub fn decompress(
        &self,
        mut packed: Vec<u8>,
        length: usize,
        width: usize,
        channels: usize,
    ) -> Result<Vec<u8>, String> {
        let mut bytes = match self {
            Self::None => std::mem::take(&mut packed),
            Self::Lzw => lzw(&packed, length)?,
            Self::Deflate => read_start(flate2::bufread::ZlibDecoder::new(&packed[..]), length)?,
            Self::Zstd => read_start(zstd::Decoder::with_buffer(&packed[..]).map_err(damaged)?, length)?,
            Self::PackBits => pack_bits(&packed, length),
            Self::Jpeg(tables) => jpeg(tables, &packed, width, channels)?,
            Self::WebP => webp(&packed, width, channels)?,
        };
        bytes.truncate(length);
        if bytes.len() == length { Ok(bytes) } else { Err(CUT_SHORT.into()) }
    }
}

pub(super) fn damaged(cause: impl std::fmt::Display) -> String {
    format!("the TIFF cannot be decoded: {cause}")
}

pub(super) fn describe(cause: std::io::Error) -> String {
    if cause.kind() == std::io::ErrorKind::UnexpectedEof { CUT_SHORT.into() } else { damaged(cause) }
}

pub(super) fn read_start(mut reader: impl Read, length: usize) -> Result<Vec<u8>, String> {
    let mut bytes = vec![0; length];
    reader.read_exact(&mut bytes).map_err(describe)?;
    Ok(bytes)
}

fn lzw(mut packed: &[u8], length: usize) -> Result<Vec<u8>, String> {
    let mut decoder = Configuration::with_tiff_size_switch(BitOrder::Msb, 8).with_yield_on_full_buffer(true).build();
    let mut bytes = vec![0; length];
    let mut filled = 0;
    while filled < length {
        let progress = decoder.decode_bytes(packed, &mut bytes[filled..]);
        packed = &packed[progress.consumed_in..];
        filled += progress.consumed_out;
        if filled < length {
            progress.status.map_err(damaged)?;
        }
        if progress.consumed_in + progress.consumed_out == 0 {
            break;
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}

fn pack_bits(mut packed: &[u8], length: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some((&header, rest)) = packed.split_first().filter(|_| bytes.len() < length) {
        let (taken, repeats) = match header {
            0..128 => (usize::from(header) + 1, 1),
            128 => (0, 0),
            _ => (1, 257 - usize::from(header)),
        };
        let (run, rest) = rest.split_at(taken.min(rest.len()));
        (0..repeats).for_each(|_| bytes.extend_from_slice(run));
        packed = rest;
    }
    bytes
}

const WRONG_SHAPE: &str = "a compressed picture has not the shape of its block";

/// The samples stay in the colour space that they are stored in.
fn jpeg(tables: &[u8], packed: &[u8], width: usize, channels: usize) -> Result<Vec<u8>, String> {
    // The tables end, and the block starts, with a marker of two bytes.
    let stream = match tables.len().checked_sub(2) {
        Some(end) => [&tables[..end], packed.get(2..).unwrap_or_default()].concat(),
        None => packed.to_vec(),
    };
    let options = DecoderOptions::default().set_max_width(width).set_max_height(u16::MAX.into());
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().map_err(damaged)?;
    let is_as_wide = decoder.dimensions().is_some_and(|(columns, _)| columns == width);
    let space = decoder.input_colorspace().filter(|space| is_as_wide && space.num_components() == channels);
    decoder.set_options(options.jpeg_set_out_colorspace(space.ok_or_else(|| damaged(WRONG_SHAPE))?));
    decoder.decode().map_err(damaged)
}

fn webp(packed: &[u8], width: usize, channels: usize) -> Result<Vec<u8>, String> {
    let picture = image::load_from_memory_with_format(packed, image::ImageFormat::WebP).map_err(damaged)?;
    match (picture.width() as usize == width, channels) {
        (true, 3) => Ok(picture.into_rgb8().into_raw()),
        (true, 4) => Ok(picture.into_rgba8().into_raw()),
        _ => Err(damaged(WRONG_SHAPE)),
    }
}
