//! Shot files: our own TOML format, which places models and solids and keys them, the lights and
//! the camera. `docs/shot-files.md` lists every key.
//!
//! Every later release must open every earlier version, so a key never changes its meaning.

mod camera;
mod file;
mod light;
mod material;
mod models;
mod object;
mod state;
mod syntax;
mod table;
mod terrain;
mod value;
mod world;

pub(super) use models::Models;

use crate::error::suggestion;
use crate::formats::options::LoadOptions;
use crate::scene::Scene;
use crate::{Error, Place, Result};
use file::File;
use state::Shot;
use std::collections::HashMap;
use std::path::Path;
use table::Table;
use toml::de::DeTable;

/// The newest format version that this release reads.
const VERSION: u64 = 1;
const KEYS: &[&str] = &["version", "render", "world", "materials", "camera", "light", "object"];

pub(super) fn read(path: &Path, options: &LoadOptions, models: &mut Models) -> Result<Scene> {
    let (text, is_legacy) = file::read_text(path)?;
    if text.trim().is_empty() {
        return Err(Error::format(
            path,
            Place::Whole,
            format!("the file is empty; a shot starts with `version = {VERSION}`"),
        ));
    }
    let file = File { path, text: &text, is_legacy };
    let parsed = DeTable::parse(&text).map_err(|cause| syntax::error(file, &cause))?;
    let top = Table::top(file, parsed.get_ref());
    // The version comes first, since a newer file may well have keys that are unknown here.
    if let Some(version) = top.get("version")
        && version.whole(1..=u64::MAX)? > VERSION
    {
        return Err(version.error(format!("is newer than this umbray, which reads shot files up to version {VERSION}")));
    }
    top.allow(&[KEYS])?;
    if top.get("version").is_none() {
        return Err(top.error(format!("the format version is missing; a shot starts with `version = {VERSION}`")));
    }

    models.enter(path);
    models.check_size(&top)?;
    let mut scene = Scene::new();
    world::read(top.get("world"), &mut scene)?;
    let materials = material::Materials::read(top.get("materials"), &mut scene)?;
    let mut shot = Shot { scene, materials, parents: HashMap::new(), clips: Vec::new(), options, models };
    object::read_all(&top.list("object")?, &mut shot)?;
    top.list("light")?.iter().try_for_each(|table| light::read(table, &mut shot))?;
    top.list("camera")?.iter().try_for_each(|table| camera::read(table, &mut shot))?;
    world::read_render(&top, options, &mut shot.scene)?;
    shot.note_clips_that_end();
    shot.models.leave();
    if let Some(name) = options.animation.as_ref().filter(|name| !shot.models.played(name)) {
        let advice = suggestion(name, shot.scene.animations.iter().map(String::as_str));
        return Err(Error::NotInScene(format!("{}: no model has an animation `{name}`; {advice}", path.display())));
    }
    if let Some(name) = options.variant.as_ref().filter(|name| !shot.scene.variants.contains(name)) {
        let advice = suggestion(name, shot.scene.variants.iter().map(String::as_str));
        return Err(Error::NotInScene(format!("{}: no model has a variant `{name}`; {advice}", path.display())));
    }
    Ok(shot.scene)
}
