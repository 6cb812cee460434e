//! The strip under a PNG map that says what its colours mean, and how large it is.

use super::canvas::{Canvas, Color, INK, LETTER, opaque, text_width};
use crate::color::heat;
use crate::portable::Portable;
use glam::IVec2;

/// The strip is drawn at least this wide, and magnified once for each `WIDTH_PER_ZOOM` of the map's width.
const LEAST_WIDTH: i32 = 420;
const WIDTH_PER_ZOOM: i32 = 700;
const MOST_ZOOM: i32 = 32;
const HEIGHT: i32 = 66;
const MARGIN: i32 = 14;
/// The top of the colours, and their height.
const KEY_TOP: i32 = 28;
const KEY_HEIGHT: i32 = 12;
const LABEL_TOP: i32 = KEY_TOP + KEY_HEIGHT + 6;
/// The room for the scale bar.
const SCALE_WIDTH: i32 = 100;

pub(super) struct Legend {
    /// With the unit.
    pub title: String,
    pub key: Key,
}

pub(super) enum Key {
    /// The values at the two ends of the heat map's colours.
    Ramp([f32; 2]),
    Classes(Vec<(Color, &'static str)>),
}

impl Legend {
    /// `map` with the strip under it. Beside a narrow map, the picture is transparent.
    pub fn under(&self, map: Canvas, metres_per_pixel: f64) -> Canvas {
        let zoom = (map.size.x / WIDTH_PER_ZOOM).clamp(1, MOST_ZOOM);
        let width = map.size.x.max(LEAST_WIDTH);
        let strip = self.draw((width + zoom - 1) / zoom, metres_per_pixel * f64::from(zoom));
        let mut pixels = Vec::with_capacity(width as usize * (map.size.y + HEIGHT * zoom) as usize);
        for row in map.pixels.chunks(map.size.x as usize) {
            pixels.extend(row.iter().chain(std::iter::repeat(&[0; 4])).take(width as usize));
        }
        for row in strip.pixels.chunks(strip.size.x as usize) {
            (0..zoom).for_each(|_| pixels.extend((0..width).map(|x| row[(x / zoom) as usize])));
        }
        Canvas { size: IVec2::new(width, map.size.y + HEIGHT * zoom), pixels }
    }

    fn draw(&self, width: i32, metres_per_pixel: f64) -> Canvas {
        let mut strip = Canvas::new(IVec2::new(width, HEIGHT));
        strip.text(&self.title, IVec2::new(MARGIN, 7), 0.0, INK);
        match &self.key {
            Key::Ramp(range) => ramp(&mut strip, *range, (width - SCALE_WIDTH - 4 * MARGIN).min(420)),
            Key::Classes(classes) => {
                let mut left = MARGIN;
                for &(color, name) in classes {
                    strip.rectangle(IVec2::new(left, KEY_TOP), IVec2::new(24, KEY_HEIGHT + 2), INK);
                    strip.rectangle(IVec2::new(left + 1, KEY_TOP + 1), IVec2::new(22, KEY_HEIGHT), color);
                    strip.text(name, IVec2::new(left + 30, KEY_TOP), 0.0, INK);
                    left += 50 + text_width(name);
                }
            }
        }
        let metres = round_below(f64::from(SCALE_WIDTH) * metres_per_pixel);
        let length = (metres / metres_per_pixel).round() as i32;
        let label = if metres >= 1000.0 { format!("{} km", metres / 1000.0) } else { format!("{} m", metres as f32) };
        strip.rectangle(IVec2::new(width - MARGIN - length, KEY_TOP + KEY_HEIGHT - 4), IVec2::new(length, 4), INK);
        strip.text(&label, IVec2::new(width - MARGIN, LABEL_TOP), 1.0, INK);
        strip
    }
}

fn ramp(strip: &mut Canvas, [low, high]: [f32; 2], length: i32) {
    for x in 0..length {
        let color = opaque(heat(x as f32 / (length - 1) as f32));
        strip.rectangle(IVec2::new(MARGIN + x, KEY_TOP), IVec2::new(1, KEY_HEIGHT), color);
    }
    let [low, span] = [low, high - low].map(f64::from);
    let most_ticks = length / (7 * LETTER.x);
    let step = round_below(2.5 * span / f64::from(most_ticks));
    let decimals = (-step.portable_log10().floor()).max(0.0) as usize;
    let ticks = (0..=most_ticks).map(|tick| ((low / step).ceil() + f64::from(tick)) * step);
    for value in ticks.take_while(|value| *value <= low + span * (1.0 + 1e-6)) {
        let x = MARGIN + ((value - low) / span * f64::from(length - 1)).round() as i32;
        strip.rectangle(IVec2::new(x, KEY_TOP + KEY_HEIGHT), IVec2::new(1, 4), INK);
        strip.text(&format!("{value:.decimals$}"), IVec2::new(x + 1, LABEL_TOP), 0.5, INK);
    }
}

/// The greatest of 1, 2 and 5 times a power of ten that is not above `value`.
fn round_below(value: f64) -> f64 {
    let power = 10_f64.portable_powf(value.portable_log10().floor());
    [5.0, 2.0].into_iter().find(|digit| digit * power <= value).unwrap_or(1.0) * power
}
