//! A shot's `[[light]]` tables.

use super::Shot;
use super::table::Table;
use super::value::Value;
use crate::Result;
use crate::scene::{Light, LightKind, Node, Rotation};
use glam::DVec3;

const COMMON: &[&str] = &["type", "name", "parent", "visible", "color", "intensity"];
const POINT: &[&str] = &["position", "range", "falloff"];
const SPOT: &[&str] = &["target", "angle", "softness"];
const DIRECTIONAL: &[&str] = &["direction", "sun"];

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
            table.exclude("direction", "sun")?;
            node.transform.rotation =
                match (table.track("direction", Value::direction)?, table.track("sun", sun_angles)?) {
                    (Some(direction), _) => aimed_at(direction),
                    (None, Some(angles)) => Rotation::EulerDegrees(angles),
                    (None, None) => return Err(table.error("a directional light needs a `direction` or a `sun`")),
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
        kind: plain.kind,
    });
    shot.add(table, node).map(drop)
}

/// `[azimuth, elevation]`, as the angles that turn +Z toward the sun.
fn sun_angles(value: Value) -> Result<DVec3> {
    let [azimuth, elevation] = value.tuple("[azimuth, elevation]")?;
    Ok(DVec3::new(-elevation.within(-90.0..=90.0)?, 180.0 - azimuth.number()?, 0.0))
}
