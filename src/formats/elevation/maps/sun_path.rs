//! The horizon around one place: as a table, or as a chart with the sun's paths.

use super::canvas::{Canvas, Color, INK, LETTER, PAPER, text_width};
use crate::formats::output::write_atomically;
use crate::formats::source::extension;
use crate::terrain::{HeightField, Horizons, Location, Moment, ShadeSettings, Sun};
use crate::{Error, Result, limits};
use glam::{DVec2, IVec2, Vec2};
use std::path::Path;

const SIZE: IVec2 = IVec2::new(1160, 640);
/// The plot's top left corner, and its size.
const CORNER: IVec2 = IVec2::new(56, 56);
const PLOT: IVec2 = IVec2::new(1080, 516);

const SKY: Color = [240, 246, 253, 255];
const GROUND: Color = [122, 128, 112, 255];
const GRID: Color = [150, 160, 175, 255];
const SUN_SEEN: Color = [226, 120, 20, 255];
const SUN_HIDDEN: Color = [190, 192, 180, 255];
const HOUR_LINE: Color = [214, 176, 130, 255];

/// The 21st of each month from solstice to solstice; the other half of the year repeats them. The year hardly matters.
const DATES: [(&str, &str); 7] =
    [("01", "Jan"), ("02", "Feb"), ("03", "Mar"), ("04", "Apr"), ("05", "May"), ("06", "Jun"), ("12", "Dec")];
const MINUTES_A_DAY: usize = 1440;

/// The horizon around one cell of a height field.
#[derive(Clone, Debug)]
pub struct HorizonProfile {
    point: DVec2,
    height_metres: f32,
    north_degrees: f64,
    elevations: Vec<f32>,
}

impl HorizonProfile {
    /// At the cell that holds `point`, which is in the raster's own coordinates.
    ///
    /// # Errors
    /// If the point is outside the raster or in a void, or the directions are 0 or past the limit.
    pub fn new(field: &HeightField, point: DVec2, directions: u32, settings: &ShadeSettings) -> Result<Self> {
        if !(1..=limits::BANDS).contains(&(directions as usize)) {
            return Err(Error::Setting(format!("a horizon has from 1 to {} directions", limits::BANDS)));
        }
        let refused = |cause: String| Error::NotInScene(format!("the point {},{} {cause}", point.x, point.y));
        let [least, most] = field.map_bounds();
        let outside =
            format!("is outside the raster, which runs from {},{} to {},{}", least.x, least.y, most.x, most.y);
        let cell = field.cell_at(point).ok_or_else(|| refused(outside))?;
        let height_metres = field.height(cell[0] as isize, cell[1] as isize);
        if height_metres.is_nan() {
            return Err(refused("is in a void".into()));
        }
        let elevations = field.horizons(settings)?.around(cell, directions)?;
        Ok(Self { point, height_metres, north_degrees: field.north_degrees().unwrap_or(0.0), elevations })
    }

    /// In degrees, at even steps clockwise from the grid's north.
    pub fn elevations(&self) -> &[f32] {
        &self.elevations
    }

    /// Writes a `.csv` table or a `.png` chart, whole or not at all. With a `place`, the chart has the sun's paths.
    ///
    /// # Errors
    /// If `path` names neither or cannot be written, or the place is not on the earth.
    pub fn save(&self, place: Option<Location>, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        match extension(path).as_str() {
            "csv" => write_atomically(path, self.table().as_bytes()),
            "png" => Chart::draw(self, place)?.save(path),
            _ => Err(Error::Setting(format!("{}: the name for one point must end in .csv or .png", path.display()))),
        }
    }

    fn table(&self) -> String {
        let rows = Horizons::azimuths(self.elevations.len() as u32).zip(&self.elevations);
        let rows = rows.map(|(azimuth, elevation)| format!("{},{elevation:.3}\n", azimuth as f32));
        std::iter::once("azimuth_degrees,horizon_degrees\n".to_owned()).chain(rows).collect()
    }

    /// Linear between the directions.
    fn toward(&self, azimuth_degrees: f64) -> f64 {
        let place = azimuth_degrees.rem_euclid(360.0) / 360.0 * self.elevations.len() as f64;
        let [before, after] =
            [0, 1].map(|next| f64::from(self.elevations[(place as usize + next) % self.elevations.len()]));
        before + (after - before) * place.fract()
    }

    fn lets_through(&self, sun: Sun) -> bool {
        sun.elevation_degrees > self.toward(sun.azimuth_degrees).max(0.0)
    }

    /// The sun at each minute of solar time on the 21st of a month, from the grid's north.
    fn sun_path(&self, month: &str, place: Location) -> Result<Vec<Sun>> {
        let midday: Moment = format!("2026-{month}-21T12:00Z").parse()?;
        let mean_noon = midday.unix_seconds - place.longitude_degrees * 240.0;
        let sun_at = |minute: i32| {
            let sun = Sun::at(Moment { unix_seconds: mean_noon + 60.0 * f64::from(minute) }, place)?;
            Ok(Sun { azimuth_degrees: sun.azimuth_degrees + self.north_degrees, ..sun })
        };
        // The equation of time stays within 17 minutes.
        let half_day = MINUTES_A_DAY as i32 / 2;
        let suns = (-half_day - 17..=half_day + 17).map(sun_at).collect::<Result<Vec<_>>>()?;
        let noon_after = |first: &usize| suns[first + MINUTES_A_DAY / 2].elevation_degrees;
        let first = (0..=2 * 17).max_by(|a, b| noon_after(a).total_cmp(&noon_after(b))).unwrap_or(0);
        Ok(suns[first..=first + MINUTES_A_DAY].to_vec())
    }
}

/// Elevation over azimuth, with the noon sun in the middle.
struct Chart<'a> {
    profile: &'a HorizonProfile,
    canvas: Canvas,
    left_degrees: f64,
    /// The elevations at the plot's bottom and top.
    range: [f64; 2],
}

impl<'a> Chart<'a> {
    fn draw(profile: &'a HorizonProfile, place: Option<Location>) -> Result<Canvas> {
        let paths = place.iter().flat_map(|&place| DATES.map(|(month, _)| profile.sun_path(month, place)));
        let paths = paths.collect::<Result<Vec<_>>>()?;
        let ground = || profile.elevations.iter().copied().map(f64::from);
        let highest = paths.iter().flatten().map(|sun| sun.elevation_degrees).chain(ground()).fold(10.0, f64::max);
        let lowest = ground().fold(0.0, f64::min);
        let noon = place.map_or(180.0, |place| if place.latitude_degrees < 0.0 { 0.0 } else { 180.0 });
        let mut chart = Self {
            profile,
            canvas: Canvas::new(SIZE),
            left_degrees: ((noon + profile.north_degrees) / 90.0).round() * 90.0 - 180.0,
            range: [(lowest / 10.0).floor() * 10.0, ((highest + 5.0) / 10.0).ceil().min(9.0) * 10.0],
        };
        chart.ground();
        chart.axes();
        chart.suns(&paths);
        chart.captions(place);
        Ok(chart.canvas)
    }

    fn y_of(&self, elevation_degrees: f64) -> f32 {
        let [bottom, top] = self.range;
        CORNER.y as f32 + PLOT.y as f32 * ((top - elevation_degrees) / (top - bottom)) as f32
    }

    fn place_of(&self, sun: Sun) -> Vec2 {
        let share = (sun.azimuth_degrees - self.left_degrees).rem_euclid(360.0) / 360.0;
        Vec2::new(CORNER.x as f32 + PLOT.x as f32 * share as f32, self.y_of(sun.elevation_degrees))
    }

    fn ground(&mut self) {
        self.canvas.rectangle(CORNER, PLOT, SKY);
        for x in 0..PLOT.x {
            let azimuth = self.left_degrees + 360.0 * (f64::from(x) + 0.5) / f64::from(PLOT.x);
            let skyline = self.y_of(self.profile.toward(azimuth));
            for y in skyline as i32..CORNER.y + PLOT.y {
                self.canvas.blend(IVec2::new(CORNER.x + x, y), GROUND, y as f32 + 1.0 - skyline);
            }
        }
    }

    fn axes(&mut self) {
        for degrees in (0..=360).step_by(30) {
            let x = CORNER.x + PLOT.x * degrees / 360;
            (0..PLOT.y).for_each(|y| self.canvas.blend(IVec2::new(x, CORNER.y + y), GRID, 0.35));
            let azimuth = (self.left_degrees as i32 + degrees).rem_euclid(360);
            let compass = if azimuth % 90 == 0 { ["N ", "E ", "S ", "W "][azimuth as usize / 90] } else { "" };
            self.canvas.text(&format!("{compass}{azimuth}°"), IVec2::new(x, CORNER.y + PLOT.y + 6), 0.5, INK);
        }
        for degrees in (self.range[0] as i32..=self.range[1] as i32).step_by(10) {
            let y = self.y_of(degrees.into()) as i32;
            let strength = if degrees == 0 { 1.0 } else { 0.35 };
            (0..PLOT.x).for_each(|x| self.canvas.blend(IVec2::new(CORNER.x + x, y), GRID, strength));
            self.canvas.text(&format!("{degrees}°"), IVec2::new(CORNER.x - 8, y - LETTER.y / 2), 1.0, INK);
        }
    }

    /// A line between two suns, unless one is down or it would cross the plot's seam.
    fn join(&mut self, suns: [Sun; 2], width: f32, color: Color) {
        let ends = suns.map(|sun| self.place_of(sun));
        if suns.iter().all(|sun| sun.elevation_degrees >= 0.0) && (ends[0].x - ends[1].x).abs() < PLOT.x as f32 / 2.0 {
            let is_seen = suns.iter().all(|&sun| self.profile.lets_through(sun));
            self.canvas.line(ends, width, if is_seen { color } else { SUN_HIDDEN });
        }
    }

    fn suns(&mut self, paths: &[Vec<Sun>]) {
        let noon_of = |path: &[Sun]| path[MINUTES_A_DAY / 2];
        // By the sun's declination, which is least in December.
        let mut ordered: Vec<_> = paths.iter().zip(DATES).collect();
        ordered.rotate_right(paths.len().min(1));
        for minute in (0..MINUTES_A_DAY).step_by(60) {
            ordered.windows(2).for_each(|pair| self.join([pair[0].0[minute], pair[1].0[minute]], 1.0, HOUR_LINE));
            let highest = paths
                .iter()
                .map(|path| path[minute])
                .max_by(|a, b| a.elevation_degrees.total_cmp(&b.elevation_degrees));
            if let Some(sun) = highest.filter(|sun| sun.elevation_degrees > 0.0) {
                let at = self.place_of(sun).as_ivec2();
                let outward = (at.x - CORNER.x - PLOT.x / 2) / 20;
                self.canvas.text(&format!("{}h", minute / 60), at + IVec2::new(outward.clamp(-14, 14), -24), 0.5, INK);
            }
        }
        for (path, _) in &ordered {
            path.windows(2).for_each(|pair| self.join([pair[0], pair[1]], 1.8, SUN_SEEN));
        }
        let mut taken = Vec::<IVec2>::new();
        // The solstices and the equinox have first claim to a label.
        for (path, (_, month)) in [0, 6, 3, 2, 4, 1, 5].into_iter().filter_map(|place| ordered.get(place)) {
            let minutes = path[1..].iter().filter(|&&sun| self.profile.lets_through(sun)).count();
            let label = format!("21 {month}: {:.1} h", minutes as f64 / 60.0);
            let size = IVec2::new(text_width(&label) + 6, LETTER.y);
            let at = self.place_of(noon_of(path)).as_ivec2() - size / 2;
            let at = at.with_x(at.x.clamp(CORNER.x, CORNER.x + PLOT.x - size.x));
            if noon_of(path).elevation_degrees > 0.0 && taken.iter().all(|other| (other - at).abs().cmpge(size).any()) {
                self.canvas.rectangle(at, size, PAPER);
                self.canvas.text(&label, at + IVec2::new(3, 0), 0.0, INK);
                taken.push(at);
            }
        }
    }

    fn captions(&mut self, place: Option<Location>) {
        let HorizonProfile { point, height_metres, .. } = self.profile;
        let mut title = format!("Horizon at {}, {}, height {height_metres:.1} m", point.x, point.y);
        let mut caption = String::from("Elevation in degrees, over the azimuth from the grid's north.");
        if let Some(Location { latitude_degrees, longitude_degrees }) = place {
            title += &format!("; latitude {latitude_degrees:.4}°, longitude {longitude_degrees:.4}°");
            caption += " The sun's paths give each day's hours of direct sun; the marks are solar time.";
        }
        self.canvas.text(&title, IVec2::new(CORNER.x, 14), 0.0, INK);
        self.canvas.text(&caption, IVec2::new(CORNER.x, SIZE.y - 30), 0.0, INK);
    }
}
