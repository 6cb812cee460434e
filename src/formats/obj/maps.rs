//! MTL's texture statements, and packing their images into the channels that metallic-roughness materials read.

use super::statements::parts;
use crate::Error;
use crate::formats::image;
use crate::formats::text::{Numbers, offset_in};
use crate::scene::{Encoding, Texture, Wrap};
use ::image::imageops::{self, FilterType};
use ::image::{Rgba, RgbaImage};
use glam::{Affine2, Vec2};
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

pub(super) const RED: usize = 0;
pub(super) const GREEN: usize = 1;
pub(super) const BLUE: usize = 2;
pub(super) const ALPHA: usize = 3;

/// Each option, with the most numbers that follow it. With 0, one word follows.
const OPTIONS: [(&str, usize); 14] = [
    ("-s", 3),
    ("-o", 3),
    ("-t", 3),
    ("-mm", 2),
    ("-bm", 1),
    ("-boost", 1),
    ("-texres", 1),
    ("-blendu", 0),
    ("-blendv", 0),
    ("-cc", 0),
    ("-clamp", 0),
    ("-imfchan", 0),
    ("-type", 0),
    ("-colorspace", 0),
];

/// The options of a texture statement.
#[derive(Clone, Copy)]
pub(super) struct Options {
    scale: Vec2,
    offset: Vec2,
    clamps: bool,
    /// Of a normal map.
    pub strength: f32,
    /// The channel that holds a value.
    pub channel: Option<usize>,
}

fn number_count(option: &str) -> Option<usize> {
    OPTIONS.iter().find(|(name, _)| option.eq_ignore_ascii_case(name)).map(|&(_, count)| count)
}

impl Options {
    /// What follows a map's keyword: a file's name, which may hold spaces, with options before or after it.
    pub fn parse(statement: &str) -> (Self, &str) {
        let mut options = Self { scale: Vec2::ONE, offset: Vec2::ZERO, clamps: false, strength: 1.0, channel: None };
        let rest = options.read(statement);
        // A name can hold `#` too, as in `Material #3.png`, but not after its extension.
        let ends_name = |word: &&str| {
            number_count(word).is_some() || word.starts_with('#') && rest[..offset_in(rest, word)].contains('.')
        };
        let end = rest.split_ascii_whitespace().find(ends_name).map_or(rest.len(), |word| offset_in(rest, word));
        options.read(&rest[end..]);
        (options, rest[..end].trim_end())
    }

    /// Takes the options at the start of `rest`, and returns what is left.
    fn read<'a>(&mut self, mut rest: &'a str) -> &'a str {
        loop {
            let (option, after) = parts(rest);
            let is_unknown_option = option.starts_with('-') && !option.contains('.') && !parts(after).1.is_empty();
            let Some(most) = number_count(option).or(is_unknown_option.then_some(0)) else { return rest };
            let word = parts(after).0;
            rest = if most == 0 { parts(after).1 } else { after };
            let mut values = Vec::new();
            while values.len() < most
                && let Ok(value) = Numbers::default().one(parts(rest).0)
            {
                values.push(value as f32);
                rest = parts(rest).1;
            }
            let value =
                |place: usize, usual: f32| values.get(place).copied().filter(|v| v.is_finite()).unwrap_or(usual);
            match option.to_ascii_lowercase().as_str() {
                "-s" => self.scale = Vec2::new(value(0, 1.0), value(1, 1.0)),
                "-o" => self.offset = Vec2::new(value(0, 0.0), value(1, 0.0)),
                "-bm" => self.strength = value(0, 1.0),
                "-clamp" => self.clamps = word.eq_ignore_ascii_case("on"),
                "-imfchan" => self.channel = ["r", "g", "b", "m"].iter().position(|&name| name == word),
                _ => {}
            }
        }
    }

    /// `texture`, laid on the surface as these say.
    pub fn place(&self, texture: &Texture) -> Texture {
        // OBJ's v runs upward.
        let shift = Vec2::new(self.offset.x, 1.0 - self.scale.y - self.offset.y);
        Texture {
            wrap: [if self.clamps { Wrap::Clamp } else { Wrap::Repeat }; 2],
            transform: Affine2::from_scale_angle_translation(self.scale, 0.0, shift),
            ..texture.clone()
        }
    }
}

/// One channel of an image.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Layer {
    pub file: PathBuf,
    /// With `None`, the channel that it goes into; for alpha, the brightness if the image has no alpha.
    pub channel: Option<usize>,
    pub is_inverted: bool,
}

/// How to make a texture: an image, or white, with some channels replaced.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Recipe {
    pub base: Option<PathBuf>,
    pub layers: [Option<Layer>; 4],
    pub is_srgb: bool,
}

/// What came of a recipe. It has no texture if none of its files could be read.
#[derive(Default)]
pub(super) struct Built {
    pub texture: Option<Texture>,
    pub has_base: bool,
    pub has_layer: [bool; 4],
    /// Whether its alpha hides any of it.
    pub is_see_through: bool,
    pub failures: Vec<Error>,
}

impl Recipe {
    pub fn build(&self) -> Built {
        let mut built = Built::default();
        let mut images = BTreeMap::new();
        for file in self.base.iter().chain(self.layers.iter().flatten().map(|layer| &layer.file)) {
            let read = || image::read_pixels(file).map_err(|cause| built.failures.push(cause)).ok();
            images.entry(file).or_insert_with(read);
        }
        let base = self.base.as_ref().and_then(|file| images.remove(file)?);
        built.has_base = base.is_some();
        let white = |like: &RgbaImage| RgbaImage::from_pixel(like.width(), like.height(), Rgba([255; 4]));
        let largest = || images.values().flatten().max_by_key(|image| image.len());
        let Some(mut pixels) = base.or_else(|| largest().map(white)) else { return built };
        if let Some(finer) = largest().filter(|layer| layer.len() > pixels.len()) {
            pixels = imageops::resize(&pixels, finer.width(), finer.height(), FilterType::Triangle);
        }
        // An alpha channel that hides everything is one that its writer never filled.
        if pixels.pixels().all(|pixel| pixel[ALPHA] == 0) {
            pixels.pixels_mut().for_each(|pixel| pixel[ALPHA] = 255);
        }
        // A layer from the base's own file has gone with that, whose alpha stays as it is.
        for (target, layer) in self.layers.iter().enumerate() {
            if let Some((layer, image)) =
                layer.as_ref().and_then(|layer| Some((layer, images.get(&layer.file)?.as_ref()?)))
            {
                layer.copy(image, &mut pixels, target);
                built.has_layer[target] = true;
            }
        }
        built.is_see_through = has_alpha(&pixels);
        let encoding = if self.is_srgb { Encoding::Srgb } else { Encoding::Raw };
        built.texture = image::texture(&pixels, encoding).map_err(|cause| built.failures.push(cause)).ok();
        built
    }
}

fn has_alpha(image: &RgbaImage) -> bool {
    /// Lossy compression leaves an opaque image no lower than this.
    const OPAQUE: u8 = 250;
    image.pixels().any(|pixel| pixel[ALPHA] < OPAQUE)
}

impl Layer {
    fn copy(&self, image: &RgbaImage, pixels: &mut RgbaImage, target: usize) {
        let channel = self.channel.unwrap_or_else(|| if target == ALPHA && !has_alpha(image) { GREEN } else { target });
        let mut image = Cow::Borrowed(image);
        if image.dimensions() != pixels.dimensions() {
            image = Cow::Owned(imageops::resize(&*image, pixels.width(), pixels.height(), FilterType::Triangle));
        }
        for (pixel, source) in pixels.pixels_mut().zip(image.pixels()) {
            pixel[target] = if self.is_inverted { 255 - source[channel] } else { source[channel] };
        }
    }
}
