//! The window's pixels: the picture, stretched to fit, under the text and the timeline.

use super::controls::{Controls, HELP, TIMELINE_HEIGHT};
use embedded_graphics::mono_font::{MonoFont, MonoTextStyle, iso_8859_1::FONT_7X13};
use embedded_graphics::pixelcolor::Rgb888;
use embedded_graphics::prelude::*;
use embedded_graphics::text::{Baseline, Text};
use umbray::{Overlay, ShadowMethod, TerrainShadows};

const FONT: &MonoFont = &FONT_7X13;
const MARGIN: usize = 4;
const WHITE: Rgb888 = Rgb888::new(240, 240, 240);
const RED: Rgb888 = Rgb888::new(255, 120, 110);
const AMBER: u32 = 0xF0_B040;

#[derive(Default)]
pub struct Screen {
    pub pixels: Vec<u32>,
    size: [usize; 2],
}

impl OriginDimensions for Screen {
    fn size(&self) -> Size {
        Size::new(self.size[0] as u32, self.size[1] as u32)
    }
}

impl DrawTarget for Screen {
    type Color = Rgb888;
    type Error = std::convert::Infallible;

    fn draw_iter<I: IntoIterator<Item = Pixel<Rgb888>>>(&mut self, pixels: I) -> Result<(), Self::Error> {
        let inside = self.bounding_box();
        for Pixel(at, color) in pixels.into_iter().filter(|pixel| inside.contains(pixel.0)) {
            self.pixels[at.y as usize * self.size[0] + at.x as usize] = color.into_storage();
        }
        Ok(())
    }
}

impl Screen {
    /// Returns the size.
    pub fn compose(&mut self, controls: &Controls) -> [usize; 2] {
        let [width, height] = controls.wish.settings.size.unwrap_or([1; 2]).map(|side| side as usize);
        self.size = [width, height];
        self.pixels.resize(width * height, 0);
        match &controls.shown {
            Some(shown) => self.stretch(&shown.pixels, shown.size.map(|side| side as usize)),
            None => self.pixels.fill(0x20_2124),
        }
        let mut top = 0;
        if controls.shows_text {
            top = self.write(top, status(controls).iter().chain(controls.remarks()).map(String::as_str), WHITE);
        }
        if let Some(error) = &controls.error {
            top = self.write(top, [error.as_str(), "This is the last scene that could be read."].into_iter(), RED);
        }
        if controls.shows_help {
            self.write(top + 2 * MARGIN, HELP.lines(), WHITE);
        }
        if controls.shows_text && controls.frames() > 1 {
            let (top, reached) = (
                height.saturating_sub(TIMELINE_HEIGHT as usize),
                (controls.position() + 0.5) / f64::from(controls.frames()),
            );
            let reached = (reached * width as f64) as usize;
            self.paint([0, top, width, height], darken);
            self.paint([0, top + 7, reached, top + 9], |_| AMBER);
            self.paint([reached.saturating_sub(2), top + 2, reached + 2, height.saturating_sub(2)], |_| AMBER);
        }
        self.size
    }

    fn stretch(&mut self, pixels: &[u32], [columns, rows]: [usize; 2]) {
        let ([width, height], mut above) = (self.size, None);
        let sources: Vec<_> = (0..width).map(|x| (2 * x + 1) * columns / (2 * width)).collect();
        for (y, row) in (0..height).map(|y| (y, (2 * y + 1) * rows / (2 * height))) {
            if above.replace(row) == Some(row) {
                self.pixels.copy_within((y - 1) * width..y * width, y * width);
            } else {
                self.pixels[y * width..]
                    .iter_mut()
                    .zip(&sources)
                    .for_each(|(pixel, source)| *pixel = pixels[row * columns + source]);
            }
        }
    }

    fn paint(&mut self, [left, top, right, bottom]: [usize; 4], color: impl Fn(u32) -> u32) {
        for row in self.pixels.chunks_mut(self.size[0]).take(bottom).skip(top) {
            row.iter_mut().take(right).skip(left).for_each(|pixel| *pixel = color(*pixel));
        }
    }

    /// Writes lines on a dark panel, folded to the window's width. Returns the row below it.
    fn write<'a>(&mut self, top: usize, lines: impl Iterator<Item = &'a str>, color: Rgb888) -> usize {
        let (letter, pitch) = (FONT.character_size.width as usize, FONT.character_size.height as usize + 2);
        let room = (self.size[0].saturating_sub(2 * MARGIN) / letter).max(1);
        let fold = |line: &str| {
            let letters: Vec<_> =
                crate::messages::printable(line).chars().chain(line.is_empty().then_some(' ')).collect();
            letters.chunks(room).map(String::from_iter).collect::<Vec<_>>()
        };
        let lines: Vec<_> = lines.flat_map(fold).collect();
        let (widest, bottom) =
            (lines.iter().map(|line| line.chars().count()).max().unwrap_or(0), top + lines.len() * pitch + MARGIN);
        self.paint([0, top, widest * letter + 2 * MARGIN, bottom], darken);
        for (row, line) in lines.iter().enumerate() {
            let at = Point::new(MARGIN as i32, (top + MARGIN + row * pitch) as i32);
            let Ok(_) = Text::with_baseline(line, at, MonoTextStyle::new(FONT, color), Baseline::Top).draw(self);
        }
        bottom
    }
}

fn darken(pixel: u32) -> u32 {
    pixel >> 2 & 0x3F_3F3F
}

fn status(controls: &Controls) -> Vec<String> {
    let (Some(shown), settings) = (&controls.shown, &controls.wish.settings) else { return vec!["loading".into()] };
    let frame = if controls.frames() > 1 {
        format!("frame {} of {}  ", shown.position.floor(), controls.frames())
    } else {
        String::new()
    };
    let depth = shown.depth.map_or(String::new(), |depth| format!(", depth {depth}"));
    let method = match settings.shadows {
        ShadowMethod::Map => "shadow maps",
        ShadowMethod::ViewMap => "view-dependent maps",
        _ => "traced shadows",
    };
    let terrain = if settings.terrain_shadows == TerrainShadows::Query { ", terrain by query" } else { "" };
    let (milliseconds, millions, [width, height]) = (shown.seconds * 1e3, shown.rays as f64 / 1e6, shown.size);
    let mut lines = vec![
        format!(
            "{frame}{width}x{height}{depth}  {milliseconds:.0} ms  {millions:.2} M rays  {}  H: help",
            controls.state()
        ),
        format!("{method}{terrain}; culling {:?}, {:.0}% culled", settings.shadow_cull, shown.culled_share * 100.0)
            .to_lowercase(),
    ];
    lines.extend(settings.gi.map(|gi| format!("global illumination: {gi:?}").to_lowercase()));
    lines.extend(settings.sun.map(|sun| format!("sun {},{}", sun.azimuth_degrees, sun.elevation_degrees)));
    lines.extend(controls.wish.overlay.map(|overlay| match overlay {
        Overlay::Cost => "shadow cost: lighter is dearer".into(),
        Overlay::States => "cream: known lit  blue: known shadowed  orange: traced".into(),
        Overlay::TerrainLevels => "terrain levels: red is full detail, then orange, yellow, green...".into(),
        _ => "red boxes: hidden by the Z-buffer".into(),
    }));
    lines
}
