//! The files of an AFF scene, parsed once each, and the size of the scene that they expand to.

use super::entity::{self, Entity};
use crate::formats::source;
use crate::scene::Scene;
use crate::{Error, Place, Result, limits};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(super) struct File {
    pub path: PathBuf,
    /// Each with its line.
    pub entities: Vec<(Entity, usize)>,
}

/// What reading a file adds up to, with all that it includes.
#[derive(Clone, Copy, Default)]
struct Expansion {
    entities: usize,
    nodes: usize,
    objects: usize,
    lights: usize,
    /// The longest chain of includes.
    depth: usize,
    detail_after: u64,
}

#[derive(Default)]
pub(super) struct Files {
    /// The main file first.
    pub all: Vec<Rc<File>>,
    /// The file that each name means in each file.
    included: HashMap<(usize, String), usize>,
    by_identity: HashMap<PathBuf, usize>,
    /// By file, and the detail level at its start.
    expansions: HashMap<(usize, u64), Expansion>,
}

impl Files {
    /// Parses the file at `path` and all that it includes. A few small files can include each other
    /// billions of times, so the total is worked out and checked here, without expanding anything.
    pub fn read(path: &Path) -> Result<Self> {
        let mut files = Self::default();
        files.open(path.into())?;
        files.expand(0, 0, &mut Vec::new())?;
        Ok(files)
    }

    pub fn main(&self) -> &File {
        &self.all[0]
    }

    /// The file that `name` means in file `from`, for an include that takes place.
    pub fn included(&self, from: usize, name: &str) -> usize {
        self.included[&(from, name.into())]
    }

    fn open(&mut self, path: PathBuf) -> Result<usize> {
        let identity = source::identity(&path);
        if let Some(&index) = self.by_identity.get(&identity) {
            return Ok(index);
        }
        let entities = entity::parse(&path, &source::text(&path)?)?;
        self.by_identity.insert(identity, self.all.len());
        self.all.push(Rc::new(File { path, entities }));
        Ok(self.all.len() - 1)
    }

    fn expand(&mut self, index: usize, detail: u64, chain: &mut Vec<usize>) -> Result<Expansion> {
        if let Some(&known) = self.expansions.get(&(index, detail)) {
            return Ok(known);
        }
        chain.push(index);
        let file = Rc::clone(&self.all[index]);
        let mut total = Expansion { detail_after: detail, ..Expansion::default() };
        for (entity, line) in &file.entities {
            let here = |cause: String| Error::format(&file.path, Place::Line(*line), cause);
            total.entities += 1;
            match entity {
                Entity::Detail(level) => total.detail_after = *level,
                Entity::Shape { .. } => total.objects += 1,
                Entity::OpenFixed(_) | Entity::OpenAnimated(_) => total.nodes += 1,
                Entity::Light { .. } => total.lights += 1,
                Entity::Include { level, name } if *level <= total.detail_after => {
                    let too_deep =
                        || here(format!("includes are nested deeper than the limit of {}", limits::INCLUDE_DEPTH));
                    let inner = self.resolve(index, name).map_err(|error| match error {
                        Error::Read { .. } => here(format!("cannot include {error}")),
                        other => other,
                    })?;
                    if chain.contains(&inner) {
                        return Err(here(format!("`{name}` includes itself, in a cycle that would never end")));
                    } else if chain.len() > limits::INCLUDE_DEPTH {
                        return Err(too_deep());
                    }
                    let inner = self.expand(inner, total.detail_after, chain)?;
                    if chain.len() + inner.depth > limits::INCLUDE_DEPTH {
                        return Err(too_deep());
                    }
                    total = Expansion {
                        entities: total.entities + inner.entities,
                        nodes: total.nodes + inner.nodes,
                        objects: total.objects + inner.objects,
                        lights: total.lights + inner.lights,
                        depth: total.depth.max(inner.depth + 1),
                        detail_after: inner.detail_after,
                    };
                }
                _ => {}
            }
            Scene::check_counts(total.nodes, total.objects, total.lights).map_err(|cause| here(cause.to_string()))?;
            if total.entities > limits::ENTITIES {
                return Err(here(format!(
                    "the includes expand to more than the limit of {} entities",
                    limits::ENTITIES
                )));
            }
        }
        chain.pop();
        if chain.is_empty() {
            Scene::check_memory(&file.path, total.nodes, total.objects)?;
        }
        self.expansions.insert((index, detail), total);
        Ok(total)
    }

    fn resolve(&mut self, from: usize, name: &str) -> Result<usize> {
        let key = (from, name.to_owned());
        if let Some(&index) = self.included.get(&key) {
            return Ok(index);
        }
        let index = self.open(source::locate(&self.all[from].path, name))?;
        self.included.insert(key, index);
        Ok(index)
    }
}
