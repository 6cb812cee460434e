//! One image of a TIFF file: how it is cut into blocks, which are strips or tiles, and reading them in parallel.

use super::codec::{CUT_SHORT, Codec, damaged, describe, read_start};
use super::samples::SampleFormat;
use crate::formats::elevation::dataset::refusal;
use crate::formats::elevation::selection::Selection;
use crate::{Error, Place, Result};
use rayon::prelude::*;
use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use tiff::TiffError;
use tiff::decoder::{ChunkType, Decoder, Limits};
use tiff::tags::{ByteOrder, Tag};

/// No compression that is read makes more samples of one byte.
const MOST_SAMPLES_PER_BYTE: u64 = 40_000;
const MOST_BLOCK_BYTES: usize = u32::MAX as usize;
/// The images after the first that are searched for its mask. The others are its overviews, and their masks.
const MOST_IMAGES: usize = 64;

/// The tags of a file's current image.
pub(super) struct Tags(Decoder<BufReader<File>>);

fn failure(cause: TiffError) -> String {
    match cause {
        TiffError::IoError(cause) => describe(cause),
        cause => damaged(cause),
    }
}

impl Tags {
    pub fn open(path: &Path) -> Result<Self, String> {
        let mut limits = Limits::default();
        limits.ifd_value_size = 64 << 20;
        let file = BufReader::new(File::open(path).map_err(describe)?);
        // The header is read under the default limits, which are tighter.
        Ok(Self(Decoder::new(file).map_err(failure)?.with_limits(limits)))
    }

    /// Empty if the tag is missing.
    pub fn integers<T: TryFrom<u64>>(&mut self, tag: Tag) -> Result<Vec<T>, String> {
        Ok(self.0.find_tag_unsigned_vec(tag).map_err(failure)?.unwrap_or_default())
    }

    fn short(&mut self, tag: Tag, default: u16) -> Result<u16, String> {
        Ok(self.integers(tag)?.first().copied().unwrap_or(default))
    }

    pub fn doubles(&mut self, tag: Tag) -> Result<Vec<f64>, String> {
        let value = self.0.find_tag(tag).map_err(failure)?;
        value.map_or(Ok(Vec::new()), |value| value.into_f64_vec()).map_err(failure)
    }

    /// Empty if the tag is missing. Bytes that are not UTF-8 become question marks, one for one.
    pub fn text(&mut self, tag: Tag) -> Result<String, String> {
        let mut directory = self.0.image_ifd();
        let Some(entry) = directory.find_entry(tag) else { return Ok(String::new()) };
        let mut bytes = vec![0; entry.count().min(64 << 20) as usize];
        directory.find_tag_bytes(tag, &mut bytes, 0).map_err(failure)?;
        let pieces = bytes.utf8_chunks().map(|piece| piece.valid().to_owned() + &"?".repeat(piece.invalid().len()));
        Ok(pieces.collect::<String>().trim_end_matches('\0').into())
    }

    /// Goes on to the first image's transparency mask, if the file has one.
    pub fn into_mask(mut self, path: &Path, size: [usize; 2]) -> Result<Option<Image>, String> {
        const IS_MASK: u32 = 4;
        for _ in 0..MOST_IMAGES {
            if !self.0.more_images() {
                break;
            }
            match self.0.next_image() {
                Ok(()) if self.integers(Tag::NewSubfileType)?.first() == Some(&IS_MASK) => {
                    return Image::new(path, &mut self).map(|mask| Some(mask).filter(|mask| mask.size == size));
                }
                Ok(()) => {}
                // A thumbnail of a kind that is not read does no harm.
                Err(TiffError::UnsupportedError(_)) => break,
                Err(cause) => return Err(failure(cause)),
            }
        }
        Ok(None)
    }
}

pub(super) struct Image {
    pub path: PathBuf,
    pub size: [usize; 2],
    pub bands: usize,
    pub alpha_band: Option<usize>,
    pub format: SampleFormat,
    /// The value of the tag for the photometric interpretation.
    pub photometric: u16,
    codec: Codec,
    /// Whether each band has blocks of its own.
    is_planar: bool,
    block_size: [usize; 2],
    offsets: Vec<u64>,
    byte_counts: Vec<u64>,
    file_bytes: u64,
}

impl Image {
    pub fn new(path: &Path, tags: &mut Tags) -> Result<Self, String> {
        let as_size = |(columns, rows): (u32, u32)| [columns, rows].map(|cells| cells.max(1) as usize);
        let (offsets, byte_counts) = match tags.0.get_chunk_type() {
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
        };
        let jpeg_tables = tags.0.get_tag_u8_vec(Tag::JPEGTables).unwrap_or_default();
        let codec = Codec::of(tags.short(Tag::Compression, 1)?, jpeg_tables)?;
        let is_predicted = matches!(codec, Codec::Lzw | Codec::Deflate | Codec::Zstd);
        let format = SampleFormat::new(
            tags.short(Tag::BitsPerSample, 1)?,
            tags.short(Tag::SampleFormat, 1)?,
            if is_predicted { tags.short(Tag::Predictor, 1)? } else { 1 },
            tags.0.byte_order() == ByteOrder::BigEndian,
        )?;
        let bands = usize::from(tags.short(Tag::SamplesPerPixel, 1)?);
        let extra: Vec<u16> = tags.integers(Tag::ExtraSamples)?;
        let alpha = extra.iter().position(|meaning| matches!(meaning, 1 | 2));
        Ok(Self {
            path: path.into(),
            size: as_size(tags.0.dimensions().map_err(failure)?),
            bands,
            alpha_band: alpha.and_then(|place| (bands + place).checked_sub(extra.len())),
            format,
            photometric: tags.short(Tag::PhotometricInterpretation, 1)?,
            codec,
            is_planar: tags.short(Tag::PlanarConfiguration, 1)? == 2,
            block_size: as_size(tags.0.chunk_dimensions()),
            offsets: tags.integers(offsets)?,
            byte_counts: tags.integers(byte_counts)?,
            file_bytes: tags.0.inner().get_ref().metadata().map_err(describe)?.len(),
        })
    }

    pub fn open(path: &Path) -> Result<(Self, Tags)> {
        let mut tags = Tags::open(path).map_err(|cause| refusal(path, cause))?;
        let image = Self::new(path, &mut tags).map_err(|cause| refusal(path, cause))?;
        Ok((image, tags))
    }

    /// The selected pixels. `pixels` makes those of one block from its bands, or none if all are `blank`.
    pub fn read<T: Copy + Send + Sync + Default>(
        &self,
        selection: &Selection,
        blank: T,
        pixels: impl Fn(&mut Block) -> Result<Vec<T>, String> + Sync,
    ) -> Result<Vec<T>> {
        let kept = Mutex::new(vec![T::default(); selection.cells()]);
        let [across, down] = [0, 1].map(|axis| self.size[axis].div_ceil(self.block_size[axis]));
        let cells_of = |number: usize| {
            let place = [number % across, number / across];
            [0, 1].map(|axis| {
                let first = place[axis] * self.block_size[axis];
                first..self.size[axis].min(first + self.block_size[axis])
            })
        };
        let is_wanted = |number: &usize| (0..2).all(|axis| !selection.among(axis, &cells_of(*number)[axis]).is_empty());
        let read_block = |file: &mut std::io::Result<File>, number: usize| {
            let cells = cells_of(number);
            let file = file.as_mut().map_err(|cause| cause.to_string())?;
            let rows = cells[1].len();
            let pixels =
                pixels(&mut Block { image: self, file, number, per_band: across * down, rows, decoded: None })?;
            let mut kept = kept.lock().unwrap_or_else(PoisonError::into_inner);
            match pixels.is_empty() {
                true => selection.fill(&mut kept, cells, |_, _| blank),
                false => selection.copy(&mut kept, cells, &pixels, self.block_size[0]),
            }
            Ok(())
        };
        let wanted: Vec<_> = (0..across * down).filter(is_wanted).collect();
        let outcomes = wanted.into_par_iter().map_init(
            || File::open(&self.path),
            |file, number| read_block(file, number).err().map(|cause: String| (number, cause)),
        );
        match outcomes.find_map_first(|failure| failure) {
            Some((number, cause)) => Err(Error::format(&self.path, Place::Element(format!("block {number}")), cause)),
            None => Ok(kept.into_inner().unwrap_or_else(PoisonError::into_inner)),
        }
    }

    /// Takes this image for a mask, and makes `blank` the selected `pixels` at which it is 0.
    pub fn mask<T: Copy>(&self, selection: &Selection, pixels: &mut [T], blank: T) -> Result<()> {
        let is_valid =
            self.read(selection, false, |block| Ok(block.band(0, None)?.iter().map(|&mask| mask != 0.0).collect()))?;
        pixels.iter_mut().zip(is_valid).filter(|(_, is_valid)| !is_valid).for_each(|(pixel, _)| *pixel = blank);
        Ok(())
    }
}

/// A strip or tile, in all its bands.
pub(super) struct Block<'a> {
    image: &'a Image,
    file: &'a mut File,
    number: usize,
    /// The blocks that a band has.
    per_band: usize,
    /// Those inside the image.
    rows: usize,
    /// The latest stored block that was decoded, and its number.
    decoded: Option<(usize, Vec<u8>)>,
}

impl Block<'_> {
    /// A band's samples, with NaN for `no_data`; none if the block was never written.
    pub fn band(&mut self, band: usize, no_data: Option<f64>) -> Result<Vec<f32>, String> {
        let image = self.image;
        let (stored, channel, channels) = match image.is_planar {
            true => (band * self.per_band + self.number, 0, 1),
            false => (self.number, band, image.bands),
        };
        if image.byte_counts.get(stored) == Some(&0) {
            return Ok(Vec::new());
        }
        let bytes = match self.decoded.take() {
            Some((number, bytes)) if number == stored => bytes,
            _ => self.decode(stored, channels)?,
        };
        let samples = image.format.channel(&bytes, channel, channels, no_data);
        self.decoded = Some((stored, bytes));
        Ok(samples)
    }

    fn decode(&mut self, stored: usize, channels: usize) -> Result<Vec<u8>, String> {
        let image = self.image;
        let (&offset, &count) = image.offsets.get(stored).zip(image.byte_counts.get(stored)).ok_or(CUT_SHORT)?;
        let samples = image.block_size[0] * channels;
        let length = image.format.row_bytes(samples).saturating_mul(self.rows);
        // Some writers get the byte count of plain samples wrong.
        let count = if matches!(image.codec, Codec::None) { length as u64 } else { count };
        let is_too_short = samples.saturating_mul(self.rows) as u64 / MOST_SAMPLES_PER_BYTE > count;
        if offset.saturating_add(count) > image.file_bytes || is_too_short {
            return Err(CUT_SHORT.into());
        } else if length > MOST_BLOCK_BYTES {
            return Err(format!("it is past the limit of {MOST_BLOCK_BYTES} bytes; write the file in tiles"));
        }
        self.file.seek(SeekFrom::Start(offset)).map_err(describe)?;
        let packed = read_start(&mut self.file, count as usize)?;
        let bytes = image.codec.decompress(packed, length, image.block_size[0], channels)?;
        Ok(image.format.restore(bytes, samples, channels))
    }
}
