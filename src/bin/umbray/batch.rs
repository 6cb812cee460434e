//! `umbray batch`.

use crate::interrupt;
use crate::job::{self, Job};
use crate::messages::{afterword, print, tell};
use crate::output::OutputFlags;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use umbray::{Batch, BatchSettings, Error, FrameList, ModelReport, ModelStatus, Result};

#[derive(clap::Args)]
#[command(
    args_override_self = true,
    mut_arg("scene", |scene| scene.value_name("FILE_OR_FOLDER").help("A model, or a folder with models at any depth")),
    after_help = "A model that fails is reported and the rest go on; the exit status is then 1. Examples:
  umbray batch models -o 'thumbnails/{name}.jpg' --size 256x256 --time 0
  umbray batch models --views 24 --size 512x512 --pass color,depth,normal --data-format exr \\
      -o 'out/{name}/{pass}_###.png' --cameras 'out/{name}/transforms.json' --report report.jsonl --resume"
)]
pub struct Arguments {
    /// Keep finished frames that came from the same inputs and settings
    #[arg(long)]
    resume: bool,
    /// Only the models at these places in the sorted list, from 0, as for --frames [default: all]
    #[arg(long, value_name = "LIST")]
    models: Option<FrameList>,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    job: Job,
    #[command(flatten)]
    batch: BatchFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = None)]
pub struct BatchFlags {
    /// Write a line of JSON about each model; - is standard output
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// The memory for the models in hand; one that needs more fails [default: as is available]
    #[arg(long, value_name = "MIB", value_parser = clap::value_parser!(u32).range(1..))]
    memory: Option<u32>,
}

impl BatchFlags {
    /// The files and folders.
    pub fn inputs(job: &Job) -> Vec<PathBuf> {
        std::iter::once(&job.scene).chain(&job.more).cloned().collect()
    }

    /// Whether a command that takes one scene or a batch is given a batch.
    pub fn are_given(&self, job: &Job) -> bool {
        job.scene.is_dir() || !job.more.is_empty() || self.report.is_some() || self.memory.is_some()
    }

    /// Finds the models, and says what is not as it might be expected.
    pub fn batch(&self, job: &Job, output: &OutputFlags, resume: bool) -> Result<Batch> {
        let (outputs, render) = output.plan(job, "{name}.png".into())?;
        let mut settings = BatchSettings::new(outputs);
        settings.load = job.load_options();
        settings.render = render;
        settings.frames.clone_from(&job.frames);
        settings.resume = resume;
        settings.memory = self.memory.map(|mebibytes| u64::from(mebibytes) << 20);
        let batch = Batch::new(&Self::inputs(job), settings)?;
        for path in [&self.report, &job.stats].into_iter().filter_map(|path| job::stats_file(path.as_deref())) {
            umbray::check_writable([path], batch.models().iter().map(|model| model.file.as_path()))?;
        }

        let kinds = batch.passed_over().iter().filter(|(extension, _)| !extension.is_empty());
        let kinds: Vec<_> = kinds.take(20).map(|(extension, count)| format!("{count} .{extension}")).collect();
        if !kinds.is_empty() {
            tell("note", format!("files that are not taken for models: {}", kinds.join(", ")));
        }
        let renamed: Vec<_> =
            batch.models().iter().filter(|model| model.file.file_stem() != Some(model.name.as_ref())).collect();
        if let Some(first) = renamed.first() {
            let example = format!("`{}` for {}", first.name, first.file.display());
            tell("note", format!("{} like-named models get longer names, such as {example}", renamed.len()));
        }
        Ok(batch)
    }
}

/// Tells of each model as it ends, and counts them.
pub struct Reporter<'a> {
    path: Option<&'a Path>,
    /// `None` for standard output.
    file: Option<File>,
    done: usize,
    kept: usize,
    failed: usize,
}

impl<'a> Reporter<'a> {
    pub fn new(path: Option<&'a Path>) -> Result<Self> {
        let create = |path: PathBuf| File::create(&path).map_err(|cause| Error::write(path, cause));
        Ok(Self { path, file: job::stats_file(path).map(create).transpose()?, done: 0, kept: 0, failed: 0 })
    }

    /// Each line is written at once, so that the report of a killed batch is true as far as it goes.
    pub fn add(&mut self, report: &ModelReport) -> Result<()> {
        match report.status {
            ModelStatus::Done => self.done += 1,
            ModelStatus::Kept => self.kept += 1,
            _ => self.failed += 1,
        }
        report.warnings.iter().for_each(|warning| tell("warning", warning));
        report.error.iter().for_each(|error| tell("error", error));
        let line = format!("{}\n", serde_json::json!(report));
        match (self.path, &mut self.file) {
            (Some(path), Some(file)) => file.write_all(line.as_bytes()).map_err(|cause| Error::write(path, cause)),
            (Some(_), None) => print(&line),
            (None, _) => Ok(()),
        }
    }

    fn summary(&self, all: usize) -> String {
        let Self { done, kept, failed, .. } = self;
        format!("{} of {all} models: {done} done, {kept} kept, {failed} failed", done + kept + failed)
    }

    /// Sums up, and fails if any model has.
    pub fn conclude(&self) -> Result<()> {
        let all = self.done + self.kept + self.failed;
        if self.failed > 0 {
            return Err(Error::Scene(self.summary(all)));
        }
        tell("note", self.summary(all));
        Ok(())
    }
}

pub fn run(arguments: &Arguments) -> Result<()> {
    /// Between the lines of progress in a log, where no bar is drawn.
    const PAUSE: Duration = Duration::from_secs(10);
    let Arguments { resume, models, output, job, batch: flags } = arguments;
    let batch = flags.batch(job, output, *resume)?;
    let count = models.as_ref().map_or(batch.models().len(), |models| models.frames().len());
    let mut reporter = Reporter::new(flags.report.as_deref())?;
    interrupt::watch(&batch.stop());

    let bar = job::bar().with_message(reporter.summary(count));
    let mut told_at = Instant::now();
    let outcome = batch.run(
        models.as_ref(),
        |share| job::advance(&bar, share),
        |report| {
            bar.suspend(|| reporter.add(report))?;
            bar.set_message(reporter.summary(count));
            if bar.is_hidden() && told_at.elapsed() >= PAUSE {
                tell("note", reporter.summary(count));
                told_at = Instant::now();
            }
            Ok(())
        },
    );
    bar.finish_and_clear();
    if matches!(outcome, Err(Error::Stopped)) {
        afterword(format!("{}; to go on, run the same command with --resume", reporter.summary(count)));
    }
    job::write_stats(job.stats.as_deref(), &serde_json::json!(outcome?))?;
    reporter.conclude()
}
