//! A pass as it is drawn: in floats, or straight in the bytes of its PNG, which take a fifth of the memory.

use crate::picture::{Content, Picture};

pub(crate) enum Rendered {
    Floats(Picture),
    Bytes(BytePicture),
}

/// What [`Picture::to_rgb8`] would give, or with alpha [`Picture::to_rgba8`].
pub(crate) struct BytePicture {
    pub size: [u32; 2],
    pub bytes: Vec<u8>,
    pub has_alpha: bool,
    content: Content,
}

/// Some whole rows of a pass.
pub(crate) enum Band<'a> {
    Floats(&'a mut [[f32; 4]]),
    Rgb(&'a mut [[u8; 3]], Content),
    Rgba(&'a mut [[u8; 4]], Content),
}

impl Rendered {
    /// With this `background` in every pixel, which is opaque unless it is `transparent`.
    pub fn filled(size: [u32; 2], background: f32, content: Content, transparent: bool, as_bytes: bool) -> Self {
        let count = size[0] as usize * size[1] as usize;
        let pixel = [background, background, background, if transparent { 0.0 } else { 1.0 }];
        if !as_bytes {
            return Self::Floats(Picture { size, pixels: vec![pixel; count], content, transparent });
        }
        let one = Picture { size: [1; 2], pixels: vec![pixel], content, transparent };
        let bytes = if transparent { one.to_rgba8() } else { one.to_rgb8() }.repeat(count);
        Self::Bytes(BytePicture { size, bytes, has_alpha: transparent, content })
    }

    /// Its rows, so many at a time.
    pub fn bands(&mut self, rows: u32) -> Vec<Band<'_>> {
        let length = |size: [u32; 2]| size[0] as usize * rows as usize;
        match self {
            Self::Floats(Picture { size, pixels, .. }) => pixels.chunks_mut(length(*size)).map(Band::Floats).collect(),
            Self::Bytes(BytePicture { size, bytes, has_alpha: false, content }) => {
                bytes.as_chunks_mut().0.chunks_mut(length(*size)).map(|band| Band::Rgb(band, *content)).collect()
            }
            Self::Bytes(BytePicture { size, bytes, has_alpha: true, content }) => {
                bytes.as_chunks_mut().0.chunks_mut(length(*size)).map(|band| Band::Rgba(band, *content)).collect()
            }
        }
    }

    /// `None` if it has only bytes.
    pub fn into_picture(self) -> Option<Picture> {
        if let Self::Floats(picture) = self { Some(picture) } else { None }
    }
}

impl Band<'_> {
    /// Gives each of some pixels, by its place in the band, an opaque value.
    #[inline(always)]
    pub fn draw(&mut self, values: impl Iterator<Item = (usize, [f32; 3])>) {
        match self {
            Self::Floats(pixels) => values.for_each(|(place, [x, y, z])| pixels[place] = [x, y, z, 1.0]),
            Self::Rgb(pixels, content) => values.for_each(|(place, value)| pixels[place] = content.bytes(value)),
            Self::Rgba(pixels, content) => {
                for (place, value) in values {
                    let [r, g, b] = content.bytes(value);
                    pixels[place] = [r, g, b, u8::MAX];
                }
            }
        }
    }
}
