//! A picture that legends and charts are drawn on.

use crate::formats::write_atomically;
use crate::{Error, Result};
use embedded_graphics::mono_font::MonoTextStyle;
use embedded_graphics::mono_font::iso_8859_1::FONT_7X13;
use embedded_graphics::pixelcolor::BinaryColor;
use embedded_graphics::prelude::{DrawTarget, Drawable, OriginDimensions, Pixel, Point, Size};
use embedded_graphics::text::{Baseline, Text};
use glam::{IVec2, Vec2, Vec3};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{ExtendedColorType, ImageEncoder};
use std::convert::Infallible;
use std::path::Path;

/// sRGB bytes and alpha.
pub(super) type Color = [u8; 4];

pub(super) const PAPER: Color = [255; 4];
pub(super) const INK: Color = [32, 36, 44, 255];
/// The width and height of a letter.
pub(super) const LETTER: IVec2 = IVec2::new(7, 13);

pub(super) struct Canvas {
    pub size: IVec2,
    pub pixels: Vec<Color>,
}

/// From sRGB, from 0 to 255.
pub(super) fn opaque(color: Vec3) -> Color {
    (color + 0.5).extend(255.0).to_array().map(|level| level as u8)
}

impl Canvas {
    pub fn new(size: IVec2) -> Self {
        Self { size, pixels: vec![PAPER; size.x as usize * size.y as usize] }
    }

    /// Lays a `share` of `color` over a pixel, if that is on the canvas.
    pub fn blend(&mut self, at: IVec2, color: Color, share: f32) {
        if at.cmpge(IVec2::ZERO).all() && at.cmplt(self.size).all() {
            let pixel = &mut self.pixels[at.y as usize * self.size.x as usize + at.x as usize];
            for (level, over) in pixel.iter_mut().zip(color) {
                *level =
                    (f32::from(*level) + (f32::from(over) - f32::from(*level)) * share.clamp(0.0, 1.0) + 0.5) as u8;
            }
        }
    }

    pub fn rectangle(&mut self, corner: IVec2, size: IVec2, color: Color) {
        pixels_between(corner, corner + size).for_each(|at| self.blend(at, color, 1.0));
    }

    /// An anti-aliased line with round ends.
    pub fn line(&mut self, [from, to]: [Vec2; 2], width: f32, color: Color) {
        let reach = width / 2.0 + 0.5;
        for at in pixels_between((from.min(to) - reach).floor().as_ivec2(), (from.max(to) + reach).ceil().as_ivec2()) {
            let centre = at.as_vec2() + 0.5;
            let along = (centre - from).dot(to - from) / (to - from).length_squared().max(f32::MIN_POSITIVE);
            self.blend(at, color, reach - centre.distance(from.lerp(to, along.clamp(0.0, 1.0))));
        }
    }

    /// Its top is at `at`, and so is its left end, its middle or its right end for an `anchor` of 0, 0.5 or 1.
    pub fn text(&mut self, text: &str, at: IVec2, anchor: f32, color: Color) {
        let left = at.x - (anchor * text_width(text) as f32) as i32;
        let style = MonoTextStyle::new(&FONT_7X13, BinaryColor::On);
        let Ok(_) = Text::with_baseline(text, Point::new(left, at.y), style, Baseline::Top).draw(&mut Pen(self, color));
    }

    /// Writes it as a PNG, whole or not at all.
    pub fn save(&self, path: &Path) -> Result<()> {
        let mut file = Vec::new();
        PngEncoder::new_with_quality(&mut file, CompressionType::Fast, FilterType::Adaptive)
            .write_image(self.pixels.as_flattened(), self.size.x as u32, self.size.y as u32, ExtendedColorType::Rgba8)
            .map_err(|cause| Error::write(path, std::io::Error::other(cause)))?;
        write_atomically(path, &file)
    }
}

pub(super) fn text_width(text: &str) -> i32 {
    text.chars().count() as i32 * LETTER.x
}

fn pixels_between(start: IVec2, end: IVec2) -> impl Iterator<Item = IVec2> {
    (start.y..end.y).flat_map(move |y| (start.x..end.x).map(move |x| IVec2::new(x, y)))
}

/// Lets the font's crate draw in one colour.
struct Pen<'a>(&'a mut Canvas, Color);

impl OriginDimensions for Pen<'_> {
    fn size(&self) -> Size {
        Size::new(self.0.size.x as u32, self.0.size.y as u32)
    }
}

impl DrawTarget for Pen<'_> {
    type Color = BinaryColor;
    type Error = Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<BinaryColor>>>(&mut self, pixels: I) -> Result<(), Infallible> {
        pixels.into_iter().for_each(|Pixel(at, _)| self.0.blend(IVec2::new(at.x, at.y), self.1, 1.0));
        Ok(())
    }
}
