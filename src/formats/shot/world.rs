//! A shot's `[world]` and `[render]` tables.

use super::table::Table;
use super::value::Value;
use crate::formats::image;
use crate::formats::options::LoadOptions;
use crate::scene::{Environment, Gi, Gradient, Scene, Timeline, Tone};
use crate::{Result, limits};

pub(super) fn read(world: Option<Value>, scene: &mut Scene) -> Result<()> {
    let Some(world) = world.map(Value::table).transpose()? else { return Ok(()) };
    world.allow(&[&[
        "sky",
        "ambient",
        "background",
        "haze",
        "environment",
        "environment_strength",
        "environment_turn",
        "studio",
    ]])?;
    scene.studio = world.read("studio", Value::flag)?.unwrap_or(false);
    if let Some(name) = world.get("environment") {
        let mut panorama =
            image::read_panorama(&name.path()?).map_err(|cause| name.error(format!("is unusable: {cause}")))?;
        panorama.strength = world.read("environment_strength", Value::not_negative)?.unwrap_or(1.0) as f32;
        panorama.turn_degrees = world.read("environment_turn", Value::number)?.unwrap_or(0.0);
        scene.panorama = Some(panorama);
        scene.sources.insert(name.path()?);
    } else if let Some(stray) = world.values().find(|value| value.key.starts_with("environment_")) {
        return Err(stray.error("needs an `environment`"));
    }
    let sky = world.read("sky", gradient)?.unwrap_or(scene.environment.sky);
    let ambient = match world.get("ambient") {
        Some(share) if share.is_number() => sky.diffused(share.not_negative()? as f32),
        Some(colors) => gradient(colors)?,
        None => sky.diffused(Environment::AMBIENT_SHARE),
    };
    scene.environment = Environment {
        sky,
        ambient,
        backdrop: world.read("background", Value::color)?,
        haze_distance: world.read("haze", Value::positive)?,
    };
    Ok(())
}

fn gradient(value: Value) -> Result<Gradient> {
    let Ok(table) = value.table() else { return value.color().map(Gradient::flat) };
    table.allow(&[&["zenith", "horizon", "ground"]])?;
    let (zenith, horizon) = (table.require("zenith")?.color()?, table.require("horizon")?.color()?);
    Ok(Gradient { zenith, horizon, ground: table.read("ground", Value::color)?.unwrap_or(horizon) })
}

/// Comes last, because a shot with no duration lasts until its last key.
pub(super) fn read_render(top: &Table, options: &LoadOptions, scene: &mut Scene) -> Result<()> {
    let (mut fps, mut duration, mut blamed) = (options.fps, None, *top);
    if let Some(render) = top.read("render", Value::table)? {
        render.allow(&[
            &[
                "size",
                "fps",
                "duration",
                "samples",
                "depth",
                "exposure",
                "tone",
                "shadow_plane",
                "gi",
                "gi_quality",
                "shutter",
            ],
            super::camera::LENS_KEYS,
            super::camera::CHOICE_KEYS,
        ])?;
        scene.camera_choice = super::camera::read_choice(&render)?;
        scene.gi =
            render.read("gi", |value| value.choice(&[("off", Gi::Off), ("cached", Gi::Cached), ("path", Gi::Path)]))?;
        scene.gi_quality = render.read("gi_quality", |value| Ok(value.within(limits::GI_QUALITY)? as f32))?;
        scene.shutter = render.read("shutter", |value| value.within(0.0..=1.0))?;
        scene.tone = render
            .read("tone", |value| value.choice(&[("shoulder", Tone::Shoulder), ("neutral", Tone::Neutral)]))?
            .unwrap_or(scene.tone);
        if let Some(plane) = render.read("shadow_plane", Value::table)? {
            plane.allow(&[&["point", "normal"]])?;
            scene.shadow_plane =
                Some([plane.read("point", Value::vector)?.unwrap_or_default(), plane.require("normal")?.direction()?]);
        }
        let count = |key, limit: u32| render.read(key, |value| Ok(value.whole(1..=limit.into())? as u32));
        (scene.samples, scene.depth) = (count("samples", limits::SAMPLES)?, count("depth", limits::DEPTH)?);
        scene.size = render.read("size", |value| {
            let [width, height] = value.tuple("[width, height]")?.map(|side| side.whole(1..=limits::IMAGE_SIDE.into()));
            let size = [width? as u32, height? as u32];
            limits::check_image(size).map(|()| size).map_err(|cause| value.error(format!("is too large: {cause}")))
        })?;
        if let Some(exposure) = render.get("exposure") {
            scene.exposure_stops = match exposure.text() {
                Ok(_) => exposure.choice(&[("auto", None)])?,
                Err(_) => Some(exposure.within(-64.0..=64.0)? as f32),
            };
        }
        fps = fps.or(render.read("fps", Value::positive)?);
        duration = render.read("duration", Value::not_negative)?;
        blamed =
            Table { offset: render.get("duration").map_or(render.offset, |value| value.value.span().start), ..render };
    }
    scene.stated_duration = duration;
    let fps = fps.unwrap_or(Timeline::DEFAULT_FPS);
    // The frame at the very end is left out, so that a shot which ends as it began loops.
    let frames = (duration.unwrap_or_else(|| scene.last_key_time()) * fps - 1e-3).ceil().max(1.0);
    scene.timeline = Timeline::at_rate(frames as u64, fps).map_err(|cause| blamed.error(cause))?;
    Ok(())
}
