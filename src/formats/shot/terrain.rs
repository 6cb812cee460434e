//! A shot's terrain objects.

use super::Shot;
use super::table::Table;
use super::value::Value;
use crate::formats::RasterOptions;
use crate::formats::landscape::{add_drape, read_field};
use crate::scene::{Look, Material, NodeId, Scene, Terrain};
use crate::terrain::HeightField;
use crate::{Error, Result};
use std::sync::Arc;

pub(super) const KEYS: &[&str] = &[
    "terrain",
    "material",
    "cell_size",
    "z_scale",
    "window",
    "downsample",
    "exaggeration",
    "water",
    "ramp",
    "rock",
    "drape",
];

/// Adds the terrain that `source` describes under `parent`.
pub(super) fn read(
    table: &Table,
    source: Value,
    parent: NodeId,
    material: Option<Arc<Material>>,
    shot: &mut Shot,
) -> Result<()> {
    table.exclude("drape", "ramp")?;
    let plain = Look::default();
    let mut look = Look {
        exaggeration: table.read("exaggeration", Value::positive)?.unwrap_or(plain.exaggeration),
        ramp: table.read("ramp", ramp)?.unwrap_or_default(),
        rock: table.read("rock", Value::color)?.unwrap_or(plain.rock),
        drape: None,
        material,
        water: table.read("water", Value::number)?,
    };
    let field = match source.table() {
        Ok(recipe) => {
            ["cell_size", "z_scale", "window", "downsample"].into_iter().try_for_each(|key| match table.get(key) {
                Some(value) => Err(value.error("is for a terrain that is read from a file")),
                None => Ok(()),
            })?;
            generate(&recipe)?
        }
        Err(_) => {
            let paths = match source.items() {
                Ok(tiles) => tiles.map(Value::path).collect::<Result<_>>()?,
                Err(_) => vec![source.path()?],
            };
            read_field(&paths, &raster_options(table)?, &mut shot.scene).map_err(|cause| source.error(cause))?
        }
    };
    if let Some(name) = table.get("drape") {
        drape(name, &field, &mut look, &mut shot.scene)?;
    }
    let terrain = Terrain::new(field).map_err(|cause| source.error(cause))?;
    let name = table.read("name", Value::text)?.unwrap_or("terrain");
    shot.scene.add_terrain(Some(parent), name, Arc::new(terrain), &look).map(drop).map_err(|cause| table.error(cause))
}

/// An image that is missing is only a warning, as a texture is.
fn drape(name: Value, field: &HeightField, look: &mut Look, scene: &mut Scene) -> Result<()> {
    name.text()?;
    let missing = match name.path() {
        Ok(path) => {
            scene.sources.insert(path.clone());
            match add_drape(&path, field, look, scene) {
                Err(cause @ Error::Read { .. }) => name.error(cause),
                outcome => return outcome.map_err(|cause| name.error(cause)),
            }
        }
        Err(cause) => cause,
    };
    scene.warn(format!("{missing}; going on without it"));
    Ok(())
}

fn generate(recipe: &Table) -> Result<HeightField> {
    recipe.allow(&[&["seed", "cells", "size", "relief"]])?;
    let seed = recipe.read("seed", |value| value.whole(0..=u32::MAX.into()))?.unwrap_or(0);
    let cells = recipe.read("cells", |value| value.whole(2..=u32::MAX.into()))?.unwrap_or(1025);
    let size = recipe.read("size", Value::positive)?.unwrap_or(10_000.0);
    let relief = recipe.read("relief", Value::not_negative)?.unwrap_or(size / 8.0);
    HeightField::generate(seed as u32, cells as usize, size, relief).map_err(|cause| recipe.error(cause))
}

fn raster_options(table: &Table) -> Result<RasterOptions> {
    let count = |value: Value| value.whole(0..=u32::MAX.into()).map(|count| count as usize);
    let window = |value: Value| {
        let [column, row, width, height] = value.tuple("[column, row, width, height]")?.map(count);
        Ok([column?, row?, width?, height?])
    };
    Ok(RasterOptions {
        cell_metres: table.read("cell_size", Value::positive)?,
        z_scale: table.read("z_scale", Value::number)?,
        window: table.read("window", window)?,
        downsample: table.read("downsample", count)?,
        surroundings: false,
    })
}

fn ramp(value: Value) -> Result<Vec<(f64, glam::Vec3)>> {
    let stop = |stop: Value| {
        stop.tuple("[height, colour] pairs").and_then(|[height, color]| Ok((height.number()?, color.color()?)))
    };
    let stops = value.items()?.map(stop).collect::<Result<Vec<_>>>()?;
    if stops.is_sorted_by(|a, b| a.0 <= b.0) {
        Ok(stops)
    } else {
        Err(value.error("must have its lowest height first"))
    }
}
