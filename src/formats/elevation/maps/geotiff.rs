//! Writing bands as a GeoTIFF, on the grid and at the place of the file that a field was read from.

use crate::terrain::HeightField;
use crate::terrain::georeference::Georeference;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::{self, Seek, Write};
use tiff::TiffResult;
use tiff::encoder::{DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;

const STRIP_BYTES: usize = 1 << 18;
/// Bands that could outgrow the offsets of a plain TIFF are written as BigTIFF.
const MOST_PLAIN_BYTES: usize = 0xF000_0000;

/// What a band holds for each cell.
pub(super) trait Sample: bytemuck::Pod + Sync {
    /// TIFF's code for the kind of number.
    const FORMAT: u16;
    const NO_DATA: &str;
}

impl Sample for u8 {
    const FORMAT: u16 = 1;
    const NO_DATA: &str = "255";
}

impl Sample for f32 {
    const FORMAT: u16 = 3;
    const NO_DATA: &str = "nan";
}

/// Takes a band's name and cells, north row first. Names and units are the program's own words, and need no escapes.
pub(super) type AddBand<'a, T> = &'a mut (dyn FnMut(&str, &[T]) -> io::Result<()> + Send);

/// Writes so many `bands`, which `fill` adds one at a time. Returns what that returns.
pub(super) fn write<T: Sample, R>(
    file: impl Write + Seek + Send,
    field: &HeightField,
    bands: usize,
    unit: Option<&str>,
    fill: impl FnOnce(AddBand<T>) -> R,
) -> io::Result<R> {
    let bytes = (field.heights().len() * size_of::<T>()).saturating_mul(bands);
    let outcome = match bytes > MOST_PLAIN_BYTES {
        true => write_as::<TiffKindBig, T, R>(file, field, unit, fill),
        false => write_as::<TiffKindStandard, T, R>(file, field, unit, fill),
    };
    outcome.map_err(io::Error::other)
}

fn write_as<K: TiffKind<OffsetType: Send> + Send, T: Sample, R>(
    file: impl Write + Seek + Send,
    field: &HeightField,
    unit: Option<&str>,
    fill: impl FnOnce(AddBand<T>) -> R,
) -> TiffResult<R> {
    let [columns, rows] = field.size();
    let strip_rows = (STRIP_BYTES / (columns * size_of::<T>())).clamp(1, rows);
    let mut encoder = TiffEncoder::<_, K>::new_generic(file)?;
    let mut directory = encoder.image_directory()?;
    let mut names = Vec::new();
    let mut offsets = Vec::new();
    let mut byte_counts = Vec::new();
    let mut add = |name: &str, cells: &[T]| -> TiffResult<()> {
        let mut cells = Cow::from(cells);
        if let Some(place) = field.georeference.as_ref().filter(|place| place.transform.reversed_axes() != [false; 2]) {
            place.transform.turn(cells.to_mut(), columns);
        }
        let strips: io::Result<Vec<_>> = cells.par_chunks(strip_rows * columns).map(deflate).collect();
        for strip in strips? {
            offsets.push(K::convert_offset(directory.write_data(&strip[..])?)?);
            byte_counts.push(K::convert_offset(strip.len() as u64)?);
        }
        names.push(name.to_owned());
        Ok(())
    };
    let outcome = fill(&mut |name, cells| add(name, cells).map_err(io::Error::other));

    let bands = names.len();
    directory.write_tag(Tag::ImageWidth, columns as u32)?;
    directory.write_tag(Tag::ImageLength, rows as u32)?;
    directory.write_tag(Tag::SamplesPerPixel, bands as u16)?;
    directory.write_tag(Tag::BitsPerSample, &vec![8 * size_of::<T>() as u16; bands][..])?;
    directory.write_tag(Tag::SampleFormat, &vec![T::FORMAT; bands][..])?;
    directory.write_tag(Tag::Compression, tiff::tags::CompressionMethod::Deflate.to_u16())?;
    directory.write_tag(Tag::PhotometricInterpretation, tiff::tags::PhotometricInterpretation::BlackIsZero.to_u16())?;
    if bands > 1 {
        directory.write_tag(Tag::PlanarConfiguration, tiff::tags::PlanarConfiguration::Planar.to_u16())?;
        directory.write_tag(Tag::ExtraSamples, &vec![0_u16; bands - 1][..])?;
    }
    directory.write_tag(Tag::RowsPerStrip, strip_rows as u32)?;
    directory.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
    directory.write_tag(Tag::StripByteCounts, K::convert_slice(&byte_counts))?;
    directory.write_tag(Tag::GdalNodata, T::NO_DATA)?;
    directory.write_tag(crate::formats::elevation::tiff::GDAL_METADATA, metadata(&names, unit).as_str())?;
    if let Some(georeference) = &field.georeference {
        write_georeference(&mut directory, georeference)?;
    }
    directory.finish().map(|()| outcome)
}

fn deflate<T: Sample>(cells: &[T]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytemuck::cast_slice(cells))?;
    encoder.finish()
}

fn metadata(names: &[String], unit: Option<&str>) -> String {
    let mut text = String::from("<GDALMetadata>\n");
    for (band, name) in names.iter().enumerate() {
        for (role, value) in [("description", name.as_str())].into_iter().chain(unit.map(|unit| ("unittype", unit))) {
            let key = role.to_uppercase();
            text += &format!("  <Item name=\"{key}\" sample=\"{band}\" role=\"{role}\">{value}</Item>\n");
        }
    }
    text + "</GDALMetadata>\n"
}

fn write_georeference<W: Write + Seek, K: TiffKind>(
    directory: &mut DirectoryEncoder<W, K>,
    Georeference { transform, crs }: &Georeference,
) -> TiffResult<()> {
    let [corner, step] = [transform.corner, transform.step];
    if transform.reversed_axes() == [false; 2] {
        directory.write_tag(Tag::ModelPixelScaleTag, &[step.x, -step.y, 0.0][..])?;
        directory.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
    } else {
        let matrix = [[step.x, 0.0, 0.0, corner.x], [0.0, step.y, 0.0, corner.y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        directory.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
    }
    let Some(keys) = &crs.keys else { return Ok(()) };
    directory.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
    if !keys.doubles.is_empty() {
        directory.write_tag(Tag::GeoDoubleParamsTag, &keys.doubles[..])?;
    }
    if !keys.text.is_empty() {
        // The keys point into the text by byte, so what TIFF cannot hold is replaced byte for byte.
        let ascii: String =
            keys.text.bytes().map(|byte| if (1..128).contains(&byte) { byte.into() } else { '?' }).collect();
        directory.write_tag(Tag::GeoAsciiParamsTag, ascii.as_str())?;
    }
    Ok(())
}
