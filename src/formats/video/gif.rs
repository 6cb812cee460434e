//! GIF. One palette serves all frames and the dither is a fixed pattern, so what stands still does not crawl.

use super::description::{Frames, Video};
use crate::Result;
use color_quant::NeuQuant;
use gif::{DisposalMethod, Encoder, Frame, Repeat};
use rustc_hash::FxHashMap;
use std::fs::File;
use std::io::{BufWriter, Write};

/// The palette is learnt from about so many pixels, of at most so many frames.
const SAMPLED_PIXELS: usize = 400_000;
const SAMPLED_FRAMES: usize = 24;
const TRANSPARENT: u8 = 255;
const BAYER: [[i16; 4]; 4] = [[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]];

pub(super) fn encode(video: &Video, file: &File, count: usize, frames: Frames) -> Result<()> {
    let (sampled, mut sample) = (count.min(SAMPLED_FRAMES), Vec::new());
    for place in (0..sampled).map(|step| step * count / sampled) {
        let frame = frames(place)?;
        let stride = (frame.pixels().len() * sampled / SAMPLED_PIXELS) | 1;
        sample.extend(
            frame
                .pixels()
                .step_by(stride)
                .filter(|pixel| pixel[3] >= 128)
                .map(|pixel| [pixel[0], pixel[1], pixel[2], 255]),
        );
    }
    sample.extend(sample.is_empty().then_some([0, 0, 0, 255]));
    // The network needs many pixels to settle, however few the picture has.
    let sample: Vec<_> = sample.iter().cycle().take(sample.len().max(SAMPLED_PIXELS / 4)).flatten().copied().collect();
    let (network, mut nearest) = (NeuQuant::new(1, TRANSPARENT.into(), &sample), FxHashMap::default());
    let palette = [network.color_map_rgb(), vec![0; 3]].concat();
    let mut index_of =
        |[r, g, b]: [u8; 3]| *nearest.entry([r, g, b]).or_insert_with(|| network.index_of(&[r, g, b, 255]) as u8);

    let ([width, height], failed) =
        (video.size.map(|side| side as u16), |cause: gif::EncodingError| video.failed(cause));
    let mut encoder = Encoder::new(BufWriter::new(file), width, height, &palette).map_err(failed)?;
    encoder.set_repeat(Repeat::Infinite).map_err(failed)?;
    // Delays are whole hundredths of a second, so they vary to keep the time.
    let start = |place: usize| (100.0 * place as f64 * f64::from(video.rate[1]) / f64::from(video.rate[0])).round();
    for place in 0..count {
        let pixels = frames(place)?;
        let indices = pixels.enumerate_pixels().map(|(x, y, pixel)| {
            let nudge = (BAYER[y as usize % 4][x as usize % 4] - 8) / 3;
            if pixel[3] < 128 {
                TRANSPARENT
            } else {
                index_of([0, 1, 2].map(|channel| (i16::from(pixel[channel]) + nudge).clamp(0, 255) as u8))
            }
        });
        let (delay, transparent) =
            ((start(place + 1) - start(place)) as u16, video.is_transparent.then_some(TRANSPARENT));
        let dispose = if video.is_transparent { DisposalMethod::Background } else { DisposalMethod::Keep };
        encoder
            .write_frame(&Frame {
                width,
                height,
                delay,
                transparent,
                dispose,
                buffer: indices.collect(),
                ..Frame::default()
            })
            .map_err(failed)?;
    }
    encoder.into_inner().map_err(failed)?.flush().map_err(|cause| video.failed(cause))
}
