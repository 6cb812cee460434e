//! A shot's `[[light]]` tables.

use super::state::Shot;
use super::table::{Keys, Table};
use super::value::Value;
use crate::Result;
use crate::scene::{Interpolation, Light, LightKind, Node, Rotation, Scene};
use crate::terrain::{Location, Moment, Sun};
use glam::DVec3;

const COMMON: &[&str] = &["type", "name", "parent", "visible", "color", "intensity", "radius"];
const POINT: &[&str] = &["position", "range", "falloff"];
const SPOT: &[&str] = &["target", "angle", "softness"];
const DIRECTIONAL: &[&str] = &["direction", "sun", "time", "location"];

pub(super) fn read(table: &Table, shot: &mut Shot) -> Result<()> {
    table.allow(&[COMMON, POINT, SPOT, DIRECTIONAL])?;
    let mut node = Node::new(table.read("name", Value::text)?.unwrap_or_default());
    let aimed_at = |target| Rotation::LookAt { target, up: DVec3::Y };
    let kinds =
        [("point", &[COMMON, POINT][..]), ("spot", &[COMMON, POINT, SPOT]), ("directional", &[COMMON, DIRECTIONAL])];
    let kind = table.require("type")?;
    table.allow(kind.choice(&kinds)?)?;
    let kind = match kind.text()? {
        "point" => LightKind::Point,
        "spot" => {
            node.transform.rotation = aimed_at(table.track("target", Value::vector)?.unwrap_or_default());
            LightKind::Spot {
                outer_degrees: table.track("angle", |value| value.within(0.0..=180.0))?.unwrap_or(30.0.into()),
                softness: table.read("softness", Value::share)?.map_or(0.25, f64::from),
            }
        }
        _ => {
            [("direction", "sun"), ("direction", "time"), ("sun", "time")]
                .into_iter()
                .try_for_each(|(key, other)| table.exclude(key, other))?;
            node.transform.rotation =
                match (table.track("direction", Value::direction)?, table.track("sun", sun_angles)?) {
                    (Some(direction), _) => aimed_at(direction),
                    (None, Some(angles)) => Rotation::EulerDegrees(angles),
                    (None, None) if table.get("time").is_none() => {
                        return Err(table.error("a directional light needs a `direction`, a `sun` or a `time`"));
                    }
                    (None, None) => {
                        let course = sun_course(table, &shot.scene)?;
                        node.visible = course.track(|_, toward| toward.y > 0.0)?;
                        aimed_at(course.track(|_, &toward| -toward)?)
                    }
                };
            LightKind::Directional
        }
    };
    if !matches!(kind, LightKind::Directional) {
        table.require("position")?;
        node.transform.translation = table.track("position", Value::vector)?.unwrap_or_default();
    }
    let plain = Light::new(kind);
    node.light = Some(Light {
        color: table.track("color", Value::color)?.unwrap_or(plain.color),
        intensity: table.track("intensity", Value::not_negative)?.unwrap_or(plain.intensity),
        falls_off: table.read("falloff", Value::flag)?.unwrap_or(true),
        range: table.read("range", Value::positive)?,
        radius: table
            .read("radius", |value| {
                if matches!(plain.kind, LightKind::Directional) {
                    value.within(0.0..=45.0)
                } else {
                    value.not_negative()
                }
            })?
            .unwrap_or(0.0),
        kind: plain.kind,
    });
    shot.add(table, node).map(drop)
}

/// `[azimuth, elevation]`, as the angles that turn +Z toward the sun.
fn sun_angles(value: Value) -> Result<DVec3> {
    let [azimuth, elevation] = value.tuple("[azimuth, elevation]")?;
    Ok(DVec3::new(-elevation.within(-90.0..=90.0)?, 180.0 - azimuth.number()?, 0.0))
}

/// The way toward the sun all through the keys of the table's `time`.
fn sun_course(table: &Table, scene: &Scene) -> Result<Keys<DVec3>> {
    /// The sun moves half a degree in this time, along a line that is straight enough.
    const STEP_SECONDS: f64 = 120.0;
    const MOST_STEPS: f64 = 400_000.0;
    let field = scene.height_field();
    let given = table.read("location", |value| {
        let [latitude, longitude] = value.tuple("[latitude, longitude]")?;
        Ok(Location {
            latitude_degrees: latitude.within(-90.0..=90.0)?,
            longitude_degrees: longitude.within(-180.0..=180.0)?,
        })
    })?;
    let place = given.or_else(|| field?.location());
    let place = place
        .ok_or_else(|| table.error("a sun with a `time` needs a `location`, or a terrain that has a georeference"))?;

    let value = table.require("time")?;
    let times = value.keys(Value::moment)?;
    let clock = Keys { loops: false, keys: times.keys.clone(), ..times }.track(|_, moment| moment.unix_seconds)?;
    let toward = |unix_seconds: f64| {
        let sun =
            Sun::at(Moment { unix_seconds }, place).map_err(|cause| value.error(format!("is unusable: {cause}")))?;
        Ok::<_, crate::Error>(field.map_or(sun, |field| field.on_grid(sun)).direction())
    };
    let mut keys = vec![(times.keys[0].0, toward(times.keys[0].1.unix_seconds)?)];
    for pair in times.keys.windows(2) {
        let ((start, from), (end, to)) = (pair[0], pair[1]);
        let jumps = times.interpolation == Interpolation::Step || start == end;
        let steps =
            if jumps { 1.0 } else { ((to.unix_seconds - from.unix_seconds).abs() / STEP_SECONDS).ceil().max(64.0) };
        if keys.len() as f64 + steps > MOST_STEPS {
            return Err(
                value.error("runs through more than 18 months; for a longer study use interpolation = \"step\"")
            );
        }
        for time in (1..steps as u32).map(|step| start + (end - start) * f64::from(step) / steps) {
            keys.push((time, toward(clock.at(time))?));
        }
        keys.push((end, toward(to.unix_seconds)?));
    }
    let interpolation =
        if times.interpolation == Interpolation::Step { Interpolation::Step } else { Interpolation::Linear };
    Ok(Keys { keys, interpolation, loops: times.loops })
}
