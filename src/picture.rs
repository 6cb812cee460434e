//! A rendered frame.

use crate::color::{SrgbEncoder, linear_from_srgb, plain_byte};
use glam::Vec3A;

/// What a picture's numbers mean, and so how they become bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Content {
    /// Linear light.
    Light,
    /// Colours that are pixel values already.
    DisplayColor,
    /// Shares from 0 to 1.
    Share,
    /// Distances, shown from white at the nearest that the scene's bounds allow to dark at the farthest.
    Depth { near: f32, far: f32 },
    /// Unit vectors.
    Normal,
    /// Whole numbers, shown as a colour each.
    Id,
    /// Pixels to the right and down, shown from 128 on.
    Motion,
}

/// The pixels of one frame. Write it with [`save`](crate::save).
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    pub(crate) size: [u32; 2],
    pub(crate) pixels: Vec<[f32; 4]>,
    pub(crate) content: Content,
    pub(crate) transparent: bool,
}

impl Picture {
    /// Pixels across.
    pub fn width(&self) -> u32 {
        self.size[0]
    }

    /// Pixels down.
    pub fn height(&self) -> u32 {
        self.size[1]
    }

    /// The values of the [`Pass`](crate::Pass), and alpha, top row first. Colours are multiplied by alpha.
    pub fn pixels(&self) -> &[[f32; 4]] {
        &self.pixels
    }

    /// Three bytes a pixel, as an 8-bit file holds them. What is transparent is black.
    pub fn to_rgb8(&self) -> Vec<u8> {
        let pixels = self.pixels.iter();
        let bytes: Vec<_> = if self.content == Content::Light {
            let encoder = SrgbEncoder::get();
            pixels.map(|&pixel| encoder.bytes(Vec3A::from_vec4(pixel.into()))).collect()
        } else {
            pixels.map(|&[r, g, b, _]| self.content.bytes([r, g, b])).collect()
        };
        bytes.into_flattened()
    }

    /// Four bytes a pixel, as a PNG holds them: colours are not multiplied by alpha.
    pub fn to_rgba8(&self) -> Vec<u8> {
        let straight = |&[r, g, b, alpha]: &[f32; 4]| {
            let [r, g, b] = self.content.bytes([r, g, b].map(|value| if alpha > 0.0 { value / alpha } else { value }));
            [r, g, b, plain_byte(alpha)]
        };
        self.pixels.iter().map(straight).collect::<Vec<_>>().into_flattened()
    }

    /// Four floats a pixel, as an EXR holds them: colours as linear light, other passes as they are.
    pub fn to_linear(&self) -> Vec<f32> {
        let linear = |&[r, g, b, alpha]: &[f32; 4]| {
            let decode = |value: f32| if alpha > 0.0 { linear_from_srgb(value / alpha) * alpha } else { 0.0 };
            if self.content == Content::DisplayColor {
                [decode(r), decode(g), decode(b), alpha]
            } else {
                [r, g, b, alpha]
            }
        };
        self.pixels.iter().flat_map(linear).collect()
    }
}

impl Content {
    #[inline(always)]
    pub fn bytes(self, value: [f32; 3]) -> [u8; 3] {
        match self {
            Content::Light => SrgbEncoder::get().bytes(value.into()),
            Content::DisplayColor | Content::Share => value.map(plain_byte),
            Content::Depth { .. } if value[0] == f32::INFINITY => [0; 3],
            Content::Depth { near, far } => {
                [plain_byte((far - value[0]) / (far - near).max(f32::MIN_POSITIVE)).max(1); 3]
            }
            Content::Normal if value == [0.0; 3] => [0; 3],
            Content::Normal => value.map(|component| plain_byte(component * 0.5 + 0.5)),
            Content::Motion => [value[0], value[1], 0.0].map(|pixels| (pixels + 128.5) as u8),
            // An odd factor gives every 24-bit number a colour of its own, and neighbours unlike ones.
            Content::Id => {
                let [r, g, b, _] = (value[0] as u32).wrapping_mul(0x9E_5F_C7).to_le_bytes();
                [r, g, b]
            }
        }
    }
}
