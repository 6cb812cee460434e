//! Animated PNG.

use super::description::{Frames, Video};
use crate::Result;
use image::DynamicImage;
use std::fs::File;
use std::io::BufWriter;

pub(super) fn encode(video: &Video, file: &File, count: usize, frames: Frames) -> Result<()> {
    let failed = |cause: png::EncodingError| video.failed(cause);
    let mut encoder = png::Encoder::new(BufWriter::new(file), video.size[0], video.size[1]);
    encoder.set_color(if video.is_transparent { png::ColorType::Rgba } else { png::ColorType::Rgb });
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    encoder
        .set_animated(count as u32, 0)
        .and_then(|()| encoder.set_frame_delay(video.rate[1], video.rate[0]))
        .map_err(failed)?;
    let mut writer = encoder.write_header().map_err(failed)?;
    for place in 0..count {
        let frame = frames(place)?;
        writer
            .write_image_data(&if video.is_transparent {
                frame.into_raw()
            } else {
                DynamicImage::from(frame).into_rgb8().into_raw()
            })
            .map_err(failed)?;
    }
    writer.finish().map_err(failed)
}
