//! `umbray shade`.

use crate::choices::{GpuFlag, MethodFlag};
use crate::flags::RasterFlags;
use crate::job;
use crate::messages::tell;
use crate::values::{self, finite};
use clap::ArgGroup;
use serde_json::json;
use std::path::{Path, PathBuf};
use std::time::Instant;
use umbray::glam::DVec3;
use umbray::terrain::{GpuReport, HeightField, Location, Moment, ShadeLight, ShadeSettings, ShadowMap};
use umbray::{Error, MapFormat, Result, Sun};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    group = ArgGroup::new("source").required(true).args(["sun", "at", "light", "from"]),
    after_help = "Examples:
  umbray shade dem.tif --sun 240,10 -o shadow.tif
  umbray shade N42E001.hgt.zip --at 2026-06-21T18:30+02:00 -o evening.png
  umbray shade dem.tif --from 2026-12-21T00:00Z --to 2026-12-22T00:00Z -o hours.tif"
)]
pub struct Arguments {
    /// A .tif, .hgt, .hgt.zip, .asc or .png elevation raster
    dem: PathBuf,
    /// A .tif with 1 for lit, 0 for shadow and 255 for no data, or a .png to look at
    #[arg(short, long, value_name = "PATH")]
    output: PathBuf,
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
    #[arg(long, value_name = "AZIMUTH,ELEVATION", value_parser = values::sun, allow_hyphen_values = true, help_heading = "Light")]
    sun: Option<Sun>,
    /// The sun at this time, which needs its UTC offset: 2026-06-21T18:30+02:00
    #[arg(long, value_name = "TIME", help_heading = "Light")]
    at: Option<Moment>,
    /// A point light: metres east of the raster's middle, height, and metres south
    #[arg(long, value_name = "X,Y,Z", value_parser = values::point, allow_hyphen_values = true, help_heading = "Light")]
    light: Option<DVec3>,
    /// Hours of direct sun, from this time
    #[arg(long, value_name = "TIME", requires = "to", help_heading = "Light")]
    from: Option<Moment>,
    /// ... to this one
    #[arg(long, value_name = "TIME", requires = "from", conflicts_with_all = ["sun", "at", "light"], help_heading = "Light")]
    to: Option<Moment>,
    /// ... in steps such as 30s, 10m or 1h [default: 10m]
    #[arg(long, value_name = "LENGTH", value_parser = duration, conflicts_with_all = ["sun", "at", "light"], help_heading = "Light")]
    step: Option<f64>,
    /// Where the raster is, for the sun's position [default: from its georeference]
    #[arg(long, value_name = "LATITUDE,LONGITUDE", value_parser = location, allow_hyphen_values = true, help_heading = "Light")]
    location: Option<Location>,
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

fn location(text: &str) -> Result<Location, String> {
    match values::numbers(text)? {
        [latitude, longitude] if latitude.abs() > 90.0 || longitude.abs() > 180.0 => {
            Err("latitudes go to 90 and longitudes to 180".into())
        }
        [latitude_degrees, longitude_degrees] => Ok(Location { latitude_degrees, longitude_degrees }),
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let Arguments { dem, output, stats, .. } = arguments;
    MapFormat::of(output)?;
    let mut settings = ShadeSettings::default();
    (settings.curvature, settings.threads) = (arguments.curvature, arguments.threads);
    (settings.method, settings.gpu) = (arguments.method.into(), arguments.gpu.into());
    let field = umbray::load_heights(dem, &arguments.raster.options())?;
    field.notes().iter().for_each(|note| tell("note", format!("{}: {note}", dem.display())));
    for path in [Some(output.clone()), job::stats_file(stats.as_deref())].into_iter().flatten() {
        umbray::check_writable([path], [dem.as_path()])?;
    }

    let began = Instant::now();
    let mut facts = json!({ "seconds": 0, "cells": field.heights().len(), "no_data": field.voids() });
    if let Some((from, to)) = arguments.from.zip(arguments.to) {
        let (place, step) = (place(arguments, &field, dem)?, arguments.step.unwrap_or(600.0));
        let hours = job::with_bar(&output.display().to_string(), |bar| {
            field.sun_hours(place, [from, to], step, &settings, |share| bar("sun", share))
        })?;
        (facts["seconds"], facts["daylight_hours"]) = (json!(began.elapsed().as_secs_f64()), json!(hours.daylight()));
        facts["shadowed"] = json!(hours.cells().iter().filter(|&&hours| hours == 0.0).count());
        report(hours.gpu(), &mut facts);
        hours.save(&field, output)?;
    } else {
        let dated = arguments.at.map(|moment| Sun::at(moment, place(arguments, &field, dem)?)).transpose()?;
        let on_grid = dated.map(|sun| field.on_grid(sun));
        if let Some(sun) = dated.or(arguments.sun) {
            describe(sun, on_grid);
            facts["sun"] = json!({ "azimuth": sun.azimuth_degrees, "elevation": sun.elevation_degrees });
        }
        let sun = on_grid.or(arguments.sun);
        let light = sun.map_or(ShadeLight::Point(arguments.light.unwrap_or_default()), ShadeLight::Sun);
        if arguments
            .light
            .is_some_and(|light| field.surface_at(light.x, light.z).is_some_and(|ground| light.y < ground))
        {
            tell("warning", "the light is under the ground, so everything is in shadow");
        }
        let map = field.shade(light, &settings)?;
        facts["seconds"] = json!(began.elapsed().as_secs_f64());
        facts["shadowed"] = json!(map.cells().iter().filter(|&&cell| cell == ShadowMap::SHADOW).count());
        report(map.gpu(), &mut facts);
        map.save(&field, output)?;
    }
    job::write_stats(stats.as_deref(), &facts)
}

fn report(gpu: &GpuReport, facts: &mut serde_json::Value) {
    gpu.warning.iter().for_each(|warning| tell("warning", warning));
    gpu.counts.iter().for_each(|counts| facts["gpu"] = json!(counts));
}

fn place(arguments: &Arguments, field: &HeightField, dem: &Path) -> Result<Location> {
    arguments.location.or(field.location()).ok_or_else(|| {
        let remedy = "give --location LATITUDE,LONGITUDE, or the sun's angles with --sun";
        Error::NotInScene(format!(
            "{}: its georeference does not say where on the earth it is; {remedy}",
            dem.display()
        ))
    })
}

fn describe(sun: Sun, on_grid: Option<Sun>) {
    let turned =
        on_grid.map(|sun| sun.azimuth_degrees).filter(|azimuth| (azimuth - sun.azimuth_degrees).abs() >= 0.005);
    let turned = turned.map_or(String::new(), |azimuth| format!(" ({azimuth:.2} from the grid's north)"));
    let night = if sun.elevation_degrees <= 0.0 { ": not above the horizon, so everything is in shadow" } else { "" };
    tell(
        "note",
        format!("sun at azimuth {:.2}{turned}, elevation {:.2}{night}", sun.azimuth_degrees, sun.elevation_degrees),
    );
}
