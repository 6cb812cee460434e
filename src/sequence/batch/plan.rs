//! A batch: its models, and the files of each.

use super::names;
use super::receipt::Receipt;
use super::report::{ModelReport, ModelStatus};
use super::search::{EXTENSIONS, Search};
use crate::sequence::paths::{self, NAME};
use crate::sequence::{Outputs, fingerprint};
use crate::{Error, FrameList, LoadOptions, OutputPattern, Result, Settings, Stop};
use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

/// What is done with each model of a [`Batch`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BatchSettings {
    /// With several models, its paths need `{name}`. Several passes or frames get
    /// [names of their own](Outputs::completed).
    pub outputs: Outputs,
    /// How each is read.
    pub load: LoadOptions,
    /// How each is rendered. Its threads are for the whole batch.
    pub render: Settings,
    /// Default: all that a model has.
    pub frames: Option<FrameList>,
    /// Whether finished files are kept, if they came from the same inputs and settings.
    pub resume: bool,
    /// The bytes that the models in hand may take, by estimate; one that needs more fails. By default they share half
    /// of the memory that is available, and one alone may have all of it.
    pub memory: Option<u64>,
}

impl BatchSettings {
    /// With the defaults for all else.
    pub fn new(outputs: Outputs) -> Self {
        Self {
            outputs,
            load: LoadOptions::default(),
            render: Settings::default(),
            frames: None,
            resume: false,
            memory: None,
        }
    }
}

/// A model of a [`Batch`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Model {
    /// Its path.
    pub file: PathBuf,
    /// What `{name}` stands for: the file's name without its extension. Models that would share a name, in any case,
    /// get their extensions in it, or their folders, or a number.
    pub name: String,
}

impl Model {
    pub(super) fn report(&self, status: ModelStatus, warnings: Vec<String>, error: Option<String>) -> ModelReport {
        let file = self.file.to_string_lossy().into_owned();
        ModelReport { file, name: self.name.clone(), status, seconds: 0.0, warnings, error }
    }
}

/// Many models, each rendered to files of its own with the same settings.
#[derive(Clone, Debug)]
pub struct Batch {
    pub(super) settings: BatchSettings,
    pub(super) models: Vec<Model>,
    /// Their places, from 0.
    pub(super) all: FrameList,
    pub(super) stop: Stop,
    /// All of the settings that the files' bytes depend on.
    pub(super) description: String,
    name_keys: HashSet<String>,
    passed_over: BTreeMap<String, usize>,
}

impl Batch {
    /// Finds the models among `inputs`. A folder stands for the glTF, OBJ, STL, PLY, NFF, ASC and HGT files and the
    /// shots at any depth in it, but for hidden ones.
    ///
    /// # Errors
    /// If there is no model, a setting is wrong, or models could share an output.
    pub fn new(inputs: &[PathBuf], mut settings: BatchSettings) -> Result<Self> {
        settings.render.check()?;
        settings.outputs.suit(&mut settings.render)?;
        settings.outputs = settings.outputs.completed(1);
        settings.outputs.always_records = true;
        let Search { files, places, passed_over, .. } = Search::through(inputs);
        if files.is_empty() {
            let folders = inputs.iter().map(|input| input.to_string_lossy()).collect::<Vec<_>>().join(", ");
            let kinds = EXTENSIONS.join(", .");
            return Err(Error::Scene(format!("{folders}: there is no model in it: no .{kinds} file or shot")));
        }
        if files.len() > 1 {
            check_names_part(&settings.outputs)?;
        }
        let named = files.into_iter().zip(names::distinct(&places));
        let models: Vec<_> = named.map(|(file, name)| Model { file, name }).collect();
        let BatchSettings { load, render, frames, .. } = &settings;
        let passes = settings.outputs.passes_or(render.pass);
        Ok(Self {
            description: format!("{load:?}{}{frames:?}{passes:?}", fingerprint::described(render)),
            all: FrameList::first(models.len() as u32),
            name_keys: models.iter().map(|model| names::key(&model.name)).collect(),
            stop: Stop::default(),
            settings,
            models,
            passed_over,
        })
    }

    /// The models, in the order of the inputs, and by name within a folder.
    pub fn models(&self) -> &[Model] {
        &self.models
    }

    /// How many files in the folders are not taken for models, by their extension.
    pub fn passed_over(&self) -> &BTreeMap<String, usize> {
        &self.passed_over
    }

    /// The flag that makes this batch give up its work.
    pub fn stop(&self) -> Stop {
        self.stop.clone()
    }

    /// The outputs of a model that has these frames.
    pub(super) fn outputs_of(&self, model: &Model, frames: &FrameList) -> Result<Outputs> {
        let mut outputs = self.settings.outputs.completed(frames.frames().len());
        outputs.name = Some(model.name.clone());
        // With numbers added, frame 1 of `a` has the file of a still whose name is `a_0001`.
        let ends_in_name = outputs.path.file_name().is_some_and(|name| name.to_string_lossy().contains("{name}_####"));
        if ends_in_name && outputs.path != self.settings.outputs.path {
            let mut numbered = frames.frames().iter().map(|frame| format!("{}_{frame:04}", model.name));
            if let Some(other) = numbered.find(|name| self.name_keys.contains(&names::key(name))) {
                let cause = format!("a frame would get the file of the model `{other}`; put #### in the output's name");
                return Err(Error::Setting(cause));
            }
        }
        Ok(outputs)
    }

    pub(super) fn receipt_of(&self, model: &Model) -> Receipt {
        let BatchSettings { outputs, render, frames, .. } = &self.settings;
        let named = |path: &Path| paths::filled(path, NAME, &model.name);
        let mut patterns: Vec<_> =
            outputs.passes_or(render.pass).into_iter().map(|pass| outputs.path_of(pass)).collect();
        let first_frame = frames.as_ref().and_then(|frames| frames.frames().first().copied()).unwrap_or(0);
        let first = OutputPattern::new(&patterns[0]).map_or(patterns[0].clone(), |first| first.path_of(first_frame));
        patterns.extend(outputs.cameras.clone());
        let patterns: Vec<_> = patterns.iter().map(|pattern| named(pattern)).collect();
        Receipt::new(&named(&first), &patterns, &format!("{:?}{}", model.file, self.description))
    }
}

/// Refuses outputs in which different names need not give different files.
fn check_names_part(outputs: &Outputs) -> Result<()> {
    for path in std::iter::once(&outputs.path).chain(&outputs.cameras) {
        if !paths::has(path, NAME) {
            return Err(Error::Setting(format!("{}: several models need {NAME} in the name", path.display())));
        }
    }
    // Frame 11 of `a` and frame 1 of `a1` would both be `a11`.
    let bare: String = outputs.path.to_string_lossy().chars().filter(|letter| !letter.is_ascii_digit()).collect();
    if bare.contains("{name}#") || bare.contains("#{name}") {
        let path = outputs.path.display();
        return Err(Error::Setting(format!("{path}: put something, such as _, between {NAME} and the frame number")));
    }
    Ok(())
}
