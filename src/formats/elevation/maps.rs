//! Writing shadow maps and hours of sun: as GeoTIFF on the input's grid, or as a PNG to look at.

use crate::color::{heat, plain_byte};
use crate::formats::{extension, write_atomically};
use crate::terrain::{HeightField, ShadeLight, ShadowMap, SunHours};
use crate::{Error, Result};
use glam::{DVec3, Vec3};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use rayon::prelude::*;
use std::borrow::Cow;
use std::io::{self, Cursor};
use std::path::Path;
use tiff::encoder::colortype::{ColorType, Gray8, Gray32Float};
use tiff::encoder::{Compression, DeflateLevel, TiffEncoder, TiffValue};
use tiff::tags::Tag;

/// The kinds of file for a map of a height field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MapFormat {
    /// The values, on the grid and at the place of the file that the field was read from.
    GeoTiff,
    /// A picture, north up.
    Png,
}

impl MapFormat {
    /// The format that the extension of `path` names.
    ///
    /// # Errors
    /// If it names none.
    pub fn of(path: &Path) -> Result<Self> {
        match extension(path).as_str() {
            "tif" | "tiff" => Ok(Self::GeoTiff),
            "png" => Ok(Self::Png),
            _ => Err(Error::Setting(format!("{}: a map's name must end in .tif or .png", path.display()))),
        }
    }
}

impl ShadowMap {
    /// Writes the map of `field` in the [`MapFormat`] that `path` names, whole or not at all.
    ///
    /// # Errors
    /// If the extension is unknown, the map is of another field, or the file cannot be written.
    pub fn save(&self, field: &HeightField, path: impl AsRef<Path>) -> Result<()> {
        let color = |column: usize, row: usize, cell: u8| {
            let slope = field.slope(column as isize, row as isize, 1);
            let normal = DVec3::new(-slope.x, 1.0, -slope.y).normalize();
            let toward = match self.light {
                ShadeLight::Sun(sun) => sun.direction(),
                ShadeLight::Point(light) => (light - field.point(column, row)).normalize_or(DVec3::Y),
            };
            // Slopes shade each kind of cell a little, but every lit one is lighter than every shadowed one.
            match cell {
                Self::LIT => Vec3::new(1.0, 0.97, 0.88) * (0.66 + 0.34 * normal.dot(toward).max(0.0).sqrt() as f32),
                _ => Vec3::new(0.16, 0.2, 0.32) * (0.3 + 0.7 * normal.y.powi(4) as f32),
            }
        };
        save::<Gray8>(field, self.cells(), "255", path.as_ref(), color)
    }
}

impl SunHours {
    /// Writes the hours on `field` in the [`MapFormat`] that `path` names, whole or not at all.
    /// In a GeoTIFF a void is NaN.
    ///
    /// # Errors
    /// As for [`ShadowMap::save`].
    pub fn save(&self, field: &HeightField, path: impl AsRef<Path>) -> Result<()> {
        save::<Gray32Float>(field, self.cells(), "nan", path.as_ref(), |_, _, hours| {
            heat(hours / self.daylight().max(1e-9) as f32) / 255.0
        })
    }
}

fn save<C: ColorType>(
    field: &HeightField,
    cells: &[C::Inner],
    no_data: &str,
    path: &Path,
    color: impl Fn(usize, usize, C::Inner) -> Vec3 + Sync,
) -> Result<()>
where
    C::Inner: Copy + Sync,
    [C::Inner]: TiffValue,
{
    if cells.len() != field.heights().len() {
        return Err(Error::Setting("the map is not of this height field".into()));
    }
    let [columns, rows] = field.size();
    let mut file = Cursor::new(Vec::new());
    let written = match MapFormat::of(path)? {
        MapFormat::GeoTiff => geotiff::<C>(field, cells, no_data, &mut file).map_err(io::Error::other),
        MapFormat::Png => {
            let pixel = |(at, &cell): (usize, &C::Inner)| match field.heights()[at].is_nan() {
                true => [0; 4],
                false => color(at % columns, at / columns, cell).extend(1.0).to_array().map(plain_byte),
            };
            let pixels: Vec<_> = cells.par_iter().enumerate().map(pixel).collect();
            let encoder = PngEncoder::new_with_quality(&mut file, CompressionType::Fast, FilterType::Adaptive);
            encoder
                .write_image(pixels.as_flattened(), columns as u32, rows as u32, ExtendedColorType::Rgba8)
                .map_err(io::Error::other)
        }
    };
    written.map_err(|cause| Error::write(path, cause))?;
    write_atomically(path, file.get_ref())
}

fn geotiff<C: ColorType>(
    field: &HeightField,
    cells: &[C::Inner],
    no_data: &str,
    file: &mut Cursor<Vec<u8>>,
) -> tiff::TiffResult<()>
where
    C::Inner: Copy,
    [C::Inner]: TiffValue,
{
    let ([columns, rows], mut cells) = (field.size(), Cow::from(cells));
    let mut encoder = TiffEncoder::new(file)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
    let mut image = encoder.new_image::<C>(columns as u32, rows as u32)?;
    let tags = image.encoder();
    tags.write_tag(Tag::GdalNodata, no_data)?;
    if let Some(grid) = &field.georeference {
        let (corner, step) = (grid.corner, grid.step);
        if step.x > 0.0 && step.y < 0.0 {
            tags.write_tag(Tag::ModelPixelScaleTag, &[step.x, -step.y, 0.0][..])?;
            tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
        } else {
            let matrix = [[step.x, 0.0, 0.0, corner.x], [0.0, step.y, 0.0, corner.y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
            tags.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
            grid.turn(cells.to_mut(), columns);
        }
        if let Some(keys) = &grid.keys {
            tags.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
            if !keys.doubles.is_empty() {
                tags.write_tag(Tag::GeoDoubleParamsTag, &keys.doubles[..])?;
            }
            if !keys.text.is_empty() {
                // The keys point into the text by byte, so what TIFF cannot hold is replaced byte for byte.
                let ascii: String =
                    keys.text.bytes().map(|byte| if (1..128).contains(&byte) { byte.into() } else { '?' }).collect();
                tags.write_tag(Tag::GeoAsciiParamsTag, ascii.as_str())?;
            }
        }
    }
    image.write_data(&cells)
}
