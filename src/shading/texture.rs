//! Reading textures for a group of lanes.

use crate::geometry::lanes::{Column, Column3, Floats, Group, Ints, gather};
use crate::geometry::math::{log2, saturate};
use crate::geometry::{Bounded, V3, Vectors};
use crate::scene::{Encoding, Mipmap, Texture, Wrap};
use fearless_simd::prelude::*;
use glam::{Affine2, Mat3A, Vec3};

/// The most samples along a footprint. One that is longer for its width is blurred across.
const MOST_TAPS: f32 = 8.0;

/// Where a ray batch's hits are in a texture.
#[derive(Default)]
pub(crate) struct TextureCoordinates {
    pub uv: [Column; 2],
    /// The covariance of the ray's cone in texture space: uu, uv and vv. Only with mipmaps.
    pub footprint: Column3,
}

/// One level of the mipmap for each lane.
struct Levels<S: Simd> {
    width: Ints<S>,
    height: Ints<S>,
    first: Ints<S>,
}

impl<S: Simd> Levels<S> {
    #[inline(always)]
    fn at(group: Group<S>, image: &Mipmap, level: Ints<S>) -> Self {
        let simd = group.simd;
        let top = image.levels[0];
        // Neighbouring lanes are seldom at more than two levels.
        let mut first = Ints::<S>::splat(simd, 0);
        let mut rest = group.bits;
        while rest != 0 {
            let number = level[rest.trailing_zeros() as usize];
            let found = image.levels.get(number as usize).map_or(0, |level| level.first as i32);
            first = level.simd_eq(number).select(Ints::<S>::splat(simd, found), first);
            rest &= !level.simd_eq(number).to_bitmask();
        }
        let width = Ints::<S>::splat(simd, top.width as i32);
        let height = Ints::<S>::splat(simd, top.height as i32);
        Self { width: (width >> level).max(1), height: (height >> level).max(1), first }
    }
}

/// The texture's colour on the group's surfaces: with `mipmaps`, its mean over each ray's footprint.
#[inline(always)]
pub(crate) fn read<S: Simd>(
    group: Group<S>,
    texture: &Texture,
    sets: &[TextureCoordinates; 2],
    mipmaps: bool,
) -> Vectors<S> {
    shared(group, Source { texture, wants_alpha: false }, sets, mipmaps)
}

/// Like [`read`], for its alpha.
#[inline(always)]
pub(crate) fn read_alpha<S: Simd>(
    group: Group<S>,
    texture: &Texture,
    sets: &[TextureCoordinates; 2],
    mipmaps: bool,
) -> Floats<S> {
    shared(group, Source { texture, wants_alpha: true }, sets, mipmaps).x
}

#[derive(Clone, Copy)]
struct Source<'a> {
    texture: &'a Texture,
    /// Whether all three channels are to hold the alpha.
    wants_alpha: bool,
}

/// The one copy of [`filtered`] that every map uses.
#[inline(never)]
fn shared<S: Simd>(group: Group<S>, source: Source, sets: &[TextureCoordinates; 2], mipmaps: bool) -> Vectors<S> {
    group.simd.vectorize(
        #[inline(always)]
        || filtered(group, source, sets, mipmaps),
    )
}

#[inline(always)]
fn filtered<S: Simd>(group: Group<S>, source: Source, sets: &[TextureCoordinates; 2], mipmaps: bool) -> Vectors<S> {
    let simd = group.simd;
    let texture = source.texture;
    let image = &*source.texture.image;
    let zero = group.splat(0.0);
    let TextureCoordinates { uv, footprint } = &sets[usize::from(texture.second_uvs)];
    let mut u = uv[0].load(group);
    let mut v = uv[1].load(group);
    let mut footprint = footprint.load(group);
    if texture.transform != Affine2::IDENTITY {
        let [a, c, b, d, right, down] = texture.transform.to_cols_array();
        (u, v) = (u * a + v * b + right, u * c + v * d + down);
        let covariance = [a * a, a * c, c * c, 2.0 * a * b, a * d + b * c, 2.0 * c * d, b * b, b * d, d * d];
        footprint = footprint.transformed(&Mat3A::from_cols_array(&covariance));
    }
    let (u, v) = (u * texture.repeat.x, v * texture.repeat.y);
    let top = image.levels[0];
    if !mipmaps {
        let width = Ints::<S>::splat(simd, top.width as i32);
        let height = Ints::<S>::splat(simd, top.height as i32);
        return bilinear(group, source, &Levels { width, height, first: Ints::<S>::splat(simd, 0) }, u, v);
    }

    // The axes of the footprint's ellipse, in texels, are the eigenvectors of its covariance.
    let per_u = top.width as f32 * texture.repeat.x;
    let per_v = top.height as f32 * texture.repeat.y;
    let footprint = footprint * V3::splat(simd, [per_u * per_u, per_u * per_v, per_v * per_v]);
    let known = footprint.abs().dot(V3::splat(simd, Vec3::ONE)).simd_lt(1e18);
    let V3 { x: uu, y: uv, z: vv } = footprint.or_else(known, V3::splat(simd, [1e18, 0.0, 1e18]));
    let mean = (uu + vv) * 0.5;
    let lean = (uu - vv) * 0.5;
    let gap = (lean * lean + uv * uv).sqrt();
    let length = (mean + gap).sqrt();
    let breadth = (mean - gap).at_least(0.0).sqrt().at_least(length * (1.0 / MOST_TAPS)).at_least(1.0);
    let axis = V3::new(gap + lean, uv, zero).or_else(lean.simd_gt(0.0), V3::new(uv, gap - lean, zero)).unit();
    // Each tap is as wide as the footprint, so they spread over only what that leaves of its length.
    let span = (length - breadth).at_least(0.0);
    let span_u = axis.x * span * (1.0 / top.width as f32);
    let span_v = axis.y * span * (1.0 / top.height as f32);
    let taps = group.mask().select((span / breadth + 0.75).ceil().min(MOST_TAPS), zero);

    let last = (image.levels.len() - 1) as f32;
    let level = log2::<S>(breadth).max(0.0).min(last);
    let coarser_share = level - level.floor();
    let any_coarser = group.lanes_where(coarser_share.simd_gt(0.0)) != 0;
    let finer = Levels::at(group, image, level.floor().to_int());
    let coarser = Levels::at(group, image, level.ceil().to_int());
    let mut sum = V3::grey(zero);
    for tap in 0..taps.reduce_max() as u32 {
        let along = (group.splat(tap as f32) - (taps - 1.0) * 0.5) / (taps - 1.0).max(1.0);
        let (u, v) = (u + span_u * along, v + span_v * along);
        let group = group.within(group.lanes_where(taps.simd_gt(tap as f32)));
        let mut color = bilinear(group, source, &finer, u, v);
        if any_coarser {
            color = color.lerp(bilinear(group, source, &coarser, u, v), coarser_share);
        }
        sum = (sum + color).or_else(taps.simd_gt(tap as f32), sum);
    }
    sum.scaled(taps.recip())
}

#[inline(always)]
fn bilinear<S: Simd>(group: Group<S>, source: Source, levels: &Levels<S>, u: Floats<S>, v: Floats<S>) -> Vectors<S> {
    let texture = source.texture;
    let (left, right, rightward) = neighbours::<S>(u, levels.width, texture.wrap[0]);
    let (upper, lower, downward) = neighbours::<S>(v, levels.height, texture.wrap[1]);
    let upper = upper * levels.width + levels.first;
    let lower = lower * levels.width + levels.first;
    let image = &*texture.image;
    let (rightward, downward) =
        if texture.blocky { ((rightward + 0.5).floor(), (downward + 0.5).floor()) } else { (rightward, downward) };
    // All loads are issued before any is used, so that their cache misses overlap.
    let upper_left = gather(group, &image.texels, upper + left);
    let upper_right = gather(group, &image.texels, upper + right);
    let lower_left = gather(group, &image.texels, lower + left);
    let lower_right = gather(group, &image.texels, lower + right);
    let unlike = (upper_left ^ upper_right) | (upper_left ^ lower_left) | (upper_left ^ lower_right);
    if group.lanes_where(unlike.simd_ne(0)) == 0 {
        return color::<S>(source, upper_left);
    }
    let above = color::<S>(source, upper_left).lerp(color::<S>(source, upper_right), rightward);
    let below = color::<S>(source, lower_left).lerp(color::<S>(source, lower_right), rightward);
    above.lerp(below, downward)
}

/// The texels on either side of a coordinate, and the second one's share.
#[inline(always)]
fn neighbours<S: Simd>(at: Floats<S>, size: Ints<S>, wrap: Wrap) -> (Ints<S>, Ints<S>, Floats<S>) {
    let within = match wrap {
        Wrap::Repeat => at - at.floor(),
        Wrap::Mirror => -(at - (at * 0.5).floor() * 2.0 - 1.0).abs() + 1.0,
        Wrap::Clamp => at,
    };
    let position = saturate::<S>(within) * size.to_float::<Floats<S>>() - 0.5;
    let before: Ints<S> = position.floor().to_int();
    let after = before + 1;
    let (before, after) = match wrap {
        Wrap::Repeat => (before.simd_lt(0).select(size - 1, before), after.simd_ge(size).select(after - size, after)),
        Wrap::Mirror | Wrap::Clamp => (before.max(0), after.min(size - 1)),
    };
    (before, after, position - position.floor())
}

#[inline(always)]
fn color<S: Simd>(Source { texture, wants_alpha }: Source, texels: Ints<S>) -> Vectors<S> {
    let encoding = texture.image.encoding;
    if wants_alpha {
        return V3::grey((texels >> 24 & 255).to_float::<Floats<S>>() / 255.0);
    }
    V3::new(channel::<S>(encoding, texels), channel::<S>(encoding, texels >> 8), channel::<S>(encoding, texels >> 16))
}

/// The value of each lowest byte.
#[inline(always)]
fn channel<S: Simd>(encoding: Encoding, bytes: Ints<S>) -> Floats<S> {
    let code = (bytes & 255).to_float::<Floats<S>>() * (1.0 / 255.0);
    if encoding == Encoding::Raw {
        return code;
    }
    // The sRGB curve, to a twentieth of a byte's step. A table would have to be read lane by lane.
    let curve = (((code * -0.109_801_6 + 0.515_638_7) * code + 0.565_478_2) * code + 0.027_604_5) * code + 0.001_080_4;
    code.simd_lt(0.04045).select(code * (1.0 / 12.92), curve.min(1.0))
}
