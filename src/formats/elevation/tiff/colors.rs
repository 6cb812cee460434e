//! A TIFF as a picture, such as an orthophoto: grey, RGB, YCbCr or a palette, with alpha or a mask.

use super::georeference;
use super::image::{Block, Image};
use crate::Result;
use crate::formats::elevation::dataset::{Placement, refusal};
use crate::formats::elevation::selection::Selection;
use glam::{Vec3, Vec4};
use std::path::Path;
use tiff::tags::Tag;

// Photometric interpretations.
const WHITE_IS_ZERO: u16 = 0;
const PALETTE: u16 = 3;
const CMYK: u16 = 5;
const YCBCR: u16 = 6;

pub(in crate::formats::elevation) struct Orthophoto {
    pub placement: Placement,
    image: Image,
    mask: Option<Image>,
    no_data: Option<f64>,
    /// All the reds, then the greens and the blues.
    palette: Vec<u16>,
}

impl Orthophoto {
    pub fn open(path: &Path) -> Result<Self> {
        let whole = |cause: String| refusal(path, cause);
        let (image, mut tags) = Image::open(path)?;
        if image.photometric == CMYK || image.photometric > YCBCR {
            return Err(whole("its colours are not grey, RGB, YCbCr or a palette".into()));
        }
        let placement = georeference::placement(&mut tags).map_err(whole)?;
        let no_data = georeference::band(&mut tags, 0, &placement).map_err(whole)?.no_data;
        let palette = tags.integers(Tag::ColorMap).map_err(whole)?;
        let mask = tags.into_mask(path, image.size).map_err(whole)?;
        Ok(Self { placement, image, mask, no_data, palette })
    }

    pub fn size(&self) -> [usize; 2] {
        self.image.size
    }

    /// The selected pixels, as RGBA. Samples of more than 8 bits seldom use their range, so the brightest is white.
    pub fn read(&self, selection: &Selection) -> Result<Vec<[u8; 4]>> {
        let bytes = |color: Vec4, white: f32| {
            let [red, green, blue] = (color.truncate() * (255.0 / white) + 0.5).to_array().map(|level| level as u8);
            [red, green, blue, if color.w > 0.0 { 255 } else { 0 }]
        };
        let mut pixels = if self.image.format.bits <= 8 || self.image.photometric == PALETTE {
            let convert = |colors: Vec<Vec4>| colors.into_iter().map(|color| bytes(color, 255.0)).collect();
            self.image.read(selection, [0; 4], |block| self.colors(block).map(convert))?
        } else {
            let colors = self.image.read(selection, Vec4::ZERO, |block| self.colors(block))?;
            let shown = colors.iter().filter(|color| color.w > 0.0);
            let white = shown.map(|color| color.truncate().max_element()).fold(f32::MIN_POSITIVE, f32::max);
            colors.into_iter().map(|color| bytes(color, white)).collect()
        };
        if let Some(mask) = &self.mask {
            mask.mask(selection, &mut pixels, [0; 4])?;
        }
        Ok(pixels)
    }

    /// Up to 8 bits, the colours are from 0 to 255.
    fn colors(&self, block: &mut Block) -> Result<Vec<Vec4>, String> {
        let bands = if self.image.bands >= 3 { [0, 1, 2] } else { [0; 3] };
        let samples = block.band(bands[0], None)?.into_iter().zip(block.band(bands[1], None)?);
        let samples = samples.zip(block.band(bands[2], None)?).map(|((a, b), c)| Vec3::new(a, b, c));
        let alpha = self.image.alpha_band.map(|band| block.band(band, None)).transpose()?;
        let void = self.no_data.map(|mark| Vec3::splat(mark as f32));
        let pixel = |(at, sample): (usize, Vec3)| {
            let is_opaque = alpha.as_ref().is_none_or(|alpha| alpha.get(at).is_some_and(|&alpha| alpha > 0.0));
            self.rgb(sample).extend(f32::from(is_opaque && Some(sample) != void && sample.is_finite()))
        };
        Ok(samples.enumerate().map(pixel).collect())
    }

    fn rgb(&self, sample: Vec3) -> Vec3 {
        let full = ((1_u32 << self.image.format.bits.min(8)) - 1) as f32;
        match self.image.photometric {
            PALETTE => {
                let entries = self.palette.len() / 3;
                let level = |channel: usize| self.palette.get((channel * entries).saturating_add(sample.x as usize));
                Vec3::from([0, 1, 2].map(|channel| f32::from(*level(channel).unwrap_or(&0)))) / 257.0
            }
            YCBCR => {
                let blue = sample.y - 128.0;
                let red = sample.z - 128.0;
                sample.x + Vec3::new(1.402 * red, -0.344_136 * blue - 0.714_136 * red, 1.772 * blue)
            }
            WHITE_IS_ZERO if self.image.format.bits <= 8 => (full - sample) * (255.0 / full),
            _ => sample * (255.0 / full),
        }
    }
}
