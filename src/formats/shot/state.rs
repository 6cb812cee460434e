//! What the sections of a shot add to as they are read.

use super::material;
use super::models::Models;
use super::table::Table;
use super::value::Value;
use crate::Result;
use crate::formats::options::LoadOptions;
use crate::scene::{Node, NodeId, Scene};
use std::collections::HashMap;

/// A shot as it is being read.
pub(super) struct Shot<'a> {
    pub scene: Scene,
    pub materials: material::Materials,
    /// The objects that have names, for others to hang from.
    pub parents: HashMap<String, NodeId>,
    /// The name and duration of each animated glTF model whose `loop` is not given.
    pub clips: Vec<(String, f64)>,
    pub options: &'a LoadOptions,
    pub models: &'a mut Models,
}

impl Shot<'_> {
    pub fn note_clips_that_end(&mut self) {
        let end = self.scene.timeline.time_of(self.scene.timeline.frames() - 1);
        for (model, seconds) in self.clips.iter().filter(|(_, seconds)| *seconds < end - 1e-3) {
            self.scene.notes.insert(format!(
                "the clip of {model} ends after {} s, and then holds still; `loop = true` repeats it",
                *seconds as f32
            ));
        }
    }

    /// Adds `node` under the object that the table's `parent` names.
    pub fn add(&mut self, table: &Table, mut node: Node) -> Result<NodeId> {
        if let Some(visible) = table.track("visible", Value::flag)? {
            node.visible = visible;
        }
        let parent = table.read("parent", |value| {
            let name = value.text()?;
            self.parents.get(name).copied().ok_or_else(|| value.unknown("object", name, self.parents.keys()))
        })?;
        self.scene.add(parent, node).map_err(|cause| table.error(cause))
    }
}
