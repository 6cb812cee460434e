//! Vertex colours, whose range the files do not state.

use crate::color::linear_from_srgb;
use crate::scene::GRAIN;
use glam::{Vec3, Vec4};
use rayon::prelude::*;

/// The value that stands for full strength among colours whose greatest channel is `most`.
pub(in crate::formats) fn full_scale(most: f32) -> f32 {
    // Filters overshoot a little.
    let scales = [1.0, 255.0, 65_535.0, i32::MAX as f32];
    scales.into_iter().find(|&scale| most <= 1.5 * scale).unwrap_or(u32::MAX as f32)
}

pub(in crate::formats) fn greatest(colors: &[Vec3]) -> f32 {
    colors.par_chunks(GRAIN).map(greatest_of_some).reduce(|| 0.0, f32::max)
}

fn greatest_of_some(colors: &[Vec3]) -> f32 {
    colors.iter().filter(|color| color.is_finite()).fold(Vec3::ZERO, |most, &color| most.max(color)).max_element()
}

/// Linear colours, from sRGB channels that run from 0 to `full`. What is not a number is full.
pub(in crate::formats) fn linear(colors: &[Vec3], full: f32) -> Vec<Vec4> {
    let bytes: [f32; 256] = std::array::from_fn(|byte| linear_from_srgb(byte as f32 / 255.0));
    let channel = |value: f32| match value as u8 {
        byte if full == 255.0 && f32::from(byte) == value => bytes[usize::from(byte)],
        _ if value.is_nan() => 1.0,
        _ => linear_from_srgb((value / full).clamp(0.0, 1.0)),
    };
    colors.par_iter().with_min_len(GRAIN).map(|color| color.map(channel).extend(1.0)).collect()
}
