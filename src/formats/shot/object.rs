//! A shot's `[[object]]` tables: solids, meshes, models, terrain and groups.

use super::models::Variant;
use super::state::Shot;
use super::table::Table;
use super::terrain;
use super::value::Value;
use crate::Result;
use crate::scene::{Mesh, Node, Object, Rotation, Shape, solids};
use glam::{DVec2, DVec3, Vec3};
use std::collections::HashMap;
use std::sync::Arc;

const COMMON: &[&str] = &["name", "parent", "position", "rotation", "scale", "visible"];
const SOLID: &[&str] = &["shape", "material"];
const MODEL: &[&str] =
    &["model", "material", "animation", "scene", "up", "cull", "lights", "loop", "variant", "point_size"];
/// Each shape with its own keys.
const SHAPES: [(&str, &[&str]); 7] = [
    ("sphere", &["radius"]),
    ("box", &["size"]),
    ("plane", &["size"]),
    ("cylinder", &["radius", "height", "capped"]),
    ("cone", &["radius", "top_radius", "height", "capped"]),
    ("torus", &["radius", "tube"]),
    ("mesh", &["vertices", "triangles", "uvs", "smooth"]),
];

/// Reads the objects, each after its parent, wherever in the file that is.
pub(super) fn read_all(tables: &[Table], shot: &mut Shot) -> Result<()> {
    let mut by_name = HashMap::new();
    let mut all_keys = [COMMON, SOLID, MODEL, terrain::KEYS].concat();
    all_keys.extend(SHAPES.iter().flat_map(|shape| shape.1));
    for (index, table) in tables.iter().enumerate() {
        table.allow(&[&all_keys])?;
        if let Some(name) = table.get("name")
            && by_name.insert(name.text()?.to_owned(), index).is_some()
        {
            return Err(name.error("is that of an earlier object"));
        }
    }
    let mut started = vec![false; tables.len()];
    for first in 0..tables.len() {
        let (mut lineage, mut next) = (Vec::new(), Some(first));
        while let Some(index) = next.filter(|&index| !started[index]) {
            started[index] = true;
            lineage.push(index);
            next = tables[index].read("parent", |parent| {
                let name = parent.text()?;
                match by_name.get(name) {
                    None => Err(parent.unknown("object", name, by_name.keys())),
                    Some(&index) if started[index] && !shot.parents.contains_key(name) => {
                        Err(parent.error("makes a cycle"))
                    }
                    Some(&index) => Ok(index),
                }
            })?;
        }
        lineage.into_iter().rev().try_for_each(|index| read(&tables[index], shot))?;
    }
    Ok(())
}

fn read(table: &Table, shot: &mut Shot) -> Result<()> {
    table.exclude("shape", "model")?;
    let name = table.read("name", Value::text)?;
    let mut node = Node::new(name.or(table.read("shape", Value::text)?).unwrap_or_default());
    node.transform.translation = table.track("position", Value::vector)?.unwrap_or_default();
    node.transform.rotation = Rotation::EulerDegrees(table.track("rotation", Value::vector)?.unwrap_or_default());
    node.transform.scale =
        table.track("scale", |value| value.each(Value::number).map(DVec3::from))?.unwrap_or(DVec3::ONE.into());
    let material = table.read("material", |value| shot.materials.get(value, &mut shot.scene))?;
    if let Some(kind) = table.get("shape") {
        table.allow(&[COMMON, SOLID, kind.choice(&SHAPES)?])?;
        node.objects.push(Object::new(
            shape(table, kind.text()?)?,
            material.clone().unwrap_or_else(|| shot.materials.plain.clone()),
        ));
    } else if table.get("model").is_some() {
        table.allow(&[COMMON, MODEL])?;
    } else if table.get("terrain").is_some() {
        table.allow(&[COMMON, terrain::KEYS])?;
    } else if let Some(stray) = table.values().find(|value| !COMMON.contains(&value.key)) {
        return Err(stray.error("needs a `shape`, a `model` or a `terrain`; an object with none is only a group"));
    }
    let id = shot.add(table, node)?;
    shot.parents.extend(name.map(|name| (name.into(), id)));

    if let Some(source) = table.get("terrain") {
        return terrain::read(table, source, id, material, shot);
    }
    let Some(file) = table.get("model") else { return Ok(()) };
    let mut variant = Variant::read(table)?;
    let mut model = shot.models.get(file, &variant)?;
    if let Some(name) = shot.options.variant.as_ref().filter(|&name| model.variants.contains(name)) {
        variant.materials = Some(name.clone());
        model = shot.models.get(file, &variant)?;
    }
    if let Some(animation) = shot.options.animation.as_ref().filter(|&name| model.animations.contains(name)) {
        model = shot.models.get(file, &Variant { animation: Some(animation.clone()), ..variant })?;
    }
    if table.get("loop").is_none() && !model.animations.is_empty() && model.last_key_time() > 0.0 {
        shot.clips.push((file.text()?.into(), model.duration()));
    }
    let keep_lights = table.read("lights", Value::flag)?.unwrap_or(false);
    let grafted = shot.scene.graft(Some(id), &model, |node| {
        node.camera = None;
        node.light = node.light.take().filter(|_| keep_lights);
        if let Some(material) = &material {
            node.objects.iter_mut().for_each(|object| object.material = Arc::clone(material));
        }
    });
    grafted.map_err(|cause| table.error(cause))
}

fn shape(table: &Table, kind: &str) -> Result<Shape> {
    let length = |key, otherwise: f64| Ok::<_, crate::Error>(table.read(key, Value::positive)?.unwrap_or(otherwise));
    let mesh = match kind {
        "sphere" => return Ok(Shape::Sphere { center: DVec3::ZERO, radius: length("radius", 0.5)? }),
        "cylinder" | "cone" => {
            let (radius, end) = (length("radius", 0.5)?, DVec3::Y * length("height", 1.0)? / 2.0);
            let top =
                table.read("top_radius", Value::not_negative)?.unwrap_or(if kind == "cone" { 0.0 } else { radius });
            return Ok(Shape::Cone {
                ends: [-end, end],
                radii: [radius, top],
                capped: table.read("capped", Value::flag)?.unwrap_or(true),
            });
        }
        "box" => solids::cuboid(
            DVec3::from(table.read("size", |value| value.each(Value::positive))?.unwrap_or([1.0; 3])).as_vec3(),
        )?,
        "plane" => solids::plane(
            DVec2::from(table.read("size", |value| value.each(Value::positive))?.unwrap_or([1.0; 2])).as_vec2(),
        )?,
        "torus" => solids::torus(length("radius", 0.5)? as f32, length("tube", 0.1)? as f32)?,
        _ => mesh(table)?,
    };
    Ok(Shape::Mesh(Arc::new(mesh)))
}

fn mesh(table: &Table) -> Result<Mesh> {
    let vertices = table.require("vertices")?;
    let points =
        |value: Value| value.items()?.map(|point| Ok(point.vector()?.as_vec3())).collect::<Result<Vec<Vec3>>>();
    let shapes = vertices.keys(points)?;
    let count = shapes.keys[0].1.len() as u64;
    if count < 3 {
        return Err(vertices.error("needs at least 3 points"));
    }
    let triangle = |value: Value| {
        let [a, b, c] = value.tuple("arrays of 3 vertex numbers")?.map(|index| index.whole(0..=count - 1));
        Ok([a? as u32, b? as u32, c? as u32])
    };
    let triangles = table.require("triangles")?.items()?.map(triangle).collect::<Result<_>>()?;
    let mesh = Mesh::new(shapes.keys[0].1.clone(), triangles)
        .and_then(|mesh| shapes.keys[1..].iter().try_fold(mesh, |mesh, (_, shape)| mesh.with_shape(shape.clone())))
        .and_then(|mesh| Ok(mesh.with_blend(shapes.track(|number, _| number as f64)?)));
    let mut mesh = mesh.map_err(|cause| vertices.error(format!("do not fit: {cause}")))?;
    if let Some(uvs) = table.get("uvs") {
        let pairs = uvs.items()?.map(|uv| Ok(uv.pair()?.as_vec2())).collect::<Result<_>>()?;
        mesh = mesh.with_uvs(pairs).map_err(|cause| uvs.error(format!("do not fit: {cause}")))?;
    }
    Ok(if table.read("smooth", Value::flag)?.unwrap_or(false) { mesh.smoothed() } else { mesh })
}
