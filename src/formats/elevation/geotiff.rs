//! GeoTIFF. The `tiff` crate decodes the strips and tiles; the georeference is read here.

use super::RasterOptions;
use super::crs::{Crs, RASTER_TYPE, unit_named};
use super::raster::{Raster, Selection, check_terrain_rgb, terrain_rgb};
use crate::terrain::GeoKeys;
use crate::{Error, Place, Result};
use glam::DVec2;
use rayon::prelude::*;
use std::fs::File;
use std::io::BufReader;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

const GDAL_METADATA: Tag = Tag::Unknown(42_112);
/// No compression that is read makes more cells of one byte.
const MOST_CELLS_PER_BYTE: u64 = 40_000;

type Tiff = Decoder<BufReader<File>>;

fn open(path: &Path) -> TiffResult<Tiff> {
    let mut limits = Limits::default();
    (limits.decoding_buffer_size, limits.intermediate_buffer_size, limits.ifd_value_size) =
        (u32::MAX as usize, usize::MAX, 64 << 20);
    // The header is read under the default limits, which are tighter.
    Ok(Decoder::new(BufReader::with_capacity(1 << 16, File::open(path)?))?.with_limits(limits))
}

fn describe(cause: TiffError) -> String {
    match cause {
        TiffError::IoError(cause) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
            "the TIFF is cut short".into()
        }
        cause => format!("the TIFF cannot be decoded: {cause}"),
    }
}

pub(super) fn read(path: &Path, options: &RasterOptions) -> Result<Raster> {
    let whole = |cause: String| Error::format(path, Place::Whole, cause);
    let mut tiff = open(path).map_err(|cause| whole(describe(cause)))?;
    let layout = Layout::read(&mut tiff).map_err(|cause| whole(describe(cause)))?;
    let mut raster = Raster::new(Selection::new(layout.size, options).map_err(whole)?);
    georeference(&mut tiff, &mut raster).map_err(whole)?;

    let (selection, raster) = (raster.selection, Mutex::new(raster));
    let across = layout.size[0].div_ceil(layout.chunk[0]);
    let read_chunk = |own: &mut TiffResult<Tiff>, chunk: usize| {
        let range =
            |axis: usize, at: usize| at * layout.chunk[axis]..layout.size[axis].min((at + 1) * layout.chunk[axis]);
        let (columns, rows) = (range(0, chunk % across), range(1, chunk / across));
        if selection.among(0, columns.clone()).len() > 0 && selection.among(1, rows.clone()).len() > 0 {
            let values =
                layout.values(own.as_mut().map_err(|cause| cause.to_string())?, chunk, columns.len() * rows.len())?;
            // A chunk that was never written has no values.
            let missing = if layout.no_data.is_some() { f32::NAN } else { 0.0 };
            raster
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .fill(columns, rows, |at| values.get(at).copied().unwrap_or(missing));
        }
        Ok(())
    };
    // Each thread needs a decoder of its own, and opening one reads every chunk's place.
    let chunks =
        (0..layout.chunks).into_par_iter().with_min_len(layout.chunks / (4 * rayon::current_num_threads()) + 1);
    let failures =
        chunks.map_init(|| open(path), |own, chunk| read_chunk(own, chunk).err().map(|cause: String| (chunk, cause)));
    if let Some((chunk, cause)) = failures.find_map_first(|failure| failure) {
        return Err(Error::format(path, Place::Element(format!("block {chunk}")), cause));
    }
    let mut raster = raster.into_inner().unwrap_or_else(PoisonError::into_inner);
    if layout.is_rgb {
        check_terrain_rgb(&mut raster).map_err(whole)?;
    } else if layout.bands > 1 {
        raster.notes.push(format!("the first of its {} bands is read", layout.bands));
    }
    Ok(raster)
}

/// How the cells are stored.
struct Layout {
    size: [usize; 2],
    /// The size of a strip or tile, and how many a band has.
    chunk: [usize; 2],
    chunks: usize,
    chunk_bytes: Vec<u64>,
    file_bytes: u64,
    bands: usize,
    /// Whether each band has chunks of its own.
    is_planar: bool,
    is_rgb: bool,
    no_data: Option<f64>,
}

impl Layout {
    fn read(tiff: &mut Tiff) -> TiffResult<Self> {
        let [size, chunk] = [tiff.dimensions()?, tiff.chunk_dimensions()].map(|(x, y)| [x as usize, y as usize]);
        let chunk = chunk.map(|cells| cells.max(1));
        let counts = if tiff.get_chunk_type() == ChunkType::Tile { Tag::TileByteCounts } else { Tag::StripByteCounts };
        let bands = tiff.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1).into();
        let bits =
            tiff.find_tag_unsigned_vec::<u16>(Tag::BitsPerSample)?.and_then(|bits| bits.first().copied()).unwrap_or(1);
        if ![8, 16, 32, 64].contains(&bits) {
            return Err(std::io::Error::other(format!("its samples have {bits} bits, and not 8, 16, 32 or 64")).into());
        }
        Ok(Self {
            size,
            chunk,
            chunks: size[0].div_ceil(chunk[0]) * size[1].div_ceil(chunk[1]),
            chunk_bytes: tiff.get_tag_u64_vec(counts)?,
            file_bytes: tiff.inner().get_ref().metadata()?.len(),
            bands,
            is_planar: tiff.find_tag_unsigned::<u16>(Tag::PlanarConfiguration)? == Some(2),
            is_rgb: bands >= 3 && bits == 8,
            no_data: text(tiff, Tag::GdalNodata)?.and_then(|value| value.trim().parse().ok()),
        })
    }

    /// The `count` heights of one chunk, or none if it was never written.
    fn values(&self, tiff: &mut Tiff, chunk: usize, count: usize) -> Result<Vec<f32>, String> {
        let stride = if self.is_planar { 1 } else { self.bands };
        match self.chunk_bytes.get(chunk).copied() {
            Some(0) => return Ok(Vec::new()),
            Some(bytes)
                if bytes <= self.file_bytes
                    && (self.chunk[0] * stride) as u64 * (count / self.chunk[0]).max(1) as u64
                        <= bytes * MOST_CELLS_PER_BYTE => {}
            _ => return Err("the TIFF is cut short".into()),
        }
        let mut band = |band: usize| tiff.read_chunk((band * self.chunks + chunk) as u32).map_err(describe);
        if self.is_rgb {
            let planes = (0..if self.is_planar { self.bands.min(4) } else { 1 }).map(|plane| match band(plane)? {
                DecodingResult::U8(bytes) if bytes.len() == count * stride => Ok(bytes),
                _ => Err("its colour bands are not plain bytes".to_owned()),
            });
            let planes = planes.collect::<Result<Vec<_>, _>>()?;
            let byte =
                |at: usize, band: usize| if self.is_planar { planes[band][at] } else { planes[0][at * stride + band] };
            let is_void = |at: usize| {
                self.bands == 4 && byte(at, 3) == 0 || (0..3).all(|band| Some(byte(at, band).into()) == self.no_data)
            };
            return Ok((0..count)
                .map(|at| if is_void(at) { f32::NAN } else { terrain_rgb(byte(at, 0), byte(at, 1), byte(at, 2)) })
                .collect());
        }
        // The mark is text, and often has more or fewer digits than a single-precision sample.
        let (exact, single) =
            (self.no_data.unwrap_or(f64::NAN), self.no_data.map_or(f64::NAN, |mark| f64::from(mark as f32)));
        let height = |value: f64| if value == exact || value == single { f32::NAN } else { value as f32 };
        macro_rules! heights {
            ($($kind:ident),*) => {
                match band(0)? {
                    $(DecodingResult::$kind(samples) => samples.iter().step_by(stride).map(|&sample| height(sample as f64)).collect(),)*
                    DecodingResult::F16(samples) => samples.iter().step_by(stride).map(|sample| height(sample.to_f64())).collect(),
                }
            };
        }
        let heights: Vec<_> = heights!(U8, U16, U32, U64, I8, I16, I32, I64, F32, F64);
        if heights.len() == count {
            Ok(heights)
        } else {
            Err("its bands are laid out in a way that cannot be read".into())
        }
    }
}

fn text(tiff: &mut Tiff, tag: Tag) -> TiffResult<Option<String>> {
    tiff.find_tag(tag)?.map(|value| value.into_string()).transpose()
}

fn numbers(tiff: &mut Tiff, tag: Tag) -> Result<Vec<f64>, String> {
    tiff.find_tag(tag).and_then(|value| value.map_or(Ok(Vec::new()), |value| value.into_f64_vec())).map_err(describe)
}

/// Sets the raster's place, coordinate system, and the meaning of its values.
fn georeference(tiff: &mut Tiff, raster: &mut Raster) -> Result<(), String> {
    let (matrix, scale) = (numbers(tiff, Tag::ModelTransformationTag)?, numbers(tiff, Tag::ModelPixelScaleTag)?);
    raster.transform = match (&matrix[..], &scale[..], &numbers(tiff, Tag::ModelTiepointTag)?[..]) {
        (&[x, xy, _, left, yx, y, _, top, ..], ..) if xy.abs() + yx.abs() <= 1e-9 * x.abs() => {
            Some([DVec2::new(left, top), DVec2::new(x, y)])
        }
        ([_, ..], ..) => return Err("its grid is rotated; turn it north up first, as gdalwarp does".into()),
        (_, &[x, y, ..], &[column, row, _, left, top, ..]) => {
            Some([DVec2::new(left - column * x, top + row * y), DVec2::new(x, -y)])
        }
        _ => None,
    };
    if let Some(directory) = tiff.find_tag_unsigned_vec(Tag::GeoKeyDirectoryTag).map_err(describe)? {
        let text = text(tiff, Tag::GeoAsciiParamsTag).ok().flatten().unwrap_or_default();
        let mut keys = GeoKeys { directory, doubles: numbers(tiff, Tag::GeoDoubleParamsTag)?, text };
        // The tie point may be a cell's centre. From here on it is its corner.
        if let Some([corner, step]) = raster.transform.as_mut().filter(|_| keys.get(RASTER_TYPE) == Some(2)) {
            *corner -= *step / 2.0;
            keys.set(RASTER_TYPE, 1);
        }
        raster.keys = Some(keys);
    }

    let metadata = text(tiff, GDAL_METADATA).ok().flatten().unwrap_or_default();
    let item = |role: &str| {
        let items = metadata.split("<Item").filter_map(|item| item.split_once('>'));
        let mut ours =
            items.filter(|(tag, _)| tag.contains(&format!("role=\"{role}\"")) && tag.contains("sample=\"0\""));
        ours.next()?.1.split('<').next().map(str::trim)
    };
    let number = |role: &str| item(role).and_then(|value| value.parse::<f64>().ok());
    let unit = item("unittype").and_then(unit_named).or(raster.keys.as_ref().and_then(GeoKeys::vertical_unit));
    (raster.scale, raster.offset) =
        (number("scale").unwrap_or(1.0) * unit.unwrap_or(1.0), number("offset").unwrap_or(0.0) * unit.unwrap_or(1.0));
    match (unit, raster.keys.as_ref().map(GeoKeys::crs)) {
        (Some(unit), _) if unit != 1.0 => {
            raster.notes.push(format!("its heights are converted to metres, at {unit:.4} m each"))
        }
        (None, Some(Crs::Projected { metres_per_unit, .. })) if metres_per_unit != 1.0 => {
            raster
                .notes
                .push("it names no unit of height, so metres are assumed; for feet use --z-scale 0.3048".into());
        }
        _ => {}
    }
    Ok(())
}
