//! Images on surfaces, and their mipmaps.

use super::Encoding;
use crate::color::{linear_from_srgb, plain_byte, srgb_byte};
use crate::{Error, Result, limits};
use glam::{Affine2, Vec2, Vec3, Vec4};
use rayon::prelude::*;
use std::fmt;
use std::sync::Arc;

/// What lies beyond the edge of a texture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Wrap {
    /// The image again.
    Repeat,
    /// The image again, mirrored each time.
    Mirror,
    /// The edge's colour.
    Clamp,
}

/// An image and how it is laid on a surface. Clones share the image.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Texture {
    /// Along u and along v.
    pub wrap: [Wrap; 2],
    /// Multiplies the texture coordinates.
    pub repeat: Vec2,
    /// Moves the texture coordinates, before they are multiplied.
    pub transform: Affine2,
    /// Whether it follows a mesh's second set of texture coordinates.
    pub second_uvs: bool,
    /// Whether its texels are seen as squares from close by, and not blended.
    pub blocky: bool,
    pub(crate) image: Arc<Mipmap>,
}

impl Texture {
    /// A repeating texture from RGBA bytes, top row first.
    ///
    /// # Errors
    /// If the size is 0, past the limit, or not that of the bytes.
    pub fn new(width: u32, height: u32, rgba: &[u8], encoding: Encoding) -> Result<Self> {
        limits::check_image([width, height]).map_err(Error::Scene)?;
        if rgba.len() != 4 * width as usize * height as usize {
            return Err(Error::Scene(format!("{} bytes are not {width}x{height} RGBA pixels", rgba.len())));
        }
        // With room for the smaller levels.
        let mut texels = Vec::with_capacity(rgba.len() / 3 + width.max(height) as usize);
        texels.extend(rgba.as_chunks().0.iter().map(|&bytes| i32::from_le_bytes(bytes)));
        let image = Arc::new(Mipmap::new(width, height, texels, encoding));
        Ok(Self {
            wrap: [Wrap::Repeat; 2],
            repeat: Vec2::ONE,
            transform: Affine2::IDENTITY,
            second_uvs: false,
            blocky: false,
            image,
        })
    }

    /// The colour and alpha of the full image at one point.
    pub(crate) fn at(&self, uv: Vec2) -> Vec4 {
        let (top, uv) = (self.image.levels[0], self.transform.transform_point2(uv) * self.repeat);
        let neighbours = |at: f32, size: u32, wrap: Wrap| {
            let (position, size) = (at * size as f32 - 0.5, i64::from(size));
            let position = if self.blocky { (position + 0.5).floor() } else { position };
            let whole = position.clamp(-1e15, 1e15) as i64;
            let before = whole - i64::from(whole as f32 > position);
            let inside = |texel: i64| match wrap {
                _ if (0..size).contains(&texel) => texel,
                Wrap::Repeat => texel.rem_euclid(size),
                Wrap::Mirror => texel.rem_euclid(2 * size).min((-1 - texel).rem_euclid(2 * size)),
                Wrap::Clamp => texel.clamp(0, size - 1),
            };
            (
                [inside(before) as usize, inside(before + 1) as usize],
                (position - before as f32).clamp(0.0, 1.0).max(0.0),
            )
        };
        let ([left, right], rightward) = neighbours(uv.x, top.width, self.wrap[0]);
        let (rows, downward) = neighbours(uv.y, top.height, self.wrap[1]);
        let [upper, lower] = rows.map(|row| &self.image.texels[row * top.width as usize..]);
        let texels = [upper[left], upper[right], lower[left], lower[right]];
        let color = |corner: usize| self.image.color(texels[corner]);
        if texels == [texels[0]; 4] {
            return color(0);
        }
        let above = color(0) + (color(1) - color(0)) * rightward;
        let below = color(2) + (color(3) - color(2)) * rightward;
        above + (below - above) * downward
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Level {
    pub width: u32,
    pub height: u32,
    /// The index of its first texel.
    pub first: u32,
}

/// An image at full size and at each half size down to one texel.
pub(crate) struct Mipmap {
    pub levels: Vec<Level>,
    /// Red is the lowest byte.
    pub texels: Vec<i32>,
    pub encoding: Encoding,
    /// The value of each byte of a colour channel.
    pub decoded: [f32; 256],
}

impl fmt::Debug for Mipmap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Mipmap({}x{})", self.levels[0].width, self.levels[0].height)
    }
}

impl Mipmap {
    fn new(width: u32, height: u32, mut texels: Vec<i32>, encoding: Encoding) -> Self {
        let decoded = std::array::from_fn(|byte| match encoding {
            Encoding::Srgb => linear_from_srgb(byte as f32 / 255.0),
            Encoding::Raw => byte as f32 / 255.0,
        });
        let mut fine = Level { width, height, first: 0 };
        let mut mipmap = Self { levels: vec![fine], texels: Vec::new(), encoding, decoded };
        while fine.width > 1 || fine.height > 1 {
            let first = texels.len();
            let coarse =
                Level { width: (fine.width / 2).max(1), height: (fine.height / 2).max(1), first: first as u32 };
            texels.resize(first + coarse.width as usize * coarse.height as usize, 0);
            let (finer, level) = texels.split_at_mut(first);
            let rows = level.par_chunks_mut(coarse.width as usize).with_min_len(32).enumerate();
            rows.for_each(|(y, row)| mipmap.fill_row(&finer[fine.first as usize..], [fine, coarse], y, row));
            mipmap.levels.push(coarse);
            fine = coarse;
        }
        Self { texels, ..mipmap }
    }

    /// Row `y` of `coarse`, from the `texels` of `fine` under it, averaged in linear light.
    fn fill_row(&self, texels: &[i32], [fine, coarse]: [Level; 2], y: usize, row: &mut [i32]) {
        let fine_row = |row: usize| &texels[row * fine.width as usize..][..fine.width as usize];
        if fine.width.is_multiple_of(2) && fine.height.is_multiple_of(2) {
            let [above, below] = [2 * y, 2 * y + 1].map(|row| fine_row(row).as_chunks::<2>().0);
            for (texel, (&[a, b], &[c, d])) in row.iter_mut().zip(above.iter().zip(below)) {
                let is_plain = a == b && a == c && a == d;
                let mean = || (self.color(a) + self.color(b) + self.color(c) + self.color(d)) * 0.25;
                *texel = if is_plain { a } else { self.texel(mean()) };
            }
            return;
        }
        for (x, texel) in (0..).zip(row) {
            let mut sum = Vec4::ZERO;
            for (row, row_share) in coverage(y as u32, fine.height, coarse.height) {
                for (column, share) in coverage(x, fine.width, coarse.width) {
                    sum += self.color(fine_row(row as usize)[column as usize]) * (share * row_share);
                }
            }
            *texel = self.texel(sum);
        }
    }

    #[inline]
    fn texel(&self, color: Vec4) -> i32 {
        let [r, g, b] = color.truncate().to_array().map(|value| match self.encoding {
            Encoding::Srgb => srgb_byte(value),
            Encoding::Raw => plain_byte(value),
        });
        i32::from_le_bytes([r, g, b, plain_byte(color.w)])
    }

    #[inline]
    fn color(&self, texel: i32) -> Vec4 {
        let [r, g, b, a] = texel.to_le_bytes().map(usize::from);
        Vec4::new(self.decoded[r], self.decoded[g], self.decoded[b], a as f32 / 255.0)
    }

    /// Whether `accepts` takes the alpha of any texel.
    pub fn has_alpha_where(&self, accepts: impl Fn(f32) -> bool) -> bool {
        // The small levels come last, and usually answer at once.
        self.texels.iter().rev().any(|&texel| accepts(f32::from(texel.to_le_bytes()[3]) / 255.0))
    }

    /// The mean colour of the whole image.
    pub fn mean(&self) -> Vec3 {
        self.mean_with_alpha().truncate()
    }

    pub fn mean_with_alpha(&self) -> Vec4 {
        self.color(self.texels[self.texels.len() - 1])
    }
}

/// The fine texels under coarse texel `at`, each with its share. Odd sizes make it three.
fn coverage(at: u32, fine: u32, coarse: u32) -> impl Iterator<Item = (u32, f32)> {
    let shares = match fine {
        1 => [1.0, 0.0, 0.0],
        _ if fine.is_multiple_of(2) => [0.5, 0.5, 0.0],
        _ => [coarse - at, coarse, at + 1].map(|share| share as f32 / fine as f32),
    };
    (2 * at..).zip(shares).filter(|&(_, share)| share > 0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn odd_sizes_keep_the_mean() {
        let rgba: Vec<_> = (0..35).flat_map(|i| [if i % 7 == 6 { 252 } else { 0 }, 100, 7 * i, 255]).collect();
        let mean = Texture::new(7, 5, &rgba, Encoding::Raw).unwrap().image.mean() * 255.0;
        assert!(mean.abs_diff_eq(Vec3::new(36.0, 100.0, 119.0), 1.0), "{mean}");
    }

    #[test]
    fn srgb_is_averaged_as_light() {
        let mean = Texture::new(2, 1, &[0, 0, 0, 255, 255, 255, 255, 255], Encoding::Srgb).unwrap().image.mean();
        assert!(mean.abs_diff_eq(Vec3::splat(0.5), 0.005), "{mean}");
    }
}
