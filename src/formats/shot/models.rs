//! The files that a shot places. Each is read once, so that all its uses are instances.

use super::value::Value;
use crate::formats::{self, LoadOptions, source};
use crate::gpu::Session;
use crate::scene::Scene;
use crate::{CullLevel, CullSettings, Error, GpuUse, Result, interior, limits};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

/// The ways in which one file can be read.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub animation: Option<String>,
    pub scene: Option<String>,
    pub z_up: bool,
    /// The removal of its hidden interior.
    pub cull: Option<CullLevel>,
}

#[derive(Default)]
pub(in crate::formats) struct Models {
    /// By file.
    read: HashMap<(PathBuf, Variant), Rc<Scene>>,
    /// The shots that are being read, outermost first.
    chain: Vec<PathBuf>,
}

impl Models {
    pub(super) fn enter(&mut self, shot: &Path) {
        self.chain.push(source::identity(shot));
    }

    pub(super) fn leave(&mut self) {
        self.chain.pop();
    }

    /// Whether any model has been read with this animation.
    pub(super) fn played(&self, animation: &str) -> bool {
        self.read.keys().any(|(_, variant)| variant.animation.as_deref() == Some(animation))
    }

    /// The model that `name` names.
    pub(super) fn get(&mut self, name: Value, variant: &Variant) -> Result<Rc<Scene>> {
        let path = name.path()?;
        let key = (source::identity(&path), variant.clone());
        if self.chain.contains(&key.0) {
            return Err(name.error(format!("makes {} include itself, in a cycle that would never end", path.display())));
        } else if self.chain.len() > limits::INCLUDE_DEPTH {
            return Err(name.error(format!("nests shots deeper than the limit of {}", limits::INCLUDE_DEPTH)));
        }
        if !self.read.contains_key(&key) {
            let Variant { animation, scene, z_up, cull } = variant.clone();
            let options = LoadOptions { animation, scene, z_up, ..LoadOptions::default() };
            let mut model = formats::read(&path, &options, self).map_err(|error| match error {
                // An error inside the model names its own file and place.
                Error::Format { .. } => error,
                other => name.error(other),
            })?;
            if let Some(level) = cull {
                // The CPU's answer is the same on every machine, as a frame must be.
                let settings = CullSettings { level, gpu: GpuUse::Off, ..CullSettings::default() };
                let kept = interior::find(&model, &|_| false, &settings, &mut Session::new(GpuUse::Off)?)
                    .map_err(|cause| name.error(cause))?;
                model = interior::strip(&model, &kept, false)?;
            }
            self.read.insert(key.clone(), Rc::new(model));
        }
        Ok(Rc::clone(&self.read[&key]))
    }
}
