//! The files that a shot places. Each is read once, so that all its uses are instances.

use super::file::{self, File};
use super::table::Table;
use super::value::Value;
use crate::formats::options::LoadOptions;
use crate::formats::source;
use crate::gpu::Session;
use crate::scene::Scene;
use crate::{CullLevel, CullSettings, Error, GpuUse, Place, Result, interior, limits};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use toml::de::DeTable;

/// The ways in which one file can be read.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Variant {
    pub animation: Option<String>,
    pub scene: Option<String>,
    pub materials: Option<String>,
    /// The bits of the size of its points.
    pub point_size: Option<u64>,
    pub z_up: bool,
    /// The removal of its hidden interior.
    pub cull: Option<CullLevel>,
    /// Whether its animation repeats.
    pub loops: bool,
}

impl Variant {
    /// The one that an `[[object]]` asks for.
    pub fn read(object: &Table) -> Result<Self> {
        let level = |value: Value| match value.flag() {
            Ok(is_on) => Ok(is_on.then_some(CullLevel::Triangle)),
            Err(_) => value.choice(&[("part", CullLevel::Part), ("triangle", CullLevel::Triangle)]).map(Some),
        };
        Ok(Self {
            animation: object.read("animation", Value::text)?.map(String::from),
            scene: object.read("scene", Value::text)?.map(String::from),
            materials: object.read("variant", Value::text)?.map(String::from),
            point_size: object.read("point_size", Value::positive)?.map(f64::to_bits),
            z_up: object.read("up", |value| value.choice(&[("y", false), ("z", true)]))?.unwrap_or(false),
            cull: object.read("cull", level)?.flatten(),
            loops: object.read("loop", Value::flag)?.unwrap_or(false),
        })
    }
}

/// How many nodes and objects a file comes to.
type Size = [usize; 2];

/// Reads a model of any format, a shot included.
type Reader = fn(&Path, &LoadOptions, &mut Models) -> Result<Scene>;

pub(in crate::formats) struct Models {
    reader: Reader,
    /// By file.
    read: HashMap<(PathBuf, Variant), Rc<Scene>>,
    /// The shots that are being read, outermost first.
    chain: Vec<PathBuf>,
    /// Those of the shots that other shots place.
    sizes: HashMap<PathBuf, Size>,
}

impl Models {
    pub fn new(reader: Reader) -> Self {
        Self { reader, read: HashMap::new(), chain: Vec::new(), sizes: HashMap::new() }
    }

    pub(super) fn enter(&mut self, shot: &Path) {
        self.chain.push(source::identity(shot));
    }

    pub(super) fn leave(&mut self) {
        self.chain.pop();
    }

    /// A few small shots can place each other billions of times, so the total is worked out and checked before any is
    /// expanded. `top` is the shot that has been entered last.
    pub(super) fn check_size(&mut self, top: &Table) -> Result<()> {
        let [nodes, objects] = self.size_of_shot(top, 0);
        Scene::check_counts(nodes, objects, 0).map_err(|cause| Error::format(top.file.path, Place::Whole, cause))?;
        if self.chain.len() > 1 {
            return Ok(());
        }
        // Each shot that is placed is kept, expanded, until the outermost has been read.
        let with_placed =
            |kind: usize, own| self.sizes.values().map(|size| size[kind]).fold(own, usize::saturating_add);
        Scene::check_memory(top.file.path, with_placed(0, nodes), with_placed(1, objects))
    }

    /// What is wrong counts as nothing here, and is reported when it is read.
    fn size_of_shot(&mut self, top: &Table, depth: usize) -> Size {
        let mut total = Size::default();
        for object in top.list("object").unwrap_or_default() {
            let own = [1, usize::from(object.get("shape").is_some())];
            let placed = self.size_of_model(&object, depth).unwrap_or_default();
            total = [0, 1].map(|kind| total[kind].saturating_add(own[kind]).saturating_add(placed[kind]));
        }
        total
    }

    fn size_of_model(&mut self, object: &Table, depth: usize) -> Option<Size> {
        let name = object.get("model")?;
        let path = name.path().ok()?;
        if source::extension(&path) != "toml" {
            let model = self.get(name, &Variant::read(object).ok()?).ok()?;
            return Some([model.nodes().len(), model.object_count()]);
        }
        let identity = source::identity(&path);
        if !self.sizes.contains_key(&identity) && depth < limits::INCLUDE_DEPTH {
            // This stands for the shot while it is counted, which ends a cycle.
            self.sizes.insert(identity.clone(), Size::default());
            let (text, is_legacy) = file::read_text(&path).ok()?;
            let parsed = DeTable::parse(&text).ok()?;
            let top = Table::top(File { path: &path, text: &text, is_legacy }, parsed.get_ref());
            let size = self.size_of_shot(&top, depth + 1);
            self.sizes.insert(identity.clone(), size);
        }
        self.sizes.get(&identity).copied()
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
            let Variant { animation, scene, materials, point_size, z_up, cull, loops } = variant.clone();
            let point_size = point_size.map(f64::from_bits);
            let options =
                LoadOptions { animation, scene, variant: materials, point_size, z_up, ..LoadOptions::default() };
            let mut model = (self.reader)(&path, &options, self).map_err(|error| match error {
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
            if loops {
                model = model.looped()?;
            }
            self.read.insert(key.clone(), Rc::new(model));
        }
        Ok(Rc::clone(&self.read[&key]))
    }
}
