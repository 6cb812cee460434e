//! `umbray shade`.

use crate::choices::{GpuFlag, MethodFlag, Switch};
use crate::flags::RasterFlags;
use crate::job;
use crate::messages::tell;
use crate::sun;
use crate::values::{self, finite};
use clap::ArgGroup;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::Instant;
use umbray::glam::{DVec2, DVec3};
use umbray::terrain::{
    ClearSky, GpuReport, HeightField, Location, Moment, Period, ShadeLight, ShadeSettings, ShadowMap, ValueMap,
};
use umbray::{Error, HorizonProfile, MapFormat, Result, Sun};

const LIGHT: &str = "Light";
const PERIOD: &str = "A period";
const SKY: &str = "In place of a light";
/// The flags that take the place of a period.
const NO_PERIOD: [&str; 5] = ["sun", "at", "light", "sky_view", "horizon"];
/// The sun moves 15 degrees in this time.
const LONGEST_STEP_SECONDS: f64 = 3600.0;

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    group = ArgGroup::new("source").required(true).args(["sun", "at", "light", "from", "sky_view", "horizon"]),
    after_help = "Examples:
  umbray shade dem.tif --sun 240,10 -o shadow.tif
  umbray shade N42E001.hgt.zip N42E002.hgt.zip --at 2026-06-21T18:30+02:00 -o evening.png
  umbray shade dem.tif --from 2026-01-01T00:00+01:00 --to 2027-01-01T00:00+01:00 -o hours.tif
  umbray shade dem.tif --from 2026-12-21T00:00Z --to 2026-12-22T00:00Z --irradiation -o kwh.png
  umbray shade dem.vrt --sky-view -o sky.tif
  umbray shade dem.tif --horizon 360 --point 391500,3797000 -o chart.png"
)]
pub struct Arguments {
    /// A .tif, .vrt, .hgt, .hgt.zip, .asc or .png elevation raster, or several tiles of one
    #[arg(required = true, value_parser = values::tile())]
    dem: Vec<PathBuf>,
    /// A .tif of the values (1 for lit, 0 for shadow and 255 for no data), or a .png to look at; for a point, a .csv
    /// or .png
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
    /// A legend under a .png map [default: on, but for a shadow map]
    #[arg(long, value_enum)]
    legend: Option<Switch>,
    /// Write statistics as JSON; - is standard output
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// How the map is worked out
    #[arg(long, value_enum, default_value = "auto")]
    method: MethodFlag,
    /// When the GPU is used; only queries use it
    #[arg(long, value_enum, default_value = "auto")]
    gpu: GpuFlag,
    /// Let the ground fall away as the earth does
    #[arg(long)]
    curvature: bool,
    /// Worker threads [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Degrees clockwise from the grid's north, and above the horizon
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = values::sun, allow_hyphen_values = true, help_heading = LIGHT)]
    sun: Option<Sun>,
    /// The sun at this time, which needs its UTC offset: 2026-06-21T18:30+02:00
    #[arg(long, value_name = "TIME", help_heading = LIGHT)]
    at: Option<Moment>,
    /// A point light: metres east of the raster's middle, height, and metres south
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true, help_heading = LIGHT)]
    light: Option<DVec3>,
    /// Where the raster is, for the sun's position [default: from its georeference]
    #[arg(long, value_name = "LATITUDE,LONGITUDE", value_parser = values::location, allow_hyphen_values = true, help_heading = LIGHT)]
    location: Option<Location>,

    /// Hours of direct sun, from this time
    #[arg(long, value_name = "TIME", value_parser = Moment::with_offset, requires = "to", help_heading = PERIOD)]
    from: Option<(Moment, i32)>,
    /// ... to this one
    #[arg(long, value_name = "TIME", requires = "from", conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    to: Option<Moment>,
    /// ... in steps such as 30s, 10m or 1h [default: 10m]
    #[arg(long, value_name = "LENGTH", value_parser = duration, conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    step: Option<f64>,
    /// Count only this part of each day, such as 09:00-15:00, in the offset of --from
    #[arg(long, value_name = "FROM-TO", value_parser = hours, conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    hours: Option<[f64; 2]>,
    /// One band for each step, named by its time, in place of the sum
    #[arg(long, conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    each_step: bool,
    /// Clear-sky kWh/m² on the sloping ground by the ESRA model, in place of hours
    #[arg(long, conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    irradiation: bool,
    /// The air's Linke turbidity, for --irradiation [default: 3]
    #[arg(long, value_name = "FACTOR", value_parser = finite, requires = "irradiation", conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    linke: Option<f64>,
    /// The share of the light that the ground reflects, for --irradiation [default: 0.2]
    #[arg(long, value_name = "SHARE", value_parser = finite, requires = "irradiation", conflicts_with_all = NO_PERIOD, help_heading = PERIOD)]
    albedo: Option<f64>,

    /// The cosine-weighted share of the sky that a level surface sees, from 0 to 1
    #[arg(long, help_heading = SKY)]
    sky_view: bool,
    /// N bands of the horizon's elevation in degrees, clockwise from the grid's north
    #[arg(long, value_name = "N", help_heading = SKY)]
    horizon: Option<u32>,
    /// With --horizon: only this place, in the raster's coordinates, as a table or a chart with the sun's paths
    #[arg(long, value_name = "X,Y", value_parser = values::numbers::<2>, allow_hyphen_values = true, help_heading = SKY)]
    #[arg(conflicts_with_all = ["sun", "at", "light", "from", "sky_view"])]
    point: Option<[f64; 2]>,
    #[command(flatten)]
    raster: RasterFlags,
}

fn duration(text: &str) -> Result<f64, String> {
    let units = [("s", 1.0), ("min", 60.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0)];
    let seconds = units.into_iter().find_map(|(unit, seconds)| Some(finite(text.strip_suffix(unit)?).ok()? * seconds));
    seconds
        .filter(|&seconds| seconds > 0.0)
        .ok_or_else(|| "write a length above 0 with its unit, like 30s, 10m or 1h".into())
}

/// In seconds after midnight.
fn hours(text: &str) -> Result<[f64; 2], String> {
    let time = |text: &str| {
        let (hour, minute) = text.trim().split_once(':').unwrap_or((text.trim(), "0"));
        let minute = minute.parse::<u8>().ok().filter(|&minute| minute < 60)?;
        Some(3600.0 * f64::from(hour.parse::<u8>().ok()?) + 60.0 * f64::from(minute)).filter(|&time| time <= 86_400.0)
    };
    let times = text.split_once('-').and_then(|(from, to)| Some([time(from)?, time(to)?]));
    times.ok_or_else(|| "write two times from 00:00 to 24:00, like 09:00-15:00".into())
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { dem, output, stats, .. } = arguments;
    if arguments.point.is_none() {
        MapFormat::of(output)?;
    }
    let mut settings = ShadeSettings::default();
    settings.curvature = arguments.curvature;
    settings.threads = arguments.threads;
    settings.method = arguments.method.into();
    settings.gpu = arguments.gpu.into();
    let mut options = arguments.raster.options();
    options.surroundings = true;
    let field = umbray::load_tiles(dem, &options)?;
    field.notes().iter().for_each(|note| tell("note", format!("{}: {note}", dem[0].display())));
    field.warnings().iter().for_each(|warning| tell("warning", format!("{}: {warning}", dem[0].display())));
    for path in [Some(output.clone()), job::stats_file(stats.as_deref())].into_iter().flatten() {
        umbray::check_writable([path], field.sources())?;
    }

    let facts = json!({ "seconds": 0, "cells": field.heights().len(), "no_data": field.voids() });
    let mut run = Run { arguments, field: &field, settings, began: Instant::now(), facts };
    if let Some(((from, utc_offset_seconds), to)) = arguments.from.zip(arguments.to) {
        let mut period = Period::new(from, to, arguments.step.unwrap_or(600.0));
        period.hours = arguments.hours;
        period.utc_offset_seconds = utc_offset_seconds;
        run.period(&period)?;
    } else if let Some(directions) = arguments.horizon {
        run.horizons(directions)?;
    } else if arguments.sky_view {
        let map = run.with_bar("sky", |progress| field.sky_view(&run.settings, progress))?;
        run.save(&map)?;
    } else {
        run.shadow_map()?;
    }
    job::write_stats(stats.as_deref(), &run.facts)
}

struct Run<'a> {
    arguments: &'a Arguments,
    field: &'a HeightField,
    settings: ShadeSettings,
    began: Instant,
    /// The statistics.
    facts: Value,
}

impl Run<'_> {
    fn with_bar<T>(&self, label: &str, work: impl FnOnce(&(dyn Fn(f64) + Sync)) -> Result<T>) -> Result<T> {
        job::with_bar(&self.arguments.output.display().to_string(), |bar| work(&|share| bar(label, share)))
    }

    fn place(&self) -> Result<Location> {
        sun::place(self.arguments.location, Some(self.field), &self.arguments.dem[0])
    }

    /// Notes the time, and what the GPU did.
    fn finish(&mut self, gpu: &GpuReport) {
        self.facts["seconds"] = json!(self.began.elapsed().as_secs_f64());
        gpu.warning.iter().for_each(|warning| tell("warning", warning));
        gpu.counts.iter().for_each(|counts| self.facts["gpu"] = json!(counts));
    }

    fn save(&mut self, map: &ValueMap) -> Result<()> {
        self.finish(map.gpu());
        map.save(self.field, &self.arguments.output, self.arguments.legend.is_none_or(bool::from))
    }

    fn shadow_map(&mut self) -> Result<()> {
        let Self { arguments, field, .. } = *self;
        let suns = match (arguments.at, arguments.sun) {
            (Some(moment), _) => Some(sun::at(moment, arguments.location, Some(field), &arguments.dem[0])?),
            (None, Some(given)) => {
                sun::describe_north(field);
                sun::describe(given, given);
                Some([given; 2])
            }
            (None, None) => None,
        };
        let light = if let Some([sun, on_grid]) = suns {
            self.facts["sun"] = json!({ "azimuth": sun.azimuth_degrees, "elevation": sun.elevation_degrees });
            ShadeLight::Sun(on_grid)
        } else {
            let point = arguments.light.unwrap_or_default();
            if field.surface_at(point.x, point.z).is_some_and(|ground| point.y < ground) {
                tell("warning", "the light is under the ground, so everything is in shadow");
            }
            ShadeLight::Point(point)
        };
        let map = field.shade(light, &self.settings)?;
        self.facts["shadowed"] = json!(map.cells().iter().filter(|&&cell| cell == ShadowMap::SHADOW).count());
        self.finish(map.gpu());
        map.save_with_legend(field, &arguments.output, arguments.legend.is_some_and(bool::from))
    }

    fn period(&mut self, period: &Period) -> Result<()> {
        let Self { arguments, field, .. } = *self;
        let place = self.place()?;
        if period.hours.is_some() {
            sun::warn_of_foreign_clock(place, period.utc_offset_seconds.into());
        }
        let step = period.step_seconds.min(period.to.unix_seconds - period.from.unix_seconds);
        if step > LONGEST_STEP_SECONDS && !arguments.each_step {
            let hours = (step / 3600.0) as f32;
            let cause = "each counts whole, as day or night, by the sun at its middle";
            tell(
                "warning",
                format!("a step of {hours} h is too long for the sum to mean much: {cause}; use --step 1h or less"),
            );
        }
        let sky = arguments.irradiation.then(|| self.clear_sky());
        if arguments.each_step {
            let (daylight, gpu) = self.with_bar("steps", |progress| {
                field.save_each_step(place, period, sky, &self.settings, &arguments.output, progress)
            })?;
            self.facts["bands"] = json!(period.steps()?);
            self.facts["daylight_hours"] = json!(daylight);
            self.finish(&gpu);
            return Ok(());
        }
        let map = self.with_bar("sun", |progress| field.insolation(place, period, sky, &self.settings, progress))?;
        self.facts["daylight_hours"] = json!(map.daylight());
        if sky.is_none() {
            self.facts["shadowed"] = json!(map.cells().iter().filter(|&&hours| hours == 0.0).count());
        }
        self.save(&map)
    }

    fn clear_sky(&self) -> ClearSky {
        let mut sky = ClearSky::default();
        sky.linke_turbidity = self.arguments.linke.unwrap_or(sky.linke_turbidity);
        sky.albedo = self.arguments.albedo.unwrap_or(sky.albedo);
        let ClearSky { linke_turbidity, albedo, .. } = sky;
        tell(
            "note",
            format!("kWh/m² by the ESRA clear-sky model, with Linke turbidity {linke_turbidity} and albedo {albedo}"),
        );
        sky
    }

    fn horizons(&mut self, directions: u32) -> Result<()> {
        let Self { arguments, field, .. } = *self;
        let output = &arguments.output;
        sun::describe_north(field);
        let Some(point) = arguments.point.map(DVec2::from) else {
            self.with_bar("horizons", |progress| field.save_horizons(directions, &self.settings, output, progress))?;
            self.facts["bands"] = json!(directions);
            self.finish(&GpuReport::default());
            return Ok(());
        };
        let profile = HorizonProfile::new(field, point, directions, &self.settings).map_err(|error| match error {
            Error::NotInScene(cause) => Error::NotInScene(format!("{}: {cause}", arguments.dem[0].display())),
            other => other,
        })?;
        self.finish(&GpuReport::default());
        let place = arguments.location.or(field.location_at(point));
        match (MapFormat::of(output), place) {
            (Ok(MapFormat::Png), None) => {
                tell("warning", "the chart has no sun's paths; give --location LATITUDE,LONGITUDE")
            }
            (Ok(MapFormat::Png), Some(_)) => sun::warn_of_unknown_north(field),
            _ => {}
        }
        profile.save(place, output)
    }
}
